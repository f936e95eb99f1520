"""Print docs/api.md, the list of public names, from their docstrings."""

import ast
import inspect
from importlib import import_module
from itertools import pairwise
from pathlib import Path

ROOT = Path(__file__).parents[1]

# Chosen by hand: what the guides show, and what the author of a plugin needs.
PUBLIC = {
    "macrovel": """
        run appraise check compare convert demo info pick problem repeat simulate stretch
        read_line read_model read_picks InputError Registry Result
        Data ForwardOperator Model Objective
    """,
    "macrovel.hooks": """
        hookimpl Context Options TomographyOptions Adapter Appraiser Check Command Figure Format
        Imager Interpreter Kind Method Misfit Parametrisation Picker Prior Processor Product
        Scenario Selector Simulator Verdict
    """,
    "macrovel.interfaces": "Data ForwardOperator Model Objective Observations Problem",
    "macrovel.models": """
        BasisModel ExtendedModel GriddedModel MappedModel RegionModel SplineModel VtiSplines
        with_regions
    """,
    "macrovel.data": """
        Appraisal Case ConditionedLine Constraints Delivery DepthImage Evidence Experiment Horizon
        Inversion Iteration Line Picking Picks Reflectors Region Report Result Section Step Surface
        Survey VelocityGrid
    """,
    "macrovel.kinematics": """
        BoreholePicks FirstArrivalPicks SlopePicks WavefrontPicks Traveltimes Emergence Rays
        RayPairs RayState exact_slopes exact_wavefronts with_normal_rays with_ray_pairs
    """,
    "macrovel.solvers": """
        Misfit Penalty Roughness BedRoughness TotalVariation Term gauss_newton lbfgsb invert_terms
        posterior_std robust_spread start_model
    """,
    "macrovel.io": "atomic leading_bytes read_line read_model read_picks write_model write_picks",
    "macrovel.kernels": "each kernel",
    "macrovel.testing": "TESTS conformance dot_test known_case taylor_slope",
}

INTRODUCTION = """# Public names

These are the names that the guides show and that a plugin needs, and then the methods' operators.
They are kept from release to release. Whatever else a package exports serves the bundled plugins,
and may change. The reference that `make docs` builds gives each name's signature, parameters, units
and examples, and so does `help(name)` in Python."""


def modules() -> list[str]:
    operators = sorted(
        f"{file.parent.name}.operator" for file in ROOT.glob("plugins/**/macrovel_*/operator.py")
    )
    return [*PUBLIC, *operators]


def public_names(name: str) -> list[str]:
    if name in PUBLIC:
        return PUBLIC[name].split()
    module = import_module(name)
    own = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == name]
    return list(getattr(module, "__all__", [key for key in own if not key.startswith("_")]))


def is_constant(value: object) -> bool:
    return not (inspect.isroutine(value) or inspect.isclass(value) or hasattr(value, "py_func"))


def statements(module: str) -> list[ast.stmt]:
    file = Path(inspect.getfile(import_module(module)))
    stub = file.with_suffix(".pyi")  # which lists the names of a package that loads them lazily
    return ast.parse((stub if stub.exists() else file).read_text(encoding="utf-8")).body


def home(module: str, name: str) -> str:
    """Return the dotted path at which a public name is defined."""
    if not is_constant(value := getattr(import_module(module), name)):
        return f"{value.__module__}.{value.__qualname__}"
    for node in statements(module):
        if isinstance(node, ast.ImportFrom) and name in [alias.name for alias in node.names]:
            return home(f"{module}.{node.module}" if node.level else node.module, name)
    return f"{module}.{name}"


def docstring(module: str, name: str) -> str:
    """Return a name's docstring. That of a constant is the string after its assignment."""
    if not is_constant(value := getattr(import_module(module), name)):
        return inspect.getdoc(value) or ""
    for node, after in pairwise(statements(home(module, name).rpartition(".")[0])):
        if ast.unparse(node).startswith((f"{name} =", f"{name}:")) and isinstance(after, ast.Expr):
            return ast.literal_eval(after.value)
    return ""


def summary(text: str | None) -> str:
    first = " ".join((text or "").split("\n\n")[0].split())
    return first.replace("``", "`").replace("|", "\\|").replace("::", ".")


def page(link=lambda module, name: f"`{name}`") -> str:
    tables = [
        f"## {module}\n\n| Name | Summary |\n|---|---|\n"
        + "\n".join(
            f"| {link(module, name)} | {summary(docstring(module, name))} |"
            for name in public_names(module)
        )
        for module in modules()
    ]
    return "\n\n".join([INTRODUCTION, *tables]) + "\n"


if __name__ == "__main__":
    print(page(), end="")

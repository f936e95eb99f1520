"""Check what may import what, with import-linter, and that no modules need each other."""

import sys
import tempfile
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
from importlinter.cli import lint_imports

import sources

CORE = sources.ROOT / "core/src/macrovel"
KINEMATICS = "macrovel.kinematics"
# What several of the standard plugins share.
SHARED = (
    "macrovel_constraints",
    "macrovel_drawing",
    "macrovel_picking",
    "macrovel_reading",
    "macrovel_selection",
)
# It works on the solvers' own Hessian.
INSIDERS = ("macrovel_uncertainty",)
# Its scripts use the methods' operators, as a user's would.
GALLERY = "macrovel_gallery"
# It shares its distribution, its wavelets and its compiler with macrovel_acoustic.
ELASTIC = "macrovel_elastic"
PUBLIC_FILES = ("__init__", "errors", "kernels", "sections")
PLUGINS_LIBRARIES = ("devito", "jinja2", "matplotlib", "pandas", "segyio", "xarray")
LAYERS = ["cli | testing", "pipeline", "solvers | io", "models", "interfaces", "data"]


def module(file: Path) -> str:
    return ".".join(file.relative_to(CORE.parent).with_suffix("").parts)


def contracts(standard: list[str], methods: list[str]) -> str:
    files = sorted(file for file in CORE.rglob("*.py") if file.stem != "__init__")
    private = [
        module(file) for file in files if file.parent != CORE or file.stem not in PUBLIC_FILES
    ]
    private.remove("macrovel.solvers.banded")  # methods with normal equations of their own use it
    plugins = [*standard, *methods]
    core, foreign = [module(file) for file in files], [*plugins, *PLUGINS_LIBRARIES]
    outsiders = [name for name in plugins if name not in INSIDERS]
    apart = [name for name in plugins if name not in (*SHARED, GALLERY, ELASTIC)]

    def forbidden(name: str, source: list[str], modules: list[str]) -> str:
        return f"""
            [[tool.importlinter.contracts]]
            name = "{name}"
            type = "forbidden"
            source_modules = {source}
            forbidden_modules = {modules}
            allow_indirect_imports = true
        """

    return f"""
        [tool.importlinter]
        root_packages = {["macrovel", *plugins]}
        include_external_packages = true

        {forbidden("Core imports no plugin", core, [KINEMATICS, *foreign])}
        {forbidden("Kinematics imports no other plugin", [KINEMATICS], foreign)}
        {forbidden("Methods import only core and kinematics", methods, standard)}
        {forbidden("Shared code imports no plugin", list(SHARED), apart)}
        {forbidden("Plugins use only core's public names", outsiders, private)}

        [[tool.importlinter.contracts]]
        name = "Plugins meet each other only through the registry"
        type = "independence"
        modules = {apart}
    """


def layers() -> str:
    return f"""
        [tool.importlinter]
        root_packages = ["macrovel"]
        exclude_type_checking_imports = true

        [[tool.importlinter.contracts]]
        name = "Core is layered"
        type = "layers"
        containers = ["macrovel"]
        layers = {LAYERS}
    """


def main() -> int:
    standard = sorted(path.name for path in sources.ROOT.glob("plugins/*/macrovel_*"))
    methods = sorted(path.name for path in sources.ROOT.glob("plugins/methods/*/src/macrovel_*"))
    with tempfile.TemporaryDirectory() as folder:
        sources.gather(Path(folder, "sources"))
        sys.path.insert(0, str(Path(folder, "sources")))
        graph = grimp.build_graph(
            "macrovel", *standard, *methods, exclude_type_checking_imports=True, cache_dir=None
        )
        needs = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
        TopologicalSorter(needs).prepare()  # which raises at a circle, and names it
        file, failed = Path(folder, "contracts.toml"), 0
        for configuration in (contracts(standard, methods), layers()):
            file.write_text(configuration)
            failed += lint_imports(str(file), no_cache=True)
        return failed


if __name__ == "__main__":
    sys.exit(main())

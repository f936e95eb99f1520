"""The table that forwards what the first release offered to its present home.

This is the one place where core names a plugin. Nothing is imported until it is asked for.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

VTI, REGULARISERS = "macrovel_parametrisations.vti", "macrovel_parametrisations.regularisers"
"""The modules that the driver needs for an anisotropic start, and for all but plain curvature."""

NAMES = {
    "macrovel": {
        "macrovel.data": "Result",
        "macrovel.interfaces": "Data ForwardOperator Model Objective",
        "macrovel.io": "read_line read_model read_picks",
        "macrovel.pipeline.checking": "check",
        "macrovel.pipeline.workflow": "pick problem run",
        "macrovel.registry": "Registry",
        "macrovel_comparison.comparison": "compare",
        "macrovel_files.conversion": "convert",
        "macrovel_files.inspection": "info",
        "macrovel_repeat.repetition": "repeat",
        "macrovel_synthetic.simulation": "demo simulate",
    },
    "macrovel.data": {
        "macrovel_constraints.constraints": "Constraints",
        "macrovel_slope_picks.picks": "SlopePicks",
        "macrovel_surveys.survey": "Experiment Shot Survey SurveyOptions",
        "macrovel_wavefront_picks.picks": "WavefrontPicks",
    },
    "macrovel.kinematics": {
        "macrovel_reflections.emergence": "Emergence",
        "macrovel_slope_picks.pairs": "RayPairs with_ray_pairs",
        "macrovel_wavefront_picks.rays": "normal_rays rays_to_surface shoot_wavefronts "
        "with_normal_rays",
        "macrovel_wavefront_picks.sources": "with_sources",
    },
    "macrovel.models": {
        "macrovel_parametrisations.mapped": "MappedModel",
        VTI: "VtiModel VtiSplines",
    },
    "macrovel.solvers": {
        REGULARISERS: "BedRoughness TotalVariation",
        "macrovel_reflections.elimination": "Eliminated PickOperator",
        "macrovel_uncertainty.posterior": "posterior_std",
    },
}
"""For a package, the names that it offers from other modules."""

MODULES = {
    "macrovel.app": "macrovel.pipeline",
    "macrovel.app.cli": "macrovel.cli",
    "macrovel.app.registry": "macrovel.registry",
    "macrovel.app.result": "macrovel.data",
    "macrovel.conditioning": "macrovel_conditioning.chain",
    "macrovel.data.slopes": "macrovel_slope_picks.picks",
    "macrovel.io.picks": "macrovel_tables.picks",
    "macrovel.kinematics": "macrovel_kinematics",
    "macrovel.picking": "macrovel_picking",
    "macrovel.testing": "macrovel_kit.testing",
}
"""Whole modules, and the module that each now stands for."""

TAKES = {"both": ("wavefronts", "slopes")}
"""Words of `Method.takes` that stand for several kinds of data."""

RECORDED_LIBRARIES = ("segyio", "devito")
"""Libraries of plugins whose versions a run's record holds, if they are installed."""

CLUSTER = "macrovel_cluster.client"
"""The module that runs tasks on a cluster."""

STANDARD_STEPS = "macrovel_conditioning.steps"
"""The module whose ``STANDARD`` steps a `ConditionedLine` applies if it was made without any."""


def load(module: str) -> ModuleType:
    """Import a plugin's module, or say what to install."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        if not (error.name or "").startswith("macrovel_"):
            raise
        distribution = str(error.name).partition(".")[0].replace("_", "-")
        raise ImportError(f"this part of macrovel needs {distribution}: install it") from None


def names_from(package: str) -> list[str]:
    """Return the names that have left a package, and that it still offers."""
    return " ".join(NAMES[package].values()).split()


def forwarder(package: str) -> Callable[[str], Any]:
    """Return the module ``__getattr__`` that finds the names which have left a package."""

    def find(name: str) -> Any:
        for module, names in NAMES[package].items():
            if name in names.split():
                return getattr(load(module), name)
        raise AttributeError(f"module '{package}' has no attribute '{name}'")

    return find


class _OldModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        home = vars(load(MODULES[module.__name__]))
        public = [name for name in home if name == "__all__" or not name.startswith("_")]
        vars(module).update({name: home[name] for name in public})
        if module.__name__ in NAMES:
            names = sorted([*home["__all__"], *names_from(module.__name__)])
            vars(module).update(__all__=names, __getattr__=forwarder(module.__name__))


def install() -> None:
    """Make the paths of `MODULES` importable."""
    sys.meta_path.append(_OldModules())

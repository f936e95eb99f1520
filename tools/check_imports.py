"""Run import-linter with contracts for whichever plugins the checkout holds."""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
CORE = ROOT / "core/src/macrovel"
SHARED_ROLES = ("kinds", "libraries")
# These extend the pipeline or the splines themselves, and so pin core's version.
INSIDERS = ("commands", "libraries")
PLUGINS_LIBRARIES = ("devito", "jinja2", "matplotlib", "pandas", "segyio", "xarray")
LAYERS = ["cli", "pipeline", "solvers | io", "models", "interfaces", "data"]


def private_modules() -> list[str]:
    """Plugins import from core's packages, never from the modules inside them."""
    inner = [file for file in CORE.glob("*/*.py") if file.stem != "__init__"]
    names = [f"macrovel.{file.parent.name}.{file.stem}" for file in sorted(inner)]
    others = ("_arrays", "checkpoints", "context", "moved", "options", "registry", "workers")
    return [*names, *(f"macrovel.{name}" for name in others)]


def main() -> int:
    files = sorted(ROOT.glob("plugins/*/*/src/*/__init__.py"))
    roles = {file.parent.name: file.parents[3].name for file in files}
    plugins = list(roles)
    apart = [name for name in plugins if roles[name] not in SHARED_ROLES]
    configuration = f"""
        [tool.importlinter]
        root_packages = {["macrovel", *plugins]}
        include_external_packages = true
        exclude_type_checking_imports = true

        [[tool.importlinter.contracts]]
        name = "Plugins import only kinds of data and libraries"
        type = "independence"
        modules = {apart}
        ignore_imports = ["macrovel_comparison.* -> macrovel_synthetic.simulation"]

        [[tool.importlinter.contracts]]
        name = "Kinds of data and libraries import no other plugin"
        type = "forbidden"
        source_modules = {[name for name in plugins if name not in apart]}
        forbidden_modules = {apart}

        [[tool.importlinter.contracts]]
        name = "Core imports no plugin, and none of their libraries"
        type = "forbidden"
        source_modules = ["macrovel"]
        forbidden_modules = {[*plugins, *PLUGINS_LIBRARIES]}

        [[tool.importlinter.contracts]]
        name = "Plugins use only core's public names"
        type = "forbidden"
        source_modules = {[name for name in plugins if roles[name] not in INSIDERS]}
        forbidden_modules = {private_modules()}
        allow_indirect_imports = true
        ignore_imports = ["macrovel_conditioning.chain -> macrovel.pipeline.processing"]

        [[tool.importlinter.contracts]]
        name = "Core is layered"
        type = "layers"
        containers = ["macrovel"]
        layers = {LAYERS}
    """
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "contracts.toml")
        file.write_text(configuration)
        linter = Path(sys.executable).with_name("lint-imports")
        return subprocess.call([linter, "--config", file, "--no-cache"])


if __name__ == "__main__":
    sys.exit(main())

"""Run import-linter with contracts for whichever plugins the checkout holds."""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
CORE = ROOT / "core/src/macrovel"


def private_modules() -> list[str]:
    """Plugins import from core's packages, never from the modules inside them."""
    inner = [file for file in CORE.glob("*/*.py") if file.stem != "__init__"]
    names = [f"macrovel.{file.parent.name}.{file.stem}" for file in sorted(inner)]
    others = ("_arrays", "checkpoints", "context", "errors", "options", "workers")
    return [*names, *(f"macrovel.{name}" for name in others)]


def main() -> int:
    plugins = sorted(folder.parent.name for folder in ROOT.glob("plugins/*/src/*/__init__.py"))
    layers = [
        "app",
        "testing",
        "solvers | kinematics | conditioning | picking | io",
        "models",
        "interfaces",
    ]
    configuration = f"""
        [tool.importlinter]
        root_packages = {["macrovel", *plugins]}
        include_external_packages = true
        exclude_type_checking_imports = true

        [[tool.importlinter.contracts]]
        name = "Plugins never import each other"
        type = "independence"
        modules = {plugins}

        [[tool.importlinter.contracts]]
        name = "Core imports no plugin, and not Devito"
        type = "forbidden"
        source_modules = ["macrovel"]
        forbidden_modules = {[*plugins, "devito"]}

        [[tool.importlinter.contracts]]
        name = "Plugins use only core's public names"
        type = "forbidden"
        source_modules = {plugins}
        forbidden_modules = {private_modules()}
        allow_indirect_imports = true

        [[tool.importlinter.contracts]]
        name = "Core is layered"
        type = "layers"
        containers = ["macrovel"]
        layers = {[*layers, "data"]}
    """
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "contracts.toml")
        file.write_text(configuration)
        linter = Path(sys.executable).with_name("lint-imports")
        return subprocess.call([linter, "--config", file, "--no-cache"])


if __name__ == "__main__":
    sys.exit(main())

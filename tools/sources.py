"""The checkout's packages, gathered in one folder as an installation has them.

Tools that read code without running it cannot follow a package that lies in two folders.
"""

import shutil
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def folders() -> list[Path]:
    """Return the folders that hold the bundle's packages."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    return [
        ROOT / name for name in settings["tool"]["hatch"]["build"]["targets"]["wheel"]["sources"]
    ]


def gather(target: Path) -> None:
    """Copy all the packages into `target`, in place of what it holds."""
    shutil.rmtree(target, ignore_errors=True)
    for folder in folders():
        shutil.copytree(folder, target, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.pyc"))

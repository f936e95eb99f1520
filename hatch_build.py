"""Bundle core and every plugin into one wheel, from the members' own pyproject files."""

import tempfile
import tomllib
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging.requirements import Requirement


def read_members(root: str) -> dict[Path, dict[str, Any]]:
    """Map each member's folder to its parsed pyproject file."""
    files = [
        Path(root, "core/pyproject.toml"),
        *sorted(Path(root).glob("plugins/*/*/pyproject.toml")),
    ]
    return {file.parent: tomllib.loads(file.read_text(encoding="utf-8")) for file in files}


class BundleMetadata(MetadataHookInterface):  # type: ignore[misc,unused-ignore]
    """Merge the members' dependencies, scripts and entry points."""

    def update(self, metadata: dict[str, Any]) -> None:
        projects = [member["project"] for member in read_members(self.root).values()]
        bundled = {project["name"] for project in projects}
        needs = {need for project in projects for need in project.get("dependencies", [])}
        metadata["version"] = projects[0]["version"]
        metadata["dependencies"] = sorted(n for n in needs if Requirement(n).name not in bundled)
        metadata["scripts"] = {}
        metadata["entry-points"] = {}
        for project in projects:
            metadata["scripts"].update(project.get("scripts", {}))
            for group, points in project.get("entry-points", {}).items():
                metadata["entry-points"].setdefault(group, {}).update(points)


class BundleFiles(BuildHookInterface):  # type: ignore[type-arg,misc,unused-ignore]
    """Put the members' packages in the wheel, or on the path of an editable install."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        packages = [
            folder / package
            for folder, member in read_members(self.root).items()
            for package in member["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
        ]
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            paths = Path(self._scratch.name, "macrovel.pth")
            paths.write_text("".join(f"{package.parent}\n" for package in packages))
            build_data["force_include_editable"][str(paths)] = paths.name
            return
        for package in packages:
            for file in package.rglob("*"):
                if file.is_file() and "__pycache__" not in file.parts:
                    target = file.relative_to(package.parent).as_posix()
                    build_data["force_include"][str(file)] = target

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

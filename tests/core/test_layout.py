"""The bundle is the sum of its members, and each of those declares what it imports."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest

from earths import ROOT

FILES = [ROOT / "core/pyproject.toml", *sorted(ROOT.glob("plugins/**/pyproject.toml"))]
MEMBERS = {file.parent: tomllib.loads(file.read_text())["project"] for file in FILES}
BUNDLE = tomllib.loads((ROOT / "pyproject.toml").read_text())


def name_of(need):
    return re.match(r"[\w-]+", need)[0].lower().replace("_", "-")


def declared(name):
    """Return all that a member requires, with its extras and through other members."""
    project = next((own for own in MEMBERS.values() if own["name"] == name), None)
    if project is None:
        return {name}
    extras = [need for own in project.get("optional-dependencies", {}).values() for need in own]
    return {name}.union(*(declared(name_of(need)) for need in project["dependencies"] + extras))


def test_the_bundle_lists_what_its_members_have():
    projects, bundle = MEMBERS.values(), BUNDLE["project"]
    needs = {need for project in projects for need in project["dependencies"]}
    assert set(bundle["dependencies"]) == {n for n in needs if not n.startswith("macrovel")}
    points = [project.get("entry-points", {}).get("macrovel", {}) for project in projects]
    assert bundle["entry-points"]["macrovel"] == {k: v for own in points for k, v in own.items()}
    assert {project["version"] for project in projects} == {bundle["version"]}
    wheel = BUNDLE["tool"]["hatch"]["build"]["targets"]["wheel"]
    packages = [*ROOT.glob("plugins/**/macrovel*/"), ROOT / "core/src/macrovel"]
    folders = {package.parent.relative_to(ROOT).as_posix() for package in packages}
    assert set(wheel["sources"]) == set(wheel["dev-mode-dirs"]) == folders


@pytest.mark.parametrize("folder", MEMBERS, ids=lambda folder: folder.name)
def test_a_member_declares_what_it_imports(folder):
    imported = set()
    for file in [*folder.glob("src/**/*.py"), *folder.glob("*/macrovel_*/**/*.py")]:
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom):
                imported.add(node.module)
            elif isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
    known = declared(MEMBERS[folder]["name"])
    if any(name.startswith("macrovel.kinematics") for name in imported):
        assert "macrovel-kinematics" in known
    libraries = {name.partition(".")[0] for name in imported} - set(sys.stdlib_module_names)
    providers = packages_distributions()
    for library in (name for name in libraries if not name.startswith("macrovel")):
        assert {name_of(name) for name in providers[library]} & known, library

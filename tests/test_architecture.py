"""Imports run one way, folders stay small, and docs/architecture.md shows the tree as it is."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import cqz

SHARED = ["errors", "accuracy", "arrays", "defaults", "deferred", "graphs", "shown"]
LAYERS = [
    "symplectic",
    "circuit",
    "passive",
    "netlist",
    "assembly",
    "modes",
    "quantum",
    "design",
    "runs",
    "fitting",
    "report",
    "library",
    "cli",
]
#: More than a reader takes in at a glance.
MOST_MODULES = 14

PACKAGE = Path(cqz.__file__).parent
ROOT = Path(__file__).parent.parent
FOLDERS = [path.parent for path in PACKAGE.rglob("__init__.py")]
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_modules(path):
    """Those of cqz that the file imports, inside functions and for type checking too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            for alias in node.names if node.module in MODULES else ():
                submodule = f"{node.module}.{alias.name}"
                yield submodule if submodule in MODULES else node.module


#: The top level is left out: it offers every layer lazily, and they ask it only for the version.
IMPORTS = {name: set(imported_modules(p)) - {"cqz"} for name, p in MODULES.items() if name != "cqz"}


def layer_of(module):
    return module.split(".")[1]


def test_every_module_is_in_a_layer():
    assert set(map(layer_of, IMPORTS)) == {*SHARED, *LAYERS, "__main__"}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_before_it(layer):
    found = {
        layer_of(each) for name in IMPORTS if layer_of(name) == layer for each in IMPORTS[name]
    }
    assert layer in found
    assert found <= {*SHARED, *LAYERS[: LAYERS.index(layer) + 1]}


def test_no_imports_run_in_a_circle():
    # The sorter raises if they do, and names the modules.
    assert set(TopologicalSorter(IMPORTS).static_order()) == set(IMPORTS)


def test_no_folder_is_crowded():
    assert [folder for folder in FOLDERS if len(list(folder.glob("*.py"))) > MOST_MODULES] == []


def test_the_tests_mirror_the_package():
    tested = {
        path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")
    }
    assert tested - {folder.relative_to(PACKAGE) for folder in FOLDERS} == {Path("released")}


def test_the_docs_show_every_folder_and_name_only_files_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    shown = re.findall(r"(?m)^\| `(\S+)/` \|", page)
    assert sorted(PACKAGE / folder for folder in shown) == sorted(set(FOLDERS) - {PACKAGE})
    assert [folder for folder in shown if "/" not in folder] == LAYERS
    files = re.findall(r"`([\w/]+\.py)`", page)
    assert [name for name in files if not any((at / name).exists() for at in (PACKAGE, ROOT))] == []


def test_every_public_name_loads():
    assert [getattr(cqz, name).__name__ for name in cqz.__all__] == cqz.__all__

"""Imports run one way, folders stay small, and docs/architecture.md shows the tree as it is."""

import ast
import re
from collections import Counter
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
LOADERS = ("import_module", "__import__")
#: More than a reader takes in at a glance.
MOST_MODULES = 14

PACKAGE = Path(cqz.__file__).parent
ROOT = Path(__file__).parent.parent
FOLDERS = [path.parent for path in PACKAGE.rglob("__init__.py")]
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_modules(source):
    """Those of cqz that the code imports: by name, inside functions and for type checking too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "relative imports hide their layer"
            for alias in node.names if node.module in MODULES else ():
                submodule = f"{node.module}.{alias.name}"
                if submodule != "cqz.__version__":
                    yield submodule if submodule in MODULES else node.module
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(LOADERS):
            yield from {loaded_by(node)} & MODULES.keys()


def loaded_by(call):
    """The module that a call names, or for an f-string the package in which that module lies."""
    (name,) = call.args
    head = name.values[0] if isinstance(name, ast.JoinedStr) else name
    assert isinstance(head, ast.Constant), f"{ast.unparse(call)} hides its layer"
    return head.value if head is name else head.value.rpartition(".")[0]


#: The top level offers every layer, so it lies above them all, and they ask it only the version.
IMPORTS = {
    name: set(imported_modules(path.read_text("utf-8")))
    for name, path in MODULES.items()
    if name != "cqz"
}


def layer_of(module):
    return module.removeprefix("cqz.").partition(".")[0]


def test_every_module_is_in_a_layer():
    assert set(map(layer_of, IMPORTS)) == {*SHARED, *LAYERS, "__main__"}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_before_it(layer):
    found = {
        layer_of(each) for name in IMPORTS if layer_of(name) == layer for each in IMPORTS[name]
    }
    assert layer in found
    assert found <= {*SHARED, *LAYERS[: LAYERS.index(layer) + 1]}


@pytest.mark.parametrize("name", SHARED)
def test_a_shared_module_imports_no_layer(name):
    assert set(map(layer_of, IMPORTS[f"cqz.{name}"])) <= set(SHARED)


@pytest.mark.parametrize(
    ("source", "layer"),
    [
        ('import_module("cqz.report.display")', "report"),
        ('importlib.import_module(f"cqz.report.views.{name}")', "report"),
        ('__import__("cqz.cli")', "cli"),
        ('import_module(f"cqz.{name}")', "cqz"),
        ("from cqz import sweep", "cqz"),
    ],
)
def test_roundabout_imports_are_seen(source, layer):
    assert list(map(layer_of, imported_modules(source))) == [layer]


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


def test_no_two_classes_have_one_name():
    trees = (ast.parse(path.read_text("utf-8")) for path in MODULES.values())
    names = Counter(e.name for tree in trees for e in tree.body if isinstance(e, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []

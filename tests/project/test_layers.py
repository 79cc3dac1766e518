"""Imports run one way, as docs/map.md draws them."""

import ast
from graphlib import TopologicalSorter

from support import ROOT

LAYERS = (
    "cli bench api fetch writers rankings distributed store representations operators "
    "transforms readers bvreader model kernels runtime"
)
FOLDERS = {"cli": "refmv.cli", "bvreader": "refmv.bvreader", "kernels": "refmv.kernels"}


def modules():
    for folder, package in {"refmv": "refmv", **FOLDERS}.items():
        for path in (ROOT / folder).rglob("*.py"):
            yield path, (*package.split("."), *path.relative_to(ROOT / folder).parts[:-1])


def imported(path):
    """Wherever in the file, so that a late import is no way round."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_no_module_imports_from_a_layer_above_its_own():
    layers = LAYERS.split()
    upward = [
        f"{path.relative_to(ROOT)}: {name}"
        for path, package in modules()
        for name in imported(path)
        if package[1:2] not in ((), ("cli",))  # commands are on top, and call the public names
        and name.startswith("refmv.")
        and name.split(".")[1] not in layers[layers.index(package[1]) :]
    ]
    assert not upward


def test_no_imports_form_a_circle():
    names = {
        ".".join([*package, path.stem]).removesuffix(".__init__"): path
        for path, package in modules()
    }
    needs = {
        module: {name if name in names else name.rpartition(".")[0] for name in imported(path)}
        for module, path in names.items()
        if module != "refmv"  # it names the public functions, and imports none until it is asked
    }
    assert len(needs) > 100
    TopologicalSorter(needs).prepare()

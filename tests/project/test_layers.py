"""Imports run one way, as docs/map.md draws them."""

import ast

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
        if len(package) > 1
        and name.startswith("refmv.")
        and name.split(".")[1] not in layers[layers.index(package[1]) :]
    ]
    assert not upward

"""A wheel, an sdist and a git URL each run the main job outside the checkout."""

import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

from conftest import missing
from support import ROOT


def call(*command, cwd):
    # Unoptimised code compiles sooner.
    environment = os.environ | {"NUMBA_OPT": "0", "PYTHONPATH": ""}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_an_installed_copy_ranks_the_sample_without_extras(tmp_path):
    if not shutil.which("git"):
        missing("no git")
    source = tmp_path / "source"
    shutil.copytree(
        ROOT,
        source,
        symlinks=True,
        ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "*.refmv"),
    )
    author = "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"
    for step in (["init"], ["add", "."], [*author, "commit", "-m", "Test"]):
        call("git", *step, cwd=source)
    call(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    call(sys.executable, "-m", "build", "-o", tmp_path, cwd=source)
    pip, more, trees = tmp_path / "env" / "bin" / "pip", [], []
    [wheel], [sdist] = tmp_path.glob("refmv-*.whl"), tmp_path.glob("refmv-*.tar.gz")
    for package in (wheel, sdist, f"git+{source.as_uri()}"):
        call(pip, "install", "--no-compile", *more, package, cwd=tmp_path)
        [site], more = tmp_path.glob("env/lib/*/site-packages"), ["--no-deps", "--force-reinstall"]
        assert not [name for name in ("cli", "kernels", "scipy") if (site / name).exists()]
        files = [pip.with_name("refmv"), *filter(Path.is_file, (site / "refmv").rglob("*"))]
        trees.append({file: file.read_bytes() for file in files})
    assert trees[0] == trees[1] == trees[2]
    assert site / "refmv" / "bvreader" / "RecordReader.java" in trees[0]
    sample = site / "refmv" / "sample" / "python-docs"
    options = "--top", "1", "--iters", "20", "--labels", f"{sample}.urls.gz"
    best = call(pip.with_name("refmv"), "pagerank", sample, *options, cwd=tmp_path)
    assert best.endswith("py-modindex.html\n")


def imported_packages():
    for folder in ("refmv", "cli", "bvreader", "kernels"):
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Import):
                    yield from (alias.name.partition(".")[0] for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    yield node.module.partition(".")[0]


def test_all_that_we_import_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    groups = {"": project["dependencies"], **project["optional-dependencies"]}
    for_users = (line for name in groups.keys() - {"test", "lint"} for line in groups[name])
    declared = {re.match(r"[\w-]+", line)[0] for line in for_users}
    providers = {"graphblas": ["python-graphblas"]} | packages_distributions()
    packages = set(imported_packages()) - sys.stdlib_module_names - {"refmv"}
    assert "numba" in packages
    for package in packages:
        names = {name.lower().replace("_", "-") for name in providers.get(package, [package])}
        assert names & declared, f"pyproject.toml does not declare {package}"
    assert not [line for line in project["dependencies"] if "<" in line]

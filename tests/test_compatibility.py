"""What a release offered, every later one must. Add to these tables; never change an entry.

The stores hold the sample. `names`, `ids` and `strips` come from edge lists that call node u by
its page name, by 10·u + 7, and by position 17·u, which takes three tiles.
"""

import gzip
import inspect
import json

import numpy as np
import pytest
import typer
from bv_support import SAMPLE
from support import METHODS, ROOT, power_iteration, run

import refmv
from refmv.cli.main import app

PAGES = gzip.decompress(SAMPLE.with_suffix(".urls.gz").read_bytes()).decode().splitlines()
IDS = dict.fromkeys(METHODS, range(530)) | {
    "names": PAGES,
    "ids": range(7, 5307, 10),
    "strips": range(0, 9010, 17),
}
COMMON = (
    "--reader --transposed --no-transposed --nodes --undirected --header --no-header "
    "--threads --memory --temp-dir --quiet -q --method --window --strips "
)
OPTIONS = {
    "convert": COMMON + "--output -o --force",
    "stats": COMMON + "--json --plot",
    "pagerank": COMMON + "--iters --tol --damping --preference --source --dangling --labels "
    "--top --format --output -o --mpi",
    "bench": COMMON + "--iters --json --plot",
    "multiply": COMMON + "--left --output -o",
    "export": COMMON + "--format --output -o",
    "fetch": "--output -o --labels --base-url --quiet -q",
}
SIGNATURES = {
    "load": "(path, method='auto', reader='auto', transposed=None, nodes=None, *, window=None, "
    "strips=None, undirected=False, header=None)",
    "from_scipy": "(matrix)",
    "pagerank": "(g, iters=None, tol=1e-06, damping=0.85, preference=None, dangling='preference', "
    "threads=None)",
    "PageRankResult": "(scores, iterations, error_bound)",
}
GRAPH = "T dtype ids matvec nnz rmatvec save shape to_scipy"
STATS = "graph nodes arcs nonzeros ratio dangling chain_depth bytes csr_bytes "
STORE_STATS = STATS + "method window strips bicliques biclique_share"


@pytest.mark.parametrize("name", IDS)
def test_stores_of_format_1_open_whole(name):
    path = ROOT / "tests" / "stores" / "1" / f"{name}.refmv"
    assert path.read_bytes()[8:12] == b"\1\0\0\0"
    g, sample = refmv.load(path), refmv.load(SAMPLE, reader="builtin").to_scipy()
    position = {node: at for at, node in enumerate(g.ids.tolist())}
    order, matrix = [position[node] for node in IDS[name]], g.to_scipy()
    assert g.nnz == 15_519 and (matrix[order][:, order] != sample).nnz == 0
    x = np.arange(g.shape[0])
    assert np.array_equal(g @ x, matrix @ x) and np.array_equal(x @ g, x @ matrix)
    assert np.allclose(refmv.pagerank(g, iters=10).scores, power_iteration(matrix, 10), 1e-9, 0)
    method = json.loads(run("stats", path, "--json").stdout)["method"]
    assert method == (name if name in METHODS else "window")


def test_commands_and_options():
    offered = {
        name: {flag for p in command.params for flag in p.opts + p.secondary_opts if flag[0] == "-"}
        for name, command in typer.main.get_command(app).commands.items()
    }
    assert offered == {name: set(flags.split()) for name, flags in OPTIONS.items()}
    manual = (ROOT / "docs" / "reference" / "commands.md").read_text()
    assert not [flag for flags in offered.values() for flag in flags if flag not in manual]


def test_python_names():
    assert set(refmv.__all__) == {"Graph", "RefmvError", *SIGNATURES}
    assert [name for name in dir(refmv.Graph) if name[0] != "_"] == GRAPH.split()
    for name, expected in SIGNATURES.items():
        parameters = inspect.signature(getattr(refmv, name)).parameters.values()
        bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
        assert str(inspect.Signature(bare)) == expected


def test_keys_of_stats():
    for options, keys in (([], STATS), (["--method", "biclique"], STORE_STATS)):
        assert set(json.loads(run("stats", SAMPLE, "--json", *options).stdout)) == set(keys.split())

import random
import tracemalloc
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from bv_support import set_properties
from bv_writer import write_bv
from support import METHODS, WORKSPACE, refusal, run, shaped_rows

from refmv.model.direction import IN_LINKS
from refmv.model.rows import Rows
from refmv.model.source import Arcs, Source
from refmv.runtime import resources, threads
from refmv.runtime.workspace import Workspace
from refmv.transforms.sorting import Keys, sort_keys
from refmv.transforms.streams import remembered, rows_of


@pytest.fixture
def spills(monkeypatch):
    opened, original = [], Workspace.temporary_file
    monkeypatch.setattr(Workspace, "temporary_file", lambda w: opened.append(w) or original(w))
    return opened


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    base = tmp_path_factory.mktemp("graph") / "g"
    write_bv(base, shaped_rows(random.Random(0), "web", 9000))
    return base


@pytest.mark.parametrize("memory", [1, 100_000, 10**9])
def test_sorting_under_any_budget(memory):
    keys = np.random.default_rng(0).integers(0, 30_000, 50_000).astype(np.uint64) << np.uint64(40)
    weights = np.random.default_rng(1).random(len(keys))
    given = map(Keys, np.array_split(keys, 7), np.array_split(weights, 7))
    found = list(sort_keys(given, range(30_000 << 40), Workspace(memory, 2)))
    distinct, places = np.unique(keys, return_inverse=True)
    assert np.array_equal(np.concatenate([part.keys for part in found]), distinct)
    assert np.array_equal(np.concatenate([p.weights for p in found]), np.bincount(places, weights))
    assert sum(part.repeats[0] for part in found) == len(keys) - len(distinct)


@pytest.mark.parametrize("method", ["auto", *METHODS[1:], "grammar", "merge", "k2tree"])
@pytest.mark.parametrize("as_text", [False, True])
def test_a_tiny_budget_spills_and_gives_the_same_store(base, tmp_path, spills, method, as_text):
    graph, spill = tmp_path / "g.tsv" if as_text else base, tmp_path / "spill"
    if as_text:
        run("export", base, "--format", "arcs", "-o", graph)
    spill.mkdir()
    run("convert", graph, "--method", method, "-o", tmp_path / "large")
    assert not spills
    tiny = "--memory", "64K", "--temp-dir", spill, "--threads", 1
    run("convert", graph, "--method", method, "-o", tmp_path / "tiny", *tiny)
    assert {workspace.folder for workspace in spills} == {spill} and not [*spill.iterdir()]
    assert (tmp_path / "tiny").read_bytes() == (tmp_path / "large").read_bytes()


def test_pagerank_moves_to_a_temporary_store_by_itself(base, tmp_path):
    result = run("pagerank", base, "--memory", "64K", "--temp-dir", tmp_path)
    assert "the store outgrows memory" in result.stderr and not [*tmp_path.iterdir()]
    assert result.stdout == run("pagerank", base).stdout


def test_a_run_that_cannot_fit_says_how_much_it_needs(base, monkeypatch):
    monkeypatch.setattr(resources, "available_memory", lambda: 100_000)
    monkeypatch.setattr(resources, "UNCHECKED_BYTES", 0)
    assert "needs 234 kB of memory, and 100 kB is available" in refusal("pagerank", base)


def test_free_disk_is_checked_first(base, tmp_path, monkeypatch):
    usage = resources.shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(resources.shutil, "disk_usage", lambda _: usage)
    assert "has 1 kB free" in refusal("convert", base, "-o", tmp_path / "g.refmv")


def test_too_many_nodes_are_refused_with_the_limit(tmp_path):
    write_bv(tmp_path / "g", [[0]])
    set_properties(tmp_path / "g", nodes=2**31)
    assert "2,147,483,647" in refusal("pagerank", tmp_path / "g")


@pytest.mark.parametrize(
    ("membership", "folder", "limit", "usage"),
    [
        ("0::/a/b", "a", "memory.max", "anon 300\nfile 500"),
        ("4:cpu,memory:/a/b", "memory/a", "memory.limit_in_bytes", "total_rss 300\ncache 500"),
    ],
)
def test_the_limit_of_an_enclosing_cgroup(tmp_path, membership, folder, limit, usage):
    (tmp_path / folder / "b").mkdir(parents=True)
    (tmp_path / folder / "b" / limit).write_text("max\n")
    (tmp_path / folder / limit).write_text("1000\n")
    (tmp_path / folder / "memory.stat").write_text(usage)
    (tmp_path / "own").write_text(membership)
    assert list(resources.cgroup_rooms(tmp_path / "own", tmp_path)) == [700]


@pytest.mark.parametrize(
    ("text", "size"), [("2G", 2**31), ("1.5gb", 3 * 2**29), ("512MiB", 2**29), ("4096", 4096)]
)
def test_sizes(text, size):
    assert resources.parse_size(text) == size


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("step", [0, 1, 2])
def test_one_heavy_row_stays_within_the_budget(step, weighted):
    """One arc many times, a run of in-links, and in-links apart."""
    count, size = 6_000_000, 50_000

    def read_arcs():
        for start in range(0, count, size):
            sources = np.arange(start, start + size, dtype=np.uint32) * np.uint32(step)
            yield Arcs(sources, np.full(size, 7, np.uint32), np.ones(size) if weighted else None)

    source = Source("hub", 2 * count, read_arcs=read_arcs, weighted=weighted)
    list(
        rows_of(
            replace(source, read_arcs=lambda: islice(read_arcs(), 2), nodes=4 * size),
            IN_LINKS,
            WORKSPACE,
        )
    )
    tracemalloc.start()  # now that the kernels are compiled
    arcs = sum(rows.lengths().sum() for rows in rows_of(source, IN_LINKS, Workspace(8 << 20, 2)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert arcs == (count if step else 1) and peak < 24 << 20  # the keys alone take twice that


def test_strips_that_would_break_the_budget_are_refused(tmp_path):
    write_bv(tmp_path / "g-t", [range(1000)] * 1000)
    options = "--strips", 2**20, "--memory", "32M", "-o", tmp_path / "g.refmv"
    assert "lower --strips" in refusal("convert", tmp_path / "g-t", *options)


def test_a_quota_lowers_the_default_threads_and_the_option_overrides_it(monkeypatch):
    monkeypatch.setattr(threads, "allowed_cpus", lambda: 8)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert (threads.thread_count(None), threads.thread_count(4)) == (1, 4)


def test_remembered_rows_do_not_keep_the_readers_buffers():
    buffer = np.arange(1000, dtype=np.uint32)
    chunk = Rows(0, np.array([0, 2]), buffer[:2], np.zeros(1, np.int32))
    source = remembered(Source("g", 1, read_rows=lambda: [chunk]), 100)
    [_], [kept] = source.read_rows(), source.read_rows()
    assert kept.cuts.tolist() == [0, 1] and not np.shares_memory(kept.cuts, buffer)

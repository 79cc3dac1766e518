"""Groups and subgraphs, against dense matrices and the suffix list's own library."""

import logging
import random
import tracemalloc
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from publicsuffixlist import PSLFILE, PublicSuffixList
from support import WORKSPACE, run

from refmv.model.ids import Names
from refmv.model.index import IndexedNames
from refmv.model.source import Arcs, Source
from refmv.runtime.errors import RefmvError
from refmv.runtime.workspace import Workspace
from refmv.transforms import grouping, selecting
from refmv.transforms.domains import cut, forwardness
from refmv.transforms.streams import arcs_of

HOSTS = ["a.co.uk", "www.a.co.uk", "b.co.uk", "x.blogspot.com", "y.blogspot.com", "de.c.org"]
DOMAINS = ["a.co.uk", "a.co.uk", "b.co.uk", "blogspot.com", "blogspot.com", "c.org"]
TINY = Workspace(1, 2)


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(grouping, "NAMES_AT_ONCE", 4)
    monkeypatch.setattr("refmv.model.ids._SPOOLED_AT_ONCE", 4)
    for module in (grouping, selecting):
        monkeypatch.setattr(module, "ARCS_AT_ONCE", 5)


def turned(host):
    return ".".join(host.split(".")[::-1])


def graph(nodes, weighted=False, **more):
    rng = np.random.default_rng(nodes)
    matrix = (rng.random((nodes, nodes)) < 0.5) * (rng.integers(1, 9, (nodes, nodes)) ** weighted)
    ends = np.array(matrix.nonzero(), np.uint32)
    arcs = Arcs(*ends, matrix[*ends].astype(float) if weighted else None)
    return Source("g", nodes, read_arcs=lambda: [arcs], weighted=weighted, **more), matrix


def dense(source):
    matrix = np.zeros((source.nodes, source.nodes))
    for sources, targets, weights in arcs_of(source, ""):
        np.add.at(matrix, (sources, targets), 1 if weights is None else weights)
    return matrix


def merged(matrix, groups, ids):
    member = np.array([[group == name for name in ids] for group in groups], float)
    return member.T @ matrix @ member * (1 - np.eye(len(ids)))


@pytest.mark.parametrize("spell", [str, turned])
def test_every_rule_gives_the_librarys_domain(spell):
    lines = Path(PSLFILE).read_text("utf-8").splitlines()
    rules = [line.lstrip("!*.") for line in lines if line and not line.startswith("//")]
    rules += [rule.encode("idna").decode() for rule in rules if not rule.isascii()]
    hosts = [start + rule for rule in [*rules, "unknown"] for start in ("", "q.", "www.co.q.")]
    registered = PublicSuffixList(only_icann=True).privatesuffix
    names = Names.of(map(spell, hosts))
    expected = [spell(registered(host) or host) for host in hosts]
    assert cut(names, "domain", spell is turned).names().tolist() == expected
    expected = [host.rpartition(".")[2] for host in hosts]
    assert cut(names, "tld", spell is turned).names().tolist() == expected


@pytest.mark.parametrize("level", ["domain", "tld"])
def test_an_address_is_its_own_group(level):
    hosts = ["10.0.0.1", "[::1]", "localhost", ""]
    assert cut(Names.of(hosts), level, False).names().tolist() == hosts


@pytest.mark.parametrize(
    "hosts", [HOSTS, ["google.com"], ["de.wikipedia.org"], ["shop.example"], ["news.de"]]
)
def test_which_end_holds_the_top_level(hosts):
    assert forwardness(IndexedNames(Names.of(hosts)), len(hosts)) > 0
    assert forwardness(IndexedNames(Names.of(map(turned, hosts))), len(hosts)) < 0


@pytest.mark.parametrize("spell", [str, turned])
@pytest.mark.parametrize("level", ["domain", "tld"])
@pytest.mark.parametrize("weighted", [False, True])
def test_hosts_fold_into_domains_in_their_own_spelling(spell, level, weighted):
    source, matrix = graph(6, ids=Names.of(map(spell, HOSTS)))
    groups = [spell(d) if level == "domain" else d.rpartition(".")[2] for d in DOMAINS]
    found = grouping.by_name(source, level, weighted, TINY)
    ids = found.ids.tolist()
    assert ids == sorted(set(groups), key=str if spell is turned else turned)
    assert dict(zip(ids, found.ids.hosts, strict=True)) == Counter(groups)
    expected = merged(matrix, groups, ids)
    assert np.array_equal(dense(found), expected if weighted else expected > 0)


def test_the_names_of_many_groups_stay_within_the_budget(monkeypatch):
    monkeypatch.setattr(grouping, "NAMES_AT_ONCE", 4096)
    monkeypatch.setattr("refmv.model.ids._SPOOLED_AT_ONCE", 4096)
    monkeypatch.setattr(grouping, "ARCS_AT_ONCE", 4096)
    monkeypatch.setattr("refmv.runtime.spool._PART_BYTES", 1 << 16)
    monkeypatch.setattr("refmv.model.name_table._AT_ONCE", 4096)
    domains = [f"com.{'long' * 10}{k:06}" for k in range(200_000)]
    source = Source("g", len(domains), Names.of(f"{domain}.www" for domain in domains[::-1]))
    grouping.by_name(graph(6, ids=Names.of(map(turned, HOSTS)))[0], "domain", False, TINY)
    tracemalloc.start()
    found = grouping.by_name(source, "domain", False, Workspace(1 << 20, 1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.ids.tolist() == domains and peak < 40 * len(domains)


def test_the_counts_of_domains_add_up():
    domains = grouping.by_name(graph(6, ids=Names.of(HOSTS))[0], "domain", False, WORKSPACE)
    found = grouping.by_name(domains, "tld", False, WORKSPACE).ids
    assert found.tolist() == ["com", "org", "uk"] and found.hosts.tolist() == [2, 1, 3]


def test_a_domain_counts_hosts_and_not_pages():
    pages = [*HOSTS, *(f"https://{host.upper()}.:443/p" for host in HOSTS), "/about"]
    source, matrix = graph(13, True, labels=IndexedNames(Names.of(pages)))
    found = grouping.by_name(source, "domain", False, WORKSPACE)
    assert dict(zip(found.ids.tolist(), found.ids.hosts, strict=True)) == Counter(DOMAINS)
    assert np.array_equal(dense(found), merged(matrix, [*DOMAINS * 2, ""], found.ids.tolist()))


@pytest.mark.parametrize(
    ("groups", "ids"),
    [(["b", "a", "b", "7"], ["7", "a", "b"]), (["10", "9", "-1", "9"], [-1, 9, 10])],
)
def test_a_table_leaves_out_and_counts_the_nodes_that_it_lacks(groups, ids, caplog):
    caplog.set_level(logging.INFO, "refmv")
    source, matrix = graph(6, True)
    rows = [(np.array([4, 0]), Names.of(groups[:2])), (np.array([1, 5]), Names.of(groups[2:]))]
    found = grouping.by_table(source, rows, False, TINY)
    assert found.ids.tolist() == ids and "lacks the other 2" in caplog.text
    by_node = [groups[1], groups[2], "", "", groups[0], groups[3]]
    assert np.array_equal(dense(found), merged(matrix, by_node, [*map(str, ids)]))


@pytest.mark.parametrize("ids", [None, np.arange(20) * 3, Names.of(map(chr, range(97, 117)))])
@pytest.mark.parametrize("weighted", [False, True])
def test_a_subgraph_keeps_ids_labels_loops_and_weights(ids, weighted):
    labels = IndexedNames(Names.of(f"page {k}" for k in range(20)), hosts=np.arange(20, dtype="u4"))
    source, matrix = graph(20, weighted, ids=ids, labels=labels)
    asked = random.Random(0).choices(range(20), k=15)
    kept = sorted(set(asked))
    found = selecting.subgraph(source.reversed(), np.array(asked), TINY)
    assert np.array_equal(dense(found), matrix.T[np.ix_(kept, kept)])
    assert found.ids.tolist() == [k if ids is None else ids[k] for k in kept]
    assert found.labels.names.tolist() == [f"page {k}" for k in kept]
    assert found.labels.host_counts().tolist() == kept


def test_undirected_adds_each_arcs_reverse_and_a_loop_once():
    source, matrix = graph(9, True)
    twice = selecting.undirected(selecting.undirected(source))
    assert np.array_equal(dense(twice), matrix + matrix.T - np.diag(matrix.diagonal()))
    with pytest.raises(RefmvError, match="not square"):
        selecting.undirected(replace(source, shape=(9, 4)))


@pytest.mark.parametrize("spell", ["http://{}/".format, str, turned])
@pytest.mark.parametrize("stored", [False, True])
def test_common_crawls_ranks_name_reversed_hosts_and_count_them(spell, stored, tmp_path):
    ends = scipy.sparse.coo_array(graph(6)[1]).coords
    lines = (f"{spell(HOSTS[u])}\t{spell(HOSTS[v])}\n" for u, v in zip(*ends, strict=True))
    (path := tmp_path / "g.tsv").write_text("".join(lines))

    def ranks(level):
        given = path, "--group", level
        if stored:
            given = [run("convert", *given, "-o", tmp_path / level).stdout.strip()]
        printed = run("rank", *given, "--format", "commoncrawl").stdout
        return [line.split("\t")[4:] for line in printed.splitlines()]

    assert sorted(ranks("host")) == [["#host_rev"], *sorted([turned(host)] for host in HOSTS)]
    counted = sorted([turned(domain), str(count)] for domain, count in Counter(DOMAINS).items())
    assert sorted(ranks("domain")) == [["#host_rev", "#n_hosts"], *counted]

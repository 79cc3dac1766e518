"""Mutates text graphs, vectors, labels and preference files of our own.

Each must end in RefmvError or a valid result, and in the same one wherever its blocks end.
"""

import gzip
import io
import json
import logging
import random
import re
import tarfile
import zipfile
from collections import Counter

import numpy as np
import pyarrow.parquet
from fuzzing import NUMBERS, main, mutate_bytes, timed

NODES = 6
PAGES = ["http://a.org/", "a.org/x?q=1", "b.example.com", "Éire", "%C3%89ire", "org.a.www"]
TOKENS = [
    *"\n\r\t ,;|\"'#%{}[]`-+.0e/:_\ufeff\u2212\u00a0\u00b2\u0663\x0c\x1b\x85",
    *["", "\n\n", '""', "://", "007", "1.0", "1e5", "1E+15", "1e999", "nan", "-0", "0,5", "1,000"],
    *[
        "1D+2",
        "NULL",
        "\\",
        '\\"',
        "['a']",
        "{'weight': 2}",
        "{}",
        "# Undirected graph\n",
        "% bip\n",
    ],
    *["source", "target", "weight", "#N/A", "sep=;\n", "% sym\n", "%%MatrixMarket", "9" * 5000],
    *map(str, [*NUMBERS, 2**63 - 1, -(2**63), 1 - 2**63]),
]
OPTIONS = [
    *({"header": header} for header in (True, False)),
    *({flag: True} for flag in ("directed", "undirected", "adjacency", "bipartite")),
    *({"columns": columns} for columns in ("2,1", "1,2,3", "source,target")),
    *({"separator": separator} for separator in (",", " ,", "|\t")),
    *({"quotes": quotes} for quotes in ("double", "backslash", "none")),
    *({"missing": word} for word in ("", "0", "NULL")),
    {"comments": False},
    {"encoding": "cp1252"},
    {"nodes": NODES},
]


def table(rng, rows, header):
    separator, quote = rng.choice(["\t", "\t", " ", ",", ";", ", "]), rng.choice(["", "", '"'])
    rows = [header] * (rng.random() < 0.3) + rows
    lines = (separator.join(f"{quote}{cell}{quote}" for cell in row) + "\n" for row in rows)
    return rng.choice(["", "", "", "# a comment\n", "A title\n\n"]) + "".join(lines)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def make_graph(rng, ids):
    arcs = [[rng.randrange(NODES), rng.randrange(NODES)] for _ in range(rng.choice([1, 4, 20]))]
    match rng.randrange(8):
        case 0:
            kind, value = rng.choice([("pattern", ""), ("real", " 0.5"), ("complex", " 0 0")])
            banner = f"%%MatrixMarket matrix coordinate {kind} symmetric\n"
            entries = "".join(f"{u + 1} {v + 1}{value}\n" for u, v in arcs)
            return ".mtx", f"{banner}{NODES} {NODES} {len(arcs)}\n{entries}"
        case 1:
            lists = (" ".join(str(v) for u, v in arcs if u == node) for node in range(NODES))
            return ".graph-txt", f"{NODES}\n" + "\n".join(lists) + "\n"
        case 2:
            edges = {*map(frozenset, arcs)}
            lists = ([v + 1 for v in range(NODES) if {u, v} in edges] for u in range(NODES))
            lines = (" ".join(f"{v} 2" for v in found) + "\n" for found in lists)
            return ".graph", f"{NODES} {len(edges)} 1\n" + "".join(lines)
        case 3:
            rows = ({"from": ids[u], "to": ids[v], "weight": u / 2} for u, v in arcs)
            return ".jsonl", "".join(json.dumps(row) + "\n" for row in rows)
    width = rng.choice([2, 2, 3, 3, 5])
    header = ["source", "target", "weight", "type", "note"][:width]
    more = [0, 1, 2.5, 0.1 + 0.2], ["Directed", "Undirected"], ["", "a", 'b""\nc']
    rows = [[ids[u], ids[v], *map(rng.choice, more)][:width] for u, v in arcs]
    if rng.random() < 0.2:
        columns = dict(zip(header, zip(*rows, strict=True), strict=True))
        pyarrow.parquet.write_table(
            pyarrow.table(columns), file := io.BytesIO(), compression="none"
        )
        return ".parquet", file.getvalue()
    return ".txt", table(rng, rows, header)


def make_vectors(rng, ids):
    values = [rng.choice([0, 1, 25, 0.5, 1e-300]) for _ in ids]
    match rng.randrange(5):
        case 0:
            return ".npy", npy(np.array(rng.choice([values, [values]]), rng.choice(["<f8", ">i4"])))
        case 1:
            return ".txt", table(rng, [[value] for value in values], ["x"])
        case 2:
            return ".csv", ";".join(map(str, values)).replace(".", ",")
    return ".txt", table(rng, [values] * rng.choice([1, 2]), list("abcdef"))


def make_labels(rng, ids):
    if rng.random() < 0.3:
        return ".urls", "\n".join(PAGES) + "\n"
    rows = list(zip(ids, PAGES, strict=True))
    return ".txt", table(rng, rng.choice([rows, rng.sample(rows, NODES)]), ["id", "name"])


def make_preference(rng, ids):
    if rng.random() < 0.1:
        return ".ranks", np.arange(NODES, dtype=">f8").tobytes()
    if rng.random() < 0.4:
        return make_vectors(rng, ids)
    nodes = rng.sample(rng.choice([ids, PAGES]), rng.choice([1, 2, NODES]))
    rows = [[node, rng.choice([1, 3, 0.25])] for node in nodes]
    return ".tsv", table(rng, rows, ["node", "weight"])


def zipped(data):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("a/g"), data, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def tarred(data):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        (member := tarfile.TarInfo("a/g")).size = len(data)
        archive.addfile(member, io.BytesIO(data))
    return file.getvalue()[: 1024 + len(data)]


def mutate(rng, content):
    if isinstance(content, bytes):
        return mutate_bytes(rng, content) if rng.random() < 0.8 else content
    parts = re.findall(r"\w+|\W", content)
    for _ in range(rng.choice([0, 1, 1, 1, 2, 5])):
        at = rng.randrange(len(parts) + 1)
        parts[at : at + rng.randrange(2)] = [rng.choice(rng.choice([TOKENS, TOKENS, parts]) or "0")]
    encoding = rng.choice(["utf-8"] * 8 + ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
    data = "".join(parts).replace("\n", rng.choice(["\n", "\n", "\r\n"])).encode(encoding, "ignore")
    if rng.random() < 0.05:
        data = rng.choice([lambda data: gzip.compress(data, mtime=0), zipped, tarred])(data)
    return mutate_bytes(rng, data) if rng.random() < 0.25 else data


def fuzz(folder, cases, seed):
    from refmv.model.ids import Names
    from refmv.model.index import IndexedNames
    from refmv.model.reading import Reading
    from refmv.model.source import Source
    from refmv.readers import files
    from refmv.readers.graphs import read_graph
    from refmv.readers.labels import with_labels
    from refmv.readers.node_lists import read_nodes
    from refmv.readers.node_tables import side_file
    from refmv.readers.nodes import Finder
    from refmv.readers.values import read_groups, read_values
    from refmv.readers.vectors import Vectors
    from refmv.runtime.errors import RefmvError
    from refmv.runtime.workspace import Workspace

    def graph(path, ids, options):
        text = read_graph(path, Reading(**options), Workspace(rng.choice([64, 2**26]), 1))
        arcs = []
        for sources, targets, weights in text.read_arcs():
            assert (weights is not None) == text.weighted == options.get("weighted", text.weighted)
            weights = np.ones(len(sources)) if weights is None else weights
            assert np.isfinite(weights).all()
            arcs += zip(sources.tolist(), targets.tolist(), weights.tolist(), strict=True)
        arcs.sort()
        assert all(max(arc[:2]) < text.nodes for arc in arcs)
        if text.ids is None:
            return text.nodes, arcs
        assert len(text.ids) == text.nodes
        if isinstance(text.ids, Names):
            assert len(set(text.ids.tolist()) - {""}) == text.nodes
        else:
            assert (text.ids[1:] > text.ids[:-1]).all()
        return text.ids[:100].tolist() if text.nodes > 10**4 else text.ids.tolist(), arcs

    def vectors(path, ids, options):
        found = list(Vectors(files.File.of(path, Reading(**options), space), NODES))
        assert all(vector.shape == (NODES,) and vector.dtype == np.float64 for vector in found)
        return [vector.tobytes() for vector in found]

    def labels(path, ids, options):
        found = with_labels(Source("g", NODES, ids), [path], Reading(**options), space).labels
        names = Names.join(found.chunks(4)).tolist()
        assert len(names) == NODES
        return names

    def preference(path, ids, options):
        weights = read_values(side_file(path, Reading(**options), space), Finder(NODES, ids, pages))
        assert weights.shape == (NODES,) and np.isfinite(weights).all()
        assert weights.min() >= 0 and weights.max() > 0
        return weights.tolist()

    def nodes(path, ids, options):
        names, found = read_nodes(
            side_file(path, Reading(**options), space), Finder(NODES, ids, pages)
        )
        assert len(names) == len(found) > 0 and 0 <= found.min() <= found.max() < NODES
        return sorted(found.tolist())

    def groups(path, ids, options):
        batches = read_groups(side_file(path, Reading(**options), space), Finder(NODES, ids, pages))
        found = [row for at, names in batches for row in zip(at, names.tolist(), strict=True)]
        assert len(dict(found)) == len(found) and all(0 <= at < NODES for at, _ in found)
        return sorted(found)

    def outcome(read, path, ids, options, block_bytes):
        files.BLOCK_BYTES = block_bytes
        try:
            return read(path, ids, options)
        except RefmvError as error:
            assert str(path) in str(error) and len(str(error)) < 500
            return None

    pages, space = IndexedNames(Names.of(PAGES)), Workspace(2**26, 1)
    kinds = [(graph, make_graph)] * 3
    kinds += [(vectors, make_vectors), (labels, make_labels), (preference, make_preference)]
    kinds += [(nodes, make_labels), (groups, make_labels)]
    all_ids = [None, np.array([-5, 1, 2, 70, 2**33, 2**62]), Names.of(PAGES)]
    logging.disable(logging.WARNING)
    rng, counts = random.Random(seed), Counter()
    for case in timed(cases):
        (read, make), ids = rng.choice(kinds), rng.choice(all_ids)
        suffix, content = make(rng, range(NODES) if ids is None else ids.tolist())
        path, data = folder / f"case{rng.choice([suffix, suffix, ''])}", mutate(rng, content)
        path.write_bytes(data)
        options = rng.choice([{}] * 8 + OPTIONS) | rng.choice(
            [{}, {}, {"weighted": True}, {"weighted": False}]
        )
        try:
            result = outcome(read, path, ids, options, 2**16)
            if case % 4 == 0:
                again = outcome(read, path, ids, options, rng.choice([3, 17, 64]))
                assert again == result, "the size of blocks changes the result"
        except Exception as error:
            error.add_note(f"case {case} of seed {seed}: {path.name} {options} {data[:1000]!r}")
            raise
        path.unlink()
        counts["refused" if result is None else "valid"] += 1
    return counts


if __name__ == "__main__":
    main(fuzz)

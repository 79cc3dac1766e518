"""Mutates stores of our own, mostly under valid checksums. Each must be refused or be usable."""

import io
import random
import signal
from collections import Counter
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from unittest.mock import patch

from fuzzing import NUMBERS, SECONDS_PER_CASE, main, mutate_bytes, timed

VALUES = [*NUMBERS, None, "", "auto", "in-links", "out-links", 1.5, True, [], {}, [0, 0]]
CASES_PER_STORE = 30


def mutate_description(rng, description):
    from forgery import keys_of

    from refmv.representations.methods import METHODS, REPRESENTATIONS
    from refmv.store.store import FEATURES

    owner, key = rng.choice(list(keys_of(description)))
    old, names = owner[key], [*METHODS, *REPRESENTATIONS, *FEATURES]
    kin = next((kind for kind in (METHODS, REPRESENTATIONS) if str(old) in kind), names)
    match rng.randrange(8):
        case 0:
            del owner[key]
        case 2 | 3 | 4 if type(old) is int:
            owner[key] += rng.choice([-1, 1, -1, 1, -64, 64])
        case 2 | 3 | 4 if type(old) is str:
            owner[key] = rng.choice(list(kin))
        case 2 | 3 | 4 if type(old) is list:
            old.append(rng.choice(FEATURES))
        case _:
            owner[key] = deepcopy(rng.choice(VALUES))


def mutate_section(rng, data):
    # Mostly one change: after several, few stores get past the checks to the kernels.
    for _ in range(rng.choice([1] * 10 + [2, 6])):
        at = rng.randrange(len(data))
        old, other = int(data[at]), int(rng.choice(data))
        changed = [old + 1, old - 1, old ^ 1 << rng.randrange(8), other, 0, 255, rng.randrange(256)]
        data[at] = rng.choice(changed) % 256


def forged(rng, description, sections):
    from forgery import sealed

    description, sections = deepcopy((description, sections))
    name = rng.choice([name for name in sections if name.endswith("words")] * 6 + list(sections))
    match rng.randrange(20):
        case 0 | 1 | 2 | 3:
            mutate_description(rng, description)
        case 4:
            return sealed(description, sections, lambda places: mutate_description(rng, places))
        case 5:
            sections[name] = sections[name][: -rng.choice([1, 4, 8])]
        case _ if len(sections[name]):
            mutate_section(rng, sections[name])
    return sealed(description, sections)


def drawn_store(rng, method):
    import numpy as np
    from support import WORKSPACE, matrix_of, shaped_rows

    from refmv.model.ids import Names
    from refmv.model.index import IndexedNames
    from refmv.readers.matrices import scipy_source
    from refmv.representations.methods import METHODS, MethodRequest
    from refmv.store.choice import choose
    from refmv.store.conversion import write_store

    nodes, recipe = rng.choice([3, 20, 61]), METHODS[method]
    matrix = matrix_of(shaped_rows(rng, rng.choice(["web", "cliques", "random"]), nodes))
    weighted = bool(recipe.weighted) and rng.random() < 0.35
    if weighted:
        weights = rng.choice([[1.0, 1.0, 2.0], [0.1, 1e30], [-1.0, 0.5]])
        matrix.data = np.array(rng.choices(weights, k=matrix.nnz))
    if rng.random() < 0.2:
        source = scipy_source(rng.choice([matrix[: nodes // 2], matrix[:, 1:]]), weighted)
    else:
        names = Names.of(f"é{u}" for u in range(nodes))
        ids = rng.choice([None, np.arange(nodes) * 3, names])
        labels = rng.choice([None, None, IndexedNames(names)])
        source = replace(scipy_source(matrix, weighted), ids=ids, labels=labels)
    strips = rng.choice([1, 3]) if recipe.representation == "pages" else 1
    request = MethodRequest(method, None, strips, rng.choice(["keep", "bfs"]), rng.random() < 0.3)
    file, bits = io.BytesIO(), rng.choice([1, 2, 4, 12])
    cells = rng.choice([4 * min(1 << bits, nodes) + 8, 65535])
    plan = choose(source, request, None, WORKSPACE)
    with patch("refmv.kernels.pages.encoding.NEAR", rng.choice([4, 2**16])):
        write_store(plan, file, WORKSPACE, tile_bits=bits, max_cells=cells)
    return file.getvalue()


def uses(g, folder):
    """A refusal by one must not spare the store the others."""
    import numpy as np

    import refmv
    from refmv.store.figures import store_figures
    from refmv.writers.scores import Scores, write_scores

    links, (height, width) = g._links, g.shape

    def multiply(graph, *columns):
        x = np.ones((graph.shape[1], *columns)).cumsum(axis=0)
        x[:1] = 1e-30  # so that a second layer is needed
        assert (graph @ x).shape == (graph.shape[0], *columns)

    def reach():
        for words in (1, 9):
            assert len(g.reach(np.ones((width, words), np.uint64))) == height
            assert len(g.reach(np.ones((height, words), np.uint64), left=True)) == width

    def look_up():
        node = g.ids.tolist()[-1] if height else 0
        g.successors(node), g.predecessors(node)

    def rank():
        ranked = refmv.pagerank(g, tol=1e-3, damping=0.7).scores
        ids, labels = links.store.ids, links.store.labels
        scores = Scores(height, ids, labels, lambda start, stop: ranked[start:stop])
        write_scores(io.BytesIO(), scores, "csv", None, 1)

    def unpack():
        for graph in (g, g.T):
            (matrix := graph.to_scipy()).check_format()
            assert matrix.nnz == g.nnz

    def describe():
        assert store_figures(links)["nodes"] == links.nodes
        assert height != width or len(g.ids) == height

    yield from (lambda: multiply(g), lambda: multiply(g.T), reach, describe, unpack)
    yield from (lambda: multiply(g, 8), lambda: multiply(g.T, 8))
    if height == width:
        yield look_up
    if height == width and not links.store.has_negative_weights:
        yield rank
    if folder:
        yield lambda: g.T.save(folder / "turned.refmv")


def look_up_unchecked(data, rng):
    """As `refmv links` does."""
    import numpy as np
    from support import WORKSPACE

    from refmv import Graph
    from refmv.api.links import links_table
    from refmv.store.links import Links
    from refmv.store.store import read_store
    from refmv.writers.tables import write_tsv

    g = Graph(Links(read_store("test.refmv", np.frombuffer(data, np.uint8)), WORKSPACE), [])
    prefix = "é" if g._nodes.labels or g._links.store.names else ""
    asked = [f"{prefix}{node}" for node in rng.sample(range(0, 20, 3), rng.choice([1, 1, 3]))]
    write_tsv(io.BytesIO(), links_table(g, asked, None, rng.random() < 0.8), 1)


def fuzz(folder, cases, seed):
    from forgery import parts_of
    from support import graph_of

    from refmv import RefmvError
    from refmv.representations.methods import METHODS

    def is_refused(data, saves):
        with suppress(RefmvError):
            look_up_unchecked(data, rng)
        try:
            g = graph_of(data)
        except RefmvError:
            return True
        assert not unsealed or data == original, "damage went unseen"
        refused = False
        for use in uses(g, folder if saves else None):
            signal.alarm(SECONDS_PER_CASE)  # anew, since each use may compile
            try:
                use()
            except RefmvError:
                refused = True
        return refused

    counts, methods = Counter(), list(METHODS)
    for case in timed(cases):
        rng = random.Random(f"{seed} {case}")
        try:
            unsealed = False
            if case % CASES_PER_STORE == 0:
                original = drawn_store(rng, methods[case // CASES_PER_STORE % len(methods)])
                parts = parts_of(original)
                assert not is_refused(original, True)
            unsealed = rng.random() < 0.1
            data = mutate_bytes(rng, original) if unsealed else forged(rng, *parts)
            counts["refused" if is_refused(data, rng.random() < 0.1) else "valid"] += 1
        except Exception as error:
            error.add_note(f"case {case} of seed {seed}")
            raise
    return counts


if __name__ == "__main__":
    main(fuzz)

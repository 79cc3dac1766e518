"""Mutates stores of our own, mostly under valid checksums. Each must be refused or be usable."""

import io
import random
from collections import Counter
from dataclasses import replace

from fuzzing import NUMBERS, main, mutate_bytes, timed

VALUES = [*NUMBERS, None, "", "plain", "out-links", 1.5, True, [], {}]


def mutate_parts(rng, description, sections):
    description, sections = dict(description), {n: data.copy() for n, data in sections.items()}
    name = rng.choice(["words"] * 6 + list(sections))
    match rng.randrange(10):
        case 0:
            key = rng.choice(list(description))
            near = description[key] + rng.choice([-1, 1]) if type(description[key]) is int else 0
            description[key] = rng.choice([near, rng.choice(VALUES)])
        case 1:
            sections[name] = sections[name][: -rng.choice([1, 4, 8])]
        case _ if len(sections[name]):
            # Mostly one change: after several, few stores get past the checks to the kernels.
            for _ in range(rng.choice([1] * 10 + [2, 6])):
                at = rng.randrange(len(sections[name]))
                old = int(sections[name][at])
                sections[name][at] = (
                    rng.choice([old + 1, old - 1, 0, 255, rng.randrange(256)]) % 256
                )
    return description, sections


def fuzz(folder, cases, seed):
    import numpy as np
    from forgery import parts_of, sealed
    from support import METHODS, graph_of, matrix_of, shaped_rows, store_bytes

    import refmv
    from refmv.model.ids import Names
    from refmv.readers.matrices import scipy_source
    from refmv.representations.methods import Method
    from refmv.store.figures import store_figures
    from refmv.writers.scores import Scores, write_scores

    def use(g):
        nodes, store = g.shape[0], g._links.store
        x = np.arange(nodes) + 1.0
        right, left = g @ x, x @ g
        ranked = refmv.pagerank(g, tol=1e-3, damping=0.7).scores
        scores = Scores(nodes, store.ids, None, lambda start, stop: ranked[start:stop])
        write_scores(io.BytesIO(), scores, "csv", None, 1)
        assert store_figures(g._links)["nodes"] == len(g.ids) == len(right) == len(left)
        matrix = g.to_scipy()
        matrix.check_format()
        assert matrix.nnz == g.nnz

    rng, counts = random.Random(seed), Counter()
    for case in timed(cases):
        if case % 50 == 0:
            nodes = rng.choice([3, 20, 60])
            rows = shaped_rows(rng, rng.choice(["web", "cliques", "random"]), nodes)
            ids = rng.choice([None, np.arange(nodes) * 3, Names.of(f"é{u}" for u in range(nodes))])
            source = replace(scipy_source(matrix_of(rows)), ids=ids)
            method = Method(rng.choice(METHODS), 7, rng.choice([1, 3]))
            original = store_bytes(source, method, tile_bits=rng.choice([2, 4, 12]))
            parts = parts_of(original)
        unsealed = rng.random() < 0.1
        data = mutate_bytes(rng, original) if unsealed else sealed(*mutate_parts(rng, *parts))
        try:
            g = graph_of(data)
            assert not unsealed or data == original, "damage went unseen"
            use(g)
            counts["valid"] += 1
        except refmv.RefmvError:
            counts["refused"] += 1
        except Exception as error:
            error.add_note(f"case {case} of seed {seed}")
            raise
    return counts


if __name__ == "__main__":
    main(fuzz)

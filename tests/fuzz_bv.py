"""Mutates BV files of our own. Each must end in BVError or a valid graph. Needs Java."""

import random
import re
from collections import Counter
from unittest.mock import patch

from fuzzing import NUMBERS, main, mutate_bytes, timed

WORDS = ["", "little", "big", "\\", "\\u", "\\ud800", "\0", "g", "1e3", "RESIDUALS_", "|", "_"]
KEYS = ["nodes", "arcs", "windowsize", "minintervallength", "zetak", "length", "version"]
WRAPPER = "graphclass=it.unimi.dsi.webgraph.labelling.BitStreamArcLabelledImmutableGraph"


def mutate_properties(rng, text, flags):
    match rng.randrange(6):
        case 0:
            return mutate_bytes(rng, text.encode())
        case 1:
            text = text.replace(rng.choice(text.splitlines()), "")
        case 2:
            text += f"compressionflags={'|'.join(rng.sample(flags, rng.randrange(3)))}\n"
        case 3:
            key = rng.choice([*KEYS, "endianness", "endianness", f"{WRAPPER}\nunderlyinggraph"])
            text += f"{key}={rng.choice(WORDS)}\n"
        case _:
            text += f"{rng.choice(KEYS)}={rng.choice(NUMBERS)}\n"
    return text.encode()


def fuzz(folder, cases, seed):
    from bv_support import ALL_CODES, checked_chunks, random_format, random_rows
    from bv_writer import DEFAULT_CODES, write_bv

    from refmv.bvreader import expand, graph, java, records, stretches
    from refmv.bvreader.errors import BVError, JavaUnavailable
    from refmv.bvreader.graph import open_bv

    def jar_reads_it():
        """The jar knows only one byte order and some of the codes."""
        try:
            java.load_decoder(open_bv(folder / "g").header, insist=True)
        except (BVError, JavaUnavailable):
            return False
        return True

    def outcome(reader, threads=1):
        try:
            bv = open_bv(folder / "g", reader, threads)
            chunks = checked_chunks(bv, chunk_cuts)
        except BVError:
            return None
        terms = sum(len(d.plus_indices) + len(d.minus_indices) for d in bv.differences())
        assert bv.summary().nonzeros == terms
        return b"".join(rows.cuts.tobytes() for rows in chunks)

    flags = [f"{field}_{code}" for field in DEFAULT_CODES for code in ALL_CODES]
    rng, counts, compared = random.Random(seed), Counter(), 0
    java.record_reader()
    for case in timed(cases):
        if case % 50 == 0:
            rows = random_rows(rng, rng.choice([1, 4, 20, 80]))
            write_bv(
                folder / "g", rows, rng=rng, offsets=True, **random_format(rng, rng.random() < 0.6)
            )
            stream, text = (folder / "g.graph").read_bytes(), (folder / "g.properties").read_text()
            offsets = (folder / "g.offsets").read_bytes()
            if rng.random() < 0.7:  # without the optional totals, damage gets further
                text = re.sub(r"(?m)^\w+arcs=.*\n", "", text)
        target = rng.choice(["stream"] * 6 + ["properties"] * 3 + ["both"])
        (folder / "g.graph").write_bytes(
            stream if target == "properties" else mutate_bytes(rng, stream)
        )
        (folder / "g.properties").write_bytes(
            text.encode() if target == "stream" else mutate_properties(rng, text, flags)
        )
        records.TAPE_VALUES = rng.choice([6, 64, 4096])
        expand.CHUNK_ROWS, chunk_cuts = rng.choice([3, 1000]), rng.choice([8, 1000])
        try:
            result = outcome("builtin")
            if case % 4 == 0:
                (folder / "g.offsets").write_bytes(
                    rng.choice([offsets, mutate_bytes(rng, offsets)])
                )
                with (
                    patch.object(graph, "READ_AHEAD_BYTES", 0),
                    patch.object(stretches, "STRETCH_BYTES", 20),
                ):
                    assert outcome("builtin", 2) == result, "the offsets change the result"
            if jar_reads_it():
                assert outcome("java") == result, "the readers disagree"
                compared += 1
        except Exception as error:
            error.add_note(f"case {case} of seed {seed}")
            raise
        counts["refused" if result is None else "valid"] += 1
    assert compared or cases < 500, "no case reached both readers"
    return counts


if __name__ == "__main__":
    main(fuzz)

"""A plain, slow writer of BV graphs, in every code. It shares no logic with refmv."""

import random
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import groupby
from pathlib import Path

DEFAULT_CODES = {
    "OUTDEGREES": "GAMMA",
    "REFERENCES": "UNARY",
    "BLOCK_COUNT": "GAMMA",
    "BLOCKS": "GAMMA",
    "INTERVALS": "GAMMA",
    "RESIDUALS": "ZETA",
}
Fields = list[tuple[str, int]]


@lru_cache(maxsize=4096)
def encode(code: str, x: int, zeta_k: int = 3, little_endian: bool = False) -> str:
    """The bits of x, in the order in which a reader meets them."""

    def fixed(value: int, width: int) -> str:
        digits = format(value % 2**width + 2**width, "b")[1:]
        return digits[::-1] if little_endian else digits

    def unary(value: int) -> str:
        return "0" * value + "1"

    def minimal(value: int, bound: int) -> str:
        width = bound.bit_length() - 1
        short = 2 ** (width + 1) - bound
        if value < short:
            return fixed(value, width)
        return fixed((value + short) // 2, width) + str((value + short) % 2)

    y = x + 1
    log = y.bit_length() - 1
    name = code.rstrip("1234567")
    k = int(code[len(name) :] or zeta_k)
    match name:
        case "UNARY":
            return unary(x)
        case "GAMMA":
            return unary(log) + fixed(y, log)
        case "DELTA":
            return encode("GAMMA", log, k, little_endian) + fixed(y, log)
        case "ZETA":
            low = 2 ** (log // k * k)
            return unary(log // k) + minimal(y - low, low * 2**k - low)
        case "GOLOMB":
            return unary(x // k) + minimal(x % k, k)
        case "NIBBLE":
            *leading, last = (fixed(int(digit), 3) for digit in format(x, "o"))
            return "".join("0" + digit for digit in leading) + "1" + last
        case "PI":
            return unary(log >> k) + fixed(log, k) + fixed(y, log)
        case "OMEGA":
            bits = "0"
            while y > 1:
                log = y.bit_length() - 1
                bits, y = "1" + fixed(y, log) + bits, log
            return bits
    raise ValueError(f"unknown code {code}")


def pack(bits: str, little_endian: bool = False) -> bytes:
    bits += "0" * (-len(bits) % 8)
    if little_endian:
        return int("0" + bits[::-1], 2).to_bytes(len(bits) // 8, "little")
    return int("0" + bits, 2).to_bytes(len(bits) // 8, "big")


def _natural(value: int) -> int:
    return 2 * value if value >= 0 else -2 * value - 1


def _blocks(source: Sequence[int], copied: set[int]) -> Fields:
    flags = [target in copied for target in source]
    lengths = [len(list(group)) for _, group in groupby(flags)]
    if flags and not flags[0]:
        lengths.insert(0, 0)
    stored = [("BLOCKS", length - (i > 0)) for i, length in enumerate(lengths[:-1])]
    return [("BLOCK_COUNT", len(stored)), *stored]


def _extras(node: int, targets: list[int], min_interval: int) -> tuple[Fields, int]:
    """The fields for the successors that are not copied, and how many of them are residuals."""
    fields: Fields = []
    residuals = targets
    if targets and min_interval:
        groups = groupby(enumerate(targets), lambda pair: pair[1] - pair[0])
        runs = [[target for _, target in group] for _, group in groups]
        intervals = [run for run in runs if len(run) >= max(min_interval, 2)]
        residuals = [target for run in runs if len(run) < max(min_interval, 2) for target in run]
        fields.append(("INTERVALS", len(intervals)))
        for i, run in enumerate(intervals):
            start = run[0] - intervals[i - 1][-1] - 2 if i else _natural(run[0] - node)
            fields += [("INTERVALS", start), ("INTERVALS", len(run) - min_interval)]
    for i, target in enumerate(residuals):
        gap = target - residuals[i - 1] - 1 if i else _natural(target - node)
        fields.append(("RESIDUALS", gap))
    return fields, len(residuals)


def write_bv(
    basename: Path | str,
    rows: Sequence[Sequence[int]],
    *,
    window: int = 7,
    min_interval: int = 4,
    max_chain: int = 3,
    codes: Mapping[str, str] | None = None,
    zeta_k: int = 3,
    little_endian: bool = False,
    offsets: bool = False,
    rng: random.Random | None = None,
    farthest: bool = False,
) -> list[int]:
    """Writes rows of increasing successors, and returns each row's reference distance.

    `codes` overrides DEFAULT_CODES, as in {"RESIDUALS": "PI2"}. References are the cheapest in
    bits. With `rng` they are random, and a row may restate successors that it could have copied.
    With `farthest` each is the farthest allowed.
    """
    chosen = DEFAULT_CODES | dict(codes or {})

    def record(node: int, reference: int) -> tuple[str, int, int, int]:
        row = rows[node]
        fields = [("OUTDEGREES", len(row))]
        copied: set[int] = set()
        if row and window:
            fields.append(("REFERENCES", reference))
        if reference:
            copied = set(row) & set(rows[node - reference])
            if rng and rng.random() < 0.2:
                copied = {target for target in sorted(copied) if rng.random() < 0.7}
            fields += _blocks(rows[node - reference], copied)
        extras, residuals = _extras(node, [t for t in row if t not in copied], min_interval)
        bits = (encode(chosen[field], x, zeta_k, little_endian) for field, x in fields + extras)
        return "".join(bits), reference, len(copied), residuals

    records: list[tuple[str, int, int, int]] = []
    depths: list[int] = []
    for node, row in enumerate(rows):
        distances = range(1, min(window, node) + 1) if row else ()
        options = [0, *(r for r in distances if depths[node - r] < max_chain)]
        if rng:
            options = [options[rng.randrange(len(options))]]
        elif farthest:
            options = options[-1:]
        records.append(min((record(node, r) for r in options), key=lambda entry: len(entry[0])))
        reference = records[-1][1]
        depths.append(depths[node - reference] + 1 if reference else 0)

    arcs = sum(map(len, rows))
    copied, residuals = sum(entry[2] for entry in records), sum(entry[3] for entry in records)
    # With an endianness, readers follow webgraph-rs, whose defaults depend on the other flags.
    flags = [f"{f}_{c}" for f, c in chosen.items() if little_endian or c != DEFAULT_CODES[f]]
    properties = {
        "graphclass": "it.unimi.dsi.webgraph.BVGraph",
        "version": int(little_endian),
        **({"endianness": "little"} if little_endian else {}),
        "nodes": len(rows),
        "arcs": arcs,
        "windowsize": window,
        "maxrefcount": max_chain,
        "minintervallength": min_interval,
        "zetak": zeta_k,
        "compressionflags": "|".join(flags),
        "copiedarcs": copied,
        "intervalisedarcs": arcs - copied - residuals,
        "residualarcs": residuals,
    }
    stream = pack("".join(entry[0] for entry in records), little_endian)
    Path(f"{basename}.graph").write_bytes(stream)
    Path(f"{basename}.properties").write_text("".join(f"{k}={v}\n" for k, v in properties.items()))
    if offsets:  # refmv needs none, but other readers do
        lengths = [0, *(len(entry[0]) for entry in records)]
        Path(f"{basename}.offsets").write_bytes(pack("".join(encode("GAMMA", n) for n in lengths)))
    return [entry[1] for entry in records]

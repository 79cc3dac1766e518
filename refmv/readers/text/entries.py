"""A block of an edge list, or of adjacency lists, as arcs."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from refmv.kernels.arrays import F64, I64, U8
from refmv.kernels.text import lines as kernel
from refmv.kernels.text.lines import BOTH_WAYS, INTEGERS, KIND, NAMES, ZERO_WEIGHT
from refmv.model.ids import Spans
from refmv.readers.columns import named_ends
from refmv.readers.text.edge_list import Batch, IntegerArcs, NamedArcs
from refmv.readers.text.fields import (
    BLANKS,
    MAX_FIELDS,
    OPEN_QUOTE,
    TOO_MANY_FIELDS,
    Row,
    is_comment,
    is_empty,
    roles_of,
    split,
    unescaped,
)
from refmv.readers.text.file import Block, TextFile
from refmv.readers.text.layout import Layout
from refmv.readers.text.numbers import Numbers
from refmv.runtime.controls import shown

_TWO_INTEGERS = re.compile(r"-?[0-9]++ +-?[0-9]+( .*)?")


@dataclass
class Entries:
    numbers: Numbers
    batches: list[Batch] = field(default_factory=list)
    widths: dict[int, int] = field(default_factory=dict)  # the first line with so many fields
    more_ids: bool = False
    commented_arc: Row | None = None  # a comment, unless a name starts with its mark
    incomplete: list[int] = field(default_factory=list)  # lines that lack an end
    weights: int = 0  # how many rows state one
    broken_name: int = 0  # a line with a line break inside a name


def read_entries(file: TextFile, layout: Layout, weighted: bool, block: Block) -> Entries:
    entries = Entries(
        Numbers(file, "" if layout.matrix else ", or name the weights with --columns")
    )
    if layout.adjacency:
        _read_lists(entries, file, layout, weighted, block)
    else:
        _read_arcs(entries, file, layout, weighted, block, comments=True)
    return entries


def _read_arcs(
    entries: Entries, file: TextFile, layout: Layout, weighted: bool, block: Block, comments: bool
) -> None:
    header = layout.header.encode()
    kinds, widths = np.empty(block.lines, np.uint8), np.empty(block.lines, np.int32)
    ends, stops = np.empty((3, block.lines), np.int64), np.empty((3, block.lines), np.int64)
    source, target, weights, direction, _ = layout.columns
    rest = 2 if layout.attributes else -1
    columns = np.array([source, target, weights.start, weights.stop - 1, direction, rest, comments])
    kernel.split_arcs(
        block.array(), roles_of(layout.separator), columns, kinds, widths, ends, stops
    )
    if (kinds == INTEGERS).all() and (widths == 2).all():
        lines = range(block.first, block.first + block.lines)
        ones = np.ones(block.lines) if weighted else None
        entries.batches.append(Batch(IntegerArcs(ends[:2]), lines, ones))
        entries.widths.setdefault(2, block.first)
        return
    if header and header in block.data and header in (texts := block.data.split(b"\n")):
        data = b"\n".join(b"" if text == header else text for text in texts)
        return _read_arcs(entries, file, layout, weighted, block._replace(data=data), comments)
    if widths.max() > MAX_FIELDS:
        raise file.error(TOO_MANY_FIELDS, block.first + int(widths.argmax()))

    marked, typed = {}, {}
    for k in np.flatnonzero((kinds > kernel.BLANK) & (kinds < INTEGERS)).tolist():
        row = Row(block.first + k, block.data[ends[0, k] : stops[0, k]].decode())
        if kinds[k] == kernel.COMMENT:
            if not is_comment(row.text):
                marked[row.line] = row.text
            elif not entries.commented_arc and _could_be_an_arc(row.text, layout):
                entries.commented_arc = row
        elif is_empty(row.text):
            continue
        elif kinds[k] == kernel.UNCLOSED:
            raise file.error(OPEN_QUOTE, row.line)
        elif layout.separator == "\t" and _is_typed(row.text.strip(" \t")):
            typed[row.line] = row.text
        elif _may_lack_an_end(row.text, int(widths[k]), layout):
            entries.incomplete.append(row.line)
        else:
            message = "lacks a source or a target; give both, or check --separator and --adjacency"
            raise file.error(f"{shown(row.text.strip())} {message}", row.line)

    is_arc = kinds & KIND >= INTEGERS
    widths *= is_arc
    entries.more_ids |= bool((kinds & kernel.MORE_IDS).any())
    for width in np.flatnonzero(np.bincount(widths)[1:]) + 1:
        entries.widths.setdefault(int(width), block.first + int((widths == width).argmax()))
    values: F64 | None = None
    if weighted:
        values, at = np.ones(block.lines), np.flatnonzero(widths > 2)
        spans = Spans(block.array(), ends[2, at], stops[2, at])
        values[at] = entries.numbers.read_spans(spans, block.first + at)
        entries.weights += int(np.count_nonzero(spans.stops > spans.starts))
        kinds[values == 0] |= ZERO_WEIGHT
    text = block.array()
    if len(at := np.flatnonzero(kinds & kernel.ESCAPED)):
        text, ends[:2, at], stops[:2, at] = _unescape(block, ends[:2, at], stops[:2, at])
        if b"\n" in text[len(block.data) :].tobytes():
            entries.broken_name = block.first + int(at[0])
    kinds &= np.uint8(KIND | ZERO_WEIGHT | BOTH_WAYS)
    present = [kinds[0]] if (kinds == kinds[0]).all() else np.flatnonzero(np.bincount(kinds))
    for kind in present:
        if kind & KIND >= INTEGERS:
            at = np.flatnonzero(kinds == kind)
            arcs = (
                NamedArcs(text, ends[:2].T[at].ravel(), stops[:2].T[at].ravel())
                if kind & KIND == NAMES
                else IntegerArcs(ends[:2].take(at, axis=1))
            )
            chosen = None if values is None else values[at]
            flags = bool(kind & ZERO_WEIGHT), bool(kind & BOTH_WAYS)
            entries.batches.append(Batch(arcs, block.first + at, chosen, *flags))
    if marked:
        _read_arcs(entries, file, layout, weighted, block.only(marked), comments=False)
    if typed:
        blanks = replace(layout, separator=BLANKS)
        _read_arcs(entries, file, blanks, weighted, block.only(typed), comments=False)


def _is_typed(text: str) -> bool:
    """A line typed with spaces into a file of tabs."""
    return "\t" not in text and _TWO_INTEGERS.fullmatch(text) is not None


def _may_lack_an_end(text: str, width: int, layout: Layout) -> bool:
    """A row of a table may have an empty cell. A line that is no such row is a slip."""
    if layout.separator == BLANKS or layout.matrix:
        return False
    return width > 1 or (bool(layout.header) and not re.search(r"[\t,;|]|\d \d", text))


def _unescape(block: Block, starts: I64, stops: I64) -> tuple[U8, I64, I64]:
    """The text with the plain form of these fields after it, and their new bounds."""
    spans = zip(starts.ravel().tolist(), stops.ravel().tolist(), strict=True)
    fields = []
    for start, stop in spans:
        quoted = block.data[max(start - 100, 0) : start].rstrip().endswith(b'"')
        fields.append(unescaped(block.data[start:stop]) if quoted else block.data[start:stop])
    bounds = np.cumsum([len(block.data), *map(len, fields)])
    text = np.frombuffer(b"".join([block.data, *fields]), np.uint8)
    return text, bounds[:-1].reshape(starts.shape), bounds[1:].reshape(starts.shape)


def _could_be_an_arc(comment: str, layout: Layout) -> bool:
    if not re.match(r"[ \t]*[#%]\w", comment):
        return False
    fields = split(comment[:10_000], layout.separator) or [""]
    return len(fields) == layout.width and not fields[0].endswith(":") and not named_ends(fields)


def _read_lists(
    entries: Entries, file: TextFile, layout: Layout, weighted: bool, block: Block
) -> None:
    if any(mark in block.data for mark in (b"#", b"%", b"`")):
        block = block.only({line: text for line, text in block.numbered() if not is_comment(text)})
    text, roles = block.array(), roles_of(layout.separator)
    most = np.count_nonzero(roles[text])
    widths, fields = np.empty(block.lines, np.int64), np.empty((most, 4), np.int64)
    fields = fields[: kernel.split_fields(text, roles, widths, fields)]
    starts, stops, states, values = fields.T
    lines = np.arange(block.first, block.first + block.lines).repeat(widths)
    if (states == kernel.UNCLOSED).any():
        raise file.error(OPEN_QUOTE, int(lines[(states == kernel.UNCLOSED).argmax()]))
    if len(at := np.flatnonzero(states)):
        text, starts[at], stops[at] = _unescape(block, starts[at], stops[at])
    filled = np.flatnonzero(stops > starts)
    heads = (widths.cumsum() - widths).repeat(widths)[filled]
    if (headless := stops[heads] == starts[heads]).any():
        raise file.error("successors of no node; name it first", int(lines[heads[headless][0]]))
    alone = (heads == filled) & (np.diff(heads, append=-1) != 0)
    numeric = (values[heads] != kernel.NO_INTEGER) & (values[filled] != kernel.NO_INTEGER)
    for no_arc, chosen in ((False, heads != filled), (True, alone)):
        for named in (False, True):
            if len(at := np.flatnonzero(chosen & (numeric != named))):
                pairs = np.stack([heads[at], filled[at]])
                arcs = (
                    NamedArcs(text, starts[pairs].T.ravel(), stops[pairs].T.ravel())
                    if named
                    else IntegerArcs(values[pairs])
                )
                ones = np.ones(len(at)) if weighted else None
                entries.batches.append(Batch(arcs, lines[pairs[0]], ones, no_arc))

"""A block of an edge list as arcs. A kernel reads the plain lines, and Python the others."""

import re
from dataclasses import dataclass, field

import numpy as np

from refmv.kernels.arrays import I64, U8
from refmv.kernels.text.lines import INTEGERS, MORE_IDS, NAMES, UNUSUAL, ZERO_WEIGHT, split_arcs
from refmv.model.ids import Names
from refmv.readers.text.fields import BLANKS, Row, fields_of, is_comment, is_empty, split
from refmv.readers.text.file import Block, TextFile, shown
from refmv.readers.text.integers import Integers
from refmv.readers.text.layout import Layout, named_ends
from refmv.readers.text.lookup import Spans

_ZERO = re.compile(r"[+-]?[.,]*+0[0.,]*+([eE][+-]?[0-9]+)?")
_REMARK = re.compile(r'((?:(?:"[^"]*+"|[^ \t]++)[ \t]++){2,}?)([#{])')
_TWO_INTEGERS = re.compile(r"-?[0-9]++ +-?[0-9]+( .*)?")


@dataclass
class IntegerArcs:
    ends: Integers
    lines: I64 | range
    zero_weight: bool
    low: int = field(init=False)
    high: int = field(init=False)

    def __post_init__(self) -> None:
        self.low, self.high = int(self.ends.min()), int(self.ends.max())
        narrow = self.low >= 0 and self.high < 2**32
        self.ends = np.ascontiguousarray(self.ends, np.uint32 if narrow else np.int64)


@dataclass
class NamedArcs:
    text: U8
    starts: I64  # of the source and the target of each arc in turn
    stops: I64
    lines: I64
    zero_weight: bool


@dataclass
class Entries:
    arcs: list[IntegerArcs | NamedArcs] = field(default_factory=list)
    widths: dict[int, int] = field(default_factory=dict)  # the first line with so many fields
    more_ids: bool = False
    commented_arc: Row | None = None  # a comment, unless a name starts with its mark


def read_entries(source: TextFile, layout: Layout, block: Block) -> Entries:
    kinds, widths = np.empty(block.lines, np.uint8), np.empty(block.lines, np.int32)
    ends, stops = np.empty((2, block.lines), np.int64), np.empty((2, block.lines), np.int64)
    columns = np.array(
        [layout.source, layout.target, layout.weights.start, layout.weights.stop - 1]
    )
    split_arcs(block.array(), ord(layout.separator), columns, kinds, widths, ends, stops)
    if (kinds == INTEGERS).all() and (widths == 2).all():
        lines = range(block.first, block.first + block.lines)
        return Entries([IntegerArcs(ends, lines, False)], {2: block.first})
    header = layout.header.encode()
    if header and header in block.data and header in (texts := block.data.split(b"\n")):
        data = b"\n".join(b"" if text == header else text for text in texts)
        return read_entries(source, layout, block._replace(data=data))

    entries = Entries()
    unusual: dict[bool, dict[int, tuple[str, str]]] = {False: {}, True: {}}
    for k in np.flatnonzero((kinds == UNUSUAL) & (stops[0] > ends[0])).tolist():
        row = Row(block.first + k, block.data[ends[0, k] : stops[0, k]].decode())
        if is_comment(row.text):
            if not entries.commented_arc and _could_be_an_arc(row.text, layout):
                entries.commented_arc = row
        elif not is_empty(row.text):
            fields = _fields(source, layout, row)
            weights = fields[layout.weights.start : layout.weights.stop]
            zero = 0 < len(layout.weights) == len(weights) and all(map(_ZERO.fullmatch, weights))
            unusual[zero][row.line] = fields[layout.source], fields[layout.target]
            widths[k] = len(fields)
            if len(fields) > 2 and fields[2]:
                entries.more_ids |= fields[2].isdigit() or not "".join(fields[:2]).isdigit()

    entries.more_ids |= bool((kinds & MORE_IDS).any())
    for width in np.flatnonzero(np.bincount(widths)[1:]) + 1:
        entries.widths[int(width)] = block.first + int((widths == width).argmax())
    kinds &= ~np.uint8(MORE_IDS)
    for zero in (False, True):
        if len(at := np.flatnonzero(kinds == INTEGERS + zero * ZERO_WEIGHT)):
            entries.arcs.append(IntegerArcs(ends.take(at, axis=1), block.first + at, zero))
        if len(at := np.flatnonzero(kinds == NAMES + zero * ZERO_WEIGHT)):
            spans = ends.T[at].ravel(), stops.T[at].ravel()
            entries.arcs.append(NamedArcs(block.array(), *spans, block.first + at, zero))
        if unusual[zero]:
            names = Names.of(name for pair in unusual[zero].values() for name in pair)
            entries.arcs.append(NamedArcs(*Spans.of(names), np.array([*unusual[zero]]), zero))
    return entries


def _fields(source: TextFile, layout: Layout, row: Row) -> list[str]:
    separator, text = layout.separator, row.text.strip(" \t")
    if separator == "\t" and "\t" not in text and _TWO_INTEGERS.fullmatch(text):
        separator = BLANKS  # a line typed into a file of tabs
    if separator == BLANKS and (remark := _REMARK.match(text)):
        row = Row(row.line, remark[1] + remark[2].strip("#"))
    fields = fields_of(source, row, separator)
    last = max(layout.source, layout.target)
    if len(fields) <= last or not (fields[layout.source] and fields[layout.target]):
        message = f"{shown(text)} lacks a source or a target; give both, or start it with '# '"
        raise source.error(message, row.line)
    return fields


def _could_be_an_arc(comment: str, layout: Layout) -> bool:
    fields = split(comment[:10_000], layout.separator) or [""]
    shaped = re.match(r"[#%]\w", fields[0]) and len(fields) == layout.width
    return bool(shaped) and not fields[0].endswith(":") and not named_ends(fields)

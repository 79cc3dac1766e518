"""Names stay text: nothing in them acts on a terminal or a spreadsheet."""

import json
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from refmv.model.ids import Names, Spans
from refmv.runtime.controls import CONTROL, CONTROL_BYTES, spelled_out

_FORMULA_STARTS = ("=", "+", "-", "@")


def _tsv_cell(text: str) -> str:
    return spelled_out(CONTROL, text)


def _csv_cell(text: str) -> str:
    text = _tsv_cell(text)
    if text.lstrip().startswith(_FORMULA_STARTS):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search('[",;]', text) else text


def _inside_json_string(text: str) -> str:
    inside = json.dumps(text, ensure_ascii=False)[1:-1]
    return CONTROL.sub(lambda match: f"\\u{ord(match[0]):04x}", inside)


class _Style(NamedTuple):
    """`escape` changes only names that hold one of `anywhere`, or start with one of `leading`."""

    escape: Callable[[str], str]
    anywhere: bytes
    leading: bytes = b""


_STYLES = {
    "tsv": _Style(_tsv_cell, CONTROL_BYTES),
    "csv": _Style(_csv_cell, CONTROL_BYTES + b'",;', b"=+-@ \xe1\xe2\xe3"),
    "jsonl": _Style(_inside_json_string, CONTROL_BYTES + b'"\\'),
}


def escaped(names: Names, text_format: str) -> Spans:
    style = _STYLES[text_format]
    starts, stops = names.offsets[:-1].copy(), names.offsets[1:].copy()
    marks = np.zeros(256, np.uint8)
    marks[list(style.leading)], marks[list(style.anywhere)] = 1, 2
    found = np.frombuffer(names.data.tobytes().translate(marks.tobytes()) + b"\0", np.uint8)
    suspect = (found[starts] > 0) & (stops > starts)
    suspect[stops.searchsorted(np.flatnonzero(found == 2), side="right")] = True
    changed = Names.of(style.escape(names[at]) for at in np.flatnonzero(suspect).tolist())
    offsets = changed.offsets + len(names.data)
    starts[suspect], stops[suspect] = offsets[:-1], offsets[1:]
    return Spans(np.concatenate([names.data, changed.data]), starts, stops)

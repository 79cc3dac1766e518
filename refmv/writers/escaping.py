"""Names stay text: nothing in them acts on a terminal or a spreadsheet."""

import json
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from refmv.model.ids import Names, Spans
from refmv.runtime.controls import CONTROL, CONTROL_BYTES, spelled_out

_FORMULA_STARTS = ("=", "+", "-", "@")
_CONTROL_BUT_LAYOUT = re.compile(rf"(?![\t\n]){CONTROL.pattern}")
_MISREAD = re.compile(
    r"""(?: [\s#%\[{(<*`\ufeff].* | sep=.* | .*\s | .*["\t\n].*  # a comment, a list, two fields
    | (?=.*[0-9])[-+0-9.eE ,]*                                   # a number
    | (strict\ )?(di)?graph\b.*\{.* | p\ \w+\ \d+\ \d.* | nodedef>.*  # another format
    | [|+]*:?---.*                                               # a rule under a header
    | null | n/?a | nan | none | nil | \\n | - | (grand\ )?total  # no value, or no row
    )?""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)


def _tsv_cell(text: str) -> str:
    return spelled_out(CONTROL, text)


def arc_cell(text: str) -> str:
    """In quotes if a reader could take it for anything but this name."""
    text = spelled_out(_CONTROL_BUT_LAYOUT, text)
    return _quoted(text) if _MISREAD.fullmatch(text) else text


def _vertex_cell(text: str) -> str:
    text = _tsv_cell(text)
    return _quoted(text) if '"' in text or text != text.strip() else text


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _csv_cell(text: str) -> str:
    text = _tsv_cell(text)
    if text.lstrip().startswith(_FORMULA_STARTS):
        text = "'" + text
    return _quoted(text) if re.search('[",;]', text) else text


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
    "vertices": _Style(_vertex_cell, CONTROL_BYTES + b'" '),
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

"""Control characters, which no output may pass to a terminal."""

import re

CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
CONTROL_BYTES = bytes([*range(0x20), 0x7F, 0xC2])  # 0xC2 starts U+0080 to U+009F in UTF-8
REORDERING = re.compile(r"[\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
"""These rearrange a line on a screen. In a file they are a part of names in Arabic or Hebrew."""


def spelled_out(characters: re.Pattern[str], text: str) -> str:
    return characters.sub(_code, text)


def visible(text: str) -> str:
    return spelled_out(REORDERING, spelled_out(CONTROL, text))


def _code(match: re.Match[str]) -> str:
    code = ord(match[0])
    return f"\\x{code:02x}" if code < 256 else f"\\u{code:04x}"

"""Control characters, which no output may pass to a terminal."""

import re

CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
CONTROL_BYTES = bytes([*range(0x20), 0x7F, 0xC2])  # 0xC2 starts U+0080 to U+009F in UTF-8


def visible(text: str) -> str:
    return CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def shown(text: str) -> str:
    """Input as a message may quote it: short, and with no control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")

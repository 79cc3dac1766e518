"""The sites that publish graphs. A graph's name says which one has it."""

import re
from pathlib import Path

from refmv.fetch import commoncrawl, law
from refmv.runtime.errors import OptionError


def fetch(name: str, folder: Path, labels: bool = False, base_url: str | None = None) -> Path:
    """Brings a graph's files into `folder`, unless they are there, and returns its basename."""
    if base_url is not None and not re.match(r"https?://[^/]", base_url):
        raise OptionError(f"The base URL {base_url!r} must start with http:// or https://.")
    basename = re.sub(r"\.(graph|properties)\Z", "", name)
    for site in (commoncrawl, law):
        if match := site.NAME.fullmatch(basename):
            site.fetch(match, folder, labels, (base_url or site.BASE_URL).rstrip("/"))
            return folder / basename
    raise OptionError(
        f"{name!r} is not a graph's name. Give one such as cnr-2000-hc-t or "
        "cc-main-2026-apr-may-jun-host-t."
    )

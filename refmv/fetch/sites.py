"""The sites that publish graphs. A graph's name says which one has it."""

import re
from pathlib import Path

from refmv.fetch import commoncrawl, law
from refmv.runtime.errors import OptionError

_BASE_URL = re.compile(r"https?://([^/?#]*@)?([\w.-]+|\[[\w:.]+])(:[0-9]{1,5})?(/[^?#@]*)?")


def fetch(name: str, folder: Path, labels: bool = False, base_url: str | None = None) -> Path:
    """Brings a graph's files into `folder`, unless they are there, and returns its basename."""
    if base_url is not None and not _BASE_URL.fullmatch(base_url):
        raise OptionError(  # without the URL, which may hold a password
            "The base URL must be http://[USER:PASSWORD@]HOST[:PORT][/FOLDER], or that with https. "
            "Write any / ? # in the password as %2F %3F %23, and any @ in the folder as %40."
        )
    basename = re.sub(r"\.(graph|properties)\Z", "", name)
    for site in (commoncrawl, law):
        if match := site.NAME.fullmatch(basename):
            site.fetch(match, folder, labels, (base_url or site.BASE_URL).rstrip("/"))
            return folder / basename
    raise OptionError(
        f"{name!r} is not a graph's name. Give one such as cnr-2000-hc-t or "
        "cc-main-2026-apr-may-jun-host-t."
    )

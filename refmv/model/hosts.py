"""The host of a URL, and the two ways to spell a host."""

import re
from dataclasses import dataclass

from refmv.kernels.arrays import U32
from refmv.model.ids import Ids, Names
from refmv.model.index import IndexedNames

_HOST = re.compile(
    r"""\s*+(?!(?:mailto|javascript|tel|sms|data|about|urn|news|blob):(?!\d{1,5}(?:/|\Z)))
    (?:(?:[a-z][a-z0-9+.-]*+:)?//)?+    # a scheme
    (?:[^/\\?#]*@)?+                    # a user
    (\[[^]/]*]|[^/\\?#:\s]*+)           # up to a port or a path
    (?:[/\\?#:]|\s*\Z)""",
    re.VERBOSE | re.IGNORECASE,
)
_BARE_HOST = re.compile(r"(?![\d.eE+-]+\Z)[\w-]+(\.[\w-]+)+")


@dataclass(frozen=True, eq=False)
class Domains(Names):
    """The ids of a graph that was grouped by domain, with the number of hosts in each."""

    hosts: U32


def host_counts(ids: Ids, labels: IndexedNames | None) -> U32 | None:
    return ids.hosts if isinstance(ids, Domains) else labels.host_counts() if labels else None


def host_of(url: str) -> str:
    """In lower case, or empty if it has none. A name without a scheme starts with its host."""
    found = _HOST.match(url)
    return found[1].lower().rstrip(".") if found else ""


def other_spelling(name: str) -> str | None:
    """`org.example.www` for `www.example.org`, and the other way. None for all but a host."""
    return ".".join(name.split(".")[::-1]) if _BARE_HOST.fullmatch(name) else None

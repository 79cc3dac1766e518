"""What headers call the two ends of an arc."""

import re
from collections.abc import Iterator, Sequence
from itertools import permutations

NOUN = (
    "(?:node|vertex|page|url|uri|id|name|host|domain|site|user|link|label|title|index|article"
    "|paper|patent|gene|protein|person|author|character|airport|account|address|ip)"
)
_ROLES = (  # the source's and the target's, surest first
    (
        "source|src|from|origin|citing|citedby|referr?er|referring|linking|follower",
        "target|tgt|trg|dst|destination|dest|to|cited|referenced|followe[ed]",
    ),
    ("sender|caller|subject|prev", "receiver|recipient|callee|object|curr"),
    ("1$|a$", "2$|b$"),
    ("^u$|^i$|^head$", "^v$|^j$|^tail$"),
    ("start|parent", "end|child"),
)
_NUMBERED, _LETTERS = 2, 3
_NO_NODE = re.compile(
    r".*(date|time|year|day|month|lat|lon|lng|port|bytes|type|valid|position|offset|count).*"
    r"|(ed)?at|ts|pos|[xyz]"
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{4}.*|\d\d?:\d\d(:\d\d)?|(19|20)\d\d|")
_PAGE = re.compile(r"(request(ed)?|page|cs)?(url|uri|page|address|path|request)(stem)?")


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name[:100].lower())


def _stems(name: str, role: str) -> Iterator[str]:
    """What is left of the name without a word for the role."""
    for pattern in (f"()(?:{role})(.*)", f"(.+?)(?:{role})({NOUN}*)"):
        if found := re.fullmatch(pattern, name):
            yield found[1] + found[2]


def _pairs(fields: Sequence[str]) -> Iterator[tuple[int, bool, bool, int, int]]:
    """Each pair's rank, whether its stems differ, whether any is unusual, and its columns."""
    names = [plain(field) if "/" not in field else "" for field in fields[:200]]
    for rank, roles in enumerate(_ROLES):
        sources, targets = (
            [(k, stem) for k, name in enumerate(names) for stem in _stems(name, role)][:20]
            for role in roles
        )
        for (u, left), (v, right) in ((one, other) for one in sources for other in targets):
            usual = all(re.fullmatch(f"{NOUN}*", stem) for stem in (left, right))
            numbers_nothing = rank == _NUMBERED and not (left and right)
            alike = left == right and not _NO_NODE.fullmatch(left)
            if u != v and not numbers_nothing and (usual or alike):
                yield rank, left[-3:] != right[-3:], not usual, u, v
    # One end has a role and the other has none, as in url,referer or paper_id,cited_paper_id.
    for (u, left), (v, right) in permutations(enumerate(names[:30]), 2):
        refers = re.fullmatch(r"(http|cs)?referr?er(url)?|foundon|linkedfrom|parenturl", left)
        cited = _stems(right, "cited|citation|referenced")
        cites = right in _stems(left, "citing|citedby") or left in cited
        follows = left in ("follower", "followerid") and right in ("user", "userid")
        if follows or (refers and _PAGE.fullmatch(right)) or (cites and left and right):
            yield 1, True, False, u, v


def named_ends(names: Sequence[str], rows: Sequence[Sequence[str]]) -> tuple[int, int] | None:
    """The columns that a header calls the source and the target.

    Of several, the first two that are called alike or share a value: a title is not a URL.
    """

    def cells(column: int) -> set[str]:
        return {row[column] for row in rows if column < len(row)}

    def are_dates(u: int, v: int) -> bool:
        filled = (cells(u) | cells(v)) - {""}
        may_be_ids = min(u, v) <= 1 and all(map(str.isdigit, filled))  # as well as years
        return bool(filled) and not may_be_ids and all(map(_DATE.fullmatch, filled))

    pairs = (
        (rank, differ and not cells(u) & cells(v), unusual, u, v)
        for rank, differ, unusual, u, v in _pairs(names)
        if not are_dates(u, v) and (rank != _LETTERS or u < v)
    )
    best = min(pairs, default=None)
    return best and (best[3], best[4])


def names_ends(fields: Sequence[str], rows: Sequence[Sequence[str]] = ()) -> bool:
    """Whether a row is surely a header. `node1 node2` is none among nodes such as `node3`."""
    if all(map(str.isdigit, fields)):
        return False
    others = [cell for row in rows if row != fields for cell in row[:2]]
    for rank, _, unusual, u, v in _pairs(fields):
        if rank == _NUMBERED:
            alike = r"[a-z]+\d+" if unusual else rf"{NOUN}+(\d+|[a-z])"
            worded = not unusual or re.fullmatch(r"(?i)[a-z _]{3,}(1|[ _]a)", fields[u])
            if worded and not any(re.fullmatch(alike, plain(cell)) for cell in others):
                return True
        elif len(fields[u]) > 1 and not (unusual and "." in fields[u] + fields[v]):
            return True
    keys = [
        re.fullmatch(r"[\w ]+?([_ ](id|ID|name)|Id|Name)", cell) for cell in (*fields[:2], *others)
    ]
    return len(fields) > 1 and all(keys[:2]) and not any(keys[2:])


def are_words(source: str, target: str) -> bool:
    """Whether two names could head columns. That shows if no other row has either."""
    return source != target and all(re.fullmatch(r"[^\W\d][\w ()-]*", n) for n in (source, target))


def may_be_header(source: str, target: str) -> bool:
    """Whether a file that starts with this arc needs a header above it."""
    nouns = all(re.fullmatch(rf"{NOUN}+s?", plain(name)) for name in (source, target))
    return nouns or names_ends([source, target])

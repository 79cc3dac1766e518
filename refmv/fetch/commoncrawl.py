"""Where Common Crawl keeps its graphs of hosts and of domains, and their names."""

import gzip
import io
import re
import zlib
from pathlib import Path

from refmv.fetch.transfer import LISTING_BYTES, Mirror, labels_expected, mirror
from refmv.runtime.errors import RefmvError
from refmv.runtime.progress import note, warn
from refmv.runtime.spelling import option

BASE_URL = "https://data.commoncrawl.org/projects/hyperlinkgraph"
NAME = re.compile(r"((cc-[\w-]+)-(host|domain))(?:graph)?(?:-t)?", re.A)
_EARLY = re.compile(r"cc-main-2017-[a-z-]+")  # from 2017-18 on, the layout is today's


def fetch(name: re.Match[str], folder: Path, labels: bool, base_url: str) -> None:
    graph, release, level = name.groups()
    if _EARLY.fullmatch(release):
        raise RefmvError(
            f"{release} is laid out unlike later releases, and cannot be fetched. Take its .graph "
            f"and .properties files from {BASE_URL} by other means, or choose a later release."
        )
    saved = f"{graph}-vertices" if level == "host" else f"{graph}-vertices.txt.gz"
    with mirror(f"{base_url}/{release}/{level}", folder, graph) as site:
        site.obtain_graph(name[0])
        if labels:
            with labels_expected():
                if level == "host":
                    _obtain_parts(site, _listed_parts(site, f"{saved}.paths.gz", release), saved)
                else:
                    site.obtain(saved)
            note("The %s names are in %s.", level, folder / saved)
        elif not (folder / saved).exists():
            note("To fetch the %s names too, add %s.", level, option("labels", True))


def _listed_parts(site: Mirror, listing: str, release: str) -> list[str]:
    """The server's list chooses only plain file names, never a folder or another address."""

    def refusal(fault: str) -> RefmvError:
        return RefmvError(
            f"The graph is whole, but {site.url}/{listing} {fault}. "
            f"Check the base URL, or go on without {option('labels', True)}."
        )

    try:
        text = gzip.GzipFile(fileobj=io.BytesIO(site.read(listing))).read(LISTING_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise refusal("is not a whole gzip file") from error
    if len(text) > LISTING_BYTES:
        raise refusal("is too long for a list")
    folder = f"projects/hyperlinkgraph/{release}/host/vertices/"
    parts: dict[str, None] = {}
    for path in text.decode("utf-8-sig", "replace").split():
        match = re.fullmatch(rf"/?{folder}(\w[\w.-]{{0,150}}\.gz)", path, re.A)
        if match is None:
            raise refusal(f"lists {path[:200]!r}, which is not a .gz file in {folder}")
        parts[match[1]] = None
    if not parts:
        raise refusal("lists no file")
    return list(parts)


def _obtain_parts(site: Mirror, parts: list[str], saved: str) -> None:
    """A new folder gets its name only once it holds every part."""
    target = site.folder / saved
    draft = target if target.exists() else site.folder / f"{saved}.part"
    draft.mkdir(exist_ok=True)
    for part in parts:
        site.obtain(f"vertices/{part}", f"{draft.name}/{part}")
    if draft != target:
        draft.rename(target)
    if others := sorted({path.name for path in target.iterdir()}.difference(parts)):
        warn("%s also holds %s, which the server does not list; move it away.", target, others[0])

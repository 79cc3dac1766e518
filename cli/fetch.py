import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from refmv.cli.options import Quiet
from refmv.cli.session import session


def fetch(
    name: Annotated[str, Argument(metavar="NAME", help="As LAW calls it, such as cnr-2000-hc-t.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder to download to.")
    ] = Path(),
    labels: Annotated[bool, Option("--labels", help="Download the page names too.")] = False,
    base_url: Annotated[
        str | None, Option(metavar="URL", help="A mirror of LAW's webdata folder.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Download a graph from the Laboratory for Web Algorithmics. Prints its basename."""
    with session(quiet):
        from refmv.fetch.law import DEFAULT_BASE_URL, fetch

        basename = fetch(name, output, labels, DEFAULT_BASE_URL if base_url is None else base_url)
        sys.stdout.buffer.write(os.fsencode(basename) + b"\n")

import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def fetch(
    name: Annotated[
        str,
        Argument(
            metavar="NAME",
            help="Such as cnr-2000-hc-t or cc-main-2026-apr-may-jun-host-t.",
        ),
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder to download to.")
    ] = Path(),
    labels: Annotated[bool, Option("--labels", help="Download the nodes' names too.")] = False,
    base_url: Annotated[
        str | None,
        Option(metavar="URL", help="A mirror of LAW's webdata or Common Crawl's hyperlinkgraph."),
    ] = None,
) -> None:
    """Download a graph from LAW or Common Crawl. Prints its basename."""
    from refmv.fetch.sites import fetch

    basename = fetch(name, output, labels, base_url)
    sys.stdout.buffer.write(os.fsencode(basename) + b"\n")

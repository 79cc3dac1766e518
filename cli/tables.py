"""Tables on standard output."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from refmv.runtime.controls import visible

_PIPED_WIDTH = 400


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], names: Sequence[str], title: str = ""
) -> None:
    """Columns in `names` hold text and may fold. The others hold numbers, which are never cut."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    cells = [[Text(visible(cell)) for cell in row] for row in rows]
    least = 0
    for column, header in enumerate(headers):
        width = max([len(header), *(len(row[column]) for row in cells)])
        if header in names:
            table.add_column(header, overflow="fold")
        else:
            table.add_column(header, justify="right", no_wrap=True, min_width=width)
        least += 2 + (min(width, 12) if header in names else width)
    for row in cells:
        table.add_row(*row)
    console = Console(highlight=False)
    console.width = max(console.width if sys.stdout.isatty() else _PIPED_WIDTH, least)
    with console.capture() as capture:  # Rich would answer a closed pipe with status 1
        if title:
            console.print(Text(visible(title), style="bold"))
        console.print(table)
    sys.stdout.buffer.write(capture.get().encode(sys.stdout.encoding, "replace"))

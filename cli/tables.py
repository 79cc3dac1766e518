"""Tables on standard output."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from refmv.runtime.controls import visible

_FOLDED = 24  # text may be folded to this width before a table is split


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], names: Sequence[str], title: str = ""
) -> None:
    """Columns in `names` hold text and may fold. The others hold numbers, which are never cut.

    Columns that do not fit go on in another table, which repeats the first.
    """
    console = Console(highlight=False)
    columns = [[*map(visible, column)] for column in zip(headers, *rows, strict=True)]
    widths = [max(map(cell_len, c[1:]), default=0) for c in columns]
    widths = [max(w, min(cell_len(c[0]), _FOLDED)) for w, c in zip(widths, columns, strict=True)]
    least = [min(w, _FOLDED) if h in names else w for w, h in zip(widths, headers, strict=True)]
    groups = [[0]]
    for at in range(1, len(columns)):
        if sum(least[k] + 2 for k in groups[-1]) + least[at] > console.width and groups[-1][1:]:
            groups.append([0])
        groups[-1].append(at)
    with console.capture() as capture:  # Rich would answer a closed pipe with status 1
        if title:
            console.print(Text(visible(title), style="bold"))
        for group in groups:
            table = Table(
                box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
            )
            for at in group:
                style = {} if headers[at] in names else {"justify": "right", "width": widths[at]}
                table.add_column(Text(columns[at][0]), overflow="fold", **style)  # type: ignore[arg-type]
            for row in zip(*(columns[at][1:] for at in group), strict=True):
                table.add_row(*map(Text, row))
            console.line(group is not groups[0])
            console.print(table)
    sys.stdout.buffer.write(capture.get().encode(sys.stdout.encoding, "replace"))

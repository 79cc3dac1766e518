"""A command's table of nodes: its format, its destination, and how a terminal shows it."""

from collections.abc import Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from refmv.cli.destination import Destination
from refmv.distributed.world import joined
from refmv.writers.formats import OutputFormat, format_of

if TYPE_CHECKING:
    from refmv.api.graph import Graph
    from refmv.writers.tables import Table

TERMINAL_ROWS = 10


class Results:
    """Made before any work, since it refuses what could not be written afterwards."""

    def __init__(
        self,
        output: Path | None,
        form: str | None,
        formats: Mapping[str, OutputFormat],
        inputs: list[Path],
    ) -> None:
        world = joined.get()
        with world.in_agreement():
            self.destination = Destination(output)
            self.as_table = self.destination.is_terminal and form is None and not world.is_shared
            if world.leads:
                self.destination.check(inputs, form is not None and formats[form].binary)
            self.name = form or format_of(self.destination.extension, formats)
            self.format = formats[self.name]
            if world.leads:
                self.format.require_extra()

    def write(self, table: "Table", threads: int, of: "Graph | None" = None) -> None:
        """Names are read from the store `of` a graph meanwhile, so that must not have changed."""
        with self.destination.open() as file:
            resolve_name(self.format.write)(file, table, threads)
            if of:
                of._links.store.check_unchanged()


def print_rows(table: "Table") -> None:
    from refmv.cli.tables import print_table

    rows: list[list[str]] = []
    for batch in table.batches:
        for row in zip(*(column.tolist() for column in batch.values()), strict=True):
            rows.append([f"{cell:#.6g}" if isinstance(cell, float) else str(cell) for cell in row])
    headers = ["place" if name.endswith("_position") else name for name in batch]
    print_table(headers, rows, names=["node", "label"])

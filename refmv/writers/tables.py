"""A table of nodes and their scores, and the formats that hold one."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from refmv.kernels.arrays import U8
from refmv.model.ids import Names, Spans
from refmv.runtime.threads import ordered_map
from refmv.writers.arrays import write_npy
from refmv.writers.columns import float_column, integer_column, join_lines
from refmv.writers.escaping import escaped

Column = NDArray[Any] | Names
"""Of int64, float64 or text."""
Columns = dict[str, Column]


class Table(NamedTuple):
    batches: Iterable[Columns]
    """At least one, which may have no rows. All have the same columns."""
    rows: int
    tsv_header: bool = True


def write_tsv(file: IO[bytes], table: Table, threads: int) -> None:
    _write_separated(file, table, "tsv", "\t", table.tsv_header, threads)


def write_csv(file: IO[bytes], table: Table, threads: int) -> None:
    _write_separated(file, table, "csv", ",", True, threads)


def write_jsonl(file: IO[bytes], table: Table, threads: int) -> None:
    first, batches = with_first(table.batches)
    between = ["{"]
    for name, column in first.items():
        quote = '"' * isinstance(column, Names)
        between[-1] += f'{", " * (len(between) > 1)}"{name}": {quote}'
        between.append(quote)
    between[-1] += "}\n"
    _write_lines(file, batches, "jsonl", between, threads)


def write_array(file: IO[bytes], table: Table, threads: int) -> None:
    write_npy(file, (table.rows,), "<f8", (np.asarray(batch["score"]) for batch in table.batches))


def write_doubles(file: IO[bytes], table: Table, threads: int) -> None:
    file.writelines(np.asarray(batch["score"], ">f8").tobytes() for batch in table.batches)


def write_common_crawl(file: IO[bytes], table: Table, threads: int) -> None:
    def renamed(batch: Columns) -> Columns:
        return {
            "#harmonicc_pos": batch["harmonic_position"],
            "#harmonicc_val": batch["harmonic"],
            "#pr_pos": batch["pagerank_position"],
            "#pr_val": batch["pagerank"],
            "#host_rev": batch.get("label", batch["node"]),
        } | ({"#n_hosts": batch["hosts"]} if "hosts" in batch else {})

    write_tsv(file, Table(map(renamed, table.batches), table.rows), threads)


def with_first(batches: Iterable[Columns]) -> tuple[Columns, Iterator[Columns]]:
    """The first batch, which shows the columns, and all of them."""
    rest = iter(batches)
    first = next(rest)
    return first, chain([first], rest)


def _write_separated(
    file: IO[bytes], table: Table, form: str, separator: str, header: bool, threads: int
) -> None:
    first, batches = with_first(table.batches)
    if header:
        file.write(f"{separator.join(first)}\n".encode())
    _write_lines(file, batches, form, ["", *[separator] * (len(first) - 1), "\n"], threads)


def _write_lines(
    file: IO[bytes], batches: Iterable[Columns], form: str, between: Sequence[str], threads: int
) -> None:
    def as_text(column: Column) -> Spans:
        if isinstance(column, Names):
            return escaped(column, form)
        return float_column(column) if column.dtype.kind == "f" else integer_column(column)

    def lines(batch: Columns) -> U8:
        return join_lines([as_text(column) for column in batch.values()], between)

    for text in ordered_map(lines, batches, threads):
        file.write(text.data)

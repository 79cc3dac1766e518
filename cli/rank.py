from contextlib import suppress
from dataclasses import dataclass, fields
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated

from typer import Option

from refmv.cli.destination import Destination
from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, MethodOptions, Output, choice_of
from refmv.cli.pagerank import Walking
from refmv.cli.session import reporting, session
from refmv.rankings.measures import MEASURES, SAMPLES, check_measure, check_options
from refmv.runtime.errors import OptionError
from refmv.runtime.progress import warn
from refmv.writers.formats import RANK_FORMATS, format_of

if TYPE_CHECKING:
    from refmv.api.ranks import Request
    from refmv.writers.tables import Table

    RankFormat = str
else:
    RankFormat = choice_of(RANK_FORMATS)

_TABLE_ROWS = 10
_COMMON_CRAWL = ["harmonic", "pagerank"]


@dataclass(frozen=True)
class Measuring:
    by: Annotated[
        list[str] | None,
        Option(
            metavar="MEASURE",
            help=f"One of {', '.join(MEASURES)}. May be repeated.",
            show_default="pagerank",
        ),
    ] = None
    node: Annotated[
        list[str] | None,
        Option("--node", metavar="NODE", help="Keep only this node's row. May be repeated."),
    ] = None
    alpha: Annotated[
        float | None,
        Option(metavar="A", help="Katz's attenuation.", show_default="half of 1/spectral radius"),
    ] = None
    samples: Annotated[
        int | None,
        Option(metavar="K", help="Sources for harmonic centrality.", show_default=str(SAMPLES)),
    ] = None

    def request(self, walking: Walking, top: int | None, form: str) -> "Request":
        from refmv.api.ranks import Request

        names, job = list(dict.fromkeys(self.by or ["pagerank"])), walking.job()
        for name in names:
            check_measure(name)
        if for_common_crawl := form == "commoncrawl":
            if others := [name for name in names if name not in _COMMON_CRAWL]:
                raise OptionError(
                    f"--format commoncrawl holds harmonic and pagerank, and has no column for "
                    f"{others[0]}; leave out --by, or choose another format"
                )
            names = _COMMON_CRAWL
        used = {option for name in names for option in MEASURES[name].options}
        samples = SAMPLES if self.samples is None else self.samples
        check_options(self.alpha, samples=samples)
        if "tol" in used:
            check_options(tol=job.settings.tol)
        given = [name for name in ("alpha", "samples") if getattr(self, name) is not None]
        if "pagerank" not in names:
            given += [f.name for f in fields(walking) if getattr(walking, f.name) != f.default]
        for name in (name for name in given if name not in used):
            warn(f"--{name} has no effect on {' or '.join(names)}; add its measure with --by")
        return Request(names, job, self.alpha, samples, self.node or [], top, for_common_crawl)


def rank(
    graph: GraphName,
    measuring: Measuring,
    walking: Walking,
    given: GraphOptions,
    how: MethodOptions,
    top: Annotated[
        int | None, Option(metavar="K", min=0, help="Print only the best K by the first measure.")
    ] = None,
    form: Annotated[
        RankFormat | None, Option("--format", help="By default the extension of -o, or tsv.")
    ] = None,
    output: Output = None,
    mpi: Annotated[bool, Option("--mpi", help="Share a store among mpiexec's ranks.")] = False,
) -> None:
    """Rank a graph's nodes by several measures. A terminal gets the top ten, and a pipe all."""
    with session(quiet=True):
        from refmv.api.ranks import run_rank
        from refmv.distributed.world import ReportedElsewhere, join_world
        from refmv.readers.formats import locate

        world, destination = join_world(mpi), Destination(output)
        as_table = destination.is_terminal and form is None and not mpi
        chosen = form or format_of(destination.extension, RANK_FORMATS)
        if as_table and top is None and not measuring.node:
            top = _TABLE_ROWS

        def write(table: "Table") -> None:
            if as_table:
                return _print(table)
            with destination.open() as file:
                resolve_name(RANK_FORMATS[chosen].write)(file, table, opening.workspace.threads)

        quiet = given.common.quiet or not world.leads
        with suppress(ReportedElsewhere), reporting(quiet), world.aborting():
            with world.in_agreement():
                request = measuring.request(walking, top, chosen)
                opening = given.opening(how.request(), world.threads(given.common.threads))
                location = locate(graph)
                if world.leads:
                    RANK_FORMATS[chosen].require_extra()
                    inputs = [*location.files, *given.label_files, *walking.files()]
                    destination.check(inputs, RANK_FORMATS[chosen].binary)
            run_rank(world, opening, location, request, write)


def _print(table: "Table") -> None:
    from refmv.cli.tables import print_table

    rows: list[list[str]] = []
    for batch in table.batches:
        for row in zip(*(column.tolist() for column in batch.values()), strict=True):
            rows.append([f"{cell:#.6g}" if isinstance(cell, float) else str(cell) for cell in row])
    headers = ["position" if name.endswith("_position") else name for name in batch]
    print_table(headers, rows, names=["node", "label"])

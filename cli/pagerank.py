from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated

from typer import Option

from refmv.cli.destination import Destination
from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, MethodOptions, Output, choice_of
from refmv.cli.session import reporting, session
from refmv.model.options import Dangling
from refmv.runtime.errors import OptionError
from refmv.writers.formats import SCORE_FORMATS, format_of

if TYPE_CHECKING:
    from refmv.api.jobs import Job
    from refmv.writers.scores import Scores
    from refmv.writers.tables import Table

    ScoreFormat = str
else:
    ScoreFormat = choice_of(SCORE_FORMATS)

_TABLE_ROWS = 10
_TOP_OF_EACH = 20


@dataclass(frozen=True)
class Walking:
    iters: Annotated[int | None, Option(metavar="N", help="Run exactly N power iterations.")] = None
    tol: Annotated[
        float | None,
        Option(metavar="T", help="A proven bound on the L1 error.", show_default="1e-6"),
    ] = None
    damping: Annotated[float, Option(metavar="D", help="The chance of following a link.")] = 0.85
    preference: Annotated[
        Path | None,
        Option(metavar="FILE", help="Where the walk restarts: node<TAB>weight, or all n weights."),
    ] = None
    source: Annotated[
        list[str] | None, Option(metavar="NODE", help="Restart at this node. May be repeated.")
    ] = None
    sources: Annotated[
        Path | None, Option(metavar="FILE", help="Restart at these nodes: an id or label a line.")
    ] = None
    dangling: Annotated[
        Dangling, Option(help="Where the mass of nodes without out-links goes.")
    ] = "preference"

    def job(self) -> "Job":
        from refmv.api.jobs import Job
        from refmv.rankings.pagerank import Settings

        if self.iters is not None and self.tol is not None:
            raise OptionError("give --iters or --tol, not both")
        if self.preference and (self.source or self.sources):
            raise OptionError(f"give --preference or --source{'s' * (not self.source)}, not both")
        tol = Settings.tol if self.tol is None else self.tol
        settings = Settings(self.iters, tol, self.damping, self.dangling)
        return Job(settings, self.preference, self.source or [], self.sources)

    def files(self) -> list[Path]:
        return [file for file in (self.preference, self.sources) if file]


def pagerank(
    graph: GraphName,
    walking: Walking,
    given: GraphOptions,
    how: MethodOptions,
    top: Annotated[
        int | None, Option(metavar="K", min=0, help="Print only the best K, ties by node.")
    ] = None,
    form: Annotated[
        ScoreFormat | None, Option("--format", help="By default the extension of -o, or tsv.")
    ] = None,
    output: Output = None,
    mpi: Annotated[bool, Option("--mpi", help="Share a store among mpiexec's ranks.")] = False,
    each: Annotated[
        bool, Option("--each", help=f"Rank from each source apart; --top is {_TOP_OF_EACH}.")
    ] = False,
) -> None:
    """Rank a graph's nodes. A terminal gets the top ten, and a pipe every score."""
    with session(quiet=True):
        from refmv.api.each import run_each
        from refmv.api.jobs import run_pagerank
        from refmv.distributed.world import ReportedElsewhere, join_world
        from refmv.readers.formats import locate
        from refmv.writers.scores import write_scores

        world = join_world(mpi)
        destination = Destination(output)
        as_table = destination.is_terminal and form is None and not mpi
        chosen = form or format_of(destination.extension, SCORE_FORMATS)

        def write(scores: "Scores") -> None:
            if as_table:
                _print_best(scores, _TABLE_ROWS if top is None else top)
            else:
                with destination.open() as file:
                    write_scores(file, scores, chosen, top, opening.workspace.threads)

        def write_each(table: "Table") -> None:
            with destination.open() as file:  # one thread, so that no rows wait for later sources
                resolve_name(SCORE_FORMATS[chosen].write)(file, table, 1)

        quiet = given.common.quiet or not world.leads
        with suppress(ReportedElsewhere), reporting(quiet), world.aborting():
            with world.in_agreement():
                job, binary = walking.job(), SCORE_FORMATS[chosen].binary
                opening = given.opening(how.request(), world.threads(given.common.threads))
                SCORE_FORMATS[chosen].require_extra()
                if each:
                    _check_each(walking, chosen, mpi)
                if SCORE_FORMATS[chosen].scores_alone and top is not None:
                    raise OptionError(f"{chosen} holds every score; --top needs tsv, csv or jsonl")
                location = locate(graph)
                if world.leads:
                    inputs = [*location.files, *given.label_files, *walking.files()]
                    destination.check(inputs, binary)
            if each:
                run_each(opening, location, job, _TOP_OF_EACH if top is None else top, write_each)
            else:
                run_pagerank(world, opening, location, job, write)


def _check_each(walking: Walking, form: str, mpi: bool) -> None:
    if not (walking.source or walking.sources):
        raise OptionError("--each ranks from each source apart; give --source or --sources")
    if SCORE_FORMATS[form].scores_alone:
        raise OptionError(f"{form} holds one ranking; --each needs tsv, csv, jsonl or parquet")
    if mpi:
        raise OptionError("--each does not run under --mpi; give each machine some of the sources")


def _print_best(scores: "Scores", count: int) -> None:
    from refmv.cli.tables import print_table

    rows: list[list[str]] = []
    for positions, values, labels in scores.batches(count):
        for index, position in enumerate(positions.tolist()):
            node = position if scores.ids is None else scores.ids[position]
            label = [] if labels is None else [labels[index]]
            rows.append([str(len(rows) + 1), str(node), f"{values[index]:#.6g}", *label])
    headers = ["rank", "node", "score", *(["label"] if scores.labels else [])]
    print_table(headers, rows, names=["node", "label"])

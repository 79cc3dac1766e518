from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import refmv
from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, MethodOptions, Mpi, Output, choice_of, in_panel
from refmv.cli.results import TERMINAL_ROWS, Results, print_rows
from refmv.cli.session import session
from refmv.distributed.world import joined
from refmv.model.options import Dangling, typed
from refmv.runtime.errors import OptionError
from refmv.runtime.progress import note
from refmv.writers.formats import SCORE_FORMATS

if TYPE_CHECKING:
    from refmv.writers.tables import Columns

    ScoreFormat = str
else:
    ScoreFormat = choice_of(SCORE_FORMATS)

_TOP_OF_EACH = 20
_PANEL = "PageRank"


@dataclass(frozen=True)
class Walking:
    iters: Annotated[
        int | None, in_panel(_PANEL, "Run exactly N power iterations.", metavar="N")
    ] = None
    tol: Annotated[
        float | None,
        in_panel(_PANEL, "A proven bound on the L1 error.", metavar="T", show_default="1e-6"),
    ] = None
    damping: Annotated[float, in_panel(_PANEL, "The chance of following a link.", metavar="D")] = (
        0.85
    )
    preference: Annotated[
        Path | None,
        in_panel(_PANEL, "Where the walk restarts: nodes and their weights.", metavar="FILE"),
    ] = None
    source: Annotated[
        list[str] | None, in_panel(_PANEL, "Restart at this node. May be repeated.", metavar="NODE")
    ] = None
    sources: Annotated[
        list[Path] | None, in_panel(_PANEL, "Restart at these nodes, one a line.", metavar="FILE")
    ] = None
    dangling: Annotated[
        Dangling, in_panel(_PANEL, "Where nodes without out-links lead.", metavar="RULE")
    ] = "preference"
    start: Annotated[
        Path | None, in_panel(_PANEL, "Begin from these earlier scores.", metavar="FILE")
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Those of `refmv.pagerank`, checked before the graph is read."""
        from refmv.rankings.pagerank import Settings

        if self.iters is not None and self.tol is not None:
            raise OptionError("give --iters or --tol, not both")
        if self.preference and (self.source or self.sources):
            raise OptionError(f"give --preference or --source{'s' * (not self.source)}, not both")
        tol = Settings.tol if self.tol is None else self.tol
        settings = vars(Settings(self.iters, tol, self.damping, self.dangling))
        source = [*typed(self.source), *(self.sources or ())]
        given = {"preference": self.preference, "source": source, "start": self.start}
        return settings | {key: value for key, value in given.items() if value}

    def files(self) -> list[Path | None]:
        return [self.preference, self.start, *(self.sources or ())]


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
    mpi: Mpi = False,
    each: Annotated[
        bool, in_panel(_PANEL, f"Rank from each source apart; --top is {_TOP_OF_EACH}.", "--each")
    ] = False,
    local: Annotated[
        float | None,
        in_panel(
            _PANEL, "With --each, push from each source down to this residual.", metavar="EPS"
        ),
    ] = None,
) -> None:
    """Rank a graph's nodes. A terminal gets the top ten, and a pipe every score."""
    with session(given.common.quiet, mpi):
        results = Results(output, form, SCORE_FORMATS, given.inputs(graph, *walking.files()))
        keywords = walking.keywords()
        _check(walking, results, top, each, mpi)
        if local is not None and (walking.tol is not None or not each):
            raise OptionError("--local needs --each, and takes the place of --tol")
        g = given.load(graph, how)
        if each:
            _write_each(
                g, results, _TOP_OF_EACH if top is None else top, keywords | {"local": local}
            )
        else:
            _write(g, refmv.pagerank(g, **keywords), results, top)


def _check(walking: Walking, results: Results, top: int | None, each: bool, mpi: bool) -> None:
    if each and not (walking.source or walking.sources):
        raise OptionError("--each ranks from each source apart; give --source or --sources")
    if each and walking.start:
        raise OptionError("--each starts from each source; leave out --start")
    if each and mpi:
        raise OptionError("--each does not run under --mpi; give each machine some of the sources")
    if results.format.scores_alone and (each or top is not None):
        flag = "--each" if each else "--top"
        raise OptionError(
            f"{results.name} holds one score a node; {flag} needs tsv, csv, jsonl or parquet"
        )


def _write(
    g: "refmv.Graph", result: "refmv.PageRankResult", results: Results, top: int | None
) -> None:
    from refmv.writers.scores import Scores, write_scores

    nodes = g._nodes
    if results.as_table:
        return _print_best(g, result, TERMINAL_ROWS if top is None else top)
    if results.format.scores_alone and nodes.ids is not None:
        note(f"{results.name} holds no ids, and its positions are not ids; tsv has the same order")
    with joined.get().reader(g._links, result.scores) as read:
        if read:
            with results.destination.open() as file:
                scores = Scores(nodes.count, nodes.ids, nodes.labels, read)
                write_scores(file, scores, results.name, top, g._workspace.threads)
                g._links.store.check_unchanged()  # ids and labels were read from it


def _print_best(g: "refmv.Graph", result: "refmv.PageRankResult", count: int) -> None:
    import numpy as np

    from refmv.rankings.results import best, ids_at, in_parts
    from refmv.writers.tables import Table

    (positions, scores), nodes = best(in_parts(result.scores), count), g._nodes
    batch: Columns = {"rank": np.arange(len(scores)) + 1, "node": ids_at(nodes.ids, positions)}
    batch |= {"score": scores} | ({"label": nodes.labels.take(positions)} if nodes.labels else {})
    print_rows(Table([batch], len(scores)))


def _write_each(g: "refmv.Graph", results: Results, top: int, keywords: dict[str, Any]) -> None:
    """A source is written as it was named, as soon as it is ranked, and once if it is repeated."""
    import numpy as np

    from refmv.model.ids import Names
    from refmv.model.index import IndexedNames
    from refmv.rankings.results import ids_at
    from refmv.writers.tables import Table

    nodes = g._nodes
    named, positions = nodes.find(keywords.pop("source"))
    firsts = np.sort(np.unique(positions, return_index=True)[1])
    given, own = Names.of(named).take(firsts), ids_at(nodes.ids, positions[firsts])
    sources = own if given.tolist() == [*map(str, own.tolist())] else given
    labels = nodes.labels and IndexedNames.of(nodes.labels, g._workspace)
    ranked = refmv.pagerank_each(g, own.tolist(), top, **keywords)

    def batches() -> Iterator["Columns"]:
        for number, related in enumerate(ranked):
            found, scores = related.positions, related[2]
            source = sources.take(np.full(len(found), number))
            batch: Columns = {"source": source, "node": ids_at(nodes.ids, found), "score": scores}
            yield batch if labels is None else batch | {"label": labels.take(found)}

    rows = len(firsts) * min(top, nodes.count)
    results.write(Table(batches(), rows, tsv_header=False), 1)  # so that no row waits for others

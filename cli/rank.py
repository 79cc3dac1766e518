from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import refmv
from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, MethodOptions, Mpi, Output, choice_of
from refmv.cli.pagerank import Walking
from refmv.cli.results import TERMINAL_ROWS, Results, print_rows
from refmv.cli.session import session
from refmv.distributed.world import joined
from refmv.model.options import typed
from refmv.rankings.measures import MEASURES, SAMPLES, check_measure, check_options
from refmv.runtime.errors import OptionError
from refmv.writers.formats import RANK_FORMATS

if TYPE_CHECKING:
    from refmv.kernels.arrays import I64
    from refmv.writers.ranks import Ranks

    RankFormat = str
else:
    RankFormat = choice_of(RANK_FORMATS)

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
        Option(metavar="A", help="Katz's attenuation. By default one that suits the graph."),
    ] = None
    samples: Annotated[
        int,
        Option(
            metavar="K",
            help="Sampled nodes that must reach a node before its harmonic centrality is final.",
        ),
    ] = SAMPLES

    def keywords(self, walking: Walking, form: str) -> dict[str, Any]:
        """Those of `refmv.rank`, checked before the graph is read."""
        names, keywords = list(dict.fromkeys(self.by or ["pagerank"])), walking.keywords()
        for name in names:
            check_measure(name)
        if form == "commoncrawl":
            if others := [name for name in names if name not in _COMMON_CRAWL]:
                raise OptionError(
                    f"--format commoncrawl holds harmonic and pagerank, and has no column for "
                    f"{others[0]}; leave out --by, or choose another format"
                )
            names = _COMMON_CRAWL
        check_options(self.alpha, samples=self.samples)
        keywords |= {"alpha": self.alpha, "samples": self.samples}
        return keywords | {"by": names, "nodes": typed(self.node) or None}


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
    mpi: Mpi = False,
) -> None:
    """Rank a graph's nodes by several measures. A terminal gets the top ten, and a pipe all."""
    with session(given.common.quiet, mpi):
        results = Results(output, form, RANK_FORMATS, given.inputs(graph, *walking.files()))
        keywords = measuring.keywords(walking, results.name)
        if results.as_table and top is None and not measuring.node:
            top = TERMINAL_ROWS
        g = given.load(graph, how)
        layout = _layout(g, results.name)

        def write(ranks: "Ranks", wanted: "I64 | None") -> None:
            ranks = replace(layout, scores=ranks.scores, counts=ranks.counts)
            table = ranks.table(wanted, top, g._workspace)
            print_rows(table) if results.as_table else results.write(table, g._workspace.threads)

        refmv.rank(g, **keywords, _stream=write)


def _layout(g: "refmv.Graph", form: str) -> "Ranks":
    """The table without its scores, so that a fault of the names shows before the work."""
    from refmv.writers.ranks import Ranks

    world, ranks = joined.get(), Ranks({}, frozenset(), g._nodes.ids, g._labels)
    with world.in_agreement():
        return ranks.for_common_crawl() if form == "commoncrawl" and world.leads else ranks

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import refmv
from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, MethodOptions, Mpi, Output, format_option, panel
from refmv.cli.pagerank import Walking
from refmv.cli.results import TERMINAL_ROWS, Results, print_rows
from refmv.model.options import typed
from refmv.rankings.measures import MEASURES, SAMPLES, check_measure, check_options
from refmv.runtime.errors import OptionError
from refmv.writers.formats import RANK_FORMATS

if TYPE_CHECKING:
    from refmv.writers.ranks import Ranks

_COMMON_CRAWL = ["harmonic", "pagerank"]
_Format: Any = format_option(RANK_FORMATS)
_BY = f"One of {', '.join(MEASURES)}. May be repeated. Default: pagerank."
_ALPHA = "Katz's attenuation. By default one that suits the graph."
_SAMPLES = "Sampled nodes that must reach a node before its harmonic centrality is final."
_option = panel(None)


def rank(
    graph: GraphName,
    walking: Walking,
    given: GraphOptions,
    how: MethodOptions,
    by: Annotated[list[str] | None, _option("MEASURE", _BY)] = None,
    top: Annotated[int | None, Option(metavar="K", min=0, help="Print only the first K.")] = None,
    node: Annotated[
        list[str] | None, _option("NODE", "Only its row. Repeatable.", "--node")
    ] = None,
    alpha: Annotated[float | None, _option("A", _ALPHA)] = None,
    samples: Annotated[int, _option("K", _SAMPLES)] = SAMPLES,
    form: _Format = None,
    output: Output = None,
    mpi: Mpi = False,
) -> None:
    """Rank a graph's nodes by several measures. A terminal gets the top ten, and a pipe all."""
    results = Results(output, form, RANK_FORMATS, given.inputs(graph, *walking.files()))
    keywords = walking.keywords()
    check_options(alpha, samples=samples)  # before the graph is read
    for_common_crawl = results.name == "commoncrawl"
    for name in by or ():
        check_measure(name)
        if for_common_crawl and name not in _COMMON_CRAWL:
            raise OptionError(
                f"--format commoncrawl holds harmonic and pagerank, and has no column for {name}; "
                "leave out --by, or choose another format"
            )
    top = TERMINAL_ROWS if results.as_table and top is None and not node else top
    g = given.load(graph, how)

    def write(ranks: "Ranks", wanted: Any) -> None:
        ranks = ranks.for_common_crawl() if for_common_crawl else ranks
        table = ranks.table(wanted, top, g._workspace)
        print_rows(table) if results.as_table else results.write(table, g._workspace.threads, g)

    by = _COMMON_CRAWL if for_common_crawl else by or ["pagerank"]
    nodes = typed(node) or None
    refmv.rank(g, by, nodes=nodes, alpha=alpha, samples=samples, **keywords, _stream=write)

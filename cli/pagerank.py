from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import refmv
from refmv.cli.graphs import GraphOptions
from refmv.cli.options import GraphName, MethodOptions, Mpi, Output, format_option, panel
from refmv.cli.results import Results
from refmv.model.options import Dangling, typed
from refmv.runtime.errors import OptionError
from refmv.writers.formats import SCORE_FORMATS

_TOP_OF_EACH = 20
_Format: Any = format_option(SCORE_FORMATS)
_walk = panel("PageRank")


@dataclass(frozen=True)
class Walking:
    iters: Annotated[int | None, _walk("N", "Run exactly N power iterations.")] = None
    tol: Annotated[float | None, _walk("T", "A proven bound on the L1 error. Default: 1e-6.")] = (
        None
    )
    damping: Annotated[float, _walk("D", "The chance of following a link.")] = 0.85
    preference: Annotated[Path | None, _walk("FILE", "Restart the walk by these weights.")] = None
    source: Annotated[list[str] | None, _walk("NODE", "Restart here. May be repeated.")] = None
    sources: Annotated[list[Path] | None, _walk("FILE", "Restart at these, one a line.")] = None
    dangling: Annotated[Dangling, _walk("RULE", "Where dead ends lead.")] = "preference"
    start: Annotated[Path | None, _walk("FILE", "Begin from these earlier scores.")] = None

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
    top: Annotated[int | None, Option(metavar="K", min=0, help="Print only the best K.")] = None,
    form: _Format = None,
    output: Output = None,
    mpi: Mpi = False,
    each: Annotated[bool, _walk(None, "The top 20 from each source apart.", "--each")] = False,
    local: Annotated[float | None, _walk("EPS", "With --each, push down to this residual.")] = None,
) -> None:
    """Rank a graph's nodes. A terminal gets the top ten, and a pipe every score."""
    results = Results(output, form, SCORE_FORMATS, given.inputs(graph, *walking.files()))
    keywords = walking.keywords()
    if each and ("source" not in keywords or walking.start):
        raise OptionError("--each starts from each source; give --source or --sources, no --start")
    if each and mpi:
        raise OptionError("--each does not run under --mpi; give each machine some of the sources")
    if local is not None and (walking.tol is not None or not each):
        raise OptionError("--local needs --each, and takes the place of --tol")
    if results.format.scores_alone and (each or top is not None):
        flag = "--each" if each else "--top"
        raise OptionError(f"{results.name} holds one score a node; {flag} needs tsv, csv or jsonl")
    from refmv.cli import scores

    g = given.load(graph, how)
    if each:
        sources, column = scores.distinct(g, keywords.pop("source"))
        top = _TOP_OF_EACH if top is None else top
        ranked = refmv.pagerank_each(g, sources, top, local=local, **keywords)
        scores.write_each(g, column, ranked, results)
    else:
        scores.write(g, refmv.pagerank(g, **keywords), results, top)

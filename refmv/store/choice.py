"""What `auto` chooses, from counts of the graph and never from a timing. See docs/methods.md."""

from dataclasses import dataclass

from refmv.kernels.arrays import U32
from refmv.model.direction import IN_LINKS, OUT_LINKS, Direction
from refmv.model.source import Source
from refmv.representations.methods import Method, MethodRequest
from refmv.runtime.progress import detail
from refmv.runtime.workspace import Workspace
from refmv.transforms.ordering import Successors, renumbered
from refmv.transforms.streams import compresses_well, remembered
from refmv.transforms.survey import Survey

FEWEST_NODES = 1 << 14  # any order serves a graph of a few tiles
FEWEST_NODES_FOR_BINS = 1 << 19  # a shorter vector stays in cache, so reading it at random is cheap
_FEWEST_ITERATIONS = 15  # to repay a search and a second sort
# A search for references, and a transposition before it, cost what they save in so many products.
_REPAID_AFTER = {IN_LINKS: 200, OUT_LINKS: 40}
_BYTES_TO_PUSH = 16  # for each node, beyond what pulling takes
_ORDERED = 0.6  # the scatter of an order worth having, against that of a shuffle
_TWINS = 0.15  # with fewer, no order would leave much to copy
_SCATTERED = 0.5


@dataclass(frozen=True)
class Plan:
    source: Source
    """With its nodes in the store's order."""
    method: Method
    places: U32 | None = None
    both: bool = False

    @property
    def direction(self) -> Direction:
        return packed_direction(self.source, self.method)


def packed_direction(source: Source, method: Method) -> Direction:
    """Rankings read in-links, but a file's own references hold only for the rows as it has them."""
    return source.direction if method.name == "file" and source.bv else IN_LINKS


def pulls(
    source: Source, request: MethodRequest, iters: int | None, workspace: Workspace | None = None
) -> bool:
    """Whether the store that `choose` plans will have the in-links as rows."""
    method = _worth_its_cost(source, request, iters, workspace)
    return request.both or packed_direction(source, method) is IN_LINKS


def _worth_its_cost(
    source: Source, request: MethodRequest, iters: int | None, workspace: Workspace | None
) -> Method:
    """A crawl's file has nearly as good references as a search would find."""
    if request != MethodRequest(order=request.order) or request.order == "bfs":
        return request.method
    brief = iters is not None and iters < _REPAID_AFTER[source.direction]
    tight = workspace and _BYTES_TO_PUSH * source.nodes > workspace.memory // 2
    fits = source.direction is IN_LINKS or not tight
    return (
        Method("file")
        if brief and fits and source.bv and compresses_well(source)
        else request.method
    )


def choose(source: Source, request: MethodRequest, iters: int | None, workspace: Workspace) -> Plan:
    """`iters` is about how many products are to come, or None for a graph that is kept."""
    method, places = _worth_its_cost(source, request, iters, workspace), None
    method.representation(source.weighted)  # refuses weights that it cannot keep
    open_choice = request.is_automatic and source.nodes >= FEWEST_NODES
    survey, scatter = None, 0.0
    if open_choice and not compresses_well(source):
        source = remembered(source, workspace.memory // 8)
        scatter = (survey := Survey.of(source)).scatter()
    may_reorder = request.order == "auto" and (iters is None or iters >= _FEWEST_ITERATIONS)
    if request.order == "bfs" or (may_reorder and survey and _is_shuffled(survey, scatter)):
        successors = Successors.of(source, workspace)
        places, listed = successors.breadth_first(), successors.in_place_of(source)
        ordered = survey.scatter(places) if survey else 0.0
        if request.order == "bfs" or ordered < _ORDERED * scatter:
            source, scatter = renumbered(listed, places, workspace.threads), ordered
        else:
            source, places = source if source.read_rows else listed, None
    if source.nodes >= FEWEST_NODES_FOR_BINS and not source.weighted and scatter > _SCATTERED:
        method = Method("bins")
    if request.is_automatic:
        order = "the input's" if places is None else "breadth-first"
        detail(f"auto chose the method {method.name}, with the nodes in {order} order")
    return Plan(source, method, places, request.both)


def _is_shuffled(survey: Survey, scatter: float) -> bool:
    return survey.twins > _TWINS and scatter > _ORDERED * survey.shuffled_scatter()

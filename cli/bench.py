import json
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

from refmv.cli.graphs import GraphOptions
from refmv.cli.options import METHODS, Both, GraphNames, Json, OrderOption, Plot
from refmv.representations.methods import MethodRequest
from refmv.runtime.errors import OptionError
from refmv.runtime.resources import format_size

if TYPE_CHECKING:
    from refmv.store.figures import Figures


def bench(
    graphs: GraphNames,
    given: GraphOptions,
    iters: Annotated[int, Option(metavar="N", min=1, help="Iterations in each timing.")] = 10,
    method: Annotated[
        list[str] | None, Option(metavar="M", help=f"One of {METHODS}. May be repeated.")
    ] = None,
    window: Annotated[list[int] | None, Option(metavar="W", help="May be repeated.")] = None,
    strips: Annotated[list[int] | None, Option(metavar="S", help="May be repeated.")] = None,
    order: OrderOption = "auto",
    both: Both = False,
    vectors: Annotated[
        int,
        Option(
            metavar="K", min=0, max=1024, help="Also time K vectors at once, and K words of bits."
        ),
    ] = 0,
    as_json: Json = False,
    plot: Plot = None,
) -> None:
    """Time a whole PageRank iteration, t', against the fastest other bare product, t."""
    from refmv.bench.comparison import compare
    from refmv.cli import plots

    swept = _sweep(method or [], window or [], strips or [])
    requests = [replace(request, order=order, both=both) for request in swept]
    inputs = [path for graph in graphs for path in given.inputs(graph)]
    if plot:
        plots.check(plot, inputs)
    found: list[Figures] = []
    for graph in graphs:
        found.append({"graph": graph, **compare(given.opened(graph), requests, iters, vectors)})
        if as_json:
            print(json.dumps(found[-1]), flush=True)
    if plot:
        (plots.plot_space_and_time if vectors else plots.plot_bench)(found, plot, inputs)
    if not as_json:
        _print_tables(found)


def _sweep(methods: list[str], windows: list[int], strips: list[int]) -> list[MethodRequest]:
    names = methods or ["auto"]
    if windows and not {"auto", "window"} & {*names}:
        raise OptionError("--window belongs to --method window; add that too")
    unset: list[int | None] = [None]
    return [
        MethodRequest(name, window, count)
        for name in names
        for window in (windows if windows and name in ("auto", "window") else unset)
        for count in (strips or unset)
    ]


def _milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:,.{3 if seconds < 0.01 else 1}f}"


def _print_products(result: "Figures") -> None:
    from refmv.cli.tables import print_table
    from refmv.store.figures import method_name

    titles = {
        "product_seconds": "x·A",
        "right_product_seconds": "A·x",
        "block_seconds": f"{result['vectors']} vectors",
    }
    peers = result["peers"]
    keys = [key for key in titles if any(key in peer for peer in peers)]
    rows = []
    for figures in [*result["methods"], *peers]:
        bits = f"{8 * figures['bytes'] / max(result['arcs'], 1):.1f}" if "bytes" in figures else ""
        rows.append([figures.get("name") or method_name(figures), bits])
        for key in keys:
            best = min(peer[key] for peer in peers if key in peer)
            speed = f"{best / figures[key]:.2f}" if key in figures else ""
            rows[-1] += [_milliseconds(figures[key]) if key in figures else "", speed]
    headers = [header for key in keys for header in (f"{titles[key]} ms", "S")]
    print_table(["bare product", "bits an arc", *headers], rows, names=["bare product"])
    if result["vectors"]:
        print(f"The Boolean product takes {_milliseconds(result['listed_reach_seconds'])} ms.")
    print()


def _print_tables(found: "list[Figures]") -> None:
    from refmv.cli.tables import print_table
    from refmv.store.figures import method_name

    for result in found:
        rows = [
            [
                method_name(figures),
                f"{figures['nonzeros']:,}",
                format_size(figures["bytes"]),
                "" if figures["convert_seconds"] is None else f"{figures['convert_seconds']:.2f}",
                _milliseconds(figures["iteration_seconds"]),
                f"{figures['moved_bytes'] / figures['iteration_seconds'] / 1e9:.1f}",
                f"{figures['speedup']:.2f}",
            ]
            for figures in result["methods"]
        ]
        for peer in result["peers"]:
            name = peer["name"] + (", 1 thread" if peer["threads"] < result["threads"] else "")
            seconds = peer["product_seconds"]
            speedup = f"{result['baseline_seconds'] / seconds:.2f}"
            rows.append([name, f"{result['arcs']:,}", "", "", _milliseconds(seconds), "", speedup])
        headers = ["contender", "terms", "size", "convert s", "ms", "GB/s", "S"]
        print_table(headers, rows, names=["contender"], title=result["graph"])
        print()
        _print_products(result)
    rows = [
        [
            result["graph"],
            *(f"{result[key]:,}" for key in ("nodes", "arcs", "nonzeros")),
            f"{result['ratio']:.2f}",
            *(_milliseconds(result[key]) for key in ("baseline_seconds", "iteration_seconds")),
            f"{result['speedup']:.2f}",
        ]
        for result in found
    ]
    print_table(["graph", "n", "m", "m'", "m/m'", "t ms", "t' ms", "S"], rows, names=["graph"])
    last = found[-1]
    print(
        "\nMedians. t' is a whole iteration of refmv, and t a peer's bare product. All agree.\n"
        f"{last['hardware']}; threads: {last['threads']}; "
        f"memory reads at {last['memory_bytes_per_second'] / 1e9:.1f} GB/s; "
        f"compiling took {sum(result['compile_seconds'] for result in found):.1f} s, not counted."
    )

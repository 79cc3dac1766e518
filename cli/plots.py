"""Figures for `stats` and `bench`. Matplotlib is imported only when one is asked for."""

from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from refmv.readers.formats import Location
from refmv.runtime.controls import visible
from refmv.runtime.errors import OptionError, RefmvError
from refmv.runtime.files import atomic_output, check_output
from refmv.store.figures import Figures, method_name

_OURS, _OTHERS = "#2166ac", "#999999"
_MARKERS = "osD^vPX*"


def check(path: Path, locations: Iterable[Location]) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise OptionError(f"--plot takes a .png, .svg or .pdf file, not {path}")
    if find_spec("matplotlib") is None:
        raise RefmvError("--plot needs Matplotlib: pip install 'refmv[plot]'")
    check_output(path, [file for location in locations for file in location.files], replace=True)


def plot_stats(found: Sequence[Figures], path: Path) -> None:
    figure = _figure(1 + 0.4 * len(found))
    ratios, sizes = figure.subplots(1, 2, sharey=True)
    names = [f"{_name(figures)} ({method_name(figures)})" for figures in found]
    _bars(ratios, names, [figures["ratio"] for figures in found], "arcs per term, m/m'")
    shares = [100 * figures["bytes"] / figures["csr_bytes"] for figures in found]
    _bars(sizes, names, shares, "size, % of CSR")
    _save(figure, path)


def plot_bench(found: Sequence[Figures], path: Path) -> None:
    heights = [1.1 + 0.25 * (len(result["methods"]) + len(result["peers"])) for result in found]
    figure = _figure(sum(heights))
    panels = figure.subplots(len(found), 3, sharey="row", squeeze=False, height_ratios=heights)
    for result, (times, ratios, conversions) in zip(found, panels, strict=True):
        methods, peers = result["methods"], result["peers"]
        names = [*map(method_name, methods), *(peer["name"] for peer in peers)]
        seconds = [m["iteration_seconds"] for m in methods] + [p["product_seconds"] for p in peers]
        _bars(ratios, names, [m["ratio"] for m in methods], "arcs per term")
        _bars(conversions, names, [m["convert_seconds"] or 0 for m in methods], "conversion, s")
        label = "ms: whole iteration (blue), bare product (grey)"
        _bars(times, names, [1000 * value for value in seconds], label, ours=len(methods))
        title = f"{_name(result)}, threads: {result['threads']}"
        times.set_title(title, loc="left", fontweight="bold", parse_math=False)
    _save(figure, path)


def plot_space_and_time(found: Sequence[Figures], path: Path) -> None:
    """Bits an arc against time, with a panel for each graph and each kind of product."""
    from matplotlib.ticker import LogLocator

    figure = _figure(3 * len(found))
    for result, panels in zip(found, figure.subplots(len(found), 3, squeeze=False), strict=True):
        titles = "one vector", f"{result['vectors']} vectors", f"{64 * result['vectors']} bits"
        keys = "product_seconds", "block_seconds", "reach_seconds"
        for axes, title, key in zip(panels, titles, keys, strict=True):
            for number, method in enumerate(result["methods"]):
                if key in method:
                    point = 8 * method["bytes"] / max(result["arcs"], 1), 1000 * method[key]
                    axes.scatter(
                        *point,
                        color=f"C{number}",
                        marker=_MARKERS[number % len(_MARKERS)],
                        label=method_name(method),
                    )
            times = [peer[key] for peer in result["peers"] if key in peer]
            best = min(times, default=result["listed_reach_seconds"])
            axes.axhline(1000 * best, color=_OTHERS, linestyle="--", label="uncompressed")
            axes.set(xlabel="bits an arc", ylabel="ms", xscale="log", yscale="log")
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter("")
            axes.set_title(f"{_name(result)}: {title}", loc="left", fontsize=10, parse_math=False)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    _save(figure, path)


def _name(figures: Figures) -> str:
    return visible(Path(figures["graph"]).name)


def _figure(height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(11, height), layout="constrained")


def _bars(
    axes: Any, names: Sequence[str], values: Sequence[float], label: str, ours: int | None = None
) -> None:
    colours = [_OURS if ours is None or row < ours else _OTHERS for row in range(len(values))]
    bars = axes.barh(range(len(values)), values, color=colours)
    texts = [f"{value:.3g}" if value < 999 else f"{value:,.0f}" for value in values]
    axes.bar_label(bars, texts, padding=3)
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set(xlabel=label, xlim=(0, 1.18 * max(values) or 1), ylim=(len(names) - 0.5, -0.5))
    axes.spines[["top", "right"]].set_visible(False)


def _save(figure: Any, path: Path) -> None:
    with atomic_output(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=110)

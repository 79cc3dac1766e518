"""Figures for `stats`, `bench` and `describe`. Matplotlib is imported only when one is drawn."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from refmv.runtime.controls import visible
from refmv.runtime.errors import OptionError, RefmvError
from refmv.runtime.files import atomic_output, check_output
from refmv.store.figures import Figures, method_name

if TYPE_CHECKING:
    from refmv.rankings.structure import Description

_OURS, _OTHERS = "#2166ac", "#999999"
_MARKERS = "osD^vPX*"
_DOTS = (
    {"marker": "o", "markersize": 2.5, "markeredgewidth": 0, "color": _OURS},
    {"marker": "x", "markersize": 4, "markeredgewidth": 0.8, "color": "#d6604d"},
)


def check(path: Path, inputs: Sequence[Path]) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise OptionError(f"--plot takes a .png, .svg or .pdf file, not {path}")
    if find_spec("matplotlib") is None:
        raise RefmvError("--plot needs Matplotlib: pip install 'refmv[plot]'")
    check_output(path, inputs, replace=True)


def plot_stats(found: Sequence[Figures], path: Path, inputs: Sequence[Path]) -> None:
    figure = _figure(1 + 0.4 * len(found))
    ratios, sizes = figure.subplots(1, 2, sharey=True)
    names = [f"{_name(figures)} ({method_name(figures)})" for figures in found]
    _bars(
        ratios,
        names,
        [figures["ratio"] for figures in found],
        "arcs per term, or per nonzero of BV",
    )
    shares = [100 * (f["bytes"] - f.get("label_bytes", 0)) / f["csr_bytes"] for f in found]
    _bars(sizes, names, shares, "size, % of CSR")
    _save(figure, path, inputs)


def plot_bench(found: Sequence[Figures], path: Path, inputs: Sequence[Path]) -> None:
    heights = [1.3 + 0.25 * (len(result["methods"]) + len(result["peers"])) for result in found]
    figure = _figure(sum(heights))
    panels = figure.subplots(len(found), 3, sharey="row", squeeze=False, height_ratios=heights)
    for result, (times, ratios, conversions) in zip(found, panels, strict=True):
        methods, peers = result["methods"], result["peers"]
        names = [f"refmv: {method_name(method)}" for method in methods]
        names += [peer["name"].replace("CSR", "Numba CSR") for peer in peers]
        seconds = [m["iteration_seconds"] for m in methods] + [p["product_seconds"] for p in peers]
        _bars(ratios, names, [m["ratio"] for m in methods], "arcs per term")
        _bars(conversions, names, [m["convert_seconds"] or 0 for m in methods], "conversion, s")
        label = "ms: refmv's whole PageRank iteration (blue),\nthe others' bare product (grey)"
        _bars(times, names, [1000 * value for value in seconds], label, ours=len(methods))
        title = f"{_name(result)}, threads: {result['threads']}"
        times.set_title(title, loc="left", fontweight="bold", parse_math=False)
    _save(figure, path, inputs)


def plot_space_and_time(found: Sequence[Figures], path: Path, inputs: Sequence[Path]) -> None:
    """Bits an arc against time, with a panel for each graph and each kind of product."""
    from matplotlib.ticker import LogLocator

    figure = _figure(3 * len(found))
    for result, panels in zip(found, figure.subplots(len(found), 2, squeeze=False), strict=True):
        titles, arcs = ("one vector", f"{result['vectors']} vectors"), max(result["arcs"], 1)
        keys = "product_seconds", "block_seconds"
        for axes, title, key in zip(panels, titles, keys, strict=True):
            for number, method in enumerate(result["methods"]):
                point = 8 * method["bytes"] / arcs, 1000 * method[key]
                style = {"color": f"C{number}", "marker": _MARKERS[number % len(_MARKERS)]}
                axes.scatter(*point, label=f"refmv: {method_name(method)}", **style)
            best = 1000 * min(peer[key] for peer in result["peers"] if key in peer)
            axes.axhline(best, color=_OTHERS, linestyle="--", label="fastest other, uncompressed")
            if size := result.get("bv_bytes"):
                axes.axvline(
                    8 * size / arcs, color="black", linestyle=":", label="size of the BV file"
                )
            axes.set(xlabel="bits an arc", ylabel="ms", xscale="log", yscale="log")
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter("")
            axes.set_title(f"{_name(result)}: {title}", loc="left", fontsize=10, parse_math=False)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    _save(figure, path, inputs)


def plot_description(found: "Description", path: Path, inputs: Sequence[Path]) -> None:
    """How often each degree and each size of a component occurs, at the width of a page."""
    figure = _figure(2.3, width=7.2)
    panels = {
        "in-degree": {"": found.indegrees},
        "out-degree": {"": found.outdegrees},
        "nodes in the component": {"strong": found.strong.sizes, "weak": found.weak.sizes},
    }
    for axes, letter, (name, series) in zip(
        figure.subplots(1, 3), "abc", panels.items(), strict=True
    ):
        for (label, (values, counts)), style in zip(series.items(), _DOTS, strict=False):
            axes.loglog(values[values > 0], counts[values > 0], ls="", label=label, **style)
        most = max(max(own.greatest, 10) for own in series.values())
        oftenest = max(own.counts.max(initial=10) for own in series.values())
        axes.set(xlim=(0.7, 1.5 * most), ylim=(0.6, 2 * oftenest))
        axes.set_xlabel(name, fontsize=9)
        axes.set_ylabel("nodes" if "" in series else "components", fontsize=9)
        axes.set_title(f"({letter})", loc="left", fontsize=9)
        axes.tick_params(labelsize=8)
        axes.tick_params(which="minor", labelbottom=False, labelleft=False)
        axes.spines[["top", "right"]].set_visible(False)
        if "" not in series:
            axes.legend(frameon=False, fontsize=8, handletextpad=0)
        elif series[""].least == 0:  # which has no place on these axes
            text = f"degree 0: {series[''].counts[:1].sum():,}"
            axes.set_title(text, loc="right", fontsize=8)
    _save(figure, path, inputs, dpi=300)


def _name(figures: Figures) -> str:
    return visible(Path(figures["graph"]).name)


def _figure(height: float, width: float = 11) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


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


def _save(figure: Any, path: Path, inputs: Sequence[Path], dpi: int = 110) -> None:
    from matplotlib import rc_context

    # Publishers refuse the Type 3 fonts that are the default.
    with atomic_output(path, inputs=inputs) as file, rc_context({"pdf.fonttype": 42}):
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=dpi)

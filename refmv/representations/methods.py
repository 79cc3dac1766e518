"""The table of methods, and a user's choice among them. The command line imports this: no NumPy."""

from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import NamedTuple

from refmv.model.options import TILE_BITS, Order, one_of
from refmv.runtime.errors import OptionError
from refmv.runtime.spelling import option

FULL_WINDOW = 2**TILE_BITS - 1
MAX_STRIPS = 2**20

REPRESENTATIONS = {
    "pages": "refmv.representations.pages.matrix:Pages",
    "weighted-pages": "refmv.representations.pages.weighted:WeightedPages",
    "bins": "refmv.representations.bins:BinMatrix",
    "merged-lists": "refmv.representations.merge:MergedLists",
    "k2-trees": "refmv.representations.k2tree:K2Trees",
}
"""The `Matrix` class for each name in a store. Only the one in use is imported."""


class Recipe(NamedTuple):
    representation: str
    encoder: str | None = None
    """For pages: the `Encoder` that chooses their terms."""
    weighted: str | None = None
    """The representation that keeps weights, if the method has one."""


def _pages(encoder: str | None) -> Recipe:
    name = encoder and f"refmv.representations.pages.encoders.{encoder}"
    return Recipe("pages", name, "weighted-pages")


METHODS = {
    "file": _pages("references:FILE"),
    "window": _pages("references:WINDOW"),
    "biclique": _pages("bicliques:BICLIQUES"),
    "plain": _pages(None),
    "bins": Recipe("bins"),
    "grammar": _pages("grammar:GRAMMAR"),
    "merge": Recipe("merged-lists"),
    "k2tree": Recipe("k2-trees"),
}
METHOD_NAMES = ("auto", *METHODS)
_named = partial(option, "method")


@dataclass(frozen=True)
class Method:
    name: str
    window: int = 0
    strips: int = 1

    def __str__(self) -> str:
        window = f" {self.window}" if self.name == "window" else ""
        return self.name + window + (f", {self.strips} strips" if self.strips > 1 else "")

    def representation(self, weighted: bool) -> str:
        recipe = METHODS[self.name]
        if weighted and recipe.weighted is None:
            raise OptionError(f"{_named(self.name)} cannot keep weights; use {_named('window')}")
        return recipe.weighted if weighted and recipe.weighted else recipe.representation


@dataclass(frozen=True)
class MethodRequest:
    """The options as the user gave them."""

    name: str = "auto"
    window: int | None = None
    strips: int | None = None
    order: str = "auto"
    both: bool = False

    def __post_init__(self) -> None:
        one_of("method", self.name, METHOD_NAMES)
        one_of("order", self.order, Order)
        window, strips = self.window, self.strips
        if window is not None and self.name not in ("auto", "window"):
            raise OptionError(
                f"{option('window')} belongs to {_named('window')}, not to {_named(self.name)}"
            )
        if window is not None and not (isinstance(window, Integral) and 0 <= window < 2**63):
            raise OptionError(
                f"{option('window')} must be a whole number of at least 0, not {window!r}"
            )
        if strips is not None and not (isinstance(strips, Integral) and 1 <= strips <= MAX_STRIPS):
            raise OptionError(
                f"{option('strips')} must be between 1 and {MAX_STRIPS:,}, not {strips!r}"
            )
        if strips not in (None, 1) and METHODS[self.method.name].representation != "pages":
            raise OptionError(
                f"{_named(self.name)} takes no {option('strips')}; use {_named('window')}"
            )

    @property
    def is_automatic(self) -> bool:
        return (self.name, self.window, self.strips) == ("auto", None, None)

    @property
    def keeps_references(self) -> bool:
        """Whether a command that only reads a graph may take it as it is stored."""
        as_stored = MethodRequest(), MethodRequest("file")
        return self.order != "bfs" and replace(self, order="auto") in as_stored

    @property
    def method(self) -> Method:
        """The method asked for. Where that is left open, the one for a crawl."""
        strips = int(self.strips or 1)
        if self.name in ("auto", "window"):
            window = FULL_WINDOW if self.window is None else int(self.window)
            return Method("window", window, strips)
        return Method(self.name, 0, strips)

    def accepts(self, method: Method, reordered: bool, both: bool) -> bool:
        """Whether a store that was made so is what was asked for."""
        return (
            self.name in ("auto", method.name)
            and self.strips in (None, method.strips)
            and (self.window is None or (method.name, method.window) == ("window", self.window))
            and self.order in ("auto", "bfs" if reordered else "keep")
            and (both or not self.both)
        )

"""The methods and their options. The command line imports this, so it stays free of NumPy."""

from dataclasses import dataclass
from numbers import Integral
from typing import Literal, TypeVar, get_args

from refmv.runtime.errors import OptionError

MethodName = Literal["auto", "file", "window", "biclique", "plain"]
Reader = Literal["auto", "java", "builtin"]
Dangling = Literal["preference", "uniform", "drop"]
ScoreFormat = Literal["tsv", "csv", "jsonl", "npy", "ranks"]
ExportFormat = Literal["refs", "csr", "arcs", "mtx"]

STORE_MAGIC = b"\x89REFMV\r\n"
TILE_BITS = 12
FULL_WINDOW = 2**TILE_BITS - 1
MAX_STRIPS = 2**20

T = TypeVar("T")


def one_of(option: str, value: T, choices: object) -> T:
    if value not in get_args(choices):
        raise OptionError(f"{option} must be one of {', '.join(get_args(choices))}, not {value!r}")
    return value


@dataclass(frozen=True)
class Method:
    name: str
    window: int = 0
    strips: int = 1

    def __str__(self) -> str:
        window = f" {self.window}" if self.name == "window" else ""
        return self.name + window + (f", {self.strips} strips" if self.strips > 1 else "")


@dataclass(frozen=True)
class MethodRequest:
    """The options as the user gave them."""

    name: str = "auto"
    window: int | None = None
    strips: int | None = None

    def __post_init__(self) -> None:
        one_of("method", self.name, MethodName)
        window, strips = self.window, self.strips
        if window is not None and self.name not in ("auto", "window"):
            raise OptionError(f"--window belongs to --method window, not to --method {self.name}")
        if window is not None and not (isinstance(window, Integral) and 0 <= window < 2**63):
            raise OptionError(f"--window must be a whole number of at least 0, not {window!r}")
        if strips is not None and not (isinstance(strips, Integral) and 1 <= strips <= MAX_STRIPS):
            raise OptionError(f"--strips must be between 1 and {MAX_STRIPS:,}, not {strips!r}")

    @property
    def keeps_references(self) -> bool:
        """Whether a command that only reads a graph may take it as it is stored."""
        return self in (MethodRequest(), MethodRequest("file"))

    def resolve(self) -> Method:
        """The rule behind `auto` is fixed: the widest window. docs/methods.md says why."""
        strips = int(self.strips or 1)
        if self.name in ("auto", "window"):
            return Method(
                "window", FULL_WINDOW if self.window is None else int(self.window), strips
            )
        return Method(self.name, 0, strips)

    def accepts(self, method: Method) -> bool:
        """Whether a store made by `method` is what was asked for."""
        return (
            self.name in ("auto", method.name)
            and self.strips in (None, method.strips)
            and (self.window is None or (method.name, method.window) == ("window", self.window))
        )

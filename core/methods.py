"""The methods and their options. The command line imports this, so it stays free of NumPy."""

from dataclasses import dataclass
from typing import Literal, TypeVar, get_args

from refmv.errors import OptionError

MethodName = Literal["auto", "file", "window", "biclique", "plain"]
Reader = Literal["auto", "java", "builtin"]
Dangling = Literal["preference", "uniform", "drop"]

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


def choose_method(name: str, window: int | None = None, strips: int | None = None) -> Method:
    """The rule behind `auto` is fixed: the widest window, which was fastest on every graph tried."""
    if one_of("method", name, MethodName) == "auto":
        name = "window"
    if window is not None and name != "window":
        raise OptionError(f"--window belongs to --method window, not to --method {name}")
    if window is not None and window < 0:
        raise OptionError(f"--window must be at least 0, not {window}")
    if strips is not None and not 1 <= strips <= MAX_STRIPS:
        raise OptionError(f"--strips must be between 1 and {MAX_STRIPS:,}, not {strips}")
    if name == "window":
        return Method(name, FULL_WINDOW if window is None else window, strips or 1)
    return Method(name, 0, strips or 1)

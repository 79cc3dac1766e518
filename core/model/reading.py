"""The options that say how to read a graph. The command line imports this, so it needs no NumPy."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from refmv.model.options import Reader, one_of


@dataclass(frozen=True)
class Reading:
    """Each field is the option of that name. None leaves a guess to the reader."""

    reader: str = "auto"
    transposed: bool | None = None
    weighted: bool = False
    nodes: int | None = None
    undirected: bool = False
    directed: bool = False
    header: bool | None = None
    columns: Sequence[str | int] | None = None
    separator: str | None = None
    adjacency: bool = False
    bipartite: bool = False

    def __post_init__(self) -> None:
        one_of("reader", self.reader, Reader)

    def given(self) -> list[str]:
        """The options that differ from their defaults."""
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return [
            f.name for f, v in values if (v is not None if f.default is None else v != f.default)
        ]

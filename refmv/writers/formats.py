"""The tables of output formats. The command line imports this, so it needs no NumPy."""

from collections.abc import Collection
from importlib.util import find_spec
from typing import NamedTuple

from refmv.runtime.errors import RefmvError
from refmv.runtime.files import check_name


class OutputFormat(NamedTuple):
    write: str
    """A function, as `module:function`, so that only the one in use is imported."""
    binary: bool = False
    scores_alone: bool = False
    """It holds every score in node order, and nothing else."""
    extra: tuple[str, str] | None = None
    """The module that it needs, and the extra that brings it."""
    extension: str = "tsv"
    """Of an export."""

    def require_extra(self) -> None:
        if self.extra and not find_spec(self.extra[0]):
            module, extra = self.extra
            raise RefmvError(f"this format needs {module}; pip install 'refmv[{extra}]'")


EXPORTS = {
    "bv": OutputFormat("refmv.writers.webgraph:write_files", binary=True),
    "arcs": OutputFormat("refmv.writers.export:write_arcs"),
    "vertices": OutputFormat("refmv.writers.export:write_vertices"),
    "mtx": OutputFormat("refmv.writers.export:write_matrix_market", extension="mtx"),
    "csr": OutputFormat("refmv.writers.export:write_csr", binary=True, extension="npz"),
    "refs": OutputFormat("refmv.writers.export:write_references", binary=True, extension="npz"),
}
"""Each function takes a `Source`, a file and a `Workspace`, except that BV has several files."""

_TABLES = {
    "tsv": OutputFormat("refmv.writers.tables:write_tsv"),
    "csv": OutputFormat("refmv.writers.tables:write_csv"),
    "jsonl": OutputFormat("refmv.writers.tables:write_jsonl"),
    "parquet": OutputFormat(
        "refmv.writers.parquet:write_parquet", binary=True, extra=("pyarrow", "parquet")
    ),
}
"""Each function takes a file, a `Table` and a number of threads."""
SCORE_FORMATS = _TABLES | {
    "npy": OutputFormat("refmv.writers.tables:write_array", binary=True, scores_alone=True),
    "ranks": OutputFormat("refmv.writers.tables:write_doubles", binary=True, scores_alone=True),
}
RANK_FORMATS = _TABLES | {"commoncrawl": OutputFormat("refmv.writers.tables:write_common_crawl")}


def format_of(extension: str, formats: Collection[str]) -> str:
    """The format that a file's name asks for. One that is not among these is refused."""
    if extension in ("json", "ndjson") and "jsonl" in formats:
        return "jsonl"
    check_name(extension, [name for name in formats if name != "commoncrawl"])
    return extension if extension in formats else "tsv"

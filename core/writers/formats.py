"""The tables of output formats. The command line imports this, so it needs no NumPy."""

from typing import NamedTuple


class OutputFormat(NamedTuple):
    write: str
    """A function, as `module:function`, so that only the one in use is imported."""
    binary: bool = False


EXPORTS = {
    "refs": OutputFormat("refmv.writers.export:write_references", binary=True),
    "csr": OutputFormat("refmv.writers.export:write_csr", binary=True),
    "arcs": OutputFormat("refmv.writers.export:write_arcs"),
    "mtx": OutputFormat("refmv.writers.export:write_matrix_market"),
}
"""Each function takes a `Source`, a file and a `Workspace`."""

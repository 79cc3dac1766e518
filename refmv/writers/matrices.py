"""A graph as a SciPy matrix."""

from typing import TYPE_CHECKING

import numpy as np

from refmv.model.direction import OUT_LINKS
from refmv.model.rows import Csr
from refmv.model.source import Source
from refmv.runtime.errors import RefmvError
from refmv.runtime.resources import require_memory
from refmv.runtime.workspace import Workspace
from refmv.transforms.streams import rows_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def scipy_matrix(source: Source, workspace: Workspace) -> "csr_array":
    try:
        from scipy.sparse import csr_array
    except ImportError as error:
        raise RefmvError("this needs SciPy: pip install 'refmv[scipy]'") from error
    arcs = source.arcs or 0
    height, width = source.shape or (source.nodes, source.nodes)
    index = np.dtype(np.int32 if arcs < 2**31 else np.int64)
    require_memory((8 + index.itemsize) * arcs, "a SciPy matrix", "use aslinearoperator instead")
    matrix = Csr.of(rows_of(source, OUT_LINKS, workspace), source.nodes, arcs, source.weighted)
    if matrix.indptr[height] != arcs or (arcs and matrix.columns.max() >= width):
        raise RefmvError(
            f"{source.name} is damaged: its arcs do not fit its size; convert it again"
        )
    values = np.ones(arcs) if matrix.weights is None else matrix.weights
    arrays = values, matrix.columns.view(np.int32), matrix.indptr[: height + 1].astype(index)
    return csr_array(arrays, shape=(height, width))

"""NumPy's .npy files of real numbers. Nothing is unpickled, and no claimed size is trusted."""

import io
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refmv.readers.files import File
from refmv.runtime.workspace import Workspace

MAGIC = b"\x93NUMPY"
_HEADER_BYTES = 2**16


def read_npy(source: File, length: int, workspace: Workspace) -> NDArray[Any]:
    """The file's vectors, of its own type: one, or one in each row."""
    with source.whole(workspace) as stream:
        data = np.asarray(np.memmap(stream, np.uint8, "r"))
    header = io.BytesIO(data[:_HEADER_BYTES].tobytes())
    try:
        with warnings.catch_warnings(action="ignore"):
            if np.lib.format.read_magic(header) == (1, 0):
                shape, fortran, dtype = np.lib.format.read_array_header_1_0(header)
            else:
                shape, fortran, dtype = np.lib.format.read_array_header_2_0(header)
    except Exception as error:  # the header is Python text, which can fail in many ways
        raise source.error("the .npy header is damaged; save the array again") from error
    if dtype.kind not in "biuf":
        raise source.error(f"it holds {dtype.name}, not real numbers; save it as float64")
    if shape not in ((length,), (length, 1)) and (len(shape) != 2 or shape[1] != length):
        message = f"its shape is {shape}, but the graph has {length:,} nodes; give one vector a row"
        raise source.error(message)
    data = data[header.tell() :]
    if not 0 <= shape[0] < 2**40 or len(data) != math.prod(shape) * dtype.itemsize:
        raise source.error(f"its size does not fit its shape {shape}; save the array again")
    array = data.view(dtype).reshape([*map(int, shape)], order="F" if fortran else "C")
    return array if shape[1:] == (length,) else array.reshape(length)

"""The answers of `multiply`."""

from collections.abc import Iterable
from typing import IO

import numpy as np

from refmv.kernels.arrays import F64
from refmv.runtime.spool import Spool
from refmv.runtime.workspace import Workspace
from refmv.writers.arrays import write_npy
from refmv.writers.columns import LINES_AT_ONCE, float_text


def write_lines(file: IO[bytes], vectors: Iterable[F64]) -> None:
    """Each answer is flushed before the next is asked for."""
    for vector in vectors:
        for start in range(0, len(vector), LINES_AT_ONCE):
            text = float_text(vector[start : start + LINES_AT_ONCE]).replace(b",", b" ")
            file.write(b" " + text if start else text)
        file.write(b"\n")
        file.flush()


def write_array(
    file: IO[bytes], vectors: Iterable[F64], length: int, two_axes: bool, workspace: Workspace
) -> None:
    """One answer a row. A single answer has one axis, unless `two_axes`."""
    spool, count = Spool(workspace, workspace.memory // 4), 0
    for vector in vectors:
        spool.write(vector)
        count += 1
    shape = (length,) if count == 1 and not two_axes else (count, length)
    write_npy(file, shape, np.float64, spool.parts(np.float64))

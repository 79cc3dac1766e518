"""Java's .properties files, forgiving of what editors add to them."""

from pathlib import Path

import javaproperties
import webencodings

from refmv.bvreader.errors import BVError

MAX_BYTES = 1 << 20


def read_properties(path: Path) -> dict[str, str]:
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise BVError(f"{path} is over 1 MiB, too large for a graph's properties. Check the name.")
    try:
        values = javaproperties.loads(webencodings.decode(data, "utf-8")[0])
    except ValueError as error:
        raise BVError(f"{path} has a \\u without four hex digits. Double its backslash.") from error
    return {key: value.strip() for key, value in values.items()}

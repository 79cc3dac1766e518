"""The one word for which way a matrix lies."""

from enum import Enum


class Direction(Enum):
    """What row v lists. Rows of in-links times x give x·A, and rows of out-links give A·x."""

    IN_LINKS = "in-links"
    OUT_LINKS = "out-links"

    @property
    def other(self) -> "Direction":
        return OUT_LINKS if self is IN_LINKS else IN_LINKS


IN_LINKS, OUT_LINKS = Direction.IN_LINKS, Direction.OUT_LINKS

"""An attribute that is made on first use."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class lazy(Generic[T]):
    """`cached_property` without the lock that Python 3.11 holds, which a fork would inherit."""

    def __init__(self, make: Callable[[Any], T]) -> None:
        self._make = make

    def __get__(self, owner: object, _: type | None = None) -> T:
        found: T = vars(owner).setdefault(self._make.__name__, self._make(owner))
        return found

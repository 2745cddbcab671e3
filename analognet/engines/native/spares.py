"""Keeping what is slow to set up for the next call, in any number of threads."""

from collections.abc import Hashable
from typing import Generic, TypeVar

Kept = TypeVar("Kept")

MOST_SPARES = 32


class Spares(Generic[Kept]):
    """A caller takes one out while it works, so the others find none and make their own.

    One that an error interrupted is never given back.
    """

    def __init__(self) -> None:
        self._kept: dict[Hashable, Kept] = {}

    def take(self, kind: Hashable) -> Kept | None:
        return self._kept.pop(kind, None)

    def give_back(self, kind: Hashable, spare: Kept) -> None:
        self._kept[kind] = spare
        if len(self._kept) > MOST_SPARES:
            for oldest in list(self._kept)[:-MOST_SPARES]:
                self._kept.pop(oldest, None)

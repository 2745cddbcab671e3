"""Where a network ended, from each of several starts."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from analognet.arrays import Floats, Integers, Labels
from analognet.engines import Costs


@dataclass(frozen=True, eq=False)
class Descents:
    """An entry per start. Each row of the input has equally many, and they come row after row."""

    position: Floats
    status: Labels
    iterations: Integers
    time: Floats
    cost: Costs = field(default_factory=lambda: Costs.of(0))
    """The work behind each end. Left out, it is none."""
    stiffness: Floats = field(default_factory=lambda: np.empty(0))
    """The factor on the penalties with which each ended. Left out, it is 1."""

    def __post_init__(self) -> None:
        if not len(self.cost):
            object.__setattr__(self, "cost", Costs.of(len(self.status)))
        if not len(self.stiffness):
            object.__setattr__(self, "stiffness", np.ones(len(self.status)))

    def take(self, starts: Integers) -> Self:
        arrays = {name: table[starts] for name, table in vars(self).items() if name != "cost"}
        return type(self)(**arrays, cost=self.cost.take(starts))

    def extended(self, more: Self, rows: int, kept: Integers | slice = slice(None)) -> Self:
        """Of these `rows`, those that are `kept`, each followed by its starts in `more`."""

        def joined(name: str, first: object, second: object) -> Any:
            tail = getattr(first, name).shape[1:]
            old = getattr(first, name).reshape(rows, -1, *tail)[kept]
            return np.hstack([old, getattr(second, name).reshape(len(old), -1, *tail)]).reshape(-1, *tail)

        cost = Costs(*(joined(name, self.cost, more.cost) for name in vars(self.cost)))
        return type(self)(
            **{name: joined(name, self, more) for name in vars(self) if name != "cost"}, cost=cost
        )

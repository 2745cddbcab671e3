"""The fixes that a board found."""

from dataclasses import dataclass, field

import numpy as np

from analognet.arrays import Floats, Integers
from analognet.radar.fixes import Fixes


@dataclass(frozen=True, eq=False, kw_only=True)
class BoardFixes(Fixes):
    """`iterations`, `time`, `rounds` and `trail` are those of the start that won."""

    rounds: Integers
    trail: Floats
    """The position after each round, shape (rows, rounds, D)."""
    starts: Integers
    transients: Integers
    host_operations: Integers
    total_time: Floats
    """These four are the work of a calibrated board and its host, over all starts. `cost` adds the runs that
    scaled the board, calibrated it and checked the fix, and the host's judging."""
    last_round: Floats = field(repr=False)
    """What the round that gave the position was set from: its centre, then its least zoom."""

    def add_work(self, rows: Integers, other: Fixes, theirs: Integers | slice = slice(None)) -> None:
        super().add_work(rows, other, theirs)
        for name in ("starts", "transients", "host_operations", "total_time"):
            np.add.at(getattr(self, name), rows, getattr(other, name)[theirs])

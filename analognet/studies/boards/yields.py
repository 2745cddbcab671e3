"""Monte Carlo over built boards."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from analognet.arrays import Floats, Labels
from analognet.display import drawn_by
from analognet.engines.cost import Cost
from analognet.radar.board.fixes import BoardFixes
from analognet.studies import statistics
from analognet.studies.statistics import Estimate

# Without `within`: this many root CRLBs, or failing that this share of the outputs' size.
WITHIN_BOUNDS, WITHIN_SHARE = 3.0, 0.01


@dataclass(frozen=True, eq=False)
class Yield:
    errors: Floats
    """A row per board: its answer less the truth, or NaN if it gave none."""
    status: Labels
    within: float
    messages: dict[str, str]
    """For each status but `ok`, the first board's reason."""
    root_crlb: float = math.nan
    form: str | None = None
    fixes: BoardFixes | None = None
    rmse_by_round: tuple[float, ...] = ()
    direct: "Yield | None" = None
    """The same ranges on boards of the direct form, solved once."""
    cost: Cost = field(default_factory=Cost, kw_only=True)
    """The mean work for one answer."""

    @property
    def rmse(self) -> Estimate:
        return statistics.rmse(self.errors)

    @property
    def share(self) -> Estimate:
        """Of all boards, those within the distance."""
        return statistics.cdf(self.errors, self.within)[0]

    @property
    def failed(self) -> int:
        return int(np.isnan(self.errors).any(axis=1).sum())

    @property
    def rounds(self) -> int:
        """The most that any board used."""
        return 0 if self.fixes is None else int(self.fixes.rounds.max())

    @property
    def statuses(self) -> dict[str, int]:
        return dict(Counter(self.status.tolist()).most_common())

    @property
    def extras(self) -> dict[str, object]:
        """The figures that only some kinds of board have."""
        return {}

    @property
    def remark(self) -> str:
        """Those figures and the cost, in words."""
        return f"Mean cost: {self.cost}."

    def quantile(self, share: float) -> float:
        return statistics.quantile(self.errors, share).value

    _repr_html_ = drawn_by("study_cells", "yield_html")

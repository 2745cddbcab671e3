"""What `locate` returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from analognet.arrays import Floats, Integers, Labels
from analognet.display import drawn_by
from analognet.engines.cost import Cost, Costs
from analognet.engines.results import Status, statuses
from analognet.radar.measurements import Measurements
from analognet.radar.scene import Scene, pair_names
from analognet.solving.options import Options


@dataclass(frozen=True, eq=False)
class Fix:
    """One position, or the reason why there is none."""

    position: Floats | None
    status: Status
    std: Floats | None
    """Along each axis, or east, north and up. Unknown when there is no sigma and no range to spare."""
    iterations: int
    time: float
    alternatives: Floats
    """Other positions that fit as well, a row each."""
    message: str
    """Unless the status is `ok`: what is wrong, and the cure."""
    cost: Cost = field(default_factory=Cost)
    """All the work behind the fix. `iterations` and `time` are only those of the start that won."""
    bias: float | None = None
    """With `range_bias = "estimate"`: how much too long every range reads, in the scene's `range_unit`."""
    bias_std: float | None = None
    left_out: tuple[str, ...] = ()
    """The ranges that `robust` found to be far off, and did not use."""

    _repr_html_ = drawn_by("notebook", "fix_html")


@dataclass(frozen=True, eq=False)
class Fixes:
    """A row per set of ranges, as arrays. Indexing gives one `Fix`."""

    position: Floats
    """NaN where there is no answer."""
    status: Labels
    std: Floats
    iterations: Integers
    """Euler steps of the start that won, over all its transients; 0 on `ode` and `spice`."""
    time: Floats
    """The same in network time constants, on any engine."""
    unit: str
    engine: str
    seed: int
    alternatives: dict[int, Floats] = field(default_factory=dict)
    """By row, for the rows that are ambiguous."""
    messages: dict[int, str] = field(default_factory=dict)
    """By row, for the rows that are not ok."""
    cost: Costs = field(default_factory=lambda: Costs.of(0), kw_only=True)
    """All the work behind each fix, tuning and losing starts included."""
    stiffness: Floats = field(default_factory=lambda: np.ones(1), kw_only=True, repr=False)
    """The factor on the penalties with which the network reached each fix."""
    bias: Floats | None = field(default=None, kw_only=True)
    bias_std: Floats | None = field(default=None, kw_only=True)
    """These two are None unless the scene estimates its bias."""
    left_out: dict[int, tuple[str, ...]] = field(default_factory=dict, kw_only=True)
    """By row, for the rows that have such ranges."""
    robust: bool = field(default=False, kw_only=True, repr=False)
    scene: Scene | None = field(default=None, kw_only=True, repr=False)
    """The scene whose coordinates and range unit these are in. Without one, they are as the networks work."""

    def __post_init__(self) -> None:
        if len(self.stiffness) != len(self.status):
            object.__setattr__(self, "stiffness", np.ones(len(self)) * self.stiffness)
        if not len(self.cost):
            object.__setattr__(self, "cost", Costs.of(len(self)))

    def __len__(self) -> int:
        return len(self.status)

    def __getitem__(self, row: int) -> Fix:
        row = range(len(self))[row]
        position, std = self.position[row], self.std[row]
        return Fix(
            position=None if np.isnan(position).any() else position,
            status=Status(self.status[row]),
            std=None if np.isnan(std).any() else std,
            iterations=int(self.iterations[row]),
            time=float(self.time[row]),
            alternatives=self.alternatives.get(row, np.empty((0, len(position)))),
            message=self.messages.get(row, ""),
            cost=self.cost[row],
            bias=_known(self.bias, row),
            bias_std=_known(self.bias_std, row),
            left_out=self.left_out.get(row, ()),
        )

    @property
    def places(self) -> Floats:
        """Each position, and after it the bias if that is estimated."""
        return self.position if self.bias is None else np.column_stack([self.position, self.bias])

    def add_work(self, rows: Integers, other: "Fixes", theirs: Integers | slice = slice(None)) -> None:
        """Charge `other`, or some of its rows, to these rows. One of these may come many times."""
        for name, column in vars(self.cost).items():
            np.add.at(column, rows, getattr(other.cost, name)[theirs])

    def __iter__(self) -> Iterator[Fix]:
        return (self[row] for row in range(len(self)))

    _repr_html_ = drawn_by("notebook", "fixes_html")


Found = TypeVar("Found", bound=Fixes)


def _known(column: Floats | None, row: int) -> float | None:
    return None if column is None or np.isnan(column[row]) else float(column[row])


def blank_fixes(measurements: Measurements, options: Options) -> Fixes:
    """Fixes with no answer yet, to be filled in by `place`."""
    rows, unit, engine = len(measurements), measurements.unit, options.engine or "euler"
    position, std = np.full((2, rows, measurements.dimension), np.nan)
    status, steps, time = statuses(rows, Status.UNDERDETERMINED), np.zeros(rows, np.int64), np.zeros(rows)
    fixes = Fixes(position, status, std, steps, time, unit, engine, options.seed, robust=options.robust)
    if measurements.unknown_bias:
        return replace(fixes, bias=np.full(rows, np.nan), bias_std=np.full(rows, np.nan))
    return fixes


def place(into: Fixes, rows: Integers | Sequence[int], part: Fixes) -> None:
    """Write `part` over those rows, which hold no message yet."""
    adjacent = len(rows) > 1 and (np.diff(rows) == 1).all()
    pick = slice(rows[0], rows[-1] + 1) if adjacent else rows
    for name, table in vars(part).items():
        if isinstance(table, np.ndarray):
            getattr(into, name)[pick] = table
        elif isinstance(table, dict):
            getattr(into, name).update({int(rows[row]): entry for row, entry in table.items()})
    into.cost.put(pick, part.cost)


def merged(measurements: Measurements, options: Options, *parts: tuple[Integers, Fixes]) -> Fixes:
    """Fixes for all the measurements, from those for some rows each. Every part's rows are in order."""
    if len(parts) == 1:
        return parts[0][1]
    fixes = blank_fixes(measurements, options)
    for rows, part in parts:
        place(fixes, rows, part)
    return fixes


def supersede(fixes: Fixes, rows: Integers, part: Fixes) -> None:
    """Write `part` over earlier answers."""
    for row in rows.tolist():
        fixes.messages.pop(row, None)
        fixes.alternatives.pop(row, None)
    place(fixes, rows, part)


def as_given(scene: Scene, fixes: Found) -> Found:
    """From the networks' terms into the scene's own coordinates, with any bias in its `range_unit`."""
    if fixes.bias is None and not scene.geodetic:
        object.__setattr__(fixes, "scene", scene)  # a copy would be a tenth of a single fix's time
        return fixes
    changes: dict[str, Any] = {"scene": scene}
    if fixes.bias is not None and fixes.bias_std is not None:
        changes |= {"bias": fixes.bias / scene.range_scale, "bias_std": fixes.bias_std / scene.range_scale}
    if scene.geodetic:
        others = {row: scene.from_local(positions) for row, positions in fixes.alternatives.items()}
        changes |= {"position": scene.from_local(fixes.position), "alternatives": others}
        changes["std"] = fixes.std[:, : scene.dimension]
    return replace(fixes, **changes)


def as_solved(measurements: Measurements, fixes: Fixes) -> Measurements:
    """One row of measurements, without the ranges that its fix left out."""
    names = pair_names(measurements.transmitters, measurements.receivers)
    return measurements.without(np.isin(names, fixes.left_out.get(0, ())))

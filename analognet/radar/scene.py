"""A scene: where the antennas are, what they measured, and in which units."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analognet.arrays import Floats
from analognet.errors import InputError, check_choice
from analognet.radar.geodesy import DIRECTIONS, GEODETIC_AXES, METRES_PER_DEGREE, LocalFrame
from analognet.radar.geometry import baselines
from analognet.radar.log_format import LogFormat, checked_names, log_format

METRES = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
RANGE_TYPES = ("sum", "excess", "one-way")
COORDINATES = ("cartesian", "geodetic")
SPEED_OF_LIGHT = 299_792_458.0
AXES = ("x", "y", "z")
MOST_ANTENNAS = 512
MOST_PAIRS = 128 * 128
# Fourth powers of lengths, and their ratios to sigma, must fit in a double.
LARGEST, SMALLEST_SIGMA = 1e30, 1e-30


@dataclass(frozen=True, init=False, eq=False)
class Scene:
    """The keys of a scene file, checked and held as arrays.

    Positions, `antenna_sigma` and `region` (two rows: min and max) are in `unit`. `ranges` and `sigma` are in
    `range_unit`, with a row per transmitter and a column per receiver; NaN marks a missing pair. A one-way
    scene has no transmitters and one range per receiver. `target` is the true position: without `ranges`,
    they are drawn from it, with `sigma` or with the paper's noise model at `snr_db`. The antennas' names
    and `table`, a dictionary with the keys of `[table]`, say how to read a log.

    `range_bias` is how much too long every range reads, in `range_unit`, or "estimate". `target_height` is
    the target's z, if that is known. With `coordinates="geodetic"`, every position is latitude and longitude
    in degrees, and perhaps a height.
    """

    transmitters: Floats
    receivers: Floats
    ranges: Floats | None
    sigma: Floats | None
    antenna_sigma: Floats | None
    unit: str
    range_type: str
    range_unit: str
    speed: float
    region: Floats | None
    target: Floats | None
    snr_db: float | None
    receiver_names: tuple[str, ...] | None
    transmitter_names: tuple[str, ...] | None
    table: LogFormat | None
    range_bias: float | str | None
    target_height: float | None
    coordinates: str | LocalFrame
    """Only a geodetic scene's `local` has a frame here."""

    def __init__(
        self,
        *,
        receivers: ArrayLike,
        transmitters: ArrayLike | None = None,
        ranges: ArrayLike | None = None,
        sigma: ArrayLike | None = None,
        antenna_sigma: ArrayLike | None = None,
        unit: str = "m",
        range_type: str = "sum",
        range_unit: str | None = None,
        speed: float = SPEED_OF_LIGHT,
        region: ArrayLike | None = None,
        target: ArrayLike | None = None,
        snr_db: float | None = None,
        receiver_names: Iterable[str | int] | None = None,
        transmitter_names: Iterable[str | int] | None = None,
        table: LogFormat | Mapping[str, Any] | None = None,
        range_bias: float | str | None = None,
        target_height: float | None = None,
        coordinates: str | LocalFrame = "cartesian",
    ) -> None:
        range_unit = unit if range_unit is None else range_unit
        check_choice("unit", unit, METRES)
        check_choice("range_type", range_type, RANGE_TYPES)
        check_choice("range_unit", range_unit, [*METRES, *SECONDS])
        if not isinstance(coordinates, LocalFrame):
            check_choice("coordinates", coordinates, COORDINATES)
        self._set(unit=unit, range_type=range_type, range_unit=range_unit, coordinates=coordinates)
        self._set(range_bias=None if range_bias is None else _bias(range_bias))
        self._set(speed=_number("speed", speed, 1e-9, 1e12, "m/s"))
        self._set(snr_db=None if snr_db is None else _number("snr_db", snr_db, -200, 200, "decibels"))
        self._set(receivers=_antennas("receivers", receivers))
        self._set(transmitters=self._transmitters(transmitters))
        self._check_size()
        self._check_degrees("receivers", self.receivers)
        self._check_degrees("transmitters", self.transmitters)
        self._set(target_height=None if target_height is None else self._height(target_height), region=None)
        self._set(ranges=None if ranges is None else check_ranges(self._per_pair("ranges", ranges)))
        self._set(sigma=None if sigma is None else self._sigma(sigma))
        self._set(antenna_sigma=None if antenna_sigma is None else self._antenna_sigma(antenna_sigma))
        self._set(region=None if region is None else self._region(region))
        self._set(target=None if target is None else self.point("target", target))
        self._check_noise()
        self._set(
            receiver_names=checked_names("receiver_names", receiver_names, len(self.receivers)),
            transmitter_names=checked_names("transmitter_names", transmitter_names, len(self.transmitters)),
            table=None if table is None else log_format(table, math.prod(self.shape)),
        )

    @property
    def dimension(self) -> int:
        return int(self.receivers.shape[1])

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of a position's coordinates."""
        return (GEODETIC_AXES if self.geodetic else AXES)[: self.dimension]

    @property
    def directions(self) -> tuple[str, ...]:
        """The names of those along which `std` is given."""
        return (DIRECTIONS if self.geodetic else AXES)[: self.dimension]

    @property
    def geodetic(self) -> bool:
        return self.coordinates == "geodetic"

    def unit_of(self, output: str) -> str:
        """Of one of `axes`, or of the `bias`."""
        return "deg" if output in GEODETIC_AXES[:2] else self.range_unit if output == "bias" else self.unit

    def finer_decimals(self, axis: str) -> int:
        """How many more decimals a coordinate needs than a length, to be as fine."""
        return round(math.log10(METRES_PER_DEGREE / METRES[self.unit])) if axis in GEODETIC_AXES[:2] else 0

    @property
    def known_height(self) -> float | None:
        """`target_height`, or that of a region with no thickness."""
        if self.target_height is not None or self.region is None or self.dimension == 2:
            return self.target_height
        low, high = self.region[:, 2].tolist()
        return low if low == high else None

    @cached_property
    def local(self) -> "Scene":
        """The scene in Cartesian coordinates. A geodetic one without heights lies on the ellipsoid."""
        if not self.geodetic:
            return self
        height, region = self.known_height if self.dimension == 3 else 0.0, self.region
        if region is not None and height is not None:
            region = np.column_stack([region[:, :2], [height, height]])
        frame = LocalFrame.about(self.antennas, METRES[self.unit], region)
        return self.replace(
            coordinates=frame,
            transmitters=frame.local(self.transmitters),
            receivers=frame.local(self.receivers),
            region=frame.region_box(),
            target=None if self.target is None else frame.local(self.target),
            target_height=height,
        )

    @property
    def frame(self) -> LocalFrame | None:
        """Where a geodetic scene's `local` lies on the earth."""
        coordinates = self.local.coordinates
        return coordinates if isinstance(coordinates, LocalFrame) else None

    def separation(self, points: Floats, others: Floats) -> Floats:
        """Straight distances between positions as this scene gives them. Any may lack a known height."""
        one, other = (self.to_local(self.with_height(side)) for side in (points, others))
        return np.asarray(np.linalg.norm(one - other, axis=-1))

    def at_known_height(self, positions: Floats) -> Floats:
        """Local positions, moved up or down to the known height if there is one."""
        height = self.local.known_height
        if height is None:
            return positions
        if self.frame:
            return self.frame.at_height(positions, height)
        return np.concatenate([positions[..., :2], np.full_like(positions[..., 2:], height)], axis=-1)

    def to_local(self, points: Floats) -> Floats:
        """Positions as this scene gives them, in the coordinates of `local`."""
        return self.frame.local(points) if self.geodetic and self.frame else points

    def from_local(self, positions: Floats) -> Floats:
        if not (self.geodetic and self.frame):
            return positions
        points, height = self.frame.geodetic(positions), self.local.target_height
        if height is not None:
            points[..., 2] = height + 0 * points[..., 2]
        return points[..., : self.dimension]

    @property
    def antennas(self) -> Floats:
        """Transmitters, then receivers: shape (K, D)."""
        return np.concatenate([self.transmitters, self.receivers])

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one set of ranges."""
        return (len(self.transmitters), len(self.receivers))[self.range_type == "one-way" :]

    @property
    def pair_names(self) -> list[str]:
        """`tx1_rx1`, `tx1_rx2`, ... in the order of the flattened ranges; one-way: `rx1`, `rx2`, ..."""
        return pair_names(len(self.transmitters), len(self.receivers))

    @property
    def range_scale(self) -> float:
        """The length, in `unit`, of one `range_unit`."""
        if self.range_unit in SECONDS:
            return SECONDS[self.range_unit] * self.speed / METRES[self.unit]
        return METRES[self.range_unit] / METRES[self.unit]

    @property
    def range_offsets(self) -> Floats:
        """What turns a measured length into the whole path: any baseline it lacks, less a given bias."""
        lengths = baselines(self.local.antennas, len(self.transmitters))
        bias = self.range_bias * self.range_scale if isinstance(self.range_bias, float) else 0.0
        return (lengths if self.range_type == "excess" else np.zeros_like(lengths)) - bias

    def replace(self, **changes: Any) -> "Scene":
        """A copy with some fields changed, checked again."""
        return replace(self, **changes)

    def point(self, field: str, value: ArrayLike) -> Floats:
        """`value`, checked as one position in this scene. A height that is known may be left out."""
        point = self.with_height(as_numbers(field, value))
        if point.shape != (self.dimension,):
            axes = ", ".join(self.axes)
            raise InputError(
                f"{field} has {point.size} coordinates, but the scene is {self.dimension}-D (give {axes})"
            )
        return self._check_degrees(field, check_finite(field, point))

    def points(self, field: str, value: ArrayLike, rows: int) -> Floats:
        """`value`, checked as one position for all of so many fixes, or as one for each."""
        points = self.with_height(as_numbers(field, value))
        if points.ndim < 2:
            return self.point(field, points)[None].repeat(rows, axis=0)
        if points.shape != (rows, self.dimension):
            raise InputError(
                f"{field} has shape {points.shape} (give one position, or one for each of {rows} fixes)"
            )
        return self._check_degrees(field, check_finite(field, points))

    def with_height(self, points: Floats) -> Floats:
        """Points that leave out a known height, with it."""
        if self.known_height is None or points.shape[-1:] != (2,):
            return points
        return np.concatenate([points, np.full((*points.shape[:-1], 1), self.known_height)], axis=-1)

    def _check_degrees(self, field: str, points: Floats) -> Floats:
        for axis, limit in enumerate((90, 360) if self.geodetic else ()):
            if len(beyond := points[..., axis][np.abs(points[..., axis]) > limit]):
                raise InputError(
                    f"{field} holds a {GEODETIC_AXES[axis]} of {beyond[0]:g} "
                    "(give latitude from -90 to 90 degrees, and then longitude from -180 to 180)"
                )
        return points

    def _height(self, value: float) -> float:
        if self.dimension == 2:
            raise InputError("target_height needs the antennas' heights (give each a third coordinate)")
        return _number("target_height", value, -LARGEST, LARGEST, f"a height in {self.unit}")

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                value = value.copy()
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def _transmitters(self, value: ArrayLike | None) -> Floats:
        absent = value is None or as_numbers("transmitters", value).size == 0
        if self.range_type == "one-way":
            if not absent:
                raise InputError("a one-way scene has transmitters (list every anchor under receivers)")
            return np.empty((0, self.dimension))
        if value is None or absent:
            raise InputError('transmitters is missing (list them, or set range_type = "one-way")')
        transmitters = _antennas("transmitters", value)
        if transmitters.shape[1] != self.dimension:
            raise InputError(
                f"transmitters have {transmitters.shape[1]} coordinates, but receivers have "
                f"{self.dimension} (give every antenna the same number)"
            )
        return transmitters

    def _check_size(self) -> None:
        antennas, pairs = len(self.antennas), math.prod(self.shape)
        if antennas > MOST_ANTENNAS or pairs > MOST_PAIRS:
            raise InputError(
                f"transmitters and receivers make {antennas} antennas and {pairs} pairs "
                f"(use at most {MOST_ANTENNAS} antennas and {MOST_PAIRS} pairs)"
            )

    def _per_pair(self, field: str, value: ArrayLike) -> Floats:
        table = as_numbers(field, value)
        receivers = len(self.receivers)
        # With one transmitter or one receiver, a flat list can mean only one thing.
        flat = table.ndim in (1, 2) and table.size in table.shape
        if flat and table.size == math.prod(self.shape) == max(self.shape):
            return table.reshape(self.shape)
        if len(self.shape) == 1:
            raise InputError(
                f"{field} has {table.size} numbers, but there are {receivers} receivers "
                "(give a flat list with one per receiver)"
            )
        if table.ndim != 2:
            raise InputError(f"{field} is not a table (give a row per transmitter, a column per receiver)")
        if len(table) != self.shape[0]:
            raise InputError(
                f"{field} has {len(table)} rows, but there are {self.shape[0]} transmitters "
                "(give one row per transmitter)"
            )
        if table.shape[1] != receivers:
            raise InputError(
                f"{field} has {table.shape[1]} columns, but there are {receivers} receivers "
                "(give one column per receiver)"
            )
        return table

    def _sigma(self, value: ArrayLike) -> Floats:
        sigma = as_numbers("sigma", value)
        sigma = np.full(self.shape, sigma) if sigma.ndim == 0 else self._per_pair("sigma", sigma)
        unused = np.isnan(sigma) & (False if self.ranges is None else np.isnan(self.ranges))
        check_sigma("sigma", sigma[~unused])
        return sigma

    def _antenna_sigma(self, value: ArrayLike) -> Floats:
        sigma, antennas = as_numbers("antenna_sigma", value), len(self.antennas)
        if sigma.shape not in ((), (antennas,)):
            raise InputError(
                f"antenna_sigma has {sigma.size} numbers, but there are {antennas} antennas "
                "(give one number, or a flat list with one per antenna, transmitters first)"
            )
        return check_sigma("antenna_sigma", np.full(antennas, sigma))

    def _region(self, value: ArrayLike) -> Floats:
        corners = as_numbers("region", value)
        if corners.ndim != 2 or len(corners) != 2:
            raise InputError("region is not two corners (give min and max)")
        low, high = self.point("region.min", corners[0]), self.point("region.max", corners[1])
        swapped = low > high
        if self.geodetic and low[1] - high[1] >= 180:  # it crosses the date line
            swapped[1] = False
        if swapped.any():
            raise InputError(f"region.min exceeds region.max in {self.axes[swapped.argmax()]} (swap them)")
        height = self.target_height if self.coordinates in COORDINATES else None
        if height is not None and not low[2] <= height <= high[2]:
            raise InputError(
                f"target_height is {height:g}, but the region runs from {low[2]:g} to {high[2]:g} "
                "(change one of them, or leave the heights out of the region)"
            )
        return np.array([low, high])

    def _check_noise(self) -> None:
        if self.snr_db is None:
            return
        if self.target is None or self.ranges is not None:
            raise InputError("snr_db draws ranges around a target (give a target, and no ranges)")
        if self.sigma is not None:
            raise InputError("sigma and snr_db both set the noise (keep one of them)")


def antenna_names(transmitters: int, receivers: int) -> list[str]:
    return [f"tx{m + 1}" for m in range(transmitters)] + [f"rx{n + 1}" for n in range(receivers)]


def pair_names(transmitters: int, receivers: int) -> list[str]:
    prefixes = [f"tx{m + 1}_" for m in range(transmitters)] or [""]
    return [f"{prefix}rx{n + 1}" for prefix in prefixes for n in range(receivers)]


def as_numbers(field: str, value: ArrayLike) -> Floats:
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{field} has rows of different lengths, or holds something that is not a number "
            "(give numbers, equally many in each row)"
        ) from None


def check_finite(field: str, numbers: Floats) -> Floats:
    good = np.abs(numbers) <= LARGEST
    if np.count_nonzero(good) < good.size:
        raise InputError(f"{field} holds {numbers[~good][0]} (give finite coordinates, below {LARGEST:g})")
    return numbers


def check_ranges(ranges: Floats) -> Floats:
    if np.count_nonzero(ranges > LARGEST) or np.count_nonzero(ranges < -LARGEST):
        raise InputError("ranges holds an infinite or huge number (write nan for a missing pair)")
    return ranges


def check_sigma(field: str, sigma: Floats) -> Floats:
    good = (sigma >= SMALLEST_SIGMA) & (sigma <= LARGEST)
    if np.count_nonzero(good) < good.size:
        raise InputError(f"{field} holds {sigma[~good][0]:g} (give a positive, finite standard deviation)")
    return sigma


def _antennas(field: str, value: ArrayLike) -> Floats:
    positions = as_numbers(field, value)
    if positions.ndim != 2 or not len(positions) or positions.shape[1] not in (2, 3):
        raise InputError(f"{field} is not a list of positions (give [[x, y], ...] or [[x, y, z], ...])")
    return check_finite(field, positions)


def _bias(value: float | str) -> float | str:
    if isinstance(value, str | bool):
        if value != "estimate":
            raise InputError(f'range_bias is {value!r} (give "estimate", or a number without quotes)')
        return value
    return _number("range_bias", value, -LARGEST, LARGEST, 'one number for all ranges, or "estimate"')


def _number(field: str, value: float, low: float, high: float, unit: str) -> float:
    number = as_numbers(field, value)
    if number.ndim or not low <= number <= high:
        raise InputError(f"{field} is {value} (give {unit}, from {low:g} to {high:g})")
    return float(number)

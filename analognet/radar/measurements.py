"""Many sets of ranges in the one form that the networks and estimators read."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analognet.arrays import Flags, Floats, Integers
from analognet.errors import InputError
from analognet.radar.geodesy import LocalFrame
from analognet.radar.geometry import pair_sums, true_ranges
from analognet.radar.scene import METRES, Scene, as_numbers, check_ranges, check_sigma


@dataclass(frozen=True, eq=False)
class Measurements:
    """One row per fix. Ranges are whole path lengths, and every length is in `unit`.

    `antennas` and `sigma` have either a row per fix or one row that all share. A *place* is what a network
    answers with: a position, and after it the bias if that is estimated.
    """

    antennas: Floats  # (rows or 1, K, D), transmitters first
    transmitters: int  # 0 for one-way ranges
    ranges: Floats  # (rows, P); NaN where a pair is missing
    sigma: Floats | None = None  # (rows or 1, P)
    antenna_sigma: Floats | None = None  # (K,)
    region: Floats | None = None  # (2, D)
    unit: str = "m"
    height: float | None = None  # the target's, if it is known
    unknown_bias: bool = False
    frame: LocalFrame | None = None  # of a geodetic scene, whose height and region follow the earth

    def __len__(self) -> int:
        return len(self.ranges)

    @property
    def dimension(self) -> int:
        return int(self.antennas.shape[2])

    @property
    def free_axes(self) -> int:
        """The coordinates that are solved for. They come first."""
        return self.dimension - (self.height is not None)

    @property
    def on_a_curve(self) -> bool:
        """Whether the target's height is known, and follows the earth."""
        return self.height is not None and self.frame is not None

    @property
    def unknowns(self) -> int:
        return self.free_axes + self.unknown_bias

    @property
    def receivers(self) -> int:
        return int(self.antennas.shape[1]) - self.transmitters

    @property
    def kilometre(self) -> float:
        """One kilometre, in `unit`."""
        return 1000 / METRES[self.unit]

    def without(self, left_out: Flags) -> "Measurements":
        return replace(self, ranges=np.where(left_out, np.nan, self.ranges))

    def at(self, places: Floats) -> tuple["Measurements", Floats]:
        """The ranges less each place's bias, and its position."""
        if places.shape[1] == self.dimension:
            return self, places
        return replace(self, ranges=self.ranges - places[:, -1:]), places[:, :-1]

    def errors(self, places: Floats) -> Floats:
        """Measured less predicted; NaN for a missing pair."""
        unbiased, position = self.at(places)
        return unbiased.ranges - true_ranges(self.antennas, self.transmitters, position)

    def placed(self, points: Floats) -> Floats:
        """Whole places, at the known height. A point may lack that height, and a bias, which is then 0."""
        if self.height is None and not self.unknown_bias:
            return points
        places = np.zeros((*points.shape[:-1], self.dimension + self.unknown_bias))
        places[..., : points.shape[-1]] = points
        if self.height is not None and self.frame is not None:
            places[..., :3] = self.frame.at_height(places[..., :3], self.height)
        elif self.height is not None:
            places[..., 2] = self.height
        return places

    def from_above(self) -> "Measurements":
        """With a known height, about the same scene in 2-D. It is exact for one-way ranges on flat ground."""
        if self.height is None:
            return self
        drops = pair_sums(np.abs(self.antennas[..., 2] - self.height), self.transmitters)
        ranges = np.sqrt(np.maximum(self.ranges**2 - drops**2, 0.0))
        region = None if self.region is None else self.region[:, :2]
        return replace(
            self, antennas=self.antennas[..., :2], ranges=ranges, region=region, height=None, frame=None
        )

    def beyond_region(self, positions: Floats) -> Floats:
        """How far outside the region each position lies, along each free axis."""
        assert self.region is not None
        held = self.frame.into_region(positions) if self.frame else positions.clip(*self.region)
        return np.asarray(np.abs(positions - held)[..., : self.free_axes])

    def repeated(self, count: int) -> "Measurements":
        """Each row that many times in turn, as for each of its starts."""
        return self if count == 1 else self.take(np.arange(len(self)).repeat(count))

    def take(self, rows: Integers | slice) -> "Measurements":
        """Some of the rows, in any order and with repeats."""
        fields: dict[str, Any] = vars(self) | {"ranges": self.ranges[rows]}
        for name in ("antennas", "sigma"):
            if fields[name] is not None and len(fields[name]) > 1:
                fields[name] = fields[name][rows]
        return Measurements(**fields)


def measurements_of(
    scene: Scene, ranges: ArrayLike | None = None, sigma: ArrayLike | None = None
) -> Measurements:
    """A scene's own ranges, or other sets of ranges that its antennas took, in its range type and unit."""
    scene, ranges = scene.local, scene.ranges if ranges is None else ranges
    if ranges is None:
        raise InputError("the scene has no ranges (add ranges or [simulate], or give locate a table)")
    site = _site_of(scene)
    lengths = check_ranges(_rows("ranges", site.shape, as_numbers("ranges", ranges)))
    if site.offsets is not None:
        lengths = lengths * site.scale + site.offsets
    sigmas = site.sigma
    if sigma is not None or sigmas is None:
        sigma = scene.sigma if sigma is None else sigma
        sigmas = None if sigma is None else _sigma_rows(site.shape, sigma, lengths) * site.scale
    return Measurements(ranges=lengths, sigma=sigmas, **site.fields)


class _Site(NamedTuple):
    """What all measurements of one scene share."""

    shape: tuple[int, ...]
    scale: float
    offsets: Floats | None
    """None if the ranges are whole lengths as they come, since a copy of many rows is slow."""
    sigma: Floats | None
    """The scene's own, if it has one for every pair."""
    fields: dict[str, Any]
    """The other fields of `Measurements`."""


@lru_cache(maxsize=16)
def _site_of(scene: Scene) -> _Site:
    """A scene never changes, so a stream of single fixes works this out once."""
    antennas, scale, offsets, sigma = scene.antennas[None], scene.range_scale, scene.range_offsets, None
    antennas.flags.writeable = False
    if scene.sigma is not None and not np.isnan(scene.sigma).any():
        sigma = scene.sigma.reshape(1, -1) * scale
        sigma.flags.writeable = False
    fields = {
        "antennas": antennas,
        "transmitters": len(scene.transmitters),
        "antenna_sigma": scene.antenna_sigma,
        "region": scene.region,
        "unit": scene.unit,
        "height": scene.known_height,
        "unknown_bias": scene.range_bias == "estimate",
        "frame": scene.frame,
    }
    return _Site(scene.shape, scale, offsets if scale != 1 or offsets.any() else None, sigma, fields)


def _rows(field: str, shape: tuple[int, ...], table: Floats) -> Floats:
    pairs = math.prod(shape)
    if shape not in (table.shape, table.shape[1:]) and table.shape[1:] != (pairs,):
        raise InputError(f"{field} has shape {table.shape} (give {shape}, or one such table for each fix)")
    return table.reshape(-1, pairs)


def _sigma_rows(shape: tuple[int, ...], value: ArrayLike, ranges: Floats) -> Floats:
    sigma = as_numbers("sigma", value)
    sigma = _rows("sigma", shape, np.full(shape, sigma) if sigma.ndim == 0 else sigma)
    if len(sigma) not in (1, len(ranges)):
        raise InputError(f"sigma has {len(sigma)} rows for {len(ranges)} fixes (give one, or one per fix)")
    if not np.count_nonzero(np.isnan(sigma)):
        return check_sigma("sigma", sigma)
    unused = np.isnan(ranges) if len(sigma) > 1 else np.isnan(ranges).all(axis=0, keepdims=True)
    check_sigma("sigma", sigma[~(unused & np.isnan(sigma))])
    return np.where(np.isnan(sigma), 1.0, sigma)

"""Where the network starts when the user names no start.

The host works these out. The survey is a closed-form trilateration, exact for one-way ranges without noise.
It sets how far out the starts lie, and two of them are its answer, one on each side of the array.
"""

from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import product

import numpy as np

from analognet.arrays import Flags, Floats, Integers
from analognet.engines.native.vectorize import Traced, Vectorized, eigensystem, is_less, maximum, where_less
from analognet.radar.geometry import antenna_sums, distances, pair_sums
from analognet.radar.measurements import Measurements
from analognet.radar.networks.energies import Layout, layout_with, sizes_of
from analognet.radar.networks.residuals import TINY, residuals_at, scatter

# Two places in no special relation to any array, in array sizes from its centre.
_GENERIC = np.array([[0.731, -0.417, 0.589], [-0.313, 0.877, -0.463]])
_SINGULAR = 1e-13


@dataclass(frozen=True, eq=False)
class Survey:
    """The antennas that have a range, a row per fix."""

    centre: Floats
    axes: Floats
    """Principal axes as columns, the thinnest first. For a level array, that one is the vertical."""
    size: Floats
    """The antennas' RMS distance from their centre."""
    radius: Floats
    """About how far the target is from the centre."""
    bearing: Floats
    """Roughly where the target is along each axis, from how the ranges grow across the array."""

    @property
    def reach(self) -> Floats:
        """How far from the centre the starts lie."""
        return np.maximum(self.radius, 0.5 * self.size)

    def take(self, rows: Integers) -> "Survey":
        return Survey(*(table[rows] for table in vars(self).values()))

    def mirrored(self, position: Floats) -> Floats:
        """The image of each position in the array's plane (in 2-D, its line)."""
        normal = self.axes[:, :, 0]
        return np.asarray(
            position - 2 * ((position - self.centre) * normal).sum(axis=1, keepdims=True) * normal
        )


def determined(measurements: Measurements) -> Flags:
    """Whether each row's pairs pin a position down to isolated points. Too few do not, nor a line in 3-D."""
    antennas, ranges = measurements.antennas[..., : measurements.free_axes], measurements.ranges
    sizes = _flat_sizes(measurements, measurements.unknown_bias)
    if len(antennas) == 1 and not np.count_nonzero(np.isnan(ranges)):
        return _determined_by_every_pair(sizes, antennas.tobytes()).repeat(len(ranges))
    return _compiled(_volume_one, sizes)(antennas=antennas, ranges=ranges)["volume"] > _SINGULAR


@lru_cache(maxsize=16)
def _determined_by_every_pair(sizes: Layout, coordinates: bytes) -> Flags:
    antennas, ranges = np.frombuffer(coordinates).reshape(1, sizes.antennas, -1), np.ones((1, sizes.pairs))
    return _compiled(_volume_one, sizes)(antennas=antennas, ranges=ranges)["volume"] > _SINGULAR


def survey(measurements: Measurements) -> Survey:
    """Of the free axes alone."""
    measurements = measurements.from_above()
    program = _compiled(_survey_one, sizes_of(measurements))
    found = program(antennas=measurements.antennas, ranges=measurements.ranges)
    order = np.argsort(found["spreads"], axis=1)
    axes = np.take_along_axis(found["axes"], order[:, None, :], axis=2)
    bearing = np.take_along_axis(found["bearing"], order, axis=1)
    return Survey(found["centre"], axes, found["size"], found["radius"], bearing)


def default_starts(array: Survey, region: Floats | None) -> Floats:
    """Shape (rows, starts, D). They lie on both sides of the array, as far out as the ranges suggest."""
    dimension = array.centre.shape[1]
    radius = array.reach[:, None]
    # Along the array's thinnest axis, the ranges tell how far the target is but not on which side.
    along = array.bearing[:, 1:]
    along = along * np.minimum(1.0, 1.2 * radius / (np.linalg.norm(along, axis=1, keepdims=True) + TINY))
    height = np.sqrt(np.maximum(array.radius**2 - (along**2).sum(axis=1), (0.1 * radius[:, 0]) ** 2))
    sides = np.stack([np.column_stack([sign * height, along]) for sign in (1, -1)], axis=1)
    around = _about(array, radius[:, :, None] * _corners(dimension))
    starts = np.concatenate([around, _about(array, sides)], axis=1)
    if region is not None:
        centre = np.broadcast_to(region.mean(axis=0)[:dimension], starts[:, :1].shape)
        starts = np.concatenate([starts, centre], axis=1)
    return np.asarray(starts)


def probe_starts(measurements: Measurements, array: Survey) -> Floats:
    """Those of `first_starts` that `probe_columns` names. They owe nothing to the survey's bearing."""
    radius = array.reach[:, None, None]
    corners = _corners(measurements.free_axes)[probe_columns(measurements)]
    return start_places(measurements, _about(array, radius * corners))


def probe_columns(measurements: Measurements) -> list[int]:
    """The first and the last corner, which lie opposite each other."""
    return [0, 2**measurements.free_axes - 1]


@lru_cache(maxsize=2)
def _corners(dimension: int) -> Floats:
    """The directions to the corners of a cube."""
    return np.asarray(np.array(list(product((1, -1), repeat=dimension))) / np.sqrt(dimension))


def _about(array: Survey, offsets: Floats) -> Floats:
    """Points from their offsets along the array's axes, shape (rows, points, D)."""
    return np.asarray(array.centre[:, None] + offsets @ array.axes.swapaxes(1, 2))


def first_starts(measurements: Measurements, array: Survey) -> Floats:
    """`default_starts` as places. A bias may have misled the survey, so then more lie close to the array."""
    starts = default_starts(array, measurements.region)
    if measurements.unknown_bias:
        near = default_starts(replace(array, radius=0.7 * array.size), None)[:, :-2]
        starts = np.concatenate([starts, near, array.centre[:, None]], axis=1)
    return start_places(measurements, starts)


def start_places(measurements: Measurements, points: Floats) -> Floats:
    """Shape (rows, starts, axes). The bias starts at the median residual, as an h does at its distance."""
    places = measurements.placed(points)
    if measurements.unknown_bias:
        errors = measurements.repeated(places.shape[1]).errors(places.reshape(-1, places.shape[2]))
        places[..., -1] += np.nanmedian(errors, axis=1).reshape(places.shape[:2])
    return places


def second_starts(measurements: Measurements, array: Survey, best: Floats) -> Floats:
    """Where a twin of the best fit can hide, shape (rows, starts, D).

    That is in the mirror, just past the nearest antenna, and just past the one that most ranges share.
    """
    best = best[:, : measurements.free_axes]
    offsets = measurements.antennas[..., : measurements.free_axes] - best[:, None]
    used = antenna_sums(~np.isnan(measurements.ranges) * 1.0, measurements.transmitters)
    lengths = np.einsum("rkd,rkd->rk", offsets, offsets)
    picks = [np.where(used > 0, lengths, np.inf).argmin(axis=1)]
    if measurements.transmitters:
        picks.append(np.where(used == used.max(axis=1, keepdims=True), lengths, -1.0).argmax(axis=1))
    behind = [best + 1.25 * offsets[np.arange(len(best)), pick] for pick in picks]
    if measurements.unknown_bias:
        # The curves of two range differences can cross a second time, far out behind the nearest antenna.
        nearest = offsets[np.arange(len(best)), picks[0]]
        away = nearest[:, None] - offsets
        away = (away * ((used > 0) / (np.linalg.norm(away, axis=2) + TINY))[..., None]).sum(axis=1)
        away *= array.size[:, None] / (np.linalg.norm(away, axis=1, keepdims=True) + TINY)
        behind += [best + nearest + sizes * away for sizes in (1.0, 6.0)]
        behind.append(_twin(best, offsets, used > 0, measurements))
    return start_places(measurements, np.stack([array.mirrored(best), *behind], axis=1))


def _twin(best: Floats, offsets: Floats, used: Flags, measurements: Measurements) -> Floats:
    """The other place whose distances differ from the best's by one number, or the best if there is none.

    Squared, the distances are linear in the step and that number, but for a term that all share. So the
    twin lies along the direction that holds them least. It is exact where no range is to spare.
    """
    is_tx = np.arange(used.shape[1]) < measurements.transmitters
    # The legs to the side with fewer antennas pass for part of the bias.
    more_tx = (used & is_tx).sum(axis=1, keepdims=True) > (used & ~is_tx).sum(axis=1, keepdims=True)
    used = used & (is_tx == more_tx)
    position = measurements.placed(best)[:, : measurements.dimension]
    lengths = distances(measurements.antennas, position)[..., None]
    terms = np.nan_to_num(np.concatenate([offsets, lengths], axis=2), posinf=0.0, neginf=0.0)
    mean = (terms * used[..., None]).sum(axis=1) / used.sum(axis=1, keepdims=True)
    spread = (terms - mean[:, None]) * used[..., None]
    way = np.linalg.eigh(spread.swapaxes(1, 2) @ spread)[1][:, :, 0]
    square = (way[:, :-1] ** 2).sum(axis=1) - way[:, -1] ** 2
    step = way * (2 * (way * mean).sum(axis=1) * square / (square**2 + 1e-12))[:, None]
    real = ((terms[..., -1] + step[:, -1:] >= 0) | ~used).all(axis=1, keepdims=True)
    return np.where(real, best + step[:, :-1], best)


def determining_operations(measurements: Measurements) -> int:
    return _compiled(_volume_one, _flat_sizes(measurements, measurements.unknown_bias)).operations


def survey_operations(measurements: Measurements) -> int:
    sizes, unknowns = _flat_sizes(measurements), measurements.unknowns
    twin = 2 * sizes.antennas * unknowns * (unknowns + 4) + 20 * unknowns**3
    return _compiled(_survey_one, sizes).operations + twin * measurements.unknown_bias


def _flat_sizes(measurements: Measurements, bias: bool = False) -> Layout:
    """Of the scene as seen from above, if its height is known."""
    return layout_with(
        "rnfnn", measurements.free_axes, measurements.transmitters, measurements.receivers, bias=bias
    )


@lru_cache(maxsize=64)
def _compiled(function: Traced, layout: Layout) -> Vectorized:
    shapes = {"antennas": (layout.antennas, layout.dimension), "ranges": (layout.pairs,)}
    return Vectorized(partial(function, layout), **shapes)


def _centred(layout: Layout, antennas: Traced, present: Traced) -> tuple[Traced, Traced, Traced, Traced]:
    """Each antenna's share, their centre, their offsets from it, and their size."""
    used = is_less(0.0, antenna_sums(present, layout.transmitters))
    shares = used * (1.0 / (used.sum() + TINY))
    centre = shares @ antennas
    offsets = antennas - centre
    return shares, centre, offsets, np.sqrt(shares @ (offsets * offsets).sum(axis=1))


def _volume_one(layout: Layout, antennas: Traced, ranges: Traced) -> dict[str, Traced]:
    present = is_less(ranges, np.inf)
    _, _, offsets, size = _centred(layout, antennas, present)
    volume = 0.0
    for place in _GENERIC[:, : layout.dimension]:
        here = residuals_at(place.astype(object) * size, offsets, ranges, layout.transmitters)
        units = here.offsets * (1.0 / here.distances)[:, None]
        slopes = pair_sums(units.T, layout.transmitters).T
        if layout.bias:  # which takes up what all slopes share
            slopes = slopes - present @ slopes * (1.0 / (present.sum() + TINY))
        values, _ = eigensystem(scatter(slopes, present))
        volume = volume + (values * (1.0 / (values.sum() + (1e-6 if layout.bias else TINY)))).prod()
    return {"volume": volume}


def _survey_one(layout: Layout, antennas: Traced, ranges: Traced) -> dict[str, Traced]:
    transmitters, legs = layout.transmitters, 2 if layout.transmitters else 1
    present = is_less(ranges, np.inf)
    shares, centre, offsets, size = _centred(layout, antennas, present)
    spreads, axes = eigensystem(scatter(offsets, shares))

    # Treat each pair as one antenna at its midpoint m: then (range / legs)^2 - |m|^2 = |u|^2 - 2 m . u.
    share = present * (1.0 / (present.sum() + TINY))
    middles = pair_sums(offsets.T, transmitters).T * (1.0 / legs)
    inner = (middles * middles).sum(axis=1)
    half_baselines = pair_sums((offsets * offsets).sum(axis=1), transmitters) * (1.0 / legs) - inner
    squares = where_less(ranges, np.inf, ranges * (1.0 / legs), 0.0) ** 2
    excess = squares - inner - half_baselines * (1 - 1 / layout.dimension)
    mean_middle = share @ middles
    middles = middles - mean_middle
    widths, turn = eigensystem(scatter(middles, share))
    slopes = ((share * (excess - share @ excess)) @ middles) @ turn
    guess = turn @ (slopes * -0.5 / (widths + (size * size * 1e-9 + TINY)))
    radius = np.sqrt(maximum(share @ excess + mean_middle @ guess * 2.0, 0.0))
    longest = np.sqrt(share @ squares) + size * 2.0
    return {
        "centre": centre,
        "axes": axes,
        "spreads": spreads,
        "size": size,
        "radius": where_less(radius, longest, radius, longest),
        "bearing": guess @ axes,
    }

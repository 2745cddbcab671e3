"""The standard deviation of a fix along each axis."""

import math
from functools import lru_cache

import numpy as np

from analognet.arrays import Floats, Integers
from analognet.engines.native.vectorize import Traced, Vectorized, eigensystem, maximum
from analognet.radar.checks.fit import Fit, fit_at, fit_operations
from analognet.radar.crlb import range_slopes, upright
from analognet.radar.geometry import antenna_sums, directions, distances, pair_sums
from analognet.radar.measurements import Measurements
from analognet.radar.networks.energies import Layout
from analognet.radar.networks.residuals import TINY
from analognet.radar.search.host_work import spread_operations

# The ranges' curvature shows once the widest std's square is this share of the narrowest times the distance.
CURVED = 0.1
# A normal error stays within so many standard deviations 95 % of the time.
_NORMAL_WIDTH = 1.959963984540054


def deviations(fit: Fit, variance_factor: Floats) -> Floats:
    """To first order, where the true variances are that multiple of those given."""
    arguments = {"information": fit.information, "bending": fit.bending, "factor": variance_factor}
    return _inverter(fit.information.shape[1])(**arguments)["std"]


def deviation_operations(dimension: int) -> int:
    return _inverter(dimension).operations


def standard_deviations(
    measurements: Measurements, layout: Layout, fit: Fit, places: Floats, variance_factor: Floats
) -> tuple[Floats, Integers]:
    """Of each number of a place, and the host's arithmetic. NaN without sigma and with no range to spare."""
    operations = np.full(len(places), deviation_operations(layout.free_axes))
    measurements, position = measurements.at(places)
    if measurements.frame is not None:
        measurements, position = upright(measurements, position)
        fit = fit_at(measurements, layout, position)
        operations += fit_operations(measurements, layout)
    std = deviations(fit, variance_factor)
    if measurements.sigma is not None and not layout.weighted:
        std = _unweighted(measurements, measurements.sigma, position, std)
        operations += spread_operations(layout)
    widest, narrowest = np.maximum.reduce(list(std.T)), np.minimum.reduce(list(std.T))
    curved = np.flatnonzero((widest * widest > CURVED * narrowest * fit.nearest) & (widest < 1e60))
    if len(curved):
        drift = _drift(measurements.take(curved), fit.take(curved), position[curved], variance_factor[curved])
        # The square of a normal error has a mean square of three times its mean's square.
        std[curved] = np.sqrt(std[curved] ** 2 + 3 * drift**2)
        operations[curved] += spread_operations(layout)
    if layout.known_height:
        std = np.column_stack([std, np.zeros(len(std))])
    if layout.bias:
        std = np.column_stack([std, np.sqrt(fit.bias_variance * variance_factor)])
    if measurements.sigma is None:
        std *= student_factor(fit.pairs - layout.unknowns)[:, None]
    return std, operations


def student_factor(spare: Floats) -> Floats:
    """A sigma guessed from few ranges is often too small. This keeps 95 % of errors within 1.96 std."""
    counts = spare.astype(np.int64).tolist()
    widths = {count: _student_width(count) / _NORMAL_WIDTH for count in set(counts)}
    return np.array([widths[count] for count in counts])


@lru_cache(maxsize=1024)
def _student_width(freedom: int) -> float:
    """The t that |T| stays below 95 % of the time. Loading SciPy for it would double a command's time.

    With t = sqrt(freedom) tan(angle), the angle's density is cos^(freedom - 1). Newton's steps solve that.
    """
    if freedom < 1:
        return math.nan
    wanted, angle = 0.95 * _cosine_integral(freedom - 1, math.pi / 2), 0.0
    for _ in range(10):
        angle += (wanted - _cosine_integral(freedom - 1, angle)) / math.cos(angle) ** (freedom - 1)
    return math.sqrt(freedom) * math.tan(angle)


def _cosine_integral(power: int, angle: float) -> float:
    """Of cos^power, from 0 to the angle."""
    cosine, sine = math.cos(angle), math.sin(angle)
    total = sine if power % 2 else angle
    for n in range(2 + power % 2, power + 1, 2):
        total = (cosine ** (n - 1) * sine + (n - 1) * total) / n
    return total


def traced_deviations(information: Traced, bending: Traced, factor: Traced) -> Traced:
    values, vectors = eigensystem(information)
    floor = maximum(bending * np.sqrt(factor) * 0.5, values.sum() * 1e-16 + TINY)
    return np.sqrt((vectors * vectors) @ (factor / maximum(values, floor)))


@lru_cache(maxsize=2)
def _inverter(dimension: int) -> Vectorized:
    shapes = {"information": (dimension, dimension), "bending": (), "factor": ()}
    return Vectorized(lambda **fit: {"std": traced_deviations(**fit)}, **shapes)


def _unweighted(measurements: Measurements, sigma: Floats, position: Floats, even: Floats) -> Floats:
    """A fit that ignores sigma spreads in its own way. `even` is its spread if all sigmas were alike."""
    present = ~np.isnan(measurements.ranges)
    slopes = range_slopes(measurements, position)
    gains = np.linalg.pinv(slopes * present[..., None]).astype(float)[:, : measurements.free_axes]
    mean = (sigma**2 * present).sum(axis=1) / present.sum(axis=1)
    actual, alike = ((gains * sigma[:, None]) ** 2).sum(axis=2), (gains**2).sum(axis=2) * mean[:, None]
    shared = TINY
    if measurements.antenna_sigma is not None:
        shifts = antenna_sums(gains, measurements.transmitters) * measurements.antenna_sigma
        shared = (shifts**2).sum(axis=2) + TINY
    return np.asarray(even * np.sqrt((actual + shared) / (alike + shared)))


def _drift(measurements: Measurements, fit: Fit, position: Floats, factor: Floats) -> Floats:
    """How far a typical error along a weak direction drags the other axes, because ranges are curved."""
    antennas, transmitters = measurements.antennas, measurements.transmitters
    floor = np.maximum(0.5 * fit.bending * np.sqrt(factor), 1e-16 * np.trace(fit.information, 0, 1, 2) + TINY)
    covariance = _inverse(fit.information, floor) * factor[:, None, None]
    free = measurements.free_axes
    units, reach = directions(antennas, position)[..., :free], distances(antennas, position)
    across = np.trace(covariance, 0, 1, 2)[:, None] - ((units @ covariance) * units).sum(axis=2)
    lengthening = pair_sums(np.sqrt(reach**2 + across.clip(0)) - reach, transmitters)
    sigma = 1.0 if measurements.sigma is None else measurements.sigma
    slopes = range_slopes(measurements, position)
    weighted = (slopes * (~np.isnan(measurements.ranges) / sigma**2)[..., None]).swapaxes(1, 2)
    return np.asarray((_inverse(weighted @ slopes, floor) @ weighted @ lengthening[..., None])[:, :free, 0])


def _inverse(information: Floats, floor: Floats) -> Floats:
    values, vectors = np.linalg.eigh(information)
    return np.asarray(vectors / np.maximum(values, floor[:, None])[:, None] @ vectors.swapaxes(1, 2))

"""How well a position fits its ranges, and how closely they pin it down."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from analognet.arrays import Floats, Integers
from analognet.engines.native.vectorize import (
    Traced,
    Vectorized,
    absolute,
    is_less,
    largest,
    maximum,
    minimum,
    smallest,
)
from analognet.radar import crlb
from analognet.radar.geometry import antenna_sums, directions, distances, pair_sums, true_ranges
from analognet.radar.measurements import Measurements
from analognet.radar.networks.energies import Layout, sizes_of
from analognet.radar.networks.residuals import (
    HUBER_SIGMAS,
    TINY,
    clipped,
    residuals_at,
    row_arguments,
    row_shapes,
    scatter,
)
from analognet.radar.search.host_work import antenna_error_operations, spread_operations

# A residual of more standard deviations than this is no longer noise.
OUTLYING_SIGMAS = 4.0


@dataclass(frozen=True, eq=False)
class Fit:
    """A row per position. Where sigma is not given, it counts as 1."""

    cost: Floats
    """Chi-square, or twice Huber's loss."""
    information: Floats
    """Fisher's information on the position's free axes, a matrix a row."""
    bending: Floats
    """Information from the ranges' curvature, which is all there is in the plane of a level array."""
    worst: Floats
    """The largest residual, in standard deviations."""
    outliers: Floats
    nearest: Floats
    """The distance to the nearest antenna."""
    pairs: Floats
    bias_variance: Floats
    """0 unless the bias is estimated."""

    def take(self, rows: Integers | slice) -> "Fit":
        return Fit(**{name: table[rows] for name, table in vars(self).items()})


def fit_at(measurements: Measurements, layout: Layout, places: Floats) -> Fit:
    """One place for each row of `measurements`."""
    measurements, position = as_weighted(measurements, layout).at(places)
    program = _fitter(sizes_of(measurements), layout.robust)
    fit = Fit(
        **program(**row_arguments(measurements), position=position), bias_variance=np.zeros(len(places))
    )
    if measurements.antenna_sigma is not None and measurements.sigma is not None:
        fit = _with_antenna_errors(fit, measurements, layout, position)
    if layout.bias:
        return _with_unknown_bias(fit, measurements, layout, position)
    return replace(fit, information=fit.information[:, :2, :2]) if layout.known_height else fit


def scores_at(measurements: Measurements, layout: Layout, places: Floats) -> Floats:
    """Each residual in standard deviations, those of its antennas included; 0 for a missing pair."""
    sigma = as_weighted(measurements, layout).sigma
    variance = 1.0 if sigma is None else sigma**2
    if measurements.antenna_sigma is not None:
        variance = variance + pair_sums(measurements.antenna_sigma**2, layout.transmitters)
    return np.where(np.isnan(measurements.ranges), 0.0, measurements.errors(places) / np.sqrt(variance))


def fit_operations(measurements: Measurements, layout: Layout) -> int:
    """The host's arithmetic for one position's fit."""
    moving = measurements.antenna_sigma is not None and measurements.sigma is not None
    shifting = moving * antenna_error_operations(layout)
    extra = shifting + 2 * layout.bias * spread_operations(layout)
    return _fitter(sizes_of(measurements), layout.robust).operations + extra


def as_weighted(measurements: Measurements, layout: Layout) -> Measurements:
    """A network that ignores sigma is judged as if all sigmas were alike."""
    if layout.weighted or (sigma := measurements.sigma) is None:
        return measurements
    present = ~np.isnan(measurements.ranges)
    mean = (sigma**2 * present).sum(axis=1, keepdims=True) / present.sum(axis=1, keepdims=True).clip(1)
    return replace(measurements, sigma=np.broadcast_to(np.sqrt(mean), present.shape))


@lru_cache(maxsize=64)
def _fitter(layout: Layout, robust: bool) -> Vectorized:
    layout = replace(layout, robust=robust)
    return Vectorized(partial(fit_one, layout), **row_shapes(layout), position=(layout.dimension,))


def fit_one(
    layout: Layout, antennas: Traced, ranges: Traced, sigma: Traced, position: Traced
) -> dict[str, Traced]:
    """The fields of one row's `Fit`, traced."""
    here = residuals_at(position, antennas, ranges, layout.transmitters)
    per_sigma = here.present / sigma
    scores, precisions = here.errors * per_sigma, per_sigma * per_sigma
    sizes = absolute(scores)
    cost = scores @ scores
    if layout.robust:
        limited = clipped(scores, HUBER_SIGMAS)
        cost = limited @ (scores * 2.0 - limited)
        precisions = precisions * minimum(HUBER_SIGMAS / (sizes + TINY), 1.0)
    units = here.offsets * (1.0 / here.distances)[:, None]
    # What all ranges' curvatures share only moves the position along the line of sight.
    floor = here.distances.sum() * (0.1 / layout.antennas)
    curvatures = pair_sums(0.5 / maximum(here.distances, floor), layout.transmitters)
    curvatures = curvatures - precisions @ curvatures / (precisions.sum() + TINY)
    return {
        "cost": cost,
        "information": scatter(pair_sums(units.T, layout.transmitters).T, precisions),
        "bending": np.sqrt((precisions * curvatures) @ curvatures),
        "worst": largest(sizes),
        "outliers": is_less(OUTLYING_SIGMAS, sizes).sum(),
        "nearest": smallest(here.distances),
        "pairs": here.present.sum(),
    }


def _with_unknown_bias(fit: Fit, measurements: Measurements, layout: Layout, position: Floats) -> Fit:
    weights = crlb.precisions(measurements)
    if layout.robust:
        weights *= HUBER_SIGMAS / np.maximum(np.abs(scores_at(measurements, layout, position)), HUBER_SIGMAS)
    if measurements.sigma is None:
        measurements = replace(measurements, antenna_sigma=None)
    joint = crlb.information(measurements, position, weights)
    # The ridge only keeps a direction that no range holds from making the matrix singular.
    ridge = (1e-14 * np.trace(joint, 0, 1, 2) + TINY)[:, None, None] * np.eye(layout.unknowns)
    variance = np.linalg.inv(joint + ridge)[:, -1, -1]
    information = crlb.without_bias(joint)
    bending = np.minimum(fit.bending, _weakest_bending(measurements, position, weights, information))
    return replace(fit, information=information, bending=bending, bias_variance=np.abs(variance))


def _weakest_bending(
    measurements: Measurements, position: Floats, weights: Floats, information: Floats
) -> Floats:
    """With a bias, the weakest direction may be the line of sight, along which a range is not curved."""
    weakest = np.linalg.eigh(np.nan_to_num(information))[1][:, :, :1]
    along = (directions(measurements.antennas, position)[..., : measurements.free_axes] @ weakest)[..., 0]
    reach = distances(measurements.antennas, position)
    reach = np.maximum(reach, 0.1 * reach.mean(axis=1, keepdims=True))
    curvatures = pair_sums(0.5 * (1 - along**2) / reach, measurements.transmitters)
    shared = (weights * curvatures).sum(axis=1, keepdims=True) / (weights.sum(axis=1, keepdims=True) + TINY)
    return np.asarray(np.sqrt((weights * (curvatures - shared) ** 2).sum(axis=1)))


def _with_antenna_errors(fit: Fit, measurements: Measurements, layout: Layout, position: Floats) -> Fit:
    """The fit after each antenna has moved along its line of sight, as far as its own sigma makes likely."""
    assert measurements.sigma is not None and measurements.antenna_sigma is not None
    transmitters, count = layout.transmitters, layout.antennas
    errors = measurements.ranges - true_ranges(measurements.antennas, transmitters, position)
    errors, prior = np.nan_to_num(errors), measurements.antenna_sigma**-2.0
    weights = full = crlb.precisions(measurements)
    for _ in range(12 if layout.robust else 1):
        coupling = crlb.distance_information(weights, transmitters)
        units = directions(measurements.antennas, position)
        sides = np.concatenate(
            [antenna_sums(weights * errors, transmitters)[..., None], coupling @ units], axis=2
        )
        solved = np.linalg.solve(coupling * (1 + 1e-14 * np.eye(count)) + np.diag(prior), sides)
        shifts = solved[..., 0]
        sizes = np.abs(errors - pair_sums(shifts, transmitters)) * np.sqrt(full)
        limited = np.minimum(sizes, HUBER_SIGMAS) if layout.robust else sizes
        weights = full * np.where(sizes > limited, limited / np.maximum(sizes, TINY), 1.0)
    return replace(
        fit,
        cost=(limited * (2 * sizes - limited)).sum(axis=1) + shifts**2 @ prior,
        information=(units * prior[:, None]).swapaxes(1, 2) @ solved[..., 1:],
        bending=fit.bending * np.minimum(1.0, (prior.sum() / full.sum(axis=1).clip(TINY)) ** 0.5),
        worst=sizes.max(axis=1),
        outliers=(sizes > OUTLYING_SIGMAS).sum(axis=1).astype(float),
    )

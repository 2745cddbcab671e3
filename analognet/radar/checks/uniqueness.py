"""Proving that the ranges allow no second minimum that could rival a given one.

Let m be the place found, d_k its distance from antenna k, and u_k the direction from there. Suppose that
m + x fits well enough to be a rival. Its weighted ranges then differ from m's by at most `slack`.

1. So each distance changes by s_k t + e_k, where s_k is 1 for a transmitter and -1 for a receiver, no range
   sees t, and the e_k are small: sum g_k e_k^2 <= slack^2. One-way ranges have no t.
2. Squared distances are linear in x, t and q = (|x|^2 - t^2) / 2:

       u_k . x - s_k t + q / d_k = e_k (1 + theta_k |x| / d_k),    with |theta_k| <= 1

   If the u_k hold x with a least singular value `hold` whatever t and q are, then
   |x| <= slack / (hold - slack / nearest). A level array fails here, as it must: it has a mirror image.
3. Within that radius the ranges are nearly linear in x. Two places that both fit so well, and where the
   gradient is 0, need slope - 4 bend radius <= sqrt(2 slack bend). Here `slope` is the Jacobian's least
   singular value, and bend |x|^2 bounds the ranges' second-order term.
"""

from functools import lru_cache, partial

import numpy as np

from analognet.arrays import Flags, Floats
from analognet.engines.native.vectorize import Traced, Vectorized, choose, is_less, largest, maximum
from analognet.radar.checks.fit import as_weighted
from analognet.radar.checks.verdict import RIVAL_COST, doubt, traced_variance_factor
from analognet.radar.geometry import antenna_sums, pair_sums
from analognet.radar.measurements import Measurements
from analognet.radar.networks.energies import Layout, sizes_of
from analognet.radar.networks.residuals import TINY, residuals_at, row_arguments, row_shapes, scatter

# A determinant under this share of the trace's power may be all rounding.
_ROUNDING = 1e-12


def is_provable(measurements: Measurements, layout: Layout) -> bool:
    """The proof is for plain least squares, in a position alone, with antennas to spare for t and q."""
    on_a_curve = layout.known_height and measurements.frame is not None
    enough = layout.antennas > layout.free_axes + bool(layout.transmitters)
    return enough and not (layout.robust or layout.extended or layout.bias or on_a_curve)


def unrivalled(measurements: Measurements, layout: Layout, places: Floats) -> Flags:
    """For one place in each row: whether every fit that comes near its cost belongs to one minimum."""
    measurements = as_weighted(measurements, layout)
    margin = np.array([RIVAL_COST])
    if measurements.sigma is None:
        margin = margin * doubt(measurements, (~np.isnan(measurements.ranges)).sum(axis=1) * 1.0)
    program = _prover(sizes_of(measurements), layout.free_axes, measurements.sigma is not None)
    proven = program(**row_arguments(measurements), position=places, margin=margin)["proven"] > 0
    if measurements.region is not None:  # which prefers any fit inside to the best outside
        proven &= ~measurements.beyond_region(places).any(axis=1)
    return proven


def proving_operations(measurements: Measurements, layout: Layout) -> int:
    return _prover(sizes_of(measurements), layout.free_axes, measurements.sigma is not None).operations


@lru_cache(maxsize=64)
def _prover(sizes: Layout, free: int, has_sigma: bool) -> Vectorized:
    prove = partial(_prove, sizes.transmitters, free, has_sigma)
    return Vectorized(prove, **row_shapes(sizes), position=(sizes.dimension,), margin=())


def _prove(
    transmitters: int,
    free: int,
    has_sigma: bool,
    antennas: Traced,
    ranges: Traced,
    sigma: Traced,
    position: Traced,
    margin: Traced,
) -> dict[str, Traced]:
    here = residuals_at(position, antennas, ranges, transmitters)
    weights = here.present / (sigma * sigma)
    cost = (weights * here.errors) @ here.errors
    if not has_sigma:
        margin = margin * traced_variance_factor(cost, ranges, here.present, free)
    slack = np.sqrt(cost) + np.sqrt(cost + margin)

    per_distance = 1.0 / here.distances
    units, per_nearest = here.offsets[:, :free] * per_distance[:, None], largest(per_distance)
    loads = _sure_loads(weights, transmitters)
    signs = np.where(np.arange(len(antennas)) < transmitters, 1.0, -1.0).astype(object)
    unseen = [signs, per_distance] if transmitters else [per_distance]
    hold = _least_singular_value(_without(units, unseen, loads), loads)
    room = hold - slack * per_nearest
    radius = slack / room

    # Within half the nearest antenna's distance, a distance's second-order term is at most |x|^2 / d_k.
    bends = pair_sums(per_distance, transmitters)
    bend = np.sqrt((weights * bends) @ bends)
    slope = _least_singular_value(pair_sums(units.T, transmitters).T, weights)
    small = is_less(0.0, room) * is_less(radius * per_nearest, 0.5)
    return {"proven": small * is_less(bend * radius * 4.0 + np.sqrt(slack * bend * 2.0), slope)}


def _sure_loads(weights: Traced, transmitters: int) -> Traced:
    """The g_k. For sums they come from weights of the form a_m b_n that are nowhere above the true ones."""
    if not transmitters:
        return weights
    b = antenna_sums(weights, transmitters)[transmitters:]
    heard = is_less(0.0, b)
    ratios = weights.reshape(transmitters, -1) * (1.0 / (b + TINY))
    a = np.array([-largest(-choose(heard, row, 1.0)) for row in ratios])
    return np.concatenate([a * b.sum(), b * a.sum()])


def _without(vectors: Traced, columns: list[Traced], weights: Traced) -> Traced:
    """What is left of each column of `vectors` after a weighted fit by those columns."""
    table = np.column_stack([*columns, vectors])
    for _ in columns:
        first, table = table[:, 0], table[:, 1:]
        weighted = first * weights
        table = table - np.outer(first, weighted @ table * (1.0 / (weighted @ first + TINY)))
    return table


def _least_singular_value(vectors: Traced, weights: Traced) -> Traced:
    """A lower bound, within a factor of the root of the dimension: 1 over the root of the inverse's trace."""
    matrix = scatter(vectors, weights)
    trace = matrix.trace() + TINY
    m = matrix * (1.0 / trace)
    if len(m) == 2:
        determinant, minors = m[0, 0] * m[1, 1] - m[0, 1] * m[0, 1], 1.0
    else:
        cofactors = np.array([np.cross(m[1], m[2]), np.cross(m[2], m[0]), np.cross(m[0], m[1])])
        determinant, minors = m[0] @ cofactors[0], cofactors.trace()
    return np.sqrt(maximum(determinant - _ROUNDING, 0.0) / maximum(minors, _ROUNDING) * trace)

"""Proving that the ranges allow no second minimum that could rival a given one.

Let m be the place found, d_k its distance from antenna k, and u_k the direction from there. Suppose that
m + x fits well enough to be a rival. Its weighted ranges then differ from m's by at most `slack`, which
counts only that part of m's residuals which a change of the distances could take up.

1. So each distance changes by t_k + e_k. No range sees the t_k: they are t for a transmitter and -t for a
   receiver, or any one number for each side if a bias is estimated. The e_k are small: sum g_k e_k^2 is at
   most slack^2, for loads g_k that follow from the weights and any error of the antennas.
2. The squared distances are linear in x, t_k and q_k = (|x|^2 - t_k^2) / 2:

       u_k . x - t_k + q_k / d_k = e_k (1 + theta_k |x| / d_k),    with |theta_k| <= 1

   If the u_k hold x with a least singular value `hold`, whatever the t_k and q_k are, then
   |x| <= slack / (hold - slack / nearest). A level array fails here, as it must: it has a mirror image.
3. Within that radius the ranges are nearly linear: they change by at least slope |x| - bend |x|^2. Here
   `slope` is the Jacobian's least singular value, and `bend` bounds the second-order term. That gives a
   much smaller radius.
4. Two places within it that fit so well, and where the gradient is 0, need
   slope - 2 bend radius <= sqrt(2 bend misfit), where `misfit` bounds their weighted residuals.
"""

from functools import lru_cache, partial

import numpy as np

from analognet.arrays import Flags, Floats
from analognet.engines.native.vectorize import (
    Traced,
    Vectorized,
    choose,
    is_less,
    largest,
    maximum,
    minimum,
    smallest,
)
from analognet.radar.checks.fit import as_weighted, fit_at, fit_operations
from analognet.radar.checks.verdict import RIVAL_COST, doubt, variance_factor
from analognet.radar.geometry import antenna_sums, pair_sums
from analognet.radar.measurements import Measurements
from analognet.radar.networks.energies import Layout
from analognet.radar.networks.residuals import TINY, residuals_at, scatter, tuning_arguments, tuning_shapes

# A determinant under this share of the trace's power may be all rounding.
_ROUNDING = 1e-12


def is_provable(measurements: Measurements, layout: Layout) -> bool:
    """The proof is for weighted least squares in Cartesian axes, with antennas to spare for t_k and q_k."""
    enough = layout.antennas >= layout.free_axes + len(_unseen(layout, np.ones(layout.antennas)))
    return enough and not (
        layout.robust or measurements.on_a_curve or (layout.extended and not layout.weighted)
    )


def unrivalled(measurements: Measurements, layout: Layout, places: Floats) -> Flags:
    """For one place in each row: whether every fit that comes near its cost belongs to one minimum."""
    fit = fit_at(measurements, layout, places)
    margin = RIVAL_COST * doubt(measurements, fit.pairs) * variance_factor(measurements, fit.cost, fit.pairs)
    row = tuning_arguments(as_weighted(measurements, layout), places)
    proven = _prover(layout)(**row, cost=fit.cost, information=fit.information, margin=margin)["proven"] > 0
    if measurements.region is not None:  # which prefers any fit inside to the best outside
        proven &= ~measurements.beyond_region(places[:, : layout.dimension]).any(axis=1)
    return proven


def proving_operations(measurements: Measurements, layout: Layout) -> int:
    return fit_operations(measurements, layout) + _prover(layout).operations


@lru_cache(maxsize=64)
def _prover(layout: Layout) -> Vectorized:
    shapes = tuning_shapes(layout) | {"information": (layout.free_axes, layout.free_axes)}
    return Vectorized(partial(_prove, layout), **shapes, cost=(), margin=())


def _prove(
    layout: Layout,
    *,
    antennas: Traced,
    ranges: Traced,
    sigma: Traced,
    antenna_sigma: Traced,
    at: Traced,
    information: Traced,
    cost: Traced,
    margin: Traced,
) -> dict[str, Traced]:
    transmitters = layout.transmitters
    here = residuals_at(at[: layout.dimension], antennas, ranges, transmitters)
    weights, per_distance = here.present / (sigma * sigma), 1.0 / here.distances
    loads, per_nearest = _sure_loads(weights, transmitters), largest(per_distance)
    if layout.extended:  # an antenna's own error gives way as well
        loads = loads / (loads * antenna_sigma * antenna_sigma + 1.0)
    # Only that part of the residuals counts which a change of the distances could take up.
    curable = cost
    if not (layout.extended or layout.bias):
        pulls = antenna_sums(weights * here.errors, transmitters)
        curable = minimum(cost, (pulls / (loads + TINY)) @ pulls)
    misfit = np.sqrt(curable + margin)
    slack = np.sqrt(curable) + misfit

    units = here.offsets[:, : layout.free_axes] * per_distance[:, None]
    hold = _least_singular_value(scatter(_without(units, _unseen(layout, per_distance), loads), loads))
    room = hold - slack * per_nearest
    radius = slack / room
    proven = is_less(0.0, room) * is_less(radius * per_nearest, 1.0)

    bends, slope = pair_sums(per_distance, transmitters), _least_singular_value(information)
    bending = (weights * bends) @ bends
    if layout.extended:
        bending = minimum(bending, ((per_distance / antenna_sigma) ** 2).sum())
    bend = np.sqrt(bending) * 0.5 / (1.0 - radius * per_nearest)
    firmness = slope - bend * radius
    radius = choose(is_less(slack, radius * firmness), slack / firmness, radius)
    return {"proven": proven * is_less(bend * radius * 2.0 + np.sqrt(bend * misfit * 2.0), slope)}


def _unseen(layout: Layout, per_distance: Traced) -> list[Traced]:
    """What multiplies each unknown t and q, antenna by antenna."""
    sends = (np.arange(layout.antennas) < layout.transmitters) * 1.0
    if layout.bias:
        sides = [sends, 1 - sends] if layout.transmitters else [1 - sends]
        return [column for side in sides for column in (side, per_distance * side)]
    return [2 * sends - 1, per_distance] if layout.transmitters else [per_distance]


def _sure_loads(weights: Traced, transmitters: int) -> Traced:
    """The g_k. For sums they come from weights of the form a_m b_n that are nowhere above the true ones."""
    if not transmitters:
        return weights
    b = antenna_sums(weights, transmitters)[transmitters:]
    heard = is_less(0.0, b)
    ratios = weights.reshape(transmitters, -1) * (1.0 / (b + TINY))
    a = np.array([smallest(choose(heard, row, 1.0)) for row in ratios])
    return np.concatenate([a * b.sum(), b * a.sum()])


def _without(vectors: Traced, columns: list[Traced], weights: Traced) -> Traced:
    """What is left of each column of `vectors` after a weighted fit by those columns."""
    table = np.column_stack([*columns, vectors])
    for _ in columns:
        first, table = table[:, 0], table[:, 1:]
        weighted = first * weights
        table = table - np.outer(first, weighted @ table * (1.0 / (weighted @ first + TINY)))
    return table


def _least_singular_value(matrix: Traced) -> Traced:
    """Of A, from A^T A. This lower bound is 1 over the root of the inverse's trace."""
    trace = matrix.trace() + TINY
    m = matrix * (1.0 / trace)
    if len(m) == 2:
        determinant, minors = m[0, 0] * m[1, 1] - m[0, 1] * m[0, 1], 1.0
    else:
        cofactors = np.array([np.cross(m[1], m[2]), np.cross(m[2], m[0]), np.cross(m[0], m[1])])
        determinant, minors = m[0] @ cofactors[0], cofactors.trace()
    return np.sqrt(maximum(determinant - _ROUNDING, 0.0) / maximum(minors, _ROUNDING) * trace)

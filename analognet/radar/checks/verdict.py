"""Choosing among the places where the network ended, and saying how far to trust the choice."""

import math
from dataclasses import dataclass

import numpy as np

from analognet.arrays import Flags, Floats, Integers
from analognet.engines import Status
from analognet.engines.native.vectorize import Traced, absolute, choose, maximum, where_less
from analognet.radar.checks.diagnosis import at_or_below_zero, explain_disagreement
from analognet.radar.checks.fit import Fit, fit_at, fit_operations
from analognet.radar.checks.uncertainty import deviation_operations, deviations, standard_deviations
from analognet.radar.fixes import Fixes
from analognet.radar.measurements import Measurements
from analognet.radar.networks.energies import Layout
from analognet.radar.search.host_work import comparing_operations
from analognet.solving.descents import Descents
from analognet.solving.options import Options

# The noise cannot tell two fits apart unless one is 100 times as likely as the other.
RIVAL_COST = 2 * np.log(100.0)
# Two fits within three standard deviations of each other are one.
DISTINCT_COST = 9.0
TIED_COST = 0.02
REGION_SIGMAS = 4.0
WORST_SIGMAS = 7.0
# Without sigma, ranges are taken to be no better than this share of their length, and no worse than that.
FINEST_NOISE, COARSEST_NOISE = 1e-6, 0.1
# A range of 0 or less is more often a placeholder than a reading, so the others must bear it out closely.
COARSEST_NOISE_AT_ZERO = 0.005


@dataclass(frozen=True, eq=False)
class Ranking:
    """Arrays have a row per fix, and a column per candidate."""

    position: Floats
    """Without any bias."""
    fit: Fit
    """Flat: candidate c of row r is at r * candidates + c."""
    best: Integers
    rivals: Flags
    """Other candidates, distinct from the best and from each other, that fit as well."""
    variance_factor: Floats
    """1 where sigma is given; otherwise the variance, as the best fit's residuals show it."""
    outside: Flags
    """Whether even the best lies outside the region."""
    unfinished: Flags
    """Whether the best never settled."""
    operations: int
    """The host's arithmetic for each candidate."""

    @property
    def flat_best(self) -> Integers:
        return self.best + np.arange(len(self.best)) * int(self.position.shape[1])


def rank(measurements: Measurements, layout: Layout, found: Descents, seek_rivals: bool = True) -> Ranking:
    """`found` holds equally many candidates for each row, row after row."""
    rows = np.arange(len(measurements))
    count = len(found.position) // len(rows)
    position = np.fmin(found.position, 1e30).clip(-1e30)  # NaN counts as far away
    fit = fit_at(measurements.repeated(count), layout, position)
    position = position[:, : layout.dimension]
    settled = (found.status == Status.OK).reshape(-1, count)
    cost = np.where(found.status == Status.DIVERGED, 1e200, fit.cost).reshape(-1, count)
    factor = variance_factor(measurements, cost.min(axis=1), fit.pairs[::count])
    cost = cost / factor[:, None]

    outside = np.zeros_like(settled)
    operations = fit_operations(measurements, layout) + comparing_operations(layout)
    if (count > 1 and seek_rivals) or measurements.region is not None:
        std = deviations(fit, factor.repeat(count))
        operations += deviation_operations(layout.free_axes)
    astray = np.zeros((len(position), 1))
    if measurements.region is not None:
        astray = measurements.beyond_region(position)
        outside = (astray > REGION_SIGMAS * std).any(axis=1).reshape(-1, count)
    position = position.reshape(len(rows), count, -1)
    rivals = np.zeros_like(settled)
    if count == 1:
        return Ranking(position, fit, rows * 0, rivals, factor, outside[:, 0], ~settled[:, 0], operations)

    cost = np.where(outside & ~outside.all(axis=1, keepdims=True), np.inf, cost)
    information = fit.information.reshape(len(rows), count, *fit.information.shape[1:])
    information = information / factor[:, None, None, None]
    free = position[..., : layout.free_axes]
    merit = free[..., -1] - 1e3 * astray.sum(axis=1).reshape(-1, count)
    best = _best(np.where(settled, cost, cost + 1.0), merit, free, information)
    if seek_rivals:
        close = cost < cost[rows, best, None] + RIVAL_COST * doubt(measurements, fit.pairs[::count])[:, None]
        rivals = _distinct(close, best, cost, free, information, std.reshape(free.shape))
    return Ranking(position, fit, best, rivals, factor, outside[rows, best], ~settled[rows, best], operations)


def judge(
    measurements: Measurements,
    layout: Layout,
    options: Options,
    found: Descents,
    ranking: Ranking | None = None,
) -> Fixes:
    """One fix for each row, from its candidates. Its cost is theirs, and that of judging them."""
    ranking = ranking or rank(measurements, layout, found)
    chosen = ranking.flat_best if len(found.status) > len(measurements) else slice(None)
    fit, position = ranking.fit.take(chosen), np.array(found.position[chosen])
    status = np.array(found.status[chosen])
    answered = ~ranking.unfinished
    known = np.where(answered[:, None], position, 0.0)
    std, operations = standard_deviations(measurements, layout, fit, known, ranking.variance_factor)
    cost = found.cost.grouped(len(measurements))
    cost.host_operations[:] += operations + ranking.operations * ranking.position.shape[1]
    dimension = layout.dimension
    fixes = Fixes(
        position[:, :dimension],
        status,
        std[:, :dimension],
        found.iterations[chosen],
        found.time[chosen],
        measurements.unit,
        options.engine or "euler",
        options.seed,
        cost=cost,
        stiffness=found.stiffness[chosen],
        bias=position[:, -1] if layout.bias else None,
        bias_std=std[:, -1] if layout.bias else None,
        robust=layout.robust,
    )
    for row in np.flatnonzero(answered & ranking.rivals.any(axis=1)).tolist():
        status[row] = Status.AMBIGUOUS
        fixes.alternatives[row] = ranking.position[row, ranking.rivals[row]]
        fixes.messages[row] = (
            f"{len(fixes.alternatives[row]) + 1} positions fit the ranges equally well "
            "(add a [region], or an antenna away from the others' line or plane)"
        )
    for row in np.flatnonzero(answered & ranking.outside).tolist():
        status[row] = Status.INCONSISTENT
        fixes.messages[row] = "no fit lies inside the region (check the region and the ranges)"
    disagreeing = np.flatnonzero(answered & _disagree(measurements, layout, fit))
    status[disagreeing] = Status.INCONSISTENT
    if len(disagreeing):
        reasons = explain_disagreement(measurements.take(disagreeing), position[disagreeing], layout.robust)
        fixes.messages.update(zip(disagreeing.tolist(), reasons, strict=True))
    for row in np.flatnonzero(~answered).tolist():
        fixes.messages[row] = _explain_failure(Status(status[row]), options)
    std[~answered] = np.nan
    # The state at a time that the user chose is an answer, settled or not.
    position[status == Status.DIVERGED if options.t_stop else ~answered] = np.nan
    return fixes


def variance_factor(measurements: Measurements, cost: Floats, pairs: Floats) -> Floats:
    if measurements.sigma is not None:
        return np.ones(len(cost))
    spare = pairs - measurements.unknowns
    finest = (FINEST_NOISE * _typical_range(measurements)) ** 2 + 1e-100
    return np.maximum(np.where(spare > 0, cost / spare.clip(1), 0.0), finest)


def traced_variance_factor(cost: Traced, ranges: Traced, present: Traced, unknowns: int) -> Traced:
    """The same for one row with no sigma."""
    spare = present.sum() - unknowns
    finest = (traced_typical_range(ranges, present) * FINEST_NOISE) ** 2 + 1e-100
    return maximum(where_less(0.0, spare, cost / spare, 0.0), finest)


def traced_typical_range(ranges: Traced, present: Traced) -> Traced:
    return choose(present, absolute(ranges), 0.0).sum() / present.sum()


def doubt(measurements: Measurements, pairs: Floats) -> Floats:
    """How much wider the test for rivals must be when sigma is a guess from few spare ranges."""
    if measurements.sigma is not None:
        return np.ones(len(pairs))
    spare = (pairs - measurements.unknowns).clip(1)
    return np.asarray(spare * np.expm1(RIVAL_COST / spare) / RIVAL_COST)


def _typical_range(measurements: Measurements) -> Floats:
    return np.asarray(np.nanmean(np.abs(measurements.ranges), axis=1))


def _best(cost: Floats, merit: Floats, position: Floats, information: Floats) -> Integers:
    """The lowest cost. Of mirror images, the one of most merit: that in the region, then the higher."""
    rows = np.arange(len(cost))
    tied = cost <= cost.min(axis=1, keepdims=True) + TIED_COST
    leader = np.where(tied, merit, -np.inf).argmax(axis=1)
    # Copies of one minimum differ in their last digits, which must not decide between them.
    copies = _separation(position - position[rows, leader, None], information[rows, leader]) <= TIED_COST
    return np.asarray((tied & copies).argmax(axis=1))


def _distinct(
    close: Flags, best: Integers, cost: Floats, position: Floats, information: Floats, std: Floats
) -> Flags:
    """Of the close candidates, one for each minimum other than the best's."""
    rivals, rows, latest = np.zeros_like(close), np.arange(len(best)), best
    left = close.copy()
    while len(rows):
        apart = position[rows] - position[rows, latest, None]
        left[rows] &= _separation(apart, information[rows, latest]) > DISTINCT_COST
        # A distant target's valley is curved, so the ellipse alone would split it.
        left[rows] &= np.logical_or.reduce(list((np.abs(apart) > std[rows, latest, None]).transpose(2, 0, 1)))
        rows = rows[left[rows].any(axis=1)]
        latest = np.where(left[rows], cost[rows], np.inf).argmin(axis=1)
        rivals[rows, latest] = True
    return rivals


def _separation(apart: Floats, information: Floats) -> Floats:
    """Squared distances in standard deviations, shape (rows, candidates)."""
    return np.asarray(np.einsum("rcd,rcd->rc", apart @ information, apart))


def _disagree(measurements: Measurements, layout: Layout, fit: Fit) -> Flags:
    if measurements.sigma is None:
        coarsest = np.where(
            at_or_below_zero(measurements).any(axis=1), COARSEST_NOISE_AT_ZERO, COARSEST_NOISE
        )
        return np.asarray(np.sqrt(fit.cost / fit.pairs) > coarsest * _typical_range(measurements))
    spare = (fit.pairs - layout.unknowns).clip(1)
    if layout.robust:
        return np.asarray(fit.outliers > (fit.pairs - layout.unknowns) / 2)
    return np.asarray((fit.cost > most_chi_square(spare)) | (fit.worst > WORST_SIGMAS))


def most_chi_square(spare: Traced) -> Traced:
    """1.5 times Laurent and Massart's bound, which chi-square passes less than once in a million."""
    tail = math.log(1e6)
    return 1.5 * (spare + 2 * np.sqrt(spare * tail) + 2 * tail)


def _explain_failure(status: Status, options: Options) -> str:
    if status == Status.DIVERGED and options.dt is not None:
        return f"the network diverged with dt = {options.dt:g} (leave dt out, or give a smaller one)"
    if options.t_stop is not None and status != Status.DIVERGED:
        return f"the network had not settled by t_stop = {options.t_stop:g} (leave t_stop out, or raise it)"
    what = "diverged" if status == Status.DIVERGED else "did not settle"
    if options.dt is not None:
        return f"the network {what} with dt = {options.dt:g} (leave dt out)"
    if options.tuning == "paper":
        return f"the network {what} (paper tuning suits scenes a few km wide, about the origin; try auto)"
    return f"the network {what}: the ranges hold the position too weakly (add antennas, or spread them out)"

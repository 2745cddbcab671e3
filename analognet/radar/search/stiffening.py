"""Stiffer penalties, for the fixes where the RNFNN's soft ones would move the answer.

A penalty lets each distance neuron give way by part of its residual. Far from the antennas, every range gives
way alike, and the network rests by the best fit. Where a residual is not small beside the distance to an
antenna, that antenna pulls too hard or too softly. As the penalties rise, the error falls and the settling
time grows. So only such fixes run again, ten times as stiff each time, until the network stays where it was.
"""

from dataclasses import replace

import numpy as np

from analognet.arrays import Flags, Floats, Integers
from analognet.engines import Cost, Status
from analognet.radar.checks.fit import Fit, fit_at, fit_operations
from analognet.radar.checks.uncertainty import deviation_operations, deviations
from analognet.radar.checks.verdict import WORST_SIGMAS, Ranking, rank
from analognet.radar.measurements import Measurements
from analognet.radar.networks.energies import Layout
from analognet.radar.networks.residuals import HUBER_SIGMAS
from analognet.radar.search.descent import descend
from analognet.radar.search.host_work import comparing_operations, start_operations
from analognet.solving.descents import Descents
from analognet.solving.options import Options

# Each step's factor on the penalties, and how far from an antenna a trapped end starts, in worst residuals.
STEPS = ((10.0, 1.0), (100.0, 0.4), (1000.0, 0.15))
# An end is at an antenna when it lies within this share of the worst residual.
TRAP = 0.1
# The worst residual in standard deviations, times its share of the nearest antenna's distance.
STRAINED = 0.1
# A move of this many standard deviations leaves about a tenth as much still to go.
STAYED = 0.2
# An end may be the best fit if it is this near to it in chi-square. Two are one within this many deviations.
CONTENDING_COST, SAME = 25.0, 0.05


def stiffen_near_antennas(
    measurements: Measurements, layout: Layout, options: Options, found: Descents
) -> Ranking:
    """Run the strained fixes' ends on, in place, and rank the result. Other fixes are left as they are."""
    ranking = rank(measurements, layout, found)
    rows = np.flatnonzero(_strained(measurements, layout, ranking))
    if not len(rows):
        return ranking
    count = ranking.position.shape[1]
    ends = rows[:, None] * count + np.arange(count)
    best, factor = ranking.fit.take(ranking.flat_best[rows]), ranking.variance_factor[rows]
    # Ranges that disagree place the target no better than they agree.
    misfit = 1.0 if layout.robust else np.maximum(best.worst / np.sqrt(factor) / WORST_SIGMAS, 1.0)
    std = deviations(best, factor * misfit**2)
    contending = ranking.fit.cost[ends] < (best.cost + CONTENDING_COST * factor * misfit**2)[:, None]
    contending &= found.status[ends] == Status.OK
    position = ranking.position[rows, :, : layout.free_axes]
    leaders = np.take_along_axis(ends, _first_copies(position, contending, std), axis=1)
    runners = ends[contending & (leaders == ends)]
    owners = runners // count
    _run_on(measurements.take(owners), layout, options, found, runners, std[np.searchsorted(rows, owners)])
    found.position[ends[contending]] = found.position[leaders[contending]]
    found.stiffness[ends[contending]] = found.stiffness[leaders[contending]]
    found.cost.host_operations[ends] += count * layout.dimension * 3 + ranking.operations
    found.cost.host_operations[ends[:, 0]] += deviation_operations(layout.free_axes)
    return rank(measurements, layout, found)


def _strained(measurements: Measurements, layout: Layout, ranking: Ranking) -> Flags:
    worst, nearest = ranking.fit.worst[ranking.flat_best], ranking.fit.nearest[ranking.flat_best]
    sigmas = worst.clip(max=HUBER_SIGMAS) if layout.robust else worst / np.sqrt(ranking.variance_factor)
    widest = 1.0 if measurements.sigma is None else measurements.sigma.max()
    strained = (sigmas * worst * widest > STRAINED * nearest) & ~ranking.unfinished  # a quick bound
    if len(rows := np.flatnonzero(strained)):
        residual = _worst_residual(measurements.take(rows), layout, worst[rows])
        strained[rows] = sigmas[rows] * residual > STRAINED * nearest[rows]
        if layout.lagrangian:  # its multipliers make the constraints exact, but it can still be trapped
            strained[rows] &= nearest[rows] < TRAP * residual
    return np.asarray(strained)


def _first_copies(position: Floats, contending: Flags, std: Floats) -> Integers:
    """For each end, the first contender that lies at the same place."""
    same = np.repeat(contending[:, None], position.shape[1], axis=1)
    for along, near in zip(position.transpose(2, 0, 1), SAME * std.T, strict=True):
        same &= np.abs(along[:, :, None] - along[:, None]) <= near[:, None, None]
    return np.asarray(same.argmax(axis=2))


def _run_on(
    measurements: Measurements, layout: Layout, options: Options, found: Descents, ends: Integers, std: Floats
) -> None:
    """`measurements` and `std` have a row for each of `ends`. A run that fails, or fits worse, is dropped."""
    fitting = fit_operations(measurements, layout)
    for stiffness, run_up in STEPS:
        before = found.position[ends]
        fit = fit_at(measurements, layout, before)
        starts, trapped = _clear_of_antennas(measurements, layout, before, fit, run_up)
        again = descend(measurements, layout, options, starts, stiffness)
        settled = again.status == Status.OK
        reached = fit_at(measurements, layout, np.where(settled[:, None], again.position, before)).cost
        better = settled & (reached <= fit.cost)
        found.position[ends[better]], found.stiffness[ends[better]] = again.position[better], stiffness
        found.iterations[ends] += again.iterations
        found.time[ends] += again.time
        checks = Cost(host_operations=3 * fitting + start_operations(layout) + comparing_operations(layout))
        found.cost.charge(ends, replace(again.cost, starts=trapped.astype(np.int64)) + checks)
        moved = (np.abs(again.position - before)[:, : layout.free_axes] > STAYED * std).any(axis=1)
        going = np.flatnonzero((settled & moved) | (trapped & ~better))
        if not len(going):
            return
        measurements, ends, std = measurements.take(going), ends[going], std[going]


def _clear_of_antennas(
    measurements: Measurements, layout: Layout, position: Floats, fit: Fit, run_up: float
) -> tuple[Floats, Flags]:
    """Where to start, and which positions are trapped: held at an antenna, though the fit improves outward.

    A range that is too short draws a soft network all the way in, and from there no penalty frees it. It
    rests on the side where the other ranges pull, so it starts again on that side, and slides back.
    """
    offsets, outward = position[:, None, : layout.dimension] - measurements.antennas, np.zeros_like(position)
    nearest = offsets[np.arange(len(position)), (offsets * offsets).sum(axis=2).argmin(axis=1)]
    outward[:, : layout.free_axes] = nearest[:, : layout.free_axes]
    residual = _worst_residual(measurements, layout, fit.worst)
    trapped = (fit.nearest < TRAP * residual) & (
        fit.cost < fit_at(measurements, layout, position - outward).cost
    )
    stretch = np.where(trapped, run_up * residual / fit.nearest - 1, 0.0)
    return position + outward * stretch[:, None], trapped


def _worst_residual(measurements: Measurements, layout: Layout, sigmas: Floats) -> Floats:
    """As a length, or a bound on it where the ranges' sigmas differ. Huber's loss limits its pull."""
    if measurements.sigma is None:
        return sigmas
    sigma = np.where(np.isnan(measurements.ranges), 0.0, measurements.sigma)
    return np.asarray((sigmas.clip(max=HUBER_SIGMAS) if layout.robust else sigmas) * sigma.max(axis=1))

"""From one end in each row to its fix.

Most ends are *plain*: settled, in agreement with the ranges, and so far from the antennas that neither the
soft penalties nor the ranges' curvature matter. One compiled program finds those, and their `std`. Every
other end goes on to be stiffened and judged in full.
"""

from functools import lru_cache, partial

import numpy as np

from analognet.arrays import Floats
from analognet.engines import Status
from analognet.engines.native.vectorize import (
    Traced,
    Vectorized,
    is_less,
    largest,
    maximum,
    smallest,
    where_less,
)
from analognet.radar.checks.fit import fit_one
from analognet.radar.checks.uncertainty import CURVED, student_factor, traced_deviations
from analognet.radar.checks.verdict import (
    COARSEST_NOISE,
    WORST_SIGMAS,
    judge,
    most_chi_square,
    traced_typical_range,
    traced_variance_factor,
)
from analognet.radar.fixes import Fixes, merged
from analognet.radar.measurements import Measurements
from analognet.radar.networks.energies import Layout
from analognet.radar.networks.residuals import row_arguments, row_shapes
from analognet.radar.search.stiffening import STRAINED, stiffen_near_antennas
from analognet.solving.descents import Descents
from analognet.solving.options import Options

# With more, tracing the screen takes longer than it saves in hundreds of calls.
MOST_PAIRS_TO_SCREEN = 400
_OK = np.array(Status.OK.value)


def conclude(measurements: Measurements, layout: Layout, options: Options, found: Descents) -> Fixes:
    has_sigma = measurements.sigma is not None
    special = layout.robust or layout.extended or layout.bias or (has_sigma and not layout.weighted)
    if special or measurements.frame is not None or layout.pairs > MOST_PAIRS_TO_SCREEN:
        return conclude_in_full(measurements, layout, options, found)
    program = _screen(layout, has_sigma)
    seen = program(**row_arguments(measurements), position=found.position)
    found.cost.host_operations[:] += program.operations
    plain, std = np.logical_and(seen["plain"], found.status == _OK), seen["std"]
    if measurements.region is not None:
        plain &= ~measurements.beyond_region(found.position).any(axis=1)
    if not has_sigma:
        std *= student_factor(seen["spare"])[:, None]

    def as_fixes(ends: Descents, std: Floats) -> Fixes:
        facts = measurements.unit, options.engine or "euler", options.seed
        return Fixes(
            ends.position,
            ends.status,
            std,
            ends.iterations,
            ends.time,
            *facts,
            cost=ends.cost,
            stiffness=ends.stiffness,
        )

    if np.count_nonzero(plain) == len(plain):
        return as_fixes(found, std)
    rows, others = np.flatnonzero(plain), np.flatnonzero(~plain)
    rest = conclude_in_full(measurements.take(others), layout, options, found.take(others))
    if not len(rows):
        return rest
    return merged(measurements, options, (rows, as_fixes(found.take(rows), std[rows])), (others, rest))


def conclude_in_full(measurements: Measurements, layout: Layout, options: Options, found: Descents) -> Fixes:
    """For any ends, equally many in each row."""
    ranking = stiffen_near_antennas(measurements, layout, options, found)
    return judge(measurements, layout, options, found, ranking)


@lru_cache(maxsize=64)
def _screen(layout: Layout, has_sigma: bool) -> Vectorized:
    return Vectorized(
        partial(_screen_one, layout, has_sigma), **row_shapes(layout), position=(layout.dimension,)
    )


def _screen_one(
    layout: Layout, has_sigma: bool, antennas: Traced, ranges: Traced, sigma: Traced, position: Traced
) -> dict[str, Traced]:
    fit, free = fit_one(layout, antennas, ranges, sigma, position), layout.free_axes
    present, spare, worst = is_less(ranges, np.inf), fit["pairs"] - free, fit["worst"]
    if has_sigma:
        factor = 1.0
        agrees = is_less(fit["cost"], most_chi_square(maximum(spare, 1.0))) * is_less(worst, WORST_SIGMAS)
    else:
        factor = traced_variance_factor(fit["cost"], ranges, present, free)
        coarsest = traced_typical_range(ranges, present) * COARSEST_NOISE
        agrees = is_less(np.sqrt(fit["cost"] / fit["pairs"]), coarsest)
        agrees = agrees * _above_baselines(antennas, ranges, layout)
    std = traced_deviations(fit["information"][:free, :free], fit["bending"], factor)
    straight = is_less(largest(std) ** 2, smallest(std) * fit["nearest"] * CURVED)
    strain = worst * worst * largest(present * sigma) / np.sqrt(factor)
    return {
        "plain": agrees * straight * is_less(strain, fit["nearest"] * STRAINED),
        "std": np.append(std, [0.0] * layout.known_height),
        "spare": spare,
    }


def _above_baselines(antennas: Traced, ranges: Traced, layout: Layout) -> Traced:
    """Whether no range could be a placeholder of 0, which as an excess range has become its baseline."""
    gaps = np.array([antennas[pair[0]] - antennas[pair[-1]] for pair in layout.pair_antennas])
    floors = np.sqrt((gaps * gaps).sum(axis=1)) * (1 + 1e-12) + 1e-300
    return where_less(ranges, floors, 0.0, 1.0).prod()

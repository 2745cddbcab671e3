"""Starts that never settled, but were on their way to the best end.

In a long, flat valley such a start can stop far from the minimum and still fit nearly as well. It would then
pass for a second position. The host's own fit says where it was heading, and gives no answer itself.
"""

import numpy as np

from analognet.engines import Status
from analognet.radar.baselines.likelihood import maximum_likelihood
from analognet.radar.checks.fit import as_weighted, fit_operations
from analognet.radar.checks.uncertainty import deviations
from analognet.radar.checks.verdict import rank
from analognet.radar.measurements import Measurements
from analognet.radar.networks.energies import Layout
from analognet.solving.descents import Descents

# Two fits within this many standard deviations have found one minimum.
JOINED = 0.1


def join_stalled(measurements: Measurements, layout: Layout, found: Descents) -> None:
    """Where one would count as a rival, move it onto the best end, in place."""
    stalled = (found.status == Status.NOT_CONVERGED).reshape(len(measurements), -1)
    # Least squares cannot tell where Huber's loss leads.
    if layout.robust or not len(rows := np.flatnonzero(stalled.any(axis=1))):
        return
    ends = rows[:, None] * stalled.shape[1] + np.arange(stalled.shape[1])
    ranking = rank(measurements.take(rows), layout, found.take(ends.ravel()))
    found.cost.host_operations[ends] += ranking.operations
    std = deviations(ranking.fit.take(ranking.flat_best), ranking.variance_factor)
    for index in np.flatnonzero((ranking.rivals & stalled[rows]).any(axis=1) & ~ranking.unfinished):
        best, others = ends[index, ranking.best[index]], ends[index, stalled[rows[index]]]
        tried = np.append(best, others)
        row = as_weighted(measurements.take(rows[index].repeat(len(tried))), layout)
        fits = maximum_likelihood(row, found.position[tried, None], float(np.ptp(row.antennas, axis=1).max()))
        apart = np.abs(fits.position[1:] - fits.position[0])[:, : layout.free_axes]
        found.position[others[(apart < JOINED * std[index]).all(axis=1)]] = found.position[best]
        found.cost.host_operations[tried] += fits.iterations * fit_operations(row, layout)

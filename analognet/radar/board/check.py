"""Holding a board's fixes against the ideal network's.

The ranges alone cannot do it: without `sigma`, or with none to spare, a fix that is far off still fits them.
"""

from dataclasses import replace

import numpy as np

from analognet.arrays import Floats
from analognet.engines import Status
from analognet.radar.fixes import Fix, Fixes
from analognet.radar.measurements import Measurements
from analognet.radar.search.locate import solve
from analognet.radar.search.waves import scouting
from analognet.solving.options import Options
from analognet.targets.opamp.hosted.verdict import PRECISE, Mark

# A miss under this many standard deviations is lost in the ranges' noise, however small the scene.
UNSEEN_SIGMAS = 0.5
# A fix's own `std` must cover its miss this many times over, unless that is under this share of the scene.
COVERED_SIGMAS, NEGLIGIBLE = 3.0, 1e-4


def ideal_fixes(measurements: Measurements, starts: Floats | None, options: Options) -> Fixes:
    return solve(measurements, replace(scouting(options), tuning="auto", threads=1), starts)


def fix_mark(fix: Fix, antennas: Floats) -> Mark:
    """A position's size is its mean distance from the antennas."""
    position = np.asarray(fix.position)
    noise = 0.0 if fix.std is None else UNSEEN_SIGMAS * float(np.linalg.norm(fix.std))
    size = max(float(np.linalg.norm(antennas - position, axis=1).mean()), noise / PRECISE)
    sizes = np.full(len(position), size)
    return Mark(np.vstack([position, fix.alternatives]), sizes / np.sqrt(len(sizes)), sizes)


def check_fixes(fixes: Fixes, measurements: Measurements, starts: Floats | None, options: Options) -> None:
    """Takes `ok` from those that the ideal network does not bear out."""
    rows = np.flatnonzero(fixes.status == Status.OK)
    if not len(rows):
        return
    measurements = measurements.take(rows)
    ideal = ideal_fixes(measurements, None if starts is None else starts[rows], options)
    fixes.cost.charge(rows, replace(ideal.cost, starts=0 * ideal.cost.starts))
    layouts = np.broadcast_to(measurements.antennas, (len(rows), *measurements.antennas.shape[1:]))
    for row, fix, antennas in zip(rows.tolist(), ideal, layouts, strict=True):
        # Where the ideal network fell into a false minimum, the board's fit is the better one.
        if fix.status not in (Status.OK, Status.AMBIGUOUS):
            continue
        mark = fix_mark(fix, antennas)
        misses, size = np.linalg.norm(mark.answers - fixes.position[row], axis=1), mark.spans[0]
        claimed = np.fmax(COVERED_SIGMAS * np.linalg.norm(fixes.std[row]), NEGLIGIBLE * size)
        if misses.min() > (PRECISE * size if fix.std is None else min(PRECISE * size, claimed)):
            fixes.status[row] = Status.INCONSISTENT
            fixes.messages[row] = (
                f"the board ends {misses.min():.3g} {fixes.unit} from the ideal network's fix "
                "(refine it with more --rounds)"
            )
        elif fix.status == Status.AMBIGUOUS:
            fixes.status[row], fixes.messages[row] = fix.status, fix.message
            fixes.alternatives[row] = np.delete(mark.answers, misses.argmin(), axis=0)

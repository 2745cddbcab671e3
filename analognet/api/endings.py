"""The end of a transient, held against the scene that it solves."""

from dataclasses import replace
from functools import partial

import numpy as np

from analognet.arrays import Floats
from analognet.engines import Cost, Status, Transient
from analognet.engines.results import statuses
from analognet.radar.checks.verdict import judge
from analognet.radar.fixes import Fix
from analognet.radar.geometry import distances
from analognet.radar.search.locate import solve
from analognet.radar.search.transient import SceneSetup
from analognet.solving.descents import Descents
from analognet.solving.ending import Ending, plain_ending
from analognet.solving.options import Options
from analognet.solving.subject import Judge

# Two positions are one place within this many standard deviations, plus this share of the scene's size.
SAME_SIGMAS, SAME_SIZES = 3.0, 1e-3


def scene_judge(setup: SceneSetup, options: Options, given_start: bool) -> tuple[Judge, Cost]:
    """One start cannot show a mirror image or a false minimum, so a search from many is needed."""
    if options.tuning == "auto" and not given_start:  # the setup's own fix came from one
        return partial(_scene_ending, setup, setup.fix, options), Cost()
    measurements = setup.measurements
    if measurements.sigma is None:
        measurements = replace(measurements, antenna_sigma=None)
    best = solve(measurements, replace(options, tuning="auto", engine="euler", dt=None, t_stop=None))[0]
    return partial(_scene_ending, setup, best, options), best.cost


def _scene_ending(setup: SceneSetup, best: Fix, options: Options, transient: Transient) -> Ending:
    """The end is held against the ranges, and against `best`: the fix that a search from many starts gave."""
    if best.status == Status.UNDERDETERMINED:
        return Ending(best.status, None, best.message)
    ending = plain_ending(setup, transient)
    if ending.position is None:
        return ending
    place, end = ending.position, ending.position[: setup.layout.dimension]
    ending = _held_against(setup, best, options, place) if ending.status == Status.OK else ending
    return replace(ending, position=end, bias=float(place[-1]) if setup.layout.bias else None)


def _held_against(setup: SceneSetup, best: Fix, options: Options, place: Floats) -> Ending:
    end = place[: setup.layout.dimension]
    found = Descents(place[None], statuses(1), np.zeros(1, np.int64), np.zeros(1))
    own = judge(setup.measurements, setup.layout, options, found)[0]
    if best.position is None:
        return Ending(own.status, end, own.message, own.std)

    places = np.vstack([best.position, best.alternatives])
    apart = np.linalg.norm(places - end, axis=1)
    reach = SAME_SIZES * distances(setup.measurements.antennas[0], best.position).mean()
    reach += 0.0 if best.std is None else SAME_SIGMAS * np.linalg.norm(best.std)
    if apart.min() <= reach:
        verdict = own if best.status == Status.OK else best
        return Ending(
            verdict.status, end, verdict.message, own.std, np.delete(places, apart.argmin(), axis=0)
        )
    if best.status == Status.INCONSISTENT:
        return Ending(best.status, end, best.message, own.std)
    message = (
        f"the network settled {apart[0]:.4g} {setup.measurements.unit} from the best fit "
        "(leave out --start, and use auto tuning)"
    )
    if own.status == Status.OK:
        return Ending(Status.AMBIGUOUS, end, message, own.std, places)
    return Ending(own.status, end, message, own.std)

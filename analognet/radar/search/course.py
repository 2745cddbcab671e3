"""The host's two steps in a descent: planning a transient, and reviewing where it ended. Both are traced.

Coefficients stay fixed during a transient, as in a circuit. When a transient ends far from the place that it
was tuned for, the network is tuned again there and runs another.

The constraint h^2 = |u - a|^2 also admits a negative distance h, which the network can reach next to an
antenna. It then starts again at that antenna. If h turns negative once more, the best fit is the antenna's
own place, and h is pinned at 0.
"""

from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analognet.engines import Status
from analognet.engines.euler import traced_ending
from analognet.engines.native.vectorize import (
    Traced,
    Vectorized,
    absolute,
    choose,
    is_less,
    largest,
    maximum,
    minimum,
    where_less,
)
from analognet.engines.schedule import Schedule
from analognet.graph import Network, Slot
from analognet.radar.networks.auto_tuning import pin, stiffen, tune_one
from analognet.radar.networks.energies import Layout, build_network
from analognet.radar.networks.residuals import HUBER_SIGMAS, row_shapes

# The longest time of each transient. Early ones are short, because tuning again gains more than waiting.
TIMES = (30.0, 250.0, *[120.0] * 12, *(250.0 * 1.4**index for index in range(20)))
# An LPNN's multipliers start again from 0 each time, and under heavy noise they need this long to climb.
CLIMBING_TIME = 1000.0
# The first transient only has to get near: it ends when its speed is this share of the first residual.
ROUGH = 0.02
# With an unknown bias, a network can slide outward for ever. It is given up this many array widths away.
FARTHEST = 300.0
# A network that needs many transients has a slow mode, so a given speed leaves it farther from its end.
SLOW = 0.1
# Huber's limit starts wide and narrows by this factor, since a limited pull crosses long distances slowly.
NARROWING = 8.0
# With residuals this large beside the scene, a soft penalty can leave the network circling. After this many
# transients, it is stiffened.
HUGE_MISFIT, PATIENCE, STIFFER = 0.05, 14, 10.0

ENDS = (Status.OK, Status.NOT_CONVERGED, Status.DIVERGED)


class Course(NamedTuple):
    """What a descent carries between transients, beside its place. Whole numbers to report precede `time`."""

    iterations: Traced = 0.0
    starts: Traced = 1.0
    transients: Traced = 0.0
    steps: Traced = 0.0
    """On any engine, as `Cost` counts them."""
    end: Traced = 0.0
    """Once it is over, its status's index in `ENDS`."""
    time: Traced = 0.0
    going: Traced = 1.0
    stage: Traced = 0.0
    """The index of the next transient in `TIMES`."""
    damping: Traced = 0.0
    huber_sigmas: Traced = HUBER_SIGMAS
    negatives: Traced = 0.0
    """How often a distance neuron has ended below 0."""
    culprit: Traced = 0.0
    """The antenna whose neuron last did."""


class Rules(NamedTuple):
    """What all descents of one call share."""

    dt: Traced
    dt_is_unstable: Traced
    stiffness: Traced
    near: Traced
    """The last transient must end within this share of the tuning's reach."""


class Ending(NamedTuple):
    """How a transient ended, on any engine."""

    iterations: Traced
    time: Traced
    settled: Traced
    diverged: Traced
    transients: Traced
    steps: Traced


def state_shapes(layout: Layout) -> dict[str, tuple[int, ...]]:
    return {
        "place": (layout.dimension + layout.bias,),
        "course": (len(Course._fields),),
        "rules": (len(Rules._fields),),
    }


@lru_cache(maxsize=64)
def planner(layout: Layout, has_sigma: bool, stiffened: bool) -> Vectorized:
    """Gives the next transient's tuning, its longest time, and that time as a `budget` of Euler steps."""
    shapes = row_shapes(layout) | state_shapes(layout)
    return Vectorized(
        partial(_plan, layout, has_sigma, stiffened), **shapes, antenna_sigma=(layout.antennas,)
    )


def _plan(
    layout: Layout,
    has_sigma: bool,
    stiffened: bool,
    place: Traced,
    course: Traced,
    rules: Traced,
    **row: Traced,
) -> dict[str, Traced]:
    course, rules = Course(*course), Rules(*rules)
    stage, stiffer = course.stage, rules.stiffness if stiffened else None
    tuned = tune_one(
        layout,
        has_sigma,
        **row,
        at=place,
        damping=course.damping,
        huber_sigmas=course.huber_sigmas,
        stiffer=stiffer,
    )
    if not layout.robust and not stiffened:
        stiffen(
            tuned, where_less(stage, PATIENCE, 1.0, where_less(HUGE_MISFIT, tuned["misfit"], STIFFER, 1.0))
        )
    pin(tuned, layout, _only(where_less(1.0, course.negatives, course.culprit, -1.0), layout.antennas))

    fine = tuned["tolerance"]
    rough = maximum(fine, (tuned["misfit"] * ROUGH) ** 2)
    tuned["tolerance"] = where_less(stage, 1.0, rough, where_less(stage, 3.0, fine, fine * SLOW**2))
    longest = _longest_time(stage, layout) * maximum(rules.stiffness * 0.25, 1.0)
    return tuned | {"longest": longest, "budget": minimum(longest / rules.dt, Schedule.max_iterations)}


def _longest_time(stage: Traced, layout: Layout) -> Traced:
    times = [*TIMES[:2], *(max(time, CLIMBING_TIME * layout.lagrangian) for time in TIMES[2:])]
    longest = times[0]
    for index, (before, time) in enumerate(pairwise(times), start=1):
        if time != before:
            longest = where_less(stage, index, longest, time)
    return longest


def _only(index: Traced, count: int) -> Traced:
    """`count` flags, of which that one is set."""
    return np.array([is_less((index - each) ** 2, 0.5) for each in range(count)])


@lru_cache(maxsize=64)
def reviewer(layout: Layout, of_euler: bool) -> Vectorized:
    """Gives the next place and course. `ends` holds the neurons, then an `Ending` or Euler's two numbers."""
    free, neurons = layout.free_axes, len(build_network(layout).neurons)
    shapes = state_shapes(layout) | {
        "antennas": (layout.antennas, layout.dimension),
        "ends": (neurons + (2 if of_euler else len(Ending._fields)),),
        "frame": (layout.dimension * free,),
        **dict.fromkeys(("tolerance", "reach", "sigmas"), ()),
    }
    if layout.bias:
        shapes["bias_frame"] = (free + 1,)
    return Vectorized(partial(_review, layout, of_euler), **shapes)


def _review(
    layout: Layout,
    of_euler: bool,
    *,
    place: Traced,
    course: Traced,
    rules: Traced,
    antennas: Traced,
    ends: Traced,
    tolerance: Traced,
    reach: Traced,
    sigmas: Traced,
    **frames: Traced,
) -> dict[str, Traced]:
    was, rules, free, network = Course(*course), Rules(*rules), layout.free_axes, build_network(layout)
    neurons, rest = np.split(ends, [len(network.neurons)])
    ending = Ending(**traced_ending(rest[0], rest[1], rules.dt, tolerance)) if of_euler else Ending(*rest)
    move, distances = neurons[:free], neurons[free : free + layout.antennas]
    step = _read_out(network, neurons, frames)
    if layout.bias:
        distances = distances - step[-1] / frames["bias_frame"][-1]
    moved = np.sqrt(move @ move)
    kept = is_less(moved, 10.0) * (1.0 - ending.diverged)
    place = choose(kept, place + step, place)

    past_first, pinned = is_less(0.0, was.stage), is_less(1.0, was.negatives)
    shortest, antenna = _least(distances)
    negative = past_first * kept * (1.0 - pinned) * is_less(shortest, 0.0)
    stayed = maximum(is_less(moved, rules.near * reach), pinned)
    arrived = past_first * kept * ending.settled * stayed * (1.0 - negative)
    culprit = choose(negative, antenna, was.culprit)
    home = _only(culprit, layout.antennas) @ antennas[:, :free]
    place[:free] = choose(past_first * maximum(negative, pinned) * (1.0 - arrived), home, place[:free])

    stage, limit = was.stage + 1.0, was.huber_sigmas
    if layout.robust:
        narrows = maximum(arrived, is_less(3.0, was.stage)) * is_less(HUBER_SIGMAS, limit)
        narrower = maximum(minimum(limit * (1 / NARROWING), sigmas * 0.5), HUBER_SIGMAS)
        stage, limit, arrived = (
            choose(narrows, 1.0, stage),
            choose(narrows, narrower, limit),
            arrived * (1.0 - narrows),
        )

    ok, not_converged, diverged = range(len(ENDS))
    blown_up = (1.0 - kept) * rules.dt_is_unstable
    going = is_less(stage, len(TIMES)) * (1.0 - maximum(arrived, blown_up))
    if layout.bias:
        going = going * (1.0 - _gone(antennas, place[: layout.dimension]))
    now = Course(
        iterations=was.iterations + ending.iterations,
        transients=was.transients + ending.transients,
        steps=was.steps + ending.steps,
        going=going,
        end=choose(arrived, ok, choose(blown_up, diverged, not_converged)),
        time=was.time + ending.time,
        stage=stage,
        damping=choose(kept, was.damping / 3.0, maximum(was.damping * 10.0, 1e-4)),
        huber_sigmas=limit,
        negatives=was.negatives + negative,
        culprit=culprit,
    )
    return {"place": place, "course": np.array(now)}


def _read_out(network: Network, neurons: Traced, frames: dict[str, Traced]) -> Traced:
    """The network's outputs less their offsets, which are the place that it was tuned for."""
    by_name = dict(zip(network.neurons, neurons, strict=True))
    terms = [
        [
            frames[slot.name][slot.index] * by_name[name]
            for name, slot in readout.weights
            if isinstance(slot, Slot)
        ]
        for readout in network.outputs.values()
    ]
    return np.array([sum(rest, first) for first, *rest in terms])


def _least(values: Traced) -> tuple[Traced, Traced]:
    """The least of them, and its index."""
    least, where = values[0], 0.0
    for index, value in enumerate(values[1:], start=1):
        least, where = minimum(least, value), where_less(value, least, index, where)
    return least, where


def _gone(antennas: Traced, position: Traced) -> Traced:
    width = largest([largest(axis) + largest(-axis) for axis in antennas.T])
    return is_less(width * FARTHEST, largest(absolute(position - antennas[0])))

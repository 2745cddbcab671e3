"""Suiting a network that settles to real parts, by trying it on a few boards.

A firm penalty magnifies the parts' offsets, and a weak one misses the constraints, so the best lies between.
The errors also move where the neurons rest, which may be past anything that the ideal run showed.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from analognet.arrays import Floats
from analognet.engines.cost import Cost
from analognet.engines.results import Status, Transient
from analognet.targets.build import CAUSES
from analognet.targets.opamp.circuit import Circuit
from analognet.targets.opamp.draws import draw_boards
from analognet.targets.opamp.hosted.levels import to_rest
from analognet.targets.opamp.hosted.running import Bench, BoardEnds
from analognet.targets.opamp.mapping import map_to_circuit
from analognet.targets.opamp.parts import Parts
from analognet.targets.opamp.scaling import ScalingError
from analognet.targets.ranges import Bounds, check_bounds, measure_ranges
from analognet.targets.setup import Setup

EULER_SHARE = 0.3
# No user's board has these numbers, so no yield is measured on the boards that shaped the design.
TRIAL_BOARDS = range(2**63, 2**63 + 32)
TRIAL_STEPS = 200_000
# A neuron has room for this many standard deviations of where the trial boards rest.
DEVIATIONS, UNREAD_ROOM = 4.0, 2.0
# Once a firmer penalty does this much worse than the best so far, no firmer one is tried.
HOPELESS = 1.5


def circuit_for(
    setup: Setup, bounds: Bounds, parts: Parts, spent: list[Cost], slowdown: float = 1.0, **dacs: Any
) -> Circuit:
    """Scaled by trying the setup. `dacs` may say what its slots will be set to, as for `measure_ranges`."""
    dacs.setdefault("fixed", setup.wired)
    ranges = measure_ranges(setup.network, setup.values, setup.schedule, neurons=bounds, spent=spent, **dacs)
    return map_to_circuit(setup.network, ranges, parts, slowdown)


def fit_to_parts(
    setup: Setup, softer: Mapping[float, Setup], bounds: Bounds, parts: Parts, spent: list[Cost]
) -> tuple[float | None, Bounds]:
    """The penalty whose boards end nearest to `setup`'s answer (None for its own), and the ranges."""
    check_bounds(setup.network, bounds)
    ideal = to_rest(setup, spent)
    if ideal.status != Status.OK:
        return None, bounds
    least = math.inf
    best: tuple[float | None, Bounds] = None, bounds
    candidates: list[tuple[float | None, Setup]] = [*sorted(softer.items()), (None, setup)]
    for penalty, candidate in candidates:
        run = ideal if candidate is setup else to_rest(candidate, spent)
        if run.status != Status.OK:
            continue
        try:
            room, miss = _try(candidate, _holding(bounds, run.neurons, run.states), parts, ideal, spent)
        except ScalingError:
            continue
        if miss < least:
            least, best = miss, (penalty, room)
        elif miss > HOPELESS * least:
            break
    # A range that is too narrow for the equations themselves is the user's to widen.
    return best[0], {**best[1], **_too_narrow(bounds, ideal)}


def _try(
    setup: Setup, bounds: Bounds, parts: Parts, ideal: Transient, spent: list[Cost]
) -> tuple[Bounds, float]:
    """Ranges that hold the trial boards, and how far those end from the ideal, in the network's scale."""
    setup = replace(setup, schedule=replace(setup.schedule, t_stop=None))
    circuit, neurons = circuit_for(setup, bounds, parts, spent), setup.network.neurons
    ends = _trial_ends(setup, circuit)
    spent.append(ends.cost.total())
    read = np.isin(neurons, circuit.network.read_neurons)
    misses = np.linalg.norm((ends.states - ideal.states[-1])[:, read], axis=1)
    miss = float(np.sort(np.nan_to_num(misses, nan=math.inf))[-len(misses) // 4])
    rests = ends.states[ends.status == Status.OK]
    if len(rests) < len(misses) / 2:
        return bounds, math.inf
    # Quantiles, so that one board that went elsewhere does not set the scale.
    low, middle, high = np.quantile(rests, [0.16, 0.5, 0.84], axis=0)
    reach = middle + DEVIATIONS * np.array([low - high, high - low]) / 2
    # Room costs little for a neuron that nobody reads, such as a multiplier that wakes on few boards.
    reach = np.vstack([reach, UNREAD_ROOM * rests * ~read])
    room = np.array([abs(circuit.stages[name].unit) for name in neurons]) * parts.supply.full_scale
    tight = [name for name, over in zip(neurons, np.abs(reach).max(axis=0) > room, strict=True) if over]
    wider = _holding({name: bounds.get(name, (0.0, 0.0)) for name in tight}, neurons, reach)
    return {**bounds, **wider}, miss


def _trial_ends(setup: Setup, circuit: Circuit) -> BoardEnds:
    """With no rails, to see how much room the boards would take."""
    boards = draw_boards(circuit, TRIAL_BOARDS, set(CAUSES) - {"saturation"})
    step = EULER_SHARE * circuit.ranges.stable_step
    schedule = replace(setup.schedule, dt=step, max_iterations=TRIAL_STEPS)
    return Bench(boards, "euler", "behavioral", schedule).settle(setup.values)


def _holding(bounds: Bounds, neurons: tuple[str, ...], states: Floats) -> Bounds:
    """The bounds, widened to hold these states."""
    columns = dict(zip(neurons, states.T, strict=True))
    return {
        name: (min(low, float(columns[name].min())), max(high, float(columns[name].max())))
        for name, (low, high) in bounds.items()
    }


def _too_narrow(bounds: Bounds, run: Transient) -> Bounds:
    peaks = dict(zip(run.neurons, np.abs(run.states).max(axis=0), strict=True))
    return {name: ends for name, ends in bounds.items() if peaks[name] > 1.05 * max(map(abs, ends)) + 1e-9}

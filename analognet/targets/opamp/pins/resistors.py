"""Choosing each resistor by how much it matters.

One that hardly moves the answer takes a value that is already on the bill. One that matters is met closely,
and is made of several in series, whose errors partly cancel. That costs no chip.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from analognet.arrays import Floats
from analognet.engines.equations import derivatives, jacobians
from analognet.targets.opamp.circuit import Amplifier, Circuit, IntegratorStage
from analognet.targets.opamp.draws import Key
from analognet.targets.opamp.parts import Passive
from analognet.targets.opamp.pins.draws import draw_pin_boards
from analognet.targets.opamp.pins.model import FIGURES, pin_model, rig_of
from analognet.targets.opamp.pins.stages import SummingStage
from analognet.targets.opamp.series import as_stocked, in_series, nearest
from analognet.targets.readout import powers_up_to, terms_at
from analognet.targets.spec import Spec

LOOSEST = 0.06
# No piece is smaller than this share of an even split, or it would average nothing out.
EVEN = 0.4


class Strings(NamedTuple):
    """How many resistors may be spent on accuracy."""

    most_pieces: int
    mean_pieces: float
    all_spread: float
    """What the spread of all resistors may cost together, in resolutions of the task."""
    each_rounding: float
    """The same, for the rounding of one string."""


SHORT_STRINGS, LONG_STRINGS = Strings(6, 2.0, 1.5, 0.12), Strings(16, 4.0, 1.0, 0.06)


def influences(circuit: Circuit, spec: Spec, ports: Floats, rests: Floats) -> dict[Key, float]:
    """For each branch, the RMS error that the read-out cannot take out, per share of error in its resistor.

    `rests` are the neurons at rest under `ports`. The error is counted in resolutions of the task.
    """
    assert spec.task is not None
    rig, keys = rig_of(draw_pin_boards(circuit, [0], ()), None), pin_model(circuit).keys
    filled, table = rig.filled(ports), rig.values[FIGURES]
    here, inverses = derivatives(filled, rests), np.linalg.pinv(jacobians(filled, rests), rcond=1e-9)
    ideal = replace(rig, network=circuit.network).filled(ports)
    read = rests[:, [circuit.network.neurons.index(name) for name in spec.network.read_neurons]]
    terms = terms_at(read / (np.abs(read).max() or 1.0), powers_up_to(spec.task.degree, read.shape[1]))
    # A read-out that is never calibrated takes nothing out.
    fit, nudge = np.linalg.pinv(terms, rcond=1e-4) * bool(len(spec.task.calibration.inputs)), 1e-6
    left: dict[Key, Floats] = {}
    for key in _branches(circuit):
        nudged = table.copy()
        nudged[:, keys.index(key)] *= 1 + nudge
        push = (derivatives(replace(rig, values={FIGURES: nudged}).filled(ports), rests) - here) / nudge
        moves = ideal.read_table((inverses @ push[..., None])[..., 0]) - ideal.read_table(0 * rests)
        left[key] = (moves - terms @ (fit @ moves)) / spec.task.resolution
        if isinstance(circuit.stages[key[0]], SummingStage):
            left[key[0], "feedback"] = left.get((key[0], "feedback"), 0.0) + left[key]
    return {key: float(np.sqrt((errors**2).sum(axis=1).mean())) for key, errors in left.items()}


def with_resistors(
    circuit: Circuit,
    influence: Mapping[Key, float] | None = None,
    loosest: float = LOOSEST,
    strings: Strings = SHORT_STRINGS,
) -> Circuit:
    """Without `influence`, every branch is met to half its tolerance. With it, at worst to `loosest`."""
    part, stages = as_stocked(circuit.parts.resistor), dict(circuit.stages)
    if not part.tolerance:
        return circuit
    needs = dict.fromkeys(_branches(circuit), _Need(1, part.tolerance / 2)) | _needs(
        part, influence or {}, loosest, strings
    )
    stock: set[float] = set()
    for name, stage in circuit.of_kind(SummingStage):
        # A string of feedback resistors keeps the value of its pieces, so the inputs' grow with it.
        count = needs[name, "feedback"].pieces if (name, "feedback") in needs else 1
        branches = tuple(branch._replace(exact=branch.exact * count) for branch in stage.branches)
        stages[name] = replace(
            stage, branches=branches, feedback=stage.feedback * count, feedback_pieces=count
        )
        stock.add(stage.feedback)
    exact, chosen = _branches(replace(circuit, stages=stages)), {}
    for key in sorted(exact, key=lambda key: (needs[key].slack > part.tolerance, needs[key])):
        chosen[key] = _pieces(part, stock, exact[key], needs[key], strings.most_pieces)
        stock.update(chosen[key])
    for name, one in stages.items():
        if isinstance(one, Amplifier | IntegratorStage):
            branches = tuple(old._replace(ohms=chosen[name, f"r{i}"]) for i, old in enumerate(one.branches))
            stages[name] = replace(one, branches=branches)
    return replace(circuit, stages=stages)


class _Need(NamedTuple):
    pieces: int
    slack: float
    """How far their sum may be from the exact value, as a share."""


def _needs(
    part: Passive, influence: Mapping[Key, float], loosest: float, strings: Strings
) -> dict[Key, _Need]:
    """So many resistors err least if each string has them in proportion to its influence."""
    spreads = np.array(list(influence.values())) * part.tolerance / np.sqrt(3) + 1e-12
    total = spreads.sum() + 1e-12
    per_spread = min(total / strings.all_spread**2, strings.mean_pieces * len(spreads) / total)
    pieces = np.rint(spreads * per_spread).clip(1, strings.most_pieces)
    slacks = (strings.each_rounding / spreads * part.tolerance / np.sqrt(3)).clip(part.tolerance / 8, loosest)
    return {key: _Need(int(n), float(slack)) for key, n, slack in zip(influence, pieces, slacks, strict=True)}


def _branches(circuit: Circuit) -> dict[Key, float]:
    return {
        (name, f"r{index}"): branch.exact
        for name, stage in circuit.stages.items()
        if isinstance(stage, Amplifier | IntegratorStage)
        for index, branch in enumerate(stage.branches)
    }


def _pieces(part: Passive, stock: set[float], exact: float, need: _Need, most: int) -> tuple[float, ...]:
    """Resistors that add up to `exact`. One piece more is better than a new value."""
    count, slack = need

    def from_stock(count: int, pieces: int) -> Iterator[tuple[float, ...]]:
        usable = sorted(ohms for ohms in stock if EVEN * exact / pieces <= ohms <= exact * (1 + slack))
        # A long list is thinned out, so that a long string has few enough choices.
        return combinations_with_replacement(usable[:: len(usable) * count // 64 + 1], count)

    def miss(pieces: tuple[float, ...]) -> float:
        return abs(sum(pieces) / exact - 1)

    def with_new(pieces: int) -> Iterator[tuple[float, ...]]:
        yield (nearest(part, exact / pieces),) * pieces
        for known in from_stock(pieces - 1, pieces):
            if exact - sum(known) >= EVEN * exact / pieces:
                yield (*known, nearest(part, exact - sum(known)))

    more = min(count + 1, most)
    for choices in (from_stock(count, count), from_stock(more, more), with_new(count), with_new(more)):
        if miss(best := min(choices, key=miss, default=())) <= slack:
            return best
    return min(best, in_series(part.model_copy(update={"tolerance": slack}), exact), key=miss)

"""Whether a board ended where its ideal network does."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np

from analognet.arrays import Flags, Floats
from analognet.engines.cost import Cost
from analognet.engines.dispatch import settle
from analognet.engines.results import Status, Transient
from analognet.graph import Network, Node, Slot
from analognet.graph.values import Filled
from analognet.targets.build import Build
from analognet.targets.opamp.circuit import Circuit
from analognet.targets.opamp.draws import Boards
from analognet.targets.opamp.hosted.fitting import EULER_SHARE
from analognet.targets.setup import Setup

Faults = dict[int, tuple[Status, str]]
"""By row, for the boards that are not `ok`."""

# As shares of an output's size. The first is a little under 1 %, since the ideal run has an error too.
PRECISE, ASTRAY = 0.0098, 0.1
# A value below this share of its peak has come to rest at zero, which gives it no size.
ZERO = 1e-4
SAME_OBJECTIVE = 1e-3


@runtime_checkable
class _Scored(Protocol):
    def objective(self, transient: Transient) -> Floats | None: ...


@dataclass(frozen=True, eq=False)
class Mark:
    """What a board must reach. Arrays have a column per output."""

    answers: Floats
    """A row for each place that is right."""
    sizes: Floats
    """What an `ok` board is within `PRECISE` of."""
    spans: Floats
    """What an `imprecise` board is within `ASTRAY` of."""

    def misses(self, outputs: Floats) -> Floats:
        """For each row of outputs, from the nearest answer."""
        misses = outputs[:, None] - self.answers
        return np.asarray(misses[np.arange(len(outputs)), np.abs(misses / self.sizes).max(axis=2).argmin(1)])

    def holds(self, outputs: Floats) -> Flags:
        return np.asarray((np.abs(self.misses(outputs)) <= PRECISE * self.sizes).all(axis=1))


@dataclass(frozen=True, eq=False)
class OnBoard(Setup):
    """A setup and the one board that it runs on. `network` is still the ideal one."""

    build: Build
    boards: Boards
    """The one board, with the noise of this run."""
    ideal: Setup | None = None
    """The equations that the board's answer is judged by, if they are not `network` and `values`."""
    penalty: float | None = None
    """The penalty that the board has, if it is weaker than `ideal`'s."""

    @cached_property
    def ideal_run(self) -> Transient:
        return (self.ideal or Setup(self.network, self.values, self.schedule)).simulate("ode")

    @property
    def circuit(self) -> Circuit:
        return self.boards.circuit

    @cached_property
    def mark(self) -> Mark | None:
        """An output's size is its peak on the ideal path; at rest, at most the answer's largest value."""
        if self.ideal_run.status != Status.OK:
            return None
        run, number = self.ideal_run, Filled(self.network, self.values).number
        path = np.column_stack(list(run.outputs.values()))
        # A neuron that hardly moves shows no range of its own, so it is given the others'.
        peaks = self.circuit.ranges.peaks
        usual = float(np.median([peaks[name] for name in self.circuit.network.read_neurons] or [0.0])) or 1.0
        readouts = (readout.weights for readout in self.network.outputs.values())
        spans = np.array(
            [sum(abs(number(by)) * max(peaks[name], usual) for name, by in each) for each in readouts]
        )
        spans, sizes, ends = np.where(spans, spans, 1.0), np.abs(path).max(axis=0), np.abs(path[-1])
        optimizing = self._objective(run) is not None
        # A program's variables are scaled alike, and one at a bound of zero may never have moved.
        sizes = np.maximum(sizes, spans) if optimizing else np.where(sizes, sizes, spans)
        if run.settling_time is None and not optimizing:
            return Mark(path[-1:], sizes, sizes)
        if (ends > ZERO * sizes).any():
            sizes = np.where(optimizing | (ends > ZERO * sizes), np.minimum(sizes, ends.max()), sizes)
        return Mark(
            path[-1:], sizes, np.maximum(sizes, spans) if optimizing else np.abs(path).max(0).clip(sizes)
        )

    def astray(self, states: Floats, outputs: Floats, spent: list[Cost]) -> Faults:
        """Of boards that ended at these states and were read as these outputs, those that are not `ok`."""
        if (mark := self.mark) is None:
            reason = f"the ideal network has no answer to check the board by: {self.ideal_run.message}"
            return dict.fromkeys(range(len(states)), (Status.INCONSISTENT, reason))
        cause = "the circuit leaves" if self.build.ideal else "the parts' errors leave"
        misses, far = mark.misses(outputs), np.flatnonzero(~mark.holds(outputs))
        if len(far) and self.ideal_run.settling_time is not None:
            misses[far] -= self._other_optima(states[far], spent)
        shares, names, faults = np.abs(misses) / mark.sizes, list(self.network.outputs), {}
        for row in np.flatnonzero(~(shares <= PRECISE).all(axis=1)).tolist():
            worst, near = int(shares[row].argmax()), (np.abs(misses[row]) <= ASTRAY * mark.spans).all()
            miss = f"{names[worst]} off by {misses[row, worst]:.3g}, or {100 * shares[row, worst]:,.1f} %"
            faults[row] = Status.IMPRECISE if near else Status.INCONSISTENT, f"{cause} {miss} ({self._cure})"
        return faults

    @property
    def _cure(self) -> str:
        cure = "use another engine" if self.build.ideal else "use more precise parts"
        if self.ideal_run.settling_time is None:
            return f"{cure}, or a shorter t_stop"
        return f"{cure}, or the mlpnn network" if self.penalty else cure

    def _objective(self, run: Transient) -> Floats | None:
        return self.ideal.objective(run) if isinstance(self.ideal, _Scored) else None

    def _other_optima(self, states: Floats, spent: list[Cost]) -> Floats | float:
        """A program may have many optima. Flawless parts, set down where a board rests, go to the nearest.

        Returns how far that is from the one that they reach from the start, or 0 where it is not as good.
        """
        along = self._objective(self.ideal_run)
        if along is None:
            return 0.0
        network, filled = self.network, Filled(self.network, self.values)
        nodes = dict(network.nodes)
        for index, (name, block) in enumerate(zip(network.neurons, network.integrators, strict=True)):
            nodes[name] = Node(replace(block, start=Slot("board start", index)), nodes[name].sources)
        schedule = replace(self.schedule, t_stop=None, dt=EULER_SHARE * self.circuit.ranges.stable_step)
        values = self.values | {"board start": np.vstack([filled.start(), states])}
        ends = settle(Network(nodes), values, schedule=schedule, threads=1)
        spent.append(ends.cost.total())
        scores = np.asarray(self._objective(replace(self.ideal_run, outputs=filled.read(ends.states))))
        slack = SAME_OBJECTIVE * max(abs(scores[0]), SAME_OBJECTIVE * float(np.ptp(along)))
        as_good, places = ends.settled & (np.abs(scores - scores[0]) <= slack), filled.read_table(ends.states)
        return np.asarray(np.where(as_good[:, None], places - places[0], 0.0)[1:])

"""Running drawn boards on any engine: set the DACs, run, read the ADC, and look for signals on a rail."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analognet.arrays import Floats, Integers
from analognet.engines.cost import Cost
from analognet.engines.equations import signals
from analognet.engines.results import Endpoints, Status
from analognet.engines.schedule import Schedule
from analognet.graph import Values
from analognet.graph.values import Filled
from analognet.targets.opamp.board_model import board_model
from analognet.targets.opamp.circuit import Circuit, GainDac, IntegratorStage, SourceDac
from analognet.targets.opamp.draws import Boards
from analognet.targets.opamp.hosted.levels import at_level

# To scale a value, add its zero code and keep it in range.
OPERATIONS_PER_DAC = 3


@dataclass(frozen=True, eq=False)
class BoardEnds(Endpoints):
    saturated: dict[int, str]
    """By trial, the block that ended on a rail, or whose DAC could not reach its value."""


def count_dacs(circuit: Circuit) -> int:
    return sum(isinstance(stage, GainDac | SourceDac) for stage in circuit.stages.values())


def converter_operations(circuit: Circuit) -> int:
    """The host's arithmetic to write every DAC for one transient, and to put the ADC's codes in units."""
    terms = sum(len(readout.weights) for readout in circuit.network.outputs.values())
    return OPERATIONS_PER_DAC * count_dacs(circuit) + 2 * terms


@dataclass(frozen=True, eq=False)
class Bench:
    """Boards, and how each of their transients is run."""

    boards: Boards
    engine: str
    level: str
    schedule: Schedule
    threads: int | None = 1

    def take(self, rows: Integers) -> "Bench":
        return replace(self, boards=self.boards.take(rows))

    def settle(self, values: Values, seeds: Sequence[Sequence[int]] | None = None) -> BoardEnds:
        """One run for each board, trial of `values`, or pair of the two. `seeds` draw each run's noise."""
        boards = self.boards if seeds is None else self.boards.with_noise(seeds)
        filled = Filled(boards.circuit.network, values)
        built = at_level(boards, filled, self.level, self.engine)
        ends = built.settle(self.engine, self.schedule, self.threads)
        saturated = on_rails(boards, built.model, ends.states) | beyond_dacs(boards, filled, len(ends.states))
        ends.status[list(saturated)] = Status.SATURATED
        cost = ends.cost + Cost(host_operations=converter_operations(boards.circuit))
        read = replace(ends, outputs=read_out(boards, filled, ends.states), cost=cost)
        return BoardEnds(**vars(read), saturated=saturated)


def read_out(boards: Boards, filled: Filled, states: Floats) -> dict[str, Floats]:
    """The outputs in the user's unit, through the ADC."""
    circuit, read = boards.circuit, np.array(states)
    columns = {name: column for column, name in enumerate(circuit.network.neurons)}
    for name in circuit.network.read_neurons:
        column, unit = columns[name], circuit.stages[name].unit
        read[:, column] = unit * boards.read(name, states[:, column] / unit)
    return filled.read(read)


def on_rails(boards: Boards, model: Filled, states: Floats) -> dict[int, str]:
    """For each row of `states` in which a signal is on a rail or beyond the ADC, the block most to blame."""
    if "saturation" not in boards.errors:
        return {}
    circuit, found = boards.circuit, signals(model, states)
    unclipped, read = board_model(circuit).unclipped, set(circuit.network.read_neurons)
    names = sorted(unclipped, key=lambda name: not isinstance(circuit.stages[name], IntegratorStage))
    limits = [circuit.parts.supply.full_scale if name in read else 0.999 * boards.rail for name in names]
    over = np.abs(np.column_stack([found[unclipped[name]] for name in names])) > limits
    # Neurons come first, and then each stage after its sources, so the first is the cause.
    return {int(row): names[over[row].argmax()] for row in np.flatnonzero(over.any(axis=1))}


def beyond_dacs(boards: Boards, filled: Filled, trials: int) -> dict[int, str]:
    found = {}
    for name, stage in boards.circuit.stages.items():
        if isinstance(stage, SourceDac | GainDac) and (beyond := boards.code(name, filled)[1]).any():
            found.update(dict.fromkeys(np.flatnonzero(np.broadcast_to(beyond, trials)).tolist(), name))
    return found

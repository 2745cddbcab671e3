"""The network of one round. It finds the corrections d and e to the host's variables x and multipliers y.

The host loads the Lagrangian's slope g, and what is left to each side and bound, all divided by the zoom:

    a  = A d - k e
    e' = a + clip(-y - e - a, Ax - row_high, Ax - row_low)
    d' = clip(b d - (g + Q d + A'(e + e') + k d), b (low - x), b (high - x)) - b d

The leak k keeps offsets from driving the neurons along directions in which nothing holds them. It acts on the
correction alone, so it biases no answer. While a variable is off its bounds, two resistors' b d must cancel,
so b is small enough for the leak to outweigh their mismatch.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from analognet.graph import Block, Gain, Input, Integrator, Limiter, Network, Node, Readout, Slot, Summer
from analognet.problems.matrices.form import Matrices
from analognet.targets.names import unused_name
from analognet.targets.opamp.circuit import Ranges

LEAK, BOUND_RATE = 0.01, 0.3
# The DACs' range, in zooms. Of a slope, a slack or a multiplier beyond it, only the sign matters.
LOUDEST = 1.0
# The scaling bounds Q + A'A by 1, and with it the fastest mode.
_FASTEST, _STABLE_STEP = 1.0, 1.0

_Terms = list[tuple[int, str]]


class Wiring:
    """`program` is scaled, and has no idle rows. The outputs are the variables, and then the multipliers."""

    def __init__(self, program: Matrices, names: Sequence[str]) -> None:
        count, size = program.A.shape
        d, e = [f"x.{j + 1}" for j in range(size)], [f"lambda.{i + 1}" for i in range(count)]
        self._nodes = dict.fromkeys(d + e, Node(Integrator()))
        self._peaks = dict.fromkeys(d + e, 1.0)
        rises = self._products(program.A, d, "row")
        pressures = [
            self._row(i, e[i], rises[i], program.row_low[i], program.row_high[i]) for i in range(count)
        ]
        curvatures = self._products(program.Q, d, "curvature")
        pulls = self._products(program.A.T, pressures, "pull")
        for j in range(size):
            self._variable(j, d[j], curvatures[j] + pulls[j], program.low[j], program.high[j])
        taken = set(names)
        outputs = [*names, *(unused_name(f"multiplier.{i + 1}", taken) for i in range(count))]
        readouts = (Readout(((name, Slot("reach", k)),), Slot("estimate", k)) for k, name in enumerate(d + e))
        self.network = Network(self._nodes, dict(zip(outputs, readouts, strict=True)))

    @property
    def ranges(self) -> Ranges:
        """Every round is zoomed to fill the neurons' range, so no trial run is needed to find them."""
        slots = (Slot(name, index) for name, size in self.network.slots.items() for index in range(size))
        return Ranges(self._peaks, dict.fromkeys(slots, (-LOUDEST, LOUDEST)), {}, _FASTEST, _STABLE_STEP)

    def _row(self, i: int, e: str, terms: _Terms, low: float, high: float) -> str:
        """The block that carries e + e'."""
        value = self._sum(f"value.{i + 1}", [*terms, (-1, self._gain(f"leak.{e}", LEAK, e))])
        if low == high:
            side = self._dac(f"side.{i + 1}", Slot("over_high", i))
        else:
            held = self._dac(f"held.{i + 1}", Slot("multiplier", i))
            release = self._sum(f"release.{i + 1}", [(-1, held), (-1, e), (-1, value)])
            ends = _end("over_high", i, -high), _end("over_low", i, -low)
            side = self._add(f"side.{i + 1}", Limiter(*ends), self._peaks[release], release)
        self._nodes[e] = Node(Integrator(), (self._sum(f"rise.{i + 1}", [(1, value), (1, side)]),))
        return self._sum(f"pressure.{i + 1}", [(1, e), (1, value), (1, side)])

    def _variable(self, j: int, d: str, terms: _Terms, low: float, high: float) -> None:
        own = self._dac(f"slope.{j + 1}", Slot("slope", j)), self._gain(f"leak.{d}", LEAK, d)
        downhill = [(-1, source) for source in (*own, *(source for _, source in terms))]
        if low != -math.inf or high != math.inf:
            place = self._gain(f"place.{j + 1}", BOUND_RATE, d)
            aim = self._sum(f"aim.{j + 1}", [(1, place), *downhill])
            limiter = Limiter(_end("to_low", j, low), _end("to_high", j, high))
            downhill = [(1, self._add(f"bound.{j + 1}", limiter, self._peaks[aim], aim)), (-1, place)]
        self._nodes[d] = Node(Integrator(), (self._sum(f"move.{j + 1}", downhill),))

    def _products(self, matrix: sparse.sparray, sources: list[str], stem: str) -> list[_Terms]:
        entries = sparse.coo_array(matrix)
        sums: list[_Terms] = [[] for _ in range(entries.shape[0])]
        for i, j, gain in zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True):
            sums[i].append((1, self._gain(f"{stem}.{i + 1}.{j + 1}", gain, sources[j])))
        return sums

    def _dac(self, name: str, slot: Slot) -> str:
        return self._add(name, Input(slot), LOUDEST)

    def _gain(self, name: str, gain: float, source: str) -> str:
        return self._add(name, Gain(gain), abs(gain) * self._peaks[source], source)

    def _sum(self, name: str, terms: _Terms) -> str:
        """Its terms seldom peak together, so their peaks add as squares."""
        signs, sources = zip(*terms, strict=True)
        return self._add(name, Summer(signs), math.hypot(*(self._peaks[each] for each in sources)), *sources)

    def _add(self, name: str, block: Block, peak: float, *sources: str) -> str:
        self._nodes[name], self._peaks[name] = Node(block, sources), peak
        return name


def _end(slot: str, index: int, side: float) -> Slot | float:
    """An open side needs no DAC."""
    return Slot(slot, index) if np.isfinite(side) else float(side)

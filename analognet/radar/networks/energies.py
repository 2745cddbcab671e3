"""The paper's networks, written as their energies.

With h_k the distance neuron of antenna a_k, and c_k = h_k^2 - |u - a_k|^2:

    RNFNN    E = 1/2 sum_mn w_mn (r_mn - h_m - h_n)^2 + 1/4 sum_k rho_k c_k^2
    LPNN     L = E + sum_k lambda_k c_k, with C in place of rho

The extended forms make each a_k a neuron, and add 1/2 sum_k w_k |a_k - its reported position|^2.

A known height leaves out z, and gives c_k a constant `lift`: the square of a_k's height over the target's.
An estimated bias is one more neuron. Each h_k then includes its leg's share b of the bias, so the misfit
stays as it is, and c_k has (h_k - b)^2. The neuron holds b + shear . u, because b alone would trade against
u, and the network would settle slowly.
"""

import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analognet.errors import InputError, InputWarning
from analognet.graph import Network, Readout, Slot
from analognet.model import Signal, huber, neuron, parameters, saddle_flow, total
from analognet.radar.measurements import Measurements
from analognet.radar.scene import AXES, antenna_names, pair_names
from analognet.solving.options import Options


@dataclass(frozen=True)
class Layout:
    """All that decides a network's wiring. Everything else is a coefficient, filled at run time."""

    network: str
    dimension: int
    transmitters: int
    receivers: int
    extended: bool = False
    weight_gains: bool = True
    """Only the unweighted LPNN can do without them, and only while no pair is missing."""
    robust: bool = False
    form: str = "direct"
    known_height: bool = False
    bias: bool = False

    @property
    def free_axes(self) -> int:
        """The position neurons."""
        return self.dimension - self.known_height

    @property
    def unknowns(self) -> int:
        return self.free_axes + self.bias

    @property
    def antenna_axes(self) -> int:
        """An antenna that moves does so in height too."""
        return self.dimension if self.extended else self.free_axes

    @property
    def antennas(self) -> int:
        return self.transmitters + self.receivers

    @property
    def pairs(self) -> int:
        return max(self.transmitters, 1) * self.receivers

    @property
    def lagrangian(self) -> bool:
        return self.network != "rnfnn"

    @property
    def weighted(self) -> bool:
        return self.network != "lpnn"

    @property
    def pair_antennas(self) -> list[tuple[int, ...]]:
        """The antennas whose distances add up to each range."""
        receivers = range(self.transmitters, self.antennas)
        return [(m, n) for m in range(self.transmitters) for n in receivers] or [(n,) for n in receivers]


layout_with = lru_cache(maxsize=256)(Layout)
"""The same as `Layout`, and several times as fast for one that was made before."""


def sizes_of(measurements: Measurements) -> Layout:
    """The plainest layout. All networks share what the host compiles for it."""
    return layout_with("rnfnn", measurements.dimension, measurements.transmitters, measurements.receivers)


def layout_of(measurements: Measurements, options: Options) -> Layout:
    extended = measurements.antenna_sigma is not None
    if measurements.sigma is None and options.robust:
        raise InputError("robust needs sigma, to know how far off is too far (add sigma to the scene)")
    if measurements.sigma is None and extended and options.tuning == "auto":
        raise InputError(
            "antenna_sigma needs sigma, to weigh antennas against ranges (add sigma to the scene)"
        )
    if options.tuning == "paper" and measurements.on_a_curve:
        raise InputError(
            "paper tuning cannot follow the earth's curve, as a geodetic scene needs when it has "
            "target_height or no heights (use auto tuning)"
        )
    for name in ("rho", "c"):
        if getattr(options, name) is not None and options.tuning == "auto":
            note = f"--{name} has no effect on a scene under auto tuning (add --tuning paper)"
            warnings.warn(note, InputWarning, stacklevel=1)
    return layout_with(
        options.network,
        measurements.dimension,
        measurements.transmitters,
        measurements.receivers,
        extended=extended,
        weight_gains=options.network != "lpnn" or bool(np.isnan(measurements.ranges).any()),
        robust=bool(options.robust),
        form=options.form,
        known_height=measurements.height is not None,
        bias=measurements.unknown_bias,
    )


@lru_cache(maxsize=64)
def build_network(layout: Layout) -> Network:
    """Neurons come in this order: position, distances, antennas (extended), bias, multipliers (LPNN)."""
    names, axes = antenna_names(layout.transmitters, layout.receivers), AXES[: layout.dimension]
    position = _neurons("position", list(axes[: layout.free_axes]))
    distances = _neurons("distance", [f"h_{name}" for name in names])
    antennas = _neurons("antenna", [f"{name}_{axis}" for name in names for axis in axes if layout.extended])
    multipliers = _neurons("multiplier", [f"lambda_{name}" for name in names if layout.lagrangian])

    terms = _lean_terms if layout.form == "lean" else _direct_terms
    bias, lengths = _neurons("bias", ["bias"] * layout.bias), distances
    if bias:
        leaning = (
            shear * axis for shear, axis in zip(parameters("shear", len(position)), position, strict=True)
        )
        share_of_bias = (bias[0] - total(leaning)).named("bias_per_leg")
        lengths = [distance - share_of_bias for distance in distances]
    constraints, drifts = terms(layout, position, lengths, _per_antenna(antennas, layout))
    constraints = [c.named(f"constraint_{name}") for c, name in zip(constraints, names, strict=True)]
    share = 2 if layout.form == "lean" else 4
    energy = _misfit(layout, distances)
    energy += total(
        p * c**2 / share for p, c in zip(parameters("penalty", len(names)), constraints, strict=True)
    )
    energy += total(m * c for m, c in zip(multipliers, constraints, strict=False))
    energy += total(
        w * drift / 2 for w, drift in zip(parameters("antenna_weight", len(names)), drifts, strict=False)
    )
    return saddle_flow(energy, [*position, *distances, *antennas, *bias], multipliers, _readouts(layout))


def _misfit(layout: Layout, distances: list[Signal]) -> Signal:
    """1/2 sum_mn w_mn (r_mn - h_m - h_n)^2, or Huber's loss in place of the square."""
    ranges, weights, lows, highs = (
        parameters(name, layout.pairs) for name in ("range", "weight", "lower_limit", "upper_limit")
    )
    losses = []
    for pair, (name, ends) in enumerate(
        zip(pair_names(layout.transmitters, layout.receivers), layout.pair_antennas, strict=True)
    ):
        residual = total([ranges[pair], *(-distances[end] for end in ends)]).named(f"residual_{name}")
        loss = huber(residual, lows[pair], highs[pair]) if layout.robust else residual**2 / 2
        losses.append(weights[pair] * loss if layout.weight_gains else loss)
    return total(losses)


def _direct_terms(
    layout: Layout, position: list[Signal], distances: list[Signal], moving: list[list[Signal]]
) -> tuple[list[Signal], list[Signal]]:
    """Each antenna's c_k, and each moving antenna's squared distance from its reported position."""
    reported = _per_antenna(parameters("antenna", layout.antennas * layout.antenna_axes), layout)
    constraints = [
        distance**2 - _square(_minus(position, antenna))
        for distance, antenna in zip(distances, moving or reported, strict=True)
    ]
    if layout.known_height and not moving:
        constraints = _minus(constraints, parameters("lift", layout.antennas))
    return constraints, [
        _square(_minus(antenna, seen)) for antenna, seen in zip(moving, reported, strict=False)
    ]


def _lean_terms(
    layout: Layout, position: list[Signal], distances: list[Signal], moving: list[list[Signal]]
) -> tuple[list[Signal], list[Signal]]:
    """The same terms about a centre (see `lean.py`), where every antenna shares one |v|^2."""
    directions = _per_antenna(parameters("direction", layout.antennas * layout.antenna_axes), layout)
    curvatures, gaps = parameters("curvature", layout.antennas), parameters("gap", layout.antennas)
    shared = _square(position)
    constraints = []
    for k, distance in enumerate(distances):
        offset = _minus(position, moving[k]) if moving else position
        along = total(e * v for e, v in zip(directions[k], offset, strict=True))
        bend = curvatures[k] * (distance**2 - (_square(offset) if moving else shared))
        constraints.append(total([distance, -along, bend / 2, gaps[k]]))
    return constraints, [_square(antenna) for antenna in moving]


def _neurons(group: str, names: list[str]) -> list[Signal]:
    starts, taus = parameters(f"{group}_start", len(names)), parameters(f"{group}_tau", len(names))
    return [neuron(*arguments) for arguments in zip(names, starts, taus, strict=True)]


def _readouts(layout: Layout) -> dict[str, Readout]:
    """scene position = origin + frame @ position neurons, and likewise the bias."""
    free = AXES[: layout.free_axes]
    readouts = {
        axis: Readout(
            tuple((name, Slot("frame", row * len(free) + column)) for column, name in enumerate(free)),
            Slot("origin", row),
        )
        for row, axis in enumerate(AXES[: layout.dimension])
    }
    if layout.bias:
        weights = tuple((name, Slot("bias_frame", column)) for column, name in enumerate([*free, "bias"]))
        readouts["bias"] = Readout(weights, Slot("bias_origin"))
    return readouts


def _per_antenna(coordinates: list[Signal], layout: Layout) -> list[list[Signal]]:
    size = layout.antenna_axes
    return [coordinates[first : first + size] for first in range(0, len(coordinates), size)]


def _minus(left: list[Signal], right: list[Signal]) -> list[Signal]:
    """What `left` lacks at its end is 0."""
    return [a - b for a, b in zip(left, right, strict=False)] + [-b for b in right[len(left) :]]


def _square(vector: list[Signal]) -> Signal:
    return total(coordinate**2 for coordinate in vector)

"""Coefficients that need no hand-set number, worked out for one place in the scene.

The scene is shifted there, scaled to unit size and turned to the principal axes of the energy, so no result
depends on the unit or the origin. Each antenna's penalty matches the weight of its ranges, and each neuron's
time constant is its own entry on the Hessian's diagonal. That puts every eigenvalue between 0 and 2 (3 with
moving antennas), so one Euler step suits every scene.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from analognet.arrays import Floats
from analognet.engines.native.vectorize import (
    Traced,
    Vectorized,
    absolute,
    eigensystem,
    largest,
    maximum,
    minimum,
    where_less,
)
from analognet.radar.geometry import antenna_sums, pair_sums
from analognet.radar.measurements import Measurements
from analognet.radar.networks.energies import Layout
from analognet.radar.networks.residuals import (
    HUBER_SIGMAS,
    TINY,
    clipped,
    residuals_at,
    scatter,
    tuning_arguments,
    tuning_shapes,
)

# 2 rho_k h_k^2 over the sum of antenna k's weights. More is closer to maximum likelihood, and slower.
PENALTY = 2.0
# How fast the Lagrange multipliers climb. Faster ones ring.
MULTIPLIER_RATE = 0.12
# The network has settled when it moves less than this per time constant.
SETTLED_SIGMAS, SETTLED_SIZES, SETTLED_SIZES_WITHOUT_SIGMA, ROUNDING = 1e-3, 1e-6, 1e-8, 1e-11
# Stiffer penalties slow the network, so its speed is held to a finer limit: by their factor, over this.
LAXER = 10.0
# A pinned antenna's penalty grows by this factor, which holds the position within a small part of sigma.
PINNING = 1e4
FROZEN = 1e30
# What a tuning gives beside the values. The tolerance and the scale are as in `Tuning`.
FACTS = (
    "tolerance",
    "scale",
    "misfit",  # the RMS residual at the place tuned for, in the network's scale
    "sigmas",  # the same in standard deviations
    "reach",  # the nearest antenna's distance in that scale; the tuning holds within a small part of it
)


@dataclass(frozen=True, eq=False)
class Tuning:
    """A row per trial."""

    values: dict[str, Floats]
    """For the direct network."""
    tolerance: Floats
    scale: Floats
    """The length, in the scene's unit, of 1 in the network."""
    operations: int
    """The host's arithmetic for each row."""


def stable_step(layout: Layout) -> float:
    return (0.55 if layout.extended else 0.85) * (0.85 if layout.lagrangian else 1.0)


def tune(
    measurements: Measurements, layout: Layout, at: Floats, start: Floats, stiffness: Floats | None = None
) -> Tuning:
    """Tune for the place `at`, for a transient from `start`.

    `stiffness` multiplies the penalties, and the network then takes that many times as long to settle.
    """
    program = _tuner(for_tuning(layout), measurements.sigma is not None, stiffness is not None)
    stiffer = np.ones(1) if stiffness is None else stiffness
    found = program(**tuning_arguments(measurements, at), start=start, stiffer=stiffer)
    return Tuning(as_slots(found, at, layout), found["tolerance"], found["scale"], program.operations)


def for_tuning(layout: Layout) -> Layout:
    """Both forms, with or without weights, share one compiled tuning."""
    return replace(layout, form="direct", weight_gains=True)


def as_slots(tuned: dict[str, Floats], at: Floats, layout: Layout) -> dict[str, Floats]:
    """The direct network's values, as views of `tune_one`'s results and of the places tuned for."""
    values = {name: table.reshape(len(at), -1) for name, table in tuned.items() if name not in FACTS}
    values |= {"origin": at[:, : layout.dimension], "multiplier_start": np.zeros((1, layout.antennas))}
    values.setdefault("position_start", np.zeros((1, layout.free_axes)))
    values["antenna_start"] = values["antenna"]
    return values


def pin(values: dict[str, Traced], layout: Layout, pinned: Traced) -> None:
    """Hold an antenna's distance neuron at 0, in one row that was tuned for that antenna's own place.

    `pinned` has a number for each antenna: 1 for that one, and otherwise 0.
    """
    steepest = (values["distance_tau"] * pinned).sum() * (2 * PINNING ** (1 / 3))
    values["penalty"] = values["penalty"] * (pinned * (PINNING - 1) + 1.0)
    for name in ["position_tau", *["antenna_tau"] * layout.extended]:
        values[name] = values[name] + steepest
    for name in ["distance_tau", *["multiplier_tau"] * layout.lagrangian]:
        values[name] = values[name] + pinned * FROZEN
    if layout.bias:
        values["bias_tau"] = values["bias_tau"] + pinned.sum() * FROZEN


def stiffen(values: dict[str, Traced], factor: Traced) -> None:
    """Multiply the penalties by a factor, and slow the neurons to keep the Euler step stable."""
    for name in ("penalty", "position_tau", "distance_tau", "antenna_tau", "bias_tau"):
        if name in values:
            values[name] = values[name] * factor


@lru_cache(maxsize=64)
def _tuner(layout: Layout, has_sigma: bool, stiffened: bool) -> Vectorized:
    def tuned(stiffer: Traced, **arguments: Traced) -> dict[str, Traced]:
        return tune_one(layout, has_sigma, stiffer=stiffer if stiffened else None, **arguments)

    return Vectorized(tuned, **tuning_shapes(layout), start=(layout.dimension + layout.bias,), stiffer=())


def tune_one(
    layout: Layout,
    has_sigma: bool,
    *,
    antennas: Traced,
    ranges: Traced,
    sigma: Traced,
    antenna_sigma: Traced,
    at: Traced,
    start: Traced = None,
    damping: Traced = 0.0,
    huber_sigmas: Traced = HUBER_SIGMAS,
    stiffer: Traced = None,
) -> dict[str, Traced]:
    """One row's values and its `FACTS`, traced. Without a `start`, the transient starts at `at`.

    `damping` lengthens the position neurons' time constants, by that share of the stiffest possible one.
    """
    travels, stiffened = start is not None, stiffer is not None
    start = start if travels else at
    transmitters, free, first_bias = layout.transmitters, layout.free_axes, start[-1]
    unbiased, ranges = (ranges - at[-1], ranges - first_bias) if layout.bias else (ranges, ranges)
    at, start = at[: layout.dimension], start[: layout.dimension]
    here = residuals_at(at, antennas, unbiased, transmitters)
    precisions = here.present / (sigma * sigma)
    precision = precisions.sum() + TINY
    weights = precisions * (1.0 / precision) if layout.weighted else here.present
    total = weights.sum() + TINY
    loads = antenna_sums(weights, transmitters)
    # A silent antenna's neuron still needs a time constant, and something to follow.
    stiffness = PENALTY * where_less(0.0, loads, loads, total * 1e-6)

    errors = clipped(here.errors, sigma * huber_sigmas) if layout.robust else here.errors
    pulls = weights * errors
    misfit = np.sqrt(pulls @ errors / total)
    # Each distance neuron may grow by about its residual, which also keeps it off zero next to an antenna.
    growth = maximum(absolute(antenna_sums(pulls, transmitters)) * PENALTY / stiffness, misfit)
    scale = here.distances.sum() * (1.0 / layout.antennas) + misfit + TINY
    shrink = 1.0 / scale
    growth = growth * shrink
    if stiffened:
        stiffness, growth = stiffness * stiffer, growth * (1.0 / stiffer)
    travel = np.sqrt((start - at) @ (start - at)) * shrink if travels else 0.0
    spans = maximum(here.distances * shrink + growth, travel * 0.1 + 1e-6)
    per_span = 1.0 / spans

    flat, lifts = here.offsets[:, :free], here.offsets[:, free:] * -shrink
    if layout.bias:
        # The bias takes up what all lines of sight share, and only the rest holds the position.
        sights = flat * (per_span * shrink)[:, None]
        shared = stiffness @ sights * (1.0 / stiffness.sum())
        curvatures, axes = eigensystem(scatter(sights - shared, stiffness))
    else:
        curvatures, axes = eigensystem(scatter(flat, stiffness * (per_span * shrink) ** 2))
    turn = axes * shrink
    placed = np.hstack([flat @ -turn, lifts])[:, : layout.antenna_axes]
    bend = (stiffness * growth) @ per_span * 0.5 + stiffness.sum() * (damping + 1e-12)
    values = {
        "frame": np.vstack([axes * scale, np.zeros((layout.dimension - free, free))]),
        "antenna": placed,
        "range": where_less(ranges, np.inf, ranges * shrink, 0.0),
        "weight": weights,
        "penalty": stiffness * per_span * per_span * 0.5,
        "distance_start": here.distances * shrink,
    }
    steepest = stiffness
    if travels:
        values["position_start"] = (start - at)[:free] @ turn
        values["distance_start"] = residuals_at(start, antennas, ranges, transmitters).distances * shrink
        steepest = stiffness * maximum(values["distance_start"] * per_span, 1.0) ** 2
        bend = bend + stiffness @ (per_span * per_span) * travel * travel * 0.5
    values["position_tau"] = curvatures + bend
    values["distance_tau"] = loads + steepest
    if layout.known_height:
        values["lift"] = lifts * lifts
    if layout.bias:
        values["shear"], values["bias_tau"] = shared @ axes, steepest.sum() + bend
        values["bias_start"] = values["shear"] @ values["position_start"] if travels else 0.0
        values["bias_frame"] = np.append(-values["shear"], 1.0) * (scale * (2 if transmitters else 1))
        values["bias_origin"] = first_bias
    if layout.lagrangian:
        values["multiplier_tau"] = spans * spans * (4 / MULTIPLIER_RATE) / stiffness
    if layout.extended:
        ones = np.ones(layout.antennas)
        values["antenna_weight"] = (
            1.0 / (antenna_sigma * antenna_sigma * precision) if layout.weighted else ones
        )
        values["antenna_tau"] = np.repeat(values["antenna_weight"] + steepest, layout.dimension)
    if layout.robust:
        # The penalties take up part of each residual, so the limiter sees only the rest.
        share = 1.0 if layout.lagrangian else 1.0 / (1.0 + weights * pair_sums(1.0 / stiffness, transmitters))
        values["upper_limit"] = sigma * (huber_sigmas * shrink) * share
        values["lower_limit"] = -values["upper_limit"]

    settled = minimum(SETTLED_SIGMAS * shrink / np.sqrt(precision), SETTLED_SIZES)
    settled = maximum(settled, ROUNDING) if has_sigma else SETTLED_SIZES_WITHOUT_SIGMA
    if stiffened:
        settled = maximum(settled * minimum(LAXER / stiffer, 1.0), ROUNDING / 100)
    return values | {
        "tolerance": settled * settled,
        "misfit": misfit * shrink,
        "scale": scale,
        "reach": 1.0 / (largest(where_less(0.0, loads, per_span, 0.0)) + TINY),
        "sigmas": np.sqrt((precisions * errors) @ errors / (here.present.sum() + TINY)),
    }

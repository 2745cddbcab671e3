"""What the host writes to a board's DACs.

A board's resistors cannot follow the scene as `auto` tuning does. So its penalties and time constants are
constants, and its axes are the scene's own. The weights are scaled to suit them: the busiest antenna's add up
to 1. The host works out residuals and directions, but never a step.
"""

from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from analognet.arrays import Floats
from analognet.engines.native.vectorize import (
    Traced,
    Vectorized,
    absolute,
    largest,
    maximum,
    minimum,
    smallest,
)
from analognet.radar.geometry import antenna_sums, pair_sums
from analognet.radar.measurements import Measurements
from analognet.radar.networks.energies import Layout
from analognet.radar.networks.lean import geometry_about, values_in_form
from analognet.radar.networks.paper_tuning import paper_values
from analognet.radar.networks.residuals import (
    HUBER_SIGMAS,
    TINY,
    clipped,
    residuals_at,
    tuning_arguments,
    tuning_shapes,
)
from analognet.solving.options import Options
from analognet.solving.refine import Settings

PENALTY = 2.0
MULTIPLIER_RATE = 0.12
LOOSEST_ANTENNA, STIFFEST_ANTENNA = 0.2, 4.0
# The zoom s, over the RMS residual. The correction can be that much longer where the ranges hold it weakly.
ZOOM = 2.5
# It widens up to this many RMS residuals, so that those of lightly weighted pairs fit their DACs too.
WIDEST_ZOOM = 12.0
# Nor is it more than this many times the furthest that the target can be.
REACH = 2.0
MOST_TRIM = 0.04
# How far the first starts are from the antennas' plane, as a share of the region.
SIDE = 0.06
# The largest s / g_k, and the largest residual that a range DAC takes, in units of s.
MOST_CURVATURE, MOST_RESIDUAL = 1.0, 1.0

FIXED = ("penalty", "position_tau", "distance_tau", "antenna_tau", "multiplier_tau", "bias_tau")
GAIN_SPANS = {
    "weight": (0.0, 1.0),
    "antenna_weight": (0.0, STIFFEST_ANTENNA),
    "direction": (-1.0, 1.0),
    "curvature": (0.0, MOST_CURVATURE),
    "relative_curvature": (0.0, 1.0),
    "bend": (0.0, MOST_CURVATURE),
    "shear": (-1.0, 1.0),
    "trim": (-MOST_TRIM, MOST_TRIM),
}


@dataclass(frozen=True, eq=False)
class Site:
    """All that a board is designed for, but for its parts."""

    layout: Layout
    antennas: Floats
    unit: str
    paper: Options | None
    """The options, under `paper` tuning."""
    low: Floats
    high: Floats
    """The corners of the box that it serves."""
    typical: Floats
    """For each antenna, the distance that the direct form's penalty is set for."""
    size: float
    """The longest way along one axis that one transient must go."""

    @property
    def centre(self) -> Floats:
        return (self.low + self.high) / 2

    @property
    def sides(self) -> Floats:
        """The first two starts: at the antennas' centre, on each side of their plane (in 2-D, their line)."""
        centre, normal = self.antennas.mean(axis=0), self._normal
        inset = 0.1 * (self.high - self.low)
        low, high = self.low + inset, self.high - inset
        offset = SIDE * (np.abs(normal) @ (self.high - self.low)) * normal * np.sign(normal[-1] or 1.0)
        return np.asarray((centre.clip(low, high) + np.array([offset, -offset])).clip(low, high))

    @property
    def corners(self) -> Floats:
        """Further starts, halfway to the region's corners."""
        signs = self._padded(np.array(list(product((1, -1), repeat=self.layout.free_axes))))
        return np.asarray(self.centre + signs * (self.high - self.low) / 4)

    def twins(self, fixes: Floats) -> Floats:
        """Two starts for each doubtful fix: its image through the nearest antenna, and across its level."""
        fixes = fixes[:, : self.layout.dimension]
        offsets = self.antennas - fixes[:, None]
        nearest = offsets[np.arange(len(fixes)), (offsets**2).sum(axis=2).argmin(axis=1)]
        across = (nearest @ self._normal)[:, None] * self._normal
        return np.asarray(fixes[:, None] + 2 * np.stack([nearest, across], axis=1))

    @property
    def twin_operations(self) -> int:
        """The host's arithmetic in `twins`, for one fix."""
        return (3 * self.layout.antennas + 7) * self.layout.dimension + self.layout.antennas

    @property
    def _normal(self) -> Floats:
        flat = self.antennas[:, : self.layout.free_axes]
        return np.ravel(self._padded(np.linalg.svd(flat - flat.mean(axis=0))[2][-1:]))

    def _padded(self, steps: Floats) -> Floats:
        """Steps along the free axes, which leave a known height as it is."""
        return np.pad(steps, ((0, 0), (0, self.layout.dimension - self.layout.free_axes)))

    def host_pass(self, measurements: Measurements, at: Floats, least_zoom: ArrayLike) -> dict[str, Floats]:
        """What `host_program` works out at one place for each row."""
        box = {"centre": self.centre[None], "size": np.array([self.size]), "least_zoom": np.ravel(least_zoom)}
        return host_program(self.layout)(**tuning_arguments(measurements, at), **box)

    def settings(self, measurements: Measurements, at: Floats, least_zoom: ArrayLike = 0.0) -> Settings:
        """The values for a transient from `at`. The lean form zooms in no further than `least_zoom`."""
        layout, found = self.layout, self.host_pass(measurements, at, least_zoom)
        zoom, misfit, _ = (found.pop(name) for name in ("zoom", "misfit", "cost"))
        if self.paper is None:
            values = self._constants | {name: table.reshape(len(at), -1) for name, table in found.items()}
            values["frame"] = zoom[:, None] * np.eye(layout.dimension, layout.free_axes).ravel()
        else:
            direct = paper_values(measurements, layout, self.paper, at, np.zeros((1, layout.antennas)))
            values = values_in_form(direct, layout)
        return Settings(values, zoom, ZOOM * misfit, misfit, host_program(layout).operations)

    @property
    def _constants(self) -> dict[str, Floats]:
        dimension, count, lean = self.layout.free_axes, self.layout.antennas, self.layout.form == "lean"
        # The direct form's constraint is 2 g_k times the lean form's.
        slope = np.ones(count) if lean else 2 * self.typical / self.size
        constants = {
            "penalty": PENALTY / slope**2 * (1 if lean else 2),
            "position_tau": np.full(dimension, PENALTY * count / dimension),
            "distance_tau": np.full(count, 1 + PENALTY),
            "antenna_tau": np.full(count * self.layout.dimension, 1 + PENALTY),
            "multiplier_tau": slope**2 / (MULTIPLIER_RATE * PENALTY),
            "bias_tau": np.full(1, PENALTY * count),
            "bias_start": np.zeros(1),
            "position_start": np.zeros(dimension),
            "antenna_start": np.zeros(count * self.layout.dimension),
            "multiplier_start": np.zeros(count),
            "trim": np.zeros(dimension + count),
        }
        return {name: table[None] for name, table in constants.items()}


@lru_cache(maxsize=64)
def host_program(layout: Layout) -> Vectorized:
    """Its `operations` are the host's arithmetic at one place: the cost there, and the DACs' values."""
    shapes = tuning_shapes(layout) | {"centre": (layout.dimension,), "size": (), "least_zoom": ()}
    return Vectorized(partial(_prepare, layout), **shapes)


def _prepare(
    layout: Layout,
    *,
    antennas: Traced,
    ranges: Traced,
    sigma: Traced,
    antenna_sigma: Traced,
    at: Traced,
    centre: Traced,
    size: Traced,
    least_zoom: Traced,
) -> dict[str, Traced]:
    transmitters, free, bias, at = layout.transmitters, layout.free_axes, at[-1], at[: layout.dimension]
    ranges = ranges - bias if layout.bias else ranges
    here = residuals_at(at, antennas, ranges, transmitters)
    precisions = here.present / (sigma * sigma) if layout.weighted else here.present
    per_load = 1.0 / (largest(antenna_sums(precisions, transmitters)) + TINY)
    weights, errors = precisions * per_load, here.errors
    share = 1.0 / (weights.sum() + TINY)
    pulls = errors
    values: dict[str, Traced] = {}
    if layout.robust:
        pulls = clipped(errors, sigma * HUBER_SIGMAS)
        values["cost"] = (precisions * pulls) @ (errors * 2.0 - pulls)
        limits = _limits(errors, weights * share, sigma)
        pulls = clipped(errors, limits)
    squares = (weights * pulls) @ pulls
    values.setdefault("cost", squares / per_load)
    misfit = np.sqrt(squares * share)

    if layout.form == "lean":
        # The target is no further away than the shortest path to it through a pair of antennas.
        paths = errors + pair_sums(here.distances, transmitters) * 2.0
        reach = smallest(paths / (here.present + TINY)) * (REACH / (2 if transmitters else 1))
        wanted, sizes = misfit * ZOOM, absolute(errors)
        if not layout.robust:
            wanted = maximum(wanted, minimum(largest(sizes) * (1 / MOST_RESIDUAL), misfit * WIDEST_ZOOM))
        zoom = maximum(minimum(wanted, maximum(reach, misfit * 0.5)), least_zoom + size * 1e-12)
        shrink = 1.0 / zoom
        floored = maximum(here.distances, zoom * (1 / MOST_CURVATURE))  # which bounds every DAC's value
        values |= geometry_about(
            here.offsets[:, : layout.antenna_axes], here.distances, floored, zoom, shrink
        )
        bend = largest(values["curvature"])
        values |= {"origin": at, "bend": bend, "relative_curvature": values["curvature"] * (1.0 / bend)}
        # A residual beyond its DAC keeps its pull through a greater weight, which shortens the step.
        kept = clipped(errors, zoom * MOST_RESIDUAL)
        if not layout.robust:
            weights = minimum(weights * maximum(sizes * (shrink / MOST_RESIDUAL), 1.0), 1.0)
        values["range"] = kept * shrink + pair_sums(values["distance_start"], transmitters)
    else:
        zoom, shrink = size, 1.0 / size
        values["origin"] = centre = np.append(centre[:free], at[free:])
        values["position_start"], placed = (at - centre)[:free] * shrink, (antennas - centre) * shrink
        values["antenna"] = values["antenna_start"] = placed[:, : layout.antenna_axes]
        if layout.known_height:
            values["lift"] = placed[:, 2] * placed[:, 2]
        values["distance_start"] = here.distances * shrink
        values["range"] = (errors + pair_sums(here.distances, transmitters)) * shrink
    if layout.bias:
        sights = values["direction"][:, :free] if layout.form == "lean" else np.zeros((1, free))
        values["shear"], values["bias_origin"] = sights.sum(axis=0) * (1.0 / layout.antennas), bias
        values["bias_frame"] = np.append(-values["shear"], 1.0) * (zoom * (2 if transmitters else 1))
    if layout.robust:
        values["upper_limit"] = (limits if layout.form == "lean" else sigma * HUBER_SIGMAS) * shrink
        values["lower_limit"] = -values["upper_limit"]
    if layout.extended:
        trust = 1.0 / (antenna_sigma * antenna_sigma) if layout.weighted else antenna_sigma * 0.0 + 1.0
        # Antennas held too loosely would drift with the offsets. Below the loads, only their ratios matter.
        scale = maximum(per_load, LOOSEST_ANTENNA / largest(trust))
        values["antenna_weight"] = minimum(trust * scale, STIFFEST_ANTENNA)
    return values | {"weight": weights, "zoom": zoom, "misfit": misfit}


def _limits(errors: Traced, shares: Traced, sigma: Traced) -> Traced:
    """Huber's limits. They narrow as most residuals do, because a limited pull crosses long ways slowly."""
    sizes = absolute(errors)
    usual = shares @ sizes
    for _ in range(3):
        usual = shares @ minimum(sizes, usual * 2.0)
    return maximum(sigma * HUBER_SIGMAS, usual * 1.5)

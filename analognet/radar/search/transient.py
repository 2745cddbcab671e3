"""One transient of one scene: the network, its coefficients and its start."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from analognet import engines
from analognet.arrays import Floats, Integers
from analognet.engines import Cost, Endpoints, Schedule
from analognet.radar.fixes import Fix, Fixes, as_solved
from analognet.radar.measurements import Measurements
from analognet.radar.networks.auto_tuning import Tuning, pin, tune
from analognet.radar.networks.energies import Layout, build_network, layout_of
from analognet.radar.networks.lean import antennas_from_start, values_in_form
from analognet.radar.networks.paper_tuning import paper_starts, paper_values
from analognet.radar.scene import Scene
from analognet.radar.search.descent import positions_of
from analognet.radar.search.host_work import paper_tuning_operations, start_operations, transient_operations
from analognet.radar.search.locate import posed, solve
from analognet.radar.search.waves import level_with, scouting
from analognet.solving.options import Options
from analognet.targets.setup import Setup

# Default starts, as shares of the way from the fix back to the antennas' centre.
_RETREATS = (1.0, 0.5, 0.25, 0.1, 0.01, 0.0)
# A long way softens the penalties. Where they had to be stiffened, the transient must still end this near.
_NEAR_STD = 0.1


@dataclass(frozen=True, eq=False)
class SceneSetup(Setup):
    """A scene's network, ready for any engine."""

    start: Floats
    """In the scene's unit. For a geodetic scene, this, `fix` and the outputs are in its local frame."""
    layout: Layout
    measurements: Measurements
    fix: Fix
    """What `locate` finds on Euler steps. It says whether the end of the transient can be trusted."""

    def netlist(self, title: str = "") -> str:
        return super().netlist(with_frame(title, self.measurements))


def with_frame(title: str, measurements: Measurements) -> str:
    """A circuit's outputs are Cartesian, so a geodetic scene's deck says in which frame."""
    return f"{title}; {measurements.frame}".removeprefix("; ") if measurements.frame else title


def set_up(scene: Scene, *, start: ArrayLike | None = None, options: Options | None = None) -> SceneSetup:
    """`auto` tunes for the place that `locate` finds, so that one transient is enough."""
    options = options or Options()
    measurements, starts = posed(scene, options, None if start is None else scene.point("start", start))
    fixes = solve(measurements, scouting(options), starts)
    measurements = as_solved(measurements, fixes)
    layout = layout_of(measurements, options)
    fix, stiffness = fixes[0], fixes.stiffness if fixes.stiffness[0] > 1 else None
    schedule, cost = options.schedule(), fix.cost
    if options.tuning == "paper":
        drawn, multipliers = paper_starts(measurements, np.random.default_rng(options.seed))
        starts = measurements.placed(drawn if starts is None else starts)
        values = paper_values(measurements, layout, options, starts, multipliers)
        operations = paper_tuning_operations(layout)
    else:
        pinned = np.zeros(0, np.int64)
        if starts is None:
            starts, pinned, trying = _default_start(measurements, layout, fixes, stiffness)
            cost += trying
        else:
            starts = measurements.placed(starts)
        goal = starts if fix.position is None else fixes.places
        starts = level_with(starts, goal, layout)
        tuning = tune(measurements, layout, goal, starts, stiffness=stiffness)
        if len(pinned):
            pin(tuning.values, layout, np.eye(layout.antennas)[pinned])
        operations = tuning.operations
        values = _centred_on_start(tuning.values, starts, layout)
        schedule = replace(schedule, tolerance=float(tuning.tolerance[0]))
    cost += Cost(host_operations=operations + transient_operations(layout))
    network, values = build_network(layout), values_in_form(values, layout)
    return SceneSetup(
        network, values, schedule, starts[0, : layout.dimension], layout, measurements, fix, cost=cost
    )


def _centred_on_start(values: dict[str, Floats], starts: Floats, layout: Layout) -> dict[str, Floats]:
    """Move the origin to the start, so that the read-out holds no part of the answer."""
    antennas = antennas_from_start(values, layout).reshape(1, -1)
    moved = {"origin": starts[:, : layout.dimension]}
    moved |= {name: np.zeros_like(values[name]) for name in values.keys() & {"position_start", "bias_start"}}
    return values | moved | {"antenna": antennas, "antenna_start": antennas}


def _default_start(
    measurements: Measurements, layout: Layout, fixes: Fixes, stiffness: Floats | None
) -> tuple[Floats, Integers, Cost]:
    """The antennas' centre, or the farthest place toward it from which one transient reaches the fix.

    Also the antenna to pin, if the fix is that antenna's own place, and the cost of these trials.
    """
    centre, fix, pinned = (
        measurements.placed(measurements.antennas.mean(axis=1)),
        fixes[0],
        np.zeros(0, np.int64),
    )
    if fix.position is None:
        return np.asarray(centre), pinned, Cost(host_operations=start_operations(layout))
    goals = np.broadcast_to(fixes.places, (len(_RETREATS), centre.shape[1]))
    starts = level_with(goals + np.array(_RETREATS)[:, None] * (centre - goals), goals, layout)
    tuning = tune(measurements, layout, goals, starts, stiffness=stiffness)
    patience = 20_000 if stiffness is None else min(20_000 * int(stiffness[0]), 1_000_000)
    schedule = Schedule(tolerance=tuning.tolerance, max_iterations=patience)
    values = values_in_form(tuning.values, layout)
    ends = engines.settle(build_network(layout), values, schedule=schedule)
    missed = np.linalg.norm(np.nan_to_num(positions_of(ends)).clip(-1e30, 1e30) - goals, axis=1)
    allowed = 1e-4 * tuning.scale[0] + (0.0 if fix.std is None else 0.5 * np.linalg.norm(fix.std))
    if stiffness is not None and fix.std is not None:
        allowed = _NEAR_STD * fix.std[: layout.free_axes].min()
    distances = _distances_at(ends, tuning, values, layout)
    arrives = ends.settled & (missed < allowed) & (distances.min(axis=1) >= 0)
    if not arrives.any() and distances[-1].min() < 0:
        pinned = distances[-1].argmin(keepdims=True)
    host = Cost(host_operations=start_operations(layout) + tuning.operations + transient_operations(layout))
    return starts[[arrives.argmax() if arrives.any() else -1]], pinned, (ends.cost + host).total()


def _distances_at(ends: Endpoints, tuning: Tuning, values: dict[str, Floats], layout: Layout) -> Floats:
    """Where the distance neurons ended, less any bias. The lean form holds only their change."""
    states = ends.states[:, layout.free_axes : layout.free_axes + layout.antennas]
    if layout.bias:
        bias = ends.outputs["bias"][:, None] - values["bias_origin"]
        states = states - bias / values["bias_frame"][:, -1:]
    return states + (tuning.values["distance_start"] - values["distance_start"])

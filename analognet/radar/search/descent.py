"""From one start to one minimum under `auto` tuning, by as many transients as `course.py` asks for."""

from dataclasses import replace

import numpy as np

from analognet.arrays import Floats, Integers
from analognet.engines import Costs, Endpoints, Status, settle
from analognet.engines.euler import settling_job
from analognet.engines.native.kernel import Job
from analognet.engines.native.listing import LANES
from analognet.engines.native.spares import Spares
from analognet.engines.results import statuses
from analognet.engines.sparse.stepping import runs_sparse
from analognet.engines.threads import check_cancelled
from analognet.graph.values import Filled
from analognet.radar.measurements import Measurements
from analognet.radar.networks.auto_tuning import as_slots, for_tuning, stable_step
from analognet.radar.networks.energies import Layout, build_network
from analognet.radar.networks.lean import values_in_form
from analognet.radar.search.course import ENDS, Course, Ending, Rules, planner, reviewer
from analognet.radar.search.host_work import lean_operations
from analognet.solving.descents import Descents
from analognet.solving.options import Options

# The last transient must end this near the place it was tuned for, or the answer would depend on the start.
NEAR = 0.015
# A transient keeps z, while a known height follows the earth's curve, so there it must end nearer still.
NEAR_ON_A_CURVE = 1e-5
WIDE_OPEN = 1e30
# Ranges and antennas' coordinates in the rows of one rig. Its tables then stay in the processor's cache.
NUMBERS_PER_RIG = 20_000
# So many calls of one size are a live stream, which should not wait hundreds of fixes for its compiled steps.
CALLS_OF_A_STREAM = 8

_STATUSES = np.concatenate([statuses(1, status) for status in ENDS])
_ITERATIONS, _TIME, _STARTS, _TRANSIENTS, _STEPS, _END = map(
    Course._fields.index, ("iterations", "time", "starts", "transients", "steps", "end")
)
_spare_rigs: Spares["_Rig"] = Spares()


def descend(
    measurements: Measurements, layout: Layout, options: Options, starts: Floats, stiffness: float = 1.0
) -> Descents:
    """One start for each row of `measurements`. A `stiffness` above 1 is for starts where a descent ended."""
    sigma, rows = measurements.sigma, _rig_rows(len(starts), layout)
    shared = len(measurements.antennas) == 1, None if sigma is None else len(sigma) == 1
    running = options.engine, options.dt, options.time_limit, options.threads
    kind = layout, rows, shared, measurements.on_a_curve, stiffness, running
    rig = _spare_rigs.take(kind) or _Rig(measurements, layout, options, stiffness, rows)
    if len(starts) <= rows:
        ended = rig.run(measurements, starts)
    else:
        blocks = [slice(first, first + rows) for first in range(0, len(starts), rows)]
        ended = np.concatenate([rig.run(measurements.take(block), starts[block]) for block in blocks])
    operations = rig.operations
    _spare_rigs.give_back(kind, rig)

    place, course = ended[:, : starts.shape[1]], ended[:, starts.shape[1] :].T
    counts = course[:_TIME].astype(np.int64)
    transients = counts[_TRANSIENTS]
    cost = Costs(counts[_STARTS], transients, counts[_STEPS], transients * operations)
    status = _STATUSES[counts[_END]]
    return Descents(place, status, counts[_ITERATIONS], course[_TIME], cost)


def _rig_rows(starts: int, layout: Layout) -> int:
    """A power of 2, so that few rigs serve all sizes."""
    most = max(NUMBERS_PER_RIG // (layout.pairs + layout.antennas * layout.dimension), LANES)
    return 1 << (min(starts, most) - 1).bit_length()


def positions_of(ends: Endpoints) -> Floats:
    return np.array(list(ends.outputs.values())).T


class _Rig:
    """The planner, the network and the reviewer, tied to one set of tables for all their transients.

    It serves up to `rows` of any measurements that are like these. The descents that are still going lie in
    its first rows, and no row's course depends on another's.
    """

    def __init__(
        self, like: Measurements, layout: Layout, options: Options, stiffness: float, rows: int
    ) -> None:
        network, stiffened = build_network(layout), stiffness != 1
        on_euler = options.engine in (None, "euler")
        self.on_a_curve = like.on_a_curve
        dt = options.dt or stable_step(layout)
        rules = Rules(dt, dt > stable_step(layout), stiffness, NEAR_ON_A_CURVE if self.on_a_curve else NEAR)
        first = Course(huber_sigmas=WIDE_OPEN) if layout.robust else Course()
        self.first_course = np.array(Course(stage=1.0) if stiffened else first)

        width = layout.dimension + layout.bias
        self.state = np.zeros((rows, width + len(first)), order="F")
        self.place, self.course = self.state[:, :width], self.state[:, width:]
        self.going = Course(*self.course.T).going
        self.ranges = np.zeros((rows, layout.pairs), order="F")
        self.antennas = np.zeros((rows if len(like.antennas) > 1 else 1, layout.antennas, layout.dimension))
        own_sigmas = like.sigma is not None and len(like.sigma) > 1
        self.sigma = np.ones((rows if own_sigmas else 1, layout.pairs), order="F")
        self.antenna_sigma = np.ones((1, layout.antennas))
        shared = {"place": self.place, "course": self.course, "antennas": self.antennas}
        shared["rules"] = np.array([rules], dtype=float)

        planning = planner(for_tuning(layout), like.sigma is not None, stiffened)
        given = {"ranges": self.ranges, "sigma": self.sigma, "antenna_sigma": self.antenna_sigma}
        self.plan = planning.bound(rows, **shared, **given)
        planned = planning.results(self.plan.outputs)
        values = as_slots(planned, self.place, layout)

        self.transient: Job | _AnyEngine
        native = on_euler and layout.form == "direct" and not runs_sparse(network, options.schedule())
        if native:
            controls = np.array([dt], dtype=float), planned["budget"], planned["tolerance"]
            self.transient = settling_job(Filled(network, values), *controls)
        else:
            self.transient = _AnyEngine(
                layout, replace(options, dt=dt) if on_euler else options, values, planned
            )
        reviewing = reviewer(layout, native)
        self.review = reviewing.bound(rows, **planned, **shared, ends=self.transient.outputs)
        self.calls = 0
        self.operations = planning.operations + reviewing.operations + lean_operations(layout)

    def run(self, measurements: Measurements, starts: Floats) -> Floats:
        """The last place and course of every row."""
        rows, self.calls = len(starts), self.calls + 1
        if self.calls == CALLS_OF_A_STREAM and isinstance(self.transient, Job):
            self.transient.kernel.compile_if_quick()
        self.place[:rows], self.course[:rows] = starts, self.first_course
        self.antennas[:rows], self.ranges[:rows] = measurements.antennas, measurements.ranges
        if measurements.sigma is not None:
            self.sigma[:rows] = measurements.sigma
        if measurements.antenna_sigma is not None:
            self.antenna_sigma[:] = measurements.antenna_sigma
        going = self._run_until_one_ends(measurements, rows)
        ended = self.state[:rows].copy("F")
        owners = going
        while len(going):
            for table in (self.state, self.ranges, self.sigma, self.antennas):
                if len(table) > 1:
                    table[: len(going)] = table[going]
            going = self._run_until_one_ends(measurements, len(owners))
            ended[owners] = self.state[: len(owners)]
            owners = owners[going]
        return ended

    def _run_until_one_ends(self, measurements: Measurements, rows: int) -> Integers:
        """Runs the first rows, and gives those of them that go on."""
        if rows != self.plan.trials:
            for job in (self.plan, self.transient, self.review):
                job.shorten(rows)
        going, state, reviewed = self.going[:rows], self.state[:rows], self.review.outputs[:rows]
        check_cancelled()
        while True:
            self.plan.run()
            self.transient.run()
            self.review.run()
            state[:] = reviewed
            if self.on_a_curve:
                self.place[:rows] = measurements.placed(self.place[:rows])
            still: Integers = going.nonzero()[0]
            if len(still) < rows:
                return still


class _AnyEngine:
    """Runs the planned transients through `settle`, and is used as a `Job` is."""

    def __init__(
        self, layout: Layout, options: Options, values: dict[str, Floats], planned: dict[str, Floats]
    ) -> None:
        self.layout, self.options, self.network = layout, options, build_network(layout)
        self.values, self.tolerance, self.longest = values, planned["tolerance"], planned["longest"]
        self.outputs = np.zeros((len(self.longest), len(self.network.neurons) + len(Ending._fields)))
        self.rows = len(self.outputs)

    def shorten(self, rows: int) -> None:
        self.rows = rows

    def run(self) -> None:
        layout, options, longest = self.layout, self.options, self.longest[: self.rows]
        for time in set(longest.tolist()):
            rows = np.flatnonzero(longest == time)
            direct = {name: table if len(table) == 1 else table[rows] for name, table in self.values.items()}
            values = values_in_form(direct, layout)
            schedule = replace(options.schedule(), tolerance=self.tolerance[rows], max_time=time)
            engine = options.engine or "euler"
            ends = settle(self.network, values, engine=engine, schedule=schedule, threads=options.threads)
            diverged, cost = ~ends.settled & (ends.status == Status.DIVERGED), ends.cost
            ending = Ending(
                ends.iterations, ends.time, ends.settled, diverged, cost.transients, cost.iterations
            )
            self.outputs[rows] = np.column_stack([ends.states, *ending])
            # The lean form holds only the distances' change.
            distances = slice(layout.free_axes, layout.free_axes + layout.antennas)
            self.outputs[rows, distances] += direct["distance_start"] - values["distance_start"]

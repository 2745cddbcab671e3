"""Euler's method with the paper's stopping rule (its Algorithms 1 and 2), on the native kernel."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analognet.arrays import Flags, Floats, Integers
from analognet.engines.equations import derivatives, squared_speeds
from analognet.engines.native.kernel import Job, Kernel
from analognet.engines.native.tape import Program, Value, as_value, if_less, inputs, sum_of_squares
from analognet.engines.native.tracing import Tracer, once_per_network, slot_tables
from analognet.engines.resets import Firing, triggers_changed
from analognet.engines.results import Endpoints, Status, Transient, statuses
from analognet.engines.samples import Samples
from analognet.engines.schedule import LARGEST_STATE, MOST_ITERATIONS, Schedule, most_samples
from analognet.engines.stability import stable_steps
from analognet.errors import InputError
from analognet.graph import Network
from analognet.graph.values import Filled

SHARE_OF_STABLE_STEP = 0.5
MOST_BACK_OFFS = 8
# A step that we chose is looked at after this many, and whenever their number has grown fourfold.
FIRST_LOOK = 4096
FEWEST_STEPS_TO_T_STOP, FEWEST_STEPS_WITH_RESETS = 1000, 1_000_000
# The squared move of a run that has blown up: on its way to rest, and on its way to a given time.
BLOWN_UP, OVERGROWN = 1e60, LARGEST_STATE**2


def euler_kernel(filled: Filled) -> Kernel:
    """The kernel for trials that all have one time constant throughout, or the one for any trials."""
    return (_kernel_for_one_tau if _has_one_tau(filled).all() else _kernel_for_any_taus)(filled.network)


def _has_one_tau(filled: Filled) -> Flags:
    first, *others = (integrator.tau for integrator in filled.network.integrators)
    column, alike = filled.column(first), np.ones(1, dtype=bool)
    for other in others:
        alike = alike & (filled.column(other) == column)
        if len(alike) > 1 and not alike.any():
            break
    return alike


@once_per_network
def _kernel_for_any_taus(network: Network) -> Kernel:
    return _kernel(network, one_tau=False)


@once_per_network
def _kernel_for_one_tau(network: Network) -> Kernel:
    return _kernel(network, one_tau=True)


def _kernel(network: Network, one_tau: bool) -> Kernel:
    """Steps until |dy/dt|^2 is below the tolerance, the budget is spent, or the network blows up."""
    tracer, states = Tracer(network), inputs(len(network.neurons))
    dt, budget, tolerance, taken = inputs(4)
    rates = tracer.per_tau(dt)
    absorbed = one_tau and not network.resets and tracer.absorb(rates[0])
    updates = {}

    def moves() -> Iterator[Value]:
        for index, drive in tracer.drives_in_turn(states):
            move = drive if absorbed else rates[index] * drive
            updates[states[index]] = states[index] + move
            yield move

    moved = sum_of_squares(moves())
    updates[taken] = taken + 1
    spent = if_less(updates[taken], budget, 0, 1)
    ceiling = if_less(0, tolerance, BLOWN_UP, OVERGROWN)
    done = if_less(moved, tolerance * dt * dt, 1, if_less(moved, ceiling, spent, 1))
    if network.resets:
        done = done + triggers_changed(tracer, states, [updates[state] for state in states])
    order = [*states, dt, budget, tolerance, taken, *tracer.slot_inputs]
    return Kernel(Program(order, [*states, taken, moved], updates, done))


@dataclass
class _Runs:
    """The last try of each trial."""

    states: Floats
    taken: Floats
    moved: Floats
    dt: Floats
    abandoned: Floats

    @property
    def diverged(self) -> Flags:
        return ~(self.moved < BLOWN_UP)


def settle(filled: Filled, schedule: Schedule) -> Endpoints:
    return _endpoints(filled, schedule, _run_with_back_off(filled, schedule))


def settling_job(filled: Filled, dt: Floats, budget: Floats, tolerance: Floats) -> Job:
    """`settle` with given steps, for many short runs: each reads `filled` and these columns afresh.

    A row of its outputs holds the neurons, and then two numbers for `traced_ending`.
    """
    network = filled.network
    starts = [filled.column(integrator.start)[:, None] for integrator in network.integrators]
    tables = [*starts, dt[:, None], budget[:, None], tolerance[:, None], np.zeros((1, 1))]
    return Job(_kernel_for_any_taus(network), [*tables, *slot_tables(filled)], filled.trials)


def traced_ending(taken: Value, moved: Value, dt: Value, tolerance: Value) -> dict[str, Value]:
    """How a run of `settling_job` ended. A flag is 1 or 0."""
    return {
        "iterations": taken,
        "transients": as_value(1.0),
        "steps": taken,
        "time": taken * dt,
        "settled": if_less(moved, tolerance * dt * dt, 1, 0),
        "diverged": if_less(moved, BLOWN_UP, 0, 1),
    }


def simulate(filled: Filled, schedule: Schedule) -> Transient:
    if filled.network.resets:
        return _with_resets(filled, schedule)
    runs = _run_with_back_off(filled, schedule)
    status = Status(_endpoints(filled, schedule, runs).status[0])
    dt, iterations = float(runs.dt[0]), int(runs.taken[0])
    counts, states, moved = _record(filled, dt, iterations - 1)
    t = np.append(counts * dt, iterations * dt)
    if schedule.t_stop is not None and status == Status.OK:
        t[-1] = schedule.t_stop
    states = np.vstack([states, runs.states])
    quiet = np.append(moved, runs.moved) < schedule.tolerances[0] * dt * dt
    if filled.network.is_timed:
        quiet = squared_speeds(filled, states) < schedule.tolerances[0]
    finite = np.isfinite(states).all(axis=1)
    return Transient(
        engine="euler",
        status=status,
        t=t[finite],
        outputs=filled.read(states[finite]),
        neurons=filled.network.neurons,
        states=states[finite],
        settling_time=schedule.settling_time(t, quiet),
        iterations=iterations,
        dt=dt,
        message=_explain(status, filled, schedule, iterations),
    )


def _with_resets(filled: Filled, schedule: Schedule) -> Transient:
    """The kernel returns whenever a trigger changes its sign. A reset acts at the end of that step."""
    end, state = schedule.t_stop or 0.0, np.array(filled.start())
    dt = schedule.dt or min(float(_first_steps(filled, schedule)[0]), end / FEWEST_STEPS_WITH_RESETS)
    steps, taken, status = max(math.ceil(end / dt - 1e-9), 1), 0, Status.OK
    controls, stride = np.zeros((1, 4)), 4 * steps // most_samples(state.size) + 1
    job = Job(euler_kernel(filled), [state, controls, *slot_tables(filled)], 1)
    firing, samples = Firing(filled, end), Samples(state[0].copy())
    while True:
        now, before = end if taken == steps else taken * dt, state[0].copy()
        if (after := firing.apply(now, before)) is not None:
            state[0] = after
        samples.add(now, state[0].copy(), None if after is None else before)
        if firing.fault or taken == steps:
            break
        # The last step is cut short, so that the run ends at t_stop exactly.
        controls[0, :2] = (dt, min(stride, steps - 1 - taken)) if taken < steps - 1 else (end - now, 1)
        ends = job.run()[0]
        state[0], taken = ends[:-2], taken + int(ends[-2])
        if not ends[-1] < OVERGROWN:
            status = Status.DIVERGED
            break
    t, states = samples.arrays()
    settled = schedule.settling_time(t, squared_speeds(filled, states) < schedule.tolerances[0])
    message, neurons = _explain(status, filled, schedule, taken), filled.network.neurons
    return firing.told(
        Transient("euler", status, t, filled.read(states), neurons, states, settled, taken, dt, message)
    )


def _endpoints(filled: Filled, schedule: Schedule, runs: _Runs) -> Endpoints:
    settled = runs.moved < schedule.tolerances[:, 0] * runs.dt * runs.dt
    status, time = statuses(filled.trials), runs.taken * runs.dt
    if schedule.t_stop is None:
        status[~settled | (time < (schedule.min_time or 0.0))] = Status.NOT_CONVERGED
    else:
        time = np.minimum(time, schedule.t_stop)
    status[runs.diverged] = Status.DIVERGED
    iterations = (runs.taken + runs.abandoned).astype(np.int64)
    return Endpoints("euler", status, filled.read(runs.states), runs.states, time, iterations, settled)


def _run_with_back_off(filled: Filled, schedule: Schedule) -> _Runs:
    """A step that we chose is halved while it proves unstable. One that the user chose is kept."""
    runs = _run(filled, schedule, _first_steps(filled, schedule))
    again = np.arange(filled.trials)
    for _ in range(MOST_BACK_OFFS if schedule.dt is None else 0):
        again = _unstable(filled, schedule, runs, again)
        if schedule.t_stop is not None:
            again = again[2 * schedule.t_stop / runs.dt[again] <= MOST_ITERATIONS]
        if not len(again):
            break
        retry = _run(filled.take(again), schedule.take(again), runs.dt[again] / 2)
        runs.abandoned[again] += runs.taken[again]
        for name in ("states", "taken", "moved", "dt"):
            getattr(runs, name)[again] = getattr(retry, name)
    return runs


def _first_steps(filled: Filled, schedule: Schedule) -> Floats:
    if schedule.dt is not None:
        return np.full(filled.trials, float(schedule.dt))
    dt = SHARE_OF_STABLE_STEP * stable_steps(filled, filled.start())
    if schedule.t_stop is None:
        return dt
    steps = np.maximum(np.ceil(schedule.t_stop / dt), FEWEST_STEPS_TO_T_STOP)
    if steps.max() > MOST_ITERATIONS:
        raise InputError(
            f"t_stop needs {steps.max():.3g} stable Euler steps, past the limit of {MOST_ITERATIONS:,} "
            "(give a shorter t_stop, or use the ode engine)"
        )
    return schedule.t_stop / steps


def _unstable(filled: Filled, schedule: Schedule, runs: _Runs, trials: Integers) -> Integers:
    """Those trials that blew up, or that ended rattling about a point where their step is too long."""
    unstable = runs.diverged[trials]
    restless = (runs.moved >= schedule.tolerances[:, 0] * runs.dt * runs.dt)[trials] & ~unstable
    if restless.any():
        suspects = trials[restless]
        limits = _limits_on_next_step(filled.take(suspects), runs.states[suspects], runs.dt[suspects])
        unstable[restless] = runs.dt[suspects] > 0.9 * limits
    return trials[unstable]


def _limits_on_next_step(filled: Filled, states: Floats, dt: Floats) -> Floats:
    """The shortest stable step along the way, since a rattle may be stiff on one side only."""
    moves = dt[:, None] * derivatives(filled, states)
    return np.asarray(np.min([stable_steps(filled, states + share * moves) for share in (0, 0.5, 1)], axis=0))


def _run(filled: Filled, schedule: Schedule, dt: Floats) -> _Runs:
    trials, zero = len(dt), np.zeros((1, 1))
    if schedule.t_stop is None:
        ends = _run_until_settled(filled, schedule, dt)
        return _Runs(ends[:, :-2], ends[:, -2], ends[:, -1], dt, np.zeros(trials))

    # The last step is cut short, so that the run ends at t_stop exactly.
    whole = np.maximum(np.ceil(schedule.t_stop / dt - 1e-9) - 1, 0)
    rest = schedule.t_stop - whole * dt
    ends = _steps(filled, filled.start(), np.where(whole > 0, dt, 0.0), whole, zero)
    last = _steps(filled, ends[:, :-2], rest, np.ones(1), zero)
    alive = ends[:, -1] < OVERGROWN
    if len(huge := np.flatnonzero(alive & (ends[:, -1] >= BLOWN_UP))):
        # Growth is the equations' own only if the step is stable.
        alive[huge] = dt[huge] < stable_steps(filled.take(huge), ends[huge, :-2])
    states = np.where(alive[:, None], last[:, :-2], ends[:, :-2])
    moved = np.where(
        alive, (last[:, -1].clip(max=BLOWN_UP) * (dt / rest) ** 2).clip(max=BLOWN_UP / 2), np.inf
    )
    return _Runs(states, np.where(alive, whole + 1, ends[:, -2]), moved, dt, np.zeros(trials))


def _run_until_settled(filled: Filled, schedule: Schedule, dt: Floats) -> Floats:
    """With a step that we chose, a trial ends early if it has stopped slowing down where that is unstable."""
    budget = np.minimum(schedule.max_time / dt, schedule.max_iterations)
    if schedule.min_time:
        early = _steps(filled, filled.start(), dt, budget.clip(max=schedule.min_time / dt), np.zeros((1, 1)))
        ends = _steps(filled, early[:, :-2], dt, budget - early[:, -2], schedule.tolerances)
        ends[:, -2] += early[:, -2]
        return ends
    if schedule.dt is not None:
        return _steps(filled, filled.start(), dt, budget, schedule.tolerances)
    look, going = FIRST_LOOK, np.arange(len(dt))
    ends = _steps(filled, filled.start(), dt, budget.clip(max=look), schedule.tolerances)
    quiet, earlier = schedule.tolerances[:, 0] * dt * dt, np.full(len(dt), np.inf)
    while True:
        states, taken, moved = ends[:, :-2], ends[:, -2], ends[:, -1]
        going = going[((quiet <= moved) & (moved < BLOWN_UP) & (taken < budget))[going]]
        if len(stalled := going[moved[going] > earlier[going] / 4]):
            limits = _limits_on_next_step(filled.take(stalled), states[stalled], dt[stalled])
            going = np.setdiff1d(going, stalled[dt[stalled] > limits])
        if not len(going):
            return ends
        look, earlier = 4 * look, moved.copy()
        controls = dt[going], budget[going].clip(max=look), schedule.take(going).tolerances
        ends[going] = _steps(filled.take(going), states[going], *controls, taken=look / 4)


def _steps(
    filled: Filled, start: Floats, dt: Floats, budget: Floats, tolerance: Floats, taken: float = 0.0
) -> Floats:
    """A row per trial: the neurons, the steps taken so far, and the last one's squared size."""
    tables = [start, dt[:, None], budget[:, None], tolerance, np.full((1, 1), float(taken))]
    alike = _has_one_tau(filled)
    if alike.all() or not alike.any():
        kernel = _kernel_for_one_tau if alike[0] else _kernel_for_any_taus
        return kernel(filled.network)([*tables, *slot_tables(filled)], len(dt))
    # The two kernels round differently, so a trial's own numbers must choose, whatever shares its chunk.
    ends = np.empty((len(dt), start.shape[1] + 2))
    for rows in (np.flatnonzero(alike), np.flatnonzero(~alike)):
        part, picked = filled.take(rows), [table if len(table) == 1 else table[rows] for table in tables]
        ends[rows] = euler_kernel(part)([*picked, *slot_tables(part)], len(rows))
    return ends


def _record(filled: Filled, dt: float, iterations: int) -> tuple[Integers, Floats, Floats]:
    """Run again and keep samples: after how many steps, the states then, and the last step's squared size."""
    state = np.array(filled.start())
    samples = most_samples(state.size)
    counts = np.arange(0, iterations + 1, iterations // samples + 1)
    stride = float(counts[1]) if len(counts) > 1 else 1.0
    controls = np.array([[dt, stride, 0.0, 0.0]])
    job = Job(euler_kernel(filled), [state, controls, *slot_tables(filled)], 1)
    states, moved = np.repeat(state, len(counts), axis=0), np.full(len(counts), np.inf)
    for sample in range(1, len(counts)):
        ends = job.run()[0]
        states[sample] = state[0] = ends[:-2]
        moved[sample] = ends[-1]
    return counts, states, moved


def _explain(status: Status, filled: Filled, schedule: Schedule, iterations: int) -> str:
    if status == Status.OK:
        return ""
    if schedule.dt is not None:
        limit = float(stable_steps(filled, filled.start())[0])
        if status == Status.DIVERGED or schedule.dt > SHARE_OF_STABLE_STEP * limit:
            verb = "diverged" if status == Status.DIVERGED else "did not settle"
            cure = SHARE_OF_STABLE_STEP * min(limit, schedule.dt)
            return f"Euler {verb} with dt = {schedule.dt:g} (leave dt out, or try {cure:.2g} or less)"
    if status == Status.DIVERGED:
        return (
            "the network diverged at every step tried (check that the problem is bounded, or move the start)"
        )
    return f"the network did not settle in {iterations:,} Euler steps (try the ode engine, or give t_stop)"

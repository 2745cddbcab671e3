"""The network in continuous time, many trials at once: adaptive Runge-Kutta steps on the native kernel.

Where only the resting point is wanted, a stabilised method crosses the long stiff tail in few steps. Where
the path is wanted, in a transient or at `t_stop`, one of two fifth-order methods follows it closely.
"""

import numpy as np

from analognet.arrays import Floats
from analognet.engines.corners import may_pulse
from analognet.engines.cost import Cost
from analognet.engines.equations import jacobians, squared_speeds
from analognet.engines.native.kernel import Job, Kernel
from analognet.engines.native.tracing import slot_tables
from analognet.engines.resets import Firing
from analognet.engines.results import Endpoints, Status, Transient, statuses
from analognet.engines.samples import Samples
from analognet.engines.schedule import Schedule, divergence, most_samples
from analognet.engines.steppers.course import CONTROLS, PROGRESS
from analognet.engines.steppers.dormand_prince import careful_kernel
from analognet.engines.steppers.legendre import legendre_kernel
from analognet.engines.steppers.long_steps import long_step_kernel
from analognet.graph.values import Filled

FEWEST_SAMPLES_TO_T_STOP = 500
MOST_STEPS_TO_T_STOP = 10_000_000


def settle(filled: Filled, schedule: Schedule) -> Endpoints:
    stepper = legendre_kernel if schedule.t_stop is None else long_step_kernel
    if schedule.min_time is not None or (schedule.t_stop and may_pulse(filled.network)):
        stepper = careful_kernel
    return _endpoints(filled, schedule, _run(stepper(filled.network), filled, _controls(filled, schedule)))


def simulate(filled: Filled, schedule: Schedule) -> Transient:
    kernel, controls = careful_kernel(filled.network), _controls(filled, schedule)
    if schedule.t_stop is not None:
        longest = schedule.t_stop / FEWEST_SAMPLES_TO_T_STOP
        controls["longest_step"] = controls["longest_step"].clip(max=longest)
    if filled.network.resets:
        return _with_resets(kernel, filled, schedule, controls)
    last = _run(kernel, filled, controls)
    ends, size = _endpoints(filled, schedule, last), len(filled.network.neurons)
    samples = _record(kernel, filled, controls, int(_progress(filled, last)["tries"][0]))
    progress, states = _progress(filled, samples), samples[:, :size]
    timed = filled.network.is_timed
    quiet = (squared_speeds(filled, states) if timed else progress["squared_speed"]) < schedule.tolerances[0]
    status = Status(ends.status[0])
    return Transient(
        engine="rk",
        status=status,
        t=progress["time"],
        outputs=filled.read(states),
        neurons=filled.network.neurons,
        states=states,
        settling_time=schedule.settling_time(progress["time"], quiet)
        if ends.settled[0] or (timed and status == Status.OK)
        else None,
        message=_explain(status, filled, schedule, ends),
        cost=Cost(starts=1, transients=1, iterations=int(_progress(filled, last)["tries"][0]) - 1),
    )


def _with_resets(
    kernel: Kernel, filled: Filled, schedule: Schedule, controls: dict[str, Floats]
) -> Transient:
    """The kernel returns whenever a trigger changes its sign, and starts afresh after each reset."""
    size, end, budget = len(filled.network.neurons), float(controls["end"][0, 0]), np.zeros((1, 1))
    carried = np.zeros((1, len(kernel.output_rows)))
    state, progress = carried[0, :size], _progress(filled, carried)
    job = Job(kernel, [carried, *(controls | {"most_tries": budget}).values(), *slot_tables(filled)], 1)
    state[:], taken = filled.start()[0], 0
    firing, samples = Firing(filled, end), Samples(state.copy())
    while True:
        now, before = float(progress["time"][0]), state.copy()
        if (after := firing.apply(now, state)) is not None:
            state[:], progress["tries"][0], progress["step"][0] = after, 0, 0
        samples.add(now, state.copy(), None if after is None else before)
        if firing.fault or now >= end or progress["diverged"][0] or taken >= controls["most_tries"][0, 0]:
            break
        tries = int(progress["tries"][0])
        budget[0, 0] = tries + 1 + taken // 2000
        carried[:] = job.run()
        taken += int(progress["tries"][0]) - tries
    progress["steps"][0] = taken
    ends, (t, states) = _endpoints(filled, schedule, carried), samples.arrays()
    status, cost = Status(ends.status[0]), Cost(starts=1, transients=1, iterations=taken)
    settled = schedule.settling_time(t, squared_speeds(filled, states) < schedule.tolerances[0])
    message, neurons = _explain(status, filled, schedule, ends), filled.network.neurons
    run = Transient(
        "rk", status, t, filled.read(states), neurons, states, settled, message=message, cost=cost
    )
    return firing.told(run)


def _controls(filled: Filled, schedule: Schedule) -> dict[str, Floats]:
    """Each of `CONTROLS`, as a column."""
    to_settle = schedule.t_stop is None
    asked = schedule.t_stop / schedule.dt if schedule.t_stop and schedule.dt else 0
    columns = {
        "end": schedule.t_stop or schedule.max_time,
        "longest_step": schedule.dt or np.inf,
        "tolerance": schedule.tolerances if to_settle else 0.0,
        "earliest": schedule.min_time or 0.0,
        "runaway": schedule.runaway(filled.start()),
        "most_tries": schedule.max_iterations if to_settle else MOST_STEPS_TO_T_STOP + asked,
    }
    return {name: np.array(columns[name], dtype=float).reshape(-1, 1) for name in CONTROLS}


def _run(kernel: Kernel, filled: Filled, controls: dict[str, Floats]) -> Floats:
    start = filled.start()
    blank = np.zeros((1, len(kernel.output_rows) - start.shape[1]))
    return kernel([start, blank, *controls.values(), *slot_tables(filled)], filled.trials)


def _progress(filled: Filled, table: Floats) -> dict[str, Floats]:
    return dict(zip(PROGRESS, table.T[len(filled.network.neurons) :], strict=False))


def _endpoints(filled: Filled, schedule: Schedule, table: Floats) -> Endpoints:
    size = len(filled.network.neurons)
    progress, states = _progress(filled, table), table[:, :size]
    diverged = progress["diverged"] > 0
    settled = (progress["squared_speed"] < schedule.tolerances[:, 0]) & ~diverged
    status = statuses(filled.trials)
    status[~settled if schedule.t_stop is None else progress["time"] < schedule.t_stop] = Status.NOT_CONVERGED
    if schedule.t_stop is None and schedule.min_time:
        status[progress["time"] < schedule.min_time] = Status.NOT_CONVERGED
    status[diverged] = Status.DIVERGED
    steps = progress["steps"].astype(np.int64)
    return Endpoints("rk", status, filled.read(states), states, progress["time"], steps, settled)


def _record(kernel: Kernel, filled: Filled, controls: dict[str, Floats], tries: int) -> Floats:
    """Run again, a few tries at a time, and keep the neurons and `PROGRESS` at each new time."""
    size, budget = len(filled.network.neurons), np.zeros((1, 1))
    carried = np.zeros((1, len(kernel.output_rows)))
    carried[:, :size] = filled.start()
    job = Job(kernel, [carried, *(controls | {"most_tries": budget}).values(), *slot_tables(filled)], 1)
    stops = [*range(1, tries, tries // most_samples(size) + 1), tries]
    samples = np.empty((len(stops), size + len(PROGRESS)))
    for sample, stop in zip(samples, stops, strict=True):
        budget[0, 0] = stop
        carried[:] = job.run()
        sample[:] = carried[0, : len(sample)]
    return samples[np.diff(_progress(filled, samples)["time"], prepend=-1.0) > 0]


def _explain(status: Status, filled: Filled, schedule: Schedule, ends: Endpoints) -> str:
    time, steps = float(ends.time[0]), int(ends.iterations[0])
    if status == Status.OK:
        return ""
    if status == Status.DIVERGED:
        return divergence(time, float(np.abs(ends.states).max()), schedule)
    spent = f"{steps:,} steps reached only t = {time:.4g}"
    fastest = np.abs(np.linalg.eigvals(np.nan_to_num(jacobians(filled, ends.states)[0]))).max()
    if time < (schedule.t_stop or schedule.max_time) and time * fastest > steps:
        return f"the network is too stiff for explicit steps: {spent} (use the ode engine)"
    if schedule.t_stop is None:
        return f"the network had not settled by t = {time:.4g} (give t_stop to see its transient)"
    return f"{spent} (give a shorter t_stop, or use the ode engine)"

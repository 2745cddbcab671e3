"""What the steppers share: the clock, the choice of step, the stopping rules and the kernel's layout."""

import math
from collections.abc import Sequence

from analognet.engines.corners import corners_met, may_pulse
from analognet.engines.native.codegen import vector_width
from analognet.engines.native.kernel import Kernel
from analognet.engines.native.listing import LANES
from analognet.engines.native.tape import (
    Program,
    Routine,
    Value,
    if_less,
    inputs,
    least,
    most,
    sum_of_squares,
)
from analognet.engines.native.tracing import Tracer
from analognet.engines.resets import triggers_changed
from analognet.engines.steppers.sliding import sliding_drives, sliding_signs
from analognet.graph import Network

CONTROLS = ("end", "longest_step", "tolerance", "earliest", "runaway", "most_tries")
PROGRESS = ("time", "step", "tries", "steps", "squared_speed", "diverged", "last_error")
# The excess of a step that meets too many corners, which about halves the next try.
_REFUSED = 1e3
# Errors below this share of the state are lost in rounding.
ROUNDING = 1e-14
# A step that fails at this share of the time gone by cannot be cured by a shorter one.
SHORTEST_STEP = 1e-15
# A step of this share of the time gone by may cross any corners: time itself is known little better.
INSTANT = 1e-13
# Written out for every stage, longer equations overflow the instruction cache. Narrow vectors take more code.
MOST_TO_REPEAT, MOST_TO_REPEAT_IF_NARROW = 400, 300
# With more neurons, the stages' own sums make a pass too long for that cache, and the calls only add copies.
MOST_NEURONS_TO_CALL = 45


class Course:
    """One trial on its way, trying one step in each pass.

    The kernel reads the neurons, `PROGRESS`, the neurons' drives, `CONTROLS` and the slots. It returns the
    first three, so a run can go on from where it stopped. All but the neurons start at 0: the first step has
    no length, and only finds the drives.
    """

    def __init__(
        self, network: Network, careful: bool = False, first_step: float = 1e-3, safety: float = 0.93
    ) -> None:
        """Only a `careful` course reads the control `earliest`, and suits `rounding_errors`.

        A lower `safety` aims further below the allowed error, so that fewer steps fail.
        """
        self._careful, self._first_step, self._safety = careful, first_step, safety
        self._tracer = Tracer(network)
        self._rates = self._tracer.per_tau(1.0)
        self._controls, self._progress = inputs(len(CONTROLS)), inputs(len(PROGRESS))
        self.states, self.first_drives = inputs(len(self._rates)), inputs(len(self._rates))
        self._signs = sliding_signs(network)
        # step / tau: what turns a neuron's drive into its move.
        self.reaches = [self._progress[PROGRESS.index("step")] * rate for rate in self._rates]
        shared = not careful and len(self.states) <= MOST_NEURONS_TO_CALL and _too_long_to_repeat(network)
        self._routine = Routine(self._traced_drives, len(self.states)) if shared else None

    def drives(self, states: Sequence[Value]) -> list[Value]:
        return self._routine(states) if self._routine else self._traced_drives(states)

    def _traced_drives(self, states: Sequence[Value]) -> list[Value]:
        """A sign() slides only on the way to `t_stop`. A rest must be that of the equations as they stand."""
        if not self._signs:
            return self._tracer.drives(states)
        timed = if_less(0, self._controls[CONTROLS.index("tolerance")], 0, 1)
        return sliding_drives(self._tracer, states, self._signs, timed)

    def steps_from_either_end(self) -> Value:
        """The steps taken, or those left at the present length if they are fewer."""
        time, step, _, steps, *_ = self._progress
        return least((self._controls[CONTROLS.index("end")] - time) / step, steps)

    def kernel(
        self,
        ends: Sequence[Value],
        drives: Sequence[Value],
        errors: Sequence[Value],
        error_per_movement: float,
        excess: Value | float = 0.0,
        noise: Value | float = 1.0,
    ) -> Kernel:
        """Accept the step to `ends` if `excess`, a squared error over its limit, is below 1.

        The errors must also be small beside the step's movement. Otherwise a stiff network would rattle at
        the size of the error for ever, and never be seen to settle. Errors up to `noise` times `ROUNDING`
        count as small.
        """
        end, longest, tolerance, earliest, runaway, most_tries = self._controls
        time, step, tries, steps, last_speed, diverged, last_error = self._progress
        speed = sum_of_squares([rate * drive for rate, drive in zip(self._rates, drives, strict=True)])
        size = sum_of_squares(self.states)
        slack = (error_per_movement * step) ** 2 * last_speed + (ROUNDING * noise) ** 2 * size + 1e-290
        # After a blow-up this is NaN, which every choice below takes as a failure.
        excess = most(excess, sum_of_squares(errors) / slack)
        if may_pulse(self._tracer.network):
            excess = if_less(self._corners_met(ends, drives), 2, excess, most(_REFUSED, excess))
            excess = if_less(step, INSTANT * time, if_less(excess, math.inf, 0, 0 * speed), excess)

        def if_accepted(then: Value | float, otherwise: Value | float) -> Value:
            return if_less(excess, 1, then, otherwise)

        # Gustafsson's PI control, with exponents that square roots give: error^(-3/16) * last error^(1/16).
        error = (excess + 1e-20).sqrt().sqrt().sqrt().sqrt().sqrt()
        growth = self._safety * most(last_error, 0.6) / (error * error * error)
        growth = least(most(growth, 0.1), if_accepted(5, 0.9))
        now = if_accepted(if_less(step, end - time, time + step, end), time)
        wanted = if_less(0, tries, step * growth, self._first_step)
        stuck = if_less(wanted, SHORTEST_STEP * now + 1e-30, 1, 0)
        olds = [*self.states, *self.first_drives, last_error]
        updates = {old: if_accepted(new, old) for old, new in zip(olds, [*ends, *drives, error], strict=True)}
        updates |= {
            time: now,
            step: least(least(wanted, longest), end - now),
            tries: tries + 1,
            steps: if_less(0, tries, if_accepted(steps + 1, steps), 0),
            last_speed: if_accepted(speed, if_less(0, tries, last_speed, math.inf)),
            diverged: if_less(size, runaway * runaway, if_accepted(0, stuck), 1),
        }
        over = if_less(now, end, if_less(updates[tries], most_tries, updates[diverged], 1), 1)
        done = if_less(
            updates[last_speed], tolerance, if_less(now, earliest, over, 1) if self._careful else 1, over
        )
        if self._tracer.network.resets:
            done = done + if_accepted(triggers_changed(self._tracer, self.states, ends), 0)
        carried = [*self.states, *self._progress, *self.first_drives]
        read = [*carried, *self._controls, *self._tracer.slot_inputs]
        return Kernel(Program(read, carried, updates, done, self._routine))

    def _corners_met(self, ends: Sequence[Value], drives: Sequence[Value]) -> Value:
        """Along the cubic that joins the step's ends.

        One corner shows in the step's error. Two may hold a pulse between them that no stage has seen.
        """
        path = [self.states]
        for share in (0.25, 0.5, 0.75):
            rise, early, late = share**2 * (3 - 2 * share), share * (1 - share) ** 2, share**2 * (share - 1)
            neurons = zip(self.states, ends, self.reaches, self.first_drives, drives, strict=True)
            path.append([y + ((z - y) * rise + h * (a * early + b * late)) for y, z, h, a, b in neurons])
        return corners_met(self._tracer, [*path, list(ends)])


def _too_long_to_repeat(network: Network) -> bool:
    """A stage takes about one operation for each block, and five more for each neuron."""
    operations = len(network.nodes) + 5 * len(network.neurons)
    return operations > (MOST_TO_REPEAT if vector_width() == LANES else MOST_TO_REPEAT_IF_NARROW)

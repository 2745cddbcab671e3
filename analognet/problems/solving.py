"""Answers: one for a problem, or one for each row of a parameter sweep."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from analognet import engines
from analognet.arrays import Flags, Floats, Labels
from analognet.display import drawn_by
from analognet.engines import Endpoints, Status, Transient
from analognet.engines.checks import contradicted
from analognet.engines.cost import Cost
from analognet.engines.results import statuses
from analognet.errors import InputError
from analognet.graph.values import Filled
from analognet.problems.checks.descent import Energy
from analognet.problems.checks.landscape import Landscape
from analognet.problems.checks.verdict import OUTSIDE, faults
from analognet.problems.choosing import is_small, set_up
from analognet.problems.networks import build
from analognet.problems.problem import Problem, check_problem
from analognet.problems.setup import ProblemSetup, Start, check_parameter
from analognet.problems.tuning.pacing import has_rest_nearby
from analognet.targets.build import Build

_MOST_TUNINGS, _MOST_TUNINGS_FOR_FAILURES = 64, 8
# A tuning serves rows within these factors of its own: by where they end, or for a system, by its parameters.
_SERVED, _SERVED_PARAMETERS = 20.0, 10.0


class Choices(TypedDict, total=False):
    """The options of `set_up`."""

    network: str
    start: Start | None
    t_stop: float | None
    dt: float | None
    penalty: float | None
    time_limit: float


@dataclass(frozen=True, eq=False)
class Solution:
    status: Status
    variables: dict[str, float] | None
    """None unless the status is `ok`. The transient still shows where the network went."""
    objective: float | None
    misses: dict[str, float]
    """For each constraint's text, how far it is missed at the end, in its own units."""
    message: str
    transient: Transient = field(repr=False)

    @property
    def cost(self) -> Cost:
        """All the work behind the answer, with the pilot runs that tuned it and the host's checks."""
        return self.transient.cost

    @property
    def point(self) -> Floats | None:
        """`variables` as an array, in their order."""
        return None if self.variables is None else np.array([*self.variables.values()])

    @classmethod
    def of(cls, setup: ProblemSetup, transient: Transient) -> "Solution":
        """The answer at the end of a transient."""
        solved, objective = transient.status == Status.OK, setup.objective(transient)
        moving = solved and objective is not None and transient.settling_time is None
        return cls(
            transient.status,
            transient.final if solved else None,
            float(objective[-1]) if solved and objective is not None else None,
            {text: float(miss[-1]) for text, miss in setup.misses(transient).items()},
            "the network was still moving at t_stop (leave it out, to reach the optimum)"
            if moving
            else transient.message,
            transient,
        )

    _repr_html_ = drawn_by("notebook", "solution_html")


@dataclass(frozen=True, eq=False)
class Sweep:
    """Every array has one number per row of the sweep, and `nan` where the status is not `ok`."""

    engine: str
    parameters: dict[str, Floats]
    status: Labels
    variables: dict[str, Floats]
    objective: Floats | None
    misses: dict[str, Floats]
    cost: Cost = field(default_factory=Cost)
    """The work of the whole sweep."""

    _repr_html_ = drawn_by("notebook", "sweep_html")


def solve(
    problem: Problem,
    *,
    engine: str = "ode",
    parameters: Mapping[str, float] | None = None,
    build: Build | None = None,
    **choices: Unpack[Choices],
) -> Solution:
    """Run the problem's network once, until it settles or to `t_stop`. A `build` makes it of parts.

    With `rounds` in the build, a linear or convex quadratic program is refined on that board.
    """
    setup = set_up(problem, parameters=parameters, **choices)
    if build is None or build.plain:
        return Solution.of(setup, setup.simulate(engine))
    from analognet.problems.board.setup import problem_on_board  # the hardware loads slowly

    return Solution.of(setup, problem_on_board(setup, build).simulate(engine))


def sweep(
    problem: Problem,
    parameters: Mapping[str, ArrayLike],
    *,
    engine: str | None = None,
    threads: int | None = None,
    **choices: Unpack[Choices],
) -> Sweep:
    """Solve once for each row of `parameters`: lists of one length, or single numbers.

    The rows share one compiled network, and one tuning as far as it suits them. The default engine is
    `euler`, but `rk` for a system of derivatives, whose path matters.
    """
    check_problem(problem)
    engine = engine or ("rk" if problem.derivatives else "euler")
    table, rows = _table(problem, parameters)
    if not is_small(problem):
        return _row_by_row(problem, {name: table[name] for name in parameters}, rows, engine, choices)
    status, points = statuses(rows), np.full((rows, len(problem.variables)), np.nan)
    pending, cost = np.arange(rows), Cost()
    inexact = np.zeros(rows, dtype=bool)
    for tunings in range(_MOST_TUNINGS):
        # A rough answer is worse than none, so the rows that have one are tuned for first.
        rough = np.flatnonzero((status[pending] == Status.OK) | inexact[pending])
        if not len(rough) and tunings >= _MOST_TUNINGS_FOR_FAILURES:
            break
        # The middle of a run of inexact rows needs the firmest penalty, which would slow all the others.
        share = 4 if inexact[pending].any() else 2
        middle = int(rough[len(rough) // share]) if len(rough) else len(pending) // 2
        numbers = {name: float(column[pending[middle]]) for name, column in table.items()}
        setup = set_up(problem, parameters=numbers, in_slots=True, **choices)
        columns = {name: column[pending] for name, column in table.items()}
        landscape = Landscape(problem, columns)
        ends, inexact[pending] = _settle(setup, landscape, engine, threads)
        cost += setup.cost + ends.cost.total() + landscape.tally.cost
        if setup.fault and ends.status[middle] == Status.OK:
            ends.status[middle] = Status.NOT_CONVERGED
        solved = ends.status == Status.OK
        status[pending[solved]] = Status.OK
        points[pending[solved]] = np.column_stack([*ends.outputs.values()])[solved]
        if not solved[middle]:
            points[pending[middle]] = np.nan
        unanswered = np.isnan(points[pending, 0])
        status[pending[unanswered]] = ends.status[unanswered]
        done = solved & _suits(setup, columns, ends, middle)
        done[middle] = True
        pending = pending[~done]
        if not len(pending):
            break
    landscape, sign = Landscape(problem, table), 1.0 if problem.maximize is None else -1.0
    misses = np.abs(landscape.misses(points)).T
    return Sweep(
        engine,
        {name: table[name] for name in parameters},
        status,
        dict(zip(problem.variables, points.T, strict=True)),
        None if problem.cost is None else sign * landscape.cost(points),
        {constraint.text: miss for constraint, miss in zip(problem.constraints, misses, strict=True)},
        cost,
    )


def _row_by_row(
    problem: Problem, table: dict[str, Floats], rows: int, engine: str, choices: Choices
) -> Sweep:
    """A large problem's rows share no network. Only the ends of their transients are kept."""
    status, cost = statuses(rows), Cost()
    points, objective = np.full((rows, len(problem.variables)), np.nan), np.full(rows, np.nan)
    misses: dict[str, Floats] = {}
    for row in range(rows):
        numbers = {name: float(column[row]) for name, column in table.items()}
        solution = solve(problem, engine=engine, parameters=numbers, **choices)
        status[row], cost = solution.status, cost + solution.cost
        if solution.point is not None:
            points[row], objective[row] = solution.point, solution.objective
        for text, miss in solution.misses.items():
            misses.setdefault(text, np.full(rows, np.nan))[row] = miss if solution.variables else np.nan
    variables = dict(zip(problem.variables, points.T, strict=True))
    return Sweep(engine, table, status, variables, None if problem.derivatives else objective, misses, cost)


def _table(problem: Problem, parameters: Mapping[str, ArrayLike]) -> tuple[dict[str, Floats], int]:
    columns = {name: np.array([value]) for name, value in problem.parameters.items()}
    for name, given in parameters.items():
        check_parameter(problem, name)
        try:
            columns[name] = column = np.atleast_1d(np.asarray(given, dtype=float))
        except (TypeError, ValueError):
            column = np.empty(0)
        if column.ndim != 1 or not column.size or not np.isfinite(column).all():
            raise InputError(f"parameters.{name} is no list of finite numbers (give one number per row)")
    lengths = {len(column) for column in columns.values()} - {1}
    if len(lengths) > 1:
        raise InputError(f"the parameters have {sorted(lengths)} rows (give them all the same number)")
    rows = lengths.pop() if lengths else 1
    return {name: np.broadcast_to(column, rows) for name, column in columns.items()}, rows


def _settle(
    setup: ProblemSetup, landscape: Landscape, engine: str, threads: int | None
) -> tuple[Endpoints, Flags]:
    """Where each row ends, and which rows fail only for want of a tuning of their own."""
    network, values = build(setup.problem, landscape.parameters, setup.tuning)
    ends = engines.settle(
        network, values, engine=engine, schedule=setup.schedule_for(engine), threads=threads
    )
    inexact = np.zeros(len(ends.status), dtype=bool)
    if setup.problem.cost is None:
        filled = Filled(network, values)
        for row in np.flatnonzero(ends.status == Status.OK) if setup.schedule.t_stop is None else ():
            if not has_rest_nearby(filled.take(np.array([row])), ends.states[[row]]):
                ends.status[row] = Status.NOT_CONVERGED
        if engine in ("euler", "spice"):
            inexact = contradicted(filled, setup.schedule, ends, threads)
            ends.status[inexact] = Status.NOT_CONVERGED
        return ends, inexact
    if setup.fault:
        ends.status[(ends.status == Status.OK) & ~ends.settled] = Status.NOT_CONVERGED
    resting = np.flatnonzero(ends.settled & (ends.status == Status.OK))
    energy = Energy.of(landscape, setup.tuning)
    batch = max(1, 200_000 // len(energy.lagrangian.network.neurons) ** 2)
    for first in range(0, len(resting), batch):
        rows = resting[first : first + batch]
        found = np.array(faults(part := energy.take(rows), part.completed(ends.states[rows]), setup.soft))
        ends.status[rows[found != ""]] = Status.NOT_CONVERGED
        inexact[rows] = found == OUTSIDE
    return ends, inexact


def _suits(setup: ProblemSetup, table: dict[str, Floats], ends: Endpoints, tuned: int) -> Flags:
    """Which rows are enough like the one that the tuning was made for."""
    if setup.problem.derivatives:
        alike = np.ones(len(ends.states), dtype=bool)
        for column in map(np.abs, table.values()):
            alike &= np.maximum(column, column[tuned]) <= _SERVED_PARAMETERS * np.minimum(
                column, column[tuned]
            )
        return alike
    sizes = np.abs(ends.states[:, : len(setup.problem.variables)]).max(axis=1)
    return np.asarray((sizes < _SERVED) & (sizes >= min(sizes[tuned], 1.0) / _SERVED))

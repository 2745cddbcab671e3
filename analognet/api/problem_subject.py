"""A problem as a `Subject`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike

from analognet import problems
from analognet.api.refusals import FOR_SCENES, PENALTIES, changed, refuse
from analognet.arrays import Floats
from analognet.engines import Cost, Transient
from analognet.problems import Problem, ProblemSetup, Solution
from analognet.problems.spec import problem_spec
from analognet.radar.scene import as_numbers
from analognet.solving.ending import Ending, plain_ending
from analognet.solving.options import Options
from analognet.solving.subject import Judge, Parameters, Subject
from analognet.targets.build import Build
from analognet.targets.drive import Drive
from analognet.targets.setup import Setup
from analognet.targets.spec import Spec

if TYPE_CHECKING:
    from analognet.targets.opamp.hosted.built import BuiltSetup


class ProblemSubject(Subject):
    source: Problem

    def __init__(self, problem: Problem) -> None:
        self.source, self.constrained = problem, bool(problem.constraints)
        self.is_polynomial = problem.matrices is not None
        self.sole_network = "system" if problem.derivatives else None

    def set_up(
        self, options: Options, start: ArrayLike | None = None, parameters: Parameters = None
    ) -> Setup:
        refuse(options, FOR_SCENES, "applies only to scenes")
        return problems.set_up(
            self.source,
            network=options.network,
            parameters=parameters,
            start=_start(start),
            t_stop=options.t_stop,
            dt=options.dt,
            penalty=self._penalty(options),
            time_limit=options.time_limit,
        )

    def set_up_on_board(
        self,
        build: Build,
        options: Options,
        start: ArrayLike | None,
        parameters: Parameters,
        ideal: Setup | None = None,
    ) -> "BuiltSetup":
        from analognet.problems.board.setup import problem_on_board

        setup = cast(ProblemSetup, ideal or self.set_up(options, start, parameters))
        return problem_on_board(setup, build, options.seed)

    def specify(
        self, options: Options, start: ArrayLike | None = None, parameters: Parameters = None
    ) -> Spec:
        refuse(options, FOR_SCENES, "applies only to scenes")
        fixed = {name: value for name, value in (parameters or {}).items() if name not in self.source.ports}
        return problem_spec(self.source, options, fixed, self.name, _start(start), self._penalty(options))

    def drive(
        self, spec: Spec, options: Options, start: ArrayLike | None, parameters: Parameters
    ) -> Drive | None:
        if self.source.derivatives:
            return super().drive(spec, options, start, parameters)
        values = {**self.source.parameters, **(parameters or {})}
        return Drive.steady(np.array([as_numbers(one.name, values[one.name]).item() for one in spec.inlets]))

    def judge(self, setup: ProblemSetup, options: Options, given_start: bool) -> tuple[Judge, Cost]:
        return partial(problem_ending, setup), Cost()

    def settles(self, setup: Setup) -> bool:
        return not self.source.derivatives

    def scores(self, setup: ProblemSetup, transient: Transient) -> dict[str, Any]:
        solution = Solution.of(setup, transient)
        return {"objective": solution.objective, "misses": solution.misses}

    def doubt(self, setup: ProblemSetup) -> str:
        return setup.fault

    def _penalty(self, options: Options) -> float | None:
        """Either of `rho` and `c` sets it. With both, `rho` is the RNFNN's and `c` the Lagrangian's."""
        if not self.constrained:
            refuse(options, PENALTIES, "weighs constraints, and the problem has none")
        given = changed(options, PENALTIES)
        return float(getattr(options, given[0 if options.network == "rnfnn" else -1])) if given else None


def _start(start: ArrayLike | None) -> Mapping[str, float] | Floats | None:
    return start if start is None or isinstance(start, Mapping) else as_numbers("start", start)


def problem_ending(setup: ProblemSetup, transient: Transient) -> Ending:
    ending = plain_ending(setup, transient, settles=not setup.problem.derivatives)
    if ending.position is None:
        return ending
    solution = Solution.of(setup, transient)
    return replace(
        ending,
        message=ending.message or transient.message,
        objective=solution.objective,
        misses=solution.misses,
    )

"""A network as a `Subject`."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from analognet.api.endings import scene_judge
from analognet.api.problem_subject import problem_ending
from analognet.api.refusals import FOR_SCENES, PENALTIES, changed, refuse, refuse_parameters
from analognet.engines import Cost
from analognet.errors import InputError, check_choice
from analognet.problems import ProblemSetup
from analognet.radar.scene import as_numbers
from analognet.radar.search.transient import SceneSetup
from analognet.solving.ending import plain_ending
from analognet.solving.options import Options
from analognet.solving.subject import Judge, Parameters, Subject
from analognet.targets.setup import Setup
from analognet.targets.spec import Spec
from analognet.targets.specifying import saved_spec


class NetworkSubject(Subject):
    """A saved network, or any other that is already set up."""

    source: Setup
    sole_network = "saved"

    def __init__(self, setup: Setup) -> None:
        self.source = setup

    def set_up(
        self, options: Options, start: ArrayLike | None = None, parameters: Parameters = None
    ) -> Setup:
        refuse(options, FOR_SCENES, "applies only to scenes")
        setup, values = self.source, dict(self.source.values)
        if not setup.network.slots:
            refuse_parameters(parameters, "the network has no parameters")
        for name, value in (parameters or {}).items():
            check_choice("a parameter's name", name, setup.network.slots)
            values[name] = np.atleast_1d(as_numbers(name, value))
        refuse(options, ("network", *PENALTIES), "cannot change a saved network")
        if start is not None:
            raise InputError("start cannot change a saved network (leave it out)")
        times = {name: getattr(options, name) for name in changed(options, ("t_stop", "dt", "time_limit"))}
        return replace(setup, values=values, schedule=replace(setup.schedule, **times))

    def specify(
        self, options: Options, start: ArrayLike | None = None, parameters: Parameters = None
    ) -> Spec:
        return saved_spec(self.set_up(options, start, parameters), self.name)

    def judge(self, setup: Setup, options: Options, given_start: bool) -> tuple[Judge, Cost]:
        """What `set_up` made of a scene or a problem is still held against it."""
        match setup:
            case SceneSetup():
                return scene_judge(setup, options, given_start)
            case ProblemSetup():
                return partial(problem_ending, setup), Cost()
        return partial(plain_ending, setup, settles=False), Cost()

    def settles(self, setup: Setup) -> bool:
        return setup.schedule.t_stop is None

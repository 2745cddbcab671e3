"""A scene as a `Subject`."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from analognet.api.endings import scene_judge
from analognet.api.refusals import PENALTIES, refuse, refuse_parameters
from analognet.engines import Cost, Status, Transient
from analognet.errors import InputError, InputWarning
from analognet.radar.networks.complexity import complexity
from analognet.radar.scene import Scene
from analognet.radar.search.host_work import TUNED_TRANSIENT
from analognet.radar.search.locate import posed
from analognet.radar.search.transient import SceneSetup, set_up
from analognet.solving.options import Options
from analognet.solving.subject import Census, Ended, Judge, Parameters, Subject
from analognet.targets.build import Build
from analognet.targets.drive import Drive
from analognet.targets.setup import Setup
from analognet.targets.spec import Spec

if TYPE_CHECKING:
    from analognet.targets.opamp.hosted.built import BuiltSetup
    from analognet.targets.using.pin_setup import PinSetup
    from analognet.targets.using.running import Board


class SceneSubject(Subject):
    source: Scene
    constrained = is_polynomial = True

    def __init__(self, scene: Scene) -> None:
        self.source, self.unit, self.truth = scene, scene.unit, scene.local.target
        self.extent = float(np.ptp(scene.local.antennas, axis=0).max())
        self.finer_decimals = [scene.finer_decimals(axis) for axis in scene.axes]

    def set_up(
        self, options: Options, start: ArrayLike | None = None, parameters: Parameters = None
    ) -> Setup:
        refuse_parameters(parameters, "only a problem or a network has parameters")
        return set_up(self.source, start=start, options=options)

    def set_up_on_board(
        self,
        build: Build,
        options: Options,
        start: ArrayLike | None,
        parameters: Parameters,
        ideal: Setup | None = None,
    ) -> BuiltSetup:
        from analognet.radar.board.locating import set_up_on_board

        refuse_parameters(parameters, "only a problem or a network has parameters")
        return set_up_on_board(self.source, build, start=start, options=options)

    def specify(
        self, options: Options, start: ArrayLike | None = None, parameters: Parameters = None
    ) -> Spec:
        from analognet.radar.pin_fixes import NO_START
        from analognet.radar.site import site_spec, site_warnings

        refuse_parameters(parameters, "only a problem or a network has parameters")
        refuse(options, ("tuning", *PENALTIES), "does not apply to a locator with pins")
        if start is not None:
            raise InputError(NO_START)
        spec = site_spec(self.source, options, self.name)
        for message in site_warnings(self.source):
            warnings.warn(message, InputWarning, stacklevel=2)
        return spec

    def drive(
        self, spec: Spec, options: Options, start: ArrayLike | None, parameters: Parameters
    ) -> Drive | None:
        from analognet.radar.pin_fixes import inputs_of

        scene = self.source
        if scene.ranges is None and scene.target is None:
            return None
        inputs = inputs_of(scene, posed(scene, options, None)[0].ranges)
        return Drive.steady(inputs) if np.isfinite(inputs).all() else None

    def set_up_on_pins(
        self,
        board: Board,
        rounds: int | None,
        options: Options,
        start: ArrayLike | None,
        parameters: Parameters,
    ) -> PinSetup:
        from analognet.radar.pin_fixes import PinLocating, ScenePinSetup
        from analognet.targets.trying.rig import port_values

        spec, measurements = board.design.spec, posed(self.source, options, None)[0]
        if (drive := self.drive(spec, options, start, parameters)) is None:
            raise InputError(
                "a circuit with pins needs every range (fill in the gaps, or leave the target out)"
            )
        return ScenePinSetup(
            spec.network,
            port_values(spec.network, spec.at_ports(drive.inputs)),
            options.schedule(),
            board=board,
            drive=drive,
            t_stop=options.t_stop,
            dt=options.dt,
            locating=PinLocating(self.source.local, board, options, rounds or 0),
            measurements=measurements,
        )

    def judge(self, setup: SceneSetup, options: Options, given_start: bool) -> tuple[Judge, Cost]:
        return scene_judge(setup, options, given_start)

    def shown(self, ending: Ended) -> Ended:
        scene, others = self.source, ending.alternatives
        if ending.position is None:
            return ending
        return replace(
            ending,
            position=scene.from_local(ending.position),
            std=None if ending.std is None else ending.std[: scene.dimension],
            alternatives=scene.from_local(others) if len(others) else others,
            bias=ending.bias and ending.bias / scene.range_scale,
        )

    def shown_run(self, transient: Transient) -> Transient:
        scene, outputs = self.source, dict(transient.outputs)
        bias = {"bias": outputs.pop("bias") / scene.range_scale} if "bias" in outputs else {}
        if scene.geodetic:
            from analognet.radar.pin_fixes import pin_positions

            path = np.column_stack(list(outputs.values()))
            path = path if "z" in outputs else pin_positions(scene, tuple(outputs), path)
            outputs = dict(zip(scene.axes, scene.from_local(path).T, strict=True))
        return replace(transient, outputs=outputs | bias)

    def unit_of(self, output: str) -> str:
        return self.source.unit_of(output)

    def count(self, options: Options) -> Census:
        paper = complexity(self.source, options)
        formulas = {"neurons": paper.neurons, "multiplications": paper.multiplications}
        return Census(paper.counted, {name: (f.value, f.text) for name, f in formulas.items()}, paper.note)

    def doubt(self, setup: SceneSetup) -> str:
        return "" if setup.fix.status == Status.OK else f"{setup.fix.status}: {setup.fix.message}"

    def host_note(self, options: Options) -> str:
        return TUNED_TRANSIENT if options.tuning == "auto" else ""

"""Boards that locate a target, each from its own set of noisy ranges."""

import math
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from analognet.api.scene_subject import SceneSubject
from analognet.arrays import Floats
from analognet.errors import InputError
from analognet.radar.board.design import design_board, rounds_of
from analognet.radar.board.fixes import BoardFixes
from analognet.radar.board.locating import locate_on_board, solve_on_boards
from analognet.radar.crlb import root_crlb
from analognet.radar.measurements import Measurements
from analognet.radar.noise import noise_sigma
from analognet.radar.scene import Scene
from analognet.radar.search.locate import Progress, locate
from analognet.solving.options import Options
from analognet.solving.subject import Subject
from analognet.studies import statistics
from analognet.studies.boards.appraisal import Appraisal, BoardCost, mean_cost
from analognet.studies.boards.batch import Batch, BoardEnding
from analognet.studies.boards.digital import digital_cost
from analognet.studies.boards.error_budget import Cause, ranked
from analognet.studies.boards.yields import WITHIN_BOUNDS, WITHIN_SHARE, Yield
from analognet.studies.experiment import SceneSource
from analognet.studies.trials import experiment_on
from analognet.targets.build import Build
from analognet.targets.opamp.scaling import ScalingError
from analognet.targets.setup import Setup


class SceneBatch(Batch):
    @cached_property
    def scene(self) -> Scene:
        return with_truth(self.subject.source.local, self.snr_db, self.options)

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self.subject.source.directions)

    def for_report(self) -> Self:
        return replace(self, options=replace(self.options, engine=None, dt=None, t_stop=None))

    def answer(self, options: Options, ideal: Setup) -> BoardEnding:
        scene = self.subject.source
        start = None if self.start is None else scene.to_local(scene.point("start", self.start))
        fixes = locate_on_board(scene.local, self.build, start=start, options=options)
        fix, rounds, transients = fixes[0], int(fixes.rounds[0]), int(fixes.transients[0])
        ending = fix.status, fix.position, fix.message, fix.std, fix.alternatives
        bias = fix.bias and fix.bias * scene.range_scale
        return BoardEnding(*ending, bias=bias, cost=fix.cost, rounds=rounds, transients=transients)

    def spread(self, within: float | None = None) -> Yield:
        scene, target, fixes = self.scene, self._target, self._fixes
        bound = math.nan if noise_sigma(scene) is None else root_crlb(scene)
        size = float(np.linalg.norm(scene.antennas - target, axis=1).mean())
        within = within or (WITHIN_BOUNDS * bound if math.isfinite(bound) else WITHIN_SHARE * size)
        rounds, fixed = rounds_of(self.build, self.options), ~np.isnan(fixes.position).any(axis=1)
        by_round = tuple(statistics.rmse(fixes.trail[fixed, index] - target).value for index in range(rounds))
        messages = {
            str(fixes.status[row]): fixes.messages[row] for row in sorted(fixes.messages, reverse=True)
        }
        form, direct = ("lean", self._direct.spread(within)) if rounds else (self.options.form, None)
        errors, cost = fixes.position - target, mean_cost(fixes.cost.total(), len(fixes))
        return Yield(errors, fixes.status, within, messages, bound, form, fixes, by_round, direct, cost=cost)

    def appraisal(self) -> Appraisal:
        """The chosen design in full, beside the other designs and a digital solver."""
        chosen, designs = self._cost(), []
        refined = chosen.rounds or rounds_of(replace(self.build, rounds=None), self.options)
        networks = ("rnfnn", "lpnn" if self.options.network == "lpnn" else "mlpnn")
        for network, (form, rounds) in product(networks, (("direct", 0), ("lean", refined))):
            if (network, form, rounds) == (chosen.network, chosen.form, chosen.rounds):
                designs.append(chosen)
                continue
            with suppress(ScalingError):  # a rival that cannot be built is no rival
                direct = (network, form) == (chosen.network, "direct")
                designs.append((self._direct if direct else self._rival(network, form, rounds))._cost())
        site = design_board(self.scene, self.build, self.options).site
        digital = digital_cost(site, self._ranges, self._target, self.build.part_set.host)
        return Appraisal(chosen, self._budget(), self.boards, tuple(designs), digital)

    @property
    def studied(self) -> Subject:
        return SceneSubject(self.scene)

    @property
    def _target(self) -> Floats:
        return np.asarray(self.scene.target)

    @cached_property
    def _ranges(self) -> Measurements:
        return noisy_ranges(self.scene, self.boards, self.options.seed)

    @cached_property
    def _fixes(self) -> BoardFixes:
        return fixes_on_boards(self.scene, self._ranges, self.build, self.options, self.progress)

    @cached_property
    def _direct(self) -> "SceneBatch":
        return self._rival(self.options.network, "direct", 0)

    def _rival(self, network: str, form: str, rounds: int) -> "SceneBatch":
        options = replace(self.options, network=network, form=form)
        return SceneBatch(self.studied, replace(self.build, rounds=rounds), options, self.boards)

    def _cost(self) -> BoardCost:
        fixes, design = self._fixes, design_board(self.scene, self.build, self.options)
        return BoardCost(
            design.circuit,
            statistics.rmse(fixes.position - self._target).value,
            int(np.isnan(fixes.position).any(axis=1).sum()),
            float(fixes.transients.mean()),
            float(fixes.total_time.mean()),
            float(fixes.host_operations.mean()),
            self.options.network,
            design.site.layout.form,
            rounds_of(self.build, self.options),
            mean_cost(fixes.cost.total(), len(fixes)),
            self.fitting,
        )

    def _budget(self) -> list[Cause]:
        """Every run starts on the target's side, so all are comparable."""
        ranges, options, numbers = self._ranges, self.options, self.build.board + np.arange(self.boards)
        design = design_board(self.scene, self.build, options, has_sigma=ranges.sigma is not None)
        sides = design.site.sides
        starts = np.tile(sides[np.linalg.norm(sides - self._target, axis=1).argmin()], (self.boards, 1))

        def answers(errors: tuple[str, ...]) -> Floats:
            build = replace(self.build, rounds=rounds_of(self.build, options), errors=errors)
            return solve_on_boards(design, ranges, build, options, numbers=numbers, starts=starts).trail

        return ranked(answers, tuple(self.build.errors))


def fixes_on_boards(
    scene: Scene, measurements: Measurements, build: Build, options: Options, progress: Progress | None = None
) -> BoardFixes:
    """Row k on board `build.board` + k."""
    design = design_board(scene, build, options, has_sigma=measurements.sigma is not None)
    numbers = build.board + np.arange(len(measurements))
    return solve_on_boards(design, measurements, build, options, numbers=numbers, progress=progress)


def with_truth(scene: Scene, snr_db: float | None, options: Options) -> Scene:
    """The scene with a target: its own, the fix of its ranges, or else a stand-in."""
    if scene.target is None and scene.ranges is None:
        target = scene.at_known_height(_some_target(scene))
        scene = scene.replace(target=target)
        place = ", ".join(
            f"{value:.6g}" for value in (scene.frame.geodetic(target) if scene.frame else target)
        )
        warnings.warn(f"the scene has no target, so ({place}) stands in (add [simulate])", stacklevel=2)
    if scene.target is None:
        fix = locate(scene, options=Options(robust=options.robust))[0]
        if fix.position is None:
            raise InputError(f"the scene's ranges give no position: {fix.message}")
        scene = scene.replace(target=fix.position)
    if snr_db is None:
        return scene
    source = experiment_on(scene, 1, snr_db, None, None, options).source
    assert isinstance(source, SceneSource)
    return source.scene


def _some_target(scene: Scene) -> Floats:
    """Off the centre of the region or of the antennas, where symmetry would flatter the board."""
    if scene.region is not None:
        return np.asarray(scene.region[0] + 0.6 * (scene.region[1] - scene.region[0]))
    return np.asarray(scene.antennas.mean(axis=0) + 0.2 * scene.antennas.std(axis=0).max())


def noisy_ranges(scene: Scene, boards: int, seed: int) -> Measurements:
    """A set of ranges for each board."""
    return SceneSource(scene).draw(boards, np.random.default_rng(seed))[0]

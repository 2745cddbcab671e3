"""Boards of a compiled circuit, which no host sets."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from analognet.api.compiled import Compiled
from analognet.api.scene_subject import SceneSubject
from analognet.arrays import Floats
from analognet.engines import Cost, Costs, Status
from analognet.engines.threads import map_chunks
from analognet.errors import InputError
from analognet.radar.crlb import root_crlb
from analognet.radar.pin_fixes import PinLocating
from analognet.radar.scene import Scene
from analognet.radar.site import site_region
from analognet.solving.options import Options
from analognet.solving.subject import Subject
from analognet.studies.boards.batch import BoardEnding, BoardSet
from analognet.studies.boards.error_budget import Cause, ranked
from analognet.studies.boards.pin_trials import Outcome, PathTrial, Refining, RestTrial
from analognet.studies.boards.scene_batch import with_truth
from analognet.studies.boards.yields import WITHIN_BOUNDS, WITHIN_SHARE, Yield
from analognet.studies.cluster import map_on_cluster
from analognet.targets.compiling import design_for, target_named
from analognet.targets.setup import Setup
from analognet.targets.spec import Cases
from analognet.targets.target import Files
from analognet.targets.trying.verification import rmse
from analognet.targets.using.pin_setup import NO_ROUNDS, PinSetup
from analognet.targets.using.running import Board

CASES, BOARDS_PER_CHUNK, BUDGET_BOARDS = 100, 32, 8
# Keeps the cases apart from those that the design was tried on.
_CASES_SEED = 0xCA5E


@dataclass(frozen=True, eq=False, kw_only=True)
class PinYield(Yield):
    """Where the circuit comes to rest, a board's `errors` are its RMS errors over `cases` sets of inputs."""

    cases: int
    least_squares_rmse: float | None
    most_rounds: int

    @property
    def rounds(self) -> int:
        return self.most_rounds

    @property
    def extras(self) -> dict[str, object]:
        named = {name: getattr(self, name) for name in ("cases", "least_squares_rmse")}
        return named | {"mean_transients": float(self.cost.transients)}

    @property
    def remark(self) -> str:
        each = f"A board's error is its RMSE over {self.cases} cases, after its own calibration. " * (
            self.cases > 1
        )
        digital = f"Least squares has {self.least_squares_rmse:.3g}. " if self.least_squares_rmse else ""
        return f"{each}{digital}{super().remark}"


@dataclass(frozen=True, eq=False)
class PinCost:
    """What one answer takes. A figure that the target does not know is None."""

    power_w: float | None
    latency_s: float
    rmse: float
    failed: int
    cost: Cost

    @property
    def energy_j(self) -> float | None:
        return self.power_w and self.power_w * self.latency_s


@dataclass(frozen=True, eq=False)
class PinAppraisal:
    board: PinCost
    compiled: Compiled
    spread: PinYield
    boards: int
    budget: list[Cause]


class PinBatch(BoardSet):
    _takes_snr = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.snr_db is not None and not self._takes_snr:
            raise InputError("snr applies only to scenes (leave it out)")

    @cached_property
    def board(self) -> Board:
        return self.studied.compile(self.build, self.options, self.start, self.parameters)

    @cached_property
    def compiled(self) -> Compiled:
        design = self.board.design
        return Compiled(
            design, self.build, self.studied.drive(design.spec, self.options, self.start, self.parameters)
        )

    @cached_property
    def first(self) -> PinSetup:
        return self.subject.set_up_on_pins(
            self.board, self.build.rounds, self.options, self.start, self.parameters
        )

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(self.board.design.spec.network.outputs)

    @property
    def label(self) -> str:
        return f"the target {self.build.target}"

    @property
    def method(self) -> str:
        return "ngspice runs circuit.cir, and the other engines a block model of the same board."

    def engines(self, usual: Iterable[str]) -> list[str]:
        return [name for name in usual if name in self.board.engines]

    def files(self, title: str) -> Files:
        return {f"design/{name}": content for name, content in self.compiled.files.items()}

    def answer(self, options: Options, ideal: Setup) -> BoardEnding:
        run = replace(self.first, dt=options.dt).simulate(options.engine)
        if run.status not in (Status.OK, Status.IMPRECISE, Status.INCONSISTENT):
            return BoardEnding(run.status, None, run.message, cost=run.cost)
        scores = self.subject.scores(ideal, replace(run, status=Status.OK))
        return BoardEnding(run.status, np.array([*run.final.values()]), run.message, **scores, cost=run.cost)

    def spread(self, within: float | None = None) -> PinYield:
        errors, status, messages, costs = zip(*self._outcomes, strict=True)
        cases, bound = self._cases, self._root_crlb
        digital = None if cases is None or cases.digital is None else rmse(cases.digital, cases.answers)
        if digital is None:
            right = (
                np.column_stack([*self.first.ideal_run.outputs.values()]) if cases is None else cases.answers
            )
            usual = WITHIN_SHARE * (float(np.linalg.norm(np.abs(right).max(axis=0))) or 1.0)
        else:
            usual = WITHIN_BOUNDS * (bound if math.isfinite(bound) else digital)
        return PinYield(
            np.array(errors),
            np.array([one.value for one in status]),
            within or usual,
            {
                one.value: text
                for one, text in [*zip(status, messages, strict=True)][::-1]
                if one != Status.OK
            },
            bound,
            cases=1 if cases is None else len(cases.answers),
            least_squares_rmse=digital,
            cost=sum(costs, Cost()).mean(len(costs)),
            most_rounds=self.build.rounds or 0,
        )

    def appraisal(self) -> PinAppraisal:
        spec, interface, spread = self.board.design.spec, self.board.design.interface, self.spread()
        latency = (spec.duration or 0.0) * interface.seconds_per_time
        latency = latency or (interface.settling_s or 0.0) * spread.cost.transients
        cost = PinCost(interface.power_w, latency, spread.rmse.value, spread.failed, spread.cost)
        return PinAppraisal(cost, self.compiled, spread, self.boards, self._budget())

    @property
    def _root_crlb(self) -> float:
        return math.nan

    @property
    def _refining(self) -> Refining | None:
        if self.build.rounds:
            raise InputError(NO_ROUNDS)
        return None

    @property
    def _is_fast(self) -> bool:
        return self._cases is not None and self.engine in ("euler", "rk")

    @property
    def engine(self) -> str:
        return self.board.engine(self.options.engine, "rk" if self._cases is None else "euler")

    @cached_property
    def _cases(self) -> Cases | None:
        """None for a system of derivatives."""
        spec = self.board.design.spec
        count, rng = CASES if spec.inlets else 1, np.random.default_rng([self.options.seed, _CASES_SEED])
        return None if spec.task is None else spec.task.draw(count, rng)

    def _trial(self, engine: str) -> RestTrial | PathTrial:
        options, interface = self.options, self.board.design.interface
        if self._cases is None:
            return PathTrial(self.first, engine)
        wait = options.t_stop * interface.seconds_per_time if options.t_stop else interface.settling_s
        return RestTrial(self.board, self._cases, wait or 0.0, engine, options.seed, self._refining)

    def _budget(self) -> list[Cause]:
        """What is left of each cause after calibration, where the target can switch its causes off."""
        if "errors" not in target_named(str(self.build.target)).OPTIONS or not self.board.model:
            return []
        trial = self._trial("rk" if self._cases is None else "euler")
        numbers = range(self.build.board, self.build.board + min(self.boards, BUDGET_BOARDS))

        def answers(errors: tuple[str, ...]) -> Floats:
            design = design_for(self.board.design.spec, replace(self.build, errors=errors))
            return trial.answers_on(replace(self.board, design=design), numbers)[:, None]

        # No converter is on the board, and its models have no noise.
        return ranked(
            answers, tuple(one for one in self.build.errors if one not in ("quantisation", "noise"))
        )

    @cached_property
    def _outcomes(self) -> list[Outcome]:
        options, trial = self.options, self._trial(self.engine)
        size, end = BOARDS_PER_CHUNK if self.engine in ("euler", "rk") else 1, self.build.board + self.boards
        chunks = [range(first, min(first + size, end)) for first in range(self.build.board, end, size)]
        finished = (
            map_on_cluster(trial, chunks, self.scheduler)
            if self.scheduler
            else map_chunks(trial, chunks, options.threads)
        )
        outcomes: list[Outcome] = []
        for part in finished:
            outcomes += part
            if self.progress:
                self.progress(len(part))
        return outcomes


class ScenePinBatch(PinBatch):
    _takes_snr = True

    @cached_property
    def studied(self) -> Subject:
        if self.snr_db is None:
            return self.subject
        scene: Scene = self.subject.source.local
        middle = None if scene.region is None else site_region(scene).mean(axis=0)
        placed = scene.replace(target=middle) if scene.target is None and middle is not None else scene
        subject = SceneSubject(with_truth(placed, self.snr_db, self.options))
        subject.name = self.subject.name
        return subject

    def answer(self, options: Options, ideal: Setup) -> BoardEnding:
        fix = PinLocating(self.subject.source.local, self.board, options, self.build.rounds or 0).locate()[0]
        ending, transients = (fix.status, fix.position, fix.message, fix.std), fix.cost.transients
        return BoardEnding(*ending, cost=fix.cost, rounds=max(transients - 1, 0), transients=transients)

    @cached_property
    def _root_crlb(self) -> float:
        """Over the cases' targets."""
        scene, cases = self.studied.source.local, self._cases
        assert cases is not None
        if scene.sigma is None or len(self.outputs) < scene.dimension:
            return math.nan
        return float(np.sqrt(np.mean([root_crlb(scene, at) ** 2 for at in cases.answers])))

    @property
    def _refining(self) -> Refining | None:
        options, rounds = replace(self.options, threads=1), self.build.rounds
        return partial(_refined, self.studied.source, options, rounds) if rounds else None


def _refined(
    scene: Scene, options: Options, rounds: int, board: Board, answers: Floats
) -> tuple[Floats, Costs]:
    return PinLocating(scene, board, options, rounds).refined(answers)

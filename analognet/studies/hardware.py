"""One design, for any input: its cost, its yield, and all that the report says of it."""

from dataclasses import dataclass
from typing import Any

from analognet.api.problem_subject import ProblemSubject
from analognet.api.scene_subject import SceneSubject
from analognet.api.subjects import Source, subject_of
from analognet.engines.schedule import check_positive
from analognet.radar.search.locate import Progress
from analognet.solving.options import Options
from analognet.studies.boards.appraisal import Appraisal, BoardCost
from analognet.studies.boards.batch import FEW_BOARDS, Batch
from analognet.studies.boards.pin_batch import PinAppraisal, PinBatch, ScenePinBatch
from analognet.studies.boards.problem_batch import ProblemBatch, RefinedBatch
from analognet.studies.boards.scene_batch import SceneBatch
from analognet.studies.boards.setup_batch import SetupBatch
from analognet.studies.boards.yields import Yield
from analognet.targets.build import Build
from analognet.targets.opamp.hosted.built import BuiltSetup

BATCHES: dict[type, type[Batch]] = {SceneSubject: SceneBatch, ProblemSubject: ProblemBatch}
REFINED_BATCHES = BATCHES | {ProblemSubject: RefinedBatch}
PIN_BATCHES: dict[type, type[PinBatch]] = {SceneSubject: ScenePinBatch}
STANDARD = Build(parts="standard")


@dataclass(frozen=True, eq=False)
class HardwareStudy:
    """Every figure is taken over the same boards."""

    batch: Batch
    appraisal: Appraisal
    spread: Yield
    deck: BuiltSetup
    """The first of the boards, at the op-amp level."""

    @property
    def unit(self) -> str:
        return self.batch.subject.unit

    @property
    def designs(self) -> tuple[BoardCost, ...]:
        """The chosen design first."""
        chosen = self.appraisal.board
        return (chosen, *(design for design in self.appraisal.designs if design is not chosen))


def board_yield(
    source: Source,
    boards: int = 1000,
    *,
    build: Build = STANDARD,
    snr_db: float | None = None,
    within: float | None = None,
    options: Options | None = None,
    progress: Progress | None = None,
    scheduler: str | None = None,
) -> Yield:
    """The errors of that many drawn boards, and the share of them `within` a distance.

    With a target in `build`, the Dask `scheduler` at that address may share the work.
    """
    check_positive("within", within)
    return batch_of(
        source, build, options, boards, snr_db=snr_db, progress=progress, scheduler=scheduler
    ).spread(within)


def appraise(
    source: Source,
    boards: int = FEW_BOARDS,
    *,
    build: Build = STANDARD,
    snr_db: float | None = None,
    options: Options | None = None,
) -> Appraisal | PinAppraisal:
    """The bill of materials, power, latency and error budget, measured over that many boards."""
    return batch_of(source, build, options, boards, snr_db=snr_db).appraisal()


def batch_of(
    source: Source, build: Build, options: Options | None, size: int | None = None, **given: Any
) -> Batch | PinBatch:
    """The one place that chooses the kind of board. `given` are the other fields of a `Batch`."""
    subject, options = subject_of(source), options or Options()
    build = subject.suited(build, options, given.get("start"), given.get("parameters"))
    hosted = (REFINED_BATCHES if build.rounds else BATCHES).get(type(subject), SetupBatch)
    kind = PIN_BATCHES.get(type(subject), PinBatch) if build.target else hosted
    return kind(subject, build, options, size, **given)


def study_hardware(batch: Batch) -> HardwareStudy:
    return HardwareStudy(batch, batch.beside_rivals(), batch.spread(), batch.deck)

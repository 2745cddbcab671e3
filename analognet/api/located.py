"""Locating every row of a measurement table, in memory that does not grow with the table."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from analognet.arrays import Floats
from analognet.engines import Status
from analognet.engines.threads import map_chunks
from analognet.errors import EngineError, InputError
from analognet.files.inputs.kinds import as_scene
from analognet.files.tables.chunks import Chunk
from analognet.files.tables.located import Located
from analognet.files.text import FilePath
from analognet.radar.fixes import Fixes
from analognet.radar.measurements import measurements_of
from analognet.radar.networks.paper_tuning import paper_starts
from analognet.radar.scene import Scene
from analognet.radar.search.host_work import host_role
from analognet.radar.search.locate import locate
from analognet.solving.building import as_asked
from analognet.solving.options import Options
from analognet.targets.build import Build

if TYPE_CHECKING:
    from analognet.files.tables.reader import Table

ROWS_AT_ONCE, _SLOW_ROWS_AT_ONCE = 2048, 64
_WHOLE_BLOCKS = 1 << 20
# An engine that fails on so many rows before it solves one is at fault itself, and each may take a minute.
_MOST_FIRST_FAILURES = 4


class _Job(NamedTuple):
    rows: Chunk
    starts: Floats | None  # one for all rows, or one for each
    share: float  # of the file
    first_row: int


class Locator:
    """Locates on the ideal network."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene

    def locate(self, ranges: ArrayLike | None = None, *, first_row: int = 0, **given: Any) -> Fixes:
        return locate(self.scene, ranges, **given)

    def engine(self, options: Options) -> str:
        return options.engine or "euler"

    def rows_at_once(self, options: Options) -> int:
        return 1 if options.engine in ("ode", "spice") else ROWS_AT_ONCE

    def threads(self, options: Options) -> int | None:
        return options.threads

    def draws_starts(self, options: Options) -> bool:
        return options.tuning == "paper"

    def host_role(self, options: Options, searching: bool) -> str | None:
        return host_role(options, searching)


class BoardLocator(Locator):
    """A board draws its parts' noise for many rows at once, and shares them among the threads itself."""

    def __init__(self, scene: Scene, build: Build) -> None:
        self.scene, self.build = scene, build

    def locate(self, ranges: ArrayLike | None = None, **given: Any) -> Fixes:
        from analognet.radar.board.locating import locate_on_board

        return locate_on_board(self.scene, self.build, ranges, **given)

    def rows_at_once(self, options: Options) -> int:
        return ROWS_AT_ONCE

    def threads(self, options: Options) -> int:
        return 1

    def draws_starts(self, options: Options) -> bool:
        return False

    def host_role(self, options: Options, searching: bool) -> str | None:
        return None


class PinLocator(BoardLocator):
    """The circuit is compiled once, for all rows."""

    def __init__(self, scene: Scene, options: Options, build: Build) -> None:
        from analognet.api.scene_subject import SceneSubject
        from analognet.radar.pin_fixes import HOST_ROLE, PinLocating

        if options.dt:
            raise InputError("a locator with pins sets its own step (leave dt out)")
        self.scene = scene
        self.pins = PinLocating(
            scene, SceneSubject(scene).compile(build, options), options, build.rounds or 0
        )
        self._host_role = HOST_ROLE + " It also set the rounds' ranges." * bool(self.pins.rounds)

    def locate(self, ranges: ArrayLike | None = None, **given: Any) -> Fixes:
        from analognet.radar.pin_fixes import NO_START

        if given.get("start") is not None:
            raise InputError(NO_START)
        return self.pins.locate(ranges, given.get("sigma"), given.get("progress"))

    def engine(self, options: Options) -> str:
        return self.pins.engine

    def rows_at_once(self, options: Options) -> int:
        return ROWS_AT_ONCE if self.pins.engine in ("euler", "rk") else _SLOW_ROWS_AT_ONCE

    def host_role(self, options: Options, searching: bool) -> str:
        return self._host_role


def locator(scene: Scene, build: Build | None, options: Options) -> Locator:
    ideal, on_parts = partial(Locator, scene), partial(BoardLocator, scene)
    return as_asked(build, ideal, on_parts, partial(PinLocator, scene, options))


def locate_table(
    scene: Scene | FilePath,
    path: FilePath | Sequence[FilePath],
    *,
    start: ArrayLike | None = None,
    options: Options | None = None,
    build: Build | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Sequence[float] = (),
    progress: Callable[[float], None] | None = None,
) -> Generator[Located, None, None]:
    """The fixes of a table or a log, or of a list of such files, a chunk at a time and in order.

    An unreadable row is `invalid`, and one on which the engine fails is `not-converged`.
    With a `build`, the fixes are found on its board.
    Ranges equal to a number in `missing` are gaps. `progress` is called with each share of the file done.
    """
    options = options or Options()
    way = locator(as_scene(scene), build, options)
    yield from locate_rows(
        way, path, start, options, progress, decimal=decimal, encoding=encoding, missing=missing
    )


def locate_rows(
    way: Locator,
    path: FilePath | Sequence[FilePath],
    start: ArrayLike | None,
    options: Options,
    progress: Callable[[float], None] | None,
    **reading: Any,
) -> Generator[Located, None, None]:
    """`locate_table`, by a locator that is already made. `reading` goes to `read_table`."""
    from analognet.files.tables.reader import read_table  # the readers load slowly

    scene = way.scene
    point = None if start is None else scene.point("start", start)
    rng = np.random.default_rng(options.seed)
    if options.engine == "spice":
        from analognet.engines.spice.ngspice import find_ngspice

        find_ngspice()  # whose absence is no row's fault

    def jobs(table: "Table") -> Iterator[_Job]:
        first_row = 0
        for rows, share in _pieces(table, way.rows_at_once(options)):
            starts = point
            if point is None and way.draws_starts(options):
                # One stream for the whole table, so that a row's start does not depend on its chunk.
                starts = scene.from_local(
                    paper_starts(measurements_of(scene, rows.ranges, rows.sigma), rng)[0]
                )
            yield _Job(rows, starts, share, first_row)
            first_row += len(rows)

    solve = partial(way.locate, options=options)

    def work(job: _Job) -> tuple[_Job, Fixes | EngineError]:
        try:
            return job, solve(
                job.rows.ranges, sigma=job.rows.sigma, start=job.starts, first_row=job.first_row
            )
        except EngineError as error:
            return job, error

    def outcomes(table: "Table") -> Generator[tuple[_Job, Fixes | EngineError], None, None]:
        """An error is always of a single row."""
        for job, outcome in map_chunks(work, jobs(table), way.threads(options)):
            if isinstance(outcome, EngineError) and len(job.rows) > 1:
                yield from map(work, _row_by_row(job))
            else:
                yield job, outcome

    failures, solved = 0, False
    with read_table(path, scene, _WHOLE_BLOCKS, **reading) as table, closing(outcomes(table)) as finished:
        for (rows, _, share, _), outcome in finished:
            if isinstance(outcome, EngineError):
                failures += 1
                if failures == _MOST_FIRST_FAILURES and not solved:
                    raise outcome
                fixes = solve(np.full_like(rows.ranges, np.nan))  # for which no engine runs
                fixes.status[0], fixes.messages[0] = Status.NOT_CONVERGED, str(outcome)
            else:
                fixes, solved = outcome, solved or bool((outcome.status != Status.UNDERDETERMINED).any())
            for row, problem in enumerate(rows.problems):
                if problem is not None:
                    fixes.status[row], fixes.messages[row] = Status.INVALID, problem
            yield Located(fixes, rows.truth, rows)
            if progress:
                progress(share)


def _row_by_row(job: _Job) -> Iterator[_Job]:
    for row in range(len(job.rows)):
        starts = job.starts if job.starts is None or job.starts.ndim == 1 else job.starts[row]
        yield _Job(job.rows.take(slice(row, row + 1)), starts, job.share / len(job.rows), job.first_row + row)


def _pieces(table: "Table", size: int) -> Iterator[tuple[Chunk, float]]:
    """Runs of at most `size` rows, each with its share of the file."""
    before = 0.0
    for block in table:
        share_per_row, before = (table.fraction - before) / len(block), table.fraction
        for first in range(0, len(block), size):
            rows = block.take(slice(first, first + size))
            yield rows, share_per_row * len(rows)

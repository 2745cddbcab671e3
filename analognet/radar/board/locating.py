"""From ranges to positions on a built board."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from analognet.arrays import Floats, Integers
from analognet.engines import Status
from analognet.engines.cost import Costs
from analognet.graph.values import Filled
from analognet.radar.board.check import check_fixes, fix_mark, ideal_fixes
from analognet.radar.board.design import Design, design_board, rounds_of
from analognet.radar.board.fixes import BoardFixes
from analognet.radar.board.trimming import Offsets, measure_offsets
from analognet.radar.board.tuning import Site
from analognet.radar.checks.fit import fit_at
from analognet.radar.checks.verdict import judge, rank
from analognet.radar.fixes import Fix, as_given, as_solved, blank_fixes, supersede
from analognet.radar.measurements import Measurements
from analognet.radar.scene import Scene
from analognet.radar.search.locate import Progress, posed, solve_in_chunks
from analognet.radar.search.outliers import solve_robustly
from analognet.radar.search.starts import start_places
from analognet.radar.search.transient import set_up
from analognet.radar.search.waves import scouting
from analognet.solving.options import Options
from analognet.solving.refine import Courses, Settings, refine
from analognet.targets.build import Build
from analognet.targets.opamp.draws import draw_boards
from analognet.targets.opamp.hosted.built import BuiltSetup, build_setup
from analognet.targets.opamp.hosted.corrections import with_corrections
from analognet.targets.opamp.hosted.levels import aside
from analognet.targets.opamp.hosted.running import Bench
from analognet.targets.opamp.hosted.verdict import Mark
from analognet.targets.setup import Setup

ROWS_PER_CHUNK = 128
# A fix within this many standard deviations of its start owes nothing to the circuit.
IDLE_SIGMAS = 0.1


def locate_on_board(
    scene: Scene,
    build: Build,
    ranges: ArrayLike | None = None,
    *,
    sigma: ArrayLike | None = None,
    start: ArrayLike | None = None,
    options: Options | None = None,
    progress: Progress | None = None,
    first_row: int = 0,
) -> BoardFixes:
    """`locate`, on board `build.board`. With rounds of refinement, the board has the lean form.

    Without `start`, it starts on both sides of the antennas. While no fix fits, it goes on to the best one's
    mirror images, and then toward each corner.
    The parts' noise follows a row's number, so give `first_row` when `ranges` continue an earlier call's.
    """
    options = options or Options()
    measurements, starts = posed(scene, options, start, ranges, sigma)
    design = design_board(scene, build, options, has_sigma=measurements.sigma is not None)
    fixes = solve_on_boards(
        design, measurements, build, options, starts=starts, progress=progress, first_row=first_row
    )
    return replace(as_given(scene, fixes), trail=scene.from_local(fixes.trail))


def solve_on_boards(
    design: Design,
    measurements: Measurements,
    build: Build,
    options: Options,
    *,
    numbers: Integers | None = None,
    starts: Floats | None = None,
    progress: Progress | None = None,
    first_row: int = 0,
) -> BoardFixes:
    """`numbers` gives each row a board of its own."""
    rows, dimension = len(measurements), measurements.dimension

    def solve_rows(pick: Integers, part: Measurements) -> BoardFixes:
        drawn = [build.board] if numbers is None else numbers[pick].tolist()
        search, calibration = _calibrated(design, part, build, options, drawn)
        given = None if starts is None else starts[pick]

        def run(rows: Integers, ranges: Measurements, begin: Floats | None) -> BoardFixes:
            return replace(search.take(rows), measurements=ranges).run(begin, first_row + pick[rows])

        if options.robust and search.exact and options.tuning == "auto":
            found = solve_robustly(run, run, part, design.site.layout, given)
        else:
            found = search.run(given, first_row + pick)
        found.cost.charge(slice(None), calibration + design.cost)
        check_fixes(found, part, given, options)
        return found

    tries, rounds, transients, operations = np.zeros((4, rows), np.int64)
    fixes = BoardFixes(
        **vars(blank_fixes(measurements, options)),
        rounds=rounds,
        starts=tries,
        transients=transients,
        host_operations=operations,
        trail=np.full((rows, max(rounds_of(build, options), 1), dimension), np.nan),
        total_time=np.zeros(rows),
        last_round=np.full((rows, dimension + measurements.unknown_bias + 1), np.nan),
    )
    chunks = [slice(first, first + ROWS_PER_CHUNK) for first in range(0, rows, ROWS_PER_CHUNK)]
    solve_in_chunks(fixes, solve_rows, measurements, chunks, options.threads, progress)
    return fixes


def set_up_on_board(
    scene: Scene, build: Build, *, start: ArrayLike | None = None, options: Options | None = None
) -> BuiltSetup:
    """One transient on the board that `locate_on_board` uses: the round that gave its answer.

    With ideal parts and no rounds, it is the transient of `set_up` itself, so that the two can be compared.
    """
    options = options or Options()
    rounds = rounds_of(build, options)
    if build.ideal and not rounds:
        return build_setup(set_up(scene, start=start, options=options), build, seed=options.seed)
    measurements, starts = posed(scene, options, start)
    design = design_board(scene, build, options, has_sigma=measurements.sigma is not None)
    fixes = solve_on_boards(design, measurements, build, scouting(options), starts=starts)
    measurements = as_solved(measurements, fixes)
    unrun = np.append(measurements.placed(design.site.sides[0]), 0.0)[None]
    last = fixes.last_round if fixes.transients[0] else unrun
    values = design.site.settings(measurements, measurements.placed(last[:, :-1]), last[:, -1]).values
    search, calibration = _calibrated(design, measurements, build, scouting(options), [build.board])
    schedule = design.schedule(replace(options, engine="ode"), refining=rounds > 0)
    fix, network = ideal_fixes(measurements, starts, options)[0], design.circuit.network
    cost = fixes.cost[0] + aside([calibration[0], fix.cost])
    return _RoundSetup(
        network,
        search.offsets.trimmed(values),
        schedule,
        build,
        search.bench.boards.with_noise([(options.seed, build.board)]),
        Setup(network, values, schedule),
        cost=replace(cost, starts=max(cost.starts - 1, 0)),  # the transient repeats one of them
        fix=fix,
        measurements=measurements,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class _RoundSetup(BuiltSetup):
    """One round of a scene's board. Unless `t_stop` cuts it short, it must end on the ideal network's fix."""

    fix: Fix
    measurements: Measurements

    @cached_property
    def mark(self) -> Mark | None:
        run = self.ideal_run
        if self.fix.position is None:
            return super().mark
        mark = fix_mark(self.fix, self.measurements.antennas[0])
        if self.fix.bias is not None:
            answers = np.column_stack([mark.answers, np.full(len(mark.answers), self.fix.bias)])
            mark = Mark(answers, np.append(mark.sizes, mark.spans[0]), np.append(mark.spans, mark.spans[0]))
        if self.schedule.t_stop is not None and run.settling_time is None:
            return replace(mark, answers=np.array([[*run.final.values()]]))
        return mark

    @property
    def _cure(self) -> str:
        return "refine it with more --rounds, or use more precise parts"

    @property
    def _reuse(self) -> str:
        return "For other ranges of this scene, only the DAC codes and the read-out change."

    def netlist(self, title: str = "") -> str:
        deck = super().netlist(title)
        return (
            with_corrections(deck, Filled(self.network, self.values))
            if "trim" in self.network.slots
            else deck
        )

    def _idle_note(self, path: Floats) -> str:
        if not super()._idle_note(path):
            return ""
        step = np.linalg.norm(path[-1] - path[0])
        return f"this transient starts from the host's estimate, and the circuit corrects that by {step:.3g}"


@dataclass(frozen=True, eq=False)
class _Search:
    """Rows of ranges, each on its calibrated board. It is what `refine` refines."""

    site: Site
    bench: Bench
    offsets: Offsets
    measurements: Measurements
    build: Build
    options: Options

    @property
    def exact(self) -> bool:
        """A direct solve on real parts never fits the ranges, so that is no reason to look further."""
        return self.build.ideal or rounds_of(self.build, self.options) > 0

    def take(self, rows: Integers) -> "_Search":
        bench, offsets = self.bench.take(rows), self.offsets.take(rows)
        return replace(self, bench=bench, offsets=offsets, measurements=self.measurements.take(rows))

    def centred(self, at: Floats, least_zoom: Floats) -> Settings:
        settings = self.site.settings(self.measurements, self.measurements.placed(at), least_zoom)
        return replace(settings, values=self.offsets.trimmed(settings.values))

    def merit(self, at: Floats) -> Floats:
        at = self.measurements.placed(at)
        if self.site.layout.extended and self.measurements.sigma is not None:
            return fit_at(self.measurements, self.site.layout, at).cost
        return self.site.host_pass(self.measurements, at, 0.0)["cost"]

    def run(self, starts: Floats | None, row_numbers: Integers) -> BoardFixes:
        site, again = self.site, np.arange(len(row_numbers))
        courses = self._wave(0, site.sides if starts is None else starts[:, None], row_numbers)
        fixes, best = self._judge(courses)
        if starts is not None or not self.exact:
            return fixes
        for wave in (1, 2):
            fits = np.isin(fixes.status[again], (Status.OK, Status.AMBIGUOUS))
            unfit = np.flatnonzero(~fits | (self.measurements.sigma is None))
            if not len(unfit):
                break
            rows, again, search = len(again), again[unfit], self.take(again[unfit])
            further = site.twins(best[unfit]) if wave == 1 else site.corners
            more = search._wave(wave, further, row_numbers[again])
            more.cost.host_operations[:: len(more.time) // len(again)] += (wave == 1) * site.twin_operations
            courses = courses.extended(more, rows, unfit)
            part, best = search._judge(courses)
            # Each wave judges all the starts again.
            part.cost.host_operations[:] += fixes.cost.host_operations[again] - fixes.host_operations[again]
            supersede(fixes, again, part)
        return fixes

    def _wave(self, wave: int, starts: Floats, row_numbers: Integers) -> Courses:
        starts = start_places(
            self.measurements, np.broadcast_to(starts, (len(row_numbers), *starts.shape[-2:]))
        )
        streams = [(self.options.seed, row, wave) for row in row_numbers.tolist()]
        courses = refine(self, self.bench, starts, rounds_of(self.build, self.options), streams)
        trimming = 4 * self.site.layout.free_axes * ("trim" in self.bench.boards.circuit.network.slots)
        courses.cost.host_operations[:] += trimming * courses.rounds
        return courses

    def _judge(self, courses: Courses) -> tuple[BoardFixes, Floats]:
        """Also where each row's best start ended, even if that is no answer."""
        ranking = rank(self.measurements, self.site.layout, courses)
        part = judge(self.measurements, self.site.layout, self.options, courses, ranking)
        rows, best = len(part), ranking.flat_best
        refining = rounds_of(self.build, self.options) > 0
        for row in np.flatnonzero(part.status == Status.SATURATED).tolist():
            block = courses.block[best[row]]
            part.messages[row] = f"block {block!r} is saturated (check that the [region] holds the target)"
        rough = ~courses.finished[best] & (refining or not self.build.ideal)
        for row in np.flatnonzero((part.status == Status.INCONSISTENT) & rough).tolist():
            part.messages[row] = (
                "the board's answer fits far worse than sigma allows (refine it with more --rounds)"
            )
        moved = courses.moved[best]
        idle = moved <= IDLE_SIGMAS * np.linalg.norm(np.nan_to_num(part.std), axis=1)
        for row in np.flatnonzero((part.status == Status.OK) & idle).tolist():
            part.messages[row] = (
                "the board hardly moved its start, which was already the answer"
                if moved[row]
                else "no round improved on the start, so the position is the start itself"
            )
        work = courses.cost.grouped(rows)
        fixes = BoardFixes(
            **vars(part),
            rounds=courses.rounds[best] * refining,
            trail=courses.trail[best, :, : self.site.layout.dimension],
            starts=work.starts,
            transients=courses.rounds.reshape(rows, -1).sum(axis=1),
            host_operations=work.host_operations,
            total_time=courses.time.reshape(rows, -1).sum(axis=1),
            last_round=courses.last_round[best],
        )
        return fixes, courses.position[best]


def _calibrated(
    design: Design, measurements: Measurements, build: Build, options: Options, numbers: list[int]
) -> tuple[_Search, Costs]:
    """The boards of those numbers, ready to run, and what it cost to calibrate each."""
    boards = draw_boards(design.circuit, numbers, build.errors)
    schedule = design.schedule(options, refining=rounds_of(build, options) > 0)
    bench = Bench(boards, options.engine or "euler", build.level, schedule, options.threads)
    offsets, calibration = measure_offsets(design, bench, options)
    return _Search(design.site, bench, offsets, measurements, build, options), calibration

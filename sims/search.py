"""What the search costs, and how much its closed-form start does: python -m sims.search [--scenes N]"""

import argparse
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from analognet.arrays import Floats
from analognet.engines import Cost
from analognet.engines.native.kernel import compiling_at_once
from analognet.radar.measurements import Measurements, measurements_of
from analognet.radar.search import locate as locating
from analognet.radar.search import starts as first_wave
from analognet.radar.search import waves
from analognet.radar.search.starts import Survey, default_starts, survey
from analognet.solving.options import Options
from sims.geometry import FIRST_SEED
from sims.hard_scenes import at_a_worse_minimum, hard_scene, many_start_fit
from sims.peers.problem import SCENE, paper_problem

TIMED_FIXES, REPEATS = 20_000, 5


@contextmanager
def without_closed_form() -> Iterator[None]:
    """Search from around the array alone, as far out as the mean range, so that nothing is trilaterated."""

    def plain_survey(measurements: Measurements) -> Survey:
        radius = np.nanmean(np.abs(measurements.ranges), axis=1) / (2 if measurements.transmitters else 1)
        array = survey(measurements)
        return replace(array, radius=radius, bearing=np.zeros_like(array.bearing))

    def around_the_array(array: Survey, region: Floats | None) -> Floats:
        corners = 2 ** array.centre.shape[1]
        return np.delete(default_starts(array, region), [corners, corners + 1], axis=1)

    with (
        patch.object(waves, "survey", plain_survey),
        patch.object(first_wave, "default_starts", around_the_array),
    ):
        yield


def print_costs() -> None:
    problem, options = paper_problem(TIMED_FIXES), Options(threads=1)
    ranges, sigma = problem.measurements.ranges, problem.measurements.sigma
    print("| | starts | transients | iterations | host operations | µs of CPU time |\n| --- |" + " --: |" * 5)
    for name, start in (("one given start", problem.starts), ("the default search", None)):
        seconds = []
        for _ in range(REPEATS):
            began = time.process_time()
            with compiling_at_once():
                fixes = locating.locate(SCENE, ranges, sigma=sigma, start=start, options=options)
            seconds.append(time.process_time() - began)
        cells = [f"{number:,}" for number in fixes.cost.total().mean(TIMED_FIXES).as_dict().values()]
        print("|", " | ".join([name, *cells, f"{min(seconds) / TIMED_FIXES * 1e6:.3g}"]), "|", flush=True)


def print_reach(scenes: int) -> None:
    """Of the well-posed scenes, how many are `ok` at SciPy's minimum, and how near the host alone comes."""
    drawn = [hard_scene(seed)[1] for seed in range(FIRST_SEED, FIRST_SEED + scenes)]
    posed = [(scene, best) for scene in drawn if (best := many_start_fit(scene)).well_posed]
    print(f"\n{len(posed):,} of {scenes:,} scenes are well posed.\n")
    print(
        "| | `ok` at the best fit | `ok` at a worse minimum | iterations, median |\n| --- | --: | --: | --: |"
    )
    ways: dict[str, AbstractContextManager[None]] = {"with": nullcontext(), "without": without_closed_form()}
    for name, way in ways.items():
        right = wrong = 0
        costs: list[Cost] = []
        with way:
            for scene, best in posed:
                fix = locating.locate(scene)[0]
                worse = fix.status == "ok" and at_a_worse_minimum(scene, fix.position, best)
                right, wrong = right + (fix.status == "ok" and not worse), wrong + worse
                costs.append(fix.cost)
        median = np.median([cost.iterations for cost in costs])
        print(f"| {name} the closed form | {right:,} | {wrong} | {median:,.0f} |", flush=True)
    for kind, one_way in (("one-way ranges", True), ("sums", False)):
        gaps = []
        for scene, best in posed:
            if (scene.range_type == "one-way") == one_way and (
                std := locating.locate(scene)[0].std
            ) is not None:
                measurements, corners = measurements_of(scene), 2**scene.dimension
                starts = default_starts(survey(measurements), None)[0]
                gaps.append((np.abs(starts[corners:] - best.position) / std).max(axis=1).min())
        print(f"On {kind}, the closed form alone is a median of {np.median(gaps):.3g} std from the best fit.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=2400, help="0 for the cost alone")
    scenes = parser.parse_args().scenes
    print_costs()
    if scenes:
        print_reach(scenes)


if __name__ == "__main__":
    main()

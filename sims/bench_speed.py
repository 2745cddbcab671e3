"""analognet beside its peers, on the paper's 3-D scene. It prints the tables of docs/speed.md.

    python -m sims.bench_speed [--width full|avx2] [SECTION ...]

The sections euler, rk, fix and call need the `benchmarks` extra.
"""

import argparse
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial

from analognet.engines.native import machine
from sims.speed import fixes, races, scale, startup, widths
from sims.speed.processes import in_new_process
from sims.speed.timing import Ratios, figure, on_one_core, print_table

SECTIONS: dict[str, Callable[[], Ratios]] = {
    "euler": races.euler,
    "rk": races.runge_kutta,
    "fix": fixes.in_a_batch,
    "call": fixes.one_at_a_time,
    "startup": startup.startup,
    "threads": scale.threads,
    "antennas": scale.antennas,
    "memory": scale.memory,
}


def main(arguments: Sequence[str] | None = None) -> None:
    parser, titles = (
        argparse.ArgumentParser(description="Time analognet beside its peers."),
        widths.available(),
    )
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)} (default: all)"
    )
    parser.add_argument("--width", choices=titles, help="of the vectors (default: each in turn)")
    asked = parser.parse_args(arguments)
    names = asked.sections or list(SECTIONS)
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)!r} (choose from {', '.join(SECTIONS)})")
    found: dict[str, Ratios] = {}
    for width in [asked.width] if asked.width else titles:
        if titles[width] not in found:
            print(f"# {machine.processor()[0]}, {titles[width]}\n", flush=True)
            found[titles[width]] = in_new_process(partial(run_sections, names), widths.environment(width))
    print_summary(found)


def run_sections(names: Sequence[str]) -> Ratios:
    if widths.held() and (loose := widths.using_avx512()):
        raise SystemExit(f"{loose[0]} could not be held to AVX2 (give --width full)")
    ratios: Ratios = {}
    for name in names:
        print(f"## {SECTIONS[name].__doc__}\n", flush=True)
        try:
            with nullcontext() if name in ("threads", "memory") else on_one_core():
                ratios |= SECTIONS[name]()
        except ModuleNotFoundError as error:
            raise SystemExit(f"{error.name} is not installed (install the benchmarks extra)") from None
    return ratios


def print_summary(found: Mapping[str, Ratios]) -> None:
    """A column for each width."""
    if pairs := next(iter(found.values())):
        print("# Summary: how many times as fast\n")
        rows = [[*pair, *(figure(ratios[pair]) for ratios in found.values())] for pair in pairs]
        print_table(["analognet", "against", *found], rows)


if __name__ == "__main__":
    main()

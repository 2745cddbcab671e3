"""Whether a network stays ideal or is made of parts, and making it so.

The hardware's modules load slowly, so they are imported only behind the choice that `as_asked` makes.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from analognet.errors import EngineError, InputError, InputWarning
from analognet.graph import Function, Network, Waveform
from analognet.targets.build import Build
from analognet.targets.setup import Setup

if TYPE_CHECKING:
    from analognet.targets.opamp.hosted.built import BuiltSetup

T = TypeVar("T")


def as_asked(
    build: Build | None, ideal: Callable[[], T], on_parts: Callable[[Build], T], on_pins: Callable[[Build], T]
) -> T:
    """The one place that decides whether a build needs a board, and whether a host sets it or it has pins."""
    if build is None or build.plain:
        return ideal()
    return on_pins(build) if build.target else on_parts(build)


def suited_to(network: Network, build: Build) -> Build:
    """A board with DACs has no stage for a function, a table or a reset, so a circuit with pins stands in."""
    lacking = [block.name for block in network.blocks if isinstance(block, Function)]
    lacking += ["a table"] * any(isinstance(block, Waveform) for block in network.blocks)
    lacking += ["resets"] * bool(network.resets)
    if not lacking:
        return build
    warnings.warn(
        f"a board with DACs has no stage for {', '.join(dict.fromkeys(lacking))}, "
        "so this is the circuit with pins, as with --target opamp",
        InputWarning,
        stacklevel=2,
    )
    return replace(build, target="opamp", level="behavioral")


def on_board(setup: Setup, build: Build | None, seed: int = 0) -> Setup:
    """The setup as a build with no target asks for it. `seed` draws the parts' noise."""
    return setup if build is None or build.plain else made_of_parts(setup, build, seed)


def made_of_parts(setup: Setup, build: Build, seed: int) -> "BuiltSetup":
    from analognet.targets.opamp.hosted.built import build_setup

    if build.rounds:
        raise InputError("rounds applies only to scenes and programs, not to a saved network (leave it out)")
    if setup.fault:
        raise EngineError(f"no board can be scaled: {setup.fault}")
    return build_setup(setup, build, setup.neuron_ranges, seed, setup.softer())

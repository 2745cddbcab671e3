"""From any input to a network that is ready to run, and the things most often done with one."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from analognet import graph
from analognet.api.subjects import Source, subject_of
from analognet.engines import Transient
from analognet.radar.scene import Scene
from analognet.solving.options import Options
from analognet.targets.build import Build
from analognet.targets.setup import Setup

if TYPE_CHECKING:
    from analognet.problems import Problem


def load(source: Source) -> "Scene | Problem | Setup":
    """The scene, problem or saved network in a file, or a built-in scene by its name."""
    loaded: Scene | Problem | Setup = subject_of(source).source
    return loaded


def set_up(
    source: Source,
    *,
    start: ArrayLike | None = None,
    parameters: Mapping[str, ArrayLike] | None = None,
    options: Options | None = None,
    build: Build | None = None,
) -> Setup:
    """The network, its coefficients and its schedule. With a `build`, it is made of parts, on one board.

    `parameters` replace a problem's own, or fill the slots of a network.
    """
    return subject_of(source).set_up_as_asked(build, options or Options(), start, parameters)


def simulate(
    source: Source,
    *,
    start: ArrayLike | None = None,
    parameters: Mapping[str, ArrayLike] | None = None,
    options: Options | None = None,
    build: Build | None = None,
) -> Transient:
    """One transient, on `options.engine` (default: `ode`)."""
    subject = subject_of(source)
    setup = subject.set_up_as_asked(build, options or Options(), start, parameters)
    return subject.shown_run(setup.simulate((options or Options()).engine or setup.usual_engine))


def netlist(
    source: Source,
    *,
    start: ArrayLike | None = None,
    parameters: Mapping[str, ArrayLike] | None = None,
    options: Options | None = None,
    build: Build | None = None,
    title: str = "",
) -> str:
    """A stand-alone SPICE deck that prints its answer under `ngspice -b`."""
    return set_up(source, start=start, parameters=parameters, options=options, build=build).netlist(title)


def count(source: Source, *, options: Options | None = None) -> graph.Counts:
    """Neurons, blocks and operations. A scene needs no ranges."""
    return subject_of(source).count(options or Options()).counts

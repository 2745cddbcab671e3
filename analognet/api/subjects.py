"""From a scene, a problem or a network to its `Subject`. Problems need SciPy, so they load on demand."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from analognet.api.scene_subject import SceneSubject
from analognet.engines import Schedule
from analognet.files.inputs.kinds import load_input
from analognet.files.text import FilePath
from analognet.graph import Network
from analognet.radar.scene import Scene
from analognet.solving.saved import SavedSetup
from analognet.solving.subject import Subject
from analognet.targets.names import circuit_name
from analognet.targets.setup import Setup

if TYPE_CHECKING:
    from analognet.problems import Problem

Source: TypeAlias = "Scene | Problem | Setup | Network | FilePath"


def subject_of(source: Source) -> Subject:
    if isinstance(source, Scene):
        return SceneSubject(source)
    if not isinstance(source, str | PathLike):
        from analognet.api.network_subject import NetworkSubject
        from analognet.api.problem_subject import ProblemSubject
        from analognet.problems import Problem

        match source:
            case Problem():
                return ProblemSubject(source)
            case Setup():
                return NetworkSubject(source)
            case Network():
                return NetworkSubject(SavedSetup(source, {}, Schedule()))
    subject = subject_of(load_input(source))
    subject.name = circuit_name(Path(source).name.split(".")[0])
    return subject

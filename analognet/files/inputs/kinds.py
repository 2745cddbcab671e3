"""Any input, told apart by its keys: a scene, a problem or a saved network."""

import os
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from analognet.errors import InputError
from analognet.files.inputs.documents import read_document
from analognet.files.inputs.programs import is_program_file
from analognet.files.inputs.scenes import MOST_SCENE_BYTES, TABLE_SUFFIXES, load_scene, scene_of
from analognet.files.text import MOST_TEXT_BYTES, FilePath
from analognet.radar.scene import Scene

if TYPE_CHECKING:
    from analognet.problems import Problem
    from analognet.targets.setup import Setup

_SCENE_KEYS = {"receivers", "transmitters", "ranges", "sigma", "simulate"}


def load_input(path: FilePath) -> "Scene | Problem | Setup":
    """The other readers load slowly, so a scene does not wait for them."""
    name = os.fspath(path)
    if is_program_file(name):
        from analognet.files.inputs.programs.reading import load_program

        return load_program(name)
    if not os.path.exists(name) or os.path.isdir(name) or name.lower().endswith(TABLE_SUFFIXES):  # noqa: PTH110, PTH112
        return load_scene(name)  # which knows the built-in scenes, and explains the rest
    document = read_document(name) if _may_be_a_network(name) else read_document(name, MOST_SCENE_BYTES)
    kind = kind_of_document(document)
    if kind == "scene":
        return scene_of(document, name)
    from analognet.files.inputs.networks import network_of
    from analognet.files.inputs.problems import problem_of

    return problem_of(document, name) if kind == "problem" else network_of(document, name)


def kind_of_document(document: Mapping[str, object]) -> Literal["scene", "problem", "network"]:
    """What a parsed TOML or JSON file describes. A misspelt key counts, so the right reader explains it."""
    if "blocks" in document or "format" in document:
        return "network"
    if _SCENE_KEYS & document.keys():
        return "scene"
    from analognet.files.inputs.problems import ProblemFile

    keys = ProblemFile.model_fields
    is_problem = any(get_close_matches(key.lower()[:40], keys, cutoff=0.75) for key in list(document)[:100])
    return "problem" if is_problem else "scene"


def as_scene(source: Scene | FilePath, cure: str = "use simulate or run") -> Scene:
    subject = load_input(source) if isinstance(source, str | os.PathLike) else source
    if not isinstance(subject, Scene):
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else type(source).__name__
        raise InputError(f"{name}: this is no scene, so there is nothing to locate ({cure})")
    return subject


def _may_be_a_network(name: str) -> bool:
    """Only a saved network is ever large. Other large files are refused unparsed, which saves seconds."""
    path = Path(name)
    if path.suffix.lower() == ".toml":
        return False
    try:
        if not MOST_SCENE_BYTES < path.stat().st_size <= MOST_TEXT_BYTES:
            return True
        return b'"blocks"' in path.read_bytes().replace(b"\0", b"")  # in UTF-16 too
    except OSError:
        return True  # reading it will say why

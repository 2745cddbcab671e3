"""Scenes, from a file or by name."""

import os
from difflib import get_close_matches

from analognet.errors import InputError
from analognet.files.inputs.documents import read_document
from analognet.files.text import MEGABYTE, FilePath
from analognet.radar.paper_scenes import PAPER_SCENES
from analognet.radar.scene import Scene

MOST_SCENE_BYTES = 2 * MEGABYTE
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")


def load_scene(source: FilePath) -> Scene:
    """The scene in a TOML or JSON file, or a built-in scene by its name. No ranges are drawn."""
    name = os.fspath(source)
    if not os.path.isfile(name):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        if name in PAPER_SCENES:
            return PAPER_SCENES[name]
        close = get_close_matches(name.lower(), PAPER_SCENES, n=1)
        if close and not os.path.lexists(name):
            raise InputError(f"{name}: no such file or built-in scene (did you mean {close[0]!r}?)")
    if name.lower().endswith(TABLE_SUFFIXES):
        raise InputError(f"{name}: this is a table (give a scene file, and the table with --measurements)")
    from analognet.files.inputs.scene_schema import scene_of  # pydantic loads slowly

    return scene_of(read_document(name, MOST_SCENE_BYTES), name)

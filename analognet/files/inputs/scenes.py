"""Scenes, from a file or by name."""

import os
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from analognet.errors import InputError
from analognet.files.inputs.documents import read_document
from analognet.files.inputs.scene_keys import conformed
from analognet.files.text import MEGABYTE, FilePath
from analognet.files.units import unit_in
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
    return scene_of(read_document(name, MOST_SCENE_BYTES), name)


def scene_of(document: dict[str, Any], path: FilePath) -> Scene:
    keys = _checked(document, path)
    try:
        return _scene(keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _checked(document: dict[str, Any], path: FilePath) -> dict[str, Any]:
    """pydantic loads slowly, so it judges only a file that is in doubt."""
    with suppress(ValueError):
        return dict(conformed(document))
    from analognet.files.inputs.scene_schema import validated

    return validated(document, path)


def _scene(keys: dict[str, Any]) -> Scene:
    fields = {key: value for key, value in keys.items() if value is not None}
    for key in fields.keys() & {"unit", "range_unit"}:
        fields[key] = unit_in(fields[key]) or fields[key]
    if region := keys["region"]:
        if len(region["min"]) != len(region["max"]):
            raise InputError("region.min and region.max differ in length (give each a number per axis)")
        fields["region"] = [region["min"], region["max"]]
    if simulate := fields.pop("simulate", None):
        if "ranges" in fields:
            raise InputError("ranges and [simulate] both give the ranges (keep one of them)")
        fields |= simulate
    return Scene(**{"receivers": keys["receivers"], **fields})

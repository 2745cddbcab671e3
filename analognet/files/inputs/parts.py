"""Parts files."""

import os
from difflib import get_close_matches
from pathlib import Path

from analognet.errors import InputError, check_choice
from analognet.files.inputs.documents import read_document, shown
from analognet.files.inputs.validation import validate
from analognet.files.text import FilePath, read_text
from analognet.targets.opamp.makers import ROLES, MakerModel, maker_model
from analognet.targets.opamp.parts import PART_SETS, Parts, overlay, part_set

VERSION = 1
_TOP_KEYS = ("version", "base", *(key for key in Parts.model_fields if key != "sources"))


def load_parts(source: FilePath) -> Parts:
    """The parts in a TOML or JSON file, or a set that comes with the package, by its name."""
    name = os.fspath(source)
    if not os.path.isfile(name):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        if name in PART_SETS:
            return part_set(name)
        if not os.path.lexists(name):
            close = get_close_matches(name.lower(), PART_SETS, n=1)
            cure = (
                f"did you mean {close[0]!r}?" if close else f"give a file, or one of {', '.join(PART_SETS)}"
            )
            raise InputError(f"{name}: no such parts file or set of parts ({cure})")
    document = read_document(name)
    try:
        version, base = document.get("version", VERSION), document.get("base", "standard")
        if type(version) not in (int, float) or version != VERSION:
            cure = f"this analognet reads only version = {VERSION}"
            raise InputError(
                f"version is {shown(version)} ({cure}{', without quotes' * (type(version) is str)})"
            )
        check_choice("base", base, PART_SETS)
        for chip in ROLES:
            if isinstance(table := document.get(chip), dict) and table.get("model") is not None:
                table["model"] = _model(chip, table["model"], Path(name).parent)
        fields = overlay({"name": Path(name).stem} | document, part_set(base))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return validate(Parts, fields, name, _TOP_KEYS)


def _model(chip: str, given: object, folder: Path) -> MakerModel:
    match given:
        case {"file": str(file), "subcircuit": str(name), "pins": list() | str() as pins, **rest} if not rest:
            roles = pins.replace(",", " ").split() if isinstance(pins, str) else [*map(str, pins)]
            return maker_model(chip, file, name, roles, read_text(folder / file))
    raise InputError(
        f'{chip}.model has the wrong form (write {{ file = "...", subcircuit = "...", pins = ["...", ...] }})'
    )

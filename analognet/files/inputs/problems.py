"""Problem files."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict

from analognet.errors import InputError
from analognet.files.inputs.documents import read_document
from analognet.files.inputs.linked import table_path
from analognet.files.inputs.programs import is_program_file
from analognet.files.inputs.programs.reading import load_program
from analognet.files.inputs.validation import validate
from analognet.files.text import FilePath
from analognet.problems import Problem


class ProblemFile(BaseModel):
    """The `Problem` itself checks what is inside the tables."""

    model_config = ConfigDict(extra="forbid", strict=True)

    minimize: str | None = None
    maximize: str | None = None
    subject_to: list[str] | str = []
    t_stop: float | None = None
    derivatives: dict[str, Any] | None = None
    parameters: dict[str, Any] = {}
    variables: dict[str, Any] | list[str] = {}
    inputs: dict[str, Any] = {}
    resets: list[Any] = []


def load_problem(path: FilePath) -> Problem:
    """The problem in a TOML, JSON, MPS, QPS or LP file."""
    return load_program(path) if is_program_file(path) else problem_of(read_document(path), path)


def problem_of(document: Mapping[str, object], path: FilePath) -> Problem:
    """The problem in a file that is already parsed. `path` is for messages."""
    keys = validate(ProblemFile, document, path)
    # In TOML, a key below a [table] line lands in that table.
    for table in ("derivatives", "parameters", "variables", "inputs"):
        for key in ("minimize", "maximize", "subject_to", "t_stop"):
            if key in (getattr(keys, table) or ()):
                raise InputError(f"{path}: {key} is inside [{table}] (move it above the first [table])")
        entries = getattr(keys, table)
        if isinstance(entries, dict) and isinstance(entries.get("resets"), list):
            raise InputError(f"{path}: resets is inside [{table}] (move it above the first [table])")
    try:
        inputs = {name: _with_its_file(name, entry, path) for name, entry in keys.inputs.items()}
        return Problem(**dict(keys.model_copy(update={"inputs": inputs})))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _with_its_file(name: str, entry: object, path: FilePath) -> object:
    """An input with the rows of its file as its signal. The file's place is taken from the problem's."""
    if not isinstance(entry, dict) or "file" not in entry:
        return entry
    from analognet.files.tables.signals import read_signal

    others = dict(entry)
    file, column = others.pop("file"), others.pop("column", name)
    if "signal" in others:
        raise InputError(f"inputs.{name} has both a signal and a file (keep one)")
    if not isinstance(file, str) or not isinstance(column, str) or "\0" in file:
        raise InputError(f"the file or the column of inputs.{name} is not a name (give each in quotes)")
    return others | {"signal": read_signal(table_path(path, file), column)}

"""The tables that a problem's file names, which are inputs as much as it is."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from analognet.errors import InputError
from analognet.files.inputs.documents import read_document
from analognet.files.text import MEGABYTE, FilePath

# No problem's file is larger.
_MOST_BYTES = 2 * MEGABYTE


def table_path(problem: FilePath, file: str) -> Path:
    """Its place is taken from the problem's."""
    return Path(problem).parent / file.replace("\\", "/")


def with_their_tables(inputs: Iterable[FilePath | None]) -> list[FilePath | None]:
    return [one for source in inputs for one in (source, *_tables_of(source))]


def _tables_of(source: FilePath | None) -> list[Path]:
    # A pipe can be read only once.
    if source is None or not os.path.isfile(source):  # noqa: PTH113 (Path.is_file raises on a long name)
        return []
    try:
        with warnings.catch_warnings(action="ignore"):
            entries = read_document(source, _MOST_BYTES).get("inputs")
    except InputError:
        return []  # it is no problem, or its own reader says what is wrong
    tables = entries.values() if isinstance(entries, dict) else ()
    files = [entry.get("file") for entry in tables if isinstance(entry, dict)]
    return [table_path(source, file) for file in files if isinstance(file, str) and "\0" not in file]

"""Parsing TOML and JSON files."""

import json
import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from analognet.errors import InputError, InputWarning
from analognet.files.text import MOST_TEXT_BYTES, FilePath, quoted, read_text

MOST_NESTING = 32

_STRING_OR_COMMENT = r'"""[\s\S]*?"""|' r"'''[\s\S]*?'''|" r'"(?:[^"\\\n]|\\.)*+"?|' r"'[^'\n]*'|#.*"
_BRACKETS = re.compile(_STRING_OR_COMMENT + r"|[\[\]{}]|(?:\.[ \t]*[\w\"'-]++[ \t]*){32}")
_JSON_KEYS = re.compile(r'("(?:[^"\\]|\\.)*+")(\s*:)?|[{}]')
_ODD_SPACES = re.compile(_STRING_OR_COMMENT + r"|[\xa0\u2009\u202f\u2212]")
_FENCE = re.compile(r"\A\s*+```.*|^```\s*+\Z", re.MULTILINE)
_JSON_EXTRAS = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|//.*|/\*[\s\S]*?(?:\*/|\Z)')
_LAST_COMMAS = re.compile(r'("(?:[^"\\\n]|\\.)*+"?|[\[{,]\s*+,)|,(?=\s*+[\]}])')
_BARE_NUMBER = r"^[^\"']*=\s*[-+]?\d[\d.]*+(?:[eE][-+]?\d+)?+ *"
_SYNTAX_CURES = {
    r"[\u201c\u201d\u2018\u2019]": "use straight quotes",
    r'=\s*"(?:[A-Za-z]:|[\w.]+)\\[^"]*\.\w+"': "write a path with / in place of each backslash",
    r"=\s*[-+]?[1-9]\d{0,2},\d{3}\b": "write decimals with a point, and thousands with no comma",
    r"=\s*[-+]?\d+,\d": "write decimals with a point",
    r"(?<![\w.])\.\d|\d\.(?!\d)": "put a digit on each side of a decimal point",
    _BARE_NUMBER + "%": "write a share as a fraction: 1 % is 0.01",
    _BARE_NUMBER + r"[^\W\d_]": "write a number with no unit or prefix, as in 4.7e3, and text in quotes",
    r"\b(NaN|NA|None|null)\b": "write nan in TOML, or null in JSON, for a missing number",
    r"^\s*\w+\s*=\s*[A-Za-z]": "put text in double quotes",
    r"^\s*\w+\s*:": "write key = value",
    r"\d\s+[-+]?\d|\d\s*;": "separate numbers with commas, and put each row in brackets",
}


def read_document(path: FilePath, limit: int = MOST_TEXT_BYTES) -> dict[str, Any]:
    """The keys of a TOML or JSON file. Its first character tells which it is."""
    with warnings.catch_warnings(record=True) as guesses:
        warnings.simplefilter("always", InputWarning)
        text = read_text(path, limit=limit)
    try:
        data = _parse(text, Path(path).suffix.lower())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # A guessed code page does no harm if it touches only comments.
    if guesses and not repr(data).isascii():
        warnings.warn(guesses[0].message, stacklevel=2)
    return data


def _parse(text: str, suffix: str) -> dict[str, Any]:
    text = _FENCE.sub("", text)
    if not text.strip():
        raise InputError("the file is empty (write its keys in TOML or JSON)")
    # Numbers pasted from a web page or a paper bring these along.
    if not text.isascii():
        text = _ODD_SPACES.sub(lambda m: m[0] if len(m[0]) > 1 else "-" if m[0] == "\u2212" else " ", text)
    is_json = text.lstrip().startswith(("{", "//", "/*")) or suffix == ".json"
    if is_json:
        text = _LAST_COMMAS.sub(_blanked, _JSON_EXTRAS.sub(_blanked, text))
    _check_nesting(text)
    try:
        return _parse_json(text) if is_json else tomllib.loads(text)
    except json.JSONDecodeError as error:
        raise _syntax_error("JSON", text, error.lineno, error.colno, error.msg) from None
    except tomllib.TOMLDecodeError as error:
        reason, _, place = str(error).rpartition(" (at ")
        lines = text.rstrip().split("\n")
        line, column = map(int, re.findall(r"\d+", place) or (len(lines), len(lines[-1]) + 1))
        raise _syntax_error("TOML", text, line, column, reason) from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError("a number is too long, or a value too deeply nested (simplify it)") from None


def _blanked(match: re.Match[str]) -> str:
    """Spaces for a comment or a last comma, so that lines and columns stay. A string stays as it is."""
    return match[1] or re.sub(".", " ", match[0])


def _parse_json(text: str) -> dict[str, Any]:
    data = json.loads(text)
    if not isinstance(data, dict):
        raise InputError('the file holds no keys (write one JSON object: {"key": value, ...})')
    open_objects: list[set[str]] = []
    for token in _JSON_KEYS.finditer(text):
        if token[0] == "{":
            open_objects.append(set())
        elif token[0] == "}":
            open_objects.pop()
        elif token[2]:
            key = json.loads(token[1])
            if key in open_objects[-1]:
                raise InputError(f"{_place(text, token.start())}: {quoted(key)} is given twice (keep one)")
            open_objects[-1].add(key)
    return data


def _check_nesting(text: str) -> None:
    depth = 0
    for token in _BRACKETS.finditer(text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MOST_NESTING or token[0].startswith("."):
            raise InputError(
                f"{_place(text, token.start())}: values are nested more than {MOST_NESTING} deep "
                "(check the brackets)"
            )


def _place(text: str, offset: int) -> str:
    line, column = text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
    return f"line {line}, column {column}"


def _syntax_error(language: str, text: str, line: int, column: int, reason: str) -> InputError:
    source, place = text.split("\n")[line - 1], f"line {line}, column {column}"
    if re.search("overwrite|twice|Duplicate", reason):
        return InputError(f"{place}: {quoted(source.partition('=')[0].strip())} is given twice (keep one)")
    code = source.partition("#")[0]
    cures = (cure for pattern, cure in _SYNTAX_CURES.items() if re.search(pattern, code))
    cure = next(cures, "check the commas, quotes and brackets")
    return InputError(f"{place}: not valid {language}: {reason[0].lower()}{reason[1:]} ({cure})")


def shown(value: object) -> str:
    """A parsed value, briefly, as its file spells it."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a table"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    return quoted(value) if isinstance(value, str) else str(value)

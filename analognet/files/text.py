"""Opening a user's file, and finding out how its text is encoded."""

import codecs
import io
import os
import re
import stat
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import BinaryIO

from analognet.errors import InputError, InputWarning

FilePath = str | os.PathLike[str]

MEGABYTE = 1 << 20
MOST_TEXT_BYTES = 16 * MEGABYTE
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]
_SIGNATURES = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"{\\rtf": "rich text",
}
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_text(path: FilePath, encoding: str | None = None, limit: int = MOST_TEXT_BYTES) -> str:
    """A small file's text, with every line ended by a line feed."""
    with open_bytes(path, limit) as stream, decoded(stream, path, encoding) as text:
        return text.read().rstrip("\x1a").lstrip("\ufeff")


def open_bytes(path: FilePath, limit: int) -> BinaryIO:
    """A stream that can seek, even if `path` is a pipe, and that holds at most `limit` bytes."""
    try:
        stream: BinaryIO = Path(path).open("rb")  # noqa: SIM115
        if not stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
            stream = _spooled(stream, limit)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file (check the name and the folder)") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder (name a file in it)") from None
    except ValueError:
        raise InputError(f"{quoted(path)}: no file can have this name (retype it)") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read: {error.strerror} (check the path and its rights)"
        ) from None
    if size_of(stream) > limit:
        stream.close()
        raise InputError(f"{path}: the file is larger than {limit // MEGABYTE} MB (split it, or shorten it)")
    return stream


def size_of(stream: BinaryIO) -> int:
    return os.fstat(stream.fileno()).st_size


def decoded(stream: BinaryIO, path: FilePath, encoding: str | None = None) -> io.TextIOWrapper:
    """The stream as text. All of it is checked first, so that reading cannot fail half way."""
    head = stream.read(4096)
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            raise InputError(f"{path}: this is {kind}, not text (unpack it, or save it as plain text)")
    marked = _marked_encoding(head)
    known = marked or encoding or _wide_encoding(head)
    if known is None and _looks_binary(head.decode("latin-1")):
        raise InputError(f"{path}: this is binary data, not text (save it as plain text, in UTF-8)")
    used = known or "utf-8"
    line = _first_undecodable_line(stream, used)
    if line is not None:
        if encoding and not marked:
            raise InputError(f"{path}: line {line} is not valid {encoding} (save the file as UTF-8)")
        words = _foreign_words(stream)
        if known or _mostly_utf8(b" ".join(words)):
            note = f"{path}: line {line} is not valid {used.removesuffix('-sig')}"
            warnings.warn(
                f"{note}; its damaged characters were replaced (retype them)", InputWarning, stacklevel=2
            )
        else:
            used = _code_page(stream, path, line, words)
    stream.seek(0)
    return io.TextIOWrapper(stream, used, errors="replace")


def quoted(text: object) -> str:
    """A user's text, made fit for a one-line message."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _spooled(pipe: BinaryIO, limit: int) -> BinaryIO:
    copy = tempfile.TemporaryFile()  # noqa: SIM115
    with pipe:
        while copy.tell() <= limit and (piece := pipe.read(MEGABYTE)):
            copy.write(piece)
    copy.seek(0)
    return copy


def _marked_encoding(head: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if head.startswith(mark)), None)


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark: digits and punctuation give it away by their zero bytes."""
    if b"\0" not in head:
        return None
    for encoding in _WIDE_ENCODINGS:
        text = head.decode(encoding, "replace")
        if 3 * len(text.encode("ascii", "ignore")) > len(text) and not _CONTROLS.search(text):
            return encoding
    return None


def _looks_binary(head: str) -> bool:
    # A logger that loses power pads its last line with zeros; that spoils one row only.
    body = head.rstrip("\0") or head
    return 20 * len(_CONTROLS.findall(body)) > len(body)


def _first_undecodable_line(stream: BinaryIO, encoding: str) -> int | None:
    try:
        "".encode(encoding)
        decoder = codecs.getincrementaldecoder(encoding)()
    except (LookupError, UnicodeError):
        raise InputError(f"encoding is {quoted(encoding)} (give a name such as utf-8 or cp1252)") from None
    stream.seek(0)
    line = 1
    try:
        for piece in iter(partial(stream.read, MEGABYTE), b""):
            line += decoder.decode(piece).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        good = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
        return line + good.count(b"\n")
    return None


def _foreign_words(stream: BinaryIO) -> list[bytes]:
    """The first few cells that are not ASCII."""
    stream.seek(0)
    words: list[bytes] = []
    while len(words) < 200 and (piece := stream.read(MEGABYTE // 16)):
        if not piece.isascii():
            words += [word for word in re.split(rb"[\r\n,;\t]", piece) if not word.isascii()]
    return words[:200]


def _mostly_utf8(sample: bytes) -> bool:
    text = sample.decode("utf-8", "replace")
    return 3 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", "ignore"))


def _code_page(stream: BinaryIO, path: FilePath, line: int, words: list[bytes]) -> str:
    """The likeliest Windows code page. Nothing in a file says which it is, so the choice is announced."""
    for page in _likely_pages(b"\n".join(words)):
        if _first_undecodable_line(stream, page) is None:
            example = quoted(words[0].decode(page, "replace"))
            warnings.warn(
                f"{path}: line {line} is not UTF-8, so the file was read as {page}, which gives {example} "
                "(if that is wrong, save the file as UTF-8)",
                InputWarning,
                stacklevel=2,
            )
            return page
    raise InputError(f"{path}: line {line} is in no known encoding (save the file as UTF-8)")


def _likely_pages(sample: bytes) -> list[str]:
    # Western text has its accents one or two at a time, and too few of them for statistics.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return _CODE_PAGES[2:3] + _CODE_PAGES
    # Kana in cp932 also decode as rare Korean and Chinese characters.
    if len(re.findall(rb"\x82[\x9f-\xf1]|\x83[\x40-\x96]", sample)) > len(sample) / 12:
        return ["cp932", *_CODE_PAGES]
    from charset_normalizer import from_bytes

    return [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)] + _likely_pages(b"")

"""Machine code kept on disk, from one process to the next.

An entry is named after a hash of all that its code was made from. It holds a checksum of that name and the
code, and then the code. Whatever goes wrong with the disk costs only the time of compiling again.
"""

import hashlib
import os
import re
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

FOLDER_VARIABLE, OFF_VARIABLE = "ANALOGNET_CACHE_DIR", "ANALOGNET_NO_CACHE"
MOST_BYTES, MOST_ENTRIES = 64 << 20, 1000

_SUBFOLDER = "machine-code"
_OUR_NAMES = re.compile(r"[0-9a-f]{64}\.code(\.[0-9a-f]{16}\.part)?")
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cached(recipe: str, make: Callable[[], bytes]) -> bytes:
    """What `make` returns, now or in an earlier process. `recipe` must hold all that it depends on."""
    name = f"{hashlib.sha256(recipe.encode()).hexdigest()}.code"
    with suppress(OSError), _private_folder() as folder:
        return _read(folder, name)
    code = make()
    with suppress(OSError), _private_folder() as folder:
        _prune(folder, room=_CHECKSUM_BYTES + len(code))
        _write(folder, name, code)
    return code


def _place() -> Path:
    # Elsewhere, a file's mode does not say who can write it.
    if os.name != "posix" or os.environ.get(OFF_VARIABLE, "") not in ("", "0"):
        raise OSError("the cache is off")
    if named := os.environ.get(FOLDER_VARIABLE):
        return Path(os.path.expanduser(named), _SUBFOLDER)  # noqa: PTH111 (as below)
    caches = Path(os.environ.get("XDG_CACHE_HOME", ""))
    if not caches.is_absolute():
        caches = Path(os.path.expanduser("~"), ".cache")  # noqa: PTH111 (Path.home raises without a home)
    # Make no home that is missing, and under sudo leave nothing of root's in the user's.
    if (
        not caches.is_absolute()
        or (caches if caches.exists() else caches.parent).stat().st_uid != os.geteuid()
    ):
        raise OSError("this user has no cache folder")
    return caches / "analognet" / _SUBFOLDER


@contextmanager
def _private_folder() -> Iterator[int]:
    """The folder is held open, so that nobody can swap it after the check."""
    place = _place()
    place.mkdir(0o700, parents=True, exist_ok=True)
    folder = os.open(place, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        _check_private(os.fstat(folder))
        yield folder
    finally:
        os.close(folder)


def _check_private(status: os.stat_result) -> None:
    if status.st_uid != os.geteuid() or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        raise PermissionError("another user could have written this")


def _open_in(folder: int, name: str, flags: int) -> int:
    return os.open(name, flags | os.O_NOFOLLOW | os.O_NONBLOCK, 0o600, dir_fd=folder)


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _read(folder: int, name: str) -> bytes:
    with open(name, "rb", opener=partial(_open_in, folder)) as file:
        _check_private(status := os.fstat(file.fileno()))
        if not stat.S_ISREG(status.st_mode) or status.st_size > MOST_BYTES:
            raise OSError("this is no entry")
        checksum, code = file.read(_CHECKSUM_BYTES), file.read()
        if checksum != _checksum(name, code):
            raise OSError("the entry is damaged")
        with suppress(OSError):  # a read-only cache still serves
            os.utime(file.fileno())
    return code


def _write(folder: int, name: str, code: bytes) -> None:
    """Another process sees the whole entry or none of it."""
    draft = f"{name}.{os.urandom(8).hex()}.part"
    try:
        with open(draft, "xb", opener=partial(_open_in, folder)) as file:
            file.write(_checksum(name, code) + code)
        os.replace(draft, name, src_dir_fd=folder, dst_dir_fd=folder)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft, dir_fd=folder)


def _prune(folder: int, room: int) -> None:
    """Make room for one entry, by removing those that were used longest ago."""
    if room > MOST_BYTES:
        raise OSError("the entry is too large")
    entries = []
    for name in filter(_OUR_NAMES.fullmatch, os.listdir(folder)):
        with suppress(FileNotFoundError):  # another process is pruning too
            status = os.stat(name, dir_fd=folder, follow_symlinks=False)
            entries.append((status.st_mtime_ns, status.st_size, name))
    for count, (_, size, name) in enumerate(sorted(entries, reverse=True), start=2):
        room += size
        if room > MOST_BYTES or count > MOST_ENTRIES:
            with suppress(OSError):
                os.unlink(name, dir_fd=folder)

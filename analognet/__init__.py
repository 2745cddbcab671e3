"""A compiler and simulator for analog neural networks."""

import os
from importlib import import_module

from analognet.version import __version__ as __version__


def _homes() -> dict[str, str]:
    """Each public name's module, from the lines `from MODULE import NAME as NAME` of the stub."""
    stub = __spec__.loader.get_data(os.path.join(__path__[0], "__init__.pyi"))  # noqa: PTH118 (a slow import)
    imports = (line.split() for line in stub.decode().splitlines() if line.startswith("from "))
    return {name: module for _, module, _, name, _, _ in imports if not name.startswith("_")}


_HOMES = _homes()
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    """Each name is imported on first use, so that a program waits only for what it needs."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = found = getattr(import_module(_HOMES[name]), name)
    return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

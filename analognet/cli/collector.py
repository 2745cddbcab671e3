"""Modules are no garbage, yet Python would search them many times as they load, and again as it exits."""

import atexit
import gc
import sys

# The loading is over once so many objects have been made without a new module.
_OBJECTS = 10_000


def spare_the_collector() -> None:
    """Hide from the collector whatever is made while modules load. After that, it works as usual."""
    usual, modules = gc.get_threshold(), 0

    def before_collecting(phase: str, _: object) -> None:
        nonlocal modules
        if phase != "start":
            return
        if len(sys.modules) > modules:
            modules = len(sys.modules)
            gc.freeze()
        else:
            gc.callbacks.remove(before_collecting)
            gc.set_threshold(*usual)

    gc.set_threshold(_OBJECTS)
    gc.callbacks.append(before_collecting)
    atexit.register(gc.freeze)

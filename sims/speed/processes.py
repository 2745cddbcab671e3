"""Running part of the benchmark in a process that has compiled nothing yet."""

import multiprocessing
import os
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar
from unittest.mock import patch

from sims.speed.widths import hold_our_kernels

Result = TypeVar("Result")


def in_new_process(work: Callable[[], Result], environment: Mapping[str, str] | None = None) -> Result:
    """It has no cache of kernels, which would hide compile times."""
    with (
        patch.dict(os.environ, environment or {}, ANALOGNET_NO_CACHE="1"),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), hold_our_kernels) as pool,
    ):
        return pool.submit(work).result()

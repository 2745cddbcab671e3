"""Running part of the benchmark in a process that has compiled nothing yet."""

import multiprocessing
import os
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from tempfile import TemporaryDirectory
from typing import TypeVar
from unittest.mock import patch

from sims.speed.widths import hold_our_kernels

Result = TypeVar("Result")


def in_new_process(work: Callable[[], Result], environment: Mapping[str, str] | None = None) -> Result:
    """Its cache of kernels is empty, so that no compile time is hidden, and the user's own is left alone."""
    with (
        TemporaryDirectory() as kernels,
        patch.dict(os.environ, environment or {}, ANALOGNET_CACHE_DIR=kernels),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), hold_our_kernels) as pool,
    ):
        return pool.submit(work).result()

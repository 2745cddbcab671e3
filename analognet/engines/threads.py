"""Work in chunks on several threads, in order, with Ctrl-C reaching every one of them."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

WAKING_SECONDS = 0.1

_worker = threading.local()


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def tapered_chunks(rows: int, fewest: int, most: int, threads: int | None = None) -> list[slice]:
    """Slices of at most `most` rows, which shrink to about `fewest` if there are several threads.

    Long ones spend less time in Python, and after short ones no thread waits long for the others.
    """
    threads, edges = _usable(threads), [0]
    while threads > 1 and (size := min(most, (rows - edges[-1]) // (2 * threads))) >= fewest:
        edges += [edges[-1] + size * (index + 1) for index in range(threads)]
    first, left = edges[-1], rows - edges[-1]
    count = -(-left // most)
    count = -(-count // threads) * threads if count > 1 else max(count, min(threads, left // fewest))
    count = min(count, left)
    edges += [first + left * (index + 1) // count for index in range(count)]
    return [slice(*pair) for pair in pairwise(edges)]


def _usable(threads: int | None) -> int:
    """Work that is already on a worker stays there."""
    return 1 if hasattr(_worker, "cancelled") else threads or available_threads()


def check_cancelled() -> None:
    """Long work calls this now and then, because Python delivers Ctrl-C to the main thread alone."""
    cancelled = getattr(_worker, "cancelled", None)
    if cancelled is not None and cancelled.is_set():
        from concurrent.futures import CancelledError

        raise CancelledError


def map_chunks(
    work: Callable[[Chunk], Result], chunks: Iterable[Chunk], threads: int | None = None
) -> Iterator[Result]:
    """`map`, on `threads` threads (default: one per core). Only a few chunks are in memory at once."""
    threads = _usable(threads)
    if threads == 1 or (isinstance(chunks, list) and len(chunks) < 2):
        yield from map(work, chunks)
        return
    from concurrent.futures import ThreadPoolExecutor  # it loads slowly, and a single fix needs none

    cancelled = threading.Event()
    pool = ThreadPoolExecutor(threads, initializer=lambda: setattr(_worker, "cancelled", cancelled))
    running: deque[Future[Result]] = deque()
    try:
        for chunk in chunks:
            running.append(pool.submit(work, chunk))
            if len(running) > 2 * threads:
                yield _awaited(running.popleft())
        while running:
            yield _awaited(running.popleft())
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)


def _awaited(future: "Future[Result]") -> Result:
    """A signal that lands on a worker does not wake the main thread, which alone can act on it."""
    while not future.done():
        with suppress(TimeoutError):
            future.exception(WAKING_SECONDS)
    return future.result()

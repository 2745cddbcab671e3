"""A progress bar that appears only if the work is slow, so that quick work does not wait for rich to load."""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Self

SECONDS_UNSEEN = 0.2


class Bar:
    def __init__(self, label: str, total: float | None) -> None:
        self._label, self._total, self._done = label, total, 0.0
        self._update: Callable[..., None] = lambda **_: None
        self._lock, self._shown = threading.Lock(), ExitStack()
        self._timer = threading.Timer(SECONDS_UNSEEN, self._show)

    def __enter__(self) -> Self:
        self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._shown:
            self._timer.cancel()
            self._timer.join()

    def advance(self, amount: float) -> None:
        with self._lock:
            self._done += amount
            self._update(completed=self._done)

    def name(self, label: str) -> None:
        with self._lock:
            self._label = label
            self._update(description=label)

    def _show(self) -> None:
        from rich import progress as bars
        from rich.console import Console

        clock = bars.TimeElapsedColumn() if self._total is None else bars.TimeRemainingColumn()
        text = bars.TextColumn("{task.description}", markup=False)
        columns = text, bars.BarColumn(), bars.TaskProgressColumn(), clock
        console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        bar = bars.Progress(*columns, console=console, transient=True, redirect_stdout=False)
        with self._lock:
            self._update = partial(bar.update, bar.add_task(self._label, total=self._total))
            self._update(completed=self._done)
            self._shown.enter_context(bar)

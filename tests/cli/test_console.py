import io
import sys
import threading

import pytest

from analognet.cli import bars
from analognet.cli.console import print_table, progress
from analognet.progress import report


def stream(monkeypatch, name, encoding="utf-8", terminal=False):
    """Replace a standard stream. The result reads what it was sent."""
    text = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    text.isatty = lambda: terminal
    monkeypatch.setattr(sys, name, text)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    return lambda: text.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("encoding", "terminal", "lines"),
    [
        ("utf-8", False, ["a     x (m)", "───────────", "日本    1.5", "[b]       -"]),
        ("utf-8", True, ["\x1b[1ma     x (m)\x1b[0m", "───────────", "日本    1.5", "[b]       -"]),
        (
            "ascii",
            False,
            ["a            |x (m)", "-------------+-----", r"\u65e5\u672c |  1.5", "[b]          |    -"],
        ),
    ],
)
def test_a_table_lines_up(monkeypatch, encoding, terminal, lines):
    printed = stream(monkeypatch, "stdout", encoding, terminal)
    print_table(["a", "x (m)"], [["日本", 1.5], ["[b]", None]], right=["x (m)"])
    assert printed().splitlines() == lines


def test_quick_work_shows_no_bar(monkeypatch):
    shown, threads = stream(monkeypatch, "stderr", terminal=True), threading.active_count()
    monkeypatch.setattr(bars, "SECONDS_UNSEEN", 600)
    with progress("Working", 2) as advance:
        advance(1)
    assert shown() == "" and threading.active_count() <= threads


def test_a_late_bar_shows_what_was_done_before_it(monkeypatch):
    shown, done, appeared = stream(monkeypatch, "stderr", terminal=True), threading.Event(), threading.Event()
    show = bars.Bar._show
    monkeypatch.setattr(bars.Bar, "_show", lambda bar: (done.wait(), show(bar), appeared.set()))
    with progress("Working", 4) as advance:
        advance(1)
        report("first")
        done.set()
        assert appeared.wait(120)
        assert "Working: first" in shown() and "25%" in shown()
        advance(2)
    assert "75%" in shown()

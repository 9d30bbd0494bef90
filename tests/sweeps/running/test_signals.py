"""Which signals the driver holds back, and what it does when standard error is lost."""

import os
import pty
import signal
import sys
from unittest import mock

import pytest

from sweeps._running.progress import ProgressDisplay
from sweeps._running.signals import deferring_signals


@pytest.fixture
def set_handler():
    """``signal.signal``, but undone after the test."""
    previous = {}
    yield lambda number, handler: previous.setdefault(number, signal.signal(number, handler))
    for number, handler in previous.items():
        signal.signal(number, handler)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2"])
def test_a_stop_signal_is_raised_only_after_the_block(name, set_handler):
    number = getattr(signal, name)
    set_handler(number, signal.SIG_DFL)
    seen = []

    def block():
        with deferring_signals(lambda: seen.append("told")) as interrupted:
            signal.raise_signal(number)
            seen.append(interrupted())

    with pytest.raises(KeyboardInterrupt):
        block()
    assert seen == ["told", True]
    assert signal.getsignal(number) == signal.SIG_DFL


def test_nohup_and_the_callers_own_handler_are_respected(set_handler):
    own_handler = mock.Mock()
    set_handler(signal.SIGHUP, signal.SIG_IGN)
    set_handler(signal.SIGUSR1, own_handler)
    with deferring_signals(pytest.fail):
        signal.raise_signal(signal.SIGHUP)
        signal.raise_signal(signal.SIGUSR1)
    own_handler.assert_called_once()


@pytest.mark.parametrize("make_ends", [os.pipe, pty.openpty])
def test_losing_standard_error_is_no_error_then_or_later(make_ends, monkeypatch):
    reader, writer = make_ends()
    with open(writer, "w") as stream:
        monkeypatch.setattr(sys, "stderr", stream)
        display = ProgressDisplay(quiet=False)
        with display.showing_bar():
            os.close(reader)
            display.note("unheard")
            display.update(1, 0, 2)
        print("as the command does at its end", file=stream, flush=True)
    assert display.notes == ["unheard"]

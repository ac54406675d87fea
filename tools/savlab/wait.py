# SPDX-License-Identifier: GPL-2.0-or-later
"""Waiting for a condition. The timeout only bounds a failure, so it is generous."""

import os
import time
from pprint import pformat
from typing import Callable, TypeVar

TIMEOUT = float(os.environ.get("SAVLAB_TIMEOUT", 30))

T = TypeVar("T")


def _poll(read: Callable[[], T], done: Callable[[T], bool], timeout: float) -> T:
    deadline = time.monotonic() + timeout
    pause = 0.005
    while not done(value := read()) and time.monotonic() < deadline:
        time.sleep(pause)
        pause = min(pause * 2, 0.1)
    return value


def wait_until(condition: Callable[[], T], what: str, timeout: float = TIMEOUT) -> T:
    """Return the first true value of condition()."""
    __tracebackhide__ = True
    value = _poll(condition, bool, timeout)
    if not value:
        raise TimeoutError(f"waited {timeout:g} s for {what}")
    return value


def wait_equal(read: Callable[[], T], expected: T, timeout: float = TIMEOUT) -> None:
    """Wait until read() returns what is expected; a failure shows the last value."""
    __tracebackhide__ = True
    value = _poll(read, lambda value: value == expected, timeout)
    if value != expected:
        raise TimeoutError(
            f"waited {timeout:g} s for\n{pformat(expected)}\nbut still have\n{pformat(value)}"
        )

# SPDX-License-Identifier: GPL-2.0-or-later
"""tools/demo, as a user runs it."""

import os
import signal
import subprocess
from pathlib import Path

import pytest
from savlab import paths, wait_equal


def machine():
    """What the demo must leave as it is."""
    folders = ["/etc/frr", "/run/frr", "/var/lib/frr", "/var/tmp/frr"]
    links = subprocess.check_output(["ip", "-brief", "link"])
    return links, [os.path.exists(folder) for folder in folders]


def descendants(mark):
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        try:
            if f"TMPDIR={mark}\0".encode() in path.read_bytes():
                found.append(path.with_name("cmdline").read_text())
        except OSError:
            continue
    return found


@pytest.fixture
def demo(tmp_path):
    """Starts the demo, and afterwards checks that it left no process behind."""
    before = machine()

    def start(*arguments):
        return subprocess.Popen(
            [paths.TOP / "tools/demo", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env={**os.environ, "TMPDIR": str(tmp_path)},
            start_new_session=True,
        )

    yield start
    wait_equal(lambda: descendants(tmp_path), [])
    assert machine() == before


def test_demo_with_a_shell(demo, tmp_path):
    process = demo("--shell", "B")
    output, _ = process.communicate("show sav lookup 20.0.0.2 interface B-1\nexit\n", timeout=300)
    assert process.returncode == 0, output
    shown, typed = output.split("Router B's vtysh")
    for name in "ABE":
        assert f"{name}# show sav table" in shown and f"{name}# show sav interface" in shown
    assert "80 of 80 honest packets arrived, and 0 of 45 forged ones." in shown
    assert "invalid" in typed
    assert not list(tmp_path.iterdir())


def read_until(process, text):
    assert any(text in line for line in process.stdout), f"the demo ended before '{text}'"


def test_ctrl_c_cleans_up(demo, tmp_path):
    with demo() as process:
        read_until(process, "Waiting for OSPF")
        assert any("savd/savd" in command for command in descendants(tmp_path))
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
    assert not list(tmp_path.iterdir())


def test_no_process_outlives_a_killed_demo(demo, tmp_path):
    with demo() as process:
        read_until(process, "Starting the daemons")
        assert descendants(tmp_path)
        process.kill()

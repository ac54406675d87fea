# SPDX-License-Identifier: GPL-2.0-or-later
"""What a daemon has cost so far."""

import ctypes
import re
import time
from pathlib import Path

from savlab.daemon import Daemon

_libc = ctypes.CDLL(None)


def cpu_seconds(daemon: Daemon) -> float:
    """Over all its threads, and not rounded to clock ticks as /proc/PID/stat is."""
    clock = ctypes.c_int()
    if error := _libc.clock_getcpuclockid(daemon.pid, ctypes.byref(clock)):
        raise OSError(error, f"cannot read the CPU time of {daemon}")
    return time.clock_gettime(clock.value)


def megabytes(daemon: Daemon, field: str = "VmRSS") -> float:
    """Resident memory; "VmHWM" is its peak."""
    status = Path(f"/proc/{daemon.pid}/status").read_text()
    return int(re.findall(rf"^{field}:\s*(\d+) kB", status, re.M)[0]) * 1024 / 1e6


def reset_peak(daemon: Daemon) -> None:
    """proc_pid_clear_refs(5)."""
    Path(f"/proc/{daemon.pid}/clear_refs").write_text("5")


def bpf_megabytes(daemon: Daemon) -> tuple[float, float]:
    """How much of its resident memory is BPF maps, and all that its maps and programs take."""
    smaps = Path(f"/proc/{daemon.pid}/smaps").read_text()
    mapped = re.findall(r"anon_inode:bpf-map\n(?:.*\n)*?Rss:\s*(\d+) kB", smaps)
    sizes = {}
    for path in Path(f"/proc/{daemon.pid}/fdinfo").iterdir():
        if found := re.search(r"^memlock:\s*(\d+)\n((?:map|prog)_id:.*)", path.read_text(), re.M):
            sizes[found[2]] = int(found[1])
    return sum(map(int, mapped)) * 1024 / 1e6, sum(sizes.values()) / 1e6

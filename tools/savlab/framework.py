# SPDX-License-Identifier: GPL-2.0-or-later
"""FRR's topotest framework (topogen on munet), used from outside FRR's tree.

The framework assumes that it owns the machine. This module takes out the parts that act on that.
"""

import atexit
import functools
import logging
import os
import signal
import subprocess
import sys
import time
import uuid
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Callable

from . import paths
from .wait import wait_until

# Runs when its input closes, which also happens if this program is killed. It looks more than once,
# since a process shows no environment in the middle of an exec.
_REAPER = """
read -r _
for pause in 0 0.05 0.2; do
    sleep "$pause"
    for file in $(grep -lszx "$1" /proc/[0-9]*/environ); do
        kill -KILL "$(echo "$file" | cut -d / -f 3)" 2>/dev/null
    done
done
"""


def _end_descendants_at_exit() -> None:
    """Mark every process started from now on, and have exactly those killed when we are gone."""
    owner = uuid.uuid4().hex
    reaper = subprocess.Popen(
        ["sh", "-c", _REAPER, "savlab-reaper", f"SAVLAB_OWNER={owner}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        env={"PATH": os.defpath},
        start_new_session=True,
    )
    os.environ["SAVLAB_OWNER"] = owner
    atexit.register(reaper.communicate)


def _nothing(*_args: object, **_kwargs: object) -> None:
    pass


def _namespaces(process: int | str) -> set[str]:
    return {os.readlink(f"/proc/{process}/ns/{kind}") for kind in ("mnt", "net", "uts")}


def _leaving_our_namespaces(popen: Callable[..., Any]) -> Callable[..., Any]:
    """munet takes a node for ready once its process is outside the topology's namespaces.

    That is also true before the process has left ours, and the node's mounts and host name would
    then go to the topology or to the machine.
    """

    def start(commander: Any, command: Any, **options: Any) -> Any:
        process = popen(commander, command, **options)
        if "mutini" in Path(command[0]).name:
            ours = _namespaces("thread-self")
            wait_until(lambda: ours.isdisjoint(_namespaces(process.pid)), "new namespaces")
        return process

    return start


@functools.cache
def _load() -> None:
    if not paths.FRR_TOPOTESTS.is_dir():
        raise RuntimeError(f"{paths.FRR_TOPOTESTS} is missing; run tools/build")
    sys.path.append(str(paths.FRR_TOPOTESTS))
    from lib import topotest
    from munet import base
    from munet.config import ConfigOptionsProxy

    # These set the machine's sysctls, load kernel modules and make mount points in its folders.
    topotest.fix_host_limits = _nothing
    topotest.module_present = _nothing
    base.LinuxNamespace.bind_mount = _nothing
    # This takes fifty processes a node; Node writes its settings directly.
    topotest.fix_netns_limits = _nothing
    base.Commander.popen = _leaving_our_namespaces(base.Commander.popen)
    # munet polls for each new namespace only ten times a second.
    base.time_mod = SimpleNamespace(time=time.time, sleep=lambda seconds: time.sleep(seconds / 10))
    no_options = SimpleNamespace(option=ConfigOptionsProxy().option, getoption=_nothing)
    topotest.g_pytest_config = ConfigOptionsProxy(no_options)
    # munet ends a namespace with SIGHUP. Under nohup its process would inherit the order to ignore
    # that, and be waited for. A handler is not inherited.
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        signal.signal(signal.SIGHUP, _nothing)

    logging.getLogger().addHandler(logging.NullHandler())
    os.environ["PATH"] = f"{paths.BIN}:/usr/sbin:/usr/bin:/sbin:/bin:{os.environ['PATH']}"
    _end_descendants_at_exit()


def new_topogen(directory: Path) -> Any:
    """An empty topology that logs into directory."""
    _load()
    from lib import topogen, topotest
    from lib.micronet_compat import Mininet

    topotest.get_logs_path = lambda _rundir: str(directory)
    tgen = topogen.Topogen(None, directory.name)
    # Otherwise the next topology would tear this one down.
    Mininet.g_mnet_inst = None
    return tgen

# SPDX-License-Identifier: GPL-2.0-or-later
"""Finds the benchmarks, runs them, and prints and saves their reports."""

import argparse
import importlib
import json
import os
import pkgutil
import platform
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path
from types import ModuleType

from savlab import VtyError, paths

from .lib.report import Report

RESULTS = paths.BUILD / "benchmarks"


def find_benchmarks() -> dict[str, ModuleType]:
    found = pkgutil.iter_modules([str(Path(__file__).parent)])
    names = [module.name for module in found if not module.ispkg and module.name != "__main__"]
    return {name: importlib.import_module(f"bench.{name}") for name in names}


def summary(benchmark: ModuleType) -> str:
    return str(benchmark.__doc__).splitlines()[0]


def machine() -> dict[str, object]:
    return {
        "kernel": platform.release(),
        "architecture": platform.machine(),
        "cpus": len(os.sched_getaffinity(0)),
        "loadAverage": round(os.getloadavg()[0], 2),
    }


def run(name: str, benchmark: ModuleType) -> str:
    """Returns the outcome in a word or two."""
    print(f"\n== {name}: {summary(benchmark)}", flush=True)
    result = RESULTS / f"{name}.json"
    result.unlink(missing_ok=True)
    directory = Path(tempfile.mkdtemp(prefix=f"savd-{name}."))
    before, start = machine(), time.monotonic()
    try:
        report: Report = benchmark.run(directory)
    except (OSError, RuntimeError, VtyError, subprocess.SubprocessError) as error:
        print(f"{name}: {error}\nThe routers' logs are in {directory}", file=sys.stderr)
        return "FAILED"
    except KeyboardInterrupt:
        shutil.rmtree(directory)
        raise
    shutil.rmtree(directory)

    print(report, flush=True)
    seconds = round(time.monotonic() - start)
    record = {"benchmark": name, "machine": before, "seconds": seconds, **asdict(report)}
    result.write_text(json.dumps(record, indent=2) + "\n")
    return "ok" if all(target.met for target in report.targets) else "MISSED"


def run_all(benchmarks: dict[str, ModuleType]) -> bool:
    RESULTS.mkdir(exist_ok=True)
    print("Linux {kernel} on {cpus} {architecture} CPUs, load {loadAverage}".format(**machine()))
    outcomes, lines = [], []
    for name, benchmark in benchmarks.items():
        start = time.monotonic()
        outcomes.append(run(name, benchmark))
        lines.append(f"{name:<14}{outcomes[-1]:<7}{time.monotonic() - start:4.0f} s")
    print("", *lines, f"The figures are also in {RESULTS}", sep="\n")
    return set(outcomes) == {"ok"}


def main() -> int:
    known = find_benchmarks()
    parser = argparse.ArgumentParser(prog="tools/bench")
    parser.add_argument("--list", action="store_true")
    parser.add_argument("--packages", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("names", nargs="*", metavar="BENCHMARK")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in known:
            parser.error(f"no benchmark '{name}'; choose from: {' '.join(known)}")
    chosen = {name: known[name] for name in arguments.names} or known

    if arguments.list:
        print(*(f"{name:<14}{summary(module)}" for name, module in chosen.items()), sep="\n")
        return 0
    if arguments.packages:
        print(*(name for module in chosen.values() for name in getattr(module, "PACKAGES", ())))
        return 0

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        return 0 if run_all(chosen) else 1
    except KeyboardInterrupt:
        print("\nInterrupted; the networks are gone.", file=sys.stderr)
        return 128 + signal.SIGINT


if __name__ == "__main__":
    sys.exit(main())

# SPDX-License-Identifier: GPL-2.0-or-later
"""savd's YANG modules, and its state checked against them by yanglint."""

from __future__ import annotations

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from . import paths
from .router import Router

MODULES = sorted((paths.TOP / "yang").glob("*.yang"))
DEVIATIONS = [module for module in MODULES if "deviations" in module.name]
_FRR_YANG = paths.FRR_TOPOTESTS.resolve().parents[1] / "yang"


def yanglint(*arguments: str | Path) -> str:
    search = [f"--path={path}" for path in (paths.TOP / "yang", _FRR_YANG)]
    command: list[str | Path] = [paths.BIN / "yanglint", *search, *arguments]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise AssertionError(f"yanglint: {result.stderr}")
    return result.stdout


def validate(text: str, kind: str = "get", encoding: str = "json") -> None:
    """kind "data" also checks "when" and mandatory nodes, which only a whole tree can pass."""
    with tempfile.NamedTemporaryFile("w", suffix=f".{encoding}") as file:
        file.write(text)
        file.flush()
        yanglint(f"--type={kind}", *MODULES, file.name)


def state(router: Router, xpath: str, kind: str = "get") -> Any:
    """A validated read through vtysh."""
    text = router.vtysh(f"show yang operational-data {xpath} savd")
    validate(text, kind)
    return json.loads(text)

# SPDX-License-Identifier: GPL-2.0-or-later
"""sav-collector on a node, and the view that its output adds up to."""

from __future__ import annotations

import json
import subprocess
from typing import Any

from . import paths
from .node import Node
from .wait import TIMEOUT

Record = dict[str, Any]


class Collector:
    """Runs for as long as a with block lasts."""

    def __init__(self, node: Node, *options: str) -> None:
        self._command = node.command(paths.BIN / "sav-collector", *options)
        self._output = node.directory / "collector.jsonl"

    def start(self) -> None:
        with self._output.open("w") as output:
            self._process = subprocess.Popen(self._command, stdout=output)

    def stop(self) -> None:
        self._process.terminate()
        if status := self._process.wait(TIMEOUT):
            raise RuntimeError(f"sav-collector ended with status {status}")

    def __enter__(self) -> Collector:
        self.start()
        return self

    def __exit__(self, *_exception: object) -> None:
        self.stop()

    def records(self, router: str) -> list[Record]:
        lines = self._output.read_text().split("\n")[:-1]
        return [record for record in map(json.loads, lines) if record["router"] == router]

    def rules(self, router: str) -> list[Record]:
        """What the router has announced in its present session, and not withdrawn."""
        held: dict[str, Record] = {}
        for record in self.records(router):
            fields = ("protocolId", "identifier", "prefixes", "interfaces", "groups")
            key = repr([record.get(field) for field in fields])
            if record["event"] == "rule":
                held[key] = record
            elif record["event"] == "withdraw":
                del held[key]
            elif record["event"] == "down":
                held.clear()
        return list(held.values())

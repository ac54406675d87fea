# SPDX-License-Identifier: GPL-2.0-or-later
"""An RPKI cache on a node: StayRTR, serving a local file."""

from __future__ import annotations

import json
import subprocess
from typing import Iterable

from .node import Node
from .wait import TIMEOUT, wait_until

# A prefix, the longest length that it allows, and an AS.
Roa = tuple[str, int, int]


class Cache:
    """Runs for as long as a with block lasts, on all the node's addresses."""

    def __init__(
        self, node: Node, roas: Iterable[Roa], *options: str, port: int = 323, refresh: int = 1
    ) -> None:
        self._node = node
        self._port = port
        self._file = node.directory / f"roas-{port}.json"
        # Without a file of ours, StayRTR would fetch the real ROAs.
        fixed = [f"-cache={self._file}", "-checktime=false", "-metrics.addr=", "-protocol=1"]
        fixed += [f"-bind=:{port}", f"-refresh={refresh}"]
        self._command = node.command("stayrtr", *fixed, *options)
        self.process: subprocess.Popen[bytes] | None = None
        self.publish(roas)

    def publish(self, roas: Iterable[Roa]) -> None:
        """Replace the ROAs. A running cache notices within its refresh time."""
        rows = [{"prefix": prefix, "maxLength": most, "asn": asn} for prefix, most, asn in roas]
        draft = self._file.with_suffix(".new")
        draft.write_text(json.dumps({"roas": rows}))
        draft.replace(self._file)

    def start(self, timeout: float = TIMEOUT) -> None:
        with self._file.with_suffix(".log").open("a") as log:
            self.process = subprocess.Popen(self._command, stdout=log, stderr=log)
        try:
            wait_until(self._listens, "StayRTR to listen", timeout)
        except TimeoutError:
            self.stop()
            raise

    def _listens(self) -> bool:
        return bool(self._node.run("ss", "-Hltn", f"sport = :{self._port}"))

    def stop(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
        self.process = None

    def __enter__(self) -> Cache:
        self.start()
        return self

    def __exit__(self, *_exception: object) -> None:
        self.stop()

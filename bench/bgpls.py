# SPDX-License-Identifier: GPL-2.0-or-later
"""The time to send 100,000 rules over BGP-LS, and the time that sav-collector takes for them.

The rules are routes through a customer's interface. The first peer only reads, so that it shows
savd's own pace.
"""

import socket
import time
from pathlib import Path

from savlab import Network, Router, config, wait_equal, wait_until
from savlab.bgp import END_OF_RIB, KEEPALIVE, OFFER_LINK_STATE, message, open_message
from savlab.collector import Collector

from .lib.report import Report, progress
from .lib.usage import cpu_seconds, megabytes

RULES = 100_000
AS = 64496
PATIENCE = 120


def connect(router: Router, port: int) -> None:
    router.configure("sav", f"bgp-ls collector 127.0.0.1 remote-as {AS} port {port}")


def read_only(router: Router) -> tuple[float, int]:
    """The seconds from the peer's OPEN to End-of-RIB, and the bytes."""
    with router.socket(socket.AF_INET, socket.SOCK_STREAM) as listener:
        listener.settimeout(PATIENCE)
        listener.bind(("127.0.0.1", 1179))
        listener.listen()
        connect(router, 1179)
        with listener.accept()[0] as peer:
            peer.settimeout(PATIENCE)
            start, data = time.monotonic(), bytearray()
            peer.sendall(open_message(AS, 0, "0.0.0.9", OFFER_LINK_STATE) + message(KEEPALIVE))
            while not data.endswith(END_OF_RIB):
                if not (chunk := peer.recv(1 << 20)):
                    raise RuntimeError("savd closed the session")
                data += chunk
            seconds = time.monotonic() - start
            if router.json("show sav bgp-ls")["collectors"][0]["nlris"] < RULES:
                raise RuntimeError("savd sent too few rules")
            return seconds, len(data)


def collect(router: Router) -> float:
    output = router.directory / "collector.jsonl"

    def has_ended() -> bool:
        with output.open("rb") as file:
            file.seek(max(0, output.stat().st_size - 100))
            return b"end-of-rib" in file.read()

    with Collector(router, f"--as={AS}", "--port=2179", f"--router=127.0.0.1,{AS}") as collector:
        wait_until(lambda: ":2179" in router.run("ss", "-ltn"), "the collector")
        start = time.monotonic()
        connect(router, 2179)
        wait_until(has_ended, "End-of-RIB", PATIENCE)
        seconds = time.monotonic() - start
        if len(collector.rules("127.0.0.1")) < RULES:
            raise RuntimeError("the collector has too few rules")
        return seconds


def run(directory: Path) -> Report:
    with Network(directory) as net:
        router = net.router("R")
        net.host("customer", router, port="eth0")
        router.add_config(config.sav(["eth0"], f"bgp-ls local-as {AS}"))
        router.add_config(config.block("interface eth0", "sav role customer"))
        net.start()
        progress(f"Adding {RULES:,} routes")
        subnets = (f"{32 + (n >> 16)}.{n >> 8 & 255}.{n & 255}.0/24" for n in range(RULES))
        router.ip(*(f"route add {subnet} dev eth0" for subnet in subnets))
        wait_equal(lambda: int(router.json("show sav summary")["routes"]), RULES, PATIENCE)

        savd = router.daemons["savd"]
        cpu, memory = cpu_seconds(savd), megabytes(savd)
        seconds, size = read_only(router)
        cpu = cpu_seconds(savd) - cpu
        collected = collect(router)
        memory = megabytes(savd) - memory

    report = Report()
    table = report.table(f"Sending {RULES:,} rules", "Measure", "Value")
    table.add("Seconds, to a peer that only reads", seconds)
    table.add("savd's CPU seconds for that", cpu)
    table.add("Seconds, until sav-collector has printed them", collected)
    table.add("Megabytes sent", size / 1e6)
    table.add("Megabytes that savd has grown by", memory)
    return report

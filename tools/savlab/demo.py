# SPDX-License-Identifier: GPL-2.0-or-later
"""What tools/demo runs."""

import argparse
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from . import figure12, paths
from .daemon import VtyError
from .network import Network
from .traffic import delivered

PACKETS = 5

_BOLD, _RED, _GREEN = 1, 31, 32


def _paint(text: str, code: int) -> str:
    plain = not sys.stdout.isatty() or os.environ.get("NO_COLOR")
    return text if plain else f"\033[{code}m{text}\033[0m"


def _heading(text: str) -> None:
    print("\n" + _paint(f"== {text}", _BOLD), flush=True)


def _show(net: Network, name: str, command: str) -> None:
    print("\n" + _paint(f"{name}# {command}", _BOLD))
    print(net[name].vtysh(command).rstrip())


def show_rules(net: Network) -> None:
    _heading("The rules that savd has computed from OSPF")
    for name in figure12.RULES:
        _show(net, name, "show sav table ipv4")


def _flow(net: Network, sender: str, owner: str, receiver: str) -> int:
    """Send from one host with the address of owner. Returns how many packets went wrong."""
    source = net.hosts[owner].address()
    arrived = len(delivered(net.hosts[sender], net.hosts[receiver], *[source] * PACKETS))
    wrong = PACKETS - arrived if sender == owner else arrived
    result = _paint(f"{arrived} of {PACKETS}", _RED if wrong else _GREEN)
    print(f"  {sender:<10}{f'{source} ({owner})':<26}{receiver:<10}{result}", flush=True)
    return wrong


def _flows(net: Network, title: str, flows: list[tuple[str, str, str]]) -> int:
    _heading(title)
    print(f"\n  {'Sender':<10}{'Source address':<26}{'Receiver':<10}Arrived")
    return sum(_flow(net, *flow) for flow in flows)


def show_traffic(net: Network) -> bool:
    """Returns whether exactly the honest packets arrived."""
    honest = [(a, a, b) for a in net.hosts for b in net.hosts if a != b and a != "host-A"]
    forged = [(a.sender, victim, "host-A") for a in figure12.ATTACKS for victim in a.victims]
    lost = _flows(net, "Honest packets", honest)
    leaked = _flows(net, "Forged packets", forged)

    _heading("What the filters counted")
    for name in figure12.RULES:
        _show(net, name, "show sav interface")

    sent = len(honest) * PACKETS, len(forged) * PACKETS
    summary = f"{sent[0] - lost} of {sent[0]} honest packets arrived, "
    summary += f"and {leaked} of {sent[1]} forged ones."
    print("\n" + _paint(summary, _RED if lost or leaked else _GREEN), flush=True)
    return not lost and not leaked


def shell(net: Network, name: str) -> None:
    _heading(f"Router {name}'s vtysh; 'exit' takes the network down")
    print("\nTry: show sav summary\n     show sav lookup 20.0.0.2\n", flush=True)
    # In vtysh, Ctrl-C abandons the line.
    previous = signal.signal(signal.SIGINT, lambda *_: None)
    try:
        subprocess.run(net[name].command(paths.BIN / "vtysh"))
    finally:
        signal.signal(signal.SIGINT, previous)


def run(directory: Path, shell_on: str | None) -> bool:
    _heading("Six FRR routers in namespaces; A, B and E run savd")
    print(figure12.PICTURE, flush=True)
    with Network(directory) as net:
        figure12.build(net)
        print("Starting the daemons", flush=True)
        net.start()
        print("Waiting for OSPF", flush=True)
        figure12.wait_converged(net)
        show_rules(net)
        correct = show_traffic(net)
        if shell_on:
            shell(net, shell_on)
    return correct


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/demo")
    parser.add_argument("--shell", nargs="?", const="A", choices=list("ABCDEF"))
    arguments = parser.parse_args()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)

    directory = Path(tempfile.mkdtemp(prefix="savd-demo."))
    try:
        status = 0 if run(directory, arguments.shell) else 1
    except (KeyboardInterrupt, BrokenPipeError):
        print("\nInterrupted; the network is gone.", file=sys.stderr)
        status = 128 + signal.SIGINT
    except (OSError, RuntimeError, VtyError, subprocess.SubprocessError) as error:
        print(f"demo: {error}\nThe routers' logs are in {directory}", file=sys.stderr)
        return 1
    shutil.rmtree(directory)
    return status


if __name__ == "__main__":
    sys.exit(main())

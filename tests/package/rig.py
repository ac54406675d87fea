# SPDX-License-Identifier: GPL-2.0-or-later
"""A router between a host and a peer that speaks every protocol, all run by Debian's own scripts.

    host ---- eth1 [ this namespace ] eth0 ---- peer ---- 192.0.2.0/24
      10.1.0.0/24                 10.0.0.0/24
"""

import json
import os
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from pathlib import Path

INIT = "/usr/lib/frr/frrinit.sh"
SINK = ("10.0.0.2", 9999)
SOURCES = {"honest": "10.1.0.2", "forged": "192.0.2.99"}

LINKS = """
ip netns add host
ip netns add peer
ip link add eth0 type veth peer eth0 netns peer
ip link add eth1 type veth peer eth0 netns host
ip -n peer link add lan type veth peer stub
ip address add 10.0.0.1/24 dev eth0
ip address add 10.1.0.1/24 dev eth1
ip -n peer address add 10.0.0.2/24 dev eth0
ip -n peer address add 192.0.2.1/24 dev lan
ip -n peer address add 2001:db8::1/64 dev lan
ip -n host address add 10.1.0.2/24 dev eth0
for link in lo eth0 eth1; do ip link set $link up; done
for link in lo eth0 lan stub; do ip -n peer link set $link up; done
ip -n host link set eth0 up
ip -n host route add default via 10.1.0.1
sysctl -w net.ipv4.ip_forward=1 net.ipv4.conf.{all,eth1}.rp_filter=0
ip netns exec peer sysctl -w net.ipv4.conf.{all,eth0}.rp_filter=0
"""

OSPF = """\
interface eth0
 ip ospf network point-to-point
 ip ospf hello-interval 1
 ip ospf dead-interval 10
exit
router ospf
 network 0.0.0.0/0 area 0
exit
"""


def other_protocols(n, *bgp_lines):
    """OSPFv3, IS-IS and BGP for the router (1) or the peer (2)."""
    return f"""\
interface eth0
 ipv6 ospf6 area 0
 ipv6 ospf6 network point-to-point
 ipv6 ospf6 hello-interval 1
 ip router isis lab
 isis network point-to-point
 isis hello-interval 1
exit
router ospf6
 ospf6 router-id 10.0.0.{n}
exit
router isis lab
 is-type level-2-only
 lsp-gen-interval 1
 net 49.0001.0000.0000.000{n}.00
exit
router bgp 6450{n}
 no bgp ebgp-requires-policy
 no bgp network import-check
 neighbor 10.0.0.{3 - n} remote-as external
 neighbor 10.0.0.{3 - n} timers connect 1
""" + "".join(f" {line}\n" for line in bgp_lines) + "exit\n"


PEER = OSPF + other_protocols(2, "network 198.51.100.0/24") + """\
interface lan
 ipv6 ospf6 area 0
 ipv6 ospf6 passive
 ip router isis lab
 isis passive
exit
"""


def run(script):
    done = subprocess.run(["bash", "-ec", script], stdout=subprocess.PIPE,
                          stderr=subprocess.STDOUT, text=True, timeout=180)
    assert done.returncode == 0, f"{script}\n{done.stdout}"
    return done.stdout


def frr(arguments, enter=""):
    """The daemons would hold a pipe open."""
    run(f"{enter} {INIT} {arguments} >>/var/log/frrinit.log 2>&1")


def vtysh(command):
    return subprocess.run(["vtysh", "-c", command], capture_output=True, text=True).stdout


def wait_until(condition, what):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.3)


def pid(daemon):
    """None unless it runs."""
    try:
        number = int(Path(f"/run/frr/{daemon}.pid").read_text())
        return number if Path(f"/proc/{number}/cmdline").read_text() else None
    except (OSError, ValueError):
        return None


def has_route():
    route = json.loads(vtysh("show ip route 192.0.2.0/24 json") or "{}")
    return any(entry.get("installed") for entry in route.get("192.0.2.0/24", []))


def has_filter():
    return "xdp" in run("ip link show eth1") or "bpf" in run("tc filter show dev eth1 ingress")


def build_network():
    run(LINKS)
    run(r"sed -i -E 's/^(ospfd|ospf6d|isisd|bgpd)=no/\1=yes/' /etc/frr/daemons")
    Path("/etc/frr/frr.conf").write_text(OSPF)
    run("install -d -o frr -g frr /run/frr /etc/frr/peer\n"
        "cp -p /etc/frr/{daemons,frr.conf,vtysh.conf} /etc/frr/peer")
    Path("/etc/frr/peer/frr.conf").write_text(PEER)
    frr("start peer", enter="ip netns exec peer")


@contextmanager
def rpki_cache(prefix, asn):
    """On the loopback, with one ROA from a file."""
    roa = {"prefix": prefix, "maxLength": int(prefix.split("/")[1]), "asn": asn}
    Path("/run/roas.json").write_text(json.dumps({"roas": [roa]}))
    options = ["-cache=/run/roas.json", "-checktime=false", "-metrics.addr=", "-bind=127.0.0.1:323"]
    with subprocess.Popen(["stayrtr", *options]) as process:
        try:
            yield
        finally:
            process.kill()


def udp_socket(namespace, address):
    with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{namespace}") as there:
        os.setns(there)
        sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        os.setns(home)
    sock.setsockopt(socket.SOL_IP, socket.IP_TRANSPARENT, 1)
    sock.bind(address)
    return sock


@contextmanager
def traffic():
    """Send pairs of a forged and an honest packet. The counts are whole at the end."""
    counts = {"sent": 0, "honest": 0, "forged": 0}
    sink = udp_socket("peer", SINK)
    sink.settimeout(2)
    senders = {kind: udp_socket("host", (source, 0)) for kind, source in SOURCES.items()}
    over = threading.Event()

    def send_pair():
        counts["sent"] += 1
        for kind in ("forged", "honest"):
            senders[kind].sendto(kind.encode(), SINK)
        try:
            kind = None
            while kind != "honest":
                kind = sink.recv(16).decode()
                counts[kind] += 1
        except TimeoutError:
            over.set()

    def send():
        send_pair()
        while not over.wait(0.005):
            send_pair()

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield counts
    finally:
        over.set()
        thread.join()
        for sock in (sink, *senders.values()):
            sock.close()


def arrivals():
    """The kinds of packet that get through now."""
    with traffic() as counts:
        pass
    return {kind for kind in SOURCES if counts[kind]}

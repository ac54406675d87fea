# SPDX-License-Identifier: GPL-2.0-or-later
"""savd's BGP sessions, against GoBGP, tshark and a peer that the test plays by hand."""

import json
import re
import socket
import struct
import subprocess
from contextlib import contextmanager

import pytest
from savlab import bgp, config, packets, passing, paths, wait_equal, wait_until
from savlab.bgp import KEEPALIVE, NOTIFICATION, OPEN, REFRESH, UPDATE, message
from savlab.collector import Collector

RULE = "rule 192.0.2.0/24 allow eth0"

GOBGP = """
[global.config]
as = 64496
router-id = "192.0.2.9"
[[neighbors]]
[neighbors.config]
neighbor-address = "{}"
peer-as = 64496
auth-password = "secret"
[neighbors.transport.config]
passive-mode = true
[neighbors.timers.config]
hold-time = 6
keepalive-interval = 1
[[neighbors.afi-safis]]
[neighbors.afi-safis.config]
afi-safi-name = "ls"
"""


@pytest.fixture(scope="module")
def net(network):
    router = network.router("R")
    network.host("ctl", router)
    network.host("h", router, port="eth0")
    lines = ["router-id 192.0.2.1", "bgp-ls local-as 64496", RULE]
    router.add_config(config.sav(["eth0"], *lines))
    network.start()
    return network


@pytest.fixture
def connect(net, configure):
    def change(options="remote-as 64496", *lines):
        lines = [*lines, f"bgp-ls collector {net.hosts['ctl'].address()} {options}"]
        undo = config.block("sav", *(f"no {line}" for line in lines), "bgp-ls local-as 64496")
        configure(net["R"], config.block("sav", *lines), undo=undo)

    return change


def session(net):
    return net["R"].json("show sav bgp-ls")["collectors"][0]


def open_message(asn=64496, hold_time=90, offers=bgp.OFFER_LINK_STATE):
    return bgp.open_message(asn, hold_time, "192.0.2.9", offers)


class Peer:
    def __init__(self, connection):
        connection.settimeout(30)
        self.send = connection.sendall
        self.stream = connection.makefile("rb")
        self.heard = []

    def receive(self):
        header = self.stream.read(19)
        body = self.stream.read(int.from_bytes(header[16:18], "big") - 19)
        self.heard.append(header + body)
        return header[18], body

    def next(self, kind):
        while (got := self.receive())[0] != kind:
            assert got[0] != NOTIFICATION, got
        return got[1]

    def establish(self, **options):
        self.next(OPEN)
        self.send(open_message(**options) + message(KEEPALIVE))

    def updates(self):
        return list(iter(lambda: self.next(UPDATE), bgp.END_OF_RIB))


@pytest.fixture
def accept(net):
    with net.hosts["ctl"].socket(socket.AF_INET, socket.SOCK_STREAM) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        listener.settimeout(30)
        listener.bind(("", 179))
        listener.listen()
        yield lambda: Peer(listener.accept()[0])


def test_the_manuals_bytes_and_a_refresh(accept, connect):
    text = (paths.TOP / "doc/bgp-ls.rst").read_text()
    example = bytes.fromhex("".join(re.findall(r"^   ((?:[0-9a-f]{2} )+) ", text, re.M)))
    connect()
    peer = accept()
    peer.establish()
    (update,) = peer.updates()
    assert example in update and len(example) > 60
    peer.send(message(REFRESH, bgp.LINK_STATE))
    assert peer.next(UPDATE) == update


def test_code_points_outside_private_use_have_no_enterprise_number(accept, connect):
    codes = {"ipv4-nlri": 9, "prefix": 300, "interface-name": 301, "mode": 1300}
    connect("remote-as 64496", *(f"bgp-ls code-point {name} {n}" for name, n in codes.items()))
    peer = accept()
    peer.establish()
    (update,) = peer.updates()
    assert bytes.fromhex("0009 0035 05") in update
    assert bytes.fromhex("012c 0004 18c00002 012d 0004") + b"eth0" in update
    assert update.endswith(bytes.fromhex("0514 0001 80"))


@pytest.mark.parametrize(
    "sent, answer",
    [
        (open_message(asn=1), "0202"),
        (open_message(offers=b"\x02\x00"), "0207 0104 40040047"),
        (message(KEEPALIVE), "0501 04"),
        (b"GET / HTTP/1.1\r\n\r\n  ", "0101"),
        (open_message(hold_time=3) + message(KEEPALIVE), "0400"),
    ],
    ids=["as", "family", "turn", "marker", "silence"],
)
def test_an_error_gets_its_notification_and_a_new_attempt(net, accept, connect, sent, answer):
    connect()
    peer = accept()
    peer.send(sent)
    assert peer.next(NOTIFICATION) == bytes.fromhex(answer)
    assert "sent NOTIFICATION" in session(net)["lastError"]
    assert accept().receive()[0] == OPEN


def test_removing_the_collector_says_so(net, accept, connect):
    connect()
    peer = accept()
    peer.establish()
    peer.updates()
    net["R"].configure("sav", f"no bgp-ls collector {net.hosts['ctl'].address()}")
    assert peer.next(NOTIFICATION) == b"\x06\x03"


def test_a_collector_that_does_not_read_delays_nothing(net, accept, connect, configure):
    router = net["R"]
    router.sysctl("ipv4/tcp_wmem", "4096 4096 4096")
    configure(router, "interface eth0\nsav role customer", undo="interface eth0\nno sav role")
    router.ip(*(f"route add 10.{n >> 8}.{n & 255}.0/24 dev eth0" for n in range(10000)))
    wait_equal(lambda: router.json("show sav summary")["rules"]["ipv4"].get("route"), 10000)
    connect()
    peer = accept()
    peer.establish()
    wait_until(lambda: session(net)["announced"], "the first rules")

    router.run("ip", "route", "flush", "proto", "boot")
    wait_equal(lambda: passing(router["eth0"], "10.0.0.9"), [])
    stuck = session(net)
    assert stuck["announced"] < 2000 and not stuck["inStep"]
    wait_equal(lambda: router.rules("route"), [])
    peer.updates()
    withdrawn = 0
    while withdrawn < stuck["announced"] - 10:
        withdrawn += peer.next(UPDATE).count(b"eth0")
    wait_equal(lambda: session(net)["nlris"], 3)


def test_tshark_finds_the_framing_well_formed(net, accept, connect, tmp_path):
    """To a speaker without four-octet ASes, so that every attribute is in it."""
    connect("remote-as 64496", "bgp-ls local-as 4200000001")
    peer = accept()
    peer.establish()
    peer.updates()
    net["R"].configure("sav", f"no {RULE}")
    peer.next(UPDATE)
    net["R"].configure("sav", RULE, "bgp-ls local-as 64496")
    peer.next(NOTIFICATION)

    capture, sequence = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101), 1
    for data in peer.heard:
        segment = struct.pack("!HHIIBBHHH", 40000, 179, sequence, 1, 0x50, 0x18, 65535, 0, 0)
        packet = packets.ip("192.0.2.1", "192.0.2.9", 6, segment + data)
        capture += struct.pack("<IIII", 0, 0, len(packet), len(packet)) + packet
        sequence += len(data)
    (tmp_path / "bgp.pcap").write_bytes(capture)
    fields = ["bgp.type", "bgp.update.path_attribute.type_code", "_ws.malformed"]
    command = ["tshark", "-r", tmp_path / "bgp.pcap", "-Tfields", *(f"-e{f}" for f in fields)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    rows = [line.split("\t") for line in output.splitlines()]
    assert [int(row[0]) for row in rows] == [data[18] for data in peer.heard]
    assert {row[1] for row in rows} == {"", "14,1,2,16,17,29", "15"}
    assert {row[2] for row in rows} == {""}


@contextmanager
def gobgpd(node, text):
    path = node.directory / "gobgpd.toml"
    path.write_text(text)
    with (node.directory / "gobgpd.log").open("w") as log:
        command = node.command("gobgpd", "-f", path, "--api-hosts=127.0.0.1:50051")
        process = subprocess.Popen([*command, "--pprof-disable"], stdout=log, stderr=log)
    try:
        wait_until(lambda: "Activ" in node.attempt("gobgp", "neighbor").stdout, "gobgpd to start")
        yield lambda: json.loads(node.run("gobgp", "-j", "neighbor"))[0]["state"]
    finally:
        process.terminate()
        process.wait()


def test_a_session_with_gobgp_stays_up(net, connect):
    with gobgpd(net.hosts["ctl"], GOBGP.format(net["R"]["R-ctl"].ip())) as state:
        connect("remote-as 64496 password secret")
        wait_until(lambda: session(net)["messagesReceived"] > 9, "more than a hold time to pass")
        ours, theirs = session(net), state()["messages"]
        assert (ours["state"], ours["established"], ours["holdTime"]) == ("established", 1, 6)
        assert theirs["received"]["update"] and "notification" not in theirs["sent"]


def test_the_collector_listens_on_loopback_and_knows_its_routers(net, configure):
    router, line = net["R"], "bgp-ls collector 127.0.0.1 remote-as 64496 port 1179"
    with Collector(router, "--as=64496", "--port=1179", "--router=127.0.0.2,64496") as collector:
        wait_until(lambda: "127.0.0.1:1179" in router.run("ss", "-ltn"), "the collector")
        configure(router, f"sav\n{line}", undo=f"sav\nno {line}")
        wait_until(lambda: "lastError" in session(net), "the refusal")
        assert collector.records("127.0.0.1") == []
        router.configure("sav", f"{line} update-source 127.0.0.2")
        wait_equal(lambda: len(collector.rules("127.0.0.2")), 1)


def test_a_busy_collector_stops_when_told(net):
    node = net.hosts["ctl"]
    with node.socket(socket.AF_INET, socket.SOCK_STREAM) as sock:
        with Collector(node, "--as=64496", "--port=1179", "--router=127.0.0.1,64496") as collector:
            wait_until(lambda: not sock.connect_ex(("127.0.0.1", 1179)), "the collector")
            sock.sendall(open_message() + message(KEEPALIVE))
            wait_until(lambda: collector.records("127.0.0.1"), "the session")
            sock.sendall(message(KEEPALIVE) * 50_000)
    assert collector.records("127.0.0.1")[-1]["reason"] == "the collector has closed the session"


def test_what_keeps_sessions_from_starting_is_named(net, connect):
    connect("remote-as 64496", "bgp-ls code-point prefix 65000")
    assert "the same code point" in net["R"].vtysh("show sav bgp-ls")
    net["R"].configure("sav", "no bgp-ls local-as")
    assert "local-as" in net["R"].json("show sav bgp-ls")["problem"]

# SPDX-License-Identifier: GPL-2.0-or-later
"""Faults on A, in the line  near - B - A - C - far  that runs OSPF, OSPFv3 and IS-IS.

Shorter routes in the kernel carry the traffic while an IGP or zebra has lost its own. So whatever
the fault, a lost packet is savd's doing.
"""

import errno
import re
import signal
import subprocess
from contextlib import ExitStack, contextmanager

import pytest
import strangers
from savlab import Stream, config, paths, passing, wait_equal, wait_until
from savlab.adjacency import steady
from savlab.memory import allocations

NEAR, FAR = ("10.1.0.2", "2001:db8:1::2"), ("10.2.0.2", "2001:db8:2::2")
IGPS = ("ospf", "ospf6", "isis")
PORTS = ("A-B", "A-C")
PINS = "/sys/fs/bpf/savd"
BPF_PROG_LOAD = 5


@pytest.fixture(scope="module")
def net(network):
    a, b, c = map(network.router, "ABC")
    for n, (name, router) in enumerate({"near": b, "far": c}.items(), 1):
        here, there = network.link(a, router)
        network.host(name, router, f"10.{n}.0.0/24", f"2001:db8:{n}::/64")
        for family, cover in {4: f"10.{n}.0.0/16", 6: f"2001:db8:{n}::/48"}.items():
            a.ip(f"route add {cover} via {there.ip(family)}")
            router.ip(f"route add default via {here.ip(family)}")
    log = "log-adjacency-changes"
    helper = ("capability opaque", "graceful-restart helper enable")
    for router in (a, b, c):
        router.add_config(config.ospf(router, log, *helper))
        router.add_config(config.ospf6(router, log), config.isis(router, log))
    a.add_config(config.sav(PORTS, "source ospf redistributed", "source ospf6", "source isis"))
    # A veth loses frames while XDP is attached or detached.
    a.add_config(*(config.block(f"interface {port}", "sav hook tc") for port in PORTS))
    network.start()
    return network


def is_filtering(a):
    return [passing(a[port], *NEAR, *FAR) for port in PORTS] == [list(NEAR), list(FAR)]


def wait_well(a):
    def state():
        sources = a.json("show sav summary")["sources"]
        return {igp: (row["state"], row["adjacencies"]) for igp, row in sources.items()}

    def full(router, igp):
        if igp == "isis":
            return len(re.findall(r" Up +\d", router.daemon("isisd").ask("show isis neighbor")))
        return steady(router, igp)

    wait_equal(lambda: [full(a, igp) for igp in IGPS], [2, 2, 2])
    # The far end may get there a retransmission later, and log it as a change.
    for router in (a[port].peer.node for port in PORTS):
        wait_until(lambda: all(full(router, igp) for igp in IGPS), f"{router}'s adjacencies")
    wait_equal(state, dict.fromkeys(IGPS, ("synchronised", 2)))
    wait_until(lambda: not any(is_inherited(a, port) for port in PORTS), "the new filter")
    wait_until(lambda: is_filtering(a), "A to filter")


def is_inherited(a, port):
    return "last savd" in a.status(port).get("reason", "")


@pytest.fixture
def a(net):
    """Router A, in good health."""
    wait_well(net["A"])
    return net["A"]


@pytest.fixture
def fresh_savd(a):
    """Afterwards savd and frr.conf are as they first were."""
    original = a.config_file.read_text()
    yield
    a.stop("savd")
    a.config_file.write_text(original)
    a.daemon("savd", "")
    a.start("savd")


def adjacency_changes(net, igps):
    return {
        (name, igp): len(re.findall("AdjChg|ADJCHANGE", router.daemon(f"{igp}d").log()))
        for name, router in net.routers.items()
        for igp in igps
    }


@contextmanager
def unharmed(net, but=(), tight=True):
    """No honest packet is lost, no other adjacency changes, and if tight no forgery passes."""
    near, far = net.hosts["near"], net.hosts["far"]
    honest = [(near, far, source) for source in NEAR] + [(far, near, source) for source in FAR]
    forged = [(near, far, net["C"].address()), (far, near, net["B"].address())] * tight
    spared = [igp for igp in IGPS if igp not in but]
    before = adjacency_changes(net, spared)
    assert all(before.values())
    with ExitStack() as stack:
        streams = [stack.enter_context(Stream(*flow, rate=100)) for flow in honest + forged]
        yield
        streams[0].wait()
    assert [stream.lost for stream in streams[:4]] == [0] * 4
    assert [stream.received for stream in streams[4:]] == [0] * len(forged)
    assert adjacency_changes(net, spared) == before


@contextmanager
def paused(daemon):
    daemon.signal(signal.SIGSTOP)
    try:
        yield
    finally:
        daemon.signal(signal.SIGCONT)


def wait_stale(a, *igps):
    wait_equal(lambda: {a.source_state(igp) for igp in igps}, {"stale"})


@pytest.mark.parametrize("end", ["kill", "stop"])
@pytest.mark.parametrize("igp", IGPS)
def test_an_igp_ends_and_comes_back(net, a, igp, end):
    with unharmed(net, but=[igp]):
        getattr(a, end)(f"{igp}d")
        wait_stale(a, igp)
        a.start(f"{igp}d")
        wait_well(a)


def test_the_igps_hang(net, a):
    with unharmed(net, but=IGPS):
        with paused(a.daemon("ospfd")), paused(a.daemon("ospf6d")), paused(a.daemon("isisd")):
            wait_stale(a, *IGPS)
        wait_well(a)


def test_zebra_hangs(net, a):
    with unharmed(net):
        with paused(a.daemon("zebra")):
            wait_stale(a, *IGPS)
        wait_well(a)


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_zebra_ends_and_comes_back(net, a, end):
    with unharmed(net):
        getattr(a, end)("zebra")
        wait_until(lambda: not a.json("show sav summary")["zebraConnected"], "savd to miss zebra")
        a.start("zebra")
        wait_until(lambda: a.json("show sav summary")["zebraConnected"], "savd to find zebra")
        wait_well(a)


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_savd_ends_and_comes_back(net, a, end):
    with unharmed(net, tight=end == "kill"):
        getattr(a, end)("savd")
        a.start("savd")
        wait_well(a)


def test_ospf_restarts_gracefully(net, a, fresh_savd, configure):
    def helpers(key):
        command = "show ip ospf graceful-restart helper"
        return [net[name].json(command, "ospfd").get(key) for name in "BC"]

    configure(a, "router ospf\ngraceful-restart", undo="router ospf\nno graceful-restart")
    a.add_config(config.block("router ospf", "graceful-restart"))
    with unharmed(net, but=["ospf"]):
        a.vtysh("graceful-restart prepare ip ospf")
        wait_equal(lambda: helpers("activeRestarterCnt"), [1, 1])
        a.restart("ospfd")
        wait_equal(lambda: helpers("lastExitReason"), ["Successful graceful restart"] * 2)
        wait_well(a)


def test_the_ospf_process_is_removed_and_comes_back(net, a):
    with unharmed(net, but=["ospf"]):
        a.configure("no router ospf")
        wait_stale(a, "ospf")
        a.boot(["ospfd"])
        wait_well(a)


def test_the_router_id_changes(net, a, configure):
    """For a while the old ID looks like another router that joins B and C, so forgeries pass."""
    configure(a, "sav\nhold-time 1", undo="sav\nno hold-time")
    with unharmed(net, but=["ospf"], tight=False):
        for router_id in ("10.254.0.1", a.address()):
            a.configure("router ospf", f"ospf router-id {router_id}")
            a.vtysh("clear ip ospf process")
            for name in "BC":
                ask = net[name].daemon("ospfd").ask
                full = rf"{router_id} .*Full"
                wait_until(lambda: re.search(full, ask("show ip ospf neighbor")), "the new ID")
            wait_well(a)
        for name in "BC":
            ask = net[name].daemon("ospfd").ask
            wait_until(lambda: "10.254.0.1" not in ask("show ip ospf neighbor"), "the ID to go")


def backlog(a):
    """The bytes that wait for savd: in its sockets, in zebra, and in ospfd's module."""
    sockets = a.run("ss", "--unix", "--processes", "--no-header").splitlines()
    unread = [int(row.split()[2]) for row in sockets if f"pid={a.daemon('savd').pid}," in row]
    zebra, ospfd = (allocations(a.daemon(name))[1] for name in ("zebra", "ospfd"))
    module = [size for name, size in ospfd.items() if name.startswith("SAV")]
    assert unread and module
    return sum(unread) + zebra["Buffer data"] + zebra["Stream"] + sum(module)


def test_savd_stalls_while_lsas_flood(net, a, configure):
    c = net["C"]
    configure(c, "router ospf\nredistribute kernel", undo="router ospf\nno redistribute kernel")

    def flood(wave, verb):
        c.ip(*(f"route {verb} blackhole 10.{wave}.{n >> 8}.{n & 255}" for n in range(500)))
        routes = ("ip", "route", "show", "root", f"10.{wave}.0.0/16")
        wait_equal(lambda: a.run(*routes).count("ospf"), 500 * (verb == "add"))

    def come_and_go(*waves):
        for wave in waves:
            flood(wave, "add")
            flood(wave, "delete")

    with unharmed(net):
        with paused(a.daemon("savd")):
            come_and_go(100, 101)
            limit = backlog(a) + 20_000
            # Each wave is some 38,000 bytes of feed.
            come_and_go(102, 103, 104)
            wait_until(lambda: backlog(a) < limit, "the backlog to stay as it was")
            flood(105, "add")
        wait_equal(lambda: passing(a["A-B"], "10.104.0.1", "10.105.1.243"), ["10.104.0.1"])
        wait_well(a)
    flood(105, "delete")


@pytest.mark.parametrize("write", [["-c", "write memory"], ["-w"]], ids=["vtysh", "watchfrr"])
def test_writing_while_savd_is_down_keeps_its_configuration(net, a, fresh_savd, write):
    a.configure("debug sav feed", "sav", "rule 10.9.0.0/16 allow A-B")
    a.configure("sav", "rule 10.9.0.0/16 description interface  one", "interface new", "sav enable")
    a.vtysh("write memory")
    running = a.vtysh("show running-config savd")
    with unharmed(net):
        a.kill("savd")
        assert "saved configuration is kept" in a.run(paths.BIN / "vtysh", *write)
        once = a.config_file.read_text()
        a.run(paths.BIN / "vtysh", *write)
        assert a.config_file.read_text() == once
        a.start("savd")
        wait_well(a)
    assert a.vtysh("show running-config savd") == running

    a.configure("sav", "no rule 10.9.0.0/16")
    a.run(paths.BIN / "vtysh", *write)
    assert "10.9.0.0" not in a.config_file.read_text()


def test_writing_from_a_session_that_outlived_savd_keeps_it_too(a, fresh_savd):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(a.command(paths.BIN / "vtysh"), **pipes) as session:
        print("configure terminal\nsav\nhold-time 7\nend", file=session.stdin, flush=True)
        wait_equal(lambda: a.json("show sav summary")["holdTime"], 7)
        a.kill("savd")
        assert "saved configuration is kept" in session.communicate("write memory\nexit\n", 30)[0]
    assert " source isis\n" in a.config_file.read_text()


def test_writing_keeps_the_meaning_of_a_file_written_by_hand(a, fresh_savd):
    def running():
        return re.sub(r"(?m)^log .*\n", "", a.vtysh("show running-config savd"))

    lines = "\ufeffsav|! why|\thold-time 7|ip prefix-list P permit any|interface x|sav enable|"
    lines += "sav role host|no sav role|description y|interface z|sav enable|sav|stale-time 99"
    a.config_file.write_bytes(lines.replace("|", "\r\n").encode())
    a.restart("savd")
    before = running()
    assert "hold-time 7" in before and "stale-time 99" in before and "role" not in before
    a.stop("savd")
    a.configure("ip prefix-list P seq 5 permit any", "interface x", "description y")
    a.vtysh("write memory")
    a.start("savd")
    assert running() == before
    assert a.config_file.read_text().count("prefix-list") == 1


@pytest.mark.parametrize(
    "refusal, missing",
    [
        (None, "lacks the permission"),
        ((-1, errno.EPERM), "lacks the permission"),
        ((-1, errno.ENOSYS), "needs Linux 6.1"),
        ((BPF_PROG_LOAD, errno.EINVAL), "needs Linux 6.1"),
    ],
    ids=["no-capability", "forbidden", "no-bpf", "old-verifier"],
)
def test_without_bpf_savd_runs_and_says_why(net, a, fresh_savd, tmp_path, refusal, missing):
    wrapper = ["setpriv", "--bounding-set=-sys_admin,-bpf", "--inh-caps=-all"]
    if refusal:
        wrapper = [strangers.refuser(tmp_path), *refusal]
    savd = a.daemon("savd")
    savd.argv = [*wrapper, *savd.argv]
    logged = len(savd.log())
    with unharmed(net, tight=False):
        a.restart("savd")
        a.wait_verdict(FAR[0], "A-B", "invalid")
    for text in (a.vtysh("show sav summary"), savd.log()[logged:]):
        assert re.search(f"{missing}.*not enforcing", text)
    assert not a.status("A-B")["enforcing"]
    assert passing(a["A-B"], *FAR) == list(FAR)
    a.vtysh("show sav interface", "show sav table", "show sav flows", "clear sav statistics")


def test_without_bpffs_savd_enforces_and_warns(net, a, fresh_savd):
    savd = a.daemon("savd")
    hide = 'mount -t tmpfs tmpfs /sys/fs/bpf && exec "$@"'
    savd.argv = ["unshare", "--mount", "sh", "-c", hide, "sh", *savd.argv]
    with unharmed(net):
        for _ in range(2):
            a.kill("savd")
            a.start("savd")
            wait_well(a)
    assert "no bpffs" in a.json("show sav summary")["warning"]


def test_junk_in_the_pin_folder_is_replaced(net, a, fresh_savd):
    pins = a.run("ls", PINS)
    junk = "mv sav_tallies sav_lease; mv sav_tc other; rm sav_xdp; mkdir -p sav_xdp/deep ../kept/it"
    with unharmed(net):
        a.kill("savd")
        a.run("sh", "-ec", f"cd {PINS}; {junk}; ln -s ../kept sav_tc")
        a.start("savd")
        wait_well(a)
    assert "warning" not in a.json("show sav summary")
    assert (a.run("ls", PINS), a.run("ls", f"{PINS}/../kept")) == (pins, "it\n")


def test_a_predecessor_with_another_layout_is_replaced_unread(net, a, fresh_savd, tmp_path):
    def tc_filters():
        return a.run("tc", "filter", "show", "dev", "A-C", "ingress")

    handle = re.search(r"handle (\S+)", tc_filters())[1]
    xdp, tc = (strangers.predecessor(tmp_path, hook) for hook in ("xdp", "tc"))
    a.stop("savd")
    a.add_config(config.block("interface A-B", "sav hook xdp"))
    a.run("ip", "link", "set", "dev", "A-B", "xdp", "object", xdp, "program", "sav_xdp")
    a.run("tc", "qdisc", "replace", "dev", "A-C", "clsact")
    place = f"dev A-C ingress protocol all priority 1 handle {handle}".split()
    a.run("tc", "filter", "add", *place, "bpf", "direct-action", "object", tc, "section", "tc")

    with unharmed(net):
        a.start("savd")
        wait_well(a)
    assert "tc.o" not in tc_filters() and tc_filters().count("savd") == 1
    assert [a.status(port)["hook"] for port in PORTS] == ["xdp", "tc"]
    assert all(0 < sum(a.counters(port).values()) < 1 << 30 for port in PORTS)


@contextmanager
def ospfd_with(net, module):
    """ospfd has that module, and savd has never known another."""
    a = net["A"]
    with unharmed(net, but=["ospf"], tight=False):
        a.stop("savd", "ospfd")
        a.daemon("ospfd", "-M", module)
        a.start("ospfd", "savd")
        try:
            wait_until(lambda: "ospf" in a.run("ip", "route", "show", "10.2.0.0/24"), "routes")
            a.wait_synchronised("isis")
            yield
            assert a.rules("ospf") == []
        finally:
            a.daemon("ospfd", "-M", "sav")
            a.restart("ospfd")
        wait_well(a)


def test_a_module_of_another_feed_version_gives_no_rules(net, a, tmp_path):
    module = strangers.ospfd_module(tmp_path, "savd/feed/wire.h", "SAV_WIRE_VERSION", 999)
    with ospfd_with(net, module):
        complaint = "ospfd speaks feed version 999"
        wait_until(lambda: complaint in a.vtysh("show sav summary"), "savd to complain")
        assert a.daemon("savd").log().count(complaint) == 1
        wait_equal(lambda: a.daemon("ospfd").log().count("this module version 999"), 1)
    assert complaint not in a.vtysh("show sav summary")


def test_a_module_for_another_frr_stays_off(net, a, tmp_path):
    module = strangers.ospfd_module(tmp_path, "lib/version.h", "FRR_VERSION", '"9.9"')
    with ospfd_with(net, module):
        assert "built for FRRouting/9.9 and stays off" in a.daemon("ospfd").log()
        assert a.source_state("ospf") == "no-feed"

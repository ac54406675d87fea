# SPDX-License-Identifier: GPL-2.0-or-later
"""The filter of A outlives savd, in the line  near - B - A - C - far."""

import signal
from contextlib import ExitStack, contextmanager

import pytest
from savlab import Stream, config, passing, wait_equal, wait_until

NEAR, FAR, FORGED = "10.1.0.2", "10.2.0.2", "10.255.0.3"
HOOKS = {"A-B": "xdp", "A-C": "tc"}
PINS = "/sys/fs/bpf/savd"


@pytest.fixture(scope="module")
def net(network):
    a, b, c = map(network.router, "ABC")
    network.link(a, b)
    network.link(a, c)
    network.host("near", b, "10.1.0.0/24")
    network.host("far", c, "10.2.0.0/24")
    for router in (a, b, c):
        router.add_config(config.ospf(router))
    a.add_config(config.sav(HOOKS, "source ospf", "hold-time 0"), "interface A-C\n sav hook tc")
    network.start()
    return network


def ways(a):
    return passing(a["A-B"], NEAR, FAR), passing(a["A-C"], NEAR, FAR)


FILTERING, OPEN = ([NEAR], [FAR]), ([NEAR, FAR], [NEAR, FAR])


@pytest.fixture
def a(net):
    """Router A, filtering. Afterwards it has a fresh savd."""
    router = net["A"]
    original = router.config_file.read_text()
    wait_equal(lambda: ways(router), FILTERING)
    yield router
    router.config_file.write_text(original)
    router.stop("savd")
    router.daemon("savd", "")
    router.start()


def program(a):
    return a["A-B"].link().get("xdp", {}).get("prog", {}).get("id")


def is_inherited(a):
    return "last savd" in a.status("A-B").get("reason", "")


def wait_taken_over(a, old):
    wait_until(lambda: program(a) != old and not is_inherited(a), "the new filter")


@contextmanager
def traffic(net):
    """Honest and forged streams both ways; fails if one is lost or one gets through.

    It yields the forged stream into A-B.
    """
    near, far = net.hosts["near"], net.hosts["far"]
    flows = [(near, far, NEAR), (far, near, FAR), (near, far, FORGED), (far, near, "10.255.0.2")]
    with ExitStack() as stack:
        streams = [stack.enter_context(Stream(*flow, rate=500)) for flow in flows]
        yield streams[2]
        streams[0].wait()
    assert [stream.lost for stream in streams[:2]] == [0, 0]
    assert [stream.received for stream in streams[2:]] == [0, 0]


def test_kill_and_restart_open_no_gap(net, a):
    with traffic(net) as stream:
        for _ in range(2):
            old, drops = program(a), a.counters("A-B")["drop"]
            a.kill("savd")
            stream.wait(100)
            a.start("savd")
            wait_taken_over(a, old)
            assert a.counters("A-B")["drop"] > drops + 50
    assert {port: a.status(port)["hook"] for port in HOOKS} == HOOKS
    assert a.run("tc", "filter", "show", "dev", "A-C", "ingress").count("savd") == 1


def test_retain_opens_no_gap(net, a):
    a.daemon("savd", "--retain")
    a.restart("savd")
    wait_equal(lambda: ways(a), FILTERING)
    old = program(a)
    with traffic(net) as stream:
        a.stop("savd")
        stream.wait(100)
        assert {"sav_xdp", "sav_tc", "sav_images"} <= set(a.run("ls", PINS).split())
        a.daemon("savd", "")
        a.start("savd")
        wait_taken_over(a, old)
    a.stop("savd")
    assert (program(a), a.run("ls", "/sys/fs/bpf").count("savd")) == (None, 0)
    assert ways(a) == OPEN


def test_the_old_table_stays_until_configuration_and_sources_are_in(a):
    old = program(a)
    a.kill("savd")
    a.daemon("ospfd").signal(signal.SIGSTOP)
    try:
        a.start("savd", configure=False)
        wait_until(lambda: a.rules("connected"), "savd to learn the interfaces")
        assert ways(a) == FILTERING
        a.boot(["savd"])
        assert is_inherited(a) and a.status("A-B")["enforcing"]
        assert (program(a), ways(a)) == (old, FILTERING)
    finally:
        a.daemon("ospfd").signal(signal.SIGCONT)
    wait_taken_over(a, old)
    wait_equal(lambda: ways(a), FILTERING)


def test_an_operators_change_does_not_wait_for_the_sources(a):
    a.kill("savd")
    a.add_config(config.block("sav", "source isis"))
    a.start("savd")
    wait_until(lambda: is_inherited(a), "savd to load its configuration")
    a.configure("sav", "action permit")
    wait_equal(lambda: ways(a), OPEN)


def test_the_old_filter_leaves_an_interface_that_is_no_longer_validated(a):
    a.kill("savd")
    a.add_config(config.block("interface A-B", "no sav enable"))
    a.start("savd")
    wait_equal(lambda: ways(a), (OPEN[0], FILTERING[1]))
    wait_equal(lambda: program(a), None)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP], ids=["dead", "hung"])
def test_stale_time_ends_without_savd(a, number):
    a.configure("sav", "stale-time 2")
    assert a.json("show sav summary")["staleTime"] == 2
    if number == signal.SIGKILL:
        a.kill("savd")
    else:
        a.daemon("savd").signal(number)
    wait_equal(lambda: ways(a), OPEN)
    assert program(a) is not None

    if number == signal.SIGKILL:
        a.start("savd")
    else:
        a.daemon("savd").signal(signal.SIGCONT)
    wait_equal(lambda: ways(a), FILTERING)

# SPDX-License-Identifier: GPL-2.0-or-later
"""Output that no socket holds, and readers that are slow or go away."""

import json
import signal

import pytest
from savlab import VtyError, passing, wait_equal, yang
from savlab.daemon import receive
from savlab.memory import allocations

# Their JSON is over 8 MB: a quarter of libfrr's largest socket buffer, which is when savd pauses.
PREFIXES = [f"10.{n >> 8}.{n & 255}.0/24" for n in range(45_000)]
TABLES = "/ietf-sav:sav/sav-tables"


@pytest.fixture(scope="module")
def shared_router(network):
    """Routes become rules far sooner than lines of configuration do."""
    router = network.router("R")
    network.host("h", router, "192.0.2.0/24", port="e0")
    router.add_config("interface e0\n sav enable")
    network.start()
    router.run("ip", "-batch", "-", stdin="".join(f"route add {p} dev e0\n" for p in PREFIXES))
    return router


@pytest.fixture
def router(shared_router):
    shared_router.wait_enforcing("e0")
    wait_equal(lambda: routes(shared_router), len(PREFIXES))
    return shared_router


def routes(router):
    return router.json("show sav summary")["rules"]["ipv4"].get("route", 0)


def begin_listing(router):
    """A connection on which the listing has begun, and cannot have ended."""
    reader = router.daemons["savd"].connect()
    reader.sendall(b"show sav table ipv4 json\0")
    assert reader.recv(1) == b"{"
    return reader


def unfinished(router):
    return allocations(router.daemons["savd"])[0]["SAV unfinished output"]


def test_vtysh_gets_every_rule_once_and_can_go_on(router):
    text = router.vtysh("show sav table 10.0.0.0/9", "show sav table 198.51.100.0/24")
    _, _, _, *rows, second = text.splitlines()
    assert [row.split()[1] for row in rows] == PREFIXES[:32768]
    assert second == "No rules"


def test_a_filter_lasts_as_long_as_its_listing(router):
    text = router.vtysh(r"show sav table | include \.7\.0/24", "show sav table 192.0.2.0/24")
    listed = [row.split()[1] for row in text.splitlines() if row.startswith("*")]
    assert listed == [*PREFIXES[7::256], "192.0.2.0/24"]


def test_rules_change_while_a_reader_dawdles(router, configure):
    with begin_listing(router) as reader:
        rules = "sav\nrule 1.0.0.0/8 block e0\nrule 203.0.113.0/24 block e0"
        configure(router, rules, undo="no sav")
        router.wait_verdict("203.0.113.1", "e0", "invalid")
        assert passing(router["e0"], "203.0.113.1", "10.0.0.1") == ["10.0.0.1"]
        assert allocations(router.daemons["savd"])[1]["Buffer data"] < 200_000
        text, status = receive(reader)
    listed = [rule["prefix"] for rule in json.loads("{" + text)["rules"]]
    assert (listed, status) == ([*PREFIXES, "192.0.2.0/24", "203.0.113.0/24"], 0)


def test_a_reader_that_leaves_is_forgotten(router):
    with begin_listing(router):
        assert unfinished(router) == 1
    wait_equal(lambda: unfinished(router), 0)


def test_a_reader_may_leave_any_long_output(router, configure):
    notes = (f"rule {prefix} description {'x' * 200}" for prefix in PREFIXES[:1000])
    router.config_file.with_name("notes.conf").write_text("\n".join(["sav", *notes, ""]))
    configure(router, "sav", undo="no sav")
    router.run("vtysh", "-f", "/etc/frr/notes.conf")
    savd = router.daemons["savd"]
    with savd.connect() as reader:
        savd.signal(signal.SIGSTOP)
        reader.sendall(b"write terminal\0")
    savd.signal(signal.SIGCONT)
    assert savd.ask("write terminal").count("description") == 1000


@pytest.mark.parametrize(
    "xpath", ["/ietf-sav:sav", f"{TABLES}/*", f"{TABLES}/sav-table[name='ipv4-master'] format xml"]
)
def test_a_large_read_of_state_is_refused(router, xpath):
    with pytest.raises(VtyError, match="limit of 20000 list entries"):
        router.daemons["savd"].ask(f"show yang operational-data {xpath}")


def test_a_narrow_read_of_state_is_served(router):
    assert yang.state(router, f"{TABLES}/sav-table[name='ipv6-master']")["ietf-sav:sav"]


def test_the_rest_of_the_table_may_go(router, configure):
    with begin_listing(router) as reader:
        configure(router, "interface e0\nno sav enable", undo="interface e0\nsav enable")
        wait_equal(lambda: routes(router), 0)
        *listed, last = (rule["prefix"] for rule in json.loads("{" + receive(reader)[0])["rules"])
    assert 0 < len(listed) < len(PREFIXES)
    assert (listed, last) == (PREFIXES[: len(listed)], "192.0.2.0/24")


def test_savd_stops_cleanly_during_a_listing(router):
    with begin_listing(router):
        assert unfinished(router) == 1
        router.restart("savd")

# SPDX-License-Identifier: GPL-2.0-or-later
"""Entry limits, and the events for thresholds, limits and rankings."""

import json
import re

import pytest
from savlab import config, passing, wait_equal

PORTS = ["e0", "e1", "e2"]
RULES = ["10.0.0.0/8 allow e0", *(f"10.{n}.0.0/16 allow e{n % 2}" for n in (1, 2, 3))]
SOURCES = ["10.0.0.9", "10.1.0.9", "10.2.0.9", "10.3.0.9"]


@pytest.fixture(scope="module")
def shared_router(network):
    router = network.router("R")
    for port in PORTS:
        network.host(f"h{port}", router, port=port)
    router.add_config(config.sav(PORTS))
    network.start()
    return router


@pytest.fixture
def r(shared_router):
    shared_router.wait_enforcing(*PORTS)
    shared_router.vtysh("debug sav events")
    wait_equal(lambda: len(shared_router.rules("connected")), 6)
    yield shared_router
    shared_router.restart("savd")


def kept(router, protocol=None):
    return [rule["prefix"] for rule in router.rules(protocol) if ":" not in rule["prefix"]]


def last_notification(router):
    """savd builds it with libyang, which checks each node and value against the modules."""
    router.settle()
    return json.loads(re.findall("Notification: (.*)", router.daemon("savd").log())[-1])[
        "ietf-sav:sav-event"
    ]


def events(router):
    listed = router.json("show sav events")["events"]
    return [(event["type"], event.get("reached"), event["rules"]) for event in listed]


@pytest.mark.parametrize("limit", ["limit ipv4 3", "limit ipv4 static 3"])
@pytest.mark.parametrize("order", [1, -1])
def test_the_best_rules_stay_and_the_rest_pass(r, limit, order):
    r.configure("sav", limit, *(f"rule {rule}" for rule in RULES[::order]))
    assert kept(r, "static") == [rule.split()[0] for rule in RULES[:3]]
    assert len(kept(r, "connected")) == (3 if "static" in limit else 0)
    assert len(r.rules("connected")) - len(kept(r, "connected")) == 3

    # 10.3.0.0/16 has fallen to 10.0.0.0/8, which now has to pass on e1.
    assert passing(r["e1"], *SOURCES) == ["10.0.0.9", "10.1.0.9", "10.3.0.9"]
    assert passing(r["e2"], *SOURCES) == []
    assert "entry limit" in r.vtysh("show sav lookup 10.3.0.9 interface e1")
    assert "A limit has cut" in r.vtysh("show sav summary")

    r.configure("sav", f"no {limit}")
    assert (len(kept(r)), passing(r["e1"], *SOURCES)) == (7, ["10.1.0.9", "10.3.0.9"])


def test_an_allowlist_that_lost_a_rule_passes_its_sources(r):
    r.configure("sav", "limit ipv4 static 1", "rule 192.0.2.0/24 allow e0")
    r.configure("sav", "rule 198.51.100.0/24 allow e1", "unknown-action drop")
    r.configure(*(f"interface {port}\nsav role host" for port in PORTS[:2]))
    assert passing(r["e0"], "192.0.2.9", "198.51.100.9") == ["192.0.2.9"]
    assert passing(r["e1"], "192.0.2.9", "198.51.100.9") == ["198.51.100.9"]


def test_thresholds_and_the_limit_raise_events(r):
    r.configure("sav", "limit ipv4 static 4 threshold-percent 50 threshold-number 3")
    steps = [[], [("threshold", True, 2)], [("threshold", True, 3)], [("limit", True, 4)]]
    expected = []
    for rule, news in zip(RULES, steps):
        r.configure("sav", f"rule {rule}")
        expected += news
        wait_equal(lambda: events(r), expected)
    notification = last_notification(r)
    assert (notification["router-id"], notification["sav-limit-reached"]) == (r.address(), True)
    r.configure("sav", f"no rule {RULES[0]}")
    wait_equal(lambda: events(r), [*expected, ("limit", False, 3)])
    message = "IPv4 static rules, 4 in all, have reached their limit"
    assert message in r.vtysh("show sav events") and message in r.daemon("savd").log()


def test_new_top_rules_raise_an_event(r):
    r.configure("sav", "spoof-top 2", "router-id 192.0.2.7", *(f"rule {rule}" for rule in RULES))
    assert passing(r["e2"], "10.1.0.9", "10.1.0.8", "10.2.0.9") == []
    wait_equal(lambda: events(r)[-1:], [("top", None, 2)])
    assert "10.1.0.0/16 leads, with 2 invalid" in r.vtysh("show sav events")
    notification = last_notification(r)
    rules = notification["top-spoof-sav-rules"]["sav-rule"]
    assert notification["router-id"] == "192.0.2.7"
    assert [(rule["frr-savd:source-prefix"], rule["sav-invalid-packets"]) for rule in rules] == [
        ("10.1.0.0/16", "2"),
        ("10.2.0.0/16", "1"),
    ]

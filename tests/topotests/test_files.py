# SPDX-License-Identifier: GPL-2.0-or-later
"""Configuration files, through the real vtysh and frr-reload.py, on one router."""

import json
from xml.etree import ElementTree

import pytest
import test_cli
from savlab import Stream, passing
from test_cli import ACTIONS, EVERYTHING, as_file, running

shared_router, router = test_cli.shared_router, test_cli.router

BOM = "\ufeff"


def put_file(router, name, text):
    router.config_file.with_name(name).write_bytes(text.encode())
    return f"/etc/frr/{name}"


def load(router, text):
    return router.attempt("vtysh", "-f", put_file(router, "loaded.conf", text))


def try_reload(router, text, mode="--reload"):
    """Run frr-reload.py on text, followed by the lines that are not savd's."""
    others = [
        line
        for line in router.vtysh("show running-config").splitlines()
        if line.startswith(("frr ", "hostname ", "log ", "service "))
    ]
    path = put_file(router, "new.conf", "\n".join([text, *others]))
    return router.attempt("frr-reload.py", mode, "--stdout", "--log-level=warning", path)


def reload(router, text, mode="--reload"):
    result = try_reload(router, text, mode)
    assert result.returncode == 0, result.stdout
    return result.stdout


def planned(router, text):
    """What a reload would do."""
    return reload(router, text, "--test").strip()


def without(blocks, unwanted):
    kept = {header: lines - unwanted for header, lines in blocks.items()}
    return {header: lines for header, lines in kept.items() if lines}


def test_write_memory_and_boot_round_trip(router):
    router.configure(as_file(EVERYTHING))
    rules = router.rules("static")
    router.vtysh("write memory")
    router.stop("savd")
    router.start("savd", configure=False)
    assert running(router) == {}
    router.boot()
    assert running(router) == EVERYTHING
    assert router.rules("static") == rules


def test_savd_reads_a_file_of_its_own(router):
    """libfrr reads a daemon's own file only where there is no frr.conf."""
    put_file(router, "savd.conf", as_file(EVERYTHING))
    router.config_file.rename(router.config_file.with_name("aside.conf"))
    router.stop("savd")
    router.start("savd", configure=False)
    assert running(router) == EVERYTHING
    router.config_file.with_name("savd.conf").unlink()
    router.config_file.with_name("aside.conf").rename(router.config_file)


def test_reload_adds_and_removes_every_line(router):
    lines = sorted(set.union(*EVERYTHING.values()))
    reload(router, as_file(EVERYTHING))
    assert running(router) == EVERYTHING
    assert planned(router, as_file(EVERYTHING)) == ""

    for half in (lines[::2], lines[1::2]):
        wanted = without(EVERYTHING, set(half))
        reload(router, as_file(wanted))
        assert running(router) == wanted


def test_reload_removes_the_block_and_whole_stanzas(router):
    router.configure(as_file(EVERYTHING), "interface eth10", "description lab", "sav enable")
    reload(router, "")
    assert running(router) == {}
    assert "interface" not in router.vtysh("show running-config")


def test_reload_knows_every_action(router):
    blocks = {f"interface spare{n}": {f"sav action {action}"} for n, action in enumerate(ACTIONS)}
    reload(router, as_file(blocks))
    assert running(router) == blocks
    assert planned(router, as_file(blocks)) == ""
    reload(router, "")
    assert running(router) == {}


TYPED = f"""{BOM}interface eth2 vrf default
\tsav   enable \t
 sav spoof-top 010
! no exit
sav
  # defaults
  no shutdown
  mode prefix-based
  action drop
  unknown-action permit
  algorithm reachability
  hold-time 10
  stale-time 120

  rule 192.0.2.77/24 block eth2
  rule\t192.0.2.9/24  allow\teth2
  rule 192.0.2.0/24 description see  2001:DB8::0001
  rule 2001:0DB8:0:0:0:0:0:1/64 allow 007
  rule 198.51.100.0/24 allow eth2
  no rule 198.51.100.0/24
  origin 203.0.113.9/24 node 0000.0000.00AF
  origin 2001:DB8:07::1/48 node 10.255.0.3
  peer-devices 10.255.0.3 0000.0000.00AF
  source isis route-map OWN redistributed
interface later0
 sav action redirect eth10 route-target 2001:DB8:0::1:0:7
interface eth10
 no sav enable
sav
 limit ipv4 static 1000 threshold-number 900 threshold-percent 50
 preference static 7""".replace("\n", "\r\n")
TYPED_MEANS = {
    "interface eth2": {"sav enable", "sav spoof-top 10"},
    "interface later0": {"sav action redirect eth10 route-target 2001:db8::1:0:7"},
    "sav": {
        "rule 192.0.2.0/24 allow eth2",
        "rule 192.0.2.0/24 description see 2001:DB8::0001",
        "rule 2001:db8::/64 allow 007",
        "origin 203.0.113.0/24 node 0000.0000.00af",
        "origin 2001:db8:7::/48 node 10.255.0.3",
        "peer-devices 10.255.0.3 0000.0000.00af",
        "source isis redistributed route-map OWN",
        "limit ipv4 static 1000 threshold-percent 50 threshold-number 900",
        "preference static 7",
    },
}


@pytest.mark.parametrize("apply", [load, try_reload])
def test_a_file_as_people_type_it(router, apply):
    result = apply(router, TYPED)
    assert result.returncode == 0, result.stdout
    assert running(router) == TYPED_MEANS
    assert planned(router, TYPED) == ""
    swapped = TYPED.replace("10.255.0.3 0000.0000.00AF", "0000.0000.00AF 10.255.0.3")
    assert planned(router, swapped) == ""


GOOD = ["rule 192.0.2.0/24 allow eth2", "rule 203.0.113.0/24 allow eth2"]
# vtysh passes these on, and savd refuses them.
REFUSED = ["rule 198.51.100.0/24 allow it's", "origin 198.51.100.0/24 node nobody"]
UNKNOWN = ["rule 198.51.100/24 allow eth2", "rule 198.51.100.0/24", "hold-time 3 ! short"]


def around(bad):
    return "".join(f"{line}\n" for line in ["sav", GOOD[0], *bad, GOOD[1], "exit"])


def test_a_bad_line_is_named_and_loses_no_other(router):
    result = load(router, around(REFUSED + UNKNOWN))
    assert result.returncode
    for number, line in enumerate(REFUSED + UNKNOWN, 3):
        assert any(f"line {number}:" in out and line in out for out in result.stdout.splitlines())
    assert running(router) == {"sav": set(GOOD)}


@pytest.mark.parametrize("bad, outcome", [(REFUSED, {"sav": set(GOOD)}), (UNKNOWN[:1], {})])
def test_reload_names_a_bad_line(router, bad, outcome):
    result = try_reload(router, around(bad))
    assert result.returncode and "Traceback" not in result.stdout
    assert all(line in result.stdout for line in bad), result.stdout
    assert running(router) == outcome


def test_a_reload_takes_effect_as_a_whole(router, network):
    """The source moves between two rules of an allowlist, among many that come and go.

    One rule stays, since an allowlist with none drops nothing.
    """

    def allowlist(prefix, octet):
        filler = [f"rule 10.{octet}.{n // 256}.{n % 256}/32 allow eth2" for n in range(600)]
        interface = {"sav enable", "sav mode interface-based"}
        rules = {f"rule {prefix} allow eth2", "rule 203.0.113.0/24 allow eth2", *filler}
        return as_file({"interface eth2": interface, "sav": rules})

    assert load(router, allowlist("192.0.2.0/24", 1)).returncode == 0
    router.wait_enforcing("eth2")
    sources = "192.0.2.1", "192.0.2.129"
    assert passing(router.interfaces["eth2"], *sources, "198.51.100.1") == list(sources)

    with Stream(*network.hosts.values(), sources[0], rate=1000) as stream:
        reload(router, allowlist("192.0.2.0/25", 2))
        stream.wait()
    assert stream.lost == 0
    assert passing(router.interfaces["eth2"], *sources) == [sources[0]]
    assert len(router.rules("static")) == 602


@pytest.mark.parametrize("note", ["lab | rack 4", "lab | include rack 4"])
def test_a_bar_in_a_description_is_named_and_cuts_nothing(router, note):
    line = f"rule 198.51.100.0/24 description {note}"
    assert f"cannot be part of: {line}" in load(router, around([line])).stdout
    assert running(router) == {"sav": set(GOOD)}


def test_an_interface_may_have_any_description_that_zebra_takes(router, configure):
    configure(router, "interface eth2\ndescription old", undo="interface eth2\nno description")
    router.configure("interface eth2", f"description {'x' * 501}")
    assert router.vtysh("show running-config").count(" description ") == 1


def test_descriptions_and_names_stay_text(router):
    note, name = "Zoë's \"lab\" \\n </description> &amp; %s%n", "<a>&%s\\"
    text = f"sav\n rule 192.0.2.0/24 description {note}\n rule 192.0.2.0/24 allow {name}\n"
    assert load(router, text).returncode == 0
    savd = router.daemon("savd")

    data = json.loads(savd.ask("show configuration running json"))
    (rule,) = data["ietf-sav:sav"]["static-savs"]["ietf-ipv4-sav-rule:ipv4"]["sav-rule"]
    assert rule["description"] == note
    assert rule["incoming-interfaces"]["incoming-interface"][0]["name"] == name
    tree = ElementTree.fromstring(f"<all>{savd.ask('show configuration running xml')}</all>")
    assert {note, name} <= set(tree.itertext())
    assert router.rules("static")[0]["allow"] == [name]
    assert name in router.vtysh("show sav table")

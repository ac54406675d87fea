# SPDX-License-Identifier: GPL-2.0-or-later
"""The package's life on one router, in order. tools/check --package runs this in a spare root."""

import json
import re
from pathlib import Path

import pytest
from rig import (OSPF, arrivals, build_network, frr, has_filter, has_route, other_protocols, pid,
                 rpki_cache, run, traffic, vtysh, wait_until)

INSTALL = "apt-get install -y --reinstall /packages/frr-savd_*.deb"
CONFIG = Path("/etc/frr/frr.conf")
LOG = "log file /var/log/frr/frr.log\n"
# The block comes first, where it would hide the rest from the stock vtysh.
SAV = "sav\n source ospf\nexit\ninterface eth1\n sav enable\nexit\n"


@pytest.fixture(scope="module", autouse=True)
def network():
    assert Path("/packages").is_dir(), "this changes the system; use tools/check --package"
    build_network()


def commands(program):
    return set(run(f"{program} --dryrun -c 'find .'").replace("|savd", "").splitlines())


def wait_for_rules():
    wait_until(has_route, "OSPF")
    wait_until(lambda: arrivals() == {"honest"}, "forged packets to be dropped")


def test_installing_changes_nothing_until_savd_is_enabled():
    frr("start")
    wait_until(has_route, "OSPF")
    ospfd = pid("ospfd")
    run(INSTALL)
    assert pid("ospfd") == ospfd and not pid("savd")
    assert arrivals() == {"honest", "forged"}


def test_vtysh_knows_every_stock_command():
    stock, ours = commands("vtysh.distrib"), commands("vtysh")
    assert any("router rip" in line for line in stock)
    assert not stock - ours
    assert any("show sav table" in line for line in ours - stock)


def test_savd_starts_from_the_daemons_file_and_drops_forged_packets():
    run("echo savd=yes >>/etc/frr/daemons")
    CONFIG.write_text(LOG + SAV + OSPF)
    frr("restart")
    wait_for_rules()
    assert run(f"ps -o user= {pid('savd')}").strip() == "frr"
    assert re.search(r"savd +Up", vtysh("show watchfrr"))


def test_reload():
    savd = pid("savd")
    CONFIG.write_text(LOG + SAV.replace("ospf\n", "ospf\n action permit\n") + OSPF)
    frr("reload")
    wait_until(lambda: arrivals() == {"honest", "forged"}, "the dry run")
    CONFIG.write_text(LOG + SAV + OSPF)
    frr("reload")
    wait_for_rules()
    assert pid("savd") == savd


def test_savd_reopens_a_rotated_log():
    def logs():
        return re.findall(r"/var/log/frr/.*", run(f"ls -l /proc/{savd}/fd || true"))

    savd = pid("savd")
    assert logs() == ["/var/log/frr/frr.log"]
    run("yes | head -c 600000 >>/var/log/frr/frr.log; logrotate /etc/logrotate.conf")
    assert Path("/var/log/frr/frr.log.1.gz").exists()
    wait_until(lambda: logs() == ["/var/log/frr/frr.log"], "savd to reopen its log")
    assert pid("savd") == savd and not list(Path("/run/frr").glob("savd.pid?*"))


def test_support_bundle():
    run("/usr/lib/frr/generate_support_bundle.py")
    bundle = Path("/var/log/frr/savd_support_bundle.log").read_text()
    assert "192.0.2.0/24" in bundle and "Unknown command" not in bundle
    assert Path("/var/log/frr/ospf_support_bundle.log").exists()


def test_an_upgrade_opens_no_gap():
    savd, ospfd = pid("savd"), pid("ospfd")
    log = Path("/var/log/frr/frr.log")
    log.write_text("")
    with traffic() as counts:
        run(INSTALL)
        wait_until(lambda: "Replacing the earlier savd's filter" in log.read_text(), "the new savd")
        assert "192.0.2.0/24" in vtysh("show sav table")
    assert counts["honest"] == counts["sent"] > 1 and counts["forged"] == 0
    assert pid("savd") not in (None, savd) and pid("ospfd") == ospfd


def test_every_module_loads_in_debians_daemons_and_feeds():
    def has_rule(protocol, prefix):
        rules = json.loads(vtysh(f"show sav table {prefix} json") or "{}").get("rules", [])
        return any((rule["protocol"], rule["allow"]) == (protocol, ["eth0"]) for rule in rules)

    run("apt-get install -y /packages/frr-savd-grpc_*.deb stayrtr")
    run("""echo 'savd_options="-M grpc:50051"' >>/etc/frr/daemons""")
    sources = " source ospf6\n source isis\n source bgp\n rpki cache 127.0.0.1\n"
    customer = "interface eth0\n sav enable\n sav role customer\nexit\n"
    sav = SAV.replace("ospf\n", "ospf\n" + sources) + customer
    CONFIG.write_text(LOG + sav + OSPF + other_protocols(1))
    with rpki_cache("203.0.113.0/24", 64502):
        frr("restart")
        for protocol, prefix in [("ospf", "192.0.2.0/24"), ("ospf6", "2001:db8::/64"),
                                 ("isis", "192.0.2.0/24"), ("bgp", "198.51.100.0/24"),
                                 ("rpki", "203.0.113.0/24")]:
            wait_until(lambda: has_rule(protocol, prefix), f"a rule from {protocol}")
        wait_until(lambda: vtysh("show sav summary").count(": synchronised") == 4, "the sources")
    assert re.search(r"127\.0\.0\.1]?:50051", run("ss -ltn"))
    assert "--router" in run("sav-collector --help")


def test_removal_leaves_a_stock_router():
    run("""echo 'savd_options=--retain ospfd_options="-M sav -A 127.0.0.1"' >>/etc/frr/daemons""")
    frr("restart")
    wait_for_rules()
    run("vtysh -c 'write memory'")
    saved, ospfd = CONFIG.read_text(), pid("ospfd")
    assert has_filter()

    with traffic() as counts:
        assert "refuses" not in run("apt-get remove -y frr-savd")
    assert counts["honest"] == counts["sent"]
    assert pid("ospfd") == ospfd and not pid("savd")
    assert not has_filter() and not Path("/sys/fs/bpf/savd").exists()
    assert "frr-savd" not in run("dpkg-divert --list")
    assert not re.search(r" /usr/(bin|lib)/", run("dpkg --verify frr frr-pythontools"))
    assert Path("/etc/frr/frr.conf.with-savd").read_text() == saved
    assert not re.search(r"\bsav\b", CONFIG.read_text())

    frr("restart")
    wait_until(has_route, "OSPF")
    frr("status")
    assert arrivals() == {"honest", "forged"}


def test_purge():
    run("dpkg --purge frr-savd")
    assert not run("find /etc -name '*savd*'")

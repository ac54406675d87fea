# SPDX-License-Identifier: GPL-2.0-or-later
"""zebra's VRFs as network namespaces, whose interfaces share names and ifindexes with savd's.

VRF devices need the guest's kernel: see tests/guest/test_vrf.py.
"""

import pytest
from savlab import VtyError, config, passing, wait_until


@pytest.fixture(scope="module")
def router(network):
    router = network.router("R")
    network.host("near", router, "10.1.0.0/24", port="eth1")
    network.host("far", router, "10.2.0.0/24", port="eth2")
    router.add_config(config.sav(["eth1"]), config.block("interface eth1", "sav role host"))
    for name in ("mgmtd", "zebra"):
        router.daemon(name, "--vrfwnetns")
    router.ip("netns add red")
    # There, eth1 has the ifindex of savd's eth2, and "alien" that of savd's eth1.
    for name, twin in (("eth1", "eth2"), ("alien", "eth1")):
        index = router[twin].link()["ifindex"]
        router.run("ip", "-netns", "red", "link", "add", name, "index", str(index), "up",
                   "type", "bridge")
        router.run("ip", "-netns", "red", "address", "add", "10.9.0.1/24", "dev", name)
    network.start()
    router.wait_enforcing("eth1")
    wait_until(lambda: "10.9.0.1/24" in router.vtysh("show interface vrf red brief"), "VRF red")
    return router


def test_a_namesake_in_another_namespace_changes_nothing(router):
    for restart in (False, True):
        if restart:
            router.restart("savd")
            router.wait_enforcing("eth1")
        assert passing(router["eth1"], "10.1.0.9", "10.9.0.9") == ["10.1.0.9"]
        assert passing(router["eth2"], "10.1.0.9", "10.9.0.9") == ["10.1.0.9", "10.9.0.9"]
        assert router.rules(prefix="10.9.0.0/24") == []


def test_its_stanza_is_refused_and_leaves_ours_alone(router):
    with pytest.raises(VtyError, match="another network namespace cannot be validated"):
        router.configure("interface eth1 vrf red", "sav role external")
    assert router.status("eth1")["role"] == "host"


@pytest.mark.parametrize(
    "command", ["summary", "table", "interface", "interface eth1", "lookup 10.1.0.9", "topology"]
)
def test_show_commands_say_why_a_vrf_has_no_table(router, command):
    ask = router.daemon("savd").ask
    assert ask(f"show sav {command} vrf default") == ask(f"show sav {command}")
    with pytest.raises(VtyError, match="red is another network namespace, where nothing is valid"):
        ask(f"show sav {command} vrf red")
    with pytest.raises(VtyError, match='"error": ?"There is no VRF green"'):
        ask(f"show sav {command} vrf green json")

// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands for entry limits, and for the router ID that events carry. */
#include <zebra.h>

#include "savd/mgmt/cli.h"
#include "savd/mgmt/nb.h"

#include "savd/mgmt/cli_limit_clippy.c"

DEFPY_YANG(sav_limit, sav_limit_cmd,
	"[no] limit <ipv4|ipv6$ipv6> [static$is_static] [(0-4294967295)$number] [{threshold-percent (0-100)$percent|threshold-number (0-4294967295)$threshold}]",
	NO_STR
	"Keep only so many rules in each table\n"
	"IPv4 rules\n"
	"IPv6 rules\n"
	"Count only static rules\n"
	"Number of rules\n"
	"Raise an event at a share of the limit\n"
	"Percentage\n"
	"Raise an event at a number of rules\n"
	"Number of rules\n")
{
	if (!no && !number_str && (percent_str || !threshold_str)) {
		vty_out(vty, "%% Give the number of rules to keep\n");
		return CMD_WARNING_CONFIG_FAILED;
	}
	sav_cli_enqueue(vty, "./number", no ? NULL : number_str);
	sav_cli_enqueue(vty, "./threshold-percent", no ? NULL : percent_str);
	sav_cli_enqueue(vty, "./threshold-number", no ? NULL : threshold_str);
	return nb_cli_apply_changes(vty, "%s",
				    sav_nb_limit_xpath(ipv6 ? SAV_IPV6 : SAV_IPV4, is_static));
}

void sav_cli_show_limit(struct vty *vty, const struct lyd_node *dnode, bool show_defaults)
{
	bool is_static = yang_dnode_get_parent(dnode, "static-savs");
	const char *name = (is_static ? lyd_parent(dnode) : dnode)->schema->name;
	const struct lyd_node *leaf;

	if (!lyd_child(dnode))
		return;
	vty_out(vty, " limit %s%s", strchr(name, '6') ? "ipv6" : "ipv4",
		is_static ? " static" : "");
	LY_LIST_FOR (lyd_child(dnode), leaf) {
		if (!strmatch(leaf->schema->name, "number"))
			vty_out(vty, " %s", leaf->schema->name);
		vty_out(vty, " %s", lyd_get_value(leaf));
	}
	vty_out(vty, "\n");
}

DEFPY_YANG(sav_router_id, sav_router_id_cmd,
	"[no] router-id ![A.B.C.D$id]",
	NO_STR
	"Name this router in what savd reports; by default as zebra does\n"
	"Router ID\n")
{
	return sav_cli_set(vty, SAV_XPATH, "router-id", no ? NULL : id_str);
}

void sav_cli_limit_init(void)
{
	install_element(SAV_NODE, &sav_limit_cmd);
	install_element(SAV_NODE, &sav_router_id_cmd);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands that say how rules are computed from the IGPs. */
#include <zebra.h>

#include "savd/mgmt/cli.h"
#include "savd/mgmt/nb.h"

#include "savd/mgmt/cli_igp_clippy.c"

#define NODE_STR "Router ID, or IS-IS system ID as XXXX.XXXX.XXXX\n"

DEFPY_YANG(sav_source, sav_source_cmd,
	"[no] source <ospf|ospf6|isis>$proto [{redistributed$redistributed|route-map RMAP_NAME$name}]",
	NO_STR
	"Compute rules from a routing protocol\n"
	"OSPFv2; ospfd must run with -M sav\n"
	"OSPFv3; ospf6d must run with -M sav\n"
	"IS-IS; isisd must run with -M sav\n"
	"Also make redistributed prefixes invalid on other interfaces\n"
	"Leave out the prefixes that a route-map denies\n"
	"Route-map name\n")
{
	if (no) {
		nb_cli_enqueue_change(vty, ".", NB_OP_DESTROY, NULL);
		return nb_cli_apply_changes(vty, SAV_XPATH_SOURCE "[protocol='%s']", proto);
	}
	if (name && sav_cli_check_route_map(vty, name) != CMD_SUCCESS)
		return CMD_WARNING_CONFIG_FAILED;
	nb_cli_enqueue_change(vty, "./redistributed", NB_OP_MODIFY,
			      redistributed ? "true" : "false");
	nb_cli_enqueue_change(vty, "./route-map", name ? NB_OP_MODIFY : NB_OP_DESTROY, name);
	return nb_cli_apply_changes(vty, SAV_XPATH_SOURCE "[protocol='%s']", proto);
}

void sav_cli_show_source(struct vty *vty, const struct lyd_node *dnode, bool show_defaults)
{
	vty_out(vty, " source %s%s", yang_dnode_get_string(dnode, "protocol"),
		yang_dnode_get_bool(dnode, "redistributed") ? " redistributed" : "");
	if (yang_dnode_exists(dnode, "route-map"))
		vty_out(vty, " route-map %s", yang_dnode_get_string(dnode, "route-map"));
	vty_out(vty, "\n");
}

DEFPY_YANG(sav_algorithm, sav_algorithm_cmd,
	"[no] algorithm ![<reachability|shortest-path>$algorithm]",
	NO_STR
	"Which interfaces a router's prefixes are allowed on\n"
	"All through which that router can be reached\n"
	"Only the last hops of its shortest paths to this router\n")
{
	return sav_cli_set(vty, SAV_XPATH_TOPOLOGY, "algorithm", no ? NULL : algorithm);
}

/* Gives the name as the schema has it: system IDs in lower case, router IDs without padding. */
static bool parse_node(struct vty *vty, const char *text, char name[SAV_NODE_STRLEN])
{
	struct sav_router_name router;

	if (!sav_nb_parse_router(text, &router)) {
		vty_out(vty,
			"%% %pSE is neither a router ID (A.B.C.D) nor a system ID (XXXX.XXXX.XXXX)\n",
			text);
		return false;
	}
	sav_node_id_str(router.is_system_id ? SAV_PROTO_ISIS : SAV_PROTO_OSPF,
			&(struct sav_node_id){ .router = router.id }, name);
	return true;
}

DEFPY_YANG(sav_peer_devices, sav_peer_devices_cmd,
	"[no] peer-devices NODE$first NODE$second",
	NO_STR
	"Two neighbours that send each other's traffic here only when a link has failed\n"
	NODE_STR
	NODE_STR)
{
	char a[SAV_NODE_STRLEN], b[SAV_NODE_STRLEN], xpath[XPATH_MAXLEN];

	if (!parse_node(vty, first, a) || !parse_node(vty, second, b))
		return CMD_WARNING_CONFIG_FAILED;
	if (strmatch(a, b)) {
		vty_out(vty, "%% A router cannot be its own peer\n");
		return CMD_WARNING_CONFIG_FAILED;
	}

	/* A pair is the same in either order, and is kept as it was last typed. */
	snprintf(xpath, sizeof(xpath), SAV_XPATH_PEERS "[first='%s'][second='%s']", b, a);
	nb_cli_enqueue_change(vty, xpath, NB_OP_DESTROY, NULL);
	snprintf(xpath, sizeof(xpath), SAV_XPATH_PEERS "[first='%s'][second='%s']", a, b);
	nb_cli_enqueue_change(vty, xpath, no ? NB_OP_DESTROY : NB_OP_CREATE, NULL);
	return nb_cli_apply_changes(vty, NULL);
}

void sav_cli_show_peers(struct vty *vty, const struct lyd_node *dnode, bool show_defaults)
{
	vty_out(vty, " peer-devices %s %s\n", yang_dnode_get_string(dnode, "first"),
		yang_dnode_get_string(dnode, "second"));
}

DEFPY_YANG(sav_origin, sav_origin_cmd,
	"[no] origin <A.B.C.D/M|X:X::X:X/M>$prefix node NODE",
	NO_STR
	"A source that the IGP does not advertise where it starts\n"
	"IPv4 source prefix\n"
	"IPv6 source prefix\n"
	"The router at which its traffic starts\n"
	NODE_STR)
{
	char name[SAV_NODE_STRLEN], xpath[XPATH_MAXLEN];
	struct prefix masked;

	if (!parse_node(vty, node, name))
		return CMD_WARNING_CONFIG_FAILED;
	prefix_copy(&masked, prefix);
	apply_mask(&masked);
	snprintfrr(xpath, sizeof(xpath), SAV_XPATH_ORIGIN "[prefix='%pFX'][node='%s']", &masked,
		   name);
	nb_cli_enqueue_change(vty, xpath, no ? NB_OP_DESTROY : NB_OP_CREATE, NULL);
	return nb_cli_apply_changes(vty, NULL);
}

void sav_cli_show_origin(struct vty *vty, const struct lyd_node *dnode, bool show_defaults)
{
	vty_out(vty, " origin %s node %s\n", yang_dnode_get_string(dnode, "prefix"),
		yang_dnode_get_string(dnode, "node"));
}

DEFPY_YANG(sav_multihomed, sav_multihomed_cmd,
	"[no] multihomed tag (1-4294967295)",
	NO_STR
	"A customer that may send any of its prefixes through any of its routers\n"
	"The route tag that all of its prefixes carry\n"
	"Tag\n")
{
	nb_cli_enqueue_change(vty, ".", no ? NB_OP_DESTROY : NB_OP_CREATE, NULL);
	return nb_cli_apply_changes(vty, SAV_XPATH_TAG "[.='%lld']", (long long)tag);
}

void sav_cli_show_tag(struct vty *vty, const struct lyd_node *dnode, bool show_defaults)
{
	vty_out(vty, " multihomed tag %s\n", lyd_get_value(dnode));
}

void sav_cli_igp_init(void)
{
	install_element(SAV_NODE, &sav_source_cmd);
	install_element(SAV_NODE, &sav_algorithm_cmd);
	install_element(SAV_NODE, &sav_peer_devices_cmd);
	install_element(SAV_NODE, &sav_origin_cmd);
	install_element(SAV_NODE, &sav_multihomed_cmd);
}

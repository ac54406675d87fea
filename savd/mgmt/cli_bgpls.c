// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands that configure BGP-LS. */
#include <zebra.h>

#include "savd/bgpls/bgpls.h"
#include "savd/mgmt/cli.h"
#include "savd/mgmt/nb.h"

#include "savd/mgmt/cli_bgpls_clippy.c"

#define BGPLS_STR "Report the rules to a controller\n"

DEFPY_YANG(sav_bgpls_as, sav_bgpls_as_cmd,
	"[no] bgp-ls local-as ![(1-4294967295)$asn]",
	NO_STR
	BGPLS_STR
	"This router's AS\n"
	"AS number\n")
{
	return sav_cli_set(vty, SAV_XPATH_BGPLS, "local-as", no ? NULL : asn_str);
}

void sav_cli_show_bgpls_as(struct vty *vty, const struct lyd_node *dnode, bool show_defaults)
{
	vty_out(vty, " bgp-ls local-as %s\n", lyd_get_value(dnode));
}

static bool is_password(const char *text)
{
	for (const char *at = text; *at; at++)
		if (*at < '!' || *at > '~')
			return false;
	return strlen(text) <= SAV_PASSWORD_MAX;
}

DEFPY_YANG(sav_bgpls_collector, sav_bgpls_collector_cmd,
	"[no] bgp-ls collector <A.B.C.D|X:X::X:X>$address ![remote-as (1-4294967295)$asn [{port (1-65535)$port|update-source <A.B.C.D|X:X::X:X>$source|password WORD$password}]]",
	NO_STR
	BGPLS_STR
	"A collector to connect to\n"
	"Its IPv4 address\n"
	"Its IPv6 address\n"
	"The collector's AS\n"
	"AS number\n"
	"The collector's TCP port; by default 179\n"
	"Port\n"
	"Connect from one of this router's addresses\n"
	"IPv4 address\n"
	"IPv6 address\n"
	"Sign the session with TCP-MD5\n"
	"Password\n")
{
	const char *problem = no ? NULL : sav_nb_collector_problem(address_str, source_str);

	if (!no && password && !is_password(password))
		problem = "A password is at most 80 characters of printable ASCII";
	if (problem) {
		vty_out(vty, "%% %s\n", problem);
		return CMD_WARNING_CONFIG_FAILED;
	}
	nb_cli_enqueue_change(vty, ".", no ? NB_OP_DESTROY : NB_OP_CREATE, NULL);
	if (!no) {
		nb_cli_enqueue_change(vty, "./remote-as", NB_OP_MODIFY, asn_str);
		sav_cli_enqueue(vty, "./port", port_str);
		sav_cli_enqueue(vty, "./update-source", source_str);
		sav_cli_enqueue(vty, "./password", password);
	}
	return nb_cli_apply_changes(vty, SAV_XPATH_COLLECTOR "[address='%s']", address_str);
}

void sav_cli_show_collector(struct vty *vty, const struct lyd_node *dnode, bool show_defaults)
{
	const struct lyd_node *leaf;

	vty_out(vty, " bgp-ls collector %s", yang_dnode_get_string(dnode, "address"));
	LY_LIST_FOR (lyd_child(dnode)->next, leaf)
		if (show_defaults || !yang_dnode_is_default(leaf, NULL))
			vty_out(vty, " %s %s", leaf->schema->name, lyd_get_value(leaf));
	vty_out(vty, "\n");
}

DEFPY_YANG(sav_bgpls_code, sav_bgpls_code_cmd,
	"[no] bgp-ls code-point <ipv4-nlri|ipv6-nlri|interface-name|interface-group|prefix|mode|enterprise>$name ![(1-4294967295)$code]",
	NO_STR
	BGPLS_STR
	"A number that has not been assigned yet\n"
	"The type of the IPv4 SAV Rule NLRI\n"
	"The type of the IPv6 SAV Rule NLRI\n"
	"The type of the Interface Name TLV\n"
	"The type of the Interface Group TLV\n"
	"The type of the SAV Prefix TLV\n"
	"The type of the SAV Mode TLV\n"
	"The enterprise number for types of 65000 and up\n"
	"Number\n")
{
	bool is_descriptor = strmatch(name, "prefix") ||
			     !strncmp(name, "interface", strlen("interface"));

	if (!no && !strmatch(name, "enterprise") && code > UINT16_MAX) {
		vty_out(vty, "%% A type is at most 65535\n");
		return CMD_WARNING_CONFIG_FAILED;
	}
	if (!no && is_descriptor && code <= 256) {
		vty_out(vty,
			"%% This type must be above 256, that of the node descriptors before it\n");
		return CMD_WARNING_CONFIG_FAILED;
	}
	return sav_cli_set(vty, SAV_XPATH_CODE_POINTS, name, no ? NULL : code_str);
}

void sav_cli_show_code_point(struct vty *vty, const struct lyd_node *dnode, bool show_defaults)
{
	vty_out(vty, " bgp-ls code-point %s %s\n", dnode->schema->name, lyd_get_value(dnode));
}

void sav_cli_bgpls_init(void)
{
	install_element(SAV_NODE, &sav_bgpls_as_cmd);
	install_element(SAV_NODE, &sav_bgpls_collector_cmd);
	install_element(SAV_NODE, &sav_bgpls_code_cmd);
}

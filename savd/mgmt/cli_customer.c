// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands that fill customers' allowlists from BGP and RPKI, and "show sav paths". */
#include <zebra.h>

#include "darr.h"

#include "savd/mgmt/cli.h"
#include "savd/mgmt/nb.h"
#include "savd/mgmt/show.h"

#include "savd/mgmt/cli_customer_clippy.c"

DEFPY_YANG(sav_source_bgp, sav_source_bgp_cmd,
	"[no] source bgp",
	NO_STR
	"Compute rules from a routing protocol\n"
	"BGP, for customer interfaces; bgpd must run with -M sav\n")
{
	nb_cli_enqueue_change(vty, ".", no ? NB_OP_DESTROY : NB_OP_CREATE, NULL);
	return nb_cli_apply_changes(vty, SAV_XPATH_SOURCE "[protocol='bgp']");
}

DEFPY_YANG(sav_origin_validation, sav_origin_validation_cmd,
	"[no] origin-validation [{allow-invalid$invalid|deny-not-found$not_found}]",
	NO_STR
	"Make no rule from a BGP path that the ROAs make invalid\n"
	"Only show which paths are invalid\n"
	"Nor from a path that no ROA covers\n")
{
	sav_cli_enqueue(vty, "./enabled", no ? NULL : "true");
	sav_cli_enqueue(vty, "./allow-invalid", !no && invalid ? "true" : NULL);
	sav_cli_enqueue(vty, "./allow-not-found", !no && not_found ? "false" : NULL);
	return nb_cli_apply_changes(vty, SAV_XPATH_VALIDATION);
}

void sav_cli_show_validation(struct vty *vty, const struct lyd_node *dnode, bool show_defaults)
{
	if (yang_dnode_get_bool(dnode, NULL))
		vty_out(vty, " origin-validation%s%s\n",
			yang_dnode_get_bool(dnode, "../allow-invalid") ? " allow-invalid" : "",
			yang_dnode_get_bool(dnode, "../allow-not-found") ? "" : " deny-not-found");
}

DEFPY_YANG(sav_if_customer_as, sav_if_customer_as_cmd,
	"[no] sav customer-as (1-4294967295)$asn",
	NO_STR
	SAV_STR
	"An AS of the customer behind this interface\n"
	"AS number\n")
{
	const struct lyd_node *candidate = vty->candidate_config->dnode;
	char xpath[XPATH_MAXLEN];

	if (sav_cli_check_interface(vty) != CMD_SUCCESS)
		return CMD_WARNING_CONFIG_FAILED;
	snprintf(xpath, sizeof(xpath), "ietf-sav:sav-control/" SAV_XPATH_CUSTOMER_AS "[.='%lld']",
		 (long long)asn);
	if (!no && !yang_dnode_existsf(candidate, "%s/%s", VTY_CURR_XPATH, xpath) &&
	    yang_dnode_existsf(candidate, "%s/ietf-sav:sav-control/" SAV_XPATH_CUSTOMER_AS "[%d]",
			       VTY_CURR_XPATH, SAV_CUSTOMER_ASES_MAX)) {
		vty_out(vty, "%% An interface has at most %d customer ASes\n",
			SAV_CUSTOMER_ASES_MAX);
		return CMD_WARNING_CONFIG_FAILED;
	}
	nb_cli_enqueue_change(vty, ".", no ? NB_OP_DESTROY : NB_OP_CREATE, NULL);
	return nb_cli_apply_changes(vty, "./%s", xpath);
}

const char *sav_show_validity(const struct sav_judged_path *path)
{
	static const char *const names[] = {
		[SAV_ORIGIN_NOT_FOUND] = "not-found",
		[SAV_ORIGIN_VALID] = "valid",
		[SAV_ORIGIN_INVALID] = "invalid",
	};

	return path->validated ? names[path->validity] : "disabled";
}

static struct json_object *json_paths(const struct sav_judged_path *paths)
{
	struct json_object *out = json_object_new_object(), *list = json_object_new_array();
	const struct sav_judged_path *each;
	char buf[PREFIX_STRLEN];

	darr_foreach_p (paths, each) {
		struct json_object *json = json_object_new_object();

		json_object_string_add(json, "prefix", sav_prefix_str(&each->prefix, buf));
		json_object_string_add(json, "neighbor",
				       sav_show_address(&each->path.neighbor, buf));
		json_object_int_add(json, "neighborAs", each->path.neighbor_as);
		json_object_int_add(json, "originAs", each->path.origin_as);
		json_object_string_add(json, "validity", sav_show_validity(each));
		json_object_boolean_add(json, "eligible", each->eligible);
		json_object_array_add(list, json);
	}
	json_object_object_add(out, "paths", list);
	return out;
}

static void show_paths(struct vty *vty, const struct sav_judged_path *paths)
{
	char prefix[PREFIX_STRLEN], neighbor[INET6_ADDRSTRLEN];
	const struct sav_judged_path *each;

	vty_out(vty, "%-24s %-24s %11s %10s  %-9s  %s\n", "Prefix", "Neighbor", "Neighbor AS",
		"Origin AS", "Validity", "Eligible");
	darr_foreach_p (paths, each)
		vty_out(vty, "%-24s %-24s %11u %10u  %-9s  %s\n",
			sav_prefix_str(&each->prefix, prefix),
			sav_show_address(&each->path.neighbor, neighbor), each->path.neighbor_as,
			each->path.origin_as, sav_show_validity(each),
			each->eligible ? "yes" : "no");
}

DEFPY(show_sav_paths, show_sav_paths_cmd,
	"show sav paths [vrf NAME$vrf_name] [json$json]",
	SAV_SHOW_STR
	"The BGP paths that bear on customers, and their validity\n"
	SAV_SHOW_VRF_STR
	JSON_STR)
{
	struct sav_vrf *vrf = sav_show_vrf(vty, json, vrf_name);
	struct sav_judged_path *paths;

	if (!vrf)
		return CMD_WARNING;
	paths = sav_customers_paths(vrf->customers);
	if (json)
		vty_json(vty, json_paths(paths));
	else
		show_paths(vty, paths);
	darr_free(paths);
	return CMD_SUCCESS;
}

void sav_cli_customer_init(void)
{
	install_element(SAV_NODE, &sav_source_bgp_cmd);
	install_element(SAV_NODE, &sav_origin_validation_cmd);
	install_element(INTERFACE_NODE, &sav_if_customer_as_cmd);
	install_element(VIEW_NODE, &show_sav_paths_cmd);
}

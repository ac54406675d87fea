// SPDX-License-Identifier: GPL-2.0-or-later
/* "show sav flows" and "show sav top". */
#include <zebra.h>

#include "darr.h"

#include "savd/mgmt/cli.h"
#include "savd/mgmt/show.h"

#include "savd/mgmt/show_reports_clippy.c"

/*
 * Flows
 */

const char *sav_show_time(const struct timeval *time, char buf[SAV_TIME_STRLEN])
{
	struct tm utc;
	size_t len = strftime(buf, SAV_TIME_STRLEN, "%FT%T", gmtime_r(&time->tv_sec, &utc));

	snprintf(buf + len, SAV_TIME_STRLEN - len, ".%03uZ", (unsigned int)time->tv_usec / 1000);
	return buf;
}

const char *sav_show_address(const struct sav_prefix *host, char buf[INET6_ADDRSTRLEN])
{
	return inet_ntop(host->family == SAV_IPV4 ? AF_INET : AF_INET6, host->addr, buf,
			 INET6_ADDRSTRLEN);
}

static struct json_object *json_flow(const struct sav_flow *flow)
{
	struct json_object *json = json_object_new_object();
	char buf[INET6_ADDRSTRLEN];

	json_object_string_add(json, "interface", flow->interface);
	json_object_string_add(json, "source", sav_show_address(&flow->source, buf));
	json_object_string_add(json, "destination", sav_show_address(&flow->destination, buf));
	json_object_int_add(json, "protocol", flow->protocol);
	json_object_int_add(json, "sourcePort", flow->source_port);
	json_object_int_add(json, "destinationPort", flow->destination_port);
	json_object_string_add(json, "firstArrivalTime", sav_show_time(&flow->first, buf));
	json_object_string_add(json, "arrivalTime", sav_show_time(&flow->last, buf));
	json_object_object_add(json, "samples", json_object_new_uint64(flow->samples));
	return json;
}

static struct json_object *json_flows(const struct sav_flow *flows)
{
	struct json_object *json = json_object_new_object(), *list = json_object_new_array();
	const struct sav_flow *flow;

	darr_foreach_p (flows, flow)
		json_object_array_add(list, json_flow(flow));
	json_object_object_add(json, "flows", list);
	return json;
}

static void show_flows(struct vty *vty, const struct sav_flow *flows)
{
	char source[INET6_ADDRSTRLEN], destination[INET6_ADDRSTRLEN], time[SAV_TIME_STRLEN];
	const struct sav_flow *flow;
	size_t width = INET_ADDRSTRLEN;

	darr_foreach_p (flows, flow) {
		width = MAX(width, strlen(sav_show_address(&flow->source, source)));
		width = MAX(width, strlen(sav_show_address(&flow->destination, destination)));
	}
	vty_out(vty, "%-15s %-*s %5s  %-*s %5s %5s %9s  %s\n", "Interface", (int)width, "Source",
		"Port", (int)width, "Destination", "Port", "Proto", "Samples", "Last seen");
	darr_foreach_p (flows, flow)
		vty_out(vty, "%-15s %-*s %5u  %-*s %5u %5u %9" PRIu64 "  %s\n", flow->interface,
			(int)width, sav_show_address(&flow->source, source), flow->source_port,
			(int)width, sav_show_address(&flow->destination, destination),
			flow->destination_port, flow->protocol, flow->samples,
			sav_show_time(&flow->last, time));
}

static bool reports_flows(struct sav_vrf *vrf)
{
	struct sav_iface *iface;

	sav_show_each_iface (vrf, iface)
		if (iface->link && sav_iface_flow_sample(iface))
			return true;
	return false;
}

DEFPY(show_sav_flows, show_sav_flows_cmd,
	"show sav flows [vrf NAME$vrf_name] [json$json]",
	SAV_SHOW_STR
	"The most recent flows of invalid packets\n"
	SAV_SHOW_VRF_STR
	JSON_STR)
{
	struct sav_vrf *vrf = sav_show_vrf(vty, json, vrf_name);
	struct sav_flow *flows;

	if (!vrf)
		return CMD_WARNING;
	flows = vrf->dp ? sav_dp_flows(vrf->dp) : NULL;
	if (json)
		vty_json(vty, json_flows(flows));
	else if (flows)
		show_flows(vty, flows);
	else
		vty_out(vty, "No flows%s\n",
			reports_flows(vrf) ? "" : "; no validated interface has \"flow-report\"");
	darr_free(flows);
	return CMD_SUCCESS;
}

DEFPY(clear_sav_flows, clear_sav_flows_cmd,
	"clear sav flows",
	CLEAR_STR
	SAV_STR
	"Forget the flows of invalid packets\n")
{
	sav_dp_flows_clear();
	return CMD_SUCCESS;
}

/*
 * Rankings
 */

static const struct sav_portset *allowed_by(const struct sav_vrf *vrf,
					    const struct sav_ranked_rule *rule)
{
	return rule->grant->terms.allow[sav_show_view(vrf, rule->entry->prefix.family)];
}

static struct json_object *json_rule(const struct sav_vrf *vrf, const struct sav_ranked_rule *rule)
{
	struct json_object *json = json_object_new_object();
	char prefix[PREFIX_STRLEN];

	json_object_string_add(json, "prefix", sav_prefix_str(&rule->entry->prefix, prefix));
	json_object_string_add(json, "protocol", sav_proto_name(rule->grant->proto));
	json_object_int_add(json, "preference", sav_show_preference(rule->grant));
	json_object_object_add(json, "allow", sav_json_ports(allowed_by(vrf, rule)));
	json_object_object_add(json, "block", sav_json_ports(rule->grant->terms.block));
	json_object_object_add(json, "invalidPackets", json_object_new_uint64(rule->packets));
	json_object_object_add(json, "invalidBytes", json_object_new_uint64(rule->bytes));
	return json;
}

static struct json_object *json_rankings(const struct sav_vrf *vrf,
					 const struct sav_ranking *rankings)
{
	struct json_object *json = json_object_new_object(), *ifaces = json_object_new_object();
	struct json_object *global = json_object_new_array();
	const struct sav_ranked_rule *rule;
	const struct sav_ranking *ranking;

	json_object_object_add(json, "rules", global);
	json_object_object_add(json, "interfaces", ifaces);
	darr_foreach_p (rankings, ranking) {
		struct json_object *list = ranking->iface ? json_object_new_array() : global;

		darr_foreach_p (ranking->rules, rule)
			json_object_array_add(list, json_rule(vrf, rule));
		if (ranking->iface)
			json_object_object_add(ifaces, ranking->iface->port->name, list);
	}
	return json;
}

static void show_rule(struct vty *vty, const struct sav_vrf *vrf,
		      const struct sav_ranked_rule *rule)
{
	char *allow = sav_show_ports(allowed_by(vrf, rule));
	char *block = sav_show_ports(rule->grant->terms.block);
	char prefix[PREFIX_STRLEN];

	vty_out(vty, "  %-24s %-9s %12" PRIu64 " %15" PRIu64 "  %-15s %s\n",
		sav_prefix_str(&rule->entry->prefix, prefix), sav_proto_name(rule->grant->proto),
		rule->packets, rule->bytes, allow, block);
	darr_free(allow);
	darr_free(block);
}

static void show_ranking(struct vty *vty, const struct sav_vrf *vrf,
			 const struct sav_ranking *ranking)
{
	const struct sav_ranked_rule *rule;

	vty_out(vty, "Top %u on %s\n", ranking->size,
		ranking->iface ? ranking->iface->port->name : "all interfaces");
	if (!ranking->rules) {
		vty_out(vty, "  No rule has counted an invalid packet\n");
		return;
	}
	vty_out(vty, "  %-24s %-9s %12s %15s  %-15s %s\n", "Prefix", "Protocol", "Invalid", "Bytes",
		"Allow", "Block");
	darr_foreach_p (ranking->rules, rule)
		show_rule(vty, vrf, rule);
}

DEFPY(show_sav_top, show_sav_top_cmd,
	"show sav top [vrf NAME$vrf_name] [json$json]",
	SAV_SHOW_STR
	"The rules that have caught the most invalid packets\n"
	SAV_SHOW_VRF_STR
	JSON_STR)
{
	struct sav_vrf *vrf = sav_show_vrf(vty, json, vrf_name);
	struct sav_ranking *rankings, *ranking;

	if (!vrf)
		return CMD_WARNING;
	rankings = sav_rankings(vrf);
	if (json)
		vty_json(vty, json_rankings(vrf, rankings));
	else if (!rankings)
		vty_out(vty, "No ranking; \"spoof-top\" is not set\n");
	else
		darr_foreach_p (rankings, ranking)
			show_ranking(vty, vrf, ranking);
	sav_rankings_free(&rankings);
	return CMD_SUCCESS;
}

void sav_show_reports_init(void)
{
	install_element(VIEW_NODE, &show_sav_flows_cmd);
	install_element(VIEW_NODE, &show_sav_top_cmd);
	install_element(ENABLE_NODE, &clear_sav_flows_cmd);
}

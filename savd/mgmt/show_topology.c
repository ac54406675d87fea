// SPDX-License-Identifier: GPL-2.0-or-later
/* "show sav topology": each IGP's graph, with the interfaces that each router's traffic may use. */
#include <zebra.h>

#include "command.h"
#include "darr.h"
#include "termtable.h"

#include "savd/mgmt/show.h"

#include "savd/mgmt/show_topology_clippy.c"

static const struct {
	uint8_t flag;
	const char *name;
} flag_names[] = {
	{ SAV_NODE_BORDER, "border" },	   { SAV_NODE_ASBR, "asbr" },
	{ SAV_NODE_VIRTUAL, "virtual" },   { SAV_NODE_NO_TRANSIT, "no-transit" },
	{ SAV_NODE_ATTACHED, "attached" },
};

static const char *area_name(enum sav_proto proto, uint32_t area, char buf[INET_ADDRSTRLEN])
{
	if (proto == SAV_PROTO_ISIS)
		return area == SAV_AREA_BACKBONE ? "level-2" : "level-1";
	return inet_ntop(AF_INET, &(struct in_addr){ htonl(area) }, buf, INET_ADDRSTRLEN);
}

static struct sav_show_graph *list_graphs(struct sav_vrf *vrf)
{
	struct sav_show_graph *graphs = NULL, shown = {};
	struct sav_domain *cursor = NULL;
	struct sav_graph *graph;

	while ((graph = sav_igp_next_graph(vrf->igp, &cursor, &shown.proto, &shown.instance))) {
		for (shown.topo = 0; shown.topo < SAV_TOPO_MAX; shown.topo++) {
			bool ipv6 = shown.proto == SAV_PROTO_OSPF6 || shown.topo == SAV_TOPO_IPV6;

			shown.view = sav_show_view(vrf, ipv6 ? SAV_IPV6 : SAV_IPV4);
			shown.listing = sav_graph_list(graph, shown.topo);
			if (shown.listing.nodes)
				darr_push(graphs, shown);
		}
	}
	return graphs;
}

char *sav_show_graph_title(const struct sav_show_graph *graph)
{
	char *title = darr_strdup(sav_proto_name(graph->proto));

	if (graph->instance)
		darr_in_strcatf(title, ", instance %u", graph->instance);
	if (graph->topo == SAV_TOPO_IPV6)
		darr_in_strcat(title, ", IPv6 topology");
	return title;
}

static void show_table(struct vty *vty, struct ttable *table)
{
	char *text = ttable_dump(table, "\n");

	vty_out(vty, "%s\n", text);
	XFREE(MTYPE_TMP_TTABLE, text);
	ttable_del(table);
}

static void row_for_node(struct ttable *table, const struct sav_show_graph *graph,
			 const struct sav_listed_node *node)
{
	char *ports = sav_show_ports(sav_show_node_ports(graph, node));
	char *areas = darr_strdup(""), *flags = darr_strdup("");
	char id[SAV_NODE_STRLEN], area[INET_ADDRSTRLEN];
	unsigned int i;

	darr_foreach_i (node->areas, i)
		darr_in_strcatf(areas, "%s%s", i ? "," : "",
				area_name(graph->proto, node->areas[i], area));
	for (i = 0; i < array_size(flag_names); i++)
		if (CHECK_FLAG(node->flags, flag_names[i].flag))
			darr_in_strcatf(flags, "%s%s", flags[0] ? "," : "", flag_names[i].name);

	/* ttable_add_row() would cut a name at "|". */
	ttable_add_row(table, "%s|%s|%s|%s|%s", sav_node_id_str(graph->proto, &node->label.id, id),
		       node->label.hostname && !strchr(node->label.hostname, '|')
			       ? node->label.hostname
			       : "-",
		       areas, flags[0] ? flags : "-", node->is_self ? "(this router)" : ports);
	darr_free(ports);
	darr_free(areas);
	darr_free(flags);
}

static void show_graph(struct vty *vty, const struct sav_show_graph *graph)
{
	struct ttable *table = ttable_new(&ttable_styles[TTSTYLE_BLANK]);
	char from[SAV_NODE_STRLEN], to[SAV_NODE_STRLEN], area[INET_ADDRSTRLEN];
	char *title = sav_show_graph_title(graph);
	const struct sav_listed_node *node;
	const struct sav_listed_link *link;

	vty_out(vty, "%s\n", title);
	darr_free(title);
	if (graph->view == SAV_WIDE)
		vty_out(vty, "Widened to reachability, after a change or without a feed.\n");
	else if (graph->listing.unsettled)
		vty_out(vty,
			"An area with a virtual link, or whose links are in dispute, uses reachability.\n");
	vty_out(vty, "\n");

	ttable_add_row(table, "Node|Name|Areas|Flags|Arrives on");
	darr_foreach_p (graph->listing.nodes, node)
		row_for_node(table, graph, node);
	show_table(vty, table);

	table = ttable_new(&ttable_styles[TTSTYLE_BLANK]);
	ttable_add_row(table, "From|To|Area|Cost");
	darr_foreach_p (graph->listing.links, link)
		ttable_add_row(table, "%s|%s|%s|%u%s",
			       sav_node_id_str(graph->proto, &link->from, from),
			       sav_node_id_str(graph->proto, &link->to, to),
			       area_name(graph->proto, link->area, area), link->cost,
			       link->is_virtual ? " (virtual)" : "");
	show_table(vty, table);
}

static struct json_object *json_node(const struct sav_show_graph *graph,
				     const struct sav_listed_node *node)
{
	struct json_object *json = json_object_new_object();
	struct json_object *areas = json_object_new_array(), *flags = json_object_new_array();
	char id[SAV_NODE_STRLEN], name[INET_ADDRSTRLEN];
	const uint32_t *area;

	json_object_string_add(json, "id", sav_node_id_str(graph->proto, &node->label.id, id));
	if (node->label.hostname)
		json_object_string_add(json, "hostname", node->label.hostname);
	json_object_string_add(json, "type", node->label.id.is_lan ? "lan" : "router");
	json_object_boolean_add(json, "self", node->is_self);
	darr_foreach_p (node->areas, area)
		json_array_string_add(areas, area_name(graph->proto, *area, name));
	json_object_object_add(json, "areas", areas);
	for (size_t i = 0; i < array_size(flag_names); i++)
		if (CHECK_FLAG(node->flags, flag_names[i].flag))
			json_array_string_add(flags, flag_names[i].name);
	json_object_object_add(json, "flags", flags);
	json_object_object_add(json, "interfaces",
			       sav_json_ports(sav_show_node_ports(graph, node)));
	return json;
}

static struct json_object *json_link(const struct sav_show_graph *graph,
				     const struct sav_listed_link *link)
{
	struct json_object *json = json_object_new_object();
	char id[SAV_NODE_STRLEN], area[INET_ADDRSTRLEN];

	json_object_string_add(json, "from", sav_node_id_str(graph->proto, &link->from, id));
	json_object_string_add(json, "to", sav_node_id_str(graph->proto, &link->to, id));
	json_object_string_add(json, "area", area_name(graph->proto, link->area, area));
	json_object_int_add(json, "cost", link->cost);
	json_object_boolean_add(json, "virtual", link->is_virtual);
	return json;
}

static struct json_object *json_graph(const struct sav_show_graph *graph)
{
	struct json_object *json = json_object_new_object();
	struct json_object *nodes = json_object_new_array(), *links = json_object_new_array();
	const struct sav_listed_node *node;
	const struct sav_listed_link *link;

	json_object_string_add(json, "protocol", sav_proto_name(graph->proto));
	json_object_int_add(json, "instance", graph->instance);
	json_object_string_add(json, "topology",
			       graph->topo == SAV_TOPO_IPV6 ? "ipv6" : "standard");
	json_object_boolean_add(json, "widened", graph->view == SAV_WIDE);
	json_object_boolean_add(json, "unsettled", graph->listing.unsettled);
	darr_foreach_p (graph->listing.nodes, node)
		json_object_array_add(nodes, json_node(graph, node));
	darr_foreach_p (graph->listing.links, link)
		json_object_array_add(links, json_link(graph, link));
	json_object_object_add(json, "nodes", nodes);
	json_object_object_add(json, "links", links);
	return json;
}

static void show_json(struct vty *vty, const struct sav_show_graph *graphs)
{
	struct json_object *json = json_object_new_object(), *list = json_object_new_array();
	const struct sav_show_graph *graph;

	darr_foreach_p (graphs, graph)
		json_object_array_add(list, json_graph(graph));
	json_object_object_add(json, "graphs", list);
	vty_json(vty, json);
}

DEFPY(show_sav_topology, show_sav_topology_cmd,
	"show sav topology [{vrf NAME$vrf_name|<dot$dot|json$json>}]",
	SAV_SHOW_STR
	"The IGP's routers and links, and where each router's traffic may arrive\n"
	SAV_SHOW_VRF_STR
	"As input for Graphviz\n"
	JSON_STR)
{
	struct sav_vrf *vrf = sav_show_vrf(vty, json, vrf_name);
	struct sav_show_graph *graphs, *graph;

	if (!vrf)
		return CMD_WARNING;
	if (dot && json)
		return sav_show_error(vty, json, "Choose either dot or json");
	graphs = list_graphs(vrf);
	if (dot)
		sav_show_dot(vty, graphs);
	else if (json)
		show_json(vty, graphs);
	else if (!graphs)
		vty_out(vty, "No IGP has sent a topology; \"show sav summary\" says why.\n");
	darr_foreach_p (graphs, graph) {
		if (!dot && !json)
			show_graph(vty, graph);
		sav_listing_free(&graph->listing);
	}
	darr_free(graphs);
	return CMD_SUCCESS;
}

void sav_show_topology_init(void)
{
	install_element(VIEW_NODE, &show_sav_topology_cmd);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From the ways of each vertex to those of a source.
 *
 * Traffic picks its border router by destination, not by source. So it may leave its own area at
 * any border router, and enter another area at any.
 */
#include <zebra.h>

#include "savd/topology/private.h"

bool sav_ways_merge(struct sav_ways *ways, const struct sav_ways *other)
{
	bool changed = sav_portset_merge(&ways->narrow, other->narrow);

	return sav_portset_merge(&ways->wide, other->wide) || changed;
}

bool sav_ways_assign(struct sav_ways *ways, const struct sav_ways *other)
{
	bool changed = sav_portset_assign(&ways->narrow, other->narrow);

	return sav_portset_assign(&ways->wide, other->wide) || changed;
}

void sav_ways_clear(struct sav_ways *ways)
{
	sav_portset_clear(&ways->narrow);
	sav_portset_clear(&ways->wide);
}

/* The wide ways already follow every crossing between areas that is in sight. */
static void add_crossings(struct sav_graph *graph, const struct sav_node *node, enum sav_topo topo,
			  struct sav_ways *ways)
{
	bool in_backbone = sav_node_in_area(node, SAV_AREA_BACKBONE, topo);
	struct sav_area **areap;

	darr_foreach_p (graph->areas[topo], areap) {
		const struct sav_area *area = *areap;
		bool inside = sav_node_in_area(node, area->id, topo);

		if (area->id == SAV_AREA_BACKBONE)
			continue;
		if (inside && (!in_backbone || area->is_virtual))
			sav_portset_merge(&ways->narrow, area->exits.narrow);
		if (!inside || area->is_virtual) {
			sav_portset_merge(&ways->narrow, area->borders.narrow);
			sav_portset_merge(&ways->wide, area->hidden_borders.wide);
		}
	}
	sav_portset_intersect(&ways->narrow, ways->wide);
}

static bool add_router(struct sav_graph *graph, const struct sav_node *node, enum sav_topo topo,
		       struct sav_ways *ways)
{
	const struct sav_vertex *vertex;
	struct sav_ways own = {};
	bool reachable = false;

	if (node == graph->self)
		return true;
	sav_node_each_vertex (node, vertex) {
		reachable |= vertex->in[topo].reachable;
		sav_ways_merge(&own, &vertex->in[topo].ways);
	}
	if (reachable)
		add_crossings(graph, node, topo, &own);
	sav_ways_merge(ways, &own);
	sav_ways_clear(&own);
	return reachable;
}

/* A host on a LAN may hand its packets to any router there, this one too. */
static void add_lan(struct sav_graph *graph, const struct sav_vertex *lan, enum sav_topo topo,
		    struct sav_ways *ways)
{
	const struct sav_standing *in = &lan->in[topo];
	const struct sav_edge *edge;

	sav_ways_merge(ways, &(struct sav_ways){ in->ports, in->ports });
	darr_foreach_p (in->edges, edge)
		add_router(graph, edge->from->node, topo, ways);
}

void sav_graph_ways_from_hidden(struct sav_graph *graph, enum sav_topo topo, struct sav_ways *ways)
{
	struct sav_area **area;

	darr_foreach_p (graph->areas[topo], area)
		sav_ways_merge(ways, &(*area)->hidden_borders);
}

/* Our own summaries repeat what other records say, and add no way. */
static void add_beyond(struct sav_graph *graph, const struct sav_vertex *border, enum sav_topo topo,
		       struct sav_ways *ways)
{
	if (border->node == graph->self)
		return;
	if (border->area == SAV_AREA_BACKBONE) {
		add_router(graph, border->node, topo, ways);
		return;
	}
	sav_ways_merge(ways, &border->in[topo].ways);
	sav_ways_merge(ways, &border->in[topo].area->borders);
	sav_graph_ways_from_hidden(graph, topo, ways);
}

/*
 * A border router's external LSA may be translated from an NSSA (RFC 3101, 3.2). Only one router
 * translates, but the traffic leaves the NSSA at any of them.
 */
static void add_fellow_translators(const struct sav_node *node, enum sav_topo topo,
				   struct sav_ways *ways)
{
	const struct sav_vertex *vertex;

	sav_node_each_vertex (node, vertex) {
		const struct sav_standing *in = &vertex->in[topo];

		if (in->reachable && CHECK_FLAG(in->flags, SAV_NODE_BORDER))
			sav_ways_merge(ways, vertex->area == SAV_AREA_BACKBONE
						     ? &in->area->gateways
						     : &in->area->borders);
	}
}

static bool add_asbr(struct sav_graph *graph, struct sav_node *node, enum sav_topo topo,
		     struct sav_ways *ways)
{
	struct sav_piece *lead;
	bool reachable = false;

	add_fellow_translators(node, topo, ways);
	if (add_router(graph, node, topo, ways))
		return true;

	frr_each (sav_leads, &node->leads, lead) {
		if (!lead->vertex->in[topo].reachable || lead->vertex->node == graph->self)
			continue;
		reachable = true;
		add_beyond(graph, lead->vertex, topo, ways);
	}
	return reachable;
}

bool sav_graph_ways(struct sav_graph *graph, const struct sav_start *start, struct sav_ways *ways)
{
	struct sav_node *node = sav_node_find(graph, &start->node);
	const struct sav_vertex *vertex;
	enum sav_topo topo = start->topo;

	if (!node)
		return false;
	if (start->scope == SAV_SCOPE_ASBR)
		return add_asbr(graph, node, topo, ways);

	vertex = sav_node_in_area(node, start->area, topo);
	if (!vertex)
		return false;
	if (start->scope == SAV_SCOPE_BEYOND)
		add_beyond(graph, vertex, topo, ways);
	else if (node->id.is_lan)
		add_lan(graph, vertex, topo, ways);
	else
		add_router(graph, node, topo, ways);
	if (start->area == SAV_AREA_BACKBONE && graph->far_areas[topo])
		sav_far_areas_add(graph, node, topo, ways);

	/*
	 * An attached router lists its level-2 links in level 1 too, and their far ends are outside.
	 * Where level 2 is in sight, those speak for themselves.
	 */
	if (CHECK_FLAG(vertex->in[topo].flags, SAV_NODE_ATTACHED) &&
	    !sav_node_in_area(node, SAV_AREA_BACKBONE, topo))
		sav_ways_merge(ways, &vertex->in[topo].area->gateways);
	return true;
}

bool sav_graph_ways_by_name(struct sav_graph *graph, const struct sav_router_name *name,
			    enum sav_topo topo, struct sav_ways *ways)
{
	const struct sav_node *node = sav_node_by_name(graph, name);

	return node && add_router(graph, node, topo, ways);
}

void sav_graph_ways_from_afar(struct sav_graph *graph, const struct sav_router_name *name,
			      enum sav_topo topo, struct sav_ways *ways)
{
	struct sav_area **area;

	if (name->is_system_id != (graph->proto == SAV_PROTO_ISIS))
		return;
	sav_graph_ways_from_hidden(graph, topo, ways);
	if (graph->proto != SAV_PROTO_ISIS)
		darr_foreach_p (graph->areas[topo], area)
			sav_ways_merge(ways, &(*area)->borders);
}

void sav_graph_router_ids(struct sav_graph *graph, const struct sav_start *start, uint32_t **ids)
{
	const struct sav_node *node = sav_node_find(graph, &start->node);
	const struct sav_vertex *lan;
	const struct sav_edge *edge;

	if (node && !node->id.is_lan && node->router_id)
		darr_push(*ids, node->router_id);
	if (!node || !node->id.is_lan)
		return;
	lan = sav_node_in_area(node, start->area, start->topo);
	if (lan)
		darr_foreach_p (lan->in[start->topo].edges, edge)
			if (edge->from->node->router_id)
				darr_push(*ids, edge->from->node->router_id);
}

uint32_t *sav_graph_all_router_ids(struct sav_graph *graph)
{
	struct sav_node *node;
	uint32_t *ids = NULL;

	frr_each (sav_nodes, &graph->nodes, node)
		if (!node->id.is_lan && node->router_id)
			darr_push(ids, node->router_id);
	return ids;
}

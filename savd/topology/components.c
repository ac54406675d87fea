// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reachability. The draft searches once from each interface, never entering this router. All ports
 * that touch one component of the graph without this router find the same nodes, so one pass does.
 */
#include <zebra.h>

#include "savd/topology/private.h"

struct search {
	struct sav_graph *graph;
	enum sav_topo topo;
	uint64_t mark;
	struct sav_vertex **found;
	bool joined_borders;
};

static void search_add(struct search *search, struct sav_vertex *vertex)
{
	if (vertex->mark == search->mark || !vertex->in[search->topo].reachable ||
	    vertex->node == search->graph->self)
		return;
	vertex->mark = search->mark;
	darr_push(search->found, vertex);
}

static bool is_virtual_backbone_border(const struct sav_vertex *vertex, enum sav_topo topo)
{
	const struct sav_standing *in = &vertex->in[topo];

	return in->reachable && vertex->area == SAV_AREA_BACKBONE && in->area->is_virtual &&
	       CHECK_FLAG(in->flags, SAV_NODE_BORDER);
}

/* RFC 2328, 16.3: backbone traffic may cross a transit area between any of its border routers. */
static void search_add_borders(struct search *search)
{
	struct sav_vertex *vertex;

	search->joined_borders = true;
	frr_each (sav_vertices, &search->graph->vertices, vertex)
		if (is_virtual_backbone_border(vertex, search->topo))
			search_add(search, vertex);
}

/* Adds all that is connected to what has been found, and does not carry the mark yet. */
static void search_run(struct search *search)
{
	struct sav_vertex *vertex, *other;
	const struct sav_edge *edge;

	for (unsigned int i = 0; i < darr_len(search->found); i++) {
		vertex = search->found[i];
		darr_foreach_p (vertex->in[search->topo].edges, edge)
			search_add(search, edge->from);
		sav_node_each_vertex (vertex->node, other)
			search_add(search, other);
		if (!search->joined_borders && is_virtual_backbone_border(vertex, search->topo))
			search_add_borders(search);
	}
}

static void component_assign(struct search *search)
{
	struct sav_portset *ports = NULL;
	struct sav_vertex **vertex;

	darr_foreach_p (search->found, vertex)
		sav_portset_merge(&ports, (*vertex)->in[search->topo].ports);
	darr_foreach_p (search->found, vertex)
		sav_portset_assign(&(*vertex)->in[search->topo].ways.wide, ports);
	if (sav_portset_count(ports) > 1)
		sav_portset_merge(&search->graph->meshed, ports);
	sav_portset_clear(&ports);
}

void sav_components_compute(struct sav_graph *graph, enum sav_topo topo)
{
	struct search search = { graph, topo, ++graph->mark };
	struct sav_vertex *vertex;

	frr_each (sav_vertices, &graph->vertices, vertex) {
		darr_reset(search.found);
		search_add(&search, vertex);
		search_run(&search);
		component_assign(&search);
	}
	darr_free(search.found);
}

/*
 * Peer devices (section 4.6 of the draft)
 */

static void node_add_ports(struct sav_portset **ports, const struct sav_node *node,
			   enum sav_topo topo)
{
	const struct sav_vertex *vertex;

	sav_node_each_vertex (node, vertex)
		sav_portset_merge(ports, vertex->in[topo].ports);
}

static bool node_is_adjacent(const struct sav_node *node, enum sav_topo topo)
{
	const struct sav_vertex *vertex;

	sav_node_each_vertex (node, vertex)
		if (vertex->in[topo].ports)
			return true;
	return false;
}

static bool vertex_touches(const struct sav_vertex *vertex, const struct sav_node *node,
			   enum sav_topo topo)
{
	const struct sav_edge *edge;

	darr_foreach_p (vertex->in[topo].edges, edge)
		if (edge->from->node == node && !edge->is_virtual)
			return true;
	return false;
}

static bool cross_link_is_up(const struct sav_node *a, const struct sav_node *b, enum sav_topo topo)
{
	const struct sav_vertex *vertex;
	const struct sav_edge *edge;

	sav_node_each_vertex (a, vertex) {
		if (vertex_touches(vertex, b, topo))
			return true;
		darr_foreach_p (vertex->in[topo].edges, edge)
			if (edge->from->node->id.is_lan && vertex_touches(edge->from, b, topo))
				return true;
	}
	return false;
}

/* One peer, and the other, which the search from it does not enter. */
struct fence {
	struct sav_node *from;
	struct sav_node *barred;
};

/* A peer that has lost its own link to us must send through the other, so both must be adjacent. */
static struct fence *fences_in_force(struct sav_graph *graph, enum sav_topo topo)
{
	const struct sav_peers *peers;
	struct fence *fences = NULL;

	darr_foreach_p (graph->peers, peers) {
		struct sav_node *a = sav_node_by_name(graph, &peers->routers[0]);
		struct sav_node *b = sav_node_by_name(graph, &peers->routers[1]);

		if (!a || !b || a == b || !node_is_adjacent(a, topo) ||
		    !node_is_adjacent(b, topo) || !cross_link_is_up(a, b, topo))
			continue;
		darr_push(fences, ((struct fence){ a, b }));
		darr_push(fences, ((struct fence){ b, a }));
	}
	return fences;
}

static void search_from_peer(struct sav_graph *graph, enum sav_topo topo, struct sav_node *peer,
			     const struct fence *fences)
{
	struct search search = { graph, topo, ++graph->mark };
	struct sav_vertex *vertex, **found;
	struct sav_portset *ports = NULL;
	const struct fence *fence;

	darr_foreach_p (fences, fence)
		if (fence->from == peer)
			sav_node_each_vertex (fence->barred, vertex)
				vertex->mark = search.mark;
	sav_node_each_vertex (peer, vertex)
		search_add(&search, vertex);
	search_run(&search);

	node_add_ports(&ports, peer, topo);
	darr_foreach_p (search.found, found)
		sav_portset_merge(&(*found)->in[topo].ways.narrow, ports);
	sav_portset_clear(&ports);
	darr_free(search.found);
}

/* Adds reachability to the narrow ways, less what peer devices rule out. */
void sav_peers_compute(struct sav_graph *graph, enum sav_topo topo)
{
	struct fence *fences = fences_in_force(graph, topo), *fence;
	struct sav_portset *fenced = NULL, *open = NULL;
	struct sav_vertex *vertex;

	darr_foreach_p (fences, fence) {
		node_add_ports(&fenced, fence->from, topo);
		search_from_peer(graph, topo, fence->from, fences);
	}
	frr_each (sav_vertices, &graph->vertices, vertex) {
		sav_portset_assign(&open, vertex->in[topo].ways.wide);
		sav_portset_subtract(&open, fenced);
		sav_portset_merge(&vertex->in[topo].ways.narrow, open);
	}
	sav_portset_clear(&open);
	sav_portset_clear(&fenced);
	darr_free(fences);
}

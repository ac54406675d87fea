// SPDX-License-Identifier: GPL-2.0-or-later
/* The steps from pieces to ways: two-way links, what can be reached, and each area's borders. */
#include <zebra.h>

#include "savd/topology/private.h"

DEFINE_MTYPE_STATIC(SAVD, AREA, "SAV graph area");

void sav_graph_forget(struct sav_graph *graph)
{
	struct sav_area **area;

	for (enum sav_topo topo = 0; topo < SAV_TOPO_MAX; topo++) {
		darr_foreach_p (graph->areas[topo], area) {
			sav_ways_clear(&(*area)->borders);
			sav_ways_clear(&(*area)->hidden_borders);
			sav_ways_clear(&(*area)->gateways);
			sav_ways_clear(&(*area)->exits);
			XFREE(MTYPE_AREA, *area);
		}
		darr_free(graph->areas[topo]);
		sav_far_areas_forget(graph, topo);
	}
	darr_free(graph->by_router_id);
	sav_portset_clear(&graph->meshed);
	graph->router_count = 0;
}

static void vertex_reset(struct sav_vertex *vertex, enum sav_topo topo)
{
	struct sav_standing *in = &vertex->in[topo];
	struct sav_piece *piece;

	in->flags = 0;
	frr_each (sav_pieces, &vertex->pieces, piece)
		in->flags |= piece->flags[topo];
	in->reachable = false;
	in->area = NULL;
	darr_reset(in->edges);
	darr_reset(in->one_way);
	sav_portset_clear(&in->ports);
	sav_ways_clear(&in->ways);
}

static bool is_present(const struct sav_vertex *vertex, enum sav_topo topo)
{
	return CHECK_FLAG(vertex->in[topo].flags, SAV_NODE_PRESENT);
}

/* RFC 5120, 6: a pseudonode lists its routers once, for every topology. */
static bool arc_is_in(const struct sav_vertex *from, const struct sav_arc *arc, enum sav_topo topo)
{
	return arc->topo == topo || from->node->id.is_lan;
}

static void vertex_add_edges(struct sav_vertex *from, enum sav_topo topo)
{
	struct sav_piece *piece;

	frr_each (sav_pieces, &from->pieces, piece) {
		for (const struct sav_arc *arc = piece->arcs; arc < piece->arcs + piece->count;
		     arc++) {
			struct sav_edge edge = { from, arc->cost, arc->id, arc->is_virtual };

			if (arc_is_in(from, arc, topo) && is_present(arc->to, topo))
				darr_push(arc->to->in[topo].edges, edge);
		}
	}
}

static void vertex_drop_one_way_edges(struct sav_graph *graph, struct sav_vertex *vertex,
				      enum sav_topo topo)
{
	struct sav_edge *edges = vertex->in[topo].edges;
	uint64_t mark = ++graph->mark;
	struct sav_piece *piece;
	unsigned int i, kept = 0;

	frr_each (sav_pieces, &vertex->pieces, piece)
		for (i = 0; i < piece->count; i++)
			if (arc_is_in(vertex, &piece->arcs[i], topo))
				piece->arcs[i].to->mark = mark;

	darr_foreach_i (edges, i) {
		if (edges[i].from->mark != mark)
			darr_push(vertex->in[topo].one_way, edges[i]);
		else if (edges[i].from != vertex)
			edges[kept++] = edges[i];
	}
	darr_setlen(edges, kept);
}

static void edges_compute(struct sav_graph *graph, enum sav_topo topo)
{
	struct sav_vertex *vertex;

	frr_each (sav_vertices, &graph->vertices, vertex) {
		vertex_reset(vertex, topo);
		if (vertex->node->id.is_lan)
			vertex->in[topo].flags = vertex->in[SAV_TOPO_STANDARD].flags;
	}
	frr_each (sav_vertices, &graph->vertices, vertex)
		if (is_present(vertex, topo))
			vertex_add_edges(vertex, topo);
	frr_each (sav_vertices, &graph->vertices, vertex)
		if (darr_len(vertex->in[topo].edges))
			vertex_drop_one_way_edges(graph, vertex, topo);
}

static struct sav_area *area_get(struct sav_graph *graph, uint32_t id, enum sav_topo topo)
{
	struct sav_area **known, *area;

	darr_foreach_p (graph->areas[topo], known)
		if ((*known)->id == id)
			return *known;
	area = XCALLOC(MTYPE_AREA, sizeof(*area));
	area->id = id;
	darr_push(graph->areas[topo], area);
	return area;
}

static void reach(struct sav_vertex ***stack, struct sav_vertex *vertex, struct sav_area *area,
		  enum sav_topo topo)
{
	if (vertex->in[topo].reachable)
		return;
	vertex->in[topo].reachable = true;
	vertex->in[topo].area = area;
	darr_push(*stack, vertex);
}

static void reachable_compute(struct sav_graph *graph, enum sav_topo topo)
{
	struct sav_vertex **stack = NULL, *vertex;
	struct sav_neighbor *neighbor;
	const struct sav_edge *edge;

	sav_node_each_vertex (graph->self, vertex)
		if (is_present(vertex, topo))
			reach(&stack, vertex, area_get(graph, vertex->area, topo), topo);

	frr_each (sav_neighbors, &graph->neighbors, neighbor) {
		vertex = neighbor->vertex;
		if (!sav_neighbor_counts(graph, neighbor, topo))
			continue;
		reach(&stack, vertex, area_get(graph, vertex->area, topo), topo);
		if (neighbor->port)
			sav_portset_add(&vertex->in[topo].ports, neighbor->port);
	}

	while (darr_len(stack)) {
		struct sav_area *area;

		vertex = darr_pop(stack);
		area = vertex->in[topo].area;
		area->families |= vertex->in[topo].flags & (SAV_NODE_IPV4 | SAV_NODE_IPV6);
		area->is_virtual |= CHECK_FLAG(vertex->in[topo].flags, SAV_NODE_VIRTUAL);
		darr_foreach_p (vertex->in[topo].edges, edge) {
			area->is_virtual |= edge->is_virtual;
			/* Our own LSA may outlast an adjacency, and then leads nowhere. */
			if (vertex->node != graph->self || edge->is_virtual)
				reach(&stack, edge->from, area, topo);
		}
	}
	darr_free(stack);
}

/*
 * FRR's isisd makes no two-way check, and one end's LSP can lag the other's by half a minute. So in
 * IS-IS a link that only one end reports may carry traffic, if both ends are alive.
 */
static void one_way_links_join(struct sav_graph *graph, enum sav_topo topo)
{
	const struct sav_edge *edge;
	struct sav_vertex *vertex;

	frr_each (sav_vertices, &graph->vertices, vertex) {
		struct sav_standing *in = &vertex->in[topo];

		darr_foreach_p (in->one_way, edge) {
			if (!in->reachable || !edge->from->in[topo].reachable)
				continue;
			in->area->unsettled = true;
			darr_push(in->edges, *edge);
			darr_push(edge->from->in[topo].edges,
				  ((struct sav_edge){ vertex, edge->cost }));
		}
	}
}

/* isisd takes a family round a router that lacks it, so one topology then has two sets of paths. */
static void families_check(struct sav_graph *graph, enum sav_topo topo)
{
	struct sav_vertex *vertex;

	frr_each (sav_vertices, &graph->vertices, vertex) {
		const struct sav_standing *in = &vertex->in[topo];

		if (in->reachable && !vertex->node->id.is_lan && darr_len(in->edges) > 1 &&
		    (in->area->families & ~in->flags))
			in->area->unsettled = true;
	}
}

static void narrow_compute(struct sav_graph *graph, enum sav_topo topo)
{
	bool shortest = graph->algorithm == SAV_ALGORITHM_SHORTEST_PATH;
	struct sav_vertex *vertex;

	if (shortest || darr_len(graph->peers))
		sav_spf_compute(graph, topo);
	if (!shortest)
		sav_peers_compute(graph, topo);

	frr_each (sav_vertices, &graph->vertices, vertex) {
		struct sav_standing *in = &vertex->in[topo];

		if (in->reachable && (in->area->is_virtual || in->area->unsettled))
			sav_portset_assign(&in->ways.narrow, in->ways.wide);
	}
}

/* A router in two areas joins them, whatever its flags say. */
static bool is_border(const struct sav_vertex *vertex, enum sav_topo topo)
{
	const struct sav_vertex *other;

	if (vertex->node->id.is_lan)
		return false;
	sav_node_each_vertex (vertex->node, other)
		if (other != vertex && other->in[topo].reachable)
			return true;
	return CHECK_FLAG(vertex->in[topo].flags, SAV_NODE_BORDER | SAV_NODE_ATTACHED);
}

static void borders_compute(struct sav_graph *graph, enum sav_topo topo)
{
	struct sav_vertex *vertex, *in_backbone;

	frr_each (sav_vertices, &graph->vertices, vertex) {
		struct sav_standing *in = &vertex->in[topo];

		if (!in->reachable || !is_border(vertex, topo))
			continue;
		sav_ways_merge(&in->area->borders, &in->ways);
		if (CHECK_FLAG(in->flags, SAV_NODE_ASBR | SAV_NODE_ATTACHED))
			sav_ways_merge(&in->area->gateways, &in->ways);

		in_backbone = sav_node_in_area(vertex->node, SAV_AREA_BACKBONE, topo);
		if (in_backbone)
			sav_ways_merge(&in->area->exits, &in_backbone->in[topo].ways);
		else
			sav_ways_merge(&in->area->hidden_borders, &in->ways);
	}
}

static bool node_is_reachable(const struct sav_node *node)
{
	const struct sav_vertex *vertex;

	sav_node_each_vertex (node, vertex)
		if (vertex->in[SAV_TOPO_STANDARD].reachable || vertex->in[SAV_TOPO_IPV6].reachable)
			return true;
	return false;
}

static int router_index_cmp(const void *a, const void *b)
{
	return numcmp(((const struct sav_router_index *)a)->router_id,
		      ((const struct sav_router_index *)b)->router_id);
}

/* OSPF names a router by its ID; IS-IS may give one in any fragment. */
static void router_ids_compute(struct sav_graph *graph)
{
	struct sav_vertex *vertex;
	struct sav_piece *piece;
	struct sav_node *node;

	frr_each (sav_nodes, &graph->nodes, node) {
		node->router_id = graph->proto == SAV_PROTO_ISIS ? 0 : node->id.router;
		if (graph->proto != SAV_PROTO_ISIS || node->id.is_lan)
			continue;
		sav_node_each_vertex (node, vertex)
			frr_each (sav_pieces, &vertex->pieces, piece)
				node->router_id = node->router_id ?: piece->router_id;
		if (node->router_id)
			darr_push(graph->by_router_id,
				  ((struct sav_router_index){ node->router_id, node }));
	}
	if (graph->by_router_id)
		qsort(graph->by_router_id, darr_len(graph->by_router_id),
		      sizeof(*graph->by_router_id), router_index_cmp);
}

struct sav_node *sav_node_by_name(struct sav_graph *graph, const struct sav_router_name *name)
{
	struct sav_router_index key = { .router_id = name->id }, *found;

	if (name->is_system_id == (graph->proto == SAV_PROTO_ISIS))
		return sav_node_find(graph, &(struct sav_node_id){ .router = name->id });
	if (name->is_system_id || !graph->by_router_id)
		return NULL;
	found = bsearch(&key, graph->by_router_id, darr_len(graph->by_router_id), sizeof(key),
			router_index_cmp);
	return found ? found->node : NULL;
}

bool sav_graph_compute(struct sav_graph *graph)
{
	enum sav_topo topos = graph->proto == SAV_PROTO_ISIS ? SAV_TOPO_MAX : 1;
	struct sav_node *node;

	if (!graph->dirty)
		return false;
	graph->dirty = false;
	sav_graph_forget(graph);
	router_ids_compute(graph);

	for (enum sav_topo topo = 0; topo < topos; topo++) {
		edges_compute(graph, topo);
		if (!graph->self)
			continue;
		reachable_compute(graph, topo);
		if (graph->proto == SAV_PROTO_ISIS) {
			one_way_links_join(graph, topo);
			families_check(graph, topo);
		}
		sav_components_compute(graph, topo);
		narrow_compute(graph, topo);
		borders_compute(graph, topo);
		if (graph->proto == SAV_PROTO_ISIS)
			sav_far_areas_compute(graph, topo);
	}

	frr_each (sav_nodes, &graph->nodes, node)
		graph->router_count += !node->id.is_lan && node_is_reachable(node);
	return true;
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* The graph for people: a listing of it, and the path behind a way. */
#include <zebra.h>

#include "savd/topology/private.h"

static struct sav_node_label node_label(const struct sav_node *node)
{
	struct sav_node_label label = { .id = node->id };
	struct sav_vertex *vertex;
	struct sav_piece *piece;

	sav_node_each_vertex (node, vertex)
		frr_each (sav_pieces, &vertex->pieces, piece)
			label.hostname = label.hostname ?: piece->hostname;
	return label;
}

struct sav_node_label sav_graph_label(struct sav_graph *graph, const struct sav_node_id *id)
{
	const struct sav_node *node = sav_node_find(graph, id);

	return node ? node_label(node) : (struct sav_node_label){ .id = *id };
}

bool sav_graph_find_router(struct sav_graph *graph, const struct sav_router_name *name,
			   struct sav_node_id *id)
{
	const struct sav_node *node = sav_node_by_name(graph, name);

	if (node)
		*id = node->id;
	return node;
}

static int id_order(const struct sav_node_id *a, const struct sav_node_id *b)
{
	return numcmp(a->is_lan, b->is_lan) ?: numcmp(a->router, b->router) ?: numcmp(a->lan, b->lan);
}

static int node_order(const void *a, const void *b)
{
	return id_order(&((const struct sav_listed_node *)a)->label.id,
			&((const struct sav_listed_node *)b)->label.id);
}

static int link_order(const void *x, const void *y)
{
	const struct sav_listed_link *a = x, *b = y;

	return id_order(&a->from, &b->from) ?: id_order(&a->to, &b->to) ?: numcmp(a->area, b->area)
								 ?: numcmp(a->cost, b->cost);
}

static void list_links(struct sav_graph *graph, const struct sav_vertex *vertex, enum sav_topo topo,
		       struct sav_listing *listing)
{
	const struct sav_edge *edge;

	darr_foreach_p (vertex->in[topo].edges, edge) {
		struct sav_listed_link link = {
			edge->from->node->id, vertex->node->id, vertex->area,
			edge->cost,	      edge->is_virtual,
		};

		if (vertex->node == graph->self && !edge->is_virtual)
			link.ports = edge->from->in[topo].ports;
		if (edge->from->in[topo].reachable)
			darr_push(listing->links, link);
	}
}

static void list_node(struct sav_graph *graph, const struct sav_node *node, enum sav_topo topo,
		      struct sav_listing *listing)
{
	struct sav_listed_node listed = { node_label(node), node == graph->self };
	const struct sav_vertex *vertex;

	sav_node_each_vertex (node, vertex) {
		const struct sav_standing *in = &vertex->in[topo];
		struct sav_start start = { node->id, vertex->area, SAV_SCOPE_AT, topo };

		if (!in->reachable)
			continue;
		listed.flags |= in->flags;
		darr_push(listed.areas, vertex->area);
		sav_graph_ways(graph, &start, &listed.ways);
		listing->unsettled |= in->area->unsettled || in->area->is_virtual;
		list_links(graph, vertex, topo, listing);
	}
	if (listed.areas)
		darr_push(listing->nodes, listed);
}

struct sav_listing sav_graph_list(struct sav_graph *graph, enum sav_topo topo)
{
	struct sav_listing listing = {};
	struct sav_node *node;

	frr_each (sav_nodes, &graph->nodes, node)
		list_node(graph, node, topo, &listing);
	if (listing.nodes)
		qsort(listing.nodes, darr_len(listing.nodes), sizeof(*listing.nodes), node_order);
	if (listing.links)
		qsort(listing.links, darr_len(listing.links), sizeof(*listing.links), link_order);
	return listing;
}

void sav_listing_free(struct sav_listing *listing)
{
	struct sav_listed_node *node;

	darr_foreach_p (listing->nodes, node) {
		darr_free(node->areas);
		sav_ways_clear(&node->ways);
	}
	darr_free(listing->nodes);
	darr_free(listing->links);
}

/*
 * Paths: the cheapest one to a port that does not pass this router, across areas too
 */

struct trace {
	struct sav_graph *graph;
	enum sav_topo topo;
	uint64_t mark;
	struct sav_spf_queue_head queue;
};

static void trace_add(struct trace *trace, struct sav_vertex *vertex, struct sav_vertex *towards,
		      uint64_t distance)
{
	if (vertex->node == trace->graph->self || !vertex->in[trace->topo].reachable ||
	    (vertex->mark == trace->mark && vertex->distance <= distance))
		return;
	if (vertex->queued)
		sav_spf_queue_del(&trace->queue, vertex);
	vertex->mark = trace->mark;
	vertex->distance = distance;
	vertex->towards = towards;
	vertex->queued = true;
	sav_spf_queue_add(&trace->queue, vertex);
}

/* Returns the node's nearest vertex, or else the nearest border router's, or NULL. */
static struct sav_vertex *trace_run(struct trace *trace, const struct sav_node *node)
{
	struct sav_vertex *vertex, *other, *found = NULL, *border = NULL;
	const struct sav_edge *edge;

	while ((vertex = sav_spf_queue_pop(&trace->queue))) {
		const struct sav_standing *in = &vertex->in[trace->topo];

		vertex->queued = false;
		if (!found && vertex->node == node)
			found = vertex;
		if (!border && CHECK_FLAG(in->flags, SAV_NODE_BORDER | SAV_NODE_ATTACHED))
			border = vertex;
		darr_foreach_p (in->edges, edge)
			trace_add(trace, edge->from, vertex, vertex->distance + edge->cost);
		sav_node_each_vertex (vertex->node, other)
			trace_add(trace, other, vertex->towards, vertex->distance);
	}
	return found ?: border;
}

struct sav_node_label *sav_graph_path(struct sav_graph *graph, const struct sav_node_id *from,
				      enum sav_topo topo, const struct sav_port *port)
{
	struct trace trace = { graph, topo, ++graph->mark };
	struct sav_node_label *path = NULL;
	struct sav_neighbor *neighbor;
	struct sav_vertex *vertex;
	bool on_lan = false;

	/* On a LAN the routers are one more link away, at the cost that each has onto it. */
	frr_each (sav_neighbors, &graph->neighbors, neighbor)
		on_lan |= neighbor->port == port && neighbor->vertex->node->id.is_lan &&
			  darr_len(neighbor->vertex->in[topo].edges);
	sav_spf_queue_init(&trace.queue);
	frr_each (sav_neighbors, &graph->neighbors, neighbor)
		if (neighbor->port == port && neighbor->vertex->node->id.is_lan == on_lan)
			trace_add(&trace, neighbor->vertex, NULL, 0);
	vertex = trace_run(&trace, sav_node_find(graph, from));
	sav_spf_queue_fini(&trace.queue);

	for (; vertex; vertex = vertex->towards)
		if (!vertex->node->id.is_lan || !path)
			darr_push(path, node_label(vertex->node));
	if (path)
		darr_push(path, node_label(graph->self));
	return path;
}

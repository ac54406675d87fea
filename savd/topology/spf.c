// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Shortest paths towards this router: one run of Dijkstra's algorithm per area, against the
 * direction of the links. Each vertex gets the last hops of all of its shortest paths.
 */
#include <zebra.h>

#include "savd/topology/private.h"

static int distance_cmp(const struct sav_vertex *a, const struct sav_vertex *b)
{
	return numcmp(a->distance, b->distance);
}

DECLARE_HEAP(sav_spf_queue, struct sav_vertex, queue_item, distance_cmp);

struct spf {
	struct sav_graph *graph;
	enum sav_topo topo;
	uint64_t mark;
	struct sav_spf_queue_head queue;
};

/* Links of no cost can add an equal path to a vertex that is done, which is then queued again. */
static void relax(struct spf *spf, struct sav_vertex *vertex, uint64_t distance,
		  struct sav_portset *ports)
{
	struct sav_portset **narrow = &vertex->in[spf->topo].ways.narrow;

	if (vertex->node == spf->graph->self || !vertex->in[spf->topo].reachable)
		return;

	if (vertex->mark != spf->mark || distance < vertex->distance) {
		if (vertex->queued)
			sav_spf_queue_del(&spf->queue, vertex);
		vertex->mark = spf->mark;
		vertex->distance = distance;
		sav_portset_assign(narrow, ports);
	} else if (distance > vertex->distance || !sav_portset_merge(narrow, ports) ||
		   vertex->queued) {
		return;
	}
	vertex->queued = true;
	sav_spf_queue_add(&spf->queue, vertex);
}

/* The ports on which a link to this router arrives: all of the neighbour's, if it cannot be told. */
static struct sav_portset *edge_ports(struct spf *spf, const struct sav_edge *edge)
{
	struct sav_portset *adjacent = edge->from->in[spf->topo].ports, *ports = NULL;
	struct sav_neighbor *neighbor;

	if (sav_portset_count(adjacent) > 1 && edge->id && !edge->from->node->id.is_lan)
		frr_each (sav_neighbors, &spf->graph->neighbors, neighbor)
			if (neighbor->vertex == edge->from && neighbor->port &&
			    (neighbor->adjacency.link_id == edge->id ||
			     !neighbor->adjacency.link_id) &&
			    sav_portset_has(adjacent, neighbor->port))
				sav_portset_add(&ports, neighbor->port);
	if (!ports)
		sav_portset_assign(&ports, adjacent);
	return ports;
}

/* Returns false if the database still has a link to this router whose adjacency is gone. */
static bool spf_seed(struct spf *spf, const struct sav_vertex *self)
{
	const struct sav_edge *edge;
	bool settled = true;

	darr_foreach_p (self->in[spf->topo].edges, edge) {
		struct sav_portset *ports = edge_ports(spf, edge);

		settled &= ports || edge->is_virtual;
		relax(spf, edge->from, edge->cost, ports);
		sav_portset_clear(&ports);
	}
	return settled;
}

static void spf_run(struct spf *spf)
{
	struct sav_vertex *vertex;
	const struct sav_edge *edge;

	while ((vertex = sav_spf_queue_pop(&spf->queue))) {
		const struct sav_standing *in = &vertex->in[spf->topo];

		vertex->queued = false;
		if (CHECK_FLAG(in->flags, SAV_NODE_NO_TRANSIT) && !vertex->node->id.is_lan)
			continue;
		darr_foreach_p (in->edges, edge)
			relax(spf, edge->from, vertex->distance + edge->cost, in->ways.narrow);
	}
}

void sav_spf_compute(struct sav_graph *graph, enum sav_topo topo)
{
	struct spf spf = { graph, topo, ++graph->mark };
	struct sav_vertex *vertex;
	bool settled = true;

	sav_spf_queue_init(&spf.queue);
	sav_node_each_vertex (graph->self, vertex)
		settled &= spf_seed(&spf, vertex);
	spf_run(&spf);
	sav_spf_queue_fini(&spf.queue);

	/* Without a shortest path that the others agree on, any path may be the one in use. */
	frr_each (sav_vertices, &graph->vertices, vertex) {
		struct sav_ways *ways = &vertex->in[topo].ways;

		if (!settled || vertex->mark != spf.mark)
			sav_portset_assign(&ways->narrow, ways->wide);
	}
}

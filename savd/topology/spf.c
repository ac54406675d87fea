// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Shortest paths towards this router: one run of Dijkstra's algorithm per area, against the
 * direction of the links. Each vertex gets the last hops of all of its shortest paths.
 */
#include <zebra.h>

#include "savd/topology/private.h"

struct spf {
	struct sav_graph *graph;
	enum sav_topo topo;
	uint64_t mark;
	struct sav_portset *lan_ports;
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

static struct sav_portset *paired_ports(struct spf *spf, const struct sav_edge *edge)
{
	struct sav_portset *ports = NULL;
	struct sav_neighbor *neighbor;

	frr_each (sav_neighbors, &spf->graph->neighbors, neighbor)
		if (neighbor->vertex == edge->from && neighbor->port &&
		    (neighbor->adjacency.link_id == edge->id || !neighbor->adjacency.link_id))
			sav_portset_add(&ports, neighbor->port);
	return ports;
}

/* The ports on which a link to this router arrives: every parallel one, if it cannot be told. */
static struct sav_portset *edge_ports(struct spf *spf, const struct sav_edge *edge)
{
	struct sav_portset *ports = NULL, *paired;

	sav_portset_assign(&ports, edge->from->in[spf->topo].ports);
	if (edge->from->node->id.is_lan)
		return ports;
	sav_portset_subtract(&ports, spf->lan_ports);
	if (sav_portset_count(ports) < 2 || !edge->id)
		return ports;

	paired = paired_ports(spf, edge);
	sav_portset_intersect(&paired, ports);
	if (paired)
		sav_portset_assign(&ports, paired);
	sav_portset_clear(&paired);
	return ports;
}

/* The area is unsettled while our adjacencies in it and the links in its database differ. */
static void spf_seed(struct spf *spf, struct sav_area *area)
{
	const struct sav_vertex *self = sav_node_in_area(spf->graph->self, area->id, spf->topo);
	const struct sav_edge *edges = self ? self->in[spf->topo].edges : NULL, *edge;
	struct sav_portset *linked = NULL;
	struct sav_neighbor *neighbor;

	darr_foreach_p (edges, edge) {
		struct sav_portset *ports = edge_ports(spf, edge);

		area->unsettled |= !ports && !edge->is_virtual;
		relax(spf, edge->from, edge->cost, ports);
		sav_portset_merge(&linked, ports);
		sav_portset_clear(&ports);
	}
	frr_each (sav_neighbors, &spf->graph->neighbors, neighbor)
		if (neighbor->vertex->area == area->id && neighbor->port &&
		    sav_neighbor_counts(spf->graph, neighbor, spf->topo))
			area->unsettled |= !sav_portset_has(linked, neighbor->port);
	sav_portset_clear(&linked);
}

static void spf_run(struct spf *spf)
{
	struct sav_vertex *vertex;
	const struct sav_edge *edge;

	while ((vertex = sav_spf_queue_pop(&spf->queue))) {
		const struct sav_standing *in = &vertex->in[spf->topo];

		vertex->queued = false;
		if (CHECK_FLAG(in->flags, SAV_NODE_NO_TRANSIT) && !vertex->node->id.is_lan) {
			/* ospf6d heeds the R bit. With one router that does not, any path may result. */
			if (spf->graph->proto == SAV_PROTO_OSPF6 && darr_len(in->edges) > 1)
				in->area->unsettled = true;
			continue;
		}
		darr_foreach_p (in->edges, edge)
			relax(spf, edge->from, vertex->distance + edge->cost, in->ways.narrow);
	}
}

void sav_spf_compute(struct sav_graph *graph, enum sav_topo topo)
{
	struct spf spf = { graph, topo, ++graph->mark };
	struct sav_neighbor *neighbor;
	struct sav_area **area;

	frr_each (sav_neighbors, &graph->neighbors, neighbor)
		if (neighbor->vertex->node->id.is_lan)
			sav_portset_merge(&spf.lan_ports, neighbor->vertex->in[topo].ports);
	sav_spf_queue_init(&spf.queue);
	darr_foreach_p (graph->areas[topo], area)
		spf_seed(&spf, *area);
	spf_run(&spf);
	sav_spf_queue_fini(&spf.queue);
	sav_portset_clear(&spf.lan_ports);
}

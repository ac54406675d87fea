// SPDX-License-Identifier: GPL-2.0-or-later
/* What the files of savd/topology share. Arrays without a count are darr. */
#ifndef _SAV_TOPOLOGY_PRIVATE_H
#define _SAV_TOPOLOGY_PRIVATE_H

#include "darr.h"
#include "jhash.h"

#include "savd/topology/topology.h"

PREDECL_HASH(sav_nodes);
PREDECL_DLIST(sav_vertices);
PREDECL_DLIST(sav_pieces);
PREDECL_DLIST(sav_leads);
PREDECL_DLIST(sav_neighbors);
PREDECL_HEAP(sav_spf_queue);

/* A router or a LAN. */
struct sav_node {
	struct sav_nodes_item item;
	struct sav_node_id id;
	uint32_t refcnt;
	struct sav_vertex *vertices;
	/* The summaries that lead to it, as an AS boundary router of another area. */
	struct sav_leads_head leads;
	/* Computed; 0 if no record gives one. */
	uint32_t router_id;
};

/* A link that both ends report, as stored at its head. */
struct sav_edge {
	struct sav_vertex *from;
	uint32_t cost;
	uint32_t id;
	bool is_virtual;
};

/* What is computed for a vertex in one topology. */
struct sav_standing {
	uint8_t flags;
	bool reachable;
	struct sav_area *area; /* if reachable */
	struct sav_edge *edges;
	/* Links towards it that it does not report itself. */
	struct sav_edge *one_way;
	/* Our ports that are adjacent to it. */
	struct sav_portset *ports;
	/* From this vertex: the narrow ways stay within its area, and the wide ones need not. */
	struct sav_ways ways;
};

/* A node in one area. */
struct sav_vertex {
	struct sav_vertices_item item;
	struct sav_node *node;
	struct sav_vertex *sibling;
	uint32_t area;
	uint32_t refcnt;
	uint32_t arcs_in;
	struct sav_pieces_head pieces;
	struct sav_standing in[SAV_TOPO_MAX];

	/* Scratch space for one search. */
	uint64_t mark;
	uint64_t distance;
	struct sav_vertex *towards;
	struct sav_spf_queue_item queue_item;
	bool queued;
};

struct sav_arc {
	struct sav_vertex *to;
	uint32_t cost;
	uint32_t id;
	uint8_t topo;
	bool is_virtual;
};

struct sav_piece {
	struct sav_pieces_item item;
	struct sav_leads_item lead_item;
	struct sav_vertex *vertex;
	struct sav_node *asbr;
	char *hostname;
	uint32_t router_id;
	uint32_t area_addresses[SAV_AREA_ADDRESSES_MAX];
	uint8_t flags[SAV_TOPO_MAX];
	uint32_t count;
	struct sav_arc arcs[];
};

struct sav_neighbor {
	struct sav_neighbors_item item;
	struct sav_adjacency adjacency;
	struct sav_vertex *vertex;
	struct sav_port *port;
};

/* An area that this router is in, in one topology. */
struct sav_area {
	uint32_t id;
	/* It holds a virtual link or carries one, so its costs do not tell the paths through it. */
	bool is_virtual;
	/* Its routers may not agree on its links, so any path may be the one in use. */
	bool unsettled;
	/* SAV_NODE_IPV4 and SAV_NODE_IPV6, if any of its routers has them. */
	uint8_t families;
	/* From all of its border routers, within the area. */
	struct sav_ways borders;
	/* From those that lead to a backbone that this router cannot see. */
	struct sav_ways hidden_borders;
	/* From its border routers that are also AS boundary routers, or attached in IS-IS. */
	struct sav_ways gateways;
	/* From its border routers, through the backbone. */
	struct sav_ways exits;
};

/* The level-2 routers of IS-IS that have one area address, which is not ours. */
struct sav_far_area {
	uint32_t address;
	struct sav_ways ways;
};

struct sav_router_index {
	uint32_t router_id;
	struct sav_node *node;
};

struct sav_area_use {
	uint32_t id;
	uint32_t vertices;
};

struct sav_graph {
	enum sav_proto proto;
	struct sav_nodes_head nodes;
	struct sav_vertices_head vertices;
	struct sav_neighbors_head neighbors;
	struct sav_node *self;
	enum sav_algorithm algorithm;
	struct sav_peers *peers;
	bool dirty;

	struct sav_area_use *area_uses;
	size_t arcs;
	size_t most_arcs_in;

	struct sav_area **areas[SAV_TOPO_MAX];
	struct sav_far_area *far_areas[SAV_TOPO_MAX]; /* by address */
	struct sav_router_index *by_router_id;
	struct sav_portset *meshed;
	size_t router_count;
	uint64_t mark;
};

static inline int sav_node_cmp(const struct sav_node *a, const struct sav_node *b)
{
	return memcmp(&a->id, &b->id, sizeof(a->id));
}

static inline uint32_t sav_node_hash(const struct sav_node *node)
{
	return jhash(&node->id, sizeof(node->id), 0);
}

static inline int sav_distance_cmp(const struct sav_vertex *a, const struct sav_vertex *b)
{
	return numcmp(a->distance, b->distance);
}

DECLARE_HEAP(sav_spf_queue, struct sav_vertex, queue_item, sav_distance_cmp);
DECLARE_HASH(sav_nodes, struct sav_node, item, sav_node_cmp, sav_node_hash);
DECLARE_DLIST(sav_vertices, struct sav_vertex, item);
DECLARE_DLIST(sav_pieces, struct sav_piece, item);
DECLARE_DLIST(sav_leads, struct sav_piece, lead_item);
DECLARE_DLIST(sav_neighbors, struct sav_neighbor, item);

#define sav_node_each_vertex(node, v) for ((v) = (node)->vertices; (v); (v) = (v)->sibling)

/* graph.c */
extern struct sav_node *sav_node_find(struct sav_graph *graph, const struct sav_node_id *id);
/* NULL unless the node can be reached in that area. */
extern struct sav_vertex *sav_node_in_area(const struct sav_node *node, uint32_t area,
					   enum sav_topo topo);

/* compute.c */
extern struct sav_node *sav_node_by_name(struct sav_graph *graph,
					 const struct sav_router_name *name);
extern bool sav_neighbor_counts(const struct sav_graph *graph, const struct sav_neighbor *neighbor,
				enum sav_topo topo);
extern void sav_graph_forget(struct sav_graph *graph);

/* components.c */
extern void sav_components_compute(struct sav_graph *graph, enum sav_topo topo);
extern void sav_peers_compute(struct sav_graph *graph, enum sav_topo topo);

/* levels.c */
extern void sav_far_areas_compute(struct sav_graph *graph, enum sav_topo topo);
extern void sav_far_areas_add(struct sav_graph *graph, const struct sav_node *node,
			      enum sav_topo topo, struct sav_ways *ways);
extern void sav_far_areas_forget(struct sav_graph *graph, enum sav_topo topo);

/* spf.c */
extern void sav_spf_compute(struct sav_graph *graph, enum sav_topo topo);

#endif /* _SAV_TOPOLOGY_PRIVATE_H */

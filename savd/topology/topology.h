// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The graph of one routing process, and the ways by which traffic from each node can reach us.
 *
 * The wide answer comes from the connected components of the graph without this router: a port may
 * carry whatever starts in a component that it touches. The narrow answer is the same, or is cut
 * down by peer devices, or keeps only the last hops of shortest paths towards this router.
 *
 * Only links that both ends report count. This router's own links are its adjacencies, which lead
 * its own LSA. Where the database hides a path, every possible path is allowed.
 *
 * Graph in, sets of ports out: nothing here touches a socket, a timer or the kernel.
 */
#ifndef _SAV_TOPOLOGY_H
#define _SAV_TOPOLOGY_H

#include "savd/lsdb/lsdb.h"

struct sav_graph;
/* What one record says about a node. */
struct sav_piece;
/* An adjacency of this router. */
struct sav_neighbor;

/* A router as the configuration names it. */
struct sav_router_name {
	uint64_t id;
	bool is_system_id; /* else a router ID */
};

struct sav_peers {
	struct sav_router_name routers[2];
};

enum sav_algorithm {
	SAV_ALGORITHM_REACHABILITY,
	SAV_ALGORITHM_SHORTEST_PATH,
};

extern struct sav_graph *sav_graph_new(enum sav_proto proto);
/* Every piece and neighbour must have left. */
extern void sav_graph_free(struct sav_graph **graph);

/*
 * Edits. Each returns whether the graph changed. The piece or neighbour starts as NULL, and NULL
 * facts or a NULL adjacency remove it.
 */
extern bool sav_graph_set_self(struct sav_graph *graph, const struct sav_node_id *self);
extern bool sav_graph_set_piece(struct sav_graph *graph, struct sav_piece **piece,
				const struct sav_facts *facts);
/* port is NULL while the interface is not known. */
extern bool sav_graph_set_neighbor(struct sav_graph *graph, struct sav_neighbor **neighbor,
				   const struct sav_adjacency *adjacency, struct sav_port *port);
extern const struct sav_adjacency *sav_neighbor_adjacency(const struct sav_neighbor *neighbor);
extern bool sav_graph_set_method(struct sav_graph *graph, enum sav_algorithm algorithm,
				 const struct sav_peers *peers, size_t count);

struct sav_graph_size {
	/* Routers and LANs that any record names, once for each area. */
	size_t nodes;
	size_t links;
	/* The most that have led to one node since the graph last had none at all. */
	size_t most_links;
	size_t areas;
};

/* Takes constant time, and holds after every edit. */
extern struct sav_graph_size sav_graph_size(const struct sav_graph *graph);

/* Returns whether there was anything to do. The queries below hold until the next edit. */
extern bool sav_graph_compute(struct sav_graph *graph);

/* The ports on which traffic may arrive. */
struct sav_ways {
	struct sav_portset *narrow;
	struct sav_portset *wide;
};

extern bool sav_ways_merge(struct sav_ways *ways, const struct sav_ways *other);
extern bool sav_ways_assign(struct sav_ways *ways, const struct sav_ways *other);
extern void sav_ways_clear(struct sav_ways *ways);

/* How far from its node a source may be. */
enum sav_scope {
	/* On the node, which is in the area. */
	SAV_SCOPE_AT,
	/* In another area, for which the node is a border router of this one. */
	SAV_SCOPE_BEYOND,
	/* On the node, an AS boundary router of any area. */
	SAV_SCOPE_ASBR,
};

struct sav_start {
	struct sav_node_id node;
	uint32_t area;
	uint16_t scope; /* enum sav_scope */
	uint16_t topo;
};

/* Adds the ways from a start, and returns whether it can be reached. */
extern bool sav_graph_ways(struct sav_graph *graph, const struct sav_start *start,
			   struct sav_ways *ways);
/* The same for a router of any area that this router is in. */
extern bool sav_graph_ways_by_name(struct sav_graph *graph, const struct sav_router_name *name,
				   enum sav_topo topo, struct sav_ways *ways);
/* Adds the ways from a backbone that this router is not in. */
extern void sav_graph_ways_from_hidden(struct sav_graph *graph, enum sav_topo topo,
				       struct sav_ways *ways);
/* Adds the ways from a router that the graph does not hold, were it in an area out of sight. */
extern void sav_graph_ways_from_afar(struct sav_graph *graph, const struct sav_router_name *name,
				     enum sav_topo topo, struct sav_ways *ways);
/* Appends to a darr the router IDs of the start's router, or of those on its LAN. */
extern void sav_graph_router_ids(struct sav_graph *graph, const struct sav_start *start,
				 uint32_t **ids);
/* A new darr of the router IDs of all routers. */
extern uint32_t *sav_graph_all_router_ids(struct sav_graph *graph);

/* Adds the ports that have a neighbour, and those whose adjacency is up. */
extern void sav_graph_neighbor_ports(struct sav_graph *graph, struct sav_portset **heard,
				     struct sav_portset **adjacent);
/* The ports that lie on a cycle through this router. No reference is returned. */
extern struct sav_portset *sav_graph_meshed(const struct sav_graph *graph);
/* Gives this router's ID or system ID, if that is known. Returns whether it is in the backbone. */
extern bool sav_graph_self(const struct sav_graph *graph, uint64_t *router);
extern bool sav_graph_is_self(const struct sav_graph *graph, const struct sav_node_id *id);
extern const struct sav_node_id *sav_piece_node(const struct sav_piece *piece);
/* Routers that can be reached, this one included. */
extern size_t sav_graph_router_count(const struct sav_graph *graph);

/*
 * For people. The arrays are darr, and what they point to holds until the next edit.
 */

struct sav_node_label {
	struct sav_node_id id;
	const char *hostname; /* or NULL */
};

extern struct sav_node_label sav_graph_label(struct sav_graph *graph, const struct sav_node_id *id);
extern bool sav_graph_find_router(struct sav_graph *graph, const struct sav_router_name *name,
				  struct sav_node_id *id);
/*
 * The routers on the cheapest path from a node to this router that ends on the port. If the node has
 * none in sight, the path starts at the nearest border router; NULL if there is none either.
 */
extern struct sav_node_label *sav_graph_path(struct sav_graph *graph,
					     const struct sav_node_id *from, enum sav_topo topo,
					     const struct sav_port *port);

struct sav_listed_node {
	struct sav_node_label label;
	bool is_self;
	uint8_t flags;
	uint32_t *areas;
	struct sav_ways ways;
};

/* One direction of a link. */
struct sav_listed_link {
	struct sav_node_id from;
	struct sav_node_id to;
	uint32_t area;
	uint32_t cost;
	bool is_virtual;
	/* For a link to this router, the ports that its neighbour is on. */
	const struct sav_portset *ports;
};

/* What can be reached, in the order of the IDs. */
struct sav_listing {
	struct sav_listed_node *nodes;
	struct sav_listed_link *links;
	/* In some area the costs do not tell the paths, so its narrow ways are the wide ones. */
	bool unsettled;
};

extern struct sav_listing sav_graph_list(struct sav_graph *graph, enum sav_topo topo);
extern void sav_listing_free(struct sav_listing *listing);

#endif /* _SAV_TOPOLOGY_H */

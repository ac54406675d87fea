// SPDX-License-Identifier: GPL-2.0-or-later
/* Keeps the graph as records come and go. Nodes and vertices live while anything names them. */
#include <zebra.h>

#include "savd/topology/private.h"

DEFINE_MTYPE_STATIC(SAVD, GRAPH, "SAV graph");
DEFINE_MTYPE_STATIC(SAVD, NODE, "SAV graph node");
DEFINE_MTYPE_STATIC(SAVD, VERTEX, "SAV graph vertex");
DEFINE_MTYPE_STATIC(SAVD, PIECE, "SAV graph piece");
DEFINE_MTYPE_STATIC(SAVD, NEIGHBOR, "SAV graph neighbor");

struct sav_node *sav_node_find(struct sav_graph *graph, const struct sav_node_id *id)
{
	struct sav_node key = { .id = *id };

	return sav_nodes_find(&graph->nodes, &key);
}

static struct sav_node *node_get(struct sav_graph *graph, const struct sav_node_id *id)
{
	struct sav_node *node = sav_node_find(graph, id);

	if (!node) {
		node = XCALLOC(MTYPE_NODE, sizeof(*node));
		node->id = *id;
		sav_leads_init(&node->leads);
		sav_nodes_add(&graph->nodes, node);
	}
	node->refcnt++;
	return node;
}

static void node_put(struct sav_graph *graph, struct sav_node *node)
{
	if (!node || --node->refcnt)
		return;
	sav_nodes_del(&graph->nodes, node);
	XFREE(MTYPE_NODE, node);
}

static struct sav_vertex *node_vertex(const struct sav_node *node, uint32_t area)
{
	struct sav_vertex *vertex = node ? node->vertices : NULL;

	while (vertex && vertex->area != area)
		vertex = vertex->sibling;
	return vertex;
}

struct sav_vertex *sav_node_in_area(const struct sav_node *node, uint32_t area, enum sav_topo topo)
{
	struct sav_vertex *vertex = node_vertex(node, area);

	return vertex && vertex->in[topo].reachable ? vertex : NULL;
}

static void area_count(struct sav_graph *graph, uint32_t id, int vertices)
{
	unsigned int i = 0;

	while (i < darr_len(graph->area_uses) && graph->area_uses[i].id != id)
		i++;
	if (i == darr_len(graph->area_uses))
		darr_push(graph->area_uses, (struct sav_area_use){ id });
	graph->area_uses[i].vertices += vertices;
	if (!graph->area_uses[i].vertices)
		darr_remove(graph->area_uses, i);
}

static struct sav_vertex *vertex_get(struct sav_graph *graph, const struct sav_node_id *id,
				     uint32_t area)
{
	struct sav_vertex *vertex = node_vertex(sav_node_find(graph, id), area);

	if (!vertex) {
		vertex = XCALLOC(MTYPE_VERTEX, sizeof(*vertex));
		vertex->node = node_get(graph, id);
		vertex->area = area;
		vertex->sibling = vertex->node->vertices;
		vertex->node->vertices = vertex;
		sav_pieces_init(&vertex->pieces);
		sav_vertices_add_tail(&graph->vertices, vertex);
		area_count(graph, area, 1);
	}
	vertex->refcnt++;
	return vertex;
}

static void vertex_put(struct sav_graph *graph, struct sav_vertex *vertex)
{
	struct sav_vertex **link = &vertex->node->vertices;

	if (--vertex->refcnt)
		return;
	while (*link != vertex)
		link = &(*link)->sibling;
	*link = vertex->sibling;

	for (enum sav_topo topo = 0; topo < SAV_TOPO_MAX; topo++) {
		darr_free(vertex->in[topo].edges);
		darr_free(vertex->in[topo].one_way);
		sav_portset_clear(&vertex->in[topo].ports);
		sav_ways_clear(&vertex->in[topo].ways);
	}
	sav_vertices_del(&graph->vertices, vertex);
	area_count(graph, vertex->area, -1);
	node_put(graph, vertex->node);
	XFREE(MTYPE_VERTEX, vertex);
}

static bool facts_shape_graph(const struct sav_facts *facts)
{
	return facts &&
	       (facts->flags[SAV_TOPO_STANDARD] || facts->flags[SAV_TOPO_IPV6] || facts->asbr ||
		facts->router_id || facts->hostname[0] || darr_len(facts->links));
}

static struct sav_piece *piece_new(struct sav_graph *graph, const struct sav_facts *facts)
{
	uint32_t count = darr_len(facts->links);
	struct sav_piece *piece = XCALLOC(MTYPE_PIECE,
					  sizeof(*piece) + count * sizeof(*piece->arcs));

	piece->vertex = vertex_get(graph, &facts->node, facts->area);
	sav_pieces_add_tail(&piece->vertex->pieces, piece);
	piece->router_id = facts->router_id;
	memcpy(piece->area_addresses, facts->area_addresses, sizeof(piece->area_addresses));
	memcpy(piece->flags, facts->flags, sizeof(piece->flags));
	if (facts->hostname[0])
		piece->hostname = XSTRDUP(MTYPE_PIECE, facts->hostname);
	if (facts->asbr) {
		piece->asbr = node_get(graph, &(struct sav_node_id){ .router = facts->asbr });
		sav_leads_add_tail(&piece->asbr->leads, piece);
	}

	for (piece->count = 0; piece->count < count; piece->count++) {
		const struct sav_link *link = &facts->links[piece->count];
		struct sav_arc *arc = &piece->arcs[piece->count];

		arc->to = vertex_get(graph, &link->to, facts->area);
		arc->to->arcs_in++;
		arc->cost = link->cost;
		arc->id = link->id;
		arc->topo = link->topo;
		arc->is_virtual = link->is_virtual;
	}
	graph->arcs += count;
	return piece;
}

static void piece_free(struct sav_graph *graph, struct sav_piece *piece)
{
	for (uint32_t i = 0; i < piece->count; i++) {
		piece->arcs[i].to->arcs_in--;
		vertex_put(graph, piece->arcs[i].to);
	}
	graph->arcs -= piece->count;
	if (!graph->arcs)
		graph->most_arcs_in = 0;
	if (piece->asbr)
		sav_leads_del(&piece->asbr->leads, piece);
	node_put(graph, piece->asbr);
	sav_pieces_del(&piece->vertex->pieces, piece);
	vertex_put(graph, piece->vertex);
	XFREE(MTYPE_PIECE, piece->hostname);
	XFREE(MTYPE_PIECE, piece);
}

/* A new host name changes no path. */
static bool piece_same(const struct sav_piece *a, const struct sav_piece *b)
{
	if (!a || !b)
		return a == b;
	return a->vertex == b->vertex && a->asbr == b->asbr && a->router_id == b->router_id &&
	       !memcmp(a->area_addresses, b->area_addresses, sizeof(a->area_addresses)) &&
	       !memcmp(a->flags, b->flags, sizeof(a->flags)) && a->count == b->count &&
	       !memcmp(a->arcs, b->arcs, a->count * sizeof(*a->arcs));
}

bool sav_graph_set_piece(struct sav_graph *graph, struct sav_piece **piece,
			 const struct sav_facts *facts)
{
	struct sav_piece *old = *piece;
	bool changed;

	*piece = facts_shape_graph(facts) ? piece_new(graph, facts) : NULL;
	changed = !piece_same(old, *piece);
	if (old)
		piece_free(graph, old);
	for (uint32_t i = 0; *piece && i < (*piece)->count; i++)
		graph->most_arcs_in = MAX(graph->most_arcs_in, (*piece)->arcs[i].to->arcs_in);
	graph->dirty |= changed;
	return changed;
}

static bool adjacency_is_up(const struct sav_adjacency *adjacency)
{
	return adjacency->forwarding || adjacency->state >= SAV_ADJ_TWO_WAY;
}

static bool neighbor_same(const struct sav_neighbor *a, const struct sav_neighbor *b)
{
	if (!a || !b)
		return a == b;
	return a->vertex == b->vertex && a->port == b->port &&
	       a->adjacency.link_id == b->adjacency.link_id &&
	       a->adjacency.topos == b->adjacency.topos &&
	       adjacency_is_up(&a->adjacency) == adjacency_is_up(&b->adjacency);
}

bool sav_graph_set_neighbor(struct sav_graph *graph, struct sav_neighbor **neighbor,
			    const struct sav_adjacency *adjacency, struct sav_port *port)
{
	struct sav_neighbor *old = *neighbor, *new = NULL;
	bool changed;

	if (adjacency) {
		new = XCALLOC(MTYPE_NEIGHBOR, sizeof(*new));
		new->adjacency = *adjacency;
		new->vertex = vertex_get(graph, &adjacency->neighbor, adjacency->area);
		new->port = port ? sav_port_ref(port) : NULL;
		sav_neighbors_add_tail(&graph->neighbors, new);
	}
	*neighbor = new;
	changed = !neighbor_same(old, new);

	if (old) {
		sav_neighbors_del(&graph->neighbors, old);
		sav_port_put(&old->port);
		vertex_put(graph, old->vertex);
		XFREE(MTYPE_NEIGHBOR, old);
	}
	graph->dirty |= changed;
	return changed;
}

const struct sav_adjacency *sav_neighbor_adjacency(const struct sav_neighbor *neighbor)
{
	return &neighbor->adjacency;
}

/*
 * An adjacency that is not up still counts while both ends advertise its link, as they do during a
 * graceful restart.
 */
bool sav_neighbor_counts(const struct sav_graph *graph, const struct sav_neighbor *neighbor,
			 enum sav_topo topo)
{
	const struct sav_adjacency *adjacency = &neighbor->adjacency;
	const struct sav_vertex *self = node_vertex(graph->self, adjacency->area);
	const struct sav_edge *edge;

	if (!CHECK_FLAG(adjacency->topos, SAV_TOPO_BIT(topo)) || neighbor->vertex == self)
		return false;
	if (adjacency_is_up(adjacency))
		return true;
	if (self)
		darr_foreach_p (self->in[topo].edges, edge)
			if (edge->from == neighbor->vertex && !edge->is_virtual &&
			    (!adjacency->link_id || !edge->id || edge->id == adjacency->link_id))
				return true;
	return false;
}

bool sav_graph_set_self(struct sav_graph *graph, const struct sav_node_id *self)
{
	struct sav_node *old = graph->self;
	bool changed;

	graph->self = self ? node_get(graph, self) : NULL;
	changed = graph->self != old;
	node_put(graph, old);
	graph->dirty |= changed;
	return changed;
}

static bool name_same(const struct sav_router_name *a, const struct sav_router_name *b)
{
	return a->id == b->id && a->is_system_id == b->is_system_id;
}

bool sav_graph_set_method(struct sav_graph *graph, enum sav_algorithm algorithm,
			  const struct sav_peers *peers, size_t count)
{
	bool changed = graph->algorithm != algorithm || darr_len(graph->peers) != count;

	for (size_t i = 0; i < count && !changed; i++)
		changed = !name_same(&peers[i].routers[0], &graph->peers[i].routers[0]) ||
			  !name_same(&peers[i].routers[1], &graph->peers[i].routers[1]);

	graph->algorithm = algorithm;
	darr_reset(graph->peers);
	for (size_t i = 0; i < count; i++)
		darr_push(graph->peers, peers[i]);
	graph->dirty |= changed;
	return changed;
}

struct sav_graph *sav_graph_new(enum sav_proto proto)
{
	struct sav_graph *graph = XCALLOC(MTYPE_GRAPH, sizeof(*graph));

	graph->proto = proto;
	sav_nodes_init(&graph->nodes);
	sav_vertices_init(&graph->vertices);
	sav_neighbors_init(&graph->neighbors);
	return graph;
}

void sav_graph_free(struct sav_graph **graphp)
{
	struct sav_graph *graph = *graphp;

	sav_graph_set_self(graph, NULL);
	sav_graph_forget(graph);
	assert(!sav_nodes_count(&graph->nodes));
	sav_nodes_fini(&graph->nodes);
	darr_free(graph->peers);
	darr_free(graph->area_uses);
	XFREE(MTYPE_GRAPH, *graphp);
}

/* An AS boundary router of another area is a node without a vertex. */
struct sav_graph_size sav_graph_size(const struct sav_graph *graph)
{
	return (struct sav_graph_size){
		.nodes = MAX(sav_nodes_count(&graph->nodes), sav_vertices_count(&graph->vertices)),
		.links = graph->arcs,
		.most_links = graph->most_arcs_in,
		.areas = darr_len(graph->area_uses),
	};
}

struct sav_portset *sav_graph_meshed(const struct sav_graph *graph)
{
	return graph->meshed;
}

size_t sav_graph_router_count(const struct sav_graph *graph)
{
	return graph->router_count;
}

void sav_graph_neighbor_ports(struct sav_graph *graph, struct sav_portset **heard,
			      struct sav_portset **adjacent)
{
	struct sav_neighbor *neighbor;

	frr_each (sav_neighbors, &graph->neighbors, neighbor) {
		if (!neighbor->port)
			continue;
		sav_portset_add(heard, neighbor->port);
		if (adjacency_is_up(&neighbor->adjacency))
			sav_portset_add(adjacent, neighbor->port);
	}
}

bool sav_graph_self(const struct sav_graph *graph, uint64_t *router)
{
	if (!graph->self)
		return false;
	*router = graph->self->id.router;
	return sav_node_in_area(graph->self, SAV_AREA_BACKBONE, SAV_TOPO_STANDARD);
}

bool sav_graph_is_self(const struct sav_graph *graph, const struct sav_node_id *id)
{
	return graph->self && !memcmp(&graph->self->id, id, sizeof(*id));
}

const struct sav_node_id *sav_piece_node(const struct sav_piece *piece)
{
	return &piece->vertex->node->id;
}

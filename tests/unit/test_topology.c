// SPDX-License-Identifier: GPL-2.0-or-later
/* The one-pass algorithm against the draft's search from each interface, on random graphs. */
#include <zebra.h>

#include "darr.h"

#include "savd/topology/topology.h"
#include "tests/unit/unit.h"

#define ROUTERS 14
#define NODES	18 /* the rest are LANs */
#define PORTS	8

struct net {
	struct rng rng;
	/* Router 0 is this one. */
	bool present[NODES];
	bool reports[NODES][NODES];
	int far_end[PORTS]; /* 0 if the port is down */

	struct sav_graph *graph;
	struct sav_piece *pieces[NODES];
	struct sav_neighbor *neighbors[PORTS];
	struct sav_port *ports[PORTS];
};

static struct sav_node_id node_id(int i)
{
	return i < ROUTERS ? (struct sav_node_id){ .router = i + 1 }
			   : (struct sav_node_id){ .lan = i, .is_lan = true };
}

static void publish_node(struct net *net, int i)
{
	struct sav_facts facts = { SAV_FACTS_NODE, .node = node_id(i),
				   .flags = { SAV_NODE_PRESENT } };

	for (int j = 0; j < NODES; j++)
		if (net->reports[i][j])
			darr_push(facts.links, ((struct sav_link){ .to = node_id(j), .cost = 1 }));
	sav_graph_set_piece(net->graph, &net->pieces[i], net->present[i] ? &facts : NULL);
	darr_free(facts.links);
}

static void publish_port(struct net *net, int p)
{
	struct sav_adjacency adjacency = {
		.neighbor = node_id(net->far_end[p]),
		.state = SAV_ADJ_FULL,
		.topos = SAV_TOPO_BIT(SAV_TOPO_STANDARD),
	};

	sav_graph_set_neighbor(net->graph, &net->neighbors[p], net->far_end[p] ? &adjacency : NULL,
			       net->ports[p]);
}

static void edit_link(struct net *net, unsigned int percent_up)
{
	int a = rng_below(&net->rng, ROUTERS), b = rng_below(&net->rng, NODES);

	if (a == b)
		return;
	net->reports[a][b] = net->reports[b][a] = rng_percent(&net->rng, percent_up);
	if (rng_percent(&net->rng, 10))
		net->reports[a][b] = !net->reports[a][b];
	publish_node(net, a);
	publish_node(net, b);
}

static void edit(struct net *net)
{
	int node = rng_below(&net->rng, NODES), port = rng_below(&net->rng, PORTS);

	if (rng_percent(&net->rng, 70)) {
		edit_link(net, 15);
	} else if (rng_percent(&net->rng, 70)) {
		net->far_end[port] = rng_percent(&net->rng, 60) ? node : 0;
		publish_port(net, port);
	} else {
		net->present[node] = !node || rng_percent(&net->rng, 85);
		publish_node(net, node);
	}
}

/* Steps 3 to 8 of section 4.4, for one interface. */
static void draft_search(const struct net *net, int port, bool visited[NODES])
{
	int queue[NODES], head = 0, tail = 0;

	memset(visited, 0, NODES * sizeof(*visited));
	visited[0] = true;
	if (net->far_end[port]) {
		visited[net->far_end[port]] = true;
		queue[tail++] = net->far_end[port];
	}
	while (head < tail) {
		int at = queue[head++];

		for (int next = 0; next < NODES; next++) {
			if (visited[next] || !net->present[at] || !net->present[next] ||
			    !net->reports[at][next] || !net->reports[next][at])
				continue;
			visited[next] = true;
			queue[tail++] = next;
		}
	}
}

static void check(struct net *net)
{
	bool visited[PORTS][NODES];

	for (int p = 0; p < PORTS; p++)
		draft_search(net, p, visited[p]);
	sav_graph_compute(net->graph);

	for (int i = 1; i < ROUTERS; i++) {
		struct sav_start start = { .node = node_id(i) };
		struct sav_ways ways = {};
		bool reachable = sav_graph_ways(net->graph, &start, &ways);

		for (int p = 0; p < PORTS; p++)
			assert_int_equal(sav_portset_has(ways.wide, net->ports[p]), visited[p][i]);
		assert_ptr_equal(ways.narrow, ways.wide);
		assert_int_equal(reachable, ways.wide != NULL);
		sav_ways_clear(&ways);
	}
}

static void run(uint64_t seed)
{
	struct net net = { .rng = { seed }, .graph = sav_graph_new(SAV_PROTO_OSPF) };
	struct sav_node_id self = node_id(0);

	sav_graph_set_self(net.graph, &self);
	for (int p = 0; p < PORTS; p++)
		net.ports[p] = sav_port_get((char[]){ 'a' + p, 0 });
	for (int i = 0; i < NODES; i++)
		net.present[i] = true;
	for (int i = 0; i < 16; i++)
		edit_link(&net, 100);
	for (int i = 0; i < NODES; i++)
		publish_node(&net, i);

	for (int step = 0; step < 100; step++) {
		edit(&net);
		check(&net);
	}

	for (int i = 0; i < NODES; i++)
		sav_graph_set_piece(net.graph, &net.pieces[i], NULL);
	for (int p = 0; p < PORTS; p++) {
		sav_graph_set_neighbor(net.graph, &net.neighbors[p], NULL, NULL);
		sav_port_put(&net.ports[p]);
	}
	sav_graph_free(&net.graph);
}

static void test_one_pass_equals_a_search_per_interface(void **state)
{
	for (uint64_t seed = 0; seed < 100; seed++)
		run(seed);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_one_pass_equals_a_search_per_interface),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

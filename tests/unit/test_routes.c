// SPDX-License-Identifier: GPL-2.0-or-later
/* Routes as rules and holes, and the map that holds them. */
#include <zebra.h>

#include "savd/common/prefix_map.h"
#include "savd/routes/routes.h"
#include "tests/unit/scene.h"

static struct sav_routes *routes;

static void hop_ports(void *arg, struct sav_hop hop, struct sav_portset **ports)
{
	sav_portset_add(ports, scene.ports[hop.id]);
}

/* A line B - A - C, with an aggregate at B. */
static int setup(void **state)
{
	scene_setup(state);
	routes = sav_routes_new(scene.table, hop_ports, NULL);
	router('A', "B C");
	router('B', "A");
	router('C', "A");
	advertise('B', "10.0.0.0/8", SAV_REACH_INTRA);
	scene_end();
	return 0;
}

static int teardown(void **state)
{
	sav_routes_free(&routes);
	return scene_teardown(state);
}

/* via holds the letters of the ports. */
static void edit(const char *text, enum sav_route_edit how, struct sav_route value, const char *via)
{
	struct sav_prefix prefix = pfx(text);
	struct sav_hop hops[SCENE_PORTS];

	for (value.hops = hops; *via; via++)
		hops[value.count++] = (struct sav_hop){ *via - 'a' };
	sav_routes_edit(routes, &prefix, how, &value);
	pass(0);
}

static void route(const char *text, enum sav_route_kind kind, const char *via)
{
	edit(text, SAV_ROUTE_REPLACE, (struct sav_route){ kind }, via ?: "");
}

static void set_role(char port, enum sav_role role)
{
	scene_set_role(port, role);
	sav_routes_ports_changed(routes);
	sav_routes_update(routes);
	pass(0);
}

static size_t entries(void)
{
	pass(0);
	return sav_table_entry_count(scene.table, SAV_IPV4);
}

static void test_a_route_allows_its_port_and_changes_no_other(void **state)
{
	route("192.0.2.0/24", SAV_ROUTE_OTHER, "d");
	expect("192.0.2.1", "d unknown");
	route("192.0.2.0/24", SAV_ROUTE_OTHER, NULL);
	expect("192.0.2.1", "unknown");
}

static void test_a_longer_route_is_a_hole_in_an_aggregate(void **state)
{
	route("10.1.0.0/16", SAV_ROUTE_BGP, "c");
	expect("10.1.0.1", "b unknown");
	expect("10.2.0.1", "b invalid");
	route("10.1.0.0/16", SAV_ROUTE_BGP, NULL);
	expect("10.1.0.1", "b invalid");
}

static void test_a_route_outside_every_aggregate_takes_no_entry(void **state)
{
	struct sav_prefix aggregate = pfx("20.0.0.0/8");
	size_t before = entries();

	route("20.1.0.0/16", SAV_ROUTE_BGP, "c");
	assert_int_equal(entries(), before);

	advertise('B', "20.0.0.0/8", SAV_REACH_INTRA);
	pass(0);
	sav_routes_cover_changed(routes, &aggregate);
	expect("20.1.0.1", "b unknown");
	expect("20.2.0.1", "b invalid");
}

static void test_roles_decide_which_routes_are_rules(void **state)
{
	route("192.0.2.0/24", SAV_ROUTE_BGP, "d");
	route("198.51.100.0/24", SAV_ROUTE_OTHER, "d");
	route("0.0.0.0/0", SAV_ROUTE_BGP, "d");
	assert_int_equal(scene_verdict("192.0.2.1", 'd'), SAV_UNKNOWN);

	set_role('d', SAV_ROLE_CUSTOMER);
	assert_int_equal(scene_verdict("192.0.2.1", 'd'), SAV_VALID);
	assert_int_equal(scene_verdict("198.51.100.1", 'd'), SAV_VALID);
	assert_int_equal(scene_verdict("203.0.113.1", 'd'), SAV_INVALID);

	set_role('d', SAV_ROLE_HOST);
	assert_int_equal(scene_verdict("192.0.2.1", 'd'), SAV_INVALID);
	assert_int_equal(scene_verdict("198.51.100.1", 'd'), SAV_INVALID);
}

static void redistribute(char name, const char *text)
{
	struct sav_prefix prefix = pfx(text);

	advertise(name, text, SAV_REACH_INTRA);
	pass(0);
	sav_routes_cover_changed(routes, &prefix);
	pass(0);
}

static void test_what_this_router_redistributes_comes_by_its_route(void **state)
{
	set_role('d', SAV_ROLE_EXTERNAL);
	route("192.0.2.0/24", SAV_ROUTE_BGP, "d");
	route("198.51.100.0/24", SAV_ROUTE_LINK_STATE, "e");
	redistribute('B', "192.0.2.0/24");
	expect("192.0.2.1", "b invalid");

	redistribute('A', "192.0.2.0/24");
	redistribute('A', "198.51.100.0/24");
	expect("192.0.2.1", "bd invalid");
	expect("198.51.100.1", "e invalid");

	set_role('e', SAV_ROLE_HOST);
	expect("198.51.100.1", "invalid");
}

static void test_redistribution_does_not_bypass_a_customers_paths(void **state)
{
	sav_routes_set_bgp_rules(routes, false);
	set_role('d', SAV_ROLE_CUSTOMER);
	route("192.0.2.0/24", SAV_ROUTE_BGP, "d");
	redistribute('A', "192.0.2.0/24");
	expect("192.0.2.1", "invalid");
}

static void test_routes_for_one_prefix_add_up(void **state)
{
	const struct sav_route best = { .metric = 20 }, spare = { .metric = 100 };

	edit("192.0.2.0/24", SAV_ROUTE_ADD, best, "de");
	edit("192.0.2.0/24", SAV_ROUTE_ADD, best, "ef");
	edit("192.0.2.0/24", SAV_ROUTE_ADD, spare, "dg");
	expect("192.0.2.1", "defg unknown");
	edit("192.0.2.0/24", SAV_ROUTE_REMOVE, best, "de");
	expect("192.0.2.1", "dfg unknown");
	edit("192.0.2.0/24", SAV_ROUTE_REPLACE, spare, "");
	expect("192.0.2.1", "f unknown");
}

static void test_a_sweep_keeps_what_came_back(void **state)
{
	route("192.0.2.0/24", SAV_ROUTE_OTHER, "de");
	route("198.51.100.0/24", SAV_ROUTE_OTHER, "d");
	sav_routes_age(routes);
	edit("192.0.2.0/24", SAV_ROUTE_ADD, (struct sav_route){}, "d");
	expect("198.51.100.1", "d unknown");

	sav_routes_sweep(routes);
	assert_int_equal(sav_routes_count(routes), 1);
	expect("192.0.2.1", "d unknown");
	expect("198.51.100.1", "unknown");
}

#define POOL 3000

struct walk {
	const struct sav_prefix *pool;
	const uint32_t *values;
	struct sav_prefix outer;
	size_t next;
};

static void skip_to_covered(struct walk *walk)
{
	while (walk->next < POOL && !(walk->values[walk->next] &&
				      sav_prefix_covers(&walk->outer, &walk->pool[walk->next])))
		walk->next++;
}

static void expect_next(const struct sav_prefix *prefix, uint32_t value, void *arg)
{
	struct walk *walk = arg;

	skip_to_covered(walk);
	assert_true(walk->next < POOL);
	assert_memory_equal(prefix, &walk->pool[walk->next], sizeof(*prefix));
	assert_int_equal(value, walk->values[walk->next++]);
}

static void check_map(enum sav_family family, struct rng *rng)
{
	static struct sav_prefix pool[POOL];
	struct sav_prefix_map map = { family };
	uint32_t values[POOL] = {};

	/* In order: each address with three lengths. */
	for (size_t i = 0; i < POOL; i++)
		pool[i] = sav_prefix_make(family, (uint8_t[16]){ i / 3 >> 6, i / 3 << 2 },
					  14 + i % 3 * 9);

	for (unsigned int step = 0; step < 30000; step++) {
		size_t i = rng_below(rng, POOL);
		uint32_t value = rng_percent(rng, step < 15000 ? 80 : 3) ? step + 1 : 0;
		struct walk walk = { pool, values };

		assert_int_equal(sav_prefix_map_set(&map, &pool[i], value), values[i]);
		values[i] = value;
		assert_int_equal(sav_prefix_map_get(&map, &pool[i]), value);
		if (step % 100)
			continue;
		walk.outer = sav_prefix_make(family, pool[i].addr, rng_below(rng, 24));
		sav_prefix_map_walk(&map, &walk.outer, expect_next, &walk);
		skip_to_covered(&walk);
		assert_int_equal(walk.next, POOL);
	}
	sav_prefix_map_clear(&map);
}

static void test_the_prefix_map_equals_an_array(void **state)
{
	struct rng rng = { 1 };

	check_map(SAV_IPV4, &rng);
	check_map(SAV_IPV6, &rng);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(test_a_route_allows_its_port_and_changes_no_other),
		TEST(test_a_longer_route_is_a_hole_in_an_aggregate),
		TEST(test_a_route_outside_every_aggregate_takes_no_entry),
		TEST(test_roles_decide_which_routes_are_rules),
		TEST(test_what_this_router_redistributes_comes_by_its_route),
		TEST(test_redistribution_does_not_bypass_a_customers_paths),
		TEST(test_routes_for_one_prefix_add_up),
		TEST(test_a_sweep_keeps_what_came_back),
		cmocka_unit_test(test_the_prefix_map_equals_an_array),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

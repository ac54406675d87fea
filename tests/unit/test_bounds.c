// SPDX-License-Identifier: GPL-2.0-or-later
/* Databases that are too large: each limit, what passes meanwhile, and the way back. */
#include <zebra.h>

#include "tests/unit/scene.h"

#define SMALL 40

static struct sav_igp_status status(void)
{
	return sav_igp_status(scene.igp, scene.proto);
}

/* D - B - A - C, with 10.0.4.0/24 at D. */
static void line(void)
{
	router('A', "B C");
	router('B', "A D");
	router('C', "A");
	router('D', "B");
	advertise('D', "10.0.4.0/24", SAV_REACH_INTRA);
}

static void snapshot(void)
{
	scene_begin(scene.proto);
	line();
	scene_end();
}

/* The nth record of a flood that works towards one limit. */
static void flood_one(enum sav_bound bound, uint32_t n)
{
	struct sav_facts facts = { SAV_FACTS_NODE, .node.router = 'D' };
	struct sav_record_key key = { { 'f', n >> 16, n >> 8, n } };
	uint32_t address = htonl(0x20000000 + n);
	struct sav_prefix host = sav_prefix_make(SAV_IPV4, &address, IPV4_MAX_BITLEN);

	if (bound == SAV_BOUND_NODES || bound == SAV_BOUND_LINKS)
		darr_push(facts.links, (struct sav_link){ .to.router = 1000 + n });
	if (bound == SAV_BOUND_NODE_LINKS)
		darr_push(facts.links, (struct sav_link){ .to.router = 'B' });
	if (bound == SAV_BOUND_ADJACENCIES)
		facts = (struct sav_facts){ SAV_FACTS_ADJACENCY, { .neighbor.router = 1000 + n } };
	if (bound == SAV_BOUND_AREAS)
		facts = (struct sav_facts){ SAV_FACTS_NODE, .area = 1 + n, .router_id = 1 };
	if (bound == SAV_BOUND_PREFIXES)
		darr_push(facts.adverts, (struct sav_advert){ host });
	if (bound == SAV_BOUND_PAIRS)
		darr_push(facts.adverts, (struct sav_advert){ pfx("10.9.0.0/16") });
	if (bound == SAV_BOUND_FORWARDS)
		darr_push(facts.adverts, ((struct sav_advert){ host, .forward = host }));
	sav_domain_set(scene_domain(), &key, &facts, scene.now);
	sav_facts_fini(&facts);
}

static void flood(enum sav_bound bound, uint32_t count)
{
	for (uint32_t n = 0; n < count; n++)
		flood_one(bound, n);
}

static void test_each_limit_lets_traffic_pass_until_a_snapshot_fits(void **state)
{
	for (enum sav_bound bound = SAV_BOUND_NONE + 1; bound < SAV_BOUND_MAX; bound++) {
		sav_igp_set_bound(scene.igp, bound, SMALL);
		snapshot();
		flood(bound, 5);
		pass(0);
		assert_int_equal(status().passed, SAV_BOUND_NONE);
		expect("10.0.4.1", "b invalid");

		flood(bound, 2 * SMALL);
		assert_int_equal(status().passed, bound);
		assert_int_equal(status().records, 0);
		pass(0);
		expect("10.0.4.1", "unsure");
		assert_null(sav_table_first(scene.table));

		snapshot();
		assert_int_equal(status().passed, SAV_BOUND_NONE);
		expect("10.0.4.1", "b invalid");
		sav_igp_set_bound(scene.igp, bound, sav_bounds[bound].most);
	}
}

static void test_the_last_router_within_the_real_limit_is_taken(void **state)
{
	uint32_t room = sav_bounds[SAV_BOUND_NODES].most - strlen("ABCD");

	snapshot();
	flood(SAV_BOUND_NODES, room);
	pass(0);
	expect("10.0.4.1", "b invalid");
	flood_one(SAV_BOUND_NODES, room);
	assert_int_equal(status().passed, SAV_BOUND_NODES);
}

static void test_new_versions_of_a_record_do_not_add_up(void **state)
{
	for (enum sav_bound bound = SAV_BOUND_NONE + 1; bound < SAV_BOUND_MAX; bound++)
		sav_igp_set_bound(scene.igp, bound, SMALL);
	snapshot();
	for (int i = 0; i < 2 * SMALL; i++)
		line();
	assert_int_equal(status().passed, SAV_BOUND_NONE);
}

static void test_malformed_records_count(void **state)
{
	sav_igp_set_bound(scene.igp, SAV_BOUND_RECORDS, SMALL);
	for (uint8_t n = 0; n < 2 * SMALL; n++)
		sav_domain_set_malformed(scene_domain(), &(struct sav_record_key){ { 'f', n } },
					 SAV_PARSE_BAD_PREFIXES);
	assert_int_equal(status().passed, SAV_BOUND_RECORDS);
	assert_int_equal(status().records, 0);
}

static void test_snapshots_are_asked_for_ever_less_often(void **state)
{
	static const sav_time_t seconds[] = { 5, 10, 20, 40, 80, 160, 300, 300 };

	sav_igp_set_bound(scene.igp, SAV_BOUND_PREFIXES, SMALL);
	for (size_t i = 0; i < array_size(seconds); i++) {
		scene_begin(SAV_PROTO_OSPF);
		line();
		assert_int_equal(status().passed, i ? SAV_BOUND_PREFIXES : SAV_BOUND_NONE);
		flood(SAV_BOUND_PREFIXES, SMALL);
		scene_end();
		pass(seconds[i] * 1000 - 1);
		assert_false(sav_igp_take_request(scene.igp, SAV_PROTO_OSPF));
		pass(1);
		assert_false(sav_igp_take_request(scene.igp, SAV_PROTO_ISIS));
		assert_true(sav_igp_take_request(scene.igp, SAV_PROTO_OSPF));
		assert_false(sav_igp_take_request(scene.igp, SAV_PROTO_OSPF));
		sav_domain_lost(scene_domain(), scene.now);
	}
	snapshot();
	pass(STALE * 10);
	assert_false(sav_igp_take_request(scene.igp, SAV_PROTO_OSPF));
	expect("10.0.4.1", "b invalid");
}

static void test_another_igp_drops_nothing_meanwhile(void **state)
{
	sav_igp_set_bound(scene.igp, SAV_BOUND_PREFIXES, SMALL);
	snapshot();
	scene.proto = SAV_PROTO_ISIS;
	snapshot();
	flood(SAV_BOUND_PREFIXES, SMALL);
	pass(0);
	expect("10.0.4.1", "b unsure");
	snapshot();
	expect("10.0.4.1", "b invalid");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(test_each_limit_lets_traffic_pass_until_a_snapshot_fits),
		SCENE_TEST(test_the_last_router_within_the_real_limit_is_taken),
		SCENE_TEST(test_new_versions_of_a_record_do_not_add_up),
		SCENE_TEST(test_malformed_records_count),
		SCENE_TEST(test_snapshots_are_asked_for_ever_less_often),
		SCENE_TEST(test_another_igp_drops_nothing_meanwhile),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* IGP rules over time: holds, synchronising, a lost feed, and malformed records. */
#include <zebra.h>

#include "tests/unit/scene.h"

/* D - B - A - C, with 10.0.4.0/24 at D. */
static void line(void)
{
	router('A', "B C");
	router('B', "A D");
	router('C', "A");
	router('D', "B");
	advertise('D', "10.0.4.0/24", SAV_REACH_INTRA);
}

static void settled_line(void)
{
	line();
	scene_end();
	pass(HOLD);
}

static void test_added_link_applies_at_once_and_removed_link_is_held(void **state)
{
	settled_line();
	expect("10.0.4.1", "b invalid");
	assert_false(sav_igp_is_meshed(scene.igp, scene.ports[1]));

	router('C', "A D");
	pass(0);
	expect("10.0.4.1", "b invalid");
	router('D', "B C");
	pass(0);
	expect("10.0.4.1", "bc invalid");

	router('D', "B");
	pass(HOLD - 1);
	expect("10.0.4.1", "bc invalid");
	assert_true(sav_igp_is_meshed(scene.igp, scene.ports[1]));
	pass(1);
	expect("10.0.4.1", "b invalid");
	assert_false(sav_igp_is_meshed(scene.igp, scene.ports[1]));
	assert_int_equal(scene.due, SAV_NEVER);
}

static void test_moved_prefix_keeps_its_old_way_for_the_hold_time(void **state)
{
	settled_line();
	withdraw('D', "10.0.4.0/24");
	pass(1);
	expect("10.0.4.1", "b unknown");
	advertise('C', "10.0.4.0/24", SAV_REACH_INTRA);
	pass(HOLD - 2);
	expect("10.0.4.1", "bc invalid");
	pass(1);
	expect("10.0.4.1", "c invalid");
}

static void test_unreachable_router_originates_nothing(void **state)
{
	settled_line();
	router('B', "A");
	pass(HOLD - 1);
	expect("10.0.4.1", "b unknown");
	pass(1);
	expect("10.0.4.1", "unknown");
	assert_int_equal(sav_table_rule_count(scene.table, SAV_IPV4, SAV_PROTO_OSPF), 0);
}

static void test_shorter_hold_time_applies_at_once(void **state)
{
	settled_line();
	withdraw('D', "10.0.4.0/24");
	pass(1);
	scene.config.hold_time = 0;
	scene_configure();
	pass(0);
	expect("10.0.4.1", "unknown");
}

static void test_topology_change_touches_no_prefix(void **state)
{
	settled_line();
	router('C', "A D");
	router('D', "B C");
	advertise('D', "10.0.4.0/24", SAV_REACH_INTRA);
	sav_igp_update(scene.igp, scene.now);
	assert_int_equal(darr_len(sav_table_prepare(scene.table)->entries), 0);
	sav_table_settle(scene.table);
	expect("10.0.4.1", "bc invalid");
}

static void test_redistributed_prefix_may_have_another_way_in(void **state)
{
	line();
	advertise('C', "10.0.0.0/16", SAV_REACH_INTRA);
	advertise('D', "10.0.9.0/24", SAV_REACH_EXTERNAL);
	advertise('D', "0.0.0.0/0", SAV_REACH_EXTERNAL);
	scene_end();
	expect("10.0.9.1", "bc unknown");
	expect("10.0.8.1", "c invalid");

	scene.config.source[SAV_PROTO_OSPF].redistributed = true;
	scene_configure();
	pass(0);
	expect("10.0.9.1", "bc invalid");
	expect("192.0.2.1", "unknown");
}

static void test_forwarding_address_counts(void **state)
{
	line();
	advertise_with('C', (struct sav_advert){ pfx("10.0.9.0/24"), SAV_REACH_EXTERNAL,
						 .forward = pfx("10.0.4.7") });
	scene_end();
	expect("10.0.9.1", "bc unknown");
	withdraw('D', "10.0.4.0/24");
	pass(2 * HOLD);
	expect("10.0.9.1", "c unknown");
}

static void test_address_advertised_by_the_far_end(void **state)
{
	line();
	advertise('B', "10.1.0.2/32", SAV_REACH_ADDRESS);
	scene_end();
	expect("10.1.0.2", "unknown");
	advertise('A', "10.1.0.2/32", SAV_REACH_INTRA);
	pass(0);
	expect("10.1.0.2", "b invalid");
}

static void test_synchronising(void **state)
{
	line();
	adjacency('B', SAV_ADJ_EXCHANGING);
	adjacency('C', SAV_ADJ_EXCHANGING);
	pass(60000);
	expect("10.0.4.1", "b unsure");
	scene_end();
	pass(60000);
	expect("10.0.4.1", "b unsure");

	adjacency('B', SAV_ADJ_FULL);
	pass(1000);
	expect("10.0.4.1", "b unsure");
	/* C is stuck. */
	pass(4000);
	expect("10.0.4.1", "b invalid");
	adjacency('E', SAV_ADJ_EXCHANGING);
	pass(0);
	expect("10.0.4.1", "b invalid");
}

static void test_lost_feed_stays_for_the_stale_time(void **state)
{
	settled_line();
	sav_domain_lost(scene_domain(), scene.now);
	pass(STALE - 1);
	expect("10.0.4.1", "b invalid");
	pass(1);
	expect("10.0.4.1", "unsure");
	assert_null(scene_domain());
}

static void test_restart_opens_no_gap(void **state)
{
	settled_line();
	advertise('C', "10.0.3.0/24", SAV_REACH_INTRA);
	sav_domain_lost(scene_domain(), scene.now);
	scene_begin(SAV_PROTO_OSPF);
	scene_end();
	pass(STALE / 2);
	expect("10.0.4.1", "b invalid");
	expect("10.0.3.1", "c invalid");

	line();
	pass(STALE);
	expect("10.0.4.1", "b invalid");
	expect("10.0.3.1", "unknown");
}

static void test_restart_that_never_synchronises(void **state)
{
	settled_line();
	sav_domain_lost(scene_domain(), scene.now);
	scene_begin(SAV_PROTO_OSPF);
	scene_end();
	pass(STALE);
	expect("10.0.4.1", "unsure");
	line();
	pass(0);
	expect("10.0.4.1", "b invalid");
}

static void test_graceful_restart_keeps_a_neighbour_not_yet_heard(void **state)
{
	settled_line();
	sav_domain_lost(scene_domain(), scene.now);
	scene_begin(SAV_PROTO_OSPF);
	line();
	adjacency('B', SAV_ADJ_IDLE);
	scene_end();
	pass(2 * HOLD);
	expect("10.0.4.1", "b invalid");
	router('B', "D");
	pass(HOLD);
	expect("10.0.4.1", "unknown");
}

static void test_malformed_record_drops_nothing(void **state)
{
	struct sav_record_key links = { { 1 } }, prefixes = { { 2 } };

	settled_line();
	sav_domain_set_malformed(scene_domain(), &prefixes, SAV_PARSE_BAD_PREFIXES);
	pass(0);
	expect("10.0.4.1", "b invalid");
	sav_domain_set_malformed(scene_domain(), &links, SAV_PARSE_BAD_LINKS);
	pass(0);
	expect("10.0.4.1", "b unsure");
	sav_domain_set(scene_domain(), &links, NULL, scene.now);
	pass(0);
	expect("10.0.4.1", "b invalid");
	assert_int_equal(sav_igp_status(scene.igp, SAV_PROTO_OSPF).malformed, 2);
}

static void test_malformed_links_hide_paths_from_another_igp(void **state)
{
	struct sav_record_key links = { { 1 } };

	settled_line();
	scene_begin(SAV_PROTO_ISIS);
	router('A', "C");
	router('C', "A");
	scene_end();
	expect("10.0.4.1", "b invalid");
	sav_domain_set_malformed(scene_domain(), &links, SAV_PARSE_BAD_LINKS);
	pass(0);
	expect("10.0.4.1", "b unsure");
}

static void test_old_router_id_joins_no_neighbours(void **state)
{
	settled_line();
	sav_domain_lost(scene_domain(), scene.now);
	scene.self = 'H';
	scene_begin(SAV_PROTO_OSPF);
	scene_end();
	expect("10.0.4.1", "b invalid");
	pass(2 * HOLD);
	expect("10.0.4.1", "b invalid");
}

static void test_disabled_source_goes_at_once(void **state)
{
	settled_line();
	scene.config.source[SAV_PROTO_OSPF].enabled = false;
	scene_configure();
	pass(0);
	expect("10.0.4.1", "unknown");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(test_added_link_applies_at_once_and_removed_link_is_held),
		SCENE_TEST(test_moved_prefix_keeps_its_old_way_for_the_hold_time),
		SCENE_TEST(test_unreachable_router_originates_nothing),
		SCENE_TEST(test_shorter_hold_time_applies_at_once),
		SCENE_TEST(test_topology_change_touches_no_prefix),
		SCENE_TEST(test_redistributed_prefix_may_have_another_way_in),
		SCENE_TEST(test_forwarding_address_counts),
		SCENE_TEST(test_address_advertised_by_the_far_end),
		SCENE_TEST(test_synchronising),
		SCENE_TEST(test_lost_feed_stays_for_the_stale_time),
		SCENE_TEST(test_restart_opens_no_gap),
		SCENE_TEST(test_restart_that_never_synchronises),
		SCENE_TEST(test_graceful_restart_keeps_a_neighbour_not_yet_heard),
		SCENE_TEST(test_malformed_record_drops_nothing),
		SCENE_TEST(test_malformed_links_hide_paths_from_another_igp),
		SCENE_TEST(test_old_router_id_joins_no_neighbours),
		SCENE_TEST(test_disabled_source_goes_at_once),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

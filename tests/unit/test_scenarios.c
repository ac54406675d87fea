// SPDX-License-Identifier: GPL-2.0-or-later
/* IGP rules in the draft's scenarios, across areas, and under roles and route-maps. */
#include <zebra.h>

#include "tests/unit/scene.h"

static void settle(void)
{
	scene_end();
	pass(HOLD);
}

static void reconfigure(void)
{
	scene_configure();
	pass(0);
}

static void use_shortest_paths(void)
{
	scene.config.algorithm = SAV_ALGORITHM_SHORTEST_PATH;
	reconfigure();
}

/* A ring A - B - D - C - A, on which D's traffic prefers B and A's traffic for D prefers C. */
static void uneven_ring(void)
{
	router('A', "B5 C");
	router('B', "A D");
	router('C', "A D");
	router('D', "B C5");
	advertise('D', "10.0.4.0/24", SAV_REACH_INTRA);
}

static void test_shortest_path_looks_from_the_source(void **state)
{
	uneven_ring();
	settle();
	expect("10.0.4.1", "bc invalid");
	use_shortest_paths();
	expect("10.0.4.1", "b invalid");
}

static void test_change_widens_before_the_update(void **state)
{
	uneven_ring();
	use_shortest_paths();
	settle();
	advertise('B', "10.0.2.0/24", SAV_REACH_INTRA);
	router('B', "A D");
	assert_false(sav_igp_phase(scene.igp, SAV_IPV4, scene.now).widened);

	router('D', "B9 C5");
	assert_true(sav_igp_phase(scene.igp, SAV_IPV4, scene.now).widened);
	assert_false(sav_igp_phase(scene.igp, SAV_IPV6, scene.now).widened);
	pass(HOLD - 1);
	expect("10.0.4.1", "bc invalid");
	pass(1);
	expect("10.0.4.1", "c invalid");

	sav_domain_lost(scene_domain(), scene.now);
	pass(2 * HOLD);
	expect("10.0.4.1", "bc invalid");
}

static void test_isis_link_that_one_end_reports(void **state)
{
	scene.config.source[SAV_PROTO_OSPF].enabled = false;
	scene_begin(SAV_PROTO_ISIS);
	router('A', "B C");
	router('B', "A D");
	router('C', "A");
	router('D', "B C");
	router('E', "C");
	advertise('D', "10.0.4.0/24", SAV_REACH_INTRA);
	advertise('E', "10.0.5.0/24", SAV_REACH_INTRA);
	use_shortest_paths();
	settle();
	expect("10.0.4.1", "bc invalid");
	expect("10.0.5.1", "unknown");
}

static void test_ospf6_router_without_the_r_bit(void **state)
{
	scene.config.source[SAV_PROTO_OSPF].enabled = false;
	scene_begin(SAV_PROTO_OSPF6);
	router('A', "B C");
	router('B', "A D");
	router('C', "A D E");
	router('D', "B C5");
	router_with('E', SAV_NODE_NO_TRANSIT, "C");
	advertise('D', "2001:db8:4::/48", SAV_REACH_INTRA);
	use_shortest_paths();
	settle();
	expect("2001:db8:4::1", "b invalid");

	router_with('B', SAV_NODE_NO_TRANSIT, "A D");
	settle();
	expect("2001:db8:4::1", "bc invalid");
}

static void test_ipv6_topology(void **state)
{
	scene_begin(SAV_PROTO_ISIS);
	uneven_ring();
	scene.topo = SAV_TOPO_IPV6;
	router('A', "C");
	router('C', "A D");
	router('D', "C");
	advertise('D', "2001:db8:4::/48", SAV_REACH_INTRA);
	settle();
	expect("10.0.4.1", "bc invalid");
	expect("2001:db8:4::1", "c invalid");
}

static void test_router_in_two_igps(void **state)
{
	router('A', "B");
	router('B', "A D");
	router('D', "B");
	advertise('D', "10.0.4.0/24", SAV_REACH_INTRA);
	settle();
	expect("10.0.4.1", "b invalid");

	scene_begin(SAV_PROTO_ISIS);
	router('A', "C");
	router('C', "A D");
	router('D', "C");
	settle();
	expect("10.0.4.1", "bc invalid");
}

static void test_path_that_changes_igp(void **state)
{
	router('A', "B E");
	router('B', "A D");
	router('D', "B");
	router('E', "A");
	advertise('D', "10.0.4.0/24", SAV_REACH_INTRA);
	advertise('E', "10.0.5.0/24", SAV_REACH_INTRA);
	settle();

	/* D is not in IS-IS, but its traffic may leave B by it. */
	scene_begin(SAV_PROTO_ISIS);
	router('A', "C");
	router('B', "C");
	router('C', "A B");
	settle();
	for (int round = 0; round < 2; round++) {
		expect("10.0.4.1", "bc invalid");
		expect("10.0.5.1", "e invalid");
		use_shortest_paths();
	}

	/* Once the two agree, shortest paths are as tight as with one. */
	router('A', "B C");
	router('B', "A C");
	pass(HOLD);
	expect("10.0.4.1", "b invalid");
}

static void test_isis_routers_in_both_levels(void **state)
{
	scene.config.source[SAV_PROTO_OSPF].enabled = false;
	scene_begin(SAV_PROTO_ISIS);
	scene.area = SAV_AREA_LEVEL_1;
	router('A', "B C");
	router_with('B', SAV_NODE_ATTACHED, "A");
	router_with('C', SAV_NODE_ATTACHED, "A");
	advertise('B', "10.0.2.0/24", SAV_REACH_INTRA);
	settle();
	expect("10.0.2.1", "bc invalid");

	scene.area = SAV_AREA_BACKBONE;
	router('A', "B C");
	router('B', "A");
	router('C', "A");
	pass(HOLD);
	expect("10.0.2.1", "b invalid");
}

static void test_isis_area_out_of_sight(void **state)
{
	scene.config.source[SAV_PROTO_OSPF].enabled = false;
	scene_begin(SAV_PROTO_ISIS);
	scene.area_address = 1;
	router('A', "B C D E");
	router('D', "A");
	router('E', "A");
	scene.area_address = 2;
	router('B', "A");
	router('C', "A");
	advertise('B', "10.0.2.0/24", SAV_REACH_INTRA);
	advertise('D', "10.0.4.0/24", SAV_REACH_INTRA);
	settle();
	expect("10.0.2.1", "bc invalid");
	expect("10.0.4.1", "d invalid");

	scene.area_address = 3;
	router('C', "A");
	pass(HOLD);
	expect("10.0.2.1", "b invalid");
}

static void test_isis_router_without_ipv6(void **state)
{
	const uint8_t both = SAV_NODE_IPV4 | SAV_NODE_IPV6;

	scene.config.source[SAV_PROTO_OSPF].enabled = false;
	scene_begin(SAV_PROTO_ISIS);
	router_with('A', both, "B C");
	router_with('B', both, "A D");
	router_with('C', both, "A D");
	router_with('D', both, "B C5 E");
	router_with('E', SAV_NODE_IPV4, "D");
	advertise('D', "2001:db8:4::/48", SAV_REACH_INTRA);
	use_shortest_paths();
	settle();
	expect("2001:db8:4::1", "b invalid");

	router_with('B', SAV_NODE_IPV4, "A D");
	pass(HOLD);
	expect("2001:db8:4::1", "bc invalid");
}

/* The draft's figure 10 from A, whose twin is B: C and D are the peers. */
static void figure_10(void)
{
	router('A', "C D");
	router('B', "C D");
	router('C', "A B D E");
	router('D', "A B C F");
	router('E', "C");
	router('F', "D");
	advertise('E', "10.0.1.0/24", SAV_REACH_INTRA);
	advertise('F', "10.0.2.0/24", SAV_REACH_INTRA);
	settle();
	expect("10.0.1.1", "cd invalid");
	darr_push(scene.config.peers, ((struct sav_peers){ { name_of('C'), name_of('D') } }));
	reconfigure();
}

static void test_peers_need_their_cross_link(void **state)
{
	figure_10();
	expect("10.0.1.1", "c invalid");
	expect("10.0.2.1", "d invalid");
	router('C', "A B E");
	pass(0);
	expect("10.0.1.1", "cd invalid");
}

static void test_peer_that_lost_its_link_is_not_cut_off(void **state)
{
	figure_10();
	router('A', "C");
	pass(HOLD);
	expect("10.0.2.1", "c invalid");
}

static void test_peers_keep_the_shortest_path(void **state)
{
	figure_10();
	router('D', "A9 B C F");
	pass(HOLD);
	expect("10.0.2.1", "cd invalid");
	expect("10.0.1.1", "c invalid");
}

/* The draft's figure 9: one customer on C and E. */
static void figure_9(uint32_t tag)
{
	router('A', "B D");
	router('B', "A C");
	router('C', "B");
	router('D', "A E");
	router('E', "D");
	advertise_with('C', (struct sav_advert){ pfx("10.0.1.0/24"), .tags = { tag } });
	advertise_with('E', (struct sav_advert){ pfx("10.0.0.0/24"), .tags = { 9, tag } });
	advertise('E', "10.0.5.0/24", SAV_REACH_INTRA);
	settle();
	expect("10.0.1.1", "b invalid");
}

static void test_multihomed_tag(void **state)
{
	figure_9(7);
	darr_push(scene.config.multihomed_tags, 7);
	reconfigure();
	expect("10.0.1.1", "bd invalid");
	expect("10.0.0.1", "bd invalid");
	expect("10.0.5.1", "d invalid");

	withdraw('E', "10.0.0.0/24");
	pass(HOLD - 1);
	expect("10.0.1.1", "bd invalid");
	pass(1);
	expect("10.0.1.1", "b invalid");
}

static void add_origin(const char *prefix, char router)
{
	darr_push(scene.config.origins,
		  ((struct sav_named_origin){ pfx(prefix), name_of(router) }));
	reconfigure();
}

static void test_origin_lines(void **state)
{
	figure_9(0);
	advertise('C', "192.0.2.0/24", SAV_REACH_EXTERNAL);
	add_origin("10.0.1.0/24", 'E');
	add_origin("10.0.9.0/24", 'C');
	add_origin("10.0.8.0/24", 'G');
	add_origin("192.0.2.0/24", 'E');
	expect("10.0.1.1", "bd invalid");
	expect("10.0.9.1", "b invalid");
	expect("10.0.8.1", "unknown");
	expect("192.0.2.1", "bd unknown");

	darr_reset(scene.config.origins);
	reconfigure();
	expect("10.0.1.1", "b invalid");
	expect("10.0.9.1", "unknown");
}

static void test_denied_prefix_is_a_hole(void **state)
{
	figure_9(0);
	advertise('E', "10.0.0.0/16", SAV_REACH_INTRA);
	scene.config.source[SAV_PROTO_OSPF].route_map = "!10.0.1.0/24";
	reconfigure();
	expect("10.0.1.1", "d unknown");
	expect("10.0.2.1", "d invalid");
}

static void import(char port, const char *route_map)
{
	struct sav_import *import = darr_appendz(scene.config.imports);

	import->route_map = route_map;
	sav_portset_add(&import->ports, scene.ports[port - 'a']);
	if (sav_portset_has(scene.config.external_ports, scene.ports[port - 'a']))
		sav_portset_add(&scene.config.importing_ports, scene.ports[port - 'a']);
	reconfigure();
}

static void test_roles(void **state)
{
	figure_9(7);
	advertise('C', "192.0.2.0/24", SAV_REACH_EXTERNAL);
	advertise('C', "0.0.0.0/0", SAV_REACH_EXTERNAL);
	scene_set_role('d', SAV_ROLE_HOST);
	scene_set_role('f', SAV_ROLE_CUSTOMER);
	scene_set_role('g', SAV_ROLE_EXTERNAL);
	scene_set_role('h', SAV_ROLE_EXTERNAL);
	import('f', "tag 7");
	import('h', "!10.0.5.0/24");

	expect("10.0.1.1", "bf invalid");
	expect("10.0.5.1", "h invalid");
	expect("192.0.2.1", "bg unknown");
	expect("198.51.100.1", "gh unknown");
}

static void test_denied_prefix_stays_on_allowlists(void **state)
{
	figure_9(7);
	scene_set_role('b', SAV_ROLE_CUSTOMER);
	scene_set_role('f', SAV_ROLE_CUSTOMER);
	scene_set_role('h', SAV_ROLE_CUSTOMER);
	scene.config.source[SAV_PROTO_OSPF].route_map = "!10.0.1.0/24";
	import('f', "tag 7");
	expect("10.0.1.1", "bf unknown");
}

static void test_denied_prefix_starts_no_allowlist(void **state)
{
	figure_9(0);
	sav_table_set_port(scene.table, scene.ports['b' - 'a'], &(struct sav_policy){ true, true });
	reconfigure();
	assert_int_equal(scene_verdict("203.0.113.1", 'b'), SAV_INVALID);
	scene.config.source[SAV_PROTO_OSPF].route_map = "!10.0.1.0/24";
	reconfigure();
	assert_int_equal(scene_verdict("203.0.113.1", 'b'), SAV_VALID);
}

/* A in area 1, between the border routers B and C, with D on a spur. */
static void inside_an_area(void)
{
	scene.area = 1;
	router('A', "B C D");
	router_with('B', SAV_NODE_BORDER, "A");
	router_with('C', SAV_NODE_BORDER, "A");
	router('D', "A");
	advertise('D', "10.0.4.0/24", SAV_REACH_INTRA);
}

static void test_other_areas_come_by_every_border(void **state)
{
	inside_an_area();
	advertise('B', "10.1.0.0/24", SAV_REACH_INTER);
	lead_to_asbr('B', 'G');
	scene.area = 0;
	advertise('G', "192.0.2.0/24", SAV_REACH_EXTERNAL);
	advertise('H', "198.51.100.0/24", SAV_REACH_EXTERNAL);
	use_shortest_paths();
	settle();
	expect("10.0.4.1", "d invalid");
	expect("10.1.0.1", "bc invalid");
	expect("192.0.2.1", "bc unknown");
	expect("198.51.100.1", "unknown");

	add_origin("10.0.4.128/25", 'H');
	expect("10.0.4.129", "bcd unknown");
}

static void test_multihomed_tag_may_have_a_twin_out_of_sight(void **state)
{
	inside_an_area();
	advertise_with('D', (struct sav_advert){ pfx("10.0.7.0/24"), .tags = { 7 } });
	darr_push(scene.config.multihomed_tags, 7);
	reconfigure();
	use_shortest_paths();
	settle();
	expect("10.0.4.1", "d invalid");
	expect("10.0.7.1", "bcd invalid");
}

static void test_transit_area_brings_its_own_traffic_back(void **state)
{
	inside_an_area();
	router_with('B', SAV_NODE_BORDER | SAV_NODE_VIRTUAL, "A");
	use_shortest_paths();
	settle();
	expect("10.0.4.1", "bcd invalid");
}

static void test_virtual_link_resolves_through_its_area(void **state)
{
	scene.area = 1;
	router_with('A', SAV_NODE_BORDER | SAV_NODE_VIRTUAL, "B");
	router('B', "A C");
	router_with('C', SAV_NODE_BORDER | SAV_NODE_VIRTUAL, "B");
	scene.area = 0;
	router_with('A', SAV_NODE_BORDER, "C~ D");
	router_with('C', SAV_NODE_BORDER, "A~");
	router('D', "A");
	advertise('C', "10.2.0.0/24", SAV_REACH_INTER);
	use_shortest_paths();
	settle();
	expect("10.2.0.1", "b invalid");
}

static void test_backbone_follows_those_that_advertise(void **state)
{
	router('A', "B C D");
	router_with('B', SAV_NODE_BORDER | SAV_NODE_ASBR, "A");
	router_with('C', SAV_NODE_BORDER | SAV_NODE_ASBR, "A");
	router_with('D', SAV_NODE_BORDER, "A");
	advertise('B', "10.1.1.0/24", SAV_REACH_INTER);
	advertise('C', "10.1.0.0/16", SAV_REACH_INTER);
	advertise('B', "192.0.2.0/24", SAV_REACH_EXTERNAL);
	scene.config.source[SAV_PROTO_OSPF].redistributed = true;
	scene_configure();
	settle();
	expect("10.1.1.1", "bc invalid");
	expect("10.1.2.1", "c invalid");
	/* B may be translating for an NSSA that C borders too. */
	expect("192.0.2.1", "bc invalid");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(test_shortest_path_looks_from_the_source),
		SCENE_TEST(test_change_widens_before_the_update),
		SCENE_TEST(test_isis_link_that_one_end_reports),
		SCENE_TEST(test_ospf6_router_without_the_r_bit),
		SCENE_TEST(test_ipv6_topology),
		SCENE_TEST(test_router_in_two_igps),
		SCENE_TEST(test_path_that_changes_igp),
		SCENE_TEST(test_isis_routers_in_both_levels),
		SCENE_TEST(test_isis_area_out_of_sight),
		SCENE_TEST(test_isis_router_without_ipv6),
		SCENE_TEST(test_peers_need_their_cross_link),
		SCENE_TEST(test_peer_that_lost_its_link_is_not_cut_off),
		SCENE_TEST(test_peers_keep_the_shortest_path),
		SCENE_TEST(test_multihomed_tag),
		SCENE_TEST(test_origin_lines),
		SCENE_TEST(test_denied_prefix_is_a_hole),
		SCENE_TEST(test_roles),
		SCENE_TEST(test_denied_prefix_stays_on_allowlists),
		SCENE_TEST(test_denied_prefix_starts_no_allowlist),
		SCENE_TEST(test_other_areas_come_by_every_border),
		SCENE_TEST(test_multihomed_tag_may_have_a_twin_out_of_sight),
		SCENE_TEST(test_transit_area_brings_its_own_traffic_back),
		SCENE_TEST(test_virtual_link_resolves_through_its_area),
		SCENE_TEST(test_backbone_follows_those_that_advertise),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

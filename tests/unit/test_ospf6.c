// SPDX-License-Identifier: GPL-2.0-or-later
/* The parser of OSPFv3, on made-up LSAs. */
#include <zebra.h>

#include "savd/lsdb/ospf6_types.h"
#include "savd/topology/topology.h"
#include "tests/unit/lsa_cases.h"

#define DB8    0x20010db8
#define ROUTES 0x13 /* the options V6, E and R */
#define NU     0x01
#define LA     0x02
#define T      0x01000000
#define F      0x02000000
#define E      0x04000000

#define LINK(type, metric, id, neighbor_id, neighbor)                                              \
	(type) << 24 | (metric), (id), (neighbor_id), (neighbor)
#define PREFIX(len, options)		   IP(len, options, 0, 0)
#define NET(n)				   PREFIX(64, 0), DB8, (n)
#define HOST(n)				   DB8, 0, 0, (n)
#define REFERENCE(count, type, id, router) (count) << 16 | (type), (id), (router)
#define TLV(type, len)			   ((type) << 16 | (len))
#define BAD				   .facts = "none", .result = SAV_PARSE_BAD_PREFIXES

static const struct lsa_case cases[] = {
	{ "router without links", 0x2001, 0, BODY(ROUTES), .facts = "1.1.1.1 area 5 present" },
	{ "router with every bit", 0x2001, 0, BODY(0xffffffff),
	  .facts = "1.1.1.1 area 5 present border asbr virtual" },
	{ "no R bit", 0x2001, 0, BODY(0x01000003),
	  .facts = "1.1.1.1 area 5 present border no-transit" },
	{ "no V6 bit", 0x2001, 0, BODY(0x02000012),
	  .facts = "1.1.1.1 area 5 present asbr no-transit" },
	{ "links in a further LSA", 0x2001, 3,
	  BODY(ROUTES, LINK(1, 0xffff, 7, 8, RID(2)), LINK(2, 3, 9, 4, RID(3)), LINK(3, 1, 1, 1, 1),
	       LINK(4, 5, 6, 7, RID(4))),
	  4, 16,
	  "1.1.1.1 area 5 present; to 2.2.2.2 cost 65535 id 7; to lan 3.3.3.3/4 cost 3 id 9; to 4.4.4.4 cost 5 id 6 virtual" },
	{ "network", 0x2002, 4, BODY(ROUTES, RID(1), RID(2)), 4, 4,
	  "lan 1.1.1.1/4 area 5 present; to 1.1.1.1 cost 0 id 0; to 2.2.2.2 cost 0 id 0" },

	{ "inter-area prefix with host bits", 0x2003, 1,
	  BODY(0xff000014, PREFIX(33, 0), DB8, 0xffffffff),
	  .facts = "1.1.1.1 area 5; inter 2001:db8:8000::/33" },
	{ "inter-area default", 0x2003, 1, BODY(1, 0), .facts = "1.1.1.1 area 5; inter ::/0" },
	{ "unreachable inter-area prefix", 0x2003, 1, BODY(0xffffff, NET(1)),
	  .facts = "1.1.1.1 area 5" },
	{ "inter-area prefix not for unicast", 0x2003, 1, BODY(1, PREFIX(32, NU), DB8),
	  .facts = "1.1.1.1 area 5" },
	{ "long prefix", 0x2003, 1, BODY(1, PREFIX(129, 0), HOST(1), 0), BAD },
	{ "inter-area router", 0x2004, 1, BODY(ROUTES, 20, RID(9)),
	  .facts = "1.1.1.1 area 5 leads to 9090909" },
	{ "unreachable router", 0x2004, 1, BODY(ROUTES, 0xffffff, RID(9)),
	  .facts = "1.1.1.1 area 5" },

	{ "external", 0x4005, 1, BODY(E | 20, NET(1)),
	  .facts = "1.1.1.1 area 0; external 2001:db8:0:1::/64" },
	{ "external with a tag", 0x4005, 1, BODY(T, NET(1), 42),
	  .facts = "1.1.1.1 area 0; external 2001:db8:0:1::/64 tag 42" },
	{ "external with every field", 0x4005, 1,
	  BODY(F | T, PREFIX(32, 0) | 0x2001, DB8, HOST(7), 42, 99), 32, 1,
	  "1.1.1.1 area 0; external 2001:db8::/32 tag 42 via 2001:db8::7/128" },
	{ "unspecified forwarding address", 0x4005, 1, BODY(F, 0, 0, 0, 0, 0),
	  .facts = "1.1.1.1 area 0; external ::/0" },
	{ "unreachable external", 0x4005, 1, BODY(E | 0xffffff, NET(1)),
	  .facts = "1.1.1.1 area 0" },
	{ "NSSA", 0x2007, 1, BODY(F, NET(1), HOST(7)),
	  .facts = "1.1.1.1 area 5; area-external 2001:db8:0:1::/64 via 2001:db8::7/128" },

	{ "prefixes of a router", 0x2009, 0,
	  BODY(REFERENCE(3, 0x2001, 0, RID(1)), PREFIX(128, LA), HOST(1), PREFIX(32, NU), DB8,
	       PREFIX(64, 0) | 0xffff, DB8, 2),
	  .facts =
		  "1.1.1.1 area 5; intra 2001:db8::1/128; address 2001:db8::/32; intra 2001:db8:0:2::/64" },
	{ "prefixes of a LAN, and trailing bytes", 0x2009, 0,
	  BODY(REFERENCE(1, 0x2002, 4, RID(1)), NET(1), NET(2)), 24, 1,
	  "lan 1.1.1.1/4 area 5; intra 2001:db8:0:1::/64" },
	{ "prefixes of something else", 0x2009, 0, BODY(REFERENCE(1, 0x2003, 4, RID(1)), NET(1)),
	  12, 1, "1.1.1.1 area 5" },
	{ "too many prefixes", 0x2009, 0, BODY(REFERENCE(0x7fff, 0x2001, 0, RID(1)), NET(1)), BAD },

	{ "extended, of a router", 0xa029, 0,
	  BODY(REFERENCE(0, 0xa021, 0, RID(1)), TLV(6, 16), 1, NET(1), TLV(3, 16), 1, NET(2),
	       TLV(6, 16), 1, NET(3)),
	  12, 20, "1.1.1.1 area 5; intra 2001:db8:0:1::/64; intra 2001:db8:0:3::/64" },
	{ "extended, of a LAN, with a sub-TLV", 0xa029, 0,
	  BODY(REFERENCE(0, 0xa022, 4, RID(1)), TLV(6, 24), 1, NET(1), TLV(4, 4), 9), 12, 28,
	  "lan 1.1.1.1/4 area 5; intra 2001:db8:0:1::/64" },
	{ "extended, of something else", 0xa029, 0,
	  BODY(REFERENCE(0, 0xa023, 4, RID(1)), TLV(6, 16), 1, NET(1)), 12, 1, "1.1.1.1 area 5" },
	{ "extended inter-area", 0xa023, 1,
	  BODY(TLV(3, 16), 1, NET(1), TLV(3, 16), 0xffffff, NET(2)), 0, 20,
	  "1.1.1.1 area 5; inter 2001:db8:0:1::/64" },
	{ "extended external, with sub-TLVs twice", 0xc025, 1,
	  BODY(TLV(5, 88), E, NET(1), TLV(9, 1), 0, TLV(2, 4), RID(6), TLV(3, 4), 42, TLV(1, 16),
	       HOST(7), TLV(3, 4), 43, TLV(1, 16), HOST(8)),
	  0, 92, "1.1.1.1 area 0; external 2001:db8:0:1::/64 tag 42 via 2001:db8::7/128" },
	{ "extended NSSA", 0xa027, 1, BODY(TLV(5, 16), 1, NET(1)), 0, 20,
	  "1.1.1.1 area 5; area-external 2001:db8:0:1::/64" },
	{ "TLV without its prefix", 0xa023, 1, BODY(TLV(3, 8), 1, PREFIX(64, 0)), 0, 12, BAD },
	{ "short forwarding address", 0xc025, 1,
	  BODY(TLV(5, 24), 1, 0, TLV(1, 4), DB8, TLV(3, 4), 42), 0, 28, BAD },
	{ "sub-TLV longer than its TLV", 0xc025, 1, BODY(TLV(5, 12), 1, 0, TLV(9, 4)), 0, 16, BAD },

	{ "link", 0x0008, 1, BODY(1, 2), 0, 1, "none" },
	{ "extended router", 0xa021, 0, BODY(ROUTES), 0, 1, "none" },
	{ "router in the scope of the AS", 0x4001, 0, BODY(ROUTES), 0, 1, "none" },
};

static void test_lsas(void **state)
{
	check_lsas(SAV_PROTO_OSPF6, cases, array_size(cases));
}

static void test_lsas_cut_at_every_length(void **state)
{
	check_lsas_cut(SAV_PROTO_OSPF6, cases, array_size(cases));
}

static void test_damaged_lsas_give_sound_facts_or_none(void **state)
{
	check_lsas_damaged(SAV_PROTO_OSPF6, cases, array_size(cases));
}

static void test_the_module_sends_just_what_is_read(void **state)
{
	struct lsa_case lsa = { BODY(0, 0, 0) };

	do {
		bool read = parse_lsa(SAV_PROTO_OSPF6, &lsa, lsa.len) != SAV_PARSE_OK ||
			    facts.kind != SAV_FACTS_NONE;

		assert_int_equal(sav_ospf6_type_is_of_use(lsa.type), read);
	} while (++lsa.type);
}

/* Otherwise each new prefix would compute the paths again, and widen the filter. */
static void test_prefixes_leave_the_graph_alone(void **state)
{
	const struct lsa_case v2 = { .type = 5, BODY(0, 1, 0, 0) },
			      v3 = { .type = 0x4005, BODY(1, NET(1)) };
	struct sav_graph *graph = sav_graph_new(SAV_PROTO_OSPF6);
	struct sav_piece *piece = NULL;

	assert_int_equal(parse_lsa(SAV_PROTO_OSPF, &v2, v2.len), SAV_PARSE_OK);
	assert_false(sav_graph_set_piece(graph, &piece, &facts));
	assert_int_equal(parse_lsa(SAV_PROTO_OSPF6, &v3, v3.len), SAV_PARSE_OK);
	assert_false(sav_graph_set_piece(graph, &piece, &facts));
	sav_graph_free(&graph);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_lsas),
		cmocka_unit_test(test_lsas_cut_at_every_length),
		cmocka_unit_test(test_damaged_lsas_give_sound_facts_or_none),
		cmocka_unit_test(test_the_module_sends_just_what_is_read),
		cmocka_unit_test(test_prefixes_leave_the_graph_alone),
	};

	return cmocka_run_group_tests(tests, NULL, facts_teardown);
}

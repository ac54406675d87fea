// SPDX-License-Identifier: GPL-2.0-or-later
/* The parsers of OSPFv2 and of the local records, on made-up input. */
#include <zebra.h>

#include "tests/unit/lsa_cases.h"

#define MASK(len)			  (uint32_t)(0xffffffff00000000 >> (len))
#define LINK(type, id, data, metric)	  (id), (data), (type) << 24 | (metric)
#define PREFIX_TLV(route_type, len, addr) 1 << 16 | 8, IP(route_type, len, 0, 0), (addr)

static const struct lsa_case cases[] = {
	{ "router without links", 1, RID(1), BODY(0), .facts = "1.1.1.1 area 5 present" },
	{ "router with every flag", 1, RID(1), BODY(0xffff0000),
	  .facts = "1.1.1.1 area 5 present border asbr virtual" },
	{ "border router", 1, RID(1), BODY(0x01000000), .facts = "1.1.1.1 area 5 present border" },
	{ "boundary router", 1, RID(1), BODY(0x02000000), .facts = "1.1.1.1 area 5 present asbr" },
	{ "host router", 1, RID(1), BODY(0x80000000), .facts = "1.1.1.1 area 5 present" },
	{ "numbered link", 1, RID(1),
	  BODY(3, LINK(3, IP(10, 0, 0, 0), MASK(30), 7), LINK(1, RID(2), IP(10, 0, 0, 3), 7),
	       LINK(3, IP(10, 0, 0, 4), MASK(30), 7)),
	  .facts =
		  "1.1.1.1 area 5 present; to 2.2.2.2 cost 7 id a000003; intra 10.0.0.0/30 with 2020202; intra 10.0.0.4/30; address 10.0.0.3/32" },
	{ "two numbered links", 1, RID(1),
	  BODY(4, LINK(1, RID(3), IP(10, 0, 0, 2), 1), LINK(1, RID(2), IP(10, 0, 0, 0), 1),
	       LINK(3, IP(10, 0, 0, 0), MASK(31), 1), LINK(3, IP(10, 0, 0, 2), MASK(31), 1)),
	  .facts =
		  "1.1.1.1 area 5 present; to 3.3.3.3 cost 1 id a000002; to 2.2.2.2 cost 1 id a000000; intra 10.0.0.0/31 with 2020202; intra 10.0.0.2/31 with 3030303; address 10.0.0.0/32; address 10.0.0.2/32" },
	{ "unnumbered link of a stub router", 1, RID(1), BODY(1, LINK(1, RID(2), 9, 0xffff)),
	  .facts = "1.1.1.1 area 5 present; to 2.2.2.2 cost 65535 id 9" },
	{ "point-to-multipoint", 1, RID(1),
	  BODY(3, LINK(1, RID(2), IP(10, 0, 0, 1), 1), LINK(1, RID(3), IP(10, 0, 0, 1), 1),
	       LINK(3, IP(10, 0, 0, 0), MASK(24), 0)),
	  .facts =
		  "1.1.1.1 area 5 present; to 2.2.2.2 cost 1 id a000001; to 3.3.3.3 cost 1 id a000001; intra 10.0.0.0/24; address 10.0.0.1/32" },
	{ "own host route", 1, RID(1),
	  BODY(2, LINK(3, IP(10, 0, 0, 1), MASK(32), 0), LINK(1, RID(2), IP(10, 0, 0, 1), 1)),
	  .facts =
		  "1.1.1.1 area 5 present; to 2.2.2.2 cost 1 id a000001; intra 10.0.0.1/32; address 10.0.0.1/32" },
	{ "transit and virtual links", 1, RID(1),
	  BODY(2, LINK(2, IP(10, 0, 0, 9), IP(10, 0, 0, 1), 3),
	       LINK(4, RID(2), IP(10, 1, 0, 1), 4)),
	  .facts =
		  "1.1.1.1 area 5 present; to lan 10.0.0.9 cost 3 id a000001; to 2.2.2.2 cost 4 id a010001 virtual" },
	{ "TOS entries and an unknown link", 1, RID(1),
	  BODY(3, LINK(1, RID(2), 9, 2 << 16 | 5), 0x02000063, 0x04000063, LINK(9, 1, 2, 3),
	       LINK(3, IP(10, 9, 9, 9), IP(255, 255, 0, 255), 1)),
	  .facts = "1.1.1.1 area 5 present; to 2.2.2.2 cost 5 id 9; intra 10.9.0.0/16" },
	{ "trailing bytes", 1, RID(1), BODY(0, 1, 2), 4, 1, "1.1.1.1 area 5 present" },
	{ "another router's ID", 1, RID(2), BODY(0), 0, 1, "none" },
	{ "too many links", 1, RID(1), BODY(0xffff, LINK(1, RID(2), 9, 1)), .facts = "none",
	  .result = SAV_PARSE_BAD_LINKS },
	{ "network", 2, IP(10, 0, 0, 9), BODY(MASK(24), RID(1), RID(2)), 4, 4,
	  "lan 10.0.0.9 area 5 present; to 1.1.1.1 cost 0 id 0; to 2.2.2.2 cost 0 id 0; intra 10.0.0.0/24" },
	{ "summary with host bits and TOS", 3, IP(10, 0, 255, 255), BODY(MASK(16), 20, 0x02ffffff),
	  8, 1, "1.1.1.1 area 5; inter 10.0.0.0/16" },
	{ "default summary", 3, 0, BODY(0, 1), .facts = "1.1.1.1 area 5; inter 0.0.0.0/0" },
	{ "unreachable summary", 3, RID(9), BODY(MASK(8), 0xffffff), .facts = "1.1.1.1 area 5" },
	{ "ASBR summary", 4, RID(9), BODY(0, 20), .facts = "1.1.1.1 area 5 leads to 9090909" },
	{ "unreachable ASBR", 4, RID(9), BODY(0, 0xffffff), .facts = "1.1.1.1 area 5" },
	{ "external", 5, IP(192, 0, 2, 0), BODY(MASK(24), 0x80000014, 0, 0),
	  .facts = "1.1.1.1 area 0; external 192.0.2.0/24" },
	{ "external with TOS", 5, IP(192, 0, 2, 0), BODY(MASK(24), 1, RID(7), 42, 0x02000001, 8, 9),
	  16, 1, "1.1.1.1 area 0; external 192.0.2.0/24 tag 42 via 7.7.7.7/32" },
	{ "unreachable external", 5, RID(9), BODY(MASK(8), 0x80ffffff, 0, 0),
	  .facts = "1.1.1.1 area 0" },
	{ "NSSA", 7, IP(192, 0, 2, 0), BODY(MASK(25), 1, RID(7), 42),
	  .facts = "1.1.1.1 area 5; area-external 192.0.2.0/25 tag 42 via 7.7.7.7/32" },
	{ "extended prefixes of an area", 10, IP(7, 0, 0, 1),
	  BODY(PREFIX_TLV(1, 32, RID(1)), PREFIX_TLV(3, 8, RID(3)), PREFIX_TLV(7, 0, 0),
	       PREFIX_TLV(0, 8, RID(4))),
	  0, 12, "1.1.1.1 area 5; intra 1.1.1.1/32; inter 3.0.0.0/8; area-external 0.0.0.0/0" },
	{ "extended prefixes of the AS", 11, IP(7, 0, 0, 1),
	  BODY(PREFIX_TLV(5, 8, RID(5)), PREFIX_TLV(1, 8, RID(1))), 0, 12,
	  "1.1.1.1 area 0; external 5.0.0.0/8" },
	{ "sub-TLV", 10, IP(7, 0, 0, 1), BODY(1 << 16 | 16, IP(1, 8, 0, 0), RID(1), 2 << 16 | 4, 0),
	  0, 20, "1.1.1.1 area 5; intra 1.0.0.0/8" },
	{ "another family", 10, IP(7, 0, 0, 1), BODY(1 << 16 | 4, IP(1, 64, 1, 0)), 0, 8,
	  "1.1.1.1 area 5" },
	{ "long prefix", 10, IP(7, 0, 0, 1), BODY(PREFIX_TLV(1, 33, 0)), 0, 12, "none",
	  SAV_PARSE_BAD_PREFIXES },
	{ "TLV without its prefix", 10, IP(7, 0, 0, 1), BODY(1 << 16 | 4, IP(1, 8, 0, 0)), 0, 8,
	  "none", SAV_PARSE_BAD_PREFIXES },
	{ "traffic engineering", 10, IP(1, 0, 0, 1), BODY(1, 2), 0, 1, "none" },
	{ "unknown type", 6, RID(1), BODY(1, 2), 0, 1, "none" },
};

static enum sav_parse parse(const struct sav_record_key *key, const uint8_t *data, size_t len)
{
	return parse_record(SAV_PROTO_OSPF, key, data, len);
}

static void test_lsas(void **state)
{
	check_lsas(SAV_PROTO_OSPF, cases, array_size(cases));
}

static void test_lsas_cut_at_every_length(void **state)
{
	check_lsas_cut(SAV_PROTO_OSPF, cases, array_size(cases));
}

static void test_damaged_lsas_give_sound_facts_or_none(void **state)
{
	check_lsas_damaged(SAV_PROTO_OSPF, cases, array_size(cases));
}

static void test_tlvs_are_padded(void **state)
{
	const struct lsa_case lsa = { "", 10, IP(7, 0, 0, 1),
				      BODY(9 << 16 | 1, 0xffffffff, PREFIX_TLV(1, 8, RID(1))) };

	assert_int_equal(parse_lsa(SAV_PROTO_OSPF, &lsa, lsa.len), SAV_PARSE_OK);
	assert_facts("1.1.1.1 area 5; intra 1.0.0.0/8");
}

static void test_identity(void **state)
{
	uint8_t value[SAV_SELF_SIZE];
	struct sav_record_key key = sav_self_encode(0x010203040506, RID(9), value);

	assert_int_equal(parse(&key, value, sizeof(value)), SAV_PARSE_OK);
	assert_int_equal(facts.kind, SAV_FACTS_SELF);
	assert_int_equal(facts.node.router, 0x010203040506);
	assert_int_equal(facts.router_id, RID(9));
	for (size_t len = 0; len < sizeof(value); len++)
		assert_int_equal(parse(&key, value, len), SAV_PARSE_BAD_LINKS);

	key.bytes[0] = 0;
	assert_int_equal(parse(&key, value, sizeof(value)), SAV_PARSE_BAD_LINKS);
}

static void test_adjacency(void **state)
{
	struct sav_adjacency adj = { { 0x010203040506, 7, 1 }, 8, 9, 10, SAV_ADJ_FULL, 3, true };
	uint8_t value[SAV_ADJACENCY_SIZE], again[SAV_ADJACENCY_SIZE];
	struct sav_record_key key = sav_adjacency_encode(&adj, value), other;

	assert_int_equal(parse(&key, value, sizeof(value)), SAV_PARSE_OK);
	assert_int_equal(facts.kind, SAV_FACTS_ADJACENCY);
	sav_adjacency_encode(&facts.adjacency, again);
	assert_memory_equal(value, again, sizeof(value));
	for (size_t len = 0; len < sizeof(value); len++)
		assert_int_equal(parse(&key, value, len), SAV_PARSE_BAD_LINKS);

	/* The state is no part of the key, but the area is. */
	adj.state++;
	other = sav_adjacency_encode(&adj, value);
	assert_memory_equal(&key, &other, sizeof(key));
	assert_int_equal(parse(&key, value, sizeof(value)), SAV_PARSE_BAD_LINKS);
	adj.area++;
	other = sav_adjacency_key(&adj);
	assert_memory_not_equal(&key, &other, sizeof(key));
}

static void test_names(void **state)
{
	struct sav_record_key key =
		sav_lsa_key_encode(&(struct sav_lsa_key){ 1, 3, RID(2), RID(4) });
	const struct sav_node_id lan = { .router = RID(1), .lan = 5, .is_lan = true };
	char buf[SAV_RECORD_STRLEN];

	assert_string_equal(sav_record_key_str(SAV_PROTO_OSPF, &key, buf),
			    "area 0.0.0.1 type 3 id 2.2.2.2 router 4.4.4.4");
	assert_string_equal(sav_node_id_str(SAV_PROTO_OSPF6, &lan, buf), "lan 1.1.1.1/5");
	assert_string_equal(sav_node_id_str(SAV_PROTO_ISIS, &lan, buf), "0000.0101.0101.05");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_lsas),
		cmocka_unit_test(test_lsas_cut_at_every_length),
		cmocka_unit_test(test_tlvs_are_padded),
		cmocka_unit_test(test_damaged_lsas_give_sound_facts_or_none),
		cmocka_unit_test(test_identity),
		cmocka_unit_test(test_adjacency),
		cmocka_unit_test(test_names),
	};

	return cmocka_run_group_tests(tests, NULL, facts_teardown);
}

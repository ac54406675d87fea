// SPDX-License-Identifier: GPL-2.0-or-later
/* The IS-IS parser, on made-up LSPs. Facts are compared as text. */
#include <zebra.h>

#include "darr.h"

#include "savd/lsdb/lsp.h"
#include "tests/unit/unit.h"

#define SIZE(...)	 sizeof((uint8_t[]){ __VA_ARGS__ })
#define COUNTED(...)	 SIZE(__VA_ARGS__), __VA_ARGS__
#define TLV(type, ...)	 (type), COUNTED(__VA_ARGS__)
#define VALUE(...)	 .bytes = { __VA_ARGS__ }, .len = SIZE(__VA_ARGS__)
#define NODE(n, lan)	 0, 0, 0, 0, 0, (n), (lan)
#define U32(n)		 0, 0, 0, (n)
#define NARROW(metric)	 (metric), 0x80, 0x80, 0x80
#define NARROW_NET(n)	 10, (n), 0, 0, 255, 255, 0, 0
#define IPV4(control, n) U32(10), (control) | 16, 10, (n)
#define IPV6(control, n) U32(10), (control), 40, 0x20, 0x01, 0x0d, 0xb8, (n)
#define TEN(c)		 c, c, c, c, c, c, c, c, c, c

/* The flags of the header. */
#define L1	 0x01
#define L2	 0x03
#define OVERLOAD 0x04
#define ATTACHED 0x08

/* Each is from system 0000.0000.0001. Without facts, it is malformed. */
static const struct lsp_case {
	uint8_t level, lan, fragment;
	uint8_t bytes[128];
	size_t len;
	const char *facts;
} cases[] = {
	/* The header and the topologies */
	{ 1, VALUE(L1), .facts = "area 1 present" },
	{ 1, VALUE(L2), .facts = "area 1 present border" },
	{ 2, VALUE(L2 | OVERLOAD), .facts = "area 0 present overload" },
	{ 2, VALUE(L2 | ATTACHED, TLV(229, 0x40, 2)), .facts = "area 0 present mt-present" },
	{ 1, VALUE(L2 | ATTACHED),
	  .facts = "area 1 present border attached; inter 0.0.0.0/0; inter ::/0" },
	{ 1, VALUE(L2 | ATTACHED, TLV(229, 0, 0, 0, 2)),
	  .facts =
		  "area 1 present border attached mt-present mt-border mt-attached; inter 0.0.0.0/0; mt-inter ::/0" },
	{ 1, VALUE(L2, TLV(229, 0x40, 2)),
	  .facts = "area 1 present border mt-present mt-border mt-attached; mt-inter ::/0" },
	{ 2, VALUE(L2 | OVERLOAD, TLV(229, 0, 0, 0, 2)),
	  .facts = "area 0 present overload mt-present" },
	{ 2, VALUE(L2, TLV(229, 0xc0, 0, 0x80, 2)),
	  .facts = "area 0 present mt-present mt-overload" },
	{ 2, VALUE(L2, TLV(229, 0x80, 3)), .facts = "area 0 present" },
	{ 2, VALUE(L2, TLV(129, 0x81, 0xcc, 0x8e)), .facts = "area 0 present ipv4 ipv6" },
	{ 2, VALUE(L2, TLV(229, 0, 2), TLV(129, 0xcc, 0x8e)),
	  .facts = "area 0 present ipv4 mt-present" },

	/* Fragments and pseudonodes */
	{ 1, 0, 1,
	  VALUE(L2 | ATTACHED | OVERLOAD, TLV(229, 0xc0, 2), TLV(22, NODE(2, 0), 0, 0, 5, 0),
		TLV(135, IPV4(0, 1))),
	  "area 1; to 0000.0000.0002 cost 5; intra 10.1.0.0/16" },
	{ 1, 7, 0,
	  VALUE(L2 | ATTACHED | OVERLOAD, TLV(22, NODE(1, 0), 0, 0, 0, 0), TLV(137, 'x'),
		TLV(2, 0, NARROW(0), NODE(2, 0)), TLV(135, IPV4(0, 1))),
	  "area 1 present; to 0000.0000.0001 cost 0; to 0000.0000.0002 cost 0" },
	{ 2, 7, 1, VALUE(L2, TLV(22, NODE(3, 0), 0, 0, 0, 0)), "area 0; to 0000.0000.0003 cost 0" },

	/* Links */
	{ 2, 0, 1, VALUE(L2, TLV(2, 0, NARROW(0x40 | 63), NODE(2, 0), NARROW(1), NODE(3, 9))),
	  "area 0; to 0000.0000.0002 cost 63; to 0000.0000.0003.09 cost 1" },
	{ 2, 0, 1,
	  VALUE(L2, TLV(22, NODE(2, 0), 1, 0, 0, COUNTED(TLV(6, 10, 0, 0, 1)), NODE(3, 0), 255, 255,
			255, 0)),
	  "area 0; to 0000.0000.0002 cost 65536; to 0000.0000.0003 cost 16777215" },
	{ 2, 0, 1,
	  VALUE(L2, TLV(222, 0xf0, 2, NODE(2, 0), 0, 0, 7, 0),
		TLV(222, 0, 3, NODE(3, 0), 0, 0, 7, 0)),
	  "area 0; mt-to 0000.0000.0002 cost 7" },

	/* Prefixes */
	{ 1, 0, 1,
	  VALUE(L2, TLV(128, NARROW(1), NARROW_NET(1), NARROW(0x81), NARROW_NET(2)),
		TLV(130, NARROW(0x41), NARROW_NET(3), NARROW(0x81), NARROW_NET(4))),
	  "area 1; intra 10.1.0.0/16; inter 10.2.0.0/16; area-external 10.3.0.0/16; inter-external 10.4.0.0/16" },
	{ 1, 0, 1, VALUE(L2, TLV(128, NARROW(1), 10, 9, 9, 9, 255, 255, 0, 255)),
	  "area 1; intra 10.9.0.0/16" },
	{ 1, 0, 1,
	  VALUE(L2, TLV(135, IPV4(0x80, 1), U32(1), 0, U32(1), 9, 10, 255, U32(1), 32, U32(9))),
	  "area 1; inter 10.1.0.0/16; intra 0.0.0.0/0; intra 10.128.0.0/9; intra 0.0.0.9/32" },
	{ 2, 0, 1, VALUE(L2, TLV(135, 0xfe, 0, 0, 0, 8, 10, 0xfe, 0, 0, 1, 8, 11)),
	  "area 0; intra 10.0.0.0/8" },
	{ 1, 0, 1, VALUE(L2, TLV(236, IPV6(0, 1), IPV6(0x80, 2), IPV6(0x40, 3), IPV6(0xc0, 4))),
	  "area 1; intra 2001:db8:100::/40; inter 2001:db8:200::/40; area-external 2001:db8:300::/40; inter-external 2001:db8:400::/40" },
	{ 2, 0, 1,
	  VALUE(L2, TLV(237, 0, 2, IPV6(0, 1)), TLV(237, 0, 4, IPV6(0, 2)),
		TLV(235, 0, 0, IPV4(0, 3)), TLV(235, 0, 3, IPV4(0, 4))),
	  "area 0; mt-intra 2001:db8:100::/40; intra 10.3.0.0/16" },
	{ 1, 0, 1,
	  VALUE(L2, TLV(27, 0, 2, U32(1), 0, 128, 16, 0xfc, 1, 0, U32(1), 0x80, 0, 16, 0xfc, 2,
			COUNTED(TLV(1, U32(5)), TLV(4, 0x80)))),
	  "area 1; mt-intra fc01::/16; mt-inter-external fc02::/16 tag 5" },

	/* Tags and flags */
	{ 2, 0, 1,
	  VALUE(L2, TLV(135, IPV4(0x40, 1),
			COUNTED(TLV(1, U32(1), U32(0), U32(2), 9), TLV(99, 1),
				TLV(2, U32(1), U32(8), U32(0), U32(3)), TLV(1, U32(4), U32(5))))),
	  "area 0; intra 10.1.0.0/16 tag 1 tag 2 tag 3 tag 4" },
	{ 2, 0, 1,
	  VALUE(L2, TLV(135, IPV4(0x40, 1), COUNTED(TLV(4, 0x80)), IPV4(0x40, 2),
			COUNTED(TLV(4, 0x40, 0xff)), IPV4(0xc0, 3), COUNTED(TLV(4, 0xa0)),
			IPV4(0x40, 4), COUNTED(4, 0), IPV4(0x40, 5), 0)),
	  "area 0; area-external 10.1.0.0/16; inter 10.2.0.0/16; inter-external 10.3.0.0/16; intra 10.4.0.0/16; intra 10.5.0.0/16" },
	{ 2, 0, 1,
	  VALUE(L2, TLV(236, IPV6(0x20, 1), COUNTED(TLV(4, 0x80), TLV(1, U32(7))), IPV6(0x60, 2),
			COUNTED(TLV(4, 0x40)))),
	  "area 0; intra 2001:db8:100::/40 tag 7; inter-external 2001:db8:200::/40" },

	/* Names */
	{ 2, 0, 1, VALUE(L2, TLV(137, 'a', 0, '\n', 0xc3, 'z')), "area 0 name a???z" },
	{ 2, 0, 1,
	  VALUE(L2, TLV(137, TEN('a'), TEN('b'), TEN('c'), TEN('d'), TEN('e'), TEN('f'), TEN('g'))),
	  "area 0 name aaaaaaaaaabbbbbbbbbbccccccccccddddddddddeeeeeeeeeeffffffffffggg" },
	{ 2, 0, 1, VALUE(L2, TLV(242, U32(1), 0), TLV(134, U32(2)), TLV(242, U32(3), 0)),
	  "area 0 id 2" },
	{ 2, 0, 1, VALUE(L2, TLV(242, U32(1), 3), TLV(242, U32(2), 1), TLV(242, U32(3), 0, 19, 0)),
	  "area 0 id 3" },
	{ 2, 0, 1, VALUE(L2, TLV(242, U32(1)), TLV(134, 1), TLV(250, 1, 2), 22, 0), "area 0" },

	/* Malformed */
	{ 2, VALUE(L2, TLV(1, 3, 0x49, 0)) },
	{ 2, VALUE(L2, 2, 0) },
	{ 2, VALUE(L2, TLV(2, 0, NARROW(1), 0)) },
	{ 2, VALUE(L2, TLV(22, NODE(2, 0), 0, 0, 1, 1)) },
	{ 2, VALUE(L2, TLV(222, 0)) },
	{ 2, VALUE(L2, TLV(229, 0, 2, 0)) },
	{ 2, VALUE(L2, TLV(128, NARROW(1), 10, 0, 0, 0, 255)) },
	{ 2, VALUE(L2, TLV(135, U32(1), 33, U32(1), 0)) },
	{ 2, VALUE(L2, TLV(135, U32(1), 24, 10, 0)) },
	{ 2, VALUE(L2, TLV(135, IPV4(0x40, 1))) },
	{ 2, VALUE(L2, TLV(135, IPV4(0x40, 1), COUNTED(1, 4, 0), IPV4(0, 2))) },
	{ 2, VALUE(L2, TLV(236, U32(1), 0, 129, TEN(0), TEN(0))) },
	{ 2, VALUE(L2, TLV(27, 0, 0, U32(1), 0, 0, 16, 0xfc, 1)) },
};

static struct sav_facts facts;

static const char *topo_mark(uint8_t topo)
{
	return topo == SAV_TOPO_IPV6 ? "mt-" : "";
}

static void describe_router(char **text)
{
	static const char *const flags[] = { "present",	 "border",   "asbr", "virtual",
					     "overload", "attached", "ipv4", "ipv6" };

	darr_in_sprintf(*text, "area %u", facts.area);
	for (enum sav_topo topo = 0; topo < SAV_TOPO_MAX; topo++)
		for (size_t i = 0; i < array_size(flags); i++)
			if (facts.flags[topo] & 1 << i)
				darr_in_strcatf(*text, " %s%s", topo_mark(topo), flags[i]);
	if (facts.router_id)
		darr_in_strcatf(*text, " id %u", facts.router_id);
	if (facts.hostname[0])
		darr_in_strcatf(*text, " name %s", facts.hostname);
}

static void assert_facts(const char *expected)
{
	static const char *const reaches[] = {
		[SAV_REACH_INTRA] = "intra",
		[SAV_REACH_INTER] = "inter",
		[SAV_REACH_AREA_EXTERNAL] = "area-external",
		[SAV_REACH_INTER_EXTERNAL] = "inter-external",
	};
	char node[SAV_NODE_STRLEN], prefix[PREFIX_STRLEN], *text = NULL;
	const struct sav_advert *advert;
	const struct sav_link *link;

	describe_router(&text);
	darr_foreach_p (facts.links, link)
		darr_in_strcatf(text, "; %sto %s cost %u", topo_mark(link->topo),
				sav_node_id_str(SAV_PROTO_ISIS, &link->to, node), link->cost);
	darr_foreach_p (facts.adverts, advert) {
		darr_in_strcatf(text, "; %s%s %s", topo_mark(advert->topo), reaches[advert->reach],
				sav_prefix_str(&advert->prefix, prefix));
		for (int i = 0; i < SAV_TAGS_MAX && advert->tags[i]; i++)
			darr_in_strcatf(text, " tag %u", advert->tags[i]);
	}
	assert_string_equal(text, expected);
	darr_free(text);
}

static struct sav_record_key key_of(const struct lsp_case *lsp)
{
	return sav_lsp_key_encode(lsp->level, (uint8_t[]){ NODE(1, lsp->lan), lsp->fragment });
}

/* From a block of exactly len bytes, so that ASan sees any read beyond it. */
static bool parses(const struct lsp_case *lsp, size_t len)
{
	uint8_t *copy = memcpy(XMALLOC(MTYPE_TMP, MAX(len, 1)), lsp->bytes, len);
	struct sav_record_key key = key_of(lsp);
	const char *error;
	enum sav_parse result = sav_lsdb_parse(SAV_PROTO_ISIS, &key, copy, len, &facts, &error);

	XFREE(MTYPE_TMP, copy);
	if (result == SAV_PARSE_OK)
		return true;
	assert_int_equal(result, SAV_PARSE_BAD_LINKS);
	assert_non_null(error);
	assert_int_equal(facts.kind + darr_len(facts.links) + darr_len(facts.adverts), 0);
	return false;
}

static void test_lsps(void **state)
{
	for (const struct lsp_case *lsp = cases; lsp < cases + array_size(cases); lsp++) {
		if (parses(lsp, lsp->len) != !!lsp->facts)
			fail_msg("case %td: wrong result", lsp - cases);
		if (!lsp->facts)
			continue;
		assert_facts(lsp->facts);
		assert_int_equal(facts.node.router, 1);
		assert_int_equal(facts.node.lan, lsp->lan);
		assert_int_equal(facts.node.is_lan, !!lsp->lan);
	}
}

static void test_only_a_cut_between_tlvs_is_well_formed(void **state)
{
	for (const struct lsp_case *lsp = cases; lsp < cases + array_size(cases); lsp++) {
		size_t boundary = 1;

		for (size_t len = 0; len < lsp->len; len++) {
			if (parses(lsp, len) != (len == boundary))
				fail_msg("case %td: wrong result at %zu bytes", lsp - cases, len);
			if (len == boundary)
				boundary += 2 + lsp->bytes[len + 1];
		}
	}
}

static void assert_sound(void)
{
	const struct sav_advert *advert;
	const struct sav_link *link;

	assert_in_range(strlen(facts.hostname), 0, SAV_HOSTNAME_MAX);
	darr_foreach_p (facts.links, link)
		assert_in_range(link->topo, 0, SAV_TOPO_MAX - 1);
	darr_foreach_p (facts.adverts, advert) {
		const struct sav_prefix *prefix = &advert->prefix;
		struct sav_prefix masked;

		assert_in_range(advert->topo, 0, SAV_TOPO_MAX - 1);
		assert_in_range(prefix->len, 0, sav_family_bits(prefix->family));
		masked = sav_prefix_make(prefix->family, prefix->addr, prefix->len);
		assert_memory_equal(prefix, &masked, sizeof(masked));
	}
}

/* The lengths of TLVs are damaged too, so entries are cut at every length within their TLV. */
static void test_damaged_lsps_give_sound_facts_or_none(void **state)
{
	struct rng rng = { 1 };
	unsigned int good = 0, rounds = 50000;

	for (unsigned int i = 0; i < rounds; i++) {
		struct lsp_case lsp = cases[rng_below(&rng, array_size(cases))];

		for (uint32_t hits = 1 + rng_below(&rng, 3); hits; hits--) {
			size_t byte = rng_below(&rng, lsp.len);

			lsp.bytes[byte] ^= rng_below(&rng, rng_percent(&rng, 50) ? 256 : 16);
		}
		good += parses(&lsp, lsp.len);
		assert_sound();
	}
	assert_in_range(good, rounds / 10, rounds - rounds / 10);
}

static void test_the_module_keeps_what_the_parser_reads(void **state)
{
	for (const struct lsp_case *lsp = cases; lsp < cases + array_size(cases); lsp++) {
		struct lsp_case sent = *lsp;

		sent.len = sav_lsp_encode(lsp->bytes[0],
					  sav_cursor_make(lsp->bytes + 1, lsp->len - 1),
					  sent.bytes);
		assert_int_equal(parses(&sent, sent.len), !!lsp->facts);
		if (lsp->facts)
			assert_facts(lsp->facts);
	}
}

static void test_the_module_leaves_passwords_out(void **state)
{
	const uint8_t tlvs[] = { TLV(10, 1, '#', '#'), TLV(137, 'r'), TLV(250, '#'),
				 TLV(10, 1, '#') };
	const uint8_t expected[] = { L2, TLV(137, 'r') };
	uint8_t value[1 + sizeof(tlvs)];

	for (size_t len = 0; len <= sizeof(tlvs); len++) {
		size_t kept = sav_lsp_encode(L2, sav_cursor_make(tlvs, len), value);

		assert_int_equal(kept, len < 8 ? 1 : sizeof(expected));
		assert_memory_equal(value, expected, kept);
	}
}

static void test_area_addresses(void **state)
{
	const struct lsp_case lsp = { 2, VALUE(L2, TLV(1, COUNTED(0x49, 1), 0, COUNTED(0x49, 2)),
					       TLV(1, COUNTED(0x49, 1), COUNTED(0x47))) };
	const uint32_t *digests = facts.area_addresses;

	assert_true(parses(&lsp, lsp.len));
	assert_true(digests[0] && digests[1]);
	assert_int_not_equal(digests[0], digests[1]);
	assert_int_equal(digests[0], digests[2]);
}

static void test_keys(void **state)
{
	struct sav_record_key key = key_of(&(struct lsp_case){ 2, 0x0a, 0xff });
	char buf[SAV_RECORD_STRLEN];
	const char *error;

	assert_string_equal(sav_record_key_str(SAV_PROTO_ISIS, &key, buf),
			    "level 2 LSP 0000.0000.0001.0a-ff");
	assert_int_equal(sav_lsdb_parse(SAV_PROTO_OSPF, &key, (uint8_t[]){ L2 }, 1, &facts, &error),
			 SAV_PARSE_BAD_LINKS);
}

static int teardown(void **state)
{
	sav_facts_fini(&facts);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_lsps),
		cmocka_unit_test(test_only_a_cut_between_tlvs_is_well_formed),
		cmocka_unit_test(test_damaged_lsps_give_sound_facts_or_none),
		cmocka_unit_test(test_the_module_keeps_what_the_parser_reads),
		cmocka_unit_test(test_the_module_leaves_passwords_out),
		cmocka_unit_test(test_area_addresses),
		cmocka_unit_test(test_keys),
	};

	return cmocka_run_group_tests(tests, NULL, teardown);
}

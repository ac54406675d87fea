// SPDX-License-Identifier: GPL-2.0-or-later
/* Runs a table of made-up LSAs through a parser: whole, cut short and damaged. */
#include <zebra.h>

#include "darr.h"

#include "tests/unit/lsa_cases.h"

struct sav_facts facts;
static enum sav_proto last_proto;

static void describe_advert(char **text, const struct sav_advert *advert)
{
	static const char *const reaches[] = { "intra",	   "inter",	     "area-external",
					       "external", "inter-external", "address" };
	char buf[PREFIX_STRLEN];

	darr_in_strcatf(*text, "; %s %s", reaches[advert->reach],
			sav_prefix_str(&advert->prefix, buf));
	for (int i = 0; i < SAV_TAGS_MAX && advert->tags[i]; i++)
		darr_in_strcatf(*text, " tag %u", advert->tags[i]);
	if (advert->forward.len)
		darr_in_strcatf(*text, " via %s", sav_prefix_str(&advert->forward, buf));
	if (advert->shared_with)
		darr_in_strcatf(*text, " with %x", (uint32_t)advert->shared_with);
}

static void describe_node(char **text)
{
	static const char *const flags[] = { "present", "border", "asbr", "virtual", "no-transit" };
	char buf[SAV_NODE_STRLEN];

	darr_in_sprintf(*text, "%s area %u", sav_node_id_str(last_proto, &facts.node, buf),
			facts.area);
	for (size_t i = 0; i < array_size(flags); i++)
		if (facts.flags[SAV_TOPO_STANDARD] & 1 << i)
			darr_in_strcatf(*text, " %s", flags[i]);
	if (facts.asbr)
		darr_in_strcatf(*text, " leads to %x", facts.asbr);
	for (size_t i = 0; i < darr_len(facts.links); i++)
		darr_in_strcatf(*text, "; to %s cost %u id %x%s",
				sav_node_id_str(last_proto, &facts.links[i].to, buf),
				facts.links[i].cost, facts.links[i].id,
				facts.links[i].is_virtual ? " virtual" : "");
	for (size_t i = 0; i < darr_len(facts.adverts); i++)
		describe_advert(text, &facts.adverts[i]);
}

void assert_facts(const char *expected)
{
	char *text = darr_strdup("none");

	if (facts.kind == SAV_FACTS_NODE)
		describe_node(&text);
	assert_string_equal(text, expected);
	darr_free(text);
}

/* From a block of exactly len bytes, so that ASan sees any read beyond it. */
enum sav_parse parse_record(enum sav_proto proto, const struct sav_record_key *key,
			    const uint8_t *data, size_t len)
{
	uint8_t *copy = XMALLOC(MTYPE_TMP, MAX(len, 1));
	const char *error = NULL;
	enum sav_parse result;

	memcpy(copy, data, len);
	last_proto = proto;
	result = sav_lsdb_parse(proto, key, copy, len, &facts, &error);
	XFREE(MTYPE_TMP, copy);
	if (result != SAV_PARSE_OK) {
		assert_non_null(error);
		assert_int_equal(facts.kind, SAV_FACTS_NONE);
		assert_int_equal(darr_len(facts.links) + darr_len(facts.adverts), 0);
	}
	return result;
}

int facts_teardown(void **state)
{
	sav_facts_fini(&facts);
	return 0;
}

enum sav_parse parse_lsa(enum sav_proto proto, const struct lsa_case *lsa, size_t len)
{
	bool as_scoped = proto == SAV_PROTO_OSPF ? lsa->type == 5 || lsa->type == 11
						 : lsa->type & 0x4000;
	struct sav_record_key key = sav_lsa_key_encode(&(struct sav_lsa_key){
		.area = as_scoped ? 0 : 5,
		.type = lsa->type,
		.id = lsa->id,
		.router = RID(1),
	});
	uint8_t body[sizeof(lsa->words)];

	for (size_t i = 0; i < array_size(lsa->words); i++)
		sav_put_uint(body + 4 * i, lsa->words[i], 4);
	return parse_record(proto, &key, body, len);
}

static enum sav_parse failure_of(const struct lsa_case *lsa)
{
	uint16_t function = lsa->type & 0x1fff;

	return function <= 2 || function == 4 ? SAV_PARSE_BAD_LINKS : SAV_PARSE_BAD_PREFIXES;
}

void check_lsas(enum sav_proto proto, const struct lsa_case *cases, size_t count)
{
	for (const struct lsa_case *lsa = cases; lsa < cases + count; lsa++) {
		if (parse_lsa(proto, lsa, lsa->len) != lsa->result)
			fail_msg("%s: wrong result", lsa->name);
		assert_facts(lsa->facts);
	}
}

void check_lsas_cut(enum sav_proto proto, const struct lsa_case *cases, size_t count)
{
	for (const struct lsa_case *lsa = cases; lsa < cases + count; lsa++) {
		for (size_t len = 0; len < lsa->len; len++) {
			bool whole = lsa->unit && len >= lsa->min &&
				     (len - lsa->min) % lsa->unit == 0;

			if (parse_lsa(proto, lsa, len) != (whole ? SAV_PARSE_OK : failure_of(lsa)))
				fail_msg("%s: wrong result at %zu bytes", lsa->name, len);
		}
	}
}

static void assert_sound(const struct sav_prefix *prefix, enum sav_family family)
{
	struct sav_prefix masked = sav_prefix_make(family, prefix->addr, prefix->len);

	assert_int_equal(sav_prefix_cmp(prefix, &masked), 0);
}

void check_lsas_damaged(enum sav_proto proto, const struct lsa_case *cases, size_t count)
{
	enum sav_family family = proto == SAV_PROTO_OSPF ? SAV_IPV4 : SAV_IPV6;
	struct rng rng = { 1 };

	for (int i = 0; i < 50000; i++) {
		struct lsa_case lsa = cases[rng_below(&rng, count)];
		enum sav_parse result;

		do {
			uint32_t bits = rng_below(&rng, 256);
			size_t byte = rng_below(&rng, lsa.len);

			lsa.words[byte / 4] ^= bits << byte % 4 * 8;
		} while (rng_percent(&rng, 50));
		result = parse_lsa(proto, &lsa, lsa.len);
		assert_true(result == SAV_PARSE_OK || result == failure_of(&lsa));
		for (size_t j = 0; j < darr_len(facts.adverts); j++)
			assert_sound(&facts.adverts[j].prefix, family);
	}
}

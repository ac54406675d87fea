// SPDX-License-Identifier: GPL-2.0-or-later
/* Entry limits, against a twin table that has none. */
#include <zebra.h>

#include "darr.h"

#include "savd/table/table.h"
#include "tests/unit/unit.h"

#define PORTS 4

static const enum sav_proto protos[] = { SAV_PROTO_STATIC, SAV_PROTO_OSPF, SAV_PROTO_CONNECTED };

struct twin {
	struct sav_table *table;
	struct sav_port *ports[PORTS];
	/* How many entries the data plane would hold, going by the changes. */
	size_t announced;
};

/* The masks have a bit for each port. */
struct rule {
	struct sav_prefix prefix;
	enum sav_proto proto;
	bool present;
	unsigned int allow, block;
	uint8_t flags;
};

static void twin_init(struct twin *twin, char name)
{
	static const struct sav_policy policies[PORTS] = {
		{ true },
		{ true },
		{ true, true, SAV_ROLE_HOST },
		{ true, true },
	};

	*twin = (struct twin){ sav_table_new() };
	for (enum sav_proto proto = 0; proto < SAV_PROTO_MAX; proto++)
		sav_table_set_preference(twin->table, proto, proto == SAV_PROTO_STATIC ? 5 : 100);
	for (int i = 0; i < PORTS; i++) {
		twin->ports[i] = sav_port_get((char[]){ name, '0' + i, 0 });
		sav_table_set_port(twin->table, twin->ports[i], &policies[i]);
	}
}

static void twin_set(struct twin *twin, const struct rule *rule)
{
	struct sav_terms terms = { .flags = rule->flags };

	for (int i = 0; i < PORTS; i++) {
		if (rule->allow >> i & 1)
			sav_portset_add(&terms.allow[SAV_NARROW], twin->ports[i]);
		else if (rule->block >> i & 1)
			sav_portset_add(&terms.block, twin->ports[i]);
	}
	sav_table_set(twin->table, &rule->prefix, rule->proto, rule->present ? &terms : NULL);
	sav_terms_clear(&terms);
}

static void twin_commit(struct twin *twin)
{
	const struct sav_changes *changes = sav_table_prepare(twin->table);
	struct sav_entry **entry;

	darr_foreach_p (changes->entries, entry) {
		assert_false((*entry)->cut);
		twin->announced += !(*entry)->dp;
		(*entry)->dp = 1;
	}
	twin->announced -= darr_len(changes->dead_entries);
	sav_table_settle(twin->table);
	assert_int_equal(twin->announced, sav_table_entry_count(twin->table, SAV_IPV4));
}

static void twin_fini(struct twin *twin, const struct rule *rules, size_t count)
{
	for (size_t i = 0; i < count; i++)
		sav_table_set(twin->table, &rules[i].prefix, rules[i].proto, NULL);
	for (int i = 0; i < PORTS; i++) {
		sav_table_set_port(NULL, twin->ports[i], NULL);
		sav_port_put(&twin->ports[i]);
	}
	sav_table_free(&twin->table);
}

static enum sav_verdict verdict(struct twin *twin, uint8_t first_byte, int port)
{
	struct sav_prefix source = sav_prefix_make(SAV_IPV4, (uint8_t[4]){ first_byte }, 32);
	const struct sav_entry *entry = sav_table_match_kept(twin->table, &source);

	return sav_class_judge(entry ? entry->cls : sav_table_root(twin->table, SAV_IPV4),
			       twin->ports[port], SAV_NARROW)
		.verdict;
}

static bool is_kept(struct twin *twin, const struct rule *rule)
{
	const struct sav_entry *entry = sav_table_find(twin->table, &rule->prefix);

	return rule->present && !(entry->cut_protos & 1 << rule->proto);
}

/* Every prefix of up to five bits in each protocol, the most preferred first. */
static struct rule *all_rules(void)
{
	struct rule *rules = NULL;

	for (size_t first = 0, end = 1; first < array_size(protos);
	     first = end, end = array_size(protos))
		for (uint8_t len = 0; len <= 5; len++)
			for (unsigned int n = 0; n < 1U << len; n++)
				for (size_t p = first; p < end; p++)
					darr_push(rules,
						  ((struct rule){
							  sav_prefix_make(SAV_IPV4,
									  (uint8_t[4]){
										  n << (8 - len) },
									  len),
							  protos[p] }));
	return rules;
}

static void shuffle_rule(struct rule *rule, struct rng *rng)
{
	static const uint8_t igp_flags[] = { SAV_GRANT_COMPLETE, SAV_GRANT_COMPLETE, SAV_GRANT_HOLE,
					     SAV_GRANT_HOLE | SAV_GRANT_VETO,
					     SAV_GRANT_HOLE | SAV_GRANT_HIDDEN };

	rule->present = rng_percent(rng, 15);
	rule->allow = rng_below(rng, 1 << PORTS);
	rule->allow &= rng_below(rng, 1 << PORTS);
	rule->block = rule->proto != SAV_PROTO_CONNECTED && rng_percent(rng, 30)
			      ? rng_below(rng, 1 << PORTS)
			      : 0;
	if (rule->proto == SAV_PROTO_OSPF)
		rule->flags = igp_flags[rng_below(rng, array_size(igp_flags))];
	else
		rule->flags = rule->proto == SAV_PROTO_CONNECTED ? SAV_GRANT_HOLE : 0;
}

static void check_choice(struct twin *limited, const struct rule *rules, struct sav_limits room)
{
	const struct rule *rule;
	size_t cut = 0;

	darr_foreach_p (rules, rule) {
		bool is_static = rule->proto == SAV_PROTO_STATIC;
		bool fits = room.all && (room.statics || !is_static);

		if (!rule->present || rule->flags & SAV_GRANT_HIDDEN)
			continue;
		assert_int_equal(is_kept(limited, rule), fits);
		room.all -= fits;
		room.statics -= fits && is_static;
		cut += !fits;
	}
	assert_int_equal(sav_table_usage(limited->table, SAV_IPV4).cut, cut);
}

static void check_verdicts(struct twin *limited, struct twin *whole)
{
	for (unsigned int byte = 0; byte < 256; byte += 8) {
		struct sav_prefix source = sav_prefix_make(SAV_IPV4, (uint8_t[4]){ byte }, 32);
		const struct sav_entry *entry = sav_table_match_kept(limited->table, &source);

		for (int port = 0; port < PORTS; port++) {
			enum sav_verdict right = verdict(whole, byte, port),
					 got = verdict(limited, byte, port);

			if (!sav_table_usage(limited->table, SAV_IPV4).cut ||
			    (entry && entry->prefix.len == 5))
				assert_int_equal(got, right);
			else if (right != SAV_INVALID)
				assert_true(got == right || got == SAV_UNSURE || got == SAV_VALID);
		}
	}
}

static void test_a_limit_keeps_the_best_and_drops_nothing_more(void **state)
{
	for (uint64_t seed = 0; seed < 40; seed++) {
		struct sav_limits limits = { SAV_NO_LIMIT, SAV_NO_LIMIT };
		struct rule *rules = all_rules();
		struct twin limited, whole;
		struct rng rng = { seed };

		twin_init(&limited, 'l');
		twin_init(&whole, 'w');
		for (int step = 0; step < 60; step++) {
			for (uint32_t n = rng_below(&rng, 40); n; n--) {
				struct rule *rule = &rules[rng_below(&rng, darr_len(rules))];

				shuffle_rule(rule, &rng);
				twin_set(&limited, rule);
				twin_set(&whole, rule);
			}
			if (rng_percent(&rng, 30))
				limits = (struct sav_limits){ rng_below(&rng, 40),
							      rng_below(&rng, 20) };
			sav_table_set_limits(limited.table, SAV_IPV4, &limits);
			twin_commit(&limited);
			twin_commit(&whole);
			check_choice(&limited, rules, limits);
			check_verdicts(&limited, &whole);
		}
		twin_fini(&limited, rules, darr_len(rules));
		twin_fini(&whole, rules, darr_len(rules));
		darr_free(rules);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_limit_keeps_the_best_and_drops_nothing_more),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

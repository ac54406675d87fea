// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Entry limits.
 *
 * The table remembers every rule, so a class always tells the whole truth. A limit decides which
 * entries the filter gets. The sources of one that is cut fall to the nearest entry above it, which
 * gets a hidden grant that spares whatever the cut ones would have let pass.
 *
 * While rules are cut, each batch of edits costs a pass over the family.
 */
#include <zebra.h>

#include "savd/table/private.h"

struct ranked {
	struct sav_entry *entry;
	uint32_t preference;
	enum sav_proto proto;
};

/* The entry that a run of cut ones falls to. */
struct refuge {
	struct sav_prefix prefix;
	struct sav_terms terms;
};

void sav_table_set_limits(struct sav_table *table, enum sav_family family,
			  const struct sav_limits *limits)
{
	struct sav_limits *old = &table->limits[family];

	table->limits_dirty |= old->all != limits->all || old->statics != limits->statics;
	*old = *limits;
}

struct sav_usage sav_table_usage(struct sav_table *table, enum sav_family family)
{
	struct sav_usage usage = { .cut = table->cut_rules[family] };
	struct sav_grant *grant;

	frr_each (sav_grants, &table->grants, grant) {
		if (CHECK_FLAG(grant->terms.flags, SAV_GRANT_HIDDEN))
			continue;
		usage.all += grant->rules[family];
		if (grant->proto == SAV_PROTO_STATIC)
			usage.statics += grant->rules[family];
	}
	return usage;
}

static struct sav_entry *of_family(struct sav_entry *entry, enum sav_family family)
{
	return entry && entry->prefix.family == family ? entry : NULL;
}

#define family_each(table, family, entry)                                                          \
	for ((entry) = of_family(sav_table_seek(table, &(struct sav_prefix){ family }), family);   \
	     (entry); (entry) = of_family(sav_table_next(table, entry), family))

static int rank_cmp(const void *left, const void *right)
{
	const struct ranked *a = left, *b = right;

	if (a->preference != b->preference)
		return numcmp(a->preference, b->preference);
	if (a->entry->prefix.len != b->entry->prefix.len)
		return numcmp(a->entry->prefix.len, b->entry->prefix.len);
	return sav_prefix_cmp(&a->entry->prefix, &b->entry->prefix) ?: numcmp(a->proto, b->proto);
}

/* Returns a darr, the most preferred first. */
static struct ranked *rank_rules(struct sav_table *table, enum sav_family family)
{
	struct ranked *rules = NULL;
	struct sav_entry *entry;

	family_each (table, family, entry) {
		entry->cut_protos = 0;
		for (unsigned int i = 0; i < entry->cls->count; i++) {
			const struct sav_grant *grant = entry->cls->grants[i];

			if (!CHECK_FLAG(grant->terms.flags, SAV_GRANT_HIDDEN))
				darr_push(rules,
					  ((struct ranked){ entry, table->preference[grant->proto],
							    grant->proto }));
		}
	}
	if (rules)
		qsort(rules, darr_len(rules), sizeof(*rules), rank_cmp);
	return rules;
}

static void cut_rules(struct sav_table *table, enum sav_family family)
{
	struct ranked *rules = rank_rules(table, family), *rule;
	struct sav_limits room = table->limits[family];

	table->cut_rules[family] = 0;
	darr_foreach_p (rules, rule) {
		bool is_static = rule->proto == SAV_PROTO_STATIC;

		if (room.all && (room.statics || !is_static)) {
			room.all--;
			room.statics -= is_static;
		} else {
			SET_FLAG(rule->entry->cut_protos, 1 << rule->proto);
			table->cut_rules[family]++;
		}
	}
	darr_free(rules);
}

/* A bare hole goes with the entry that it is a hole in. The default prefix is the last refuge. */
static bool deserves_place(const struct sav_entry *entry)
{
	for (unsigned int i = 0; i < entry->cls->count; i++)
		if (sav_rule_is_kept(entry, entry->cls->grants[i]))
			return true;
	return !entry->prefix.len || (!entry->cut_protos && !(entry->cover && entry->cover->cut));
}

static bool is_spare(const struct sav_grant *grant)
{
	return CHECK_FLAG(grant->terms.flags, SAV_GRANT_SPARES);
}

static void refuge_add(struct refuge *refuge, const struct sav_class *cls)
{
	refuge->terms.flags |= SAV_GRANT_HIDDEN | SAV_GRANT_SPARES;
	for (unsigned int i = 0; i < cls->count; i++) {
		const struct sav_terms *terms = &cls->grants[i]->terms;

		if (is_spare(cls->grants[i]))
			continue;
		sav_portset_merge(&refuge->terms.allow[SAV_NARROW], terms->allow[SAV_WIDE]);
		if (CHECK_FLAG(terms->flags, SAV_GRANT_HOLE | SAV_GRANT_VETO))
			refuge->terms.flags |= SAV_GRANT_SPARES_HOLE;
	}
}

static bool has_spare(const struct sav_class *cls)
{
	for (unsigned int i = 0; i < cls->count; i++)
		if (is_spare(cls->grants[i]))
			return true;
	return false;
}

/*
 * Sets which entries are cut. Returns a darr with a refuge for each entry that needs one, and an
 * empty one for each that has one and may not.
 */
static struct refuge *cut_entries(struct sav_table *table, enum sav_family family)
{
	struct refuge *refuges = NULL, open[IPV6_MAX_BITLEN + 2] = { { { family } } };
	struct sav_entry *entry;
	size_t top = 0;

	family_each (table, family, entry) {
		for (; !sav_prefix_covers(&open[top].prefix, &entry->prefix); top--)
			darr_push(refuges, open[top]);
		if (entry->prefix.len && entry->cls->count == 1 && has_spare(entry->cls)) {
			darr_push(refuges, (struct refuge){ entry->prefix });
			continue;
		}
		sav_entry_set_cut(table, entry, !deserves_place(entry));
		if (entry->cut) {
			refuge_add(&open[top], entry->cls);
			if (has_spare(entry->cls))
				darr_push(refuges, (struct refuge){ entry->prefix });
		} else if (entry->prefix.len) {
			open[++top] = (struct refuge){ entry->prefix };
		}
	}
	do
		darr_push(refuges, open[top]);
	while (top--);
	return refuges;
}

static void limit_family(struct sav_table *table, enum sav_family family)
{
	struct refuge *refuges, *refuge;

	cut_rules(table, family);
	refuges = cut_entries(table, family);
	darr_foreach_p (refuges, refuge) {
		sav_table_set_shared(table, &refuge->prefix, SAV_PROTO_ROUTE, SAV_SPARE_INSTANCE,
				     refuge->terms.flags ? &refuge->terms : NULL);
		sav_terms_clear(&refuge->terms);
	}
	darr_free(refuges);
}

static bool is_over(struct sav_table *table, enum sav_family family)
{
	const struct sav_limits *limits = &table->limits[family];
	struct sav_usage usage;

	if (limits->all == SAV_NO_LIMIT && limits->statics == SAV_NO_LIMIT)
		return false;
	usage = sav_table_usage(table, family);
	return usage.all > limits->all || usage.statics > limits->statics;
}

void sav_limits_prepare(struct sav_table *table)
{
	if (!sav_table_has_edits(table))
		return;
	for (enum sav_family family = 0; family < SAV_FAMILY_MAX; family++)
		if (table->cut_rules[family] || is_over(table, family))
			limit_family(table, family);
	table->limits_dirty = false;
}

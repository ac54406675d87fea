// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Entries: the prefixes of a table.
 *
 * They sit in one ordered tree, each with a pointer to its cover, which takes a third of the memory
 * of a route_table. An entry's grants are stored only in its class.
 */
#include <zebra.h>

#include "savd/table/private.h"

DEFINE_MTYPE_STATIC(SAVD, ENTRY, "SAV entry");

#define ENTRY_QUEUED	(1 << 0) /* in changes.entries */
#define ENTRY_ANNOUNCED (1 << 1) /* the data plane has seen it */

struct sav_entry *sav_table_find(struct sav_table *table, const struct sav_prefix *prefix)
{
	struct sav_entry key = { .prefix = *prefix };

	return sav_entries_find(&table->entries, &key);
}

struct sav_entry *sav_table_seek(struct sav_table *table, const struct sav_prefix *prefix)
{
	struct sav_entry key = { .prefix = *prefix };

	return sav_entries_find_gteq(&table->entries, &key);
}

/* Whatever covers a prefix is the entry just before it, or covers that one too. */
static struct sav_entry *cover_from(struct sav_entry *before, const struct sav_prefix *prefix)
{
	while (before && !sav_prefix_covers(&before->prefix, prefix))
		before = before->cover;
	return before;
}

struct sav_entry *sav_table_match(struct sav_table *table, const struct sav_prefix *prefix)
{
	struct sav_entry key = { .prefix = *prefix };

	key.prefix.len++;
	return cover_from(sav_entries_find_lt(&table->entries, &key), prefix);
}

struct sav_entry *sav_table_match_kept(struct sav_table *table, const struct sav_prefix *prefix)
{
	struct sav_entry *entry = sav_table_match(table, prefix);

	while (entry && entry->cut)
		entry = entry->cover;
	return entry;
}

struct sav_entry *sav_table_first(struct sav_table *table)
{
	return sav_entries_first(&table->entries);
}

struct sav_entry *sav_table_next(struct sav_table *table, struct sav_entry *entry)
{
	return sav_entries_next(&table->entries, entry);
}

size_t sav_table_entry_count(const struct sav_table *table, enum sav_family family)
{
	return table->entry_count[family];
}

static void entry_queue(struct sav_table *table, struct sav_entry *entry)
{
	if (!CHECK_FLAG(entry->state, ENTRY_QUEUED))
		darr_push(table->changes.entries, entry);
	SET_FLAG(entry->state, ENTRY_QUEUED);
}

void sav_entry_set_cut(struct sav_table *table, struct sav_entry *entry, bool cut)
{
	if (entry->cut == cut)
		return;
	entry->cut = cut;
	table->entry_count[entry->prefix.family] += cut ? -1 : 1;
	entry_queue(table, entry);
}

static void entry_classify(struct sav_table *table, struct sav_entry *entry,
			   struct sav_grant *const *grants, unsigned int count)
{
	struct sav_class *parent = entry->cover ? entry->cover->cls
						: table->root[entry->prefix.family];
	struct sav_class *old = entry->cls;

	entry->cls = sav_class_get(parent, !entry->prefix.len, grants, count);
	if (old)
		sav_class_put(old);
	if (entry->cls != old)
		entry_queue(table, entry);
}

/* Gives the entries inside top their new classes, after those with cover `from` move to `to`. */
static void entry_update_covered(struct sav_table *table, struct sav_entry *top,
				 struct sav_entry *from, struct sav_entry *to)
{
	struct sav_entry *entry = top;

	while ((entry = sav_table_next(table, entry)) &&
	       sav_prefix_covers(&top->prefix, &entry->prefix)) {
		if (entry->cover == from)
			entry->cover = to;
		entry_classify(table, entry, entry->cls->grants, entry->cls->count);
	}
}

/* The entry for the prefix. One that was not in the table has no class yet. */
static struct sav_entry *entry_get(struct sav_table *table, const struct sav_prefix *prefix)
{
	struct sav_entry key = { .prefix = *prefix };
	struct sav_entry *entry = sav_entries_find(&table->removed, &key), *present;

	if (entry) {
		sav_entries_del(&table->removed, entry);
	} else {
		entry = XCALLOC(MTYPE_ENTRY, sizeof(*entry));
		entry->prefix = *prefix;
	}

	present = sav_entries_add(&table->entries, entry);
	if (present) {
		XFREE(MTYPE_ENTRY, entry);
		return present;
	}
	entry->cover = cover_from(sav_entries_prev(&table->entries, entry), prefix);
	table->entry_count[prefix->family]++;
	return entry;
}

static void entry_retire(struct sav_table *table, struct sav_entry *entry)
{
	sav_entry_set_cut(table, entry, false);
	entry->cut_protos = 0;
	entry_update_covered(table, entry, entry, entry->cover);
	sav_entries_del(&table->entries, entry);
	sav_entries_add(&table->removed, entry);
	table->entry_count[entry->prefix.family]--;
	sav_class_put(entry->cls);
	entry->cls = NULL;
	entry_queue(table, entry);
}

static int grant_order(const struct sav_grant *grant, enum sav_proto proto, uint32_t instance)
{
	return grant->proto != proto ? numcmp(grant->proto, proto)
				     : numcmp(grant->instance, instance);
}

/* Replaces the entry's grant of this protocol and instance with another, or with none. */
static void entry_edit(struct sav_table *table, struct sav_entry *entry, enum sav_proto proto,
		       uint32_t instance, struct sav_grant *grant)
{
	const struct sav_class *cls = entry->cls;
	unsigned int old_count = cls ? cls->count : 0, count = 0, i = 0;
	struct sav_grant *grants[old_count + 1], *old = NULL;

	while (i < old_count && grant_order(cls->grants[i], proto, instance) < 0)
		grants[count++] = cls->grants[i++];
	if (i < old_count && !grant_order(cls->grants[i], proto, instance))
		old = cls->grants[i++];
	if (grant == old)
		return;
	if (grant)
		grants[count++] = grant;
	while (i < old_count)
		grants[count++] = cls->grants[i++];

	if (old)
		sav_grant_count_rule(old, entry->prefix.family, -1);
	if (grant)
		sav_grant_count_rule(grant, entry->prefix.family, 1);
	if (!count) {
		entry_retire(table, entry);
		return;
	}
	entry->updated = time(NULL);
	entry_classify(table, entry, grants, count);
	entry_update_covered(table, entry, entry->cover, entry);
}

void sav_table_add(struct sav_table *table, const struct sav_prefix *prefix,
		   struct sav_grant *grant)
{
	assert(grant->table == table);
	entry_edit(table, entry_get(table, prefix), grant->proto, grant->instance, grant);
}

void sav_table_remove(struct sav_table *table, const struct sav_prefix *prefix,
		      enum sav_proto proto, uint32_t instance)
{
	struct sav_entry *entry = sav_table_find(table, prefix);

	if (entry)
		entry_edit(table, entry, proto, instance, NULL);
}

/* To the data plane a cut entry is dead, so a copy dies in its place. */
static void entry_withdraw(struct sav_table *table, struct sav_entry *entry)
{
	if (CHECK_FLAG(entry->state, ENTRY_ANNOUNCED)) {
		struct sav_entry *copy = XCALLOC(MTYPE_ENTRY, sizeof(*copy));

		copy->prefix = entry->prefix;
		copy->dp = entry->dp;
		darr_push(table->changes.dead_entries, copy);
	}
	entry->state = entry->dp = 0;
}

void sav_entries_prepare(struct sav_table *table)
{
	struct sav_entry **entries = table->changes.entries, *entry;
	unsigned int i, kept = 0;

	darr_foreach_i (entries, i) {
		if (entries[i]->cut)
			entry_withdraw(table, entries[i]);
		else if (entries[i]->cls)
			entries[kept++] = entries[i];
	}
	darr_setlen(entries, kept);

	while ((entry = sav_entries_pop(&table->removed))) {
		if (CHECK_FLAG(entry->state, ENTRY_ANNOUNCED))
			darr_push(table->changes.dead_entries, entry);
		else
			XFREE(MTYPE_ENTRY, entry);
	}
}

void sav_entries_settle(struct sav_table *table)
{
	struct sav_entry **entry;

	darr_foreach_p (table->changes.entries, entry)
		(*entry)->state = ENTRY_ANNOUNCED;
	darr_foreach_p (table->changes.dead_entries, entry)
		XFREE(MTYPE_ENTRY, *entry);
	darr_free(table->changes.entries);
	darr_free(table->changes.dead_entries);
}

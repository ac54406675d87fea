// SPDX-License-Identifier: GPL-2.0-or-later
/* Classes: one for each distinct chain of grants from an entry up to the root. */
#include <zebra.h>

#include "jhash.h"

#include "savd/table/private.h"

DEFINE_MTYPE_STATIC(SAVD, CLASS, "SAV class");

static size_t grants_size(unsigned int count)
{
	return count * sizeof(struct sav_grant *);
}

int sav_class_cmp(const struct sav_class *a, const struct sav_class *b)
{
	if (a->parent != b->parent)
		return numcmp((uintptr_t)a->parent, (uintptr_t)b->parent);
	if (a->family != b->family)
		return numcmp(a->family, b->family);
	if (a->is_default != b->is_default)
		return numcmp(a->is_default, b->is_default);
	if (a->count != b->count)
		return numcmp(a->count, b->count);
	return memcmp(a->grants, b->grants, grants_size(a->count));
}

uint32_t sav_class_hash(const struct sav_class *cls)
{
	return jhash(cls->grants, grants_size(cls->count), (uintptr_t)cls->parent >> 4);
}

static void class_mark(struct sav_class *cls)
{
	if (!cls->dirty)
		darr_push(cls->table->changes.classes, cls);
	cls->dirty = true;
}

/* Returns a reference to the shared class that equals the draft, and consumes the draft. */
static struct sav_class *class_adopt(struct sav_class *draft)
{
	struct sav_class *cls = sav_classes_add(&draft->table->classes, draft);

	if (cls) {
		XFREE(MTYPE_CLASS, draft);
	} else {
		cls = draft;
		if (cls->parent)
			cls->parent->refcnt++;
		for (unsigned int i = 0; i < cls->count; i++)
			cls->grants[i]->refcnt++;
		class_mark(cls);
	}
	cls->refcnt++;
	return cls;
}

struct sav_class *sav_class_root(struct sav_table *table, enum sav_family family)
{
	struct sav_class *draft = XCALLOC(MTYPE_CLASS, sizeof(*draft));

	draft->table = table;
	draft->family = family;
	return class_adopt(draft);
}

struct sav_class *sav_class_get(struct sav_class *parent, bool is_default,
				struct sav_grant *const *grants, unsigned int count)
{
	struct sav_class *draft = XCALLOC(MTYPE_CLASS, sizeof(*draft) + grants_size(count));

	draft->table = parent->table;
	draft->parent = parent;
	draft->family = parent->family;
	draft->is_default = is_default;
	draft->count = count;
	memcpy(draft->grants, grants, grants_size(count));
	return class_adopt(draft);
}

/* An unused class lives until the next prepare, as the same batch often wants it again. */
void sav_class_put(struct sav_class *cls)
{
	if (--cls->refcnt || cls->doubted)
		return;
	cls->doubted = true;
	darr_push(cls->table->doubted, cls);
}

static void class_bury(struct sav_class *cls)
{
	sav_classes_del(&cls->table->classes, cls);
	if (cls->parent)
		sav_class_put(cls->parent);
	for (unsigned int i = 0; i < cls->count; i++)
		sav_grant_put(&cls->grants[i]);

	if (cls->announced)
		darr_push(cls->table->changes.dead_classes, cls);
}

static void classes_bury_unused(struct sav_table *table)
{
	struct sav_class **classes = table->changes.classes;
	unsigned int i, kept = 0;

	while (darr_len(table->doubted)) {
		struct sav_class *cls = darr_pop(table->doubted);

		cls->doubted = false;
		if (!cls->refcnt)
			class_bury(cls);
	}
	darr_free(table->doubted);

	/* Those that came and went within one batch are of no interest to the data plane. */
	darr_foreach_i (classes, i) {
		if (classes[i]->refcnt)
			classes[kept++] = classes[i];
		else if (!classes[i]->announced)
			XFREE(MTYPE_CLASS, classes[i]);
	}
	darr_setlen(classes, kept);
}

static bool class_has_dirty_grant(const struct sav_class *cls)
{
	for (; cls; cls = cls->parent)
		for (unsigned int i = 0; i < cls->count; i++)
			if (cls->grants[i]->dirty)
				return true;
	return false;
}

void sav_classes_prepare(struct sav_table *table)
{
	struct sav_class *cls;

	classes_bury_unused(table);
	if (!table->all_dirty && !darr_len(table->dirty_grants))
		return;
	frr_each (sav_classes, &table->classes, cls)
		if (table->all_dirty || class_has_dirty_grant(cls))
			class_mark(cls);
}

void sav_classes_settle(struct sav_table *table)
{
	struct sav_class **cls;

	darr_foreach_p (table->changes.classes, cls) {
		(*cls)->dirty = false;
		(*cls)->announced = true;
		for (unsigned int i = 0; i < (*cls)->count; i++)
			(*cls)->grants[i]->announced = true;
	}
	darr_foreach_p (table->changes.dead_classes, cls)
		XFREE(MTYPE_CLASS, *cls);
	darr_free(table->changes.classes);
	darr_free(table->changes.dead_classes);
}

struct sav_class *sav_table_root(struct sav_table *table, enum sav_family family)
{
	return table->root[family];
}

struct sav_class *sav_table_first_class(struct sav_table *table)
{
	return sav_classes_first(&table->classes);
}

struct sav_class *sav_table_next_class(struct sav_table *table, struct sav_class *cls)
{
	return sav_classes_next(&table->classes, cls);
}

size_t sav_table_class_count(const struct sav_table *table)
{
	return sav_classes_count(&table->classes);
}

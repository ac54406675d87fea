// SPDX-License-Identifier: GPL-2.0-or-later
/* Profiles: all prefixes with the same statements share one, so a collector needs only its number. */
#include <zebra.h>

#include "jhash.h"

#include "savd/bgpls/private.h"

DEFINE_MTYPE_STATIC(SAVD, PROFILE, "SAV BGP-LS profile");

PREDECL_HASH(profiles);
PREDECL_HASH(memos);

struct profile {
	struct profiles_item item;
	uint32_t number;
	uint32_t refcnt;
	uint8_t *statements;
};

/* The entries of a class have one profile, while nothing changes. It holds a reference. */
struct memo {
	struct memos_item item;
	const struct sav_class *cls;
	uint16_t cut_protos;
	uint32_t number;
};

static int profile_cmp(const struct profile *a, const struct profile *b)
{
	return numcmp(darr_len(a->statements), darr_len(b->statements))
		       ?: memcmp(a->statements, b->statements, darr_len(a->statements));
}

static uint32_t profile_hash(const struct profile *profile)
{
	return jhash(profile->statements, darr_len(profile->statements), 0);
}

static int memo_cmp(const struct memo *a, const struct memo *b)
{
	return numcmp((uintptr_t)a->cls, (uintptr_t)b->cls) ?: numcmp(a->cut_protos, b->cut_protos);
}

static uint32_t memo_hash(const struct memo *memo)
{
	return jhash_2words((uintptr_t)memo->cls, memo->cut_protos, 0);
}

DECLARE_HASH(profiles, struct profile, item, profile_cmp, profile_hash);
DECLARE_HASH(memos, struct memo, item, memo_cmp, memo_hash);

static struct profiles_head profiles = INIT_HASH(profiles);
static struct memos_head memos = INIT_HASH(memos);
static struct profile **by_number;
static uint32_t *free_numbers;

const uint8_t *sav_profile_statements(uint32_t number)
{
	return number ? by_number[number]->statements : NULL;
}

void sav_profile_ref(uint32_t number)
{
	if (number)
		by_number[number]->refcnt++;
}

void sav_profile_put(uint32_t number)
{
	struct profile *profile = number ? by_number[number] : NULL;

	if (!profile || --profile->refcnt)
		return;
	profiles_del(&profiles, profile);
	darr_push(free_numbers, number);
	darr_free(profile->statements);
	XFREE(MTYPE_PROFILE, by_number[number]);
}

/* Takes the statements, and returns a reference. */
static uint32_t profile_get(uint8_t *statements)
{
	struct profile *profile;

	if (!darr_len(statements))
		return 0;
	profile = profiles_find(&profiles, &(struct profile){ .statements = statements });
	if (profile) {
		darr_free(statements);
	} else {
		profile = XCALLOC(MTYPE_PROFILE, sizeof(*profile));
		profile->statements = statements;
		profile->number = darr_len(free_numbers) ? darr_pop(free_numbers) : darr_len(by_number) ?: 1;
		*darr_ensure_i(by_number, profile->number) = profile;
		profiles_add(&profiles, profile);
	}
	profile->refcnt++;
	return profile->number;
}

uint32_t sav_profile_of(const struct sav_vrf *vrf, const struct sav_entry *entry)
{
	struct memo probe = { .cls = entry->cls, .cut_protos = entry->cut_protos };
	struct memo *memo = memos_find(&memos, &probe);

	if (!memo) {
		memo = XMALLOC(MTYPE_PROFILE, sizeof(*memo));
		*memo = probe;
		memo->number = profile_get(sav_statements_make(vrf, entry));
		memos_add(&memos, memo);
	}
	return memo->number;
}

size_t sav_profiles_known(void)
{
	return memos_count(&memos);
}

void sav_profiles_forget(void)
{
	struct memo *memo;

	while ((memo = memos_pop(&memos))) {
		sav_profile_put(memo->number);
		XFREE(MTYPE_PROFILE, memo);
	}
}

void sav_profiles_fini(void)
{
	sav_profiles_forget();
	darr_free(by_number);
	darr_free(free_numbers);
}

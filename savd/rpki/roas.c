// SPDX-License-Identifier: GPL-2.0-or-later
/* A set of ROAs: a sorted array, with one index for covering prefixes and one for ASes. */
#include <zebra.h>

#include "darr.h"

#include "savd/rpki/private.h"

DEFINE_MTYPE_STATIC(SAVD, SAV_ROAS, "SAV ROA index");

#define NONE UINT32_MAX

struct sav_roas {
	/* A darr. Those past the count are discarded, and serve only to tell what is missing. */
	struct sav_roa *list;
	uint32_t count, ipv4_count;
	/* For each ROA, the nearest before it whose prefix covers its own; or NONE. */
	uint32_t *above;
	/* An AS in the upper half and a place in the whole list in the lower, sorted. */
	uint64_t *by_as;
};

static int roa_cmp(const void *left, const void *right)
{
	const struct sav_roa *a = left, *b = right;

	return sav_prefix_cmp(&a->prefix, &b->prefix) ?: numcmp(a->max_len, b->max_len) ?:
		numcmp(a->asn, b->asn);
}

static int key_cmp(const void *left, const void *right)
{
	const uint64_t *a = left, *b = right;

	return numcmp(*a, *b);
}

/* The first on the way up from a ROA that covers the prefix. All above that one cover it too. */
static uint32_t covering(const struct sav_roas *roas, uint32_t at, const struct sav_prefix *prefix)
{
	while (at != NONE && !sav_prefix_covers(&roas->list[at].prefix, prefix))
		at = roas->above[at];
	return at;
}

struct sav_roas *sav_roas_make(struct sav_roa *list, uint64_t limit)
{
	struct sav_roas *roas = XCALLOC(MTYPE_SAV_ROAS, sizeof(*roas));

	roas->list = list;
	if (!list || !limit)
		return roas;
	qsort(list, darr_len(list), sizeof(*list), roa_cmp);
	roas->count = MIN(darr_len(list), limit);
	roas->above = XMALLOC(MTYPE_SAV_ROAS, roas->count * sizeof(*roas->above));
	roas->by_as = XMALLOC(MTYPE_SAV_ROAS, darr_len(list) * sizeof(*roas->by_as));
	for (uint32_t i = 0; i < roas->count; i++) {
		roas->above[i] = covering(roas, i ? i - 1 : NONE, &list[i].prefix);
		roas->ipv4_count += list[i].prefix.family == SAV_IPV4;
	}
	for (uint32_t i = 0; i < darr_len(list); i++)
		roas->by_as[i] = (uint64_t)list[i].asn << 32 | i;
	qsort(roas->by_as, darr_len(list), sizeof(*roas->by_as), key_cmp);
	return roas;
}

void sav_roas_free(struct sav_roas **roas)
{
	if (!*roas)
		return;
	darr_free((*roas)->list);
	XFREE(MTYPE_SAV_ROAS, (*roas)->above);
	XFREE(MTYPE_SAV_ROAS, (*roas)->by_as);
	XFREE(MTYPE_SAV_ROAS, *roas);
}

/* The number of items that are not greater than the key. */
static uint32_t rank(const void *key, const void *items, uint32_t count, size_t size,
		     int (*cmp)(const void *, const void *))
{
	uint32_t low = 0, high = count;

	while (low < high) {
		uint32_t middle = low + (high - low) / 2;

		if (cmp((const char *)items + middle * size, key) <= 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static uint32_t last_up_to(const struct sav_roas *roas, const struct sav_roa *key)
{
	uint32_t count = roas ? rank(key, roas->list, roas->count, sizeof(*key), roa_cmp) : 0;

	return count ? count - 1 : NONE;
}

enum sav_validity sav_roas_validate(const struct sav_roas *roas, const struct sav_prefix *prefix,
				    uint32_t asn)
{
	struct sav_roa key = { *prefix, UINT8_MAX, UINT32_MAX };
	uint32_t at = covering(roas, last_up_to(roas, &key), prefix);

	for (uint32_t up = at; asn && up != NONE; up = roas->above[up])
		if (roas->list[up].asn == asn && prefix->len <= roas->list[up].max_len)
			return SAV_ORIGIN_VALID;
	/* A ROA that covers the prefix does not sort after it. */
	if (roas && roas->count < darr_len(roas->list) &&
	    sav_prefix_cmp(&roas->list[roas->count].prefix, prefix) <= 0)
		return SAV_ORIGIN_UNCERTAIN;
	return at == NONE ? SAV_ORIGIN_NOT_FOUND : SAV_ORIGIN_INVALID;
}

bool sav_roas_walk_as(const struct sav_roas *roas, uint32_t asn,
		      void (*visit)(const struct sav_prefix *prefix, void *arg), void *arg)
{
	uint64_t before = ((uint64_t)asn << 32) - 1;
	const struct sav_prefix *last = NULL;
	uint32_t total;

	/* RFC 6483 section 4: a ROA for AS 0 says that nobody may use the prefix. */
	if (!roas || !roas->count || !asn)
		return true;
	total = darr_len(roas->list);
	for (uint32_t i = rank(&before, roas->by_as, total, sizeof(before), key_cmp);
	     i < total && roas->by_as[i] >> 32 == asn; i++) {
		uint32_t at = roas->by_as[i];

		if (at >= roas->count)
			return false;
		if (!last || sav_prefix_cmp(last, &roas->list[at].prefix))
			visit(&roas->list[at].prefix, arg);
		last = &roas->list[at].prefix;
	}
	return true;
}

size_t sav_roas_count(const struct sav_roas *roas, enum sav_family family)
{
	if (!roas)
		return 0;
	return family == SAV_IPV4 ? roas->ipv4_count : roas->count - roas->ipv4_count;
}

static size_t family_start(const struct sav_roas *roas, enum sav_family family)
{
	return family == SAV_IPV4 ? 0 : roas->ipv4_count;
}

const struct sav_roa *sav_roas_at(const struct sav_roas *roas, enum sav_family family, size_t index)
{
	if (index >= sav_roas_count(roas, family))
		return NULL;
	return &roas->list[family_start(roas, family) + index];
}

size_t sav_roas_find(const struct sav_roas *roas, const struct sav_roa *roa)
{
	uint32_t at = last_up_to(roas, roa);

	if (at == NONE || roa_cmp(&roas->list[at], roa))
		return SIZE_MAX;
	return at - family_start(roas, roa->prefix.family);
}

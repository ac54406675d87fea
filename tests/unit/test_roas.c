// SPDX-License-Identifier: GPL-2.0-or-later
/* Sets of ROAs, against a search of the whole list. */
#include <zebra.h>

#include "darr.h"

#include "savd/rpki/private.h"
#include "tests/unit/unit.h"

#define ASES 5

/* Few and short, so that they often cover each other. */
static struct sav_prefix random_prefix(struct rng *rng)
{
	uint8_t address[16] = { rng_below(rng, 256), rng_below(rng, 256) };
	enum sav_family family = rng_below(rng, SAV_FAMILY_MAX);

	return sav_prefix_make(family, address, rng_below(rng, 10));
}

static struct sav_roa *random_list(struct rng *rng, unsigned int count)
{
	struct sav_roa *list = NULL;

	while (count--) {
		struct sav_roa *roa = darr_appendz(list);

		roa->prefix = random_prefix(rng);
		roa->max_len = roa->prefix.len + rng_below(rng, 4);
		roa->asn = rng_below(rng, ASES);
	}
	return list;
}

static enum sav_validity naive(const struct sav_roa *list, const struct sav_prefix *prefix,
			       uint32_t asn)
{
	enum sav_validity validity = SAV_ORIGIN_NOT_FOUND;

	for (size_t i = 0; i < darr_len(list); i++) {
		if (!sav_prefix_covers(&list[i].prefix, prefix))
			continue;
		if (asn && list[i].asn == asn && prefix->len <= list[i].max_len)
			return SAV_ORIGIN_VALID;
		validity = SAV_ORIGIN_INVALID;
	}
	return validity;
}

static void note(const struct sav_prefix *prefix, void *arg)
{
	struct sav_prefix **seen = arg;

	*darr_append(*seen) = *prefix;
}

static void check_walk(const struct sav_roas *roas, const struct sav_roa *list, uint32_t asn)
{
	struct sav_prefix *seen = NULL;
	size_t count = 0;

	/* The list is sorted, and so is a walk. */
	assert_true(sav_roas_walk_as(roas, asn, note, &seen));
	for (size_t i = 0; asn && i < darr_len(list); i++) {
		if (list[i].asn != asn ||
		    (count && !sav_prefix_cmp(&seen[count - 1], &list[i].prefix)))
			continue;
		assert_true(count < darr_len(seen));
		assert_int_equal(sav_prefix_cmp(&seen[count++], &list[i].prefix), 0);
	}
	assert_int_equal(count, darr_len(seen));
	darr_free(seen);
}

static void test_random_sets(void **state)
{
	unsigned int outcomes[3] = {};
	struct rng rng = { 1 };

	for (unsigned int size = 0; size < 100; size++) {
		struct sav_roa *list = random_list(&rng, size);
		struct sav_roas *roas = sav_roas_make(list, UINT64_MAX);

		for (unsigned int i = 0; i < 200; i++) {
			struct sav_prefix prefix = random_prefix(&rng);
			uint32_t asn = rng_below(&rng, ASES);
			enum sav_validity validity = sav_roas_validate(roas, &prefix, asn);

			assert_int_equal(validity, naive(list, &prefix, asn));
			outcomes[validity]++;
		}
		for (uint32_t asn = 0; asn <= ASES; asn++)
			check_walk(roas, list, asn);
		sav_roas_free(&roas);
	}
	for (size_t i = 0; i < array_size(outcomes); i++)
		assert_true(outcomes[i] > 1000);
}

static void test_a_cut_set_knows_what_it_lacks(void **state)
{
	unsigned int outcomes[SAV_ORIGIN_UNCERTAIN + 1] = {};
	struct rng rng = { 2 };

	for (unsigned int size = 1; size < 100; size++) {
		unsigned int limit = 1 + rng_below(&rng, size);
		struct sav_roa *list = random_list(&rng, size);
		struct sav_roas *roas = sav_roas_make(list, limit);

		for (unsigned int i = 0; i < 200; i++) {
			struct sav_prefix prefix = random_prefix(&rng);
			uint32_t asn = rng_below(&rng, ASES);
			enum sav_validity validity = sav_roas_validate(roas, &prefix, asn);

			if (validity != SAV_ORIGIN_UNCERTAIN)
				assert_int_equal(validity, naive(list, &prefix, asn));
			outcomes[validity]++;
		}
		for (uint32_t asn = 1; asn < ASES; asn++) {
			struct sav_prefix *seen = NULL;
			bool whole = true;

			for (unsigned int i = limit; i < size; i++)
				whole &= list[i].asn != asn;
			assert_int_equal(sav_roas_walk_as(roas, asn, note, &seen), whole);
			darr_free(seen);
		}
		sav_roas_free(&roas);
	}
	for (size_t i = 0; i < array_size(outcomes); i++)
		assert_true(outcomes[i] > 500);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_random_sets),
		cmocka_unit_test(test_a_cut_set_knows_what_it_lacks),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

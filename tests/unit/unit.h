// SPDX-License-Identifier: GPL-2.0-or-later
/* What every unit test needs: cmocka, a seeded generator, and prefixes from text. */
#ifndef _SAV_TESTS_UNIT_H
#define _SAV_TESTS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "savd/common/common.h"

/* SplitMix64: the same numbers from the same seed on every machine. */
struct rng {
	uint64_t state;
};

static inline uint64_t rng_next(struct rng *rng)
{
	uint64_t z = rng->state += 0x9e3779b97f4a7c15ULL;

	z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9ULL;
	z = (z ^ z >> 27) * 0x94d049bb133111ebULL;
	return z ^ z >> 31;
}

static inline uint32_t rng_below(struct rng *rng, uint32_t limit)
{
	return limit ? rng_next(rng) % limit : 0;
}

static inline bool rng_percent(struct rng *rng, unsigned int percent)
{
	return rng_below(rng, 100) < percent;
}

/* An address without a length gives a host prefix. */
static inline struct sav_prefix pfx(const char *text)
{
	struct prefix p;

	assert_true(str2prefix(text, &p));
	return sav_prefix_from_frr(&p);
}

#endif /* _SAV_TESTS_UNIT_H */

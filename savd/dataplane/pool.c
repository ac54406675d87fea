// SPDX-License-Identifier: GPL-2.0-or-later
/* A free list for each size. Runs are never joined: a pool that has crumbled is built anew. */
#include <zebra.h>

#include "darr.h"

#include "savd/dataplane/pool.h"

void sav_pool_init(struct sav_pool *pool, uint32_t reserved, uint32_t limit)
{
	assert(reserved && reserved <= limit);
	*pool = (struct sav_pool){ .top = reserved, .used = reserved, .limit = limit };
}

void sav_pool_fini(struct sav_pool *pool)
{
	for (uint32_t size = 0; size < darr_len(pool->free); size++)
		darr_free(pool->free[size]);
	darr_free(pool->free);
	darr_free(pool->limbo);
}

static void list_free(struct sav_pool *pool, uint32_t start, uint32_t size)
{
	while (darr_len(pool->free) <= size)
		darr_push(pool->free, NULL);
	darr_push(pool->free[size], start);
}

static uint32_t take_listed(struct sav_pool *pool, uint32_t size)
{
	if (size >= darr_len(pool->free) || !darr_len(pool->free[size]))
		return 0;
	return darr_pop(pool->free[size]);
}

static uint32_t take_fresh(struct sav_pool *pool, uint32_t size)
{
	if (size > pool->limit - pool->top)
		return 0;
	pool->top += size;
	return pool->top - size;
}

static uint32_t take_part(struct sav_pool *pool, uint32_t size)
{
	for (uint32_t larger = size + 1; larger < darr_len(pool->free); larger++) {
		uint32_t start = take_listed(pool, larger);

		if (start) {
			list_free(pool, start + size, larger - size);
			return start;
		}
	}
	return 0;
}

uint32_t sav_pool_take(struct sav_pool *pool, uint32_t size)
{
	uint32_t start = take_listed(pool, size);

	if (!start)
		start = take_fresh(pool, size);
	if (!start)
		start = take_part(pool, size);
	if (start)
		pool->used += size;
	return start;
}

void sav_pool_retire(struct sav_pool *pool, uint32_t start, uint32_t size)
{
	struct sav_run run = { start, size };

	pool->used -= size;
	pool->retired += size;
	darr_push(pool->limbo, run);
}

void sav_pool_reclaim(struct sav_pool *pool)
{
	for (uint32_t i = 0; i < darr_len(pool->limbo); i++)
		list_free(pool, pool->limbo[i].start, pool->limbo[i].size);
	darr_free(pool->limbo);
	pool->retired = 0;
}

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An allocator of runs of indexes. It keeps its books outside the memory that they stand for,
 * because packets may still be reading a run that has been retired.
 */
#ifndef _SAV_POOL_H
#define _SAV_POOL_H

#include "savd/common/common.h"

struct sav_run {
	uint32_t start;
	uint32_t size;
};

struct sav_pool {
	/* From top to limit nothing has been handed out yet. */
	uint32_t top;
	uint32_t limit;
	/* How many indexes are in use, and how many are retired. */
	uint32_t used;
	uint32_t retired;
	/* darrs: the starts of free runs, by size; and the retired runs. */
	uint32_t **free;
	struct sav_run *limbo;
};

/* The first indexes count as used. There must be at least one, since 0 means failure. */
extern void sav_pool_init(struct sav_pool *pool, uint32_t reserved, uint32_t limit);
extern void sav_pool_fini(struct sav_pool *pool);

/* Returns 0 if there is no room. */
extern uint32_t sav_pool_take(struct sav_pool *pool, uint32_t size);
/* The run can be taken again after the next sav_pool_reclaim(). */
extern void sav_pool_retire(struct sav_pool *pool, uint32_t start, uint32_t size);
extern void sav_pool_reclaim(struct sav_pool *pool);

/* Retired runs hold more than half of the room that is left. */
static inline bool sav_pool_wants_reclaim(const struct sav_pool *pool)
{
	return pool->retired > (pool->limit - pool->used) / 2;
}

#endif /* _SAV_POOL_H */

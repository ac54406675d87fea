// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * When to take over from the filter that an earlier savd left: once the configuration has loaded
 * and the sources have synchronised, or when that filter's lease ends.
 */
#include <zebra.h>

#include "savd/router/private.h"

/* Configuration that comes line by line has no end mark, so a pause this long stands for one. */
#define QUIET_TIME 3000

static struct {
	sav_time_t loaded_at;
	/* The operator has changed something since, and must not wait for it. */
	bool edited;
	bool done;
} succession = { .loaded_at = SAV_NEVER };

void sav_succession_configured(sav_time_t now)
{
	if (now >= succession.loaded_at)
		succession.edited = true;
	else
		succession.loaded_at = now + QUIET_TIME;
}

void sav_succession_loaded(sav_time_t now)
{
	succession.loaded_at = MIN(succession.loaded_at, now);
}

static bool tables_are_ready(void)
{
	struct sav_vrf *vrf;

	if (!sav_zebra_is_connected())
		return false;
	sav_vrf_each (vrf)
		for (enum sav_family family = 0; family < SAV_FAMILY_MAX; family++)
			if (vrf->has_links && (sav_table_phase(vrf->table, family)->unsure ||
					       sav_customers_doubt(vrf->customers, NULL)))
				return false;
	return true;
}

sav_time_t sav_succession_update(sav_time_t now)
{
	bool loaded = now >= succession.loaded_at;
	sav_time_t left, due = loaded ? SAV_NEVER : succession.loaded_at;

	if (succession.done)
		return SAV_NEVER;
	left = sav_dp_heritage_time();
	if (left && !(loaded && (succession.edited || sav_running.shutdown || tables_are_ready())))
		return MIN(due, now + MIN(left, (sav_time_t)INT32_MAX));

	sav_dp_heritage_release();
	succession.done = loaded && sav_zebra_is_connected();
	if (succession.done)
		sav_dp_heritage_sweep();
	return due;
}

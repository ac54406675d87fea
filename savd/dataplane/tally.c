// SPDX-License-Identifier: GPL-2.0-or-later
/* Arithmetic on the filter's counters. It wraps, so an offset may be negative. */
#include <zebra.h>

#include "savd/dataplane/internal.h"

void sav_tallies_add(struct sav_tally *to, const struct sav_tally *from, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		to[i].packets += from[i].packets;
		to[i].bytes += from[i].bytes;
	}
}

void sav_tallies_subtract(struct sav_tally *to, const struct sav_tally *from, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		to[i].packets -= from[i].packets;
		to[i].bytes -= from[i].bytes;
	}
}

struct sav_counters sav_tallies_to_counters(const struct sav_tally *tallies, size_t count)
{
	static const enum sav_count counts[] = {
		[SAV_TALLY_VALID] = SAV_COUNT_VALID,	 [SAV_TALLY_INVALID] = SAV_COUNT_INVALID,
		[SAV_TALLY_UNKNOWN] = SAV_COUNT_UNKNOWN, [SAV_TALLY_DROP] = SAV_COUNT_DROP,
		[SAV_TALLY_EXEMPT] = SAV_COUNT_EXEMPT,
	};
	struct sav_counters counters = {};

	for (size_t i = 0; i < count; i++) {
		counters.packets[counts[i]] = tallies[i].packets;
		counters.bytes[counts[i]] = tallies[i].bytes;
		if (i == SAV_TALLY_DROP)
			continue;
		counters.packets[SAV_COUNT_TOTAL] += tallies[i].packets;
		counters.bytes[SAV_COUNT_TOTAL] += tallies[i].bytes;
	}
	return counters;
}

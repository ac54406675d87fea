// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The invalid packets of ranked links, by entry.
 *
 * The filter counts them under the link's account, in one map that evicts what is least recently
 * used. To clear a link's counts is to give it a new account, and to leave the old ones to that.
 */
#include <zebra.h>

#include "darr.h"

#include "savd/dataplane/link.h"

DEFINE_MTYPE_STATIC(SAVD, OFFENCES, "SAV offence listing");

struct listing {
	struct sav_offence_key keys[SAV_MAX_OFFENCES];
	struct sav_tally tallies[SAV_MAX_OFFENCES];
};

/* An account is a serial number above the link's place. */
void sav_offences_reset(struct sav_dp_link *link)
{
	static uint32_t serial;

	serial = serial % (UINT32_MAX / SAV_MAX_LINKS) + 1;
	__atomic_store_n(&sav_dp.actions[link->place].account,
			 link->config.ranked ? serial * SAV_MAX_LINKS + link->place : 0,
			 __ATOMIC_RELAXED);
}

/* A walk from key to key would start again whenever a flood evicts the last one. */
static uint32_t read_map(struct listing *listing)
{
	uint32_t count = SAV_MAX_OFFENCES, bucket;
	int error = 0;

	frr_with_privs (sav_dp.privs)
		error = -bpf_map_lookup_batch(sav_dp.offences, NULL, &bucket, listing->keys,
					      listing->tallies, &count, NULL);
	if (!error || error == ENOENT)
		return count;
	flog_warn(EC_SAV_BPF_MAP, "Cannot read the interfaces' rankings: %s", safe_strerror(error));
	return 0;
}

struct sav_offence *sav_dp_offences(const struct sav_dp_table *dp)
{
	struct listing *listing = XMALLOC(MTYPE_OFFENCES, sizeof(*listing));
	uint32_t count = sav_dp.loaded ? read_map(listing) : 0;
	struct sav_offence *offences = NULL;

	for (uint32_t i = 0; i < count; i++) {
		const struct sav_offence_key *key = &listing->keys[i];
		const struct sav_dp_link *link = sav_link_at(key->account % SAV_MAX_LINKS);

		if (!link || link->config.table != dp ||
		    sav_dp.actions[link->place].account != key->account)
			continue;
		darr_push(offences,
			  ((struct sav_offence){
				  .interface = link->name,
				  .prefix = sav_prefix_make(key->family, key->addr, key->len),
				  .packets = listing->tallies[i].packets,
				  .bytes = listing->tallies[i].bytes,
			  }));
	}
	XFREE(MTYPE_OFFENCES, listing);
	return offences;
}

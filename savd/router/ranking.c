// SPDX-License-Identifier: GPL-2.0-or-later
/* Ranks the rules of a VRF by the invalid packets that they have counted. */
#include <zebra.h>

#include "savd/router/private.h"

static bool outranks(const struct sav_ranked_rule *a, const struct sav_ranked_rule *b)
{
	if (a->packets != b->packets)
		return a->packets > b->packets;
	return sav_prefix_cmp(&a->entry->prefix, &b->entry->prefix) < 0;
}

/* Nearly all of a large table's rules fail the first comparison. */
static void offer(struct sav_ranking *ranking, const struct sav_entry *entry, uint64_t packets,
		  uint64_t bytes)
{
	struct sav_ranked_rule rule = { entry, .packets = packets, .bytes = bytes };
	uint32_t place = darr_len(ranking->rules);

	if (!entry || !packets)
		return;
	while (place && outranks(&rule, &ranking->rules[place - 1]))
		place--;
	if (place == ranking->size)
		return;
	rule.grant = sav_count_owner(entry, false);
	if (!rule.grant)
		return;
	if (darr_len(ranking->rules) < ranking->size)
		darr_append(ranking->rules);
	for (uint32_t i = darr_len(ranking->rules) - 1; i > place; i--)
		ranking->rules[i] = ranking->rules[i - 1];
	ranking->rules[place] = rule;
}

static void rank_table(struct sav_ranking *ranking, const struct sav_vrf *vrf)
{
	for (struct sav_entry *entry = sav_table_first(vrf->table); entry;
	     entry = sav_table_next(vrf->table, entry)) {
		struct sav_counters counters = sav_dp_entry_counters(vrf->dp, entry);

		offer(ranking, entry, counters.packets[SAV_COUNT_INVALID],
		      counters.bytes[SAV_COUNT_INVALID]);
	}
}

static int name_cmp(const void *name, const void *ranking)
{
	return sav_iface_name_cmp(name, ((const struct sav_ranking *)ranking)->iface->port->name);
}

static void rank_ifaces(struct sav_ranking *rankings, size_t count, const struct sav_vrf *vrf)
{
	struct sav_offence *offences = sav_dp_offences(vrf->dp), *offence;

	darr_foreach_p (offences, offence) {
		struct sav_ranking *ranking = bsearch(offence->interface, rankings, count,
						      sizeof(*rankings), name_cmp);

		if (ranking)
			offer(ranking, sav_table_find(vrf->table, &offence->prefix),
			      offence->packets, offence->bytes);
	}
	darr_free(offences);
}

struct sav_ranking *sav_rankings(const struct sav_vrf *vrf)
{
	struct sav_ranking *rankings = NULL;
	struct sav_iface *iface;
	uint32_t global;

	if (sav_running.spoof_top) {
		darr_push(rankings, (struct sav_ranking){ .size = sav_running.spoof_top });
		rank_table(rankings, vrf);
	}
	global = darr_len(rankings);
	sav_iface_each (iface)
		if (iface->vrf == vrf && iface->running.spoof_top)
			darr_push(rankings,
				  ((struct sav_ranking){ iface, iface->running.spoof_top }));
	if (darr_len(rankings) > global)
		rank_ifaces(rankings + global, darr_len(rankings) - global, vrf);
	return rankings;
}

void sav_rankings_free(struct sav_ranking **rankings)
{
	struct sav_ranking *ranking;

	darr_foreach_p (*rankings, ranking)
		darr_free(ranking->rules);
	darr_free(*rankings);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* A rule as the show commands and the YANG state present it. */
#include <zebra.h>

#include "savd/mgmt/show.h"

static void take_count(struct sav_counters *to, const struct sav_counters *from,
		       enum sav_count count)
{
	to->packets[count] = from->packets[count];
	to->bytes[count] = from->bytes[count];
	/* A dropped packet has been counted by its verdict too. */
	if (count == SAV_COUNT_DROP)
		return;
	to->packets[SAV_COUNT_TOTAL] += from->packets[count];
	to->bytes[SAV_COUNT_TOTAL] += from->bytes[count];
}

struct sav_shown_rule sav_show_rule(const struct sav_vrf *vrf, const struct sav_entry *entry,
				    const struct sav_grant *grant)
{
	struct sav_counters counters = sav_dp_entry_counters(vrf->dp, entry);
	struct sav_shown_rule rule = {
		.entry = entry,
		.grant = grant,
		.allow = grant->terms.allow[sav_show_view(vrf, entry->prefix.family)],
		.preference = sav_show_preference(grant),
		.active = sav_grant_is_active(entry->cls, grant),
	};

	if (grant == sav_count_owner(entry, true)) {
		take_count(&rule.counters, &counters, SAV_COUNT_VALID);
		take_count(&rule.counters, &counters, SAV_COUNT_UNKNOWN);
	}
	if (grant == sav_count_owner(entry, false)) {
		take_count(&rule.counters, &counters, SAV_COUNT_INVALID);
		take_count(&rule.counters, &counters, SAV_COUNT_DROP);
	}
	return rule;
}

const struct sav_grant *sav_show_closest_rule(struct sav_table *table,
					      const struct sav_prefix *source,
					      const struct sav_entry **entry)
{
	const struct sav_grant *best = NULL;

	for (struct sav_entry *at = sav_table_match(table, source); at && !best; at = at->cover) {
		*entry = at;
		for (unsigned int i = 0; i < at->cls->count; i++) {
			const struct sav_grant *grant = at->cls->grants[i];

			if (sav_rule_is_kept(at, grant) && sav_grant_is_active(at->cls, grant) &&
			    (!best || sav_show_preference(grant) < sav_show_preference(best)))
				best = grant;
		}
	}
	return best;
}

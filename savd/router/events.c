// SPDX-License-Identifier: GPL-2.0-or-later
/* Events: a table has crossed a threshold or a limit, or other rules now catch the most forgeries. */
#include <zebra.h>

#include "savd/common/errors.h"
#include "savd/router/private.h"

DEFINE_HOOK(sav_event_raised, (const struct sav_event *event, const struct sav_ranked_rule *rules),
	    (event, rules));

/* A table that hovers at a mark is reported no more often than this, in milliseconds. */
#define GAUGE_TIME 1000
/* A ranking reads every rule, so the time between two grows with the table. */
#define RANKING_TIME	       3000
#define RANKING_ENTRIES_PER_MS 20

static struct sav_event history[SAV_EVENTS_MAX];
static uint64_t raised;

const struct sav_event *sav_event_at(size_t index)
{
	size_t kept = MIN(raised, (uint64_t)SAV_EVENTS_MAX);

	return index < kept ? &history[(raised - kept + index) % SAV_EVENTS_MAX] : NULL;
}

static void raise_event(const struct sav_vrf *vrf, struct sav_event *event,
			const struct sav_ranked_rule *rules)
{
	event->time = time(NULL);
	strlcpy(event->vrf, vrf->name, sizeof(event->vrf));
	history[raised++ % SAV_EVENTS_MAX] = *event;

	if (event->kind != SAV_EVENT_TOP && event->reached)
		flog_warn(EC_SAV_LIMIT, "VRF %s: %s", vrf->name, event->text);
	else
		zlog_notice("VRF %s: %s", vrf->name, event->text);
	hook_call(sav_event_raised, event, rules);
}

static const char *family_label(enum sav_family family)
{
	return family == SAV_IPV4 ? "IPv4" : "IPv6";
}

/*
 * Thresholds and limits
 */

/* The count at which the gauge is reached, or UINT64_MAX. */
static uint64_t gauge_mark(const struct sav_limit_config *limit, enum sav_gauge gauge)
{
	if (gauge == SAV_GAUGE_NUMBER)
		return limit->has_threshold ? limit->threshold : UINT64_MAX;
	if (!limit->has_number || (gauge == SAV_GAUGE_PERCENT && !limit->has_percent))
		return UINT64_MAX;
	return gauge == SAV_GAUGE_LIMIT ? limit->number
					: ((uint64_t)limit->number * limit->percent + 99) / 100;
}

static void report_gauge(const struct sav_vrf *vrf, struct sav_event *event, enum sav_gauge gauge)
{
	static const char *const names[SAV_GAUGE_MAX] = {
		[SAV_GAUGE_PERCENT] = "threshold-percent",
		[SAV_GAUGE_NUMBER] = "threshold-number",
		[SAV_GAUGE_LIMIT] = "limit",
	};

	event->kind = gauge == SAV_GAUGE_LIMIT ? SAV_EVENT_LIMIT : SAV_EVENT_THRESHOLD;
	snprintf(event->text, sizeof(event->text), "%s %s rules, %zu in all, %s their %s",
		 family_label(event->family), event->is_static ? "static" : "table", event->count,
		 event->reached ? "have reached" : "are no longer at", names[gauge]);
	raise_event(vrf, event, NULL);
}

/* Returns whether anything has changed. With look_only it reports nothing. */
static bool check_gauges(struct sav_vrf *vrf, enum sav_family family, bool is_static,
			 bool look_only)
{
	const struct sav_limit_config *limit = &sav_running.limits[family][is_static];
	bool *reached = vrf->watch.reached[family][is_static], changed = false;
	struct sav_event event = { .family = family, .is_static = is_static };

	if (limit->has_number || limit->has_threshold) {
		struct sav_usage usage = sav_table_usage(vrf->table, family);

		event.count = is_static ? usage.statics : usage.all;
	}
	event.full = event.count >= gauge_mark(limit, SAV_GAUGE_LIMIT);
	for (enum sav_gauge gauge = 0; gauge < SAV_GAUGE_MAX; gauge++) {
		event.reached = event.count >= gauge_mark(limit, gauge);
		if (event.reached == reached[gauge])
			continue;
		changed = true;
		if (look_only)
			break;
		reached[gauge] = event.reached;
		report_gauge(vrf, &event, gauge);
	}
	return changed;
}

static sav_time_t gauges_update(struct sav_vrf *vrf, sav_time_t now)
{
	bool resting = now < vrf->watch.gauges_rest, changed = false;

	for (enum sav_family family = 0; family < SAV_FAMILY_MAX; family++) {
		changed |= check_gauges(vrf, family, true, resting);
		changed |= check_gauges(vrf, family, false, resting);
	}
	if (changed && !resting)
		vrf->watch.gauges_rest = now + GAUGE_TIME;
	return changed && resting ? vrf->watch.gauges_rest : SAV_NEVER;
}

/*
 * Rankings
 */

/* A change of order among the same rules is no news. */
static void check_ranking(struct sav_vrf *vrf, const struct sav_ranking *ranking,
			  enum sav_family family)
{
	uint32_t *last = ranking->iface ? &ranking->iface->port->iface->top_digest[family]
					: &vrf->watch.top_digest[family];
	struct sav_event event = { .kind = SAV_EVENT_TOP, .family = family };
	struct sav_ranked_rule *rules = NULL, *rule;
	char prefix[PREFIX_STRLEN];
	uint32_t digest = 0;

	darr_foreach_p (ranking->rules, rule) {
		if (rule->entry->prefix.family != family)
			continue;
		darr_push(rules, *rule);
		digest += sav_prefix_hash(&rule->entry->prefix);
	}
	if (rules && digest != *last) {
		event.count = darr_len(rules);
		if (ranking->iface)
			strlcpy(event.interface, ranking->iface->port->name,
				sizeof(event.interface));
		snprintf(event.text, sizeof(event.text),
			 "The top %s rules on %s have changed; %s leads, with %" PRIu64
			 " invalid packets",
			 family_label(family), ranking->iface ? event.interface : "all interfaces",
			 sav_prefix_str(&rules->entry->prefix, prefix), rules->packets);
		raise_event(vrf, &event, rules);
	}
	*last = digest;
	darr_free(rules);
}

static sav_time_t rankings_update(struct sav_vrf *vrf, sav_time_t now)
{
	size_t entries = sav_table_entry_count(vrf->table, SAV_IPV4) +
			 sav_table_entry_count(vrf->table, SAV_IPV6);
	struct sav_ranking *rankings, *ranking;

	if (!vrf->has_rankings)
		return SAV_NEVER;
	if (now < vrf->watch.rankings_due)
		return vrf->watch.rankings_due;
	rankings = sav_rankings(vrf);
	darr_foreach_p (rankings, ranking)
		for (enum sav_family family = 0; family < SAV_FAMILY_MAX; family++)
			check_ranking(vrf, ranking, family);
	sav_rankings_free(&rankings);
	vrf->watch.rankings_due = now + RANKING_TIME + entries / RANKING_ENTRIES_PER_MS;
	return vrf->watch.rankings_due;
}

sav_time_t sav_events_update(struct sav_vrf *vrf, sav_time_t now)
{
	sav_time_t gauges_due = gauges_update(vrf, now), rankings_due = rankings_update(vrf, now);

	return MIN(gauges_due, rankings_due);
}

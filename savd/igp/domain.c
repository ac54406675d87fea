// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A domain's life: synchronising, going stale, and coming back.
 *
 * A new snapshot is laid over the old records, which are swept only once the new database can be
 * trusted. So a restart of the routing daemon neither opens the filter nor narrows it.
 */
#include <zebra.h>

#include "savd/igp/private.h"

DEFINE_MTYPE_STATIC(SAVD, DOMAIN, "SAV domain");

/* How long the other first adjacencies are waited for, once one has exchanged databases. */
#define STUCK_TIME (5 * 1000)
/* RFC 3623, B.1: the longest graceful restart. */
#define GRACE_TIME (1800 * 1000)

struct sav_domain *sav_domain_new(struct sav_igp *igp, enum sav_proto proto, uint32_t instance)
{
	struct sav_domain *domain = XCALLOC(MTYPE_DOMAIN, sizeof(*domain));

	domain->igp = igp;
	domain->proto = proto;
	domain->instance = instance;
	domain->graph = sav_graph_new(proto);
	sav_records_init(&domain->records);
	sav_nets_init(&domain->nets);
	sav_ghosts_init(&domain->ghosts);
	sav_origins_init(&domain->origins);
	sav_groups_init(&domain->groups);
	sav_fresh_groups_init(&domain->fresh_groups);
	domain->holding_since = domain->stale_since = domain->first_full = SAV_NEVER;
	domain->swept_at = domain->changed_at = domain->retry_at = SAV_NEVER;
	sav_domains_add_tail(&igp->domains, domain);
	return domain;
}

void sav_domain_free(struct sav_domain *domain)
{
	struct sav_origin **fresh;

	sav_domains_del(&domain->igp->domains, domain);
	domain->epoch++;
	sav_records_sweep(domain, false, 0);
	sav_named_claims_set(domain, NULL);
	sav_ghosts_expire(domain, SAV_NEVER);
	sav_nets_update(domain);
	darr_foreach_p (domain->fresh_origins, fresh)
		sav_origin_put(domain, *fresh);

	darr_free(domain->fresh_origins);
	darr_free(domain->adjacencies);
	sav_portset_clear(&domain->meshed);
	sav_graph_free(&domain->graph);
	sav_records_fini(&domain->records);
	sav_nets_fini(&domain->nets);
	sav_origins_fini(&domain->origins);
	sav_groups_fini(&domain->groups);
	sav_fresh_groups_fini(&domain->fresh_groups);
	XFREE(MTYPE_DOMAIN, domain);
}

void sav_domain_begin(struct sav_domain *domain)
{
	domain->epoch++;
	domain->connected = true;
	domain->has_snapshot = false;
	domain->refusing = domain->wants_snapshot = false;
	domain->first_full = domain->retry_at = SAV_NEVER;
}

void sav_domain_end(struct sav_domain *domain, sav_time_t now)
{
	domain->has_snapshot = true;
	if (!domain->refusing) {
		domain->passed = SAV_BOUND_NONE;
		domain->pause = 0;
	}
	if (domain->stale_since == SAV_NEVER)
		sav_records_sweep(domain, true, now);
}

void sav_domain_lost(struct sav_domain *domain, sav_time_t now)
{
	domain->connected = domain->has_snapshot = false;
	domain->stale_since = MIN(domain->stale_since, now);
}

static bool is_waiting(const struct sav_domain *domain)
{
	return domain->has_snapshot && (!domain->synchronised || domain->stale_since != SAV_NEVER);
}

static bool first_adjacencies_are_done(struct sav_domain *domain, sav_time_t now)
{
	bool exchanging = false, full = false;
	struct sav_record **record;

	darr_foreach_p (domain->adjacencies, record) {
		enum sav_adj_state state = sav_neighbor_adjacency((*record)->neighbor)->state;

		if ((*record)->epoch != domain->epoch)
			continue;
		exchanging |= state == SAV_ADJ_EXCHANGING;
		full |= state == SAV_ADJ_FULL;
	}
	domain->first_full = full ? MIN(domain->first_full, now) : SAV_NEVER;
	return full && (!exchanging || now >= domain->first_full + STUCK_TIME);
}

static sav_time_t stale_ends(const struct sav_domain *domain)
{
	return sav_time_after(domain->stale_since, domain->igp->config.stale_time);
}

void sav_domain_expire(struct sav_domain *domain, sav_time_t now)
{
	sav_records_sweep(domain, false, now);
	sav_ghosts_expire(domain, SAV_NEVER);
	domain->synchronised = false;
	domain->stale_since = SAV_NEVER;
}

/* Traffic may change IGP, so the links that one domain cannot see are missing from the others too. */
static bool links_are_hidden(const struct sav_domain *domain)
{
	const struct sav_domain *other;

	frr_each (sav_domains_const, &domain->igp->domains, other)
		for (enum sav_family family = 0; family < SAV_FAMILY_MAX; family++)
			if ((other->passed || other->bad_links) &&
			    sav_proto_carries(domain->proto, family) &&
			    sav_proto_carries(other->proto, family))
				return true;
	return false;
}

bool sav_domain_advance(struct sav_domain *domain, sav_time_t now)
{
	bool trusted;

	if (is_waiting(domain) && first_adjacencies_are_done(domain, now)) {
		sav_records_sweep(domain, true, now);
		domain->synchronised = true;
		domain->stale_since = SAV_NEVER;
	}
	if (stale_ends(domain) <= now) {
		if (!domain->connected)
			return false;
		sav_domain_expire(domain, now);
	}
	if (sav_time_after(domain->swept_at, GRACE_TIME) <= now && !is_waiting(domain) &&
	    domain->has_snapshot)
		sav_records_sweep_adjacencies(domain, now);
	sav_ghosts_expire(domain, now);
	sav_bounds_advance(domain, now);

	trusted = domain->synchronised && !domain->igp->awaits_holes && !links_are_hidden(domain);
	domain->all_groups_dirty |= domain->trusted != trusted;
	domain->trusted = trusted;
	return true;
}

sav_time_t sav_domain_due(struct sav_domain *domain, sav_time_t now)
{
	const struct sav_ghost *ghost = sav_ghosts_first(&domain->ghosts);
	sav_time_t times[] = {
		stale_ends(domain),
		domain->retry_at,
		is_waiting(domain) ? sav_time_after(domain->first_full, STUCK_TIME) : SAV_NEVER,
		sav_time_after(domain->swept_at, GRACE_TIME),
		sav_hold_ends(domain, domain->changed_at),
		sav_hold_ends(domain, domain->holding_since),
		ghost ? sav_hold_ends(domain, ghost->since) : SAV_NEVER,
	};
	sav_time_t due = SAV_NEVER;

	for (size_t i = 0; i < array_size(times); i++)
		if (times[i] > now)
			due = MIN(due, times[i]);
	return due;
}

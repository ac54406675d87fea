// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The limits on a domain's size, which bound the memory and the time that a database can cost.
 *
 * Rules from part of a database would drop honest traffic. So a domain that passes a limit gives up
 * all of its records and takes no more. Only a new snapshot can then tell that it fits again.
 */
#include <zebra.h>

#include "savd/igp/private.h"

/* A snapshot is work for the routing daemon, so the pause between two doubles. */
#define FIRST_PAUSE   (5 * 1000ULL)
#define LONGEST_PAUSE (300 * 1000ULL)

const struct sav_bound_info sav_bounds[SAV_BOUND_MAX] = {
	[SAV_BOUND_RECORDS] = { 2000000, "records" },
	[SAV_BOUND_NODES] = { 100000, "routers and LANs" },
	[SAV_BOUND_LINKS] = { 1000000, "links" },
	[SAV_BOUND_NODE_LINKS] = { 20000, "links to one router or LAN" },
	[SAV_BOUND_ADJACENCIES] = { 20000, "neighbours" },
	[SAV_BOUND_AREAS] = { 500, "areas" },
	[SAV_BOUND_PREFIXES] = { 2000000, "advertised prefixes" },
	[SAV_BOUND_PAIRS] = { 50000000, "pairs of advertisements of the same prefix" },
	[SAV_BOUND_FORWARDS] = { 50000, "forwarding addresses" },
};

void sav_igp_set_bound(struct sav_igp *igp, enum sav_bound bound, size_t most)
{
	igp->bounds[bound] = most;
}

static enum sav_bound bound_passed(const struct sav_domain *domain)
{
	struct sav_graph_size graph = sav_graph_size(domain->graph);
	const size_t usage[SAV_BOUND_MAX] = {
		[SAV_BOUND_RECORDS] = sav_records_count(&domain->records),
		[SAV_BOUND_NODES] = graph.nodes,
		[SAV_BOUND_LINKS] = graph.links,
		[SAV_BOUND_NODE_LINKS] = graph.most_links,
		[SAV_BOUND_ADJACENCIES] = darr_len(domain->adjacencies),
		[SAV_BOUND_AREAS] = graph.areas,
		[SAV_BOUND_PREFIXES] = domain->claims,
		[SAV_BOUND_PAIRS] = domain->claim_pairs,
		[SAV_BOUND_FORWARDS] = domain->derived_origins,
	};

	for (enum sav_bound bound = SAV_BOUND_NONE + 1; bound < SAV_BOUND_MAX; bound++)
		if (usage[bound] > domain->igp->bounds[bound])
			return bound;
	return SAV_BOUND_NONE;
}

void sav_bounds_enforce(struct sav_domain *domain)
{
	enum sav_bound bound = bound_passed(domain);

	if (!bound)
		return;
	domain->passed = bound;
	domain->refusing = true;
	domain->pause = domain->pause ? MIN(2 * domain->pause, LONGEST_PAUSE) : FIRST_PAUSE;
	domain->retry_at = SAV_NEVER;
	domain->epoch++;
	sav_domain_expire(domain, 0);
}

void sav_bounds_advance(struct sav_domain *domain, sav_time_t now)
{
	if (!domain->refusing || !domain->has_snapshot || domain->wants_snapshot)
		return;
	if (domain->retry_at == SAV_NEVER)
		domain->retry_at = now + domain->pause;
	domain->wants_snapshot = domain->retry_at <= now;
}

enum sav_bound sav_domain_passed(const struct sav_domain *domain)
{
	return domain->passed;
}

bool sav_igp_take_request(struct sav_igp *igp, enum sav_proto proto)
{
	struct sav_domain *domain;
	bool wanted = false;

	frr_each (sav_domains, &igp->domains, domain) {
		if (domain->proto != proto || !domain->wants_snapshot)
			continue;
		domain->wants_snapshot = false;
		domain->retry_at = SAV_NEVER;
		wanted = true;
	}
	return wanted;
}

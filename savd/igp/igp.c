// SPDX-License-Identifier: GPL-2.0-or-later
/* The domains of one VRF together: their configuration, the update, and what they know. */
#include <zebra.h>

#include "savd/igp/private.h"

DEFINE_MTYPE_STATIC(SAVD, IGP, "SAV IGP state");

struct sav_igp *sav_igp_new(struct sav_table *table, const struct sav_igp_ops *ops, void *arg)
{
	struct sav_igp *igp = XCALLOC(MTYPE_IGP, sizeof(*igp));

	igp->table = table;
	igp->ops = ops;
	igp->arg = arg;
	for (enum sav_bound bound = 0; bound < SAV_BOUND_MAX; bound++)
		igp->bounds[bound] = sav_bounds[bound].most;
	sav_domains_init(&igp->domains);
	return igp;
}

void sav_igp_free(struct sav_igp **igp)
{
	struct sav_domain *domain;

	frr_each_safe (sav_domains, &(*igp)->domains, domain)
		sav_domain_free(domain);
	sav_portset_clear(&(*igp)->heard);
	sav_portset_clear(&(*igp)->adjacent);
	sav_handovers_compute(*igp);
	XFREE(MTYPE_IGP, *igp);
}

static void domain_configure(struct sav_domain *domain)
{
	const struct sav_igp_config *config = &domain->igp->config;

	domain->method_changed |= sav_graph_set_method(domain->graph, config->algorithm,
						       config->peers, darr_len(config->peers));
	domain->all_groups_dirty = true;
}

void sav_igp_configure(struct sav_igp *igp, const struct sav_igp_config *config)
{
	struct sav_domain *domain;

	igp->config = *config;
	frr_each (sav_domains, &igp->domains, domain)
		domain_configure(domain);
}

void sav_igp_regroup(struct sav_igp *igp)
{
	struct sav_domain *domain;

	frr_each (sav_domains, &igp->domains, domain) {
		sav_named_claims_set(domain, igp->config.origins);
		sav_nets_touch(domain);
	}
}

void sav_igp_await_holes(struct sav_igp *igp, bool waiting)
{
	igp->awaits_holes = waiting;
}

void sav_igp_excuse(struct sav_igp *igp, enum sav_proto proto, bool excused)
{
	igp->excused[proto] = excused;
}

void sav_igp_ports_changed(struct sav_igp *igp, sav_time_t now)
{
	struct sav_domain *domain;

	frr_each (sav_domains, &igp->domains, domain) {
		sav_records_resolve_ports(domain, now);
		domain->derived_origins_dirty = true;
	}
}

struct sav_domain *sav_igp_domain(struct sav_igp *igp, enum sav_proto proto, uint32_t instance)
{
	struct sav_domain *domain;

	frr_each (sav_domains, &igp->domains, domain)
		if (domain->proto == proto && domain->instance == instance)
			return domain;
	return NULL;
}

struct sav_domain *sav_igp_begin(struct sav_igp *igp, enum sav_proto proto, uint32_t instance)
{
	struct sav_domain *domain = sav_igp_domain(igp, proto, instance);

	if (!domain) {
		domain = sav_domain_new(igp, proto, instance);
		domain_configure(domain);
		sav_named_claims_set(domain, igp->config.origins);
	}
	sav_domain_begin(domain);
	return domain;
}

static bool is_converging(const struct sav_domain *domain, sav_time_t now)
{
	return domain->changed_at != SAV_NEVER && now < sav_hold_ends(domain, domain->changed_at);
}

/* Returns whether any graph changed. Each origin may take ways from all of them. */
static bool graphs_update(struct sav_igp *igp, sav_time_t now)
{
	struct sav_domain *domain;
	bool changed = false;

	frr_each_safe (sav_domains, &igp->domains, domain) {
		if (!igp->config.source[domain->proto].enabled ||
		    !sav_domain_advance(domain, now)) {
			sav_domain_free(domain);
			changed = true;
			continue;
		}
		changed |= sav_graph_compute(domain->graph);
		if (!is_converging(domain, now))
			sav_portset_clear(&domain->meshed);
		sav_portset_merge(&domain->meshed, sav_graph_meshed(domain->graph));
	}
	if (changed)
		sav_handovers_compute(igp);
	return changed;
}

sav_time_t sav_igp_update(struct sav_igp *igp, sav_time_t now)
{
	bool changed = graphs_update(igp, now);
	sav_time_t due = SAV_NEVER;
	struct sav_domain *domain;

	sav_portset_clear(&igp->heard);
	sav_portset_clear(&igp->adjacent);
	frr_each (sav_domains, &igp->domains, domain) {
		sav_graph_neighbor_ports(domain->graph, &igp->heard, &igp->adjacent);
		domain->all_origins_dirty |= changed;
		sav_nets_update(domain);
		sav_origins_update(domain, now);
		sav_groups_update(domain);
		due = MIN(due, sav_domain_due(domain, now));
	}
	return due;
}

struct sav_phase sav_igp_phase(struct sav_igp *igp, enum sav_family family, sav_time_t now)
{
	bool shortest = igp->config.algorithm == SAV_ALGORITHM_SHORTEST_PATH;
	bool heard[SAV_PROTO_MAX] = {};
	struct sav_phase phase = {};
	struct sav_domain *domain;

	frr_each (sav_domains, &igp->domains, domain) {
		if (!sav_proto_carries(domain->proto, family))
			continue;
		heard[domain->proto] = true;
		phase.unsure |= !domain->trusted;
		phase.converging |= is_converging(domain, now);
		/* Without a feed, the topology may be changing unseen. */
		phase.widened |= domain->stale_since != SAV_NEVER;
	}
	phase.widened |= shortest && phase.converging;

	for (enum sav_proto proto = 0; proto < SAV_PROTO_MAX; proto++)
		if (sav_proto_is_igp(proto) && sav_proto_carries(proto, family))
			phase.unsure |= igp->config.source[proto].enabled && !heard[proto] &&
					!igp->excused[proto];
	return phase;
}

bool sav_igp_is_meshed(struct sav_igp *igp, const struct sav_port *port)
{
	struct sav_domain *domain;

	frr_each (sav_domains, &igp->domains, domain)
		if (sav_portset_has(domain->meshed, port))
			return true;
	return false;
}

enum sav_contact sav_igp_contact(const struct sav_igp *igp, const struct sav_port *port)
{
	if (sav_portset_has(igp->adjacent, port))
		return SAV_CONTACT_ADJACENT;
	return sav_portset_has(igp->heard, port) ? SAV_CONTACT_HEARD : SAV_CONTACT_NONE;
}

static size_t domain_adjacency_count(const struct sav_domain *domain)
{
	struct sav_record **record;
	size_t count = 0;

	darr_foreach_p (domain->adjacencies, record) {
		const struct sav_adjacency *adjacency = sav_neighbor_adjacency((*record)->neighbor);

		count += !adjacency->neighbor.is_lan && adjacency->state >= SAV_ADJ_TWO_WAY;
	}
	return count;
}

struct sav_igp_status sav_igp_status(struct sav_igp *igp, enum sav_proto proto)
{
	struct sav_igp_status status = {};
	struct sav_domain *domain;

	frr_each (sav_domains, &igp->domains, domain) {
		if (domain->proto != proto)
			continue;
		status.domains++;
		status.synchronised += domain->synchronised && !igp->awaits_holes;
		status.stale += domain->synchronised && domain->stale_since != SAV_NEVER;
		status.degraded += domain->bad_links > 0;
		status.records += sav_records_count(&domain->records);
		status.routers += sav_graph_router_count(domain->graph);
		status.adjacencies += domain_adjacency_count(domain);
		status.malformed += domain->malformed;
		status.passed = status.passed ?: domain->passed;
	}
	return status;
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* Origins: the ways from each place where traffic starts, and the hold on ways that it loses. */
#include <zebra.h>

#include "savd/igp/private.h"

DEFINE_MTYPE_STATIC(SAVD, ORIGIN, "SAV origin");

struct sav_origin_key sav_origin_key(enum sav_origin_kind kind, enum sav_family family)
{
	struct sav_origin_key key;

	memset(&key, 0, sizeof(key));
	key.kind = kind;
	key.family = family;
	return key;
}

static bool is_derived(const struct sav_origin *origin)
{
	return origin->key.kind >= SAV_ORIGIN_FORWARD;
}

struct sav_origin *sav_origin_get(struct sav_domain *domain, const struct sav_origin_key *key)
{
	struct sav_origin probe, *origin;

	memcpy(&probe.key, key, sizeof(*key));
	origin = sav_origins_find(&domain->origins, &probe);
	if (!origin) {
		origin = XCALLOC(MTYPE_ORIGIN, sizeof(*origin));
		memcpy(&origin->key, key, sizeof(*key));
		sav_origins_add(&domain->origins, origin);
		domain->derived_origins += is_derived(origin);
		origin->refcnt++;
		origin->fresh = true;
		darr_push(domain->fresh_origins, origin);
	}
	origin->refcnt++;
	return origin;
}

void sav_origin_put(struct sav_domain *domain, struct sav_origin *origin)
{
	if (--origin->refcnt)
		return;
	sav_origins_del(&domain->origins, origin);
	domain->derived_origins -= is_derived(origin);
	sav_ways_clear(&origin->current);
	sav_ways_clear(&origin->in_force);
	XFREE(MTYPE_ORIGIN, origin);
}

static void origin_touch(struct sav_domain *domain, struct sav_origin *origin)
{
	origin->changed = true;
	domain->some_groups_dirty = true;
}

/* Takes the ways. */
static void origin_set(struct sav_domain *domain, struct sav_origin *origin, struct sav_ways *ways,
		       bool reachable, sav_time_t now)
{
	bool lost = !sav_portset_includes(ways->wide, origin->current.wide) ||
		    (origin->reachable && !reachable);
	bool changed = origin->reachable != reachable;

	/* The algorithm and the peers bear only on the narrow ways, and are not held. */
	if (domain->method_changed && !origin->holding && !lost)
		changed |= sav_portset_assign(&origin->in_force.narrow, ways->narrow);
	else
		lost |= !sav_portset_includes(ways->narrow, origin->current.narrow);

	if (lost) {
		origin->holding = true;
		origin->holding_since = now;
		domain->holding_since = MIN(domain->holding_since, now);
	}
	origin->reachable = reachable;
	origin->lingers |= reachable;
	sav_ways_assign(&origin->current, ways);
	changed |= sav_ways_merge(&origin->in_force, ways);
	sav_ways_clear(ways);
	if (changed && !origin->fresh)
		origin_touch(domain, origin);
}

void sav_origins_release(struct sav_domain *domain, sav_time_t before)
{
	struct sav_origin *origin;

	domain->holding_since = SAV_NEVER;
	frr_each (sav_origins, &domain->origins, origin) {
		if (!origin->holding)
			continue;
		if (origin->holding_since > before) {
			domain->holding_since = MIN(domain->holding_since, origin->holding_since);
			continue;
		}
		origin->holding = false;
		origin->lingers = origin->reachable;
		sav_ways_assign(&origin->in_force, &origin->current);
		origin_touch(domain, origin);
	}
}

bool sav_domain_ways_by_name(struct sav_domain *domain, const struct sav_router_name *name,
			     enum sav_family family, struct sav_ways *ways)
{
	bool found = sav_graph_ways_by_name(domain->graph, name, SAV_TOPO_STANDARD, ways);

	if (family == SAV_IPV6 && domain->proto == SAV_PROTO_ISIS)
		found |= sav_graph_ways_by_name(domain->graph, name, SAV_TOPO_IPV6, ways);
	return found;
}

/*
 * Where a router runs two IGPs, its traffic follows whichever has the route to the destination, even
 * if only one of them advertises the source. The router ID tells that it is the same router.
 */
static void add_other_igps(struct sav_domain *domain, const struct sav_origin *origin,
			   struct sav_ways *ways)
{
	struct sav_domain *other;
	uint32_t *ids = NULL, *id;

	frr_each (sav_domains, &domain->igp->domains, other) {
		if (other == domain || !sav_proto_carries(other->proto, origin->key.family))
			continue;
		if (!ids)
			sav_graph_router_ids(domain->graph, &origin->key.start, &ids);
		darr_foreach_p (ids, id)
			sav_domain_ways_by_name(other, &(struct sav_router_name){ .id = *id },
						origin->key.family, ways);
	}
	darr_free(ids);
}

static void origin_update(struct sav_domain *domain, struct sav_origin *origin, sav_time_t now)
{
	const struct sav_origin_key *key = &origin->key;
	struct sav_ways ways = {};
	bool reachable;

	if (key->kind == SAV_ORIGIN_NODE) {
		reachable = sav_graph_ways(domain->graph, &key->start, &ways);
		if (reachable)
			add_other_igps(domain, origin, &ways);
	} else {
		reachable = sav_domain_ways_by_name(domain, &key->name, key->family, &ways);
		for (enum sav_topo topo = 0; !reachable && topo <= (key->family == SAV_IPV6);
		     topo++)
			sav_graph_ways_from_afar(domain->graph, &key->name, topo, &ways);
	}
	sav_handovers_follow(&domain->igp->handovers[key->family], &ways);
	origin_set(domain, origin, &ways, reachable, now);
}

static void add_connected(struct sav_table *table, const struct sav_prefix *address,
			  struct sav_ways *ways)
{
	const struct sav_entry *entry = sav_table_match(table, address);

	for (const struct sav_class *cls = entry ? entry->cls : NULL; cls; cls = cls->parent) {
		for (unsigned int i = 0; i < cls->count; i++) {
			struct sav_portset *ports = cls->grants[i]->terms.allow[SAV_WIDE];

			if (cls->grants[i]->proto == SAV_PROTO_CONNECTED)
				sav_ways_merge(ways, &(struct sav_ways){ ports, ports });
		}
	}
}

/* Traffic from behind a forwarding address starts wherever that address may be. */
static void forward_update(struct sav_domain *domain, struct sav_origin *origin, sav_time_t now)
{
	const struct sav_prefix *address = &origin->key.forward;
	struct sav_ways ways = {};

	add_connected(domain->igp->table, address, &ways);
	for (uint8_t len = address->len; len; len--) {
		struct sav_prefix cover = sav_prefix_make(address->family, address->addr, len);
		const struct sav_net *net = sav_net_find(domain, &cover);

		for (const struct sav_claim *claim = net ? net->claims : NULL; claim;
		     claim = claim->next)
			if (!CHECK_FLAG(claim->flags, SAV_CLAIM_REDISTRIBUTED | SAV_CLAIM_GHOST))
				sav_ways_merge(&ways, &claim->origin->current);
	}
	origin_set(domain, origin, &ways, false, now);
}

/* A tag starts wherever any prefix that carries it does, and those prefixes' groups all hold it. */
static void gather_tags(const struct sav_group *group)
{
	const struct sav_member *end = group->members + group->count;

	for (const struct sav_member *tag = group->members; tag < end; tag++) {
		if (tag->origin->key.kind != SAV_ORIGIN_TAG)
			continue;
		for (const struct sav_member *member = group->members; member < end; member++)
			if (member->origin->key.kind != SAV_ORIGIN_TAG &&
			    !CHECK_FLAG(member->flags, SAV_MEMBER_GHOST))
				sav_ways_merge(&tag->origin->gathered, &member->origin->current);
	}
}

/* Outside the backbone, other prefixes with the tag may be out of sight, as they are in an NSSA. */
static void tag_update(struct sav_domain *domain, struct sav_origin *origin, sav_time_t now)
{
	for (enum sav_topo topo = 0; topo <= (origin->key.family == SAV_IPV6); topo++)
		sav_graph_ways_from_hidden(domain->graph, topo, &origin->gathered);
	origin_set(domain, origin, &origin->gathered, false, now);
}

static void derived_update(struct sav_domain *domain, sav_time_t now)
{
	struct sav_origin *origin;
	struct sav_group *group;

	frr_each (sav_origins, &domain->origins, origin)
		if (origin->key.kind == SAV_ORIGIN_FORWARD)
			forward_update(domain, origin, now);
	frr_each (sav_groups, &domain->groups, group)
		gather_tags(group);
	frr_each (sav_origins, &domain->origins, origin)
		if (origin->key.kind == SAV_ORIGIN_TAG)
			tag_update(domain, origin, now);
}

void sav_origins_update(struct sav_domain *domain, sav_time_t now)
{
	struct sav_origin *origin, **fresh;

	darr_foreach_p (domain->fresh_origins, fresh) {
		if (!domain->all_origins_dirty && !is_derived(*fresh))
			origin_update(domain, *fresh, now);
		(*fresh)->fresh = false;
		sav_origin_put(domain, *fresh);
	}
	darr_free(domain->fresh_origins);

	if (domain->all_origins_dirty)
		frr_each (sav_origins, &domain->origins, origin)
			if (!is_derived(origin))
				origin_update(domain, origin, now);
	if (domain->derived_origins && (domain->all_origins_dirty || domain->derived_origins_dirty))
		derived_update(domain, now);
	domain->all_origins_dirty = domain->derived_origins_dirty = domain->method_changed = false;

	if (sav_hold_ends(domain, domain->holding_since) <= now)
		sav_origins_release(domain, now - domain->igp->config.hold_time);
}

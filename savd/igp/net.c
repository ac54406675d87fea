// SPDX-License-Identifier: GPL-2.0-or-later
/* The prefixes of a domain, with the claims on each. A prefix is touched only if those change. */
#include <zebra.h>

#include "savd/igp/private.h"

DEFINE_MTYPE_STATIC(SAVD, NET, "SAV database prefix");
DEFINE_MTYPE_STATIC(SAVD, GHOST, "SAV withdrawn prefix");

struct sav_net *sav_net_find(struct sav_domain *domain, const struct sav_prefix *prefix)
{
	struct sav_net probe = { .prefix = *prefix };

	return sav_nets_find(&domain->nets, &probe);
}

static void net_touch(struct sav_domain *domain, struct sav_net *net)
{
	if (!net->dirty)
		darr_push(domain->dirty_nets, net);
	net->dirty = true;
}

/* Whether another claim on the prefix says the same. */
static bool claim_has_twin(const struct sav_claim *claim)
{
	for (const struct sav_claim *other = claim->net->claims; other; other = other->next)
		if (other != claim && other->origin == claim->origin &&
		    other->flags == claim->flags &&
		    !memcmp(other->tags, claim->tags, sizeof(claim->tags)))
			return true;
	return false;
}

static void claim_link(struct sav_domain *domain, struct sav_claim *claim, struct sav_net *net)
{
	claim->net = net;
	claim->next = net->claims;
	net->claims = claim;
	domain->claims++;
	domain->claim_pairs += net->count++;
	if (!claim_has_twin(claim))
		net_touch(domain, net);
}

void sav_claim_make(struct sav_domain *domain, struct sav_claim *claim,
		    const struct sav_prefix *prefix)
{
	struct sav_net *net = sav_net_find(domain, prefix);

	if (!net) {
		net = XCALLOC(MTYPE_NET, sizeof(*net));
		net->prefix = *prefix;
		sav_nets_add(&domain->nets, net);
	}
	claim_link(domain, claim, net);
}

static void ghost_raise(struct sav_domain *domain, const struct sav_claim *claim, sav_time_t now)
{
	struct sav_ghost *ghost = XMALLOC(MTYPE_GHOST, sizeof(*ghost));

	*ghost = (struct sav_ghost){ .since = now, .claim = *claim };
	SET_FLAG(ghost->claim.flags, SAV_CLAIM_GHOST);
	ghost->claim.origin->refcnt++;
	claim_link(domain, &ghost->claim, claim->net);
	sav_ghosts_add_tail(&domain->ghosts, ghost);
}

void sav_claim_withdraw(struct sav_domain *domain, struct sav_claim *claim, bool hold,
			sav_time_t now)
{
	struct sav_claim **link = &claim->net->claims;

	while (*link != claim)
		link = &(*link)->next;
	*link = claim->next;
	domain->claims--;
	domain->claim_pairs -= --claim->net->count;

	if (!claim_has_twin(claim)) {
		net_touch(domain, claim->net);
		if (hold && domain->igp->config.hold_time)
			ghost_raise(domain, claim, now);
	}
	sav_origin_put(domain, claim->origin);
}

void sav_ghosts_expire(struct sav_domain *domain, sav_time_t now)
{
	struct sav_ghost *ghost;

	while ((ghost = sav_ghosts_first(&domain->ghosts)) &&
	       sav_hold_ends(domain, ghost->since) <= now) {
		sav_ghosts_pop(&domain->ghosts);
		sav_claim_withdraw(domain, &ghost->claim, false, now);
		XFREE(MTYPE_GHOST, ghost);
	}
}

void sav_named_claims_set(struct sav_domain *domain, const struct sav_named_origin *origins)
{
	struct sav_claim *old = domain->named, *claim;
	const struct sav_named_origin *named;

	/* The prefixes point into the array, so it must not move as it fills. */
	domain->named = NULL;
	if (darr_len(origins))
		darr_ensure_cap(domain->named, darr_len(origins));
	darr_foreach_p (origins, named) {
		struct sav_origin_key key = sav_origin_key(SAV_ORIGIN_NAMED, named->prefix.family);

		if (!sav_proto_carries(domain->proto, named->prefix.family))
			continue;
		key.name.id = named->router.id;
		key.name.is_system_id = named->router.is_system_id;
		claim = darr_appendz(domain->named);
		claim->origin = sav_origin_get(domain, &key);
		sav_claim_make(domain, claim, &named->prefix);
	}

	darr_foreach_p (old, claim)
		sav_claim_withdraw(domain, claim, false, 0);
	darr_free(old);
}

void sav_nets_touch(struct sav_domain *domain)
{
	struct sav_net *net;

	frr_each (sav_nets, &domain->nets, net)
		net_touch(domain, net);
}

bool sav_claim_is_local(const struct sav_domain *domain, const struct sav_claim *claim)
{
	const struct sav_origin_key *key = &claim->origin->key;

	return key->kind == SAV_ORIGIN_NODE && key->start.scope != SAV_SCOPE_BEYOND &&
	       sav_graph_is_self(domain->graph, &key->start.node);
}

void sav_nets_touch_local(struct sav_domain *domain)
{
	struct sav_net *net;

	frr_each (sav_nets, &domain->nets, net)
		for (const struct sav_claim *claim = net->claims; claim; claim = claim->next)
			if (sav_claim_is_local(domain, claim))
				net_touch(domain, net);
}

static bool placed_alike(const struct sav_group *a, const struct sav_group *b)
{
	return a && b ? a->local == b->local : a == b;
}

static void net_update(struct sav_domain *domain, struct sav_net *net)
{
	struct sav_group *old = net->group;
	struct sav_table *table = domain->igp->table;

	net->dirty = false;
	net->group = sav_group_for(domain, net);
	if (net->group && net->group != old)
		sav_table_add(table, &net->prefix, net->group->grant);
	else if (old && !net->group)
		sav_table_remove(table, &net->prefix, domain->proto, domain->instance);
	if (!placed_alike(old, net->group) && domain->igp->ops->placed)
		domain->igp->ops->placed(domain->igp->arg, &net->prefix);
	if (old)
		sav_group_put(domain, old);

	if (!net->claims) {
		sav_nets_del(&domain->nets, net);
		XFREE(MTYPE_NET, net);
	}
}

static int net_order(const void *a, const void *b)
{
	return sav_net_cmp(*(struct sav_net *const *)a, *(struct sav_net *const *)b);
}

/* In prefix order each cover is in the table before what it covers, and the table's path is warm. */
void sav_nets_update(struct sav_domain *domain)
{
	struct sav_net **net;

	if (!darr_len(domain->dirty_nets))
		return;
	qsort(domain->dirty_nets, darr_len(domain->dirty_nets), sizeof(struct sav_net *),
	      net_order);
	darr_foreach_p (domain->dirty_nets, net)
		net_update(domain, *net);
	darr_free(domain->dirty_nets);
	domain->derived_origins_dirty = true;
}

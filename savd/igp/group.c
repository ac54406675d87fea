// SPDX-License-Identifier: GPL-2.0-or-later
/* Groups: prefixes that have the same origins and that policy treats alike share one grant. */
#include <zebra.h>

#include "savd/igp/private.h"

DEFINE_MTYPE_STATIC(SAVD, GROUP, "SAV prefix group");

static size_t members_size(uint32_t count)
{
	return count * sizeof(struct sav_member);
}

int sav_group_cmp(const struct sav_group *a, const struct sav_group *b)
{
	if (a->count != b->count)
		return numcmp(a->count, b->count);
	if (a->denied != b->denied)
		return numcmp(a->denied, b->denied);
	if (a->local != b->local)
		return numcmp(a->local, b->local);
	if (a->picked != b->picked)
		return numcmp((uintptr_t)a->picked, (uintptr_t)b->picked);
	return memcmp(a->members, b->members, members_size(a->count));
}

uint32_t sav_group_hash(const struct sav_group *group)
{
	return jhash(group->members, members_size(group->count), (uintptr_t)group->picked >> 4);
}

static void group_free(struct sav_domain *domain, struct sav_group *group)
{
	for (uint32_t i = 0; i < group->count; i++)
		sav_origin_put(domain, group->members[i].origin);
	sav_portset_clear(&group->picked);
	sav_grant_put(&group->grant);
	XFREE(MTYPE_GROUP, group);
}

void sav_group_put(struct sav_domain *domain, struct sav_group *group)
{
	if (--group->refcnt)
		return;
	sav_groups_del(&domain->groups, group);
	if (sav_fresh_groups_anywhere(group))
		sav_fresh_groups_del(&domain->fresh_groups, group);
	group_free(domain, group);
}

/*
 * Sorting a prefix into its group
 */

/* Keeps the members in order, one for each origin. Takes the reference. */
static void draft_add(struct sav_domain *domain, struct sav_group *draft, struct sav_origin *origin,
		      uintptr_t flags)
{
	struct sav_member *end = draft->members + draft->count, *at = draft->members;

	while (at < end && (uintptr_t)at->origin < (uintptr_t)origin)
		at++;
	if (at < end && at->origin == origin) {
		uintptr_t ghost = at->flags & flags & SAV_MEMBER_GHOST;

		at->flags = ((at->flags | flags) & ~(uintptr_t)SAV_MEMBER_GHOST) | ghost;
		sav_origin_put(domain, origin);
		return;
	}
	memmove(at + 1, at, members_size(end - at));
	*at = (struct sav_member){ origin, flags };
	draft->count++;
}

static bool is_multihomed_tag(const struct sav_igp_config *config, uint32_t tag)
{
	const uint32_t *configured;

	darr_foreach_p (config->multihomed_tags, configured)
		if (*configured == tag)
			return true;
	return false;
}

static void draft_add_tags(struct sav_domain *domain, struct sav_group *draft,
			   const struct sav_claim *claim)
{
	for (size_t i = 0; i < SAV_TAGS_MAX && claim->tags[i]; i++) {
		struct sav_origin_key key = sav_origin_key(SAV_ORIGIN_TAG,
							   claim->net->prefix.family);

		key.tag = claim->tags[i];
		if (is_multihomed_tag(&domain->igp->config, key.tag))
			draft_add(domain, draft, sav_origin_get(domain, &key), 0);
	}
}

/* An "origin" line does not make the domain's own what the IGP marks as redistributed. */
static bool claim_is_redistributed(const struct sav_claim *claim)
{
	if (claim->origin->key.kind != SAV_ORIGIN_NAMED)
		return CHECK_FLAG(claim->flags, SAV_CLAIM_REDISTRIBUTED);
	for (claim = claim->net->claims; claim; claim = claim->next)
		if (CHECK_FLAG(claim->flags, SAV_CLAIM_REDISTRIBUTED))
			return true;
	return false;
}

static uintptr_t member_flags(const struct sav_domain *domain, const struct sav_claim *claim)
{
	uintptr_t flags = CHECK_FLAG(claim->flags, SAV_CLAIM_GHOST) ? SAV_MEMBER_GHOST : 0;

	if (CHECK_FLAG(claim->flags, SAV_CLAIM_AUXILIARY))
		return flags;
	flags |= SAV_MEMBER_SHOWN;
	if (CHECK_FLAG(flags, SAV_MEMBER_GHOST) || !claim->net->prefix.len)
		return flags;
	flags |= SAV_MEMBER_LIVE;
	if (domain->igp->config.source[domain->proto].redistributed ||
	    !claim_is_redistributed(claim))
		flags |= SAV_MEMBER_OWN;
	return flags;
}

static bool route_map_permits(const struct sav_igp *igp, const char *name,
			      const struct sav_claim *claim)
{
	return !name || igp->ops->permits(igp->arg, name, &claim->net->prefix, claim->tags);
}

/* One denied advertisement makes a hole: a rule without its origin would drop honest traffic. */
static void draft_apply_policy(struct sav_domain *domain, struct sav_group *draft,
			       const struct sav_claim *claim)
{
	const struct sav_igp *igp = domain->igp;
	const struct sav_import *import;

	/* An "origin" line has no tag to match, and is itself the operator's word. */
	if (claim->origin->key.kind != SAV_ORIGIN_NAMED)
		draft->denied |=
			!route_map_permits(igp, igp->config.source[domain->proto].route_map, claim);
	darr_foreach_p (igp->config.imports, import)
		if (route_map_permits(igp, import->route_map, claim))
			sav_portset_merge(&draft->picked, import->ports);
}

static struct sav_group *draft_new(const struct sav_net *net)
{
	uint32_t capacity = 0;
	bool makes_rule = false;

	for (const struct sav_claim *claim = net->claims; claim; claim = claim->next) {
		makes_rule |= !CHECK_FLAG(claim->flags, SAV_CLAIM_AUXILIARY);
		capacity += 1 + (claim->tags[0] ? SAV_TAGS_MAX : 0);
	}
	return makes_rule ? XCALLOC(MTYPE_GROUP, sizeof(struct sav_group) + members_size(capacity))
			  : NULL;
}

struct sav_group *sav_group_for(struct sav_domain *domain, const struct sav_net *net)
{
	struct sav_group *draft = draft_new(net), *group;

	if (!draft)
		return NULL;
	for (const struct sav_claim *claim = net->claims; claim; claim = claim->next) {
		claim->origin->refcnt++;
		draft_add(domain, draft, claim->origin, member_flags(domain, claim));
		if (CHECK_FLAG(claim->flags, SAV_CLAIM_AUXILIARY))
			continue;
		draft->local |= sav_claim_is_local(domain, claim);
		draft_add_tags(domain, draft, claim);
		draft_apply_policy(domain, draft, claim);
	}

	group = sav_groups_add(&domain->groups, draft);
	if (group) {
		group_free(domain, draft);
	} else {
		group = draft;
		group->grant = sav_grant_new(domain->igp->table, domain->proto, domain->instance,
					     group);
		group->grant->local = group->local;
		sav_fresh_groups_add_tail(&domain->fresh_groups, group);
	}
	group->refcnt++;
	return group;
}

/*
 * From a group to the terms of its grant
 */

/* The member flags that hold now, and the ways in force. */
static uintptr_t group_survey(const struct sav_group *group, struct sav_ways *ways)
{
	uintptr_t flags = 0;

	for (uint32_t i = 0; i < group->count; i++) {
		const struct sav_member *member = &group->members[i];
		const struct sav_origin *origin = member->origin;

		sav_ways_merge(ways, &origin->in_force);
		if (origin->reachable)
			flags |= member->flags;
		else if (origin->lingers || origin->in_force.wide)
			flags |= member->flags & SAV_MEMBER_SHOWN;
	}
	return flags;
}

static void apply_roles(const struct sav_igp_config *config, const struct sav_group *group,
			uintptr_t flags, struct sav_ways *ways, struct sav_portset **block)
{
	struct sav_portset *picked = NULL;

	sav_portset_assign(&picked, group->picked);
	sav_portset_subtract(&picked, config->external_ports);
	sav_ways_merge(ways, &(struct sav_ways){ picked, picked });
	sav_portset_subtract(&ways->narrow, config->host_ports);
	sav_portset_subtract(&ways->wide, config->host_ports);

	if (CHECK_FLAG(flags, SAV_MEMBER_OWN)) {
		sav_portset_assign(block, config->external_ports);
		sav_portset_subtract(block, config->importing_ports);
	}
	if (CHECK_FLAG(flags, SAV_MEMBER_LIVE)) {
		sav_portset_assign(&picked, group->picked);
		sav_portset_intersect(&picked, config->external_ports);
		sav_portset_merge(block, picked);
	}
	sav_portset_subtract(block, ways->wide);
	sav_portset_clear(&picked);
}

/* Being a hole lets a source pass on every port but an allowlist, which must still name it. */
static void keep_listed_ports(struct sav_portset **ports)
{
	struct sav_portset *kept = NULL;
	struct sav_port *port;

	sav_portset_each (*ports, port)
		if (port->policy.interface_based && port->policy.role != SAV_ROLE_EXTERNAL)
			sav_portset_add(&kept, port);
	sav_portset_assign(ports, kept);
	sav_portset_clear(&kept);
}

static void terms_deny(struct sav_terms *terms)
{
	for (enum sav_view view = 0; view < SAV_VIEW_MAX; view++)
		keep_listed_ports(&terms->allow[view]);
	sav_portset_clear(&terms->block);
	terms->flags = SAV_GRANT_HOLE | SAV_GRANT_VETO |
		       (terms->allow[SAV_WIDE] ? 0 : SAV_GRANT_HIDDEN);
}

static void group_update(struct sav_domain *domain, struct sav_group *group)
{
	struct sav_terms terms = { .flags = SAV_GRANT_HIDDEN };
	struct sav_ways ways = {};
	uintptr_t flags = group_survey(group, &ways);

	if (!domain->trusted)
		UNSET_FLAG(flags, SAV_MEMBER_OWN | SAV_MEMBER_LIVE);

	if (CHECK_FLAG(flags, SAV_MEMBER_SHOWN)) {
		/* What may have another way in has it under a covering prefix too. */
		terms.flags = CHECK_FLAG(flags, SAV_MEMBER_OWN) ? SAV_GRANT_COMPLETE
								: SAV_GRANT_HOLE;
		apply_roles(&domain->igp->config, group, flags, &ways, &terms.block);
		sav_portset_assign(&terms.allow[SAV_NARROW], ways.narrow);
		sav_portset_assign(&terms.allow[SAV_WIDE], ways.wide);
	}
	if (group->denied)
		terms_deny(&terms);
	sav_grant_set(group->grant, &terms);
	sav_terms_clear(&terms);
	sav_ways_clear(&ways);
}

static bool group_is_dirty(const struct sav_group *group)
{
	for (uint32_t i = 0; i < group->count; i++)
		if (group->members[i].origin->changed)
			return true;
	return false;
}

void sav_groups_update(struct sav_domain *domain)
{
	struct sav_origin *origin;
	struct sav_group *group;

	frr_each_safe (sav_fresh_groups, &domain->fresh_groups, group) {
		sav_fresh_groups_del(&domain->fresh_groups, group);
		group_update(domain, group);
	}
	if (!domain->all_groups_dirty && !domain->some_groups_dirty)
		return;
	frr_each (sav_groups, &domain->groups, group)
		if (domain->all_groups_dirty || group_is_dirty(group))
			group_update(domain, group);
	frr_each (sav_origins, &domain->origins, origin)
		origin->changed = false;
	domain->all_groups_dirty = domain->some_groups_dirty = false;
}

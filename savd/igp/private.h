// SPDX-License-Identifier: GPL-2.0-or-later
/* What the files of savd/igp share. Arrays without a count are darr. */
#ifndef _SAV_IGP_PRIVATE_H
#define _SAV_IGP_PRIVATE_H

#include "darr.h"
#include "jhash.h"

#include "savd/igp/igp.h"

PREDECL_DLIST(sav_domains);
PREDECL_HASH(sav_records);
PREDECL_HASH(sav_nets);
PREDECL_HASH(sav_origins);
PREDECL_HASH(sav_groups);
PREDECL_DLIST(sav_fresh_groups);
PREDECL_LIST(sav_ghosts);

/*
 * Origins
 */

enum sav_origin_kind {
	SAV_ORIGIN_NODE,
	SAV_ORIGIN_NAMED,
	/* These two take their ways from other origins, and are worked out after them. */
	SAV_ORIGIN_FORWARD,
	SAV_ORIGIN_TAG,
};

/* Compared as bytes, so it is zeroed before it is filled in. */
struct sav_origin_key {
	union {
		struct sav_start start;
		struct sav_router_name name;
		struct sav_prefix forward;
		uint32_t tag;
	};
	uint32_t kind;
	uint32_t family;
};

struct sav_origin {
	struct sav_origins_item item;
	struct sav_origin_key key;
	uint32_t refcnt;

	struct sav_ways current;
	/* The current ways, and those that it has lost within the hold time. */
	struct sav_ways in_force;
	/* Scratch space for a tag's ways. */
	struct sav_ways gathered;
	sav_time_t holding_since;
	bool holding;
	bool reachable;
	/* It is reachable, or was within the hold time. */
	bool lingers;
	bool changed;
	/* Its ways are yet to be found, so only fresh groups have it. */
	bool fresh;
};

/*
 * Claims, and the prefixes that they are made on
 */

#define SAV_CLAIM_REDISTRIBUTED (1 << 0)
/* It adds ways to a rule that another claim makes, and makes none itself. */
#define SAV_CLAIM_AUXILIARY (1 << 1)
/* It was withdrawn within the hold time. */
#define SAV_CLAIM_GHOST (1 << 2)

struct sav_claim {
	struct sav_claim *next;
	struct sav_net *net;
	struct sav_origin *origin;
	uint32_t tags[SAV_TAGS_MAX];
	uint8_t flags;
};

struct sav_ghost {
	struct sav_ghosts_item item;
	sav_time_t since;
	struct sav_claim claim;
};

struct sav_net {
	struct sav_nets_item item;
	struct sav_claim *claims;
	struct sav_group *group;
	uint32_t count; /* of claims */
	struct sav_prefix prefix;
	bool dirty;
};

/*
 * Groups
 */

/* While the origin can be reached, the prefix is the domain's own. */
#define SAV_MEMBER_OWN (1 << 0)
/* While the origin can be reached, the prefix is advertised, and is no default route. */
#define SAV_MEMBER_LIVE (1 << 1)
/* While the origin lingers, the prefix has a rule. */
#define SAV_MEMBER_SHOWN (1 << 2)
/* Every claim of that origin has been withdrawn. */
#define SAV_MEMBER_GHOST (1 << 3)

struct sav_member {
	struct sav_origin *origin;
	uintptr_t flags;
};

struct sav_group {
	struct sav_groups_item item;
	struct sav_grant *grant;
	uint32_t refcnt;
	struct sav_fresh_groups_item fresh_item;

	/* The rest is the key. */
	bool denied;
	bool local;
	uint32_t count;
	/* The ports that import it. */
	struct sav_portset *picked;
	struct sav_member members[];
};

/*
 * Records and domains
 */

enum sav_record_kind {
	SAV_RECORD_NODE,
	SAV_RECORD_ADJACENCY,
	SAV_RECORD_SELF,
};

struct sav_record {
	struct sav_records_item item;
	struct sav_record_key key;
	union {
		struct sav_piece *piece;
		struct sav_neighbor *neighbor;
	};
	/* The snapshot in or after which the feed last sent it. */
	uint16_t epoch;
	uint8_t kind;
	bool bad_links;
	uint32_t count;
	struct sav_claim claims[];
};

struct sav_domain {
	struct sav_domains_item item;
	struct sav_igp *igp;
	enum sav_proto proto;
	uint32_t instance;
	struct sav_graph *graph;

	struct sav_records_head records;
	struct sav_record **adjacencies;
	size_t bad_links;
	uint64_t malformed;

	struct sav_nets_head nets;
	struct sav_net **dirty_nets;
	struct sav_ghosts_head ghosts;
	size_t claims;
	/* Of claims on the same prefix. The work on a prefix grows with these. */
	size_t claim_pairs;
	/* The claims of "origin" lines. */
	struct sav_claim *named;

	struct sav_origins_head origins;
	struct sav_origin **fresh_origins;
	struct sav_fresh_groups_head fresh_groups;
	size_t derived_origins;
	sav_time_t holding_since; /* the earliest of any origin, or SAV_NEVER */
	struct sav_groups_head groups;

	/* What the next update must look at. */
	bool all_origins_dirty;
	bool derived_origins_dirty;
	bool all_groups_dirty;
	bool some_groups_dirty;
	bool method_changed;

	/* It lasts until a snapshot fits, and the refusal only until the next one begins. */
	enum sav_bound passed;
	bool refusing;
	bool wants_snapshot;
	sav_time_t pause;
	sav_time_t retry_at; /* or SAV_NEVER */

	uint16_t epoch;
	bool connected;
	bool has_snapshot;
	bool synchronised;
	bool trusted; /* synchronised, and no links are hidden by a malformed record or a limit */
	/* These times are SAV_NEVER when they do not apply. */
	sav_time_t stale_since;
	sav_time_t first_full;
	sav_time_t swept_at;
	sav_time_t changed_at;
	struct sav_portset *meshed;
};

/* Traffic that would arrive by one set may change IGP, and then arrive by the other. */
struct sav_handover {
	struct sav_portset *from;
	struct sav_portset *to;
};

struct sav_handovers {
	struct sav_handover *narrow;
	struct sav_handover *wide;
};

struct sav_igp {
	struct sav_table *table;
	const struct sav_igp_ops *ops;
	void *arg;
	struct sav_igp_config config;
	struct sav_domains_head domains;
	struct sav_handovers handovers[SAV_FAMILY_MAX];
	size_t bounds[SAV_BOUND_MAX];
	bool awaits_holes;
	bool excused[SAV_PROTO_MAX];
	/* The ports that have a neighbour, and those whose adjacency is up. */
	struct sav_portset *heard;
	struct sav_portset *adjacent;
};

static inline int sav_record_cmp(const struct sav_record *a, const struct sav_record *b)
{
	return memcmp(&a->key, &b->key, sizeof(a->key));
}

static inline uint32_t sav_record_hash(const struct sav_record *record)
{
	return jhash(&record->key, sizeof(record->key), 0);
}

static inline int sav_net_cmp(const struct sav_net *a, const struct sav_net *b)
{
	return sav_prefix_cmp(&a->prefix, &b->prefix);
}

static inline uint32_t sav_net_hash(const struct sav_net *net)
{
	return sav_prefix_hash(&net->prefix);
}

static inline int sav_origin_cmp(const struct sav_origin *a, const struct sav_origin *b)
{
	return memcmp((const uint8_t *)&a->key, (const uint8_t *)&b->key, sizeof(a->key));
}

static inline uint32_t sav_origin_hash(const struct sav_origin *origin)
{
	return jhash(&origin->key, sizeof(origin->key), 0);
}

extern int sav_group_cmp(const struct sav_group *a, const struct sav_group *b);
extern uint32_t sav_group_hash(const struct sav_group *group);

DECLARE_DLIST(sav_domains, struct sav_domain, item);
DECLARE_HASH(sav_records, struct sav_record, item, sav_record_cmp, sav_record_hash);
DECLARE_HASH(sav_nets, struct sav_net, item, sav_net_cmp, sav_net_hash);
DECLARE_HASH(sav_origins, struct sav_origin, item, sav_origin_cmp, sav_origin_hash);
DECLARE_HASH(sav_groups, struct sav_group, item, sav_group_cmp, sav_group_hash);
DECLARE_DLIST(sav_fresh_groups, struct sav_group, fresh_item);
DECLARE_LIST(sav_ghosts, struct sav_ghost, item);

/* When a period that began at since ends; never, if either is SAV_NEVER. */
static inline sav_time_t sav_time_after(sav_time_t since, sav_time_t period)
{
	return since == SAV_NEVER || period == SAV_NEVER ? SAV_NEVER : since + period;
}

static inline sav_time_t sav_hold_ends(const struct sav_domain *domain, sav_time_t since)
{
	return sav_time_after(since, domain->igp->config.hold_time);
}

static inline bool sav_proto_carries(enum sav_proto proto, enum sav_family family)
{
	return proto == SAV_PROTO_ISIS || (proto == SAV_PROTO_OSPF) == (family == SAV_IPV4);
}

/* bounds.c */
extern void sav_bounds_enforce(struct sav_domain *domain);
extern void sav_bounds_advance(struct sav_domain *domain, sav_time_t now);

/* domain.c */
extern struct sav_domain *sav_domain_new(struct sav_igp *igp, enum sav_proto proto,
					 uint32_t instance);
extern void sav_domain_free(struct sav_domain *domain);
extern void sav_domain_begin(struct sav_domain *domain);
/* Drops the records of earlier snapshots at once, and counts as not synchronised. */
extern void sav_domain_expire(struct sav_domain *domain, sav_time_t now);
/* Returns false if the domain has come to its end. */
extern bool sav_domain_advance(struct sav_domain *domain, sav_time_t now);
extern sav_time_t sav_domain_due(struct sav_domain *domain, sav_time_t now);

/* record.c. With hold, what is taken away stays in force for the hold time. */
extern void sav_records_sweep(struct sav_domain *domain, bool hold, sav_time_t now);
extern void sav_records_sweep_adjacencies(struct sav_domain *domain, sav_time_t now);
extern void sav_records_resolve_ports(struct sav_domain *domain, sav_time_t now);

/* net.c. A claim owns a reference to its origin. */
extern void sav_claim_make(struct sav_domain *domain, struct sav_claim *claim,
			   const struct sav_prefix *prefix);
extern void sav_claim_withdraw(struct sav_domain *domain, struct sav_claim *claim, bool hold,
			       sav_time_t now);
extern struct sav_net *sav_net_find(struct sav_domain *domain, const struct sav_prefix *prefix);
extern void sav_ghosts_expire(struct sav_domain *domain, sav_time_t now);
extern void sav_named_claims_set(struct sav_domain *domain, const struct sav_named_origin *origins);
/* Whether this router makes the claim, for a prefix that is not from another area. */
extern bool sav_claim_is_local(const struct sav_domain *domain, const struct sav_claim *claim);
extern void sav_nets_touch(struct sav_domain *domain);
extern void sav_nets_touch_local(struct sav_domain *domain);
extern void sav_nets_update(struct sav_domain *domain);

/* origin.c */
extern struct sav_origin_key sav_origin_key(enum sav_origin_kind kind, enum sav_family family);
extern struct sav_origin *sav_origin_get(struct sav_domain *domain,
					 const struct sav_origin_key *key);
extern void sav_origin_put(struct sav_domain *domain, struct sav_origin *origin);
extern bool sav_domain_ways_by_name(struct sav_domain *domain, const struct sav_router_name *name,
				    enum sav_family family, struct sav_ways *ways);
extern void sav_origins_update(struct sav_domain *domain, sav_time_t now);
/* Ends the hold of every origin whose hold began at or before that time. */
extern void sav_origins_release(struct sav_domain *domain, sav_time_t before);

/* handover.c. Without domains it leaves none. */
extern void sav_handovers_compute(struct sav_igp *igp);
extern void sav_handovers_follow(const struct sav_handovers *handovers, struct sav_ways *ways);

/* group.c. Returns a reference, or NULL if the prefix needs no rule. */
extern struct sav_group *sav_group_for(struct sav_domain *domain, const struct sav_net *net);
extern void sav_group_put(struct sav_domain *domain, struct sav_group *group);
extern void sav_groups_update(struct sav_domain *domain);

#endif /* _SAV_IGP_PRIVATE_H */

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Rules from the link-state databases of one VRF.
 *
 * A domain is the database of one routing process. Its records make claims on prefixes, each with
 * an origin: a place where traffic starts. Prefixes with the same origins form a group, which is
 * one grant in the table. So the work after a topology change depends on the number of origins and
 * groups, and not on the number of prefixes.
 *
 * What an IGP adds applies at the next update, and what it removes after the hold time. Changes of
 * configuration apply at once. The caller supplies the time; nothing here touches a socket, a timer
 * or the kernel.
 */
#ifndef _SAV_IGP_H
#define _SAV_IGP_H

#include "savd/table/table.h"
#include "savd/topology/topology.h"

/* Milliseconds on a monotonic clock. */
typedef uint64_t sav_time_t;
#define SAV_NEVER UINT64_MAX

struct sav_igp_source {
	bool enabled;
	/* Redistributed prefixes are the domain's own too. */
	bool redistributed;
	/* What it denies is a hole. NULL permits all. */
	const char *route_map;
};

/* A source that the IGP does not advertise at that router. */
struct sav_named_origin {
	struct sav_prefix prefix;
	struct sav_router_name router;
};

/* The ports whose "sav import" names one route-map. */
struct sav_import {
	const char *route_map;
	struct sav_portset *ports;
};

/* The arrays are darr. The caller keeps everything alive until it configures again. */
struct sav_igp_config {
	struct sav_igp_source source[SAV_PROTO_MAX];
	enum sav_algorithm algorithm;
	sav_time_t hold_time;
	sav_time_t stale_time; /* or SAV_NEVER */
	struct sav_peers *peers;
	struct sav_named_origin *origins;
	uint32_t *multihomed_tags;

	struct sav_portset *host_ports;
	struct sav_portset *external_ports;
	/* Those external ports that block only what they import. */
	struct sav_portset *importing_ports;
	struct sav_import *imports;
};

struct sav_igp_ops {
	/* NULL if there is no such interface yet. No reference is returned. */
	struct sav_port *(*port)(void *arg, ifindex_t ifindex);
	bool (*permits)(void *arg, const char *route_map, const struct sav_prefix *prefix,
			const uint32_t tags[SAV_TAGS_MAX]);
	/* A domain's rule for the prefix came, went, or began or ceased to be local. May be NULL. */
	void (*placed)(void *arg, const struct sav_prefix *prefix);
};

struct sav_igp;
struct sav_domain;

extern struct sav_igp *sav_igp_new(struct sav_table *table, const struct sav_igp_ops *ops,
				   void *arg);
/* Takes its rules out of the table. */
extern void sav_igp_free(struct sav_igp **igp);

/* Applies all but what sorts prefixes into groups, which costs a pass over them all. */
extern void sav_igp_configure(struct sav_igp *igp, const struct sav_igp_config *config);
/* For a change of route-maps, imports, "redistributed", origins or tags. */
extern void sav_igp_regroup(struct sav_igp *igp);
/* Until the holes in their prefixes are known, no rule is complete. */
extern void sav_igp_await_holes(struct sav_igp *igp, bool waiting);
/* Allowlists do not wait for an excused protocol to bring its first domain. */
extern void sav_igp_excuse(struct sav_igp *igp, enum sav_proto proto, bool excused);
/* An interface came, went or was renamed. */
extern void sav_igp_ports_changed(struct sav_igp *igp, sav_time_t now);

/*
 * The feed's side. A domain starts with its first snapshot, and ends in sav_igp_update() when its
 * source is disabled or it has been lost for the stale time; so look it up each time.
 */
extern struct sav_domain *sav_igp_domain(struct sav_igp *igp, enum sav_proto proto,
					 uint32_t instance);
extern struct sav_domain *sav_igp_begin(struct sav_igp *igp, enum sav_proto proto,
					uint32_t instance);
/* NULL facts withdraw the record. */
extern void sav_domain_set(struct sav_domain *domain, const struct sav_record_key *key,
			   const struct sav_facts *facts, sav_time_t now);
/* The record keeps what its last good version said. */
extern void sav_domain_set_malformed(struct sav_domain *domain, const struct sav_record_key *key,
				     enum sav_parse fault);
extern void sav_domain_end(struct sav_domain *domain, sav_time_t now);
extern void sav_domain_lost(struct sav_domain *domain, sav_time_t now);

/* The limits on one domain. Past any, it has no records until a snapshot keeps within them all. */
enum sav_bound {
	SAV_BOUND_NONE,
	SAV_BOUND_RECORDS,
	SAV_BOUND_NODES,
	SAV_BOUND_LINKS,
	SAV_BOUND_NODE_LINKS,
	SAV_BOUND_ADJACENCIES,
	SAV_BOUND_AREAS,
	SAV_BOUND_PREFIXES,
	SAV_BOUND_PAIRS,
	SAV_BOUND_FORWARDS,
	SAV_BOUND_MAX,
};

struct sav_bound_info {
	size_t most;
	const char *what;
};

extern const struct sav_bound_info sav_bounds[SAV_BOUND_MAX];

/* So that a test can pass a limit with a small database. */
extern void sav_igp_set_bound(struct sav_igp *igp, enum sav_bound bound, size_t most);
extern enum sav_bound sav_domain_passed(const struct sav_domain *domain);
/* After an update: whether a domain past a limit asks for a new snapshot. It asks only once. */
extern bool sav_igp_take_request(struct sav_igp *igp, enum sav_proto proto);

/* Brings the table's rules up to date. Returns when it is due again, if nothing else happens. */
extern sav_time_t sav_igp_update(struct sav_igp *igp, sav_time_t now);

/* Takes constant time, so that the filter can widen before the update. */
extern struct sav_phase sav_igp_phase(struct sav_igp *igp, enum sav_family family, sav_time_t now);
/* Whether the port lies on a cycle through this router, or did within the hold time. */
extern bool sav_igp_is_meshed(struct sav_igp *igp, const struct sav_port *port);

enum sav_contact {
	SAV_CONTACT_NONE,
	SAV_CONTACT_HEARD,
	SAV_CONTACT_ADJACENT,
};

/* How far the best of the port's neighbours has come, as of the last update. */
extern enum sav_contact sav_igp_contact(const struct sav_igp *igp, const struct sav_port *port);

struct sav_igp_status {
	size_t domains;
	size_t synchronised;
	size_t stale;
	size_t degraded;
	size_t records;
	size_t routers;
	size_t adjacencies;
	uint64_t malformed;
	enum sav_bound passed;
};

extern struct sav_igp_status sav_igp_status(struct sav_igp *igp, enum sav_proto proto);

/* Steps through the domains, from a cursor that starts as NULL. Returns NULL after the last. */
extern struct sav_graph *sav_igp_next_graph(struct sav_igp *igp, struct sav_domain **cursor,
					    enum sav_proto *proto, uint32_t *instance);

/* sav_graph_self() for the domain that the grant is from. */
extern bool sav_igp_self(struct sav_igp *igp, const struct sav_grant *grant, uint64_t *router);

/* Why a rule names a port, the most telling cause last. */
enum sav_cause {
	SAV_CAUSE_NONE,
	SAV_CAUSE_HELD,
	SAV_CAUSE_IMPORT,
	SAV_CAUSE_TAG,
	SAV_CAUSE_FORWARDING_ADDRESS,
	SAV_CAUSE_PATH,
};

/* The arrays are darr, and hold until the next edit. */
struct sav_explanation {
	struct sav_node_label *origins;
	enum sav_cause cause;
	/* From an origin to this router; NULL if the path is out of sight. */
	struct sav_node_label *path;
};

/* The grant is an IGP's, and has a rule in the table. Without a port it gives only the origins. */
extern struct sav_explanation sav_igp_explain(struct sav_igp *igp, const struct sav_grant *grant,
					      const struct sav_port *port, enum sav_view view);
extern void sav_explanation_free(struct sav_explanation *explanation);

#endif /* _SAV_IGP_H */

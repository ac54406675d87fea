// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The data plane: compiles tables into BPF maps, attaches the filter, and reads its counters.
 *
 * It is the only user of libbpf, and decides no verdict of its own. When something fails it logs
 * the cause, reports it in its status, and lets traffic pass.
 */
#ifndef _SAV_DATAPLANE_H
#define _SAV_DATAPLANE_H

#include "savd/table/table.h"

struct event_loop;
struct zebra_privs_t;

struct sav_dp_options {
	struct event_loop *loop;
	/* Raised only around the calls that need them. */
	struct zebra_privs_t *privs;
	const char *pathspace; /* or NULL */
	/* The answer of sav_dp_carrier() may have changed. May be NULL. */
	void (*carriers_changed)(void);
};

/* Call after the fork. */
extern void sav_dp_init(const struct sav_dp_options *options);
/* From now on the kernel keeps what it has, whatever is freed. */
extern void sav_dp_retain(void);
/* Detaches the filter everywhere. Every link and table must have been freed. */
extern void sav_dp_fini(void);
/* A sentence on why nothing is enforced, or NULL. */
extern const char *sav_dp_problem(void);
/* A sentence on why the filter is not pinned, or NULL. */
extern const char *sav_dp_pin_problem(void);

/* For how long the filter goes on without savd; 0 is for ever. */
extern void sav_dp_set_lease(uint32_t seconds);

/*
 * The filter of an earlier savd. It stays where it is until it is released, and is then replaced
 * wherever a link is set, without a gap.
 */

/* Milliseconds until its lease ends; 0 if there is none, or it has been released. */
extern uint64_t sav_dp_heritage_time(void);
extern void sav_dp_heritage_release(void);
/* Detaches it from the interfaces that have no link. */
extern void sav_dp_heritage_sweep(void);

/* For a macvlan or the like, the device whose hooks see its packets first; else 0. */
extern ifindex_t sav_dp_carrier(ifindex_t ifindex);

/*
 * Tables
 */

struct sav_dp_table;

/* The table must be new. */
extern struct sav_dp_table *sav_dp_table_new(struct sav_table *table);
/* No link may use it any more. */
extern void sav_dp_table_free(struct sav_dp_table **dp);

/* Writes the table's phases, in constant time. */
extern void sav_dp_table_set_phase(struct sav_dp_table *dp);
/* Writes the differences, then the phases. Call between prepare and settle. */
extern void sav_dp_table_apply(struct sav_dp_table *dp, const struct sav_changes *changes);

/*
 * The router's own addresses, on every interface of the table's VRF, which the exemptions need.
 * subnet is what the address makes on-link: its own subnet, or its peer.
 */
struct sav_dp_address {
	ifindex_t ifindex;
	struct sav_prefix local;
	struct sav_prefix subnet;
};

/* Replaces them all; only differences reach the kernel. */
extern void sav_dp_table_set_addresses(struct sav_dp_table *dp,
				       const struct sav_dp_address *addresses, size_t count);

/*
 * Links: the validated interfaces
 */

enum sav_action_kind {
	SAV_ACTION_PERMIT,
	SAV_ACTION_DROP,
};

struct sav_action {
	enum sav_action_kind kind;
};

/* The fastest first. */
enum sav_hook {
	SAV_HOOK_NONE,
	SAV_HOOK_XDP,
	SAV_HOOK_TC,
	SAV_HOOK_XDP_GENERIC,
	SAV_HOOK_MAX,
};

extern const char *sav_hook_name(enum sav_hook hook);

struct sav_dp_link_config {
	/* IFINDEX_INTERNAL while the kernel has no such interface. */
	ifindex_t ifindex;
	struct sav_dp_table *table;
	uint32_t column;
	/* The one to try first, or none. */
	enum sav_hook hook;
	struct sav_action invalid;
	struct sav_action unknown;
	/*
	 * The link lies on a cycle through this router. While the table is converging, a packet
	 * that is routed straight back out of it is in a micro-loop, and is valid.
	 */
	bool meshed;
};

struct sav_dp_link;

/* A link keeps its counters while its interface comes and goes. */
extern struct sav_dp_link *sav_dp_link_new(const char *name);
extern void sav_dp_link_free(struct sav_dp_link **link);
/* Call after the table's rows for the column are written. Cheap if nothing changed. */
extern void sav_dp_link_set(struct sav_dp_link *link, const struct sav_dp_link_config *config);

struct sav_dp_link_status {
	bool enforcing;
	enum sav_hook hook;
	/* A sentence on why it has this hook or none; or NULL. */
	const char *why;
	/* The kernel's own filter is on, and may drop what savd allows. */
	bool rp_filter;
};

extern struct sav_dp_link_status sav_dp_link_status(const struct sav_dp_link *link);

/*
 * Counters
 */

enum sav_count {
	SAV_COUNT_TOTAL,
	SAV_COUNT_VALID,
	SAV_COUNT_INVALID,
	SAV_COUNT_UNKNOWN,
	SAV_COUNT_EXEMPT,
	SAV_COUNT_DROP,
	SAV_COUNT_MAX,
};

struct sav_counters {
	uint64_t packets[SAV_COUNT_MAX];
	uint64_t bytes[SAV_COUNT_MAX];
};

extern struct sav_counters sav_dp_link_counters(const struct sav_dp_link *link);
extern void sav_dp_link_clear_counters(struct sav_dp_link *link);
/* Packets whose source has this entry as its longest match. */
extern struct sav_counters sav_dp_entry_counters(const struct sav_dp_table *dp,
						 const struct sav_entry *entry);
extern void sav_dp_table_clear_counters(struct sav_dp_table *dp);

/* For "debug sav dataplane". */
extern struct debug sav_debug_dataplane;

#endif /* _SAV_DATAPLANE_H */

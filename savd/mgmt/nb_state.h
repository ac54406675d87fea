// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The state below /ietf-sav:sav.
 *
 * Each kind of list entry has one function that describes all its leaves to a sink, so a read, an
 * action's output and a notification cannot disagree.
 *
 * No list has lookup_next, so libfrr never interrupts a walk. A list may therefore keep its place
 * in one static cursor, and nothing that a cursor points to changes under it.
 */
#ifndef _SAV_MGMT_NB_STATE_H
#define _SAV_MGMT_NB_STATE_H

#include "savd/mgmt/nb.h"
#include "savd/mgmt/show.h"

#define SAV_XPATH_TABLE SAV_XPATH "/sav-tables/sav-table"

struct sav_nb_sink {
	/* The one path that it takes, or NULL for all. */
	const char *only;
	void (*put)(struct sav_nb_sink *sink, const char *path, const char *value);
	struct lyd_node *parent;
};

/* The path is relative to the list entry. A leaf-list is put once for each value. */
extern void sav_nb_put(struct sav_nb_sink *sink, const char *path, const char *format, ...)
	PRINTFRR(3, 4);
extern void sav_nb_put_bool(struct sav_nb_sink *sink, const char *path, bool value);
extern void sav_nb_put_time(struct sav_nb_sink *sink, const char *path, struct timeval time);
extern void sav_nb_put_proto(struct sav_nb_sink *sink, const char *path, enum sav_proto proto);
/* The eight of ietf-sav. */
extern void sav_nb_put_counters(struct sav_nb_sink *sink, const struct sav_counters *counters);

static inline bool sav_nb_wants(const struct sav_nb_sink *sink, const char *path)
{
	return !sink->only || strmatch(sink->only, path);
}

struct sav_nb_list {
	const char *xpath;
	const void *(*next)(struct nb_cb_get_next_args *args);
	/* Both are NULL for a list without keys. */
	int (*keys)(struct nb_cb_get_keys_args *args);
	const void *(*lookup)(struct nb_cb_lookup_entry_args *args);
	void (*describe)(struct sav_nb_sink *sink, const void *entry);
	/* At least its number of entries. within is the deepest node that a read names in full. */
	size_t (*size)(const struct lyd_node *within);
};

/* Each ends with an empty one. */
extern const struct sav_nb_list sav_nb_table_lists[];
extern const struct sav_nb_list sav_nb_router_lists[];
extern const struct sav_nb_list sav_nb_bgpls_lists[];
extern const struct sav_nb_list sav_nb_rpki_lists[];

/* For a list with one key. */
extern int sav_nb_set_key(struct nb_cb_get_keys_args *args, const char *key);
/* The key of the list entry of that name at or above the node, or NULL. */
extern const char *sav_nb_key_above(const struct lyd_node *dnode, const char *list);

/* One family of a VRF's table. */
struct sav_nb_table {
	struct sav_vrf *vrf;
	enum sav_family family;
};

extern bool sav_nb_table_find(const char *name, struct sav_nb_table *table);

/* What every list of rules has. */
extern void sav_nb_put_rule(struct sav_nb_sink *sink, const struct sav_shown_rule *rule);
/* What frr-savd adds to that. */
extern void sav_nb_put_rule_extras(struct sav_nb_sink *sink, const struct sav_shown_rule *rule);
/* The leaf of the family's own module. */
extern void sav_nb_put_source_prefix(struct sav_nb_sink *sink, const struct sav_prefix *prefix);

/* Appends a yang_data for each leaf that ietf-sav gives a rule, below the XPath of its entry. */
extern void sav_nb_rule_append(struct list *arguments, const char *xpath,
			       const struct sav_shown_rule *rule);

/* Frees what the last walk has left. */
extern int sav_nb_snapshots_free(void);
extern void sav_nb_rpc_init(void);
/* Gives the nodes of state and the actions their callbacks, and exits if any node lacks one. */
extern void sav_nb_state_init(void);

#endif /* _SAV_MGMT_NB_STATE_H */

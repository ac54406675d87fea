// SPDX-License-Identifier: GPL-2.0-or-later
/* What the show commands share: the words for savd's values, and how counters are printed. */
#ifndef _SAV_MGMT_SHOW_H
#define _SAV_MGMT_SHOW_H

#include "lib/json.h"
#include "vty.h"

#include "savd/router/router.h"

#define SAV_SHOW_STR SHOW_STR "Source address validation\n"

/* For "[vrf NAME$vrf_name]". */
#define SAV_SHOW_VRF_STR "In this VRF, not the default one\nVRF name\n"

/*
 * Brings everything up to date, so that no answer lags behind the command before it. A NULL name
 * gives the default VRF. For one that has no table, this prints the error and returns NULL.
 */
extern struct sav_vrf *sav_show_vrf(struct vty *vty, bool json, const char *name);
/* Likewise for an interface. It may be in any VRF if vrf_name is NULL. */
extern struct sav_iface *sav_show_iface(struct vty *vty, bool json, const char *name,
					const char *vrf_name);
/* The answer that the filter gives now. */
extern enum sav_view sav_show_view(const struct sav_vrf *vrf, enum sav_family family);

#define sav_show_each_iface(in_vrf, iface)                                                         \
	for ((iface) = sav_iface_first(); (iface); (iface) = sav_iface_next(iface))                \
		if ((iface)->vrf == (in_vrf))

static inline uint32_t sav_show_preference(const struct sav_grant *grant)
{
	return sav_table_preference(grant->table, grant->proto);
}

struct sav_shown_rule {
	const struct sav_entry *entry;
	const struct sav_grant *grant;
	const struct sav_portset *allow;
	uint32_t preference;
	bool active;
	/* Its share of its prefix's. */
	struct sav_counters counters;
};

extern struct sav_shown_rule sav_show_rule(const struct sav_vrf *vrf, const struct sav_entry *entry,
					   const struct sav_grant *grant);
/* The most preferred active rule of the longest prefix that has one, or NULL. */
extern const struct sav_grant *sav_show_closest_rule(struct sav_table *table,
						     const struct sav_prefix *source,
						     const struct sav_entry **entry);

struct sav_shown_source {
	enum sav_proto proto;
	struct sav_source_status status;
	struct sav_feed_status feed;
	const char *state;
	char explanation[128];
	/* Or empty. */
	char problem[256];
};

extern struct sav_shown_source sav_show_source(struct sav_vrf *vrf, enum sav_proto proto);

#define SAV_TIME_STRLEN 32

/* RFC 3339, as in YANG's date-and-time. */
extern const char *sav_show_time(const struct timeval *time, char buf[SAV_TIME_STRLEN]);
extern const char *sav_show_address(const struct sav_prefix *host, char buf[INET6_ADDRSTRLEN]);

/* Prints the message as text or as {"error": ...}, and returns CMD_WARNING. */
extern int sav_show_error(struct vty *vty, bool json, const char *format, ...) PRINTFRR(3, 4);
extern int sav_show_no_iface(struct vty *vty, bool json, const char *name);

/* Prints a little, and returns whether there is more. */
typedef bool sav_show_slice_fn(struct vty *vty, void *state);
/* Ends a command. Slices after the first run later, as the reader takes them, on a copy of state. */
extern int sav_show_in_slices(struct vty *vty, sav_show_slice_fn *slice, void *state, size_t size);

extern const char *sav_mode_name(bool interface_based);
extern const char *sav_role_name(enum sav_role role);
/* SAV_ROLE_NONE for any other name. */
extern enum sav_role sav_role_by_name(const char *name);
/* A node's host name, or else its ID. */
extern const char *sav_show_label(enum sav_proto proto, const struct sav_node_label *label,
				  char buf[SAV_NODE_STRLEN]);
extern const char *sav_show_validity(const struct sav_judged_path *path);
extern const char *sav_action_name(const struct sav_action *action);
extern const char *sav_event_kind_name(enum sav_event_kind kind);
extern const char *sav_family_name(enum sav_family family);

#define SAV_ACTION_STRLEN (sizeof("redirect  route-target ") + IFNAMSIZ + SAV_ROUTE_TARGET_STRLEN)

/* With its parameters, as it is configured. */
extern const char *sav_action_str(const struct sav_action *action, char buf[SAV_ACTION_STRLEN]);
/* Adds its name under the key, and any parameters under the key plus "Parameters". */
extern void sav_json_action(struct json_object *json, const char *key,
			    const struct sav_action *action);
/* A line for each that is not 0. */
extern void sav_show_reports(struct vty *vty, uint32_t flow_sample, uint32_t spoof_top);
extern void sav_json_reports(struct json_object *json, uint32_t flow_sample, uint32_t spoof_top);

/* The names in FRR's order, as a darr. */
extern const char **sav_show_port_names(const struct sav_portset *set);
/* The same, joined with commas, as a darr string. It is "-" for the empty set. */
extern char *sav_show_ports(const struct sav_portset *set);
extern struct json_object *sav_json_ports(const struct sav_portset *set);

/* Of one interface, or for NULL of every interface and rule. */
extern void sav_clear_statistics(struct sav_iface *only);
/* All zero on an interface that is not validated. */
extern struct sav_counters sav_show_iface_counters(const struct sav_iface *iface);
extern void sav_show_counters(struct vty *vty, const struct sav_counters *counters);
/* Adds "validPackets" and "validBytes", or the like. */
extern void sav_json_count(struct json_object *json, const struct sav_counters *counters,
			   enum sav_count count);
extern void sav_json_counters(struct json_object *json, const struct sav_counters *counters);

/* One topology of one routing process. */
struct sav_show_graph {
	enum sav_proto proto;
	uint32_t instance;
	enum sav_topo topo;
	enum sav_view view;
	struct sav_listing listing;
};

static inline const struct sav_portset *sav_show_node_ports(const struct sav_show_graph *graph,
							    const struct sav_listed_node *node)
{
	return graph->view == SAV_WIDE ? node->ways.wide : node->ways.narrow;
}

/* A darr string. */
extern char *sav_show_graph_title(const struct sav_show_graph *graph);
/* graphs is a darr. */
extern void sav_show_dot(struct vty *vty, const struct sav_show_graph *graphs);

extern void sav_show_slices_init(void);
extern void sav_show_state_init(void);
extern void sav_show_summary_init(void);
extern void sav_show_table_init(void);
extern void sav_show_interface_init(void);
extern void sav_show_lookup_init(void);
extern void sav_show_topology_init(void);
extern void sav_show_events_init(void);
extern void sav_show_bgpls_init(void);
extern void sav_show_reports_init(void);

#endif /* _SAV_MGMT_SHOW_H */

// SPDX-License-Identifier: GPL-2.0-or-later
/* The paths and values of the YANG modules, as the callbacks and the commands share them. */
#ifndef _SAV_MGMT_NB_H
#define _SAV_MGMT_NB_H

#include "northbound.h"

#include "savd/router/router.h"

#define SAV_XPATH		"/ietf-sav:sav"
#define SAV_XPATH_CONTROLS	SAV_XPATH "/sav-controls"
#define SAV_XPATH_PRIORITY	SAV_XPATH "/source-protocol-priorities/source-protocol-priority"
#define SAV_XPATH_RULE4		SAV_XPATH "/static-savs/ietf-ipv4-sav-rule:ipv4/sav-rule"
#define SAV_XPATH_RULE6		SAV_XPATH "/static-savs/ietf-ipv6-sav-rule:ipv6/sav-rule"
#define SAV_XPATH_LIMIT4	SAV_XPATH "/v4sav-entry-limits"
#define SAV_XPATH_LIMIT6	SAV_XPATH "/v6sav-entry-limits"
#define SAV_XPATH_STATIC_LIMIT4 SAV_XPATH "/static-savs/ietf-ipv4-sav-rule:ipv4/sav-entry-limits"
#define SAV_XPATH_STATIC_LIMIT6 SAV_XPATH "/static-savs/ietf-ipv6-sav-rule:ipv6/sav-entry-limits"
#define SAV_XPATH_BGPLS		SAV_XPATH "/frr-savd:bgp-ls"
#define SAV_XPATH_COLLECTOR	SAV_XPATH_BGPLS "/collector"
#define SAV_XPATH_CODE_POINTS	SAV_XPATH_BGPLS "/code-points"
#define SAV_XPATH_SOURCE	SAV_XPATH "/frr-savd:sources/source"
#define SAV_XPATH_VALIDATION	SAV_XPATH "/frr-savd:origin-validation"
#define SAV_XPATH_TIMERS	SAV_XPATH "/frr-savd:timers"
#define SAV_XPATH_TOPOLOGY	SAV_XPATH "/frr-savd:topology"
#define SAV_XPATH_PEERS		SAV_XPATH_TOPOLOGY "/peer-devices"
#define SAV_XPATH_ORIGIN	SAV_XPATH_TOPOLOGY "/origin"
#define SAV_XPATH_TAG		SAV_XPATH_TOPOLOGY "/multihomed-tag"
#define SAV_XPATH_IFS		"/ietf-interfaces:interfaces"
#define SAV_XPATH_IF		SAV_XPATH_IFS "/interface"
#define SAV_XPATH_IF_CONTROL	SAV_XPATH_IF "/ietf-sav:sav-control"

/* Below a static rule. */
#define SAV_XPATH_PORT "incoming-interfaces/incoming-interface"
/* Below the router's controls, and below an interface's. */
#define SAV_XPATH_INVALID "frr-savd:invalid-action"
#define SAV_XPATH_UNKNOWN "frr-savd:unknown-action"
#define SAV_XPATH_TOP	  "sav-spoof-top"
#define SAV_XPATH_FLOWS	  "sav-block-flow-report"
/* Below those two. */
#define SAV_XPATH_TOP_NUMBER "top-number"
#define SAV_XPATH_SAMPLE     "frr-savd:sample"
/* Below an interface's controls. */
#define SAV_XPATH_ROLE	      "frr-savd:role"
#define SAV_XPATH_CUSTOMER_AS "frr-savd:customer-as"
#define SAV_XPATH_GROUP	      "frr-savd:group"
#define SAV_XPATH_HOOK	      "frr-savd:hook"
#define SAV_XPATH_IMPORT      "frr-savd:import-route-map"

#define SAV_ID_INTERFACE_BASED "ietf-sav:sav-im"
#define SAV_ID_PREFIX_BASED    "ietf-sav:sav-cm"
#define SAV_ID_ALLOW	       "ietf-sav:sav-allow-list"
#define SAV_ID_BLOCK	       "ietf-sav:sav-block-list"

/* The name of the identity in a leaf, without its module. */
static inline const char *sav_nb_identity(const struct lyd_node *dnode, const char *xpath)
{
	return strchr(yang_dnode_get_string(dnode, "%s", xpath), ':') + 1;
}

/* For an entry of SAV_XPATH_PORT. */
static inline bool sav_nb_port_blocks(const struct lyd_node *port)
{
	return strmatch(yang_dnode_get_string(port, "check-type"), SAV_ID_BLOCK);
}

/* For a "sav-mode" leaf. */
static inline bool sav_nb_interface_based(const struct lyd_node *mode)
{
	return strmatch(lyd_get_value(mode), SAV_ID_INTERFACE_BASED);
}

/* A router ID or an IS-IS system ID. Writes no padding. */
extern bool sav_nb_parse_router(const char *text, struct sav_router_name *router);

/* For SAV_XPATH_INVALID or SAV_XPATH_UNKNOWN. Returns whether it holds an action. */
extern bool sav_nb_read_action(const struct lyd_node *container, struct sav_action *action);
extern int sav_nb_route_target_modify(struct nb_cb_modify_args *args);

extern void sav_nb_event_init(void);

/* nb_bgpls.c */
/* Why these cannot be a collector and its update-source, which may be NULL; or NULL. */
extern const char *sav_nb_collector_problem(const char *address, const char *source);
extern int sav_nb_collector_validate(struct nb_cb_pre_validate_args *args);
extern void sav_nb_bgpls_finish(struct nb_cb_apply_finish_args *args);

/* nb_limit.c */
extern const char *sav_nb_limit_xpath(enum sav_family family, bool is_static);
extern void sav_nb_limit_finish(struct nb_cb_apply_finish_args *args);
extern int sav_nb_limit_validate(struct nb_cb_pre_validate_args *args);
extern int sav_nb_router_id_modify(struct nb_cb_modify_args *args);
extern int sav_nb_router_id_destroy(struct nb_cb_destroy_args *args);

/* Each copies one subtree into the router. */
extern void sav_nb_read_global(const struct lyd_node *sav);
extern void sav_nb_global_finish(struct nb_cb_apply_finish_args *args);
extern void sav_nb_rule_finish(struct nb_cb_apply_finish_args *args);
extern int sav_nb_rule_destroy(struct nb_cb_destroy_args *args);
extern void sav_nb_if_finish(struct nb_cb_apply_finish_args *args);
extern int sav_nb_if_destroy(struct nb_cb_destroy_args *args);

#endif /* _SAV_MGMT_NB_H */

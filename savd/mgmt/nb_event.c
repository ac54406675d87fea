// SPDX-License-Identifier: GPL-2.0-or-later
/* Events as the notification "sav-event". */
#include <zebra.h>

#include "darr.h"
#include "lib/debug.h"

#include "savd/mgmt/nb_state.h"

#define XPATH_EVENT "/ietf-sav:sav-event"

static void add(struct list *arguments, const char *base, const char *leaf, const char *value)
{
	char xpath[XPATH_MAXLEN];

	snprintf(xpath, sizeof(xpath), "%s/%s", base, leaf);
	listnode_add(arguments, yang_data_new(xpath, value));
}

static void add_rules(struct list *arguments, const struct sav_vrf *vrf,
		      const struct sav_ranked_rule *rules)
{
	char base[128], prefix[PREFIX_STRLEN];
	unsigned int i;

	darr_foreach_i (rules, i) {
		struct sav_shown_rule rule = sav_show_rule(vrf, rules[i].entry, rules[i].grant);

		snprintf(base, sizeof(base), XPATH_EVENT "/top-spoof-sav-rules/sav-rule[%u]",
			 i + 1);
		sav_nb_rule_append(arguments, base, &rule);
		add(arguments, base, "frr-savd:source-prefix",
		    sav_prefix_str(&rules[i].entry->prefix, prefix));
	}
}

static int on_event(const struct sav_event *event, const struct sav_ranked_rule *rules)
{
	struct in_addr router_id = sav_router_id_in_force();
	struct list *arguments = yang_data_list_new();
	char address[INET_ADDRSTRLEN];

	if (router_id.s_addr)
		add(arguments, XPATH_EVENT, "router-id",
		    inet_ntop(AF_INET, &router_id, address, sizeof(address)));
	add(arguments, XPATH_EVENT, "address-family",
	    event->family == SAV_IPV4 ? "ietf-ipv4-sav-rule:ipv4" : "ietf-ipv6-sav-rule:ipv6");
	if (event->kind != SAV_EVENT_TOP)
		add(arguments, XPATH_EVENT, "sav-limit-reached", event->full ? "true" : "false");
	add_rules(arguments, sav_vrf_find(event->vrf), rules);
	add(arguments, XPATH_EVENT, "frr-savd:type", sav_event_kind_name(event->kind));
	add(arguments, XPATH_EVENT, "frr-savd:vrf", event->vrf);
	if (event->interface[0])
		add(arguments, XPATH_EVENT, "frr-savd:interface", event->interface);
	add(arguments, XPATH_EVENT, "frr-savd:message", event->text);
	return nb_notification_send(XPATH_EVENT, arguments);
}

static int on_notification(const char *xpath, const struct lyd_node *tree)
{
	char *text = NULL;

	if (DEBUG_MODE_CHECK(&sav_debug_events, DEBUG_MODE_ALL) &&
	    !lyd_print_mem(&text, tree, LYD_JSON, LYD_PRINT_SHRINK))
		zlog_debug("Notification: %s", text);
	free(text);
	return NB_OK;
}

void sav_nb_event_init(void)
{
	hook_register(sav_event_raised, on_event);
	hook_register(nb_notification_tree_send, on_notification);
}

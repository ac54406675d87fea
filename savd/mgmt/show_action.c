// SPDX-License-Identifier: GPL-2.0-or-later
/* The settings of actions and reports, as text and as JSON. */
#include <zebra.h>

#include "savd/mgmt/show.h"

const char *sav_action_name(const struct sav_action *action)
{
	static const char *const names[SAV_ACTION_MAX] = {
		[SAV_ACTION_PERMIT] = "permit",		[SAV_ACTION_DROP] = "drop",
		[SAV_ACTION_RATE_LIMIT] = "rate-limit", [SAV_ACTION_MARK] = "mark",
		[SAV_ACTION_REDIRECT] = "redirect",
	};

	return names[action->kind];
}

static const char *unit_name(const struct sav_action *action)
{
	return action->in_bits ? "bps" : "pps";
}

const char *sav_action_str(const struct sav_action *action, char buf[SAV_ACTION_STRLEN])
{
	const char *name = sav_action_name(action);
	char text[SAV_ROUTE_TARGET_STRLEN];

	if (action->kind == SAV_ACTION_RATE_LIMIT)
		snprintf(buf, SAV_ACTION_STRLEN, "%s %s %" PRIu64, name, unit_name(action),
			 action->rate);
	else if (action->kind == SAV_ACTION_MARK)
		snprintf(buf, SAV_ACTION_STRLEN, "%s %u", name, action->dscp);
	else if (action->route_target.is_set)
		snprintf(buf, SAV_ACTION_STRLEN, "%s %s route-target %s", name, action->target,
			 sav_route_target_str(&action->route_target, text));
	else if (action->kind == SAV_ACTION_REDIRECT)
		snprintf(buf, SAV_ACTION_STRLEN, "%s %s", name, action->target);
	else
		strlcpy(buf, name, SAV_ACTION_STRLEN);
	return buf;
}

static struct json_object *json_parameters(const struct sav_action *action)
{
	struct json_object *json = json_object_new_object();
	char text[SAV_ROUTE_TARGET_STRLEN];

	if (action->kind == SAV_ACTION_RATE_LIMIT)
		json_object_object_add(json, unit_name(action),
				       json_object_new_uint64(action->rate));
	else if (action->kind == SAV_ACTION_MARK)
		json_object_int_add(json, "dscp", action->dscp);
	else
		json_object_string_add(json, "interface", action->target);
	if (action->route_target.is_set)
		json_object_string_add(json, "routeTarget",
				       sav_route_target_str(&action->route_target, text));
	return json;
}

void sav_json_action(struct json_object *json, const char *key, const struct sav_action *action)
{
	char longer[32];

	json_object_string_add(json, key, sav_action_name(action));
	if (action->kind == SAV_ACTION_PERMIT || action->kind == SAV_ACTION_DROP)
		return;
	snprintf(longer, sizeof(longer), "%sParameters", key);
	json_object_object_add(json, longer, json_parameters(action));
}

void sav_show_reports(struct vty *vty, uint32_t flow_sample, uint32_t spoof_top)
{
	if (flow_sample)
		vty_out(vty, "  Reports the flow of 1 invalid packet in %u\n", flow_sample);
	if (spoof_top)
		vty_out(vty, "  Ranks the top %u rules\n", spoof_top);
}

void sav_json_reports(struct json_object *json, uint32_t flow_sample, uint32_t spoof_top)
{
	if (flow_sample)
		json_object_int_add(json, "flowSample", flow_sample);
	if (spoof_top)
		json_object_int_add(json, "spoofTop", spoof_top);
}

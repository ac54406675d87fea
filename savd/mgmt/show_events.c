// SPDX-License-Identifier: GPL-2.0-or-later
/* "show sav events". */
#include <zebra.h>

#include "command.h"

#include "savd/mgmt/show.h"

#include "savd/mgmt/show_events_clippy.c"

const char *sav_event_kind_name(enum sav_event_kind kind)
{
	static const char *const names[] = {
		[SAV_EVENT_THRESHOLD] = "threshold",
		[SAV_EVENT_LIMIT] = "limit",
		[SAV_EVENT_TOP] = "top",
	};

	return names[kind];
}

static struct json_object *json_event(const struct sav_event *event, const char *time)
{
	struct json_object *json = json_object_new_object();

	json_object_string_add(json, "time", time);
	json_object_string_add(json, "type", sav_event_kind_name(event->kind));
	json_object_string_add(json, "addressFamily", sav_family_name(event->family));
	if (event->kind != SAV_EVENT_TOP) {
		json_object_boolean_add(json, "static", event->is_static);
		json_object_boolean_add(json, "reached", event->reached);
	} else if (event->interface[0]) {
		json_object_string_add(json, "interface", event->interface);
	}
	json_object_int_add(json, "rules", event->count);
	json_object_string_add(json, "message", event->text);
	return json;
}

DEFPY(show_sav_events, show_sav_events_cmd,
	"show sav events [vrf NAME$vrf_name] [json$json]",
	SAV_SHOW_STR
	"The latest thresholds, limits and changes among the top rules\n"
	SAV_SHOW_VRF_STR
	JSON_STR)
{
	struct sav_vrf *vrf = sav_show_vrf(vty, json, vrf_name);
	struct json_object *list, *out;
	const struct sav_event *event;
	char time[32];
	size_t shown = 0;

	if (!vrf)
		return CMD_WARNING;
	list = json ? json_object_new_array() : NULL;
	for (size_t i = 0; (event = sav_event_at(i)); i++) {
		if (!strmatch(event->vrf, vrf->name))
			continue;
		strftime(time, sizeof(time), "%FT%TZ", gmtime_r(&event->time, &(struct tm){}));
		if (json)
			json_object_array_add(list, json_event(event, time));
		else
			vty_out(vty, "%s %s\n", time, event->text);
		shown++;
	}
	if (!json) {
		vty_out(vty, "%s", shown ? "" : "No events\n");
		return CMD_SUCCESS;
	}
	out = json_object_new_object();
	json_object_object_add(out, "events", list);
	return vty_json(vty, out);
}

void sav_show_events_init(void)
{
	install_element(VIEW_NODE, &show_sav_events_cmd);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* "show sav bgp-ls". */
#include <zebra.h>

#include "command.h"

#include "savd/bgpls/bgpls.h"
#include "savd/mgmt/show.h"

#include "savd/mgmt/show_bgpls_clippy.c"

static struct json_object *json_collector(const struct sav_collector_status *status)
{
	struct json_object *json = json_object_new_object();
	char time[SAV_TIME_STRLEN];

	json_object_string_addf(json, "address", "%pIA", &status->address);
	json_object_int_add(json, "port", status->port);
	json_object_int_add(json, "remoteAs", status->remote_as);
	json_object_boolean_add(json, "md5", status->has_password);
	json_object_string_add(json, "state", sav_bgp_state_name(status->state));
	json_object_string_add(json, "since",
			       sav_show_time(&(struct timeval){ status->since }, time));
	if (status->state == SAV_BGP_ESTABLISHED) {
		json_object_string_addf(json, "remoteId", "%pI4", &status->remote_id);
		json_object_int_add(json, "holdTime", status->hold_time);
	}
	json_object_boolean_add(json, "inStep", status->in_step);
	json_object_int_add(json, "nlris", status->nlris);
	json_object_int_add(json, "established", status->sessions);
	json_object_int_add(json, "messagesSent", status->messages_sent);
	json_object_int_add(json, "messagesReceived", status->messages_received);
	json_object_int_add(json, "announced", status->announced);
	json_object_int_add(json, "withdrawn", status->withdrawn);
	if (status->last_error[0])
		json_object_string_add(json, "lastError", status->last_error);
	return json;
}

static int show_json(struct vty *vty)
{
	struct json_object *json = json_object_new_object(), *list = json_object_new_array();
	const struct sav_collector_status *status;

	if (sav_collector_at(0) && sav_bgpls_problem())
		json_object_string_add(json, "problem", sav_bgpls_problem());
	for (size_t i = 0; (status = sav_collector_at(i)); i++)
		json_object_array_add(list, json_collector(status));
	json_object_object_add(json, "collectors", list);
	return vty_json(vty, json);
}

static void show_collector(struct vty *vty, const struct sav_collector_status *status)
{
	char time[SAV_TIME_STRLEN];

	vty_out(vty, "Collector %pIA port %u, AS %u%s: %s since %s\n", &status->address,
		status->port, status->remote_as, status->has_password ? ", TCP-MD5" : "",
		sav_bgp_state_name(status->state),
		sav_show_time(&(struct timeval){ status->since }, time));
	if (status->state == SAV_BGP_ESTABLISHED)
		vty_out(vty, "  Router ID %pI4, hold time %u s; it has %zu NLRIs, %s\n",
			&status->remote_id, status->hold_time, status->nlris,
			status->in_step ? "and is in step" : "and more are due");
	vty_out(vty,
		"  Sessions %" PRIu64 ", NLRIs announced %" PRIu64 " and withdrawn %" PRIu64 "\n",
		status->sessions, status->announced, status->withdrawn);
	vty_out(vty, "  Messages sent %" PRIu64 " and received %" PRIu64 "\n",
		status->messages_sent, status->messages_received);
	if (status->last_error[0])
		vty_out(vty, "  Last error: %s\n", status->last_error);
}

DEFPY(show_sav_bgpls, show_sav_bgpls_cmd,
	"show sav bgp-ls [json$json]",
	SAV_SHOW_STR
	"The sessions with collectors\n"
	JSON_STR)
{
	const struct sav_collector_status *status;

	sav_router_flush();
	if (json)
		return show_json(vty);
	if (!sav_collector_at(0))
		vty_out(vty, "No collector is configured\n");
	else if (sav_bgpls_problem())
		vty_out(vty, "Problem: %s\n", sav_bgpls_problem());
	for (size_t i = 0; (status = sav_collector_at(i)); i++)
		show_collector(vty, status);
	return CMD_SUCCESS;
}

void sav_show_bgpls_init(void)
{
	install_element(VIEW_NODE, &show_sav_bgpls_cmd);
}

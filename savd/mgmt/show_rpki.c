// SPDX-License-Identifier: GPL-2.0-or-later
/* "show sav rpki". */
#include <zebra.h>

#include "command.h"

#include "savd/mgmt/rpki.h"
#include "savd/mgmt/show.h"
#include "savd/rpki/rpki.h"

#include "savd/mgmt/show_rpki_clippy.c"

static const char *transport_name(const struct sav_rtr_config *config)
{
	if (config->ssh_user[0])
		return "ssh";
	return config->md5_password[0] ? "tcp-md5" : "tcp";
}

static struct json_object *json_cache(const struct sav_cache_status *cache)
{
	struct json_object *json = json_object_new_object();

	json_object_string_addf(json, "address", "%pIA", &cache->config.rtr.address);
	json_object_int_add(json, "port", cache->config.rtr.port);
	json_object_string_add(json, "transport", transport_name(&cache->config.rtr));
	json_object_int_add(json, "preference", cache->config.preference);
	json_object_boolean_add(json, "enabled", cache->config.enabled);
	json_object_string_add(json, "state", sav_rtr_state_name(cache->state));
	json_object_boolean_add(json, "inUse", cache->in_use);
	if (cache->roas) {
		json_object_int_add(json, "version", cache->version);
		json_object_int_add(json, "sessionId", cache->session_id);
		json_object_int_add(json, "serial", cache->serial);
	}
	json_object_int_add(json, "ipv4Roas", sav_roas_count(cache->roas, SAV_IPV4));
	json_object_int_add(json, "ipv6Roas", sav_roas_count(cache->roas, SAV_IPV6));
	json_object_int_add(json, "messagesSent", cache->messages_sent);
	json_object_int_add(json, "messagesReceived", cache->messages_received);
	if (cache->last_error[0])
		json_object_string_add(json, "lastError", cache->last_error);
	return json;
}

static int show_json(struct vty *vty)
{
	static const char *const states[] = { "off", "missing", "ready" };
	struct json_object *json = json_object_new_object(), *list = json_object_new_array();
	const struct sav_cache_status *cache;

	json_object_string_add(json, "state", states[sav_rpki_state()]);
	for (size_t i = 0; (cache = sav_cache_at(i)); i++)
		json_object_array_add(list, json_cache(cache));
	json_object_object_add(json, "caches", list);
	return vty_json(vty, json);
}

static void show_cache(struct vty *vty, const struct sav_cache_status *cache)
{
	const struct sav_cache_config *config = &cache->config;

	vty_out(vty, "Cache %pIA port %u, %s, preference %u: %s%s\n", &config->rtr.address,
		config->rtr.port, transport_name(&config->rtr), config->preference,
		config->enabled ? sav_rtr_state_name(cache->state) : "shut down",
		cache->in_use ? ", in use" : "");
	if (cache->roas)
		vty_out(vty, "  ROAs: %zu IPv4 and %zu IPv6; version %u, session %u, serial %u\n",
			sav_roas_count(cache->roas, SAV_IPV4),
			sav_roas_count(cache->roas, SAV_IPV6), cache->version, cache->session_id,
			cache->serial);
	vty_out(vty, "  Messages sent %" PRIu64 " and received %" PRIu64 "\n", cache->messages_sent,
		cache->messages_received);
	if (cache->last_error[0])
		vty_out(vty, "  Last error: %s\n", cache->last_error);
}

DEFPY(show_sav_rpki, show_sav_rpki_cmd,
	"show sav rpki [json$json]",
	SAV_SHOW_STR
	"The sessions with RPKI caches\n"
	JSON_STR)
{
	const struct sav_cache_status *cache;

	if (json)
		return show_json(vty);
	if (sav_rpki_state() == SAV_RPKI_OFF)
		vty_out(vty, "No cache is configured\n");
	else if (sav_rpki_state() == SAV_RPKI_MISSING)
		vty_out(vty, "Problem: no cache has any ROAs\n");
	for (size_t i = 0; (cache = sav_cache_at(i)); i++)
		show_cache(vty, cache);
	return CMD_SUCCESS;
}

void sav_show_rpki_init(void)
{
	install_element(VIEW_NODE, &show_sav_rpki_cmd);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From the northbound configuration to the router's.
 *
 * There are three units: the global settings, a static rule, and an interface. Whatever changes
 * inside one, it is read again as a whole once the commit is through. The schema has checked every
 * value by then, so nothing here can fail.
 */
#include <zebra.h>

#include "savd/mgmt/nb.h"
#include "savd/router/router.h"

#define STATIC_PREFERENCE 5
#define LEARNT_PREFERENCE 100

/* Returns whether the leaf is set. */
static bool read_action(const struct lyd_node *controls, const char *xpath,
			struct sav_action *action)
{
	const struct lyd_node *type = yang_dnode_get(controls, xpath);

	if (!type)
		return false;
	action->kind = strmatch(lyd_get_value(type), "drop") ? SAV_ACTION_DROP : SAV_ACTION_PERMIT;
	return true;
}

/*
 * Global settings
 */

static void read_controls(const struct lyd_node *controls)
{
	sav_config.shutdown = !yang_dnode_get_bool(controls, "sav-enabled");
	sav_config.interface_based = sav_nb_interface_based(yang_dnode_get(controls, "sav-mode"));
	read_action(controls, SAV_XPATH_INVALID, &sav_config.invalid);
	read_action(controls, SAV_XPATH_UNKNOWN, &sav_config.unknown);
}

static void read_timers(const struct lyd_node *timers)
{
	const char *stale = yang_dnode_get_string(timers, "stale-time");

	sav_config.hold_time = yang_dnode_get_uint32(timers, "hold-time");
	sav_config.stale_time = strmatch(stale, "forever") ? SAV_STALE_FOREVER
							   : strtoul(stale, NULL, 10);
}

static int read_priority(const struct lyd_node *entry, void *arg)
{
	enum sav_proto proto = sav_proto_by_name(sav_nb_identity(entry, "type"));

	assert(proto < SAV_PROTO_MAX);
	if (yang_dnode_exists(entry, "preference"))
		sav_config.preference[proto] = yang_dnode_get_uint32(entry, "preference");
	return YANG_ITER_CONTINUE;
}

static int read_source(const struct lyd_node *entry, void *arg)
{
	enum sav_proto proto = sav_proto_by_name(yang_dnode_get_string(entry, "protocol"));

	assert(proto < SAV_PROTO_MAX);
	sav_config.source[proto].enabled = true;
	sav_config.source[proto].redistributed = yang_dnode_get_bool(entry, "redistributed");
	return YANG_ITER_CONTINUE;
}

void sav_nb_read_global(const struct lyd_node *sav)
{
	for (enum sav_proto proto = 0; proto < SAV_PROTO_MAX; proto++) {
		sav_config.preference[proto] = LEARNT_PREFERENCE;
		sav_config.source[proto] = (struct sav_source_config){};
	}
	sav_config.preference[SAV_PROTO_STATIC] = STATIC_PREFERENCE;

	read_controls(yang_dnode_get(sav, SAV_XPATH_CONTROLS));
	read_timers(yang_dnode_get(sav, SAV_XPATH_TIMERS));
	yang_dnode_iterate(read_priority, NULL, sav, SAV_XPATH_PRIORITY);
	yang_dnode_iterate(read_source, NULL, sav, SAV_XPATH_SOURCE);
	sav_config_changed();
}

/* Set on each container of settings, and not on their parent, which every static rule shares. */
void sav_nb_global_finish(struct nb_cb_apply_finish_args *args)
{
	sav_nb_read_global(lyd_parent(args->dnode));
}

/*
 * Static rules
 */

static struct sav_prefix rule_prefix(const struct lyd_node *rule)
{
	struct prefix prefix;

	yang_dnode_get_prefix(&prefix, rule, "source-prefix");
	return sav_prefix_from_frr(&prefix);
}

void sav_nb_rule_finish(struct nb_cb_apply_finish_args *args)
{
	struct sav_prefix prefix = rule_prefix(args->dnode);
	struct sav_portset *allow = NULL, *block = NULL;
	const struct lyd_node *entry;

	LY_LIST_FOR (lyd_child(yang_dnode_get(args->dnode, "incoming-interfaces")), entry) {
		struct sav_port *port = sav_port_get(yang_dnode_get_string(entry, "name"));

		sav_portset_add(sav_nb_port_blocks(entry) ? &block : &allow, port);
		sav_port_put(&port);
	}
	sav_static_set(&prefix, allow, block);
	sav_portset_clear(&allow);
	sav_portset_clear(&block);
}

int sav_nb_rule_destroy(struct nb_cb_destroy_args *args)
{
	if (args->event == NB_EV_APPLY) {
		struct sav_prefix prefix = rule_prefix(args->dnode);

		sav_static_remove(&prefix);
	}
	return NB_OK;
}

/*
 * Interfaces
 */

void sav_nb_if_finish(struct nb_cb_apply_finish_args *args)
{
	const struct lyd_node *control = yang_dnode_get(args->dnode, "ietf-sav:sav-control");
	const struct lyd_node *mode = yang_dnode_get(control, "sav-mode");
	struct sav_iface_config config = { .enabled = yang_dnode_get_bool(control, "sav-enabled") };

	if (mode)
		config.mode = sav_nb_interface_based(mode) ? SAV_MODE_INTERFACE_BASED
							   : SAV_MODE_PREFIX_BASED;
	config.has_invalid = read_action(control, SAV_XPATH_INVALID, &config.invalid);
	config.has_unknown = read_action(control, SAV_XPATH_UNKNOWN, &config.unknown);

	/* Every "interface" line makes an entry, also one that is meant for other daemons. */
	sav_iface_configure(yang_dnode_get_string(args->dnode, "name"),
			    yang_dnode_is_default_recursive(control) ? NULL : &config);
}

int sav_nb_if_destroy(struct nb_cb_destroy_args *args)
{
	if (args->event == NB_EV_APPLY)
		sav_iface_configure(yang_dnode_get_string(args->dnode, "name"), NULL);
	return NB_OK;
}

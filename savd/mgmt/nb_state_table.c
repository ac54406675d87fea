// SPDX-License-Identifier: GPL-2.0-or-later
/* The tables and their rules, as state. */
#include <zebra.h>

#include "darr.h"

#include "savd/mgmt/nb_state.h"

/*
 * Tables
 */

/* "vrf" keeps a VRF that is called "master" apart from the default one. */
static const char *table_name(const struct sav_nb_table *table, char buf[LIST_MAXKEYLEN])
{
	const char *family = sav_family_name(table->family);

	if (table->vrf->id == VRF_DEFAULT)
		snprintf(buf, LIST_MAXKEYLEN, "%s-master", family);
	else
		snprintfrr(buf, LIST_MAXKEYLEN, "%s-vrf-%pSE", family, table->vrf->name);
	return buf;
}

/* Starts from a zeroed table. */
static bool table_step(struct sav_nb_table *table)
{
	if (table->vrf && table->family == SAV_IPV4) {
		table->family = SAV_IPV6;
	} else {
		table->vrf = table->vrf ? sav_vrf_next(table->vrf) : sav_vrf_first();
		table->family = SAV_IPV4;
	}
	return table->vrf;
}

bool sav_nb_table_find(const char *name, struct sav_nb_table *table)
{
	char buf[LIST_MAXKEYLEN];

	sav_router_flush();
	for (*table = (struct sav_nb_table){}; table_step(table);)
		if (strmatch(table_name(table, buf), name))
			return true;
	return false;
}

static struct sav_nb_table table_cursor;

static const void *table_next(struct nb_cb_get_next_args *args)
{
	if (!args->list_entry) {
		sav_router_flush();
		table_cursor.vrf = NULL;
	}
	return table_step(&table_cursor) ? &table_cursor : NULL;
}

static int table_keys(struct nb_cb_get_keys_args *args)
{
	char buf[LIST_MAXKEYLEN];

	return sav_nb_set_key(args, table_name(args->list_entry, buf));
}

static const void *table_lookup(struct nb_cb_lookup_entry_args *args)
{
	return sav_nb_table_find(args->keys->key[0], &table_cursor) ? &table_cursor : NULL;
}

static void table_describe(struct sav_nb_sink *sink, const void *entry)
{
	const struct sav_nb_table *table = entry;
	const char *family = sav_family_name(table->family);

	/* The family modules' "when" statements accept only their own identities. */
	sav_nb_put(sink, "address-family", "ietf-%s-sav-rule:%s", family, family);
	sav_nb_put(sink, "description", "The %s rules of VRF %pSE",
		   table->family == SAV_IPV4 ? "IPv4" : "IPv6", table->vrf->name);
	sav_nb_put(sink, "frr-savd:vrf", "%pSE", table->vrf->name);
}

static size_t table_size(const struct lyd_node *within)
{
	struct sav_nb_table table = {};
	size_t size = 0;

	while (table_step(&table))
		size++;
	return size;
}

/*
 * Rules
 */

static void put_ports(struct sav_nb_sink *sink, const char *path, const struct sav_portset *set)
{
	const char **names, **name;

	if (!sav_nb_wants(sink, path))
		return;
	names = sav_show_port_names(set);
	darr_foreach_p (names, name)
		sink->put(sink, path, *name);
	darr_free(names);
}

void sav_nb_put_rule(struct sav_nb_sink *sink, const struct sav_shown_rule *rule)
{
	struct timeval updated = { MAX((time_t)rule->entry->updated, rule->grant->updated) };

	put_ports(sink, "incoming-interfaces/incoming-interface", rule->allow);
	sav_nb_put_proto(sink, "source-protocol", rule->grant->proto);
	if (rule->active)
		sav_nb_put(sink, "active", "%s", "");
	sav_nb_put_time(sink, "last-updated", updated);
	sav_nb_put_counters(sink, &rule->counters);
}

void sav_nb_put_rule_extras(struct sav_nb_sink *sink, const struct sav_shown_rule *rule)
{
	put_ports(sink, "frr-savd:blocked-interface", rule->grant->terms.block);
	sav_nb_put_bool(sink, "frr-savd:complete", sav_grant_is_complete(rule->grant));
	if (rule->grant->instance)
		sav_nb_put(sink, "frr-savd:instance", "%u", rule->grant->instance);
}

void sav_nb_put_source_prefix(struct sav_nb_sink *sink, const struct sav_prefix *prefix)
{
	const char *path = prefix->family == SAV_IPV4 ? "ietf-ipv4-sav-rule:source-prefix"
						      : "ietf-ipv6-sav-rule:source-prefix";
	char buf[PREFIX_STRLEN];

	if (sav_nb_wants(sink, path))
		sink->put(sink, path, sav_prefix_str(prefix, buf));
}

static const void *rule_next(struct nb_cb_get_next_args *args)
{
	static struct sav_entry *entry;
	static unsigned int index;
	static struct sav_shown_rule rule;
	const struct sav_nb_table *table = args->parent_list_entry;

	if (!args->list_entry) {
		entry = sav_table_seek(table->vrf->table, &(struct sav_prefix){ table->family });
		index = 0;
	}
	while (entry && entry->prefix.family == table->family) {
		while (index < entry->cls->count) {
			const struct sav_grant *grant = entry->cls->grants[index++];

			if (sav_rule_is_kept(entry, grant)) {
				rule = sav_show_rule(table->vrf, entry, grant);
				return &rule;
			}
		}
		entry = sav_table_next(table->vrf->table, entry);
		index = 0;
	}
	return NULL;
}

static void rule_describe(struct sav_nb_sink *sink, const void *entry)
{
	const struct sav_shown_rule *rule = entry;

	sav_nb_put(sink, "rule-preference", "%u", rule->preference);
	sav_nb_put_rule(sink, rule);
	sav_nb_put_source_prefix(sink, &rule->entry->prefix);
	sav_nb_put_rule_extras(sink, rule);
}

static size_t rule_size(const struct lyd_node *within)
{
	const char *only = sav_nb_key_above(within, "sav-table");
	struct sav_nb_table table = {};
	char buf[LIST_MAXKEYLEN];
	size_t size = 0;

	while (table_step(&table)) {
		struct sav_usage usage;

		if (only && !strmatch(only, table_name(&table, buf)))
			continue;
		usage = sav_table_usage(table.vrf->table, table.family);
		size += usage.all - usage.cut;
	}
	return size;
}

const struct sav_nb_list sav_nb_table_lists[] = {
	{ SAV_XPATH_TABLE, table_next, table_keys, table_lookup, table_describe, table_size },
	{ SAV_XPATH_TABLE "/sav-rules/sav-rule", rule_next, NULL, NULL, rule_describe, rule_size },
	{},
};

/*
 * A rule in a notification
 */

struct argument_sink {
	struct sav_nb_sink sink;
	struct list *arguments;
	const char *xpath;
};

static void put_argument(struct sav_nb_sink *sink, const char *path, const char *value)
{
	struct argument_sink *own = container_of(sink, struct argument_sink, sink);
	char xpath[XPATH_MAXLEN];

	snprintf(xpath, sizeof(xpath), "%s/%s", own->xpath, path);
	listnode_add(own->arguments, yang_data_new(xpath, value));
}

void sav_nb_rule_append(struct list *arguments, const char *xpath,
			const struct sav_shown_rule *rule)
{
	struct argument_sink own = { { .put = put_argument }, arguments, xpath };

	sav_nb_put(&own.sink, "rule-preference", "%u", rule->preference);
	sav_nb_put_rule(&own.sink, rule);
}

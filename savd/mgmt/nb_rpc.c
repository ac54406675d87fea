// SPDX-License-Identifier: GPL-2.0-or-later
/* The actions. Each finds its object by the key in its path, so none needs configuration. */
#include <zebra.h>

#include "savd/mgmt/nb_state.h"

/* Its name before libyang 3. */
#ifndef LYD_NEW_VAL_OUTPUT
#define LYD_NEW_VAL_OUTPUT LYD_NEW_PATH_OUTPUT
#endif

#define XPATH_LIST SAV_XPATH_TABLE "/frr-savd:list-sav-rules"

static int PRINTFRR(3, 4) refuse(struct nb_cb_rpc_args *args, int error, const char *format, ...)
{
	va_list values;

	va_start(values, format);
	vsnprintfrr(args->errmsg, args->errmsg_len, format, values);
	va_end(values);
	return error;
}

/* Of whichever module; NULL if it is absent. */
static const char *input(const struct nb_cb_rpc_args *args, const char *name)
{
	for (const struct lyd_node *leaf = lyd_child(args->input); leaf; leaf = leaf->next)
		if (strmatch(leaf->schema->name, name))
			return lyd_get_value(leaf);
	return NULL;
}

static struct lyd_node *add_output(struct lyd_node *parent, const char *path, const char *value)
{
	struct lyd_node *node = NULL;

	lyd_new_path(parent, NULL, path, value, LYD_NEW_VAL_OUTPUT, &node);
	return node;
}

static void put_output(struct sav_nb_sink *sink, const char *path, const char *value)
{
	if (sink->parent)
		add_output(sink->parent, path, value);
}

/*
 * Resets
 */

static bool resets_statistics(const struct nb_cb_rpc_args *args)
{
	return strmatch(input(args, "reset-statistics") ?: "false", "true");
}

static int reset_one(struct nb_cb_rpc_args *args)
{
	const char *name = sav_nb_key_above(args->input, "interface");
	struct sav_iface *iface;

	sav_router_flush();
	iface = sav_iface_find(name);
	if (!iface)
		return refuse(args, NB_ERR_NOT_FOUND, "There is no interface %pSE", name);
	if (resets_statistics(args))
		sav_clear_statistics(iface);
	return NB_OK;
}

static int reset_all(struct nb_cb_rpc_args *args)
{
	sav_router_flush();
	if (resets_statistics(args))
		sav_clear_statistics(NULL);
	return NB_OK;
}

/*
 * Rules
 */

static int find_table(struct nb_cb_rpc_args *args, struct sav_nb_table *table)
{
	const char *name = sav_nb_key_above(args->input, "sav-table");

	if (sav_nb_table_find(name, table))
		return NB_OK;
	return refuse(args, NB_ERR_NOT_FOUND, "There is no table %pSE", name);
}

/* Reads an address or a prefix, less any zone. An absent leaf leaves the prefix as it is. */
static int read_prefix(struct nb_cb_rpc_args *args, const char *leaf, enum sav_family family,
		       struct sav_prefix *prefix)
{
	const char *value = input(args, leaf);
	char text[PREFIX_STRLEN];
	struct prefix parsed;

	if (!value)
		return NB_OK;
	strlcpy(text, value, sizeof(text));
	text[strcspn(text, "%")] = '\0';
	if (!str2prefix(text, &parsed) ||
	    parsed.family != (family == SAV_IPV4 ? AF_INET : AF_INET6))
		return refuse(args, NB_ERR_VALIDATION,
			      "The %s %pSE is not of the table's family, %s", leaf, value,
			      sav_family_name(family));
	*prefix = sav_prefix_from_frr(&parsed);
	return NB_OK;
}

static int active_rule(struct nb_cb_rpc_args *args)
{
	struct sav_nb_sink sink = { .put = put_output };
	const struct sav_entry *entry;
	const struct sav_grant *grant;
	struct sav_shown_rule rule;
	struct sav_nb_table table;
	struct sav_prefix source = {};
	int error = find_table(args, &table)
			    ?: read_prefix(args, "source-address", table.family, &source);

	if (error)
		return error;
	if (!input(args, "source-address"))
		return refuse(args, NB_ERR_VALIDATION, "The input has no source-address");
	grant = sav_show_closest_rule(table.vrf->table, &source, &entry);
	if (!grant)
		return NB_OK;

	rule = sav_show_rule(table.vrf, entry, grant);
	sink.parent = add_output(args->output, "sav-rule", NULL);
	sav_nb_put_rule(&sink, &rule);
	sav_nb_put_source_prefix(&sink, &entry->prefix);
	sav_nb_put_rule_extras(&sink, &rule);
	return NB_OK;
}

/* Returns how many rules it has added. */
static size_t list_entry(struct lyd_node *output, const struct sav_vrf *vrf,
			 const struct sav_entry *entry)
{
	char prefix[PREFIX_STRLEN];
	size_t count = 0;

	for (unsigned int i = 0; i < entry->cls->count; i++) {
		struct sav_nb_sink sink = { .put = put_output };
		struct sav_shown_rule rule;

		if (!sav_rule_is_kept(entry, entry->cls->grants[i]))
			continue;
		rule = sav_show_rule(vrf, entry, entry->cls->grants[i]);
		sink.parent = add_output(output, "sav-rule", NULL);
		sav_nb_put(&sink, "source-prefix", "%s", sav_prefix_str(&entry->prefix, prefix));
		sav_nb_put(&sink, "rule-preference", "%u", rule.preference);
		sav_nb_put_rule(&sink, &rule);
		sav_nb_put_rule_extras(&sink, &rule);
		count++;
	}
	return count;
}

static void list_page(struct lyd_node *output, const struct sav_vrf *vrf,
		      const struct sav_prefix *within, const struct sav_prefix *start, size_t size)
{
	struct sav_entry *entry = sav_table_seek(vrf->table, start);
	char next[PREFIX_STRLEN];
	size_t listed = 0;

	for (; entry && sav_prefix_covers(within, &entry->prefix);
	     entry = sav_table_next(vrf->table, entry)) {
		if (listed >= size) {
			add_output(output, "next", sav_prefix_str(&entry->prefix, next));
			return;
		}
		listed += list_entry(output, vrf, entry);
	}
}

static int list_rules(struct nb_cb_rpc_args *args)
{
	const char *size = input(args, "page-size");
	struct sav_prefix within, start;
	struct sav_nb_table table;
	int error = find_table(args, &table);

	if (error)
		return error;
	within = start = (struct sav_prefix){ table.family };
	error = read_prefix(args, "within", table.family, &within)
			?: read_prefix(args, "start", table.family, &start);
	if (error)
		return error;
	list_page(args->output, table.vrf, &within,
		  sav_prefix_cmp(&start, &within) > 0 ? &start : &within,
		  size ? strtoul(size, NULL, 10)
		       : yang_get_default_uint16(XPATH_LIST "/page-size"));
	return NB_OK;
}

void sav_nb_rpc_init(void)
{
	nb_node_find(SAV_XPATH_IF_CONTROL "/sav-reset")->cbs.rpc = reset_one;
	nb_node_find(SAV_XPATH_CONTROLS "/sav-interface-reset")->cbs.rpc = reset_all;
	nb_node_find(SAV_XPATH_TABLE "/active-sav-rule")->cbs.rpc = active_rule;
	nb_node_find(XPATH_LIST)->cbs.rpc = list_rules;
}

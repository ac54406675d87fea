// SPDX-License-Identifier: GPL-2.0-or-later
/* Ties the lists of state to the schema, and hands their leaves to libfrr. */
#include <zebra.h>

#include "libfrr.h"

#include "savd/mgmt/mgmt.h"
#include "savd/mgmt/nb_state.h"

static const struct sav_nb_list *const groups[] = { sav_nb_table_lists, sav_nb_router_lists,
						    sav_nb_bgpls_lists, sav_nb_rpki_lists };

#define each_list(list)                                                                            \
	for (size_t _group = 0; _group < array_size(groups); _group++)                             \
		for (const struct sav_nb_list *list = groups[_group]; (list)->xpath; (list)++)

/*
 * Values
 */

void sav_nb_put(struct sav_nb_sink *sink, const char *path, const char *format, ...)
{
	char value[512];
	va_list args;

	if (!sav_nb_wants(sink, path))
		return;
	va_start(args, format);
	vsnprintfrr(value, sizeof(value), format, args);
	va_end(args);
	sink->put(sink, path, value);
}

void sav_nb_put_bool(struct sav_nb_sink *sink, const char *path, bool value)
{
	sav_nb_put(sink, path, "%s", value ? "true" : "false");
}

void sav_nb_put_time(struct sav_nb_sink *sink, const char *path, struct timeval time)
{
	char buf[SAV_TIME_STRLEN];

	if (sav_nb_wants(sink, path))
		sink->put(sink, path, sav_show_time(&time, buf));
}

void sav_nb_put_proto(struct sav_nb_sink *sink, const char *path, enum sav_proto proto)
{
	sav_nb_put(sink, path, "%s:%s", proto == SAV_PROTO_STATIC ? "ietf-sav" : "frr-savd",
		   sav_proto_name(proto));
}

void sav_nb_put_counters(struct sav_nb_sink *sink, const struct sav_counters *counters)
{
	static const struct {
		enum sav_count count;
		const char *packets, *bytes;
	} leaves[] = {
		{ SAV_COUNT_TOTAL, "total-packets", "total-bytes" },
		{ SAV_COUNT_DROP, "drop-packets", "drop-bytes" },
		{ SAV_COUNT_INVALID, "sav-invalid-packets", "sav-invalid-bytes" },
		{ SAV_COUNT_VALID, "sav-valid-packets", "sav-valid-bytes" },
	};

	for (size_t i = 0; i < array_size(leaves); i++) {
		sav_nb_put(sink, leaves[i].packets, "%" PRIu64, counters->packets[leaves[i].count]);
		sav_nb_put(sink, leaves[i].bytes, "%" PRIu64, counters->bytes[leaves[i].count]);
	}
}

int sav_nb_set_key(struct nb_cb_get_keys_args *args, const char *key)
{
	args->keys->num = 1;
	strlcpy(args->keys->key[0], key, sizeof(args->keys->key[0]));
	return NB_OK;
}

const char *sav_nb_key_above(const struct lyd_node *dnode, const char *list)
{
	for (; dnode; dnode = lyd_parent(dnode))
		if (dnode->schema->nodetype == LYS_LIST && strmatch(dnode->schema->name, list))
			return lyd_get_value(lyd_child(dnode));
	return NULL;
}

/*
 * Reads
 */

struct leaf_sink {
	struct sav_nb_sink sink;
	const struct lysc_node *leaf;
	enum nb_error result;
};

/* Linux allows names that are not text. Such a value is left out, and the read goes on. */
static void put_leaf(struct sav_nb_sink *sink, const char *path, const char *value)
{
	struct leaf_sink *own = container_of(sink, struct leaf_sink, sink);
	LY_ERR error = lyd_new_term(sink->parent, own->leaf->module, own->leaf->name, value, 0,
				    NULL);

	if (error && error != LY_EVALID)
		own->result = NB_ERR_RESOURCE;
}

static enum nb_error get_leaf(const struct nb_node *node, const void *entry,
			      struct lyd_node *parent)
{
	struct leaf_sink own = {
		.sink.only = node->xpath + strlen(node->parent_list->xpath) + 1,
		.sink.put = put_leaf,
		.sink.parent = parent,
		.leaf = node->snode,
	};

	each_list (list)
		if (list->next == node->parent_list->cbs.get_next)
			list->describe(&own.sink, entry);
	return own.result;
}

/*
 * The size of a read
 */

static bool is_at_or_below(const struct lysc_node *node, const struct lysc_node *top)
{
	while (node && node != top)
		node = node->parent;
	return node;
}

static bool is_walked(const struct sav_nb_list *list, const struct ly_set *targets)
{
	const struct lysc_node *node = nb_node_find(list->xpath)->snode;

	for (uint32_t i = 0; i < targets->count; i++)
		if (is_at_or_below(node, targets->snodes[i]) ||
		    is_at_or_below(targets->snodes[i], node))
			return true;
	return false;
}

/* libfrr starts a walk at the longest part of the path that names one node. */
static struct lyd_node *make_trunk(const char *xpath)
{
	char *path = XSTRDUP(MTYPE_TMP, xpath);
	struct lyd_node *tip = NULL;

	while (lyd_new_path2(NULL, ly_native_ctx, path, NULL, 0, 0, 0, NULL, &tip) &&
	       yang_xpath_pop_node(path) == NB_OK)
		tip = NULL;
	XFREE(MTYPE_TMP, path);
	return tip;
}

size_t sav_nb_state_size(const char *xpath)
{
	struct ly_set *targets = NULL;
	uint32_t quiet = 0;
	size_t size = 0;

	sav_router_flush();
	ly_temp_log_options(&quiet);
	if (xpath[0] && !lys_find_xpath(ly_native_ctx, NULL, xpath, 0, &targets)) {
		struct lyd_node *trunk = make_trunk(xpath);

		each_list (list)
			if (is_walked(list, targets))
				size += list->size(trunk);
		lyd_free_all(trunk);
	}
	ly_temp_log_options(NULL);
	ly_set_free(targets, NULL);
	return size;
}

/*
 * Binding
 */

/* libfrr calls lookup_entry even without keys, for a position below an entry that has no name. */
static const void *lookup_nothing(struct nb_cb_lookup_entry_args *args)
{
	return NULL;
}

static int bind_leaf(const struct lysc_node *snode, void *list)
{
	struct nb_node *node = snode->priv;

	if (node->parent_list == list && nb_cb_operation_is_valid(NB_CB_GET_ELEM, snode))
		node->cbs.get = get_leaf;
	return YANG_ITER_CONTINUE;
}

static void bind_list(const struct sav_nb_list *list)
{
	struct nb_node *node = nb_node_find(list->xpath);

	node->cbs.get_next = list->next;
	node->cbs.get_keys = list->keys;
	node->cbs.lookup_entry = list->lookup ?: lookup_nothing;
	yang_snodes_iterate_subtree(node->snode, NULL, bind_leaf, 0, node);
}

static const void *next_nothing(struct nb_cb_get_next_args *args)
{
	return NULL;
}

/*
 * libfrr demands get_next of a leaf-list in an action or a notification, never calls it, and cannot
 * resolve an output's path to load it. So the modules load unchecked, and are checked afterwards.
 */
static int end_exemption(const struct lysc_node *snode, void *arg)
{
	struct nb_node *node = snode->priv;

	if (!node || !CHECK_FLAG(node->flags, F_NB_NODE_IGNORE_CFG_CBS))
		return YANG_ITER_CONTINUE;
	UNSET_FLAG(node->flags, F_NB_NODE_IGNORE_CFG_CBS);
	if (snode->nodetype == LYS_LEAFLIST && !CHECK_FLAG(snode->flags, LYS_CONFIG_MASK))
		node->cbs.get_next = next_nothing;
	return YANG_ITER_CONTINUE;
}

void sav_nb_state_init(void)
{
	each_list (list)
		bind_list(list);
	sav_nb_rpc_init();
	yang_snodes_iterate(NULL, end_exemption, 0, NULL);
	nb_validate_callbacks();
	hook_register(frr_early_fini, sav_nb_snapshots_free);
}

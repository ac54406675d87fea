// SPDX-License-Identifier: GPL-2.0-or-later
/* Get: from a client's path to a tree of configuration and state. */
#include <zebra.h>

#include "darr.h"
#include "printfrr.h"

#include "grpc/sav_grpc.h"
#include "savd/mgmt/mgmt.h"

/* Leaves room within XPATH_MAXLEN for the module names that a plan adds. */
#define PATH_LIMIT (XPATH_MAXLEN / 2)

/* libfrr's walker takes only some paths, so it may walk more than was asked for. */
struct plan {
	char walk[XPATH_MAXLEN];
	/* Picks what was asked for out of what was walked. */
	char filter[XPATH_MAXLEN];
};

bool sav_grpc_fail(struct sav_grpc_error *error, enum sav_grpc_code code, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintfrr(error->text, sizeof(error->text), format, arguments);
	va_end(arguments);
	error->code = code;
	return false;
}

const struct lysc_node *sav_grpc_schema(const char *path, struct sav_grpc_error *error)
{
	const struct lysc_node *schema = NULL;

	if (strlen(path) > PATH_LIMIT) {
		sav_grpc_fail(error, SAV_GRPC_INVALID, "A path has at most %d bytes", PATH_LIMIT);
		return NULL;
	}
	if (*path == '/')
		schema = lys_find_path(ly_native_ctx, NULL, path, 0);
	if (schema && schema->priv)
		return schema;
	sav_grpc_fail(
		error, SAV_GRPC_INVALID,
		"\"%s\" is not a path in savd's modules of the form /module:node/list[key='value']/node",
		path);
	return NULL;
}

/* The next of the characters in stops that is not within quotes, or the end. */
static const char *skip_to(const char *at, const char *stops)
{
	char quote = 0;

	for (; *at && (quote || !strchr(stops, *at)); at++)
		if (*at == quote)
			quote = 0;
		else if (!quote && (*at == '\'' || *at == '"'))
			quote = *at;
	return at;
}

static void add_step(char *path, const struct lysc_node *schema, const char *predicate, int length)
{
	const struct lysc_node *parent = lysc_data_parent(schema);
	bool foreign = !parent || parent->module != schema->module;
	size_t used = strlen(path);

	snprintf(path + used, XPATH_MAXLEN - used, "/%s%s%s%.*s",
		 foreign ? schema->module->name : "", foreign ? ":" : "", schema->name, length,
		 predicate);
}

/* The walker skips leaves that can be configured, so savd adds this one to its whole interface. */
static bool comes_with_parent(const struct lysc_node *schema)
{
	const struct nb_node *node = schema->priv;

	return strmatch(node->xpath, "/ietf-interfaces:interfaces/interface/type");
}

static bool has_state(const struct lysc_node *schema)
{
	const struct nb_node *node = schema->priv;

	if (lysc_is_key(schema) || comes_with_parent(schema))
		return has_state(schema->parent);
	if (schema->nodetype & LYD_NODE_TERM)
		return schema->flags & LYS_CONFIG_R;
	return !CHECK_FLAG(node->flags, F_NB_NODE_CONFIG_ONLY);
}

/*
 * The walker is given a list's predicate only while each list above has had one. It cannot enter a
 * list without keys except by position, and takes a backslash for an escape.
 */
static void plan_state(struct plan *plan, const char *path)
{
	bool specific = true, walking = true;
	char so_far[XPATH_MAXLEN];

	for (const char *step = path, *end; *step; step = end) {
		const char *predicate = skip_to(step + 1, "[/");
		const struct lysc_node *schema;
		int length;

		end = skip_to(predicate, "/");
		length = end - predicate;
		strlcpy(so_far, path, end - path + 1);
		schema = lys_find_path(ly_native_ctx, NULL, so_far, 0);
		if (schema->nodetype == LYS_LIST) {
			specific = specific && length && !memchr(predicate, '\\', length);
			walking = walking && (specific || !(schema->flags & LYS_KEYLESS));
		}
		if (schema->nodetype == LYS_LIST && specific) {
			add_step(plan->walk, schema, predicate, length);
			add_step(plan->filter, schema, "", 0);
			continue;
		}
		if (walking && !comes_with_parent(schema))
			add_step(plan->walk, schema, "", 0);
		add_step(plan->filter, schema, predicate, length);
	}
}

static struct ly_set *find(const struct lyd_node *tree, const char *xpath)
{
	struct ly_set *set = NULL;

	if (!tree || lyd_find_xpath(tree, xpath, &set))
		ly_set_new(&set);
	return set;
}

/* Stops counting once past the limit. */
static size_t config_size(const char *path)
{
	struct ly_set *set = find(running_config->dnode, path);
	struct lyd_node *node;
	size_t size = 0;

	for (uint32_t i = 0; i < set->count && size <= sav_grpc_options.read_limit; i++) {
		LYD_TREE_DFS_BEGIN(set->dnodes[i], node)
		{
			size += node->schema->nodetype == LYS_LIST ||
				(node == set->dnodes[i] && set->count > 1);
			if (size > sav_grpc_options.read_limit)
				break;
			LYD_TREE_DFS_END(set->dnodes[i], node);
		}
	}
	ly_set_free(set, NULL);
	return size;
}

static void add_config(struct lyd_node **tree, const char *path)
{
	struct ly_set *set = find(running_config->dnode, path);

	for (uint32_t i = 0; i < set->count; i++) {
		struct lyd_node *copy;

		lyd_dup_single(set->dnodes[i], NULL, LYD_DUP_RECURSIVE | LYD_DUP_WITH_PARENTS,
			       &copy);
		while (copy->parent)
			copy = lyd_parent(copy);
		lyd_merge_siblings(tree, copy, LYD_MERGE_DESTRUCT);
	}
	ly_set_free(set, NULL);
}

/* Marks for trim(), in the private pointers of a tree's nodes. */
static char wanted, above_wanted;

static void sweep(struct lyd_node *parent)
{
	struct lyd_node *node, *next;

	if (parent->priv == &wanted)
		return;
	LY_LIST_FOR_SAFE(lyd_child_no_keys(parent), next, node)
	if (node->priv)
		sweep(node);
	else
		lyd_free_tree(node);
}

/* Returns whether anything matched. lyd_trim_xpath() fails on a list without keys. */
static bool trim(struct lyd_node *root, const char *xpath)
{
	struct ly_set *set = find(root, xpath);
	bool found = set->count;

	for (uint32_t i = 0; i < set->count; i++) {
		set->dnodes[i]->priv = &wanted;
		for (struct lyd_node *up = lyd_parent(set->dnodes[i]); up; up = lyd_parent(up))
			up->priv = &above_wanted;
	}
	ly_set_free(set, NULL);
	if (found)
		sweep(root);
	return found;
}

static bool add_state(struct lyd_node **tree, const struct plan *plan, struct sav_grpc_error *error)
{
	struct lyd_node *state = NULL;
	char *walk = sav_nb_walkable(plan->walk);
	enum nb_error ret = nb_oper_iterate_legacy(walk, NULL, 0, NULL, NULL, &state);

	XFREE(MTYPE_TMP, walk);
	if (ret != NB_OK && ret != NB_ERR_NOT_FOUND)
		return sav_grpc_fail(error, SAV_GRPC_INTERNAL, "Cannot read the state of %s: %s",
				     plan->walk, nb_err_name(ret));
	if (trim(state, plan->filter))
		lyd_insert_sibling(*tree, state, tree);
	else
		lyd_free_all(state);
	return true;
}

/* The paths that a query stands for, one top-level node or less each. NULL on an error. */
static char **expand(const char *path, struct sav_grpc_error *error)
{
	const struct lysc_node *schema = NULL;
	struct yang_module *module;
	char **paths = NULL;

	if (*path && !strmatch(path, "/")) {
		schema = sav_grpc_schema(path, error);
		if (schema && schema->flags & LYS_CONFIG_MASK)
			*darr_append(paths) = darr_strdup(path);
		else if (schema)
			sav_grpc_fail(error, SAV_GRPC_INVALID,
				      "%s is neither configuration nor state", path);
		return paths;
	}
	RB_FOREACH (module, yang_modules, &yang_modules)
		LY_LIST_FOR (module->info->compiled->data, schema) {
			char top[XPATH_MAXLEN] = "";

			add_step(top, schema, "", 0);
			*darr_append(paths) = darr_strdup(top);
		}
	return paths;
}

static bool wants_state(const struct sav_grpc_query *query, const char *path, struct plan *plan)
{
	if (!query->state || !has_state(lys_find_path(ly_native_ctx, NULL, path, 0)))
		return false;
	plan_state(plan, path);
	return true;
}

bool sav_grpc_read_check(const struct sav_grpc_query *query, struct sav_grpc_error *error)
{
	char **paths = expand(query->path, error), **path;
	size_t size = 0;

	if (!paths)
		return false;
	darr_foreach_p (paths, path) {
		struct plan plan = {};

		if (query->config)
			size += config_size(*path);
		if (wants_state(query, *path, &plan))
			size += sav_nb_state_size(plan.walk);
	}
	darr_free_free(paths);
	if (size <= sav_grpc_options.read_limit)
		return true;
	return sav_grpc_fail(
		error, SAV_GRPC_TOO_LARGE,
		"\"%s\" holds more than the limit of %lu list entries. Name one table, interface or static rule by its key, look an address up with active-sav-rule, page through a table with frr-savd:list-sav-rules, or raise read-limit",
		query->path, sav_grpc_options.read_limit);
}

struct lyd_node *sav_grpc_read(const struct sav_grpc_query *query, struct sav_grpc_error *error)
{
	struct lyd_node *tree = NULL;
	char **paths, **path;
	bool ok = true;

	if (!sav_grpc_read_check(query, error))
		return NULL;
	paths = expand(query->path, error);
	darr_foreach_p (paths, path) {
		struct plan plan = {};

		if (ok && wants_state(query, *path, &plan))
			ok = add_state(&tree, &plan, error);
		if (ok && query->config)
			add_config(&tree, *path);
	}
	darr_free_free(paths);
	if (ok && tree)
		return tree;
	if (ok)
		sav_grpc_fail(error, SAV_GRPC_NOT_FOUND, "No such data at \"%s\"", query->path);
	lyd_free_all(tree);
	return NULL;
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* Execute: the actions of ietf-sav. */
#include <zebra.h>

#include "grpc/sav_grpc.h"

struct lyd_node *sav_grpc_action_new(const char *path, struct sav_grpc_error *error)
{
	const struct lysc_node *schema = sav_grpc_schema(path, error);
	struct lyd_node *action = NULL;

	if (!schema)
		return NULL;
	if (!((const struct nb_node *)schema->priv)->cbs.rpc)
		sav_grpc_fail(error, SAV_GRPC_INVALID, "%s is not an action", path);
	else if (lyd_new_path2(NULL, ly_native_ctx, path, NULL, 0, 0, 0, NULL, &action))
		sav_grpc_fail(error, SAV_GRPC_INVALID, "Cannot run %s", path);
	return action;
}

bool sav_grpc_action_input(struct lyd_node *action, const char *path, const char *value,
			   struct sav_grpc_error *error)
{
	struct lyd_node *leaf = NULL;

	if (!lyd_new_path(action, NULL, path, value, 0, &leaf) && lyd_parent(leaf) == action)
		return true;
	return sav_grpc_fail(error, SAV_GRPC_INVALID, "Bad input to %s", LYD_NAME(action));
}

/* An action counts as a write unless it is known not to be one. */
bool sav_grpc_action_writes(const struct lyd_node *action)
{
	return !strmatch(LYD_NAME(action), "active-sav-rule") &&
	       !strmatch(LYD_NAME(action), "list-sav-rules");
}

/* Which inputs a table's action has depends on the table's family, which is state. */
static bool read_family(const struct lyd_node *table, struct lyd_node **tree,
			struct sav_grpc_error *error)
{
	char path[XPATH_MAXLEN];
	struct sav_grpc_query query = { .path = path, .state = true };

	if (!table || !strmatch(LYD_NAME(table), "sav-table"))
		return true;
	lyd_path(table, LYD_PATH_STD, path, sizeof(path));
	strlcat(path, "/address-family", sizeof(path));
	*tree = sav_grpc_read(&query, error);
	return *tree;
}

static bool validate(struct lyd_node *action, struct sav_grpc_error *error)
{
	struct lyd_node *state = NULL;
	bool ok = read_family(lyd_parent(action), &state, error);

	if (ok && lyd_validate_op(action, state, LYD_TYPE_RPC_YANG, NULL))
		ok = sav_grpc_fail(error, SAV_GRPC_INVALID, "Bad input to %s", LYD_NAME(action));
	lyd_free_all(state);
	return ok;
}

struct lyd_node *sav_grpc_action_run(struct lyd_node *action, struct sav_grpc_error *error)
{
	char path[XPATH_MAXLEN], message[XPATH_MAXLEN] = "";
	struct lyd_node *output = NULL;
	int ret;

	if (!validate(action, error))
		return NULL;
	lyd_path(action, LYD_PATH_STD, path, sizeof(path));
	lyd_dup_single(action, NULL, LYD_DUP_WITH_PARENTS, &output);
	ret = nb_callback_rpc(action->schema->priv, path, action, output, message, sizeof(message));
	if (ret == NB_OK)
		return output;
	lyd_free_all(output);
	sav_grpc_fail(error, ret == NB_ERR_NOT_FOUND ? SAV_GRPC_NOT_FOUND : SAV_GRPC_INVALID, "%s",
		      *message ? message : nb_err_name(ret));
	return NULL;
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* Walks the schema that savd loads, which holds every node that is not deviated away. */
#include <zebra.h>

#include "command.h"
#include "lib/debug.h"
#include "frrevent.h"
#include "frrstr.h"

#include "savd/mgmt/mgmt.h"
#include "savd/mgmt/nb_state.h"
#include "tests/unit/unit.h"

static bool lacks(const struct nb_node *node, enum nb_cb_operation operation, bool present)
{
	return !present && nb_cb_operation_is_valid(operation, node->snode);
}

/* Most settings share one callback that does nothing. */
static bool has_idle_modify(const struct nb_node *node)
{
	return node->cbs.modify == nb_node_find(SAV_XPATH_CONTROLS "/sav-enabled")->cbs.modify;
}

/* Unless an ancestor reads such a setting, it is accepted and ignored. */
static bool is_applied(const struct nb_node *node)
{
	for (const struct lysc_node *at = node->snode; at; at = at->parent)
		if (((const struct nb_node *)at->priv)->cbs.apply_finish)
			return true;
	return false;
}

static bool is_served(const struct nb_node *node)
{
	const struct nb_callbacks *cbs;

	if (!node || CHECK_FLAG(node->flags, F_NB_NODE_IGNORE_CFG_CBS))
		return false;
	cbs = &node->cbs;
	if (has_idle_modify(node) && !is_applied(node))
		return false;
	return !lacks(node, NB_CB_CREATE, cbs->create) && !lacks(node, NB_CB_MODIFY, cbs->modify) &&
	       !lacks(node, NB_CB_DESTROY, cbs->destroy) && !lacks(node, NB_CB_RPC, cbs->rpc) &&
	       !lacks(node, NB_CB_GET_ELEM, cbs->get_elem || cbs->get) &&
	       !lacks(node, NB_CB_GET_NEXT, cbs->get_next || cbs->get) &&
	       !lacks(node, NB_CB_GET_KEYS, cbs->get_keys) &&
	       !lacks(node, NB_CB_LOOKUP_ENTRY, cbs->lookup_entry);
}

struct census {
	unsigned int nodes;
	unsigned int unserved;
};

static int count_node(const struct lysc_node *snode, void *arg)
{
	struct census *census = arg;
	char path[XPATH_MAXLEN];

	/* FRR's own modules come with its route-maps. */
	if (frrstr_startswith(snode->module->name, "frr-") &&
	    !strmatch(snode->module->name, "frr-savd"))
		return YANG_ITER_CONTINUE;
	census->nodes++;
	if (!is_served(snode->priv)) {
		print_message("Not served: %s\n",
			      lysc_path(snode, LYSC_PATH_DATA, path, sizeof(path)));
		census->unserved++;
	}
	return YANG_ITER_CONTINUE;
}

static struct census take_census(void)
{
	struct census census = {};

	yang_snodes_iterate(NULL, count_node, 0, &census);
	return census;
}

static void test_every_node_is_served(void **state)
{
	struct census census = take_census();

	assert_true(census.nodes > 200);
	assert_int_equal(census.unserved, 0);
}

static void test_the_walk_finds_a_node_that_is_not(void **state)
{
	struct nb_node *node = nb_node_find(SAV_XPATH_TABLE "/active-sav-rule");
	struct nb_callbacks saved = node->cbs;

	node->cbs.rpc = NULL;
	assert_int_equal(take_census().unserved, 1);
	node->cbs = saved;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_every_node_is_served),
		cmocka_unit_test(test_the_walk_finds_a_node_that_is_not),
	};
	struct event_loop *loop = event_master_create(NULL);
	int failures;

	zlog_aux_init("", LOG_WARNING);
	cmd_init(1);
	debug_init();
	nb_init(loop, sav_yang_modules, array_size(sav_yang_modules), false, false);
	sav_nb_state_init();
	failures = cmocka_run_group_tests(tests, NULL, NULL);
	cmd_terminate();
	nb_terminate();
	yang_terminate();
	event_master_free(loop);
	return failures;
}

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A guard on "show yang operational-data". libfrr builds the whole answer in one go, however large,
 * and crashes on some paths. So its command is replaced by one that looks at the path first.
 */
#include <zebra.h>

#include "command.h"
#include "darr.h"

#include "savd/mgmt/mgmt.h"
#include "savd/mgmt/show.h"

#define XPATH_WORD 3

static const struct cmd_element *unguarded;

/* Finds the node as libfrr's walker does, which crashes in an action or a notification. */
static bool names_no_data(const char *xpath)
{
	struct nb_node *node = nb_node_find(xpath);
	struct nb_node **nodes = node ? NULL : nb_nodes_find(xpath);

	if (darr_len(nodes))
		node = nodes[0];
	darr_free(nodes);
	return node && !CHECK_FLAG(node->snode->flags, LYS_CONFIG_MASK);
}

static int show_guarded(const struct cmd_element *self, struct vty *vty, int argc,
			struct cmd_token *argv[])
{
	struct cmd_token *xpath = argv[XPATH_WORD];
	char *typed = xpath->arg;
	int ret;

	if (names_no_data(typed))
		return sav_show_error(vty, false, "The path names neither configuration nor state");
	if (sav_nb_state_size(typed) > SAV_READ_LIMIT)
		return sav_show_error(
			vty, false,
			"The path holds more than the limit of %d list entries. Narrow it, or use \"show sav table\"",
			SAV_READ_LIMIT);
	xpath->arg = sav_nb_walkable(typed);
	ret = unguarded->func(unguarded, vty, argc, argv);
	XFREE(MTYPE_TMP, xpath->arg);
	xpath->arg = typed;
	return ret;
}

static const struct cmd_element *find_command(const struct cmd_node *node, const char *name)
{
	for (unsigned int i = 0; i < vector_active(node->cmd_vector); i++) {
		const struct cmd_element *command = vector_slot(node->cmd_vector, i);

		if (command && strmatch(command->name, name))
			return command;
	}
	return NULL;
}

/* uninstall_element() crashes on a syntax with braces, so the swap is made in the parser's graph. */
void sav_show_state_init(void)
{
	static struct cmd_element guarded;
	struct cmd_node *node = vector_slot(cmdvec, ENABLE_NODE);

	unguarded = find_command(node, "show_yang_operational_data_cmd");
	assert(unguarded);
	guarded = *unguarded;
	guarded.func = show_guarded;

	cmd_finalize_node(node);
	for (unsigned int i = 0; i < vector_active(node->cmdgraph->nodes); i++) {
		struct graph_node *leaf = vector_slot(node->cmdgraph->nodes, i);

		if (leaf && leaf->data == unguarded)
			leaf->data = &guarded;
	}
}

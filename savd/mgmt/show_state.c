// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A limit on "show yang operational-data". libfrr builds the whole answer in one go, which takes
 * time and memory in proportion to the rules, so its command is replaced by one that counts first.
 */
#include <zebra.h>

#include "command.h"

#include "savd/mgmt/mgmt.h"
#include "savd/mgmt/show.h"

static const struct cmd_element *unlimited;

static int show_limited(const struct cmd_element *self, struct vty *vty, int argc,
			struct cmd_token *argv[])
{
	const int xpath_word = 3;

	if (sav_nb_state_size(argv[xpath_word]->arg) <= SAV_READ_LIMIT)
		return unlimited->func(unlimited, vty, argc, argv);
	return sav_show_error(
		vty, false,
		"The path holds more than the limit of %d list entries. Narrow it, or use \"show sav table\"",
		SAV_READ_LIMIT);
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
	static struct cmd_element limited;
	struct cmd_node *node = vector_slot(cmdvec, ENABLE_NODE);

	unlimited = find_command(node, "show_yang_operational_data_cmd");
	assert(unlimited);
	limited = *unlimited;
	limited.func = show_limited;

	cmd_finalize_node(node);
	for (unsigned int i = 0; i < vector_active(node->cmdgraph->nodes); i++) {
		struct graph_node *leaf = vector_slot(node->cmdgraph->nodes, i);

		if (leaf && leaf->data == unlimited)
			leaf->data = &limited;
	}
}

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps savd's part of frr.conf when the file is written while savd is down.
 *
 * The lines go to the end of the new file, in their old order. Merging them with the other daemons'
 * would sort them, and in a file written by hand a later line may undo an earlier one.
 */
#include <zebra.h>

#include "command.h"
#include "command_match.h"
#include "darr.h"
#include "frrstr.h"

#include "vtysh/saved_sav.h"
#include "vtysh/vtysh.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

struct reader {
	bool in_sav;
	/* The last "interface" line. */
	char *interface;
	/* A block has been begun in kept. */
	bool open;
};

static char *kept;

static bool word_is(vector words, unsigned int index, const char *word)
{
	return index < vector_active(words) && strmatch(vector_slot(words, index), word);
}

static bool is_command_of(enum node_type type, vector words)
{
	struct cmd_node *node = vector_slot(cmdvec, type);
	const struct cmd_element *command = NULL;
	struct list *arguments = NULL;
	enum matcher_rv result;

	cmd_finalize_node(node);
	result = command_match(node->cmdgraph, words, &arguments, &command);
	if (arguments)
		list_delete(&arguments);
	return result == MATCHER_OK;
}

/* Neither indentation nor "exit" is required. A line that no node knows leaves the block open. */
static bool ends_sav_block(vector words)
{
	return word_is(words, 0, "exit") || word_is(words, 0, "quit") || word_is(words, 0, "end") ||
	       (!is_command_of(SAV_NODE, words) && is_command_of(CONFIG_NODE, words));
}

static void keep(const char *indent, const char *line)
{
	darr_in_strcat(kept, indent);
	darr_in_strcat(kept, line);
	darr_in_strcat(kept, "\n");
}

static void close_block(struct reader *reader)
{
	if (reader->open)
		keep("", "exit\n!");
	reader->open = reader->in_sav = false;
}

static void read_line(struct reader *reader, vector words, const char *line)
{
	unsigned int first = word_is(words, 0, "no");
	bool is_sav = word_is(words, first, "sav");

	if (reader->in_sav && ends_sav_block(words))
		close_block(reader);

	if (reader->in_sav) {
		keep(" ", line);
	} else if (word_is(words, 0, "interface")) {
		close_block(reader);
		darr_in_strdup(reader->interface, line);
	} else if (is_sav && vector_active(words) > first + 1) {
		if (!reader->interface)
			return;
		if (!reader->open)
			keep("", reader->interface);
		reader->open = true;
		keep(" ", line);
	} else if (is_sav || (word_is(words, first, "debug") && word_is(words, first + 1, "sav"))) {
		close_block(reader);
		keep("", line);
		reader->open = reader->in_sav = is_sav && !first;
	}
}

static void read_file(FILE *file)
{
	struct reader reader = {};
	char buffer[VTY_BUFSIZ];

	while (fgets(buffer, sizeof(buffer), file)) {
		char *line = buffer;
		vector words;

		if (frrstr_startswith(line, BYTE_ORDER_MARK))
			line += strlen(BYTE_ORDER_MARK);
		line += strspn(line, " \t");
		line[strcspn(line, "\r\n")] = '\0';
		words = cmd_make_strvec(line);
		if (!words)
			continue;
		read_line(&reader, words, line);
		cmd_free_strvec(words);
	}
	close_block(&reader);
	darr_free(reader.interface);
}

void sav_saved_read(const char *path)
{
	FILE *file = fopen(path, "r");

	darr_free(kept);
	if (file) {
		read_file(file);
		fclose(file);
	} else if (errno != ENOENT) {
		printf("%% Warning: can't read %s, so its SAV configuration is lost if savd is down: %s\n",
		       path, safe_strerror(errno));
	}
}

static bool savd_is_connected(void)
{
	for (size_t i = 0; i < array_size(vtysh_client); i++)
		if (vtysh_client[i].flag == VTYSH_SAVD)
			return vtysh_client[i].fd >= 0;
	return false;
}

void sav_saved_write(FILE *file)
{
	if (kept && !savd_is_connected()) {
		fputs(kept, file);
		printf("Note: savd is not connected; its saved configuration is kept\n");
	}
	darr_free(kept);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Long output, a slice at a time. The next slice is made only once the socket has taken the last,
 * so a slow reader costs no memory, and other events run in between.
 *
 * libfrr tells nobody when it closes a vty, and under CMD_SUSPEND it goes on reading one, and may
 * close it. So the vty is parked as one that waits for mgmtd is. libfrr then has no event on it.
 */
#include <zebra.h>

#include "buffer.h"
#include "command.h"
#include "libfrr.h"

#include "savd/mgmt/cli.h"
#include "savd/mgmt/show.h"

DEFINE_MTYPE_STATIC(SAVD, OUTPUT, "SAV unfinished output");

PREDECL_DLIST(outputs);

struct output {
	struct outputs_item item;
	struct vty *vty;
	struct event *t_write;
	sav_show_slice_fn *slice;
	/* The pattern of "| include", which libfrr would free when the command returns. */
	bool filter;
	regex_t include;
	max_align_t state[];
};

DECLARE_DLIST(outputs, struct output, item);

static struct outputs_head outputs = INIT_DLIST(outputs);
static struct event_loop *loop;

static void restore_filter(struct output *output)
{
	if (!output->filter)
		return;
	output->vty->include = output->include;
	output->vty->filter = true;
	output->filter = false;
}

static struct vty *output_free(struct output *output)
{
	struct vty *vty = output->vty;

	restore_filter(output);
	vty_set_include(vty, NULL);
	event_cancel(&output->t_write);
	outputs_del(&outputs, output);
	XFREE(MTYPE_OUTPUT, output);
	return vty;
}

static void hang_up(struct output *output)
{
	buffer_reset(output->vty->obuf);
	vty_close(output_free(output));
}

static void on_writable(struct event *event)
{
	struct output *output = EVENT_ARG(event);
	struct vty *vty = output->vty;
	buffer_status_t status = buffer_flush_available(vty->obuf, vty->wfd);

	restore_filter(output);
	if (status == BUFFER_ERROR)
		hang_up(output);
	else if (status == BUFFER_PENDING || output->slice(vty, output->state))
		event_add_write(loop, on_writable, output, vty->wfd, &output->t_write);
	else
		vty_mgmt_resume_response(output_free(output), CMD_SUCCESS);
}

static void park(struct vty *vty, sav_show_slice_fn *slice, const void *state, size_t size)
{
	struct output *output = XCALLOC(MTYPE_OUTPUT, sizeof(*output) + size);

	output->vty = vty;
	output->slice = slice;
	output->filter = vty->filter;
	output->include = vty->include;
	memcpy(output->state, state, size);
	outputs_add_tail(&outputs, output);

	vty->filter = false;
	vty->mgmt_req_pending_cmd = "savd's output";
	event_cancel(&vty->t_write);
	event_add_write(loop, on_writable, output, vty->wfd, &output->t_write);
}

int sav_show_in_slices(struct vty *vty, sav_show_slice_fn *slice, void *state, size_t size)
{
	while (slice(vty, state))
		/* libfrr can park only vtysh's kind of vty. */
		if (vty->type == VTY_SHELL_SERV) {
			park(vty, slice, state, size);
			break;
		}
	return CMD_SUCCESS;
}

/*
 * vty_out() writes to the socket after every 128 kB. If the reader has gone, it then frees the vty
 * under the command that is printing to it, such as "show running-config".
 */
static int defer_writes(struct vty *vty, const char *cmd_in, char **cmd_out)
{
	if (vty->type == VTY_SHELL_SERV)
		vty->buf_size_intermediate = UINT64_MAX;
	return 0;
}

static int on_late_init(struct event_loop *event_loop)
{
	loop = event_loop;
	return 0;
}

static int on_early_fini(void)
{
	while (outputs_count(&outputs))
		hang_up(outputs_first(&outputs));
	return 0;
}

void sav_show_slices_init(void)
{
	hook_register(cmd_execute, defer_writes);
	hook_register(frr_late_init, on_late_init);
	hook_register(frr_early_fini, on_early_fini);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* The debug switches. libfrr prints them, once their owners have installed them. */
#include <zebra.h>

#include "lib/debug.h"

#include "savd/bgpls/bgpls.h"
#include "savd/mgmt/cli.h"
#include "savd/router/router.h"

#include "savd/mgmt/cli_debug_clippy.c"

DEFPY(debug_sav, debug_sav_cmd,
	"[no] debug sav <events$events|feed$feed|dataplane|bgp-ls$bgpls>",
	NO_STR
	DEBUG_STR
	SAV_STR
	"Interfaces, sources and updates of the table\n"
	"Messages from the routing daemons' modules\n"
	"The filter and its maps\n"
	"The sessions with collectors\n")
{
	struct debug *debug = &sav_debug_dataplane;

	if (events)
		debug = &sav_debug_events;
	else if (feed)
		debug = &sav_debug_feed;
	else if (bgpls)
		debug = &sav_debug_bgpls;
	DEBUG_MODE_SET(debug, DEBUG_NODE2MODE(vty->node), !no);
	return CMD_SUCCESS;
}

DEFUN_NOSH(show_debugging_sav, show_debugging_sav_cmd,
	"show debugging",
	SHOW_STR
	DEBUG_STR)
{
	vty_out(vty, "SAV debugging status:\n");
	cmd_show_lib_debugs(vty);
	return CMD_SUCCESS;
}

void sav_cli_debug_init(void)
{
	install_element(ENABLE_NODE, &debug_sav_cmd);
	install_element(CONFIG_NODE, &debug_sav_cmd);
	install_element(ENABLE_NODE, &show_debugging_sav_cmd);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Management: the northbound callbacks, and the commands that configure and show savd.
 *
 * The configuration lives in the northbound layer. Commands only edit that, and its callbacks are
 * the only writers of the router's configuration. Nothing here decides a verdict.
 */
#ifndef _SAV_MGMT_H
#define _SAV_MGMT_H

#include "northbound.h"

/* For struct frr_daemon_info. */
#define SAV_YANG_MODULES 13
extern const struct frr_yang_module_info *const sav_yang_modules[SAV_YANG_MODULES];

/* Hands the router its defaults and installs the commands. Call after sav_router_init(). */
extern void sav_mgmt_init(void);

/* The most list entries in one read, unless gRPC's options say otherwise. */
#define SAV_READ_LIMIT 20000

/* A quick upper estimate of the list entries of savd's own that a state read would walk. */
extern size_t sav_nb_state_size(const char *xpath);
/* The path as libfrr's walker must be given it. The caller frees it, as MTYPE_TMP. */
extern char *sav_nb_walkable(const char *xpath);

#endif /* _SAV_MGMT_H */

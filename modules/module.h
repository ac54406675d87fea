// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What every sav module shares: the connection to zebra, and when to scan and send.
 *
 * A module says how to list its daemon's routing processes and records, and passes on what the
 * daemon's hooks tell it. Hooks miss some changes, so everything is also scanned once a second.
 *
 * A hook only updates the mirror. Sending waits for the next turn of the event loop, and follows a
 * scan of the processes; so the teardown of a process, or of the daemon, sends no withdrawals.
 */
#ifndef _SAV_MODULES_MODULE_H
#define _SAV_MODULES_MODULE_H

#include "modules/mirror.h"
#include "savd/common/cursor.h"
#include "savd/lsdb/record.h"

struct sav_host {
	uint8_t route_type; /* ZEBRA_ROUTE_* */
	/* Runs once the daemon has set itself up. Adds the hooks; returns the daemon's instance. */
	uint16_t (*start)(void);
	/* Calls sav_module_process() for each routing process. */
	void (*scan_processes)(void);
	/* Each puts every record of one part. Without one, the module keeps that part itself. */
	void (*scan[SAV_PART_MAX])(struct sav_mirror *mirror, void *process);
	/* These may be NULL. The mirror of a process is empty again; savd says what it wants. */
	void (*begin)(void *process);
	void (*interest)(struct sav_cursor message);
};

/* For the module's init. In another version of FRR it logs why, and leaves the daemon alone. */
extern int sav_module_init(const struct sav_host *host);

/* If incarnation changes, savd sees the process as lost and then as new. */
extern void sav_module_process(void *process, vrf_id_t vrf_id, uint32_t instance,
			       uint64_t incarnation);

/* For a hook that has a record to put or withdraw. NULL if there is no need to. */
extern struct sav_mirror *sav_module_edit(vrf_id_t vrf_id, uint32_t instance);
/* For any other hook: the local records are scanned in the next turn, and the rest soon after. */
extern void sav_module_hint(void);

extern void sav_module_put_self(struct sav_mirror *mirror, uint64_t router, uint32_t router_id);
extern void sav_module_put_adjacency(struct sav_mirror *mirror, const struct sav_adjacency *adj);

#endif /* _SAV_MODULES_MODULE_H */

// SPDX-License-Identifier: GPL-2.0-or-later
/* A module's half of the feed protocol. It has no socket or timer, and knows no routing daemon. */
#ifndef _SAV_MODULES_SENDER_H
#define _SAV_MODULES_SENDER_H

#include "modules/mirror.h"

/* It must not call back into the sender. */
typedef void sav_sender_send_fn(const uint8_t *data, size_t len);

struct sav_sender;

extern struct sav_sender *sav_sender_new(sav_sender_send_fn *send);
extern void sav_sender_free(struct sav_sender **sender);

/* The channel is new, or savd has left it: ends the session, and says hello. */
extern void sav_sender_reset(struct sav_sender *sender);
/* Returns true if a session has started; then the caller scans everything before it flushes. */
extern bool sav_sender_input(struct sav_sender *sender, const uint8_t *data, size_t len);
extern void sav_sender_tick(struct sav_sender *sender);
/* Sends what the window allows. Returns whether it sent anything. */
extern bool sav_sender_flush(struct sav_sender *sender);

/* Outside a session the sender holds no database, and there is nothing to scan for. */
extern bool sav_sender_active(const struct sav_sender *sender);

/*
 * Declares a routing process during a scan. One that comes back with another incarnation is lost,
 * and begins again. If *fresh is set, the mirror is empty, and the caller fills all its parts.
 */
extern struct sav_mirror *sav_sender_declare(struct sav_sender *sender, vrf_id_t vrf_id,
					     uint32_t instance, uint64_t incarnation, bool *fresh);
/* Ends a scan: a process that was not declared is gone, with whatever it still had to send. */
extern void sav_sender_sweep(struct sav_sender *sender);
/* NULL unless the last scan declared it. */
extern struct sav_mirror *sav_sender_find(struct sav_sender *sender, vrf_id_t vrf_id,
					  uint32_t instance);

#endif /* _SAV_MODULES_SENDER_H */

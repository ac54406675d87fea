// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A module's copy of one database, with a queue of the records in which savd's copy differs.
 *
 * A record is queued at most once, and one that savd never saw is freed as soon as it is withdrawn.
 * So however long savd stalls, a mirror holds no more than the daemon's records and savd's.
 */
#ifndef _SAV_MODULES_MIRROR_H
#define _SAV_MODULES_MIRROR_H

#include "savd/feed/feed.h"

DECLARE_MGROUP(SAV_MODULE);

/* The parts of a database, which are scanned separately. */
enum sav_part {
	SAV_PART_LOCAL, /* the identity and the adjacencies: few, and urgent */
	SAV_PART_LSDB,
	SAV_PART_MAX,
};

PREDECL_HASH(sav_records);
PREDECL_DLIST(sav_backlog);

struct sav_mirror {
	struct sav_records_head records[SAV_PART_MAX];
	struct sav_backlog_head backlog;
	/* How much of the backlog's first record has been sent. */
	uint16_t offset;
};

extern void sav_mirror_init(struct sav_mirror *mirror);
extern void sav_mirror_fini(struct sav_mirror *mirror);

extern void sav_mirror_put(struct sav_mirror *mirror, enum sav_part part,
			   const struct sav_record_key *key, const void *data, uint16_t len);
extern void sav_mirror_withdraw(struct sav_mirror *mirror, enum sav_part part,
				const struct sav_record_key *key);
/* Withdraws what has not been put since the last sweep. */
extern void sav_mirror_sweep(struct sav_mirror *mirror, enum sav_part part);

/* Whether savd's copy differs. */
extern bool sav_mirror_pending(const struct sav_mirror *mirror);
/* Writes as many operations as fit before end, and returns the byte after the last. */
extern uint8_t *sav_mirror_drain(struct sav_mirror *mirror, uint8_t *at, const uint8_t *end);

#endif /* _SAV_MODULES_MIRROR_H */

// SPDX-License-Identifier: GPL-2.0-or-later
/* The databases of one session: turns the bodies of DATA messages into calls of sav_feed_ops. */
#ifndef _SAV_FEED_REPLICA_H
#define _SAV_FEED_REPLICA_H

#include "savd/common/cursor.h"
#include "savd/feed/feed.h"

struct sav_replica_db {
	struct sav_feed_id id;
	bool whole;
};

struct sav_replica {
	const struct sav_feed_ops *ops;
	enum sav_proto proto;
	uint64_t *snapshots;	    /* counts those that end */
	struct sav_replica_db *dbs; /* darr */

	/* The record that spans messages, as far as it has come. */
	struct {
		struct sav_feed_id id;
		struct sav_record_key key;
		uint16_t total;
		uint8_t *bytes; /* darr; NULL if there is no such record */
	} partial;
};

/* Returns NULL, or what is wrong; then the replica is of no more use until it is cleared. */
extern const char *sav_replica_apply(struct sav_replica *replica, struct sav_cursor body);
/* Forgets every database, with or without a call of lost(). */
extern void sav_replica_clear(struct sav_replica *replica, bool lost);

#endif /* _SAV_FEED_REPLICA_H */

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The feed, which mirrors a routing daemon's database in savd over ZAPI opaque messages.
 *
 * A database is a set of records: raw LSAs or LSPs, the local adjacencies, and the router's own
 * identity. Each has a key, and a new value replaces the old. This header is savd's side.
 */
#ifndef _SAV_FEED_H
#define _SAV_FEED_H

#include "savd/common/common.h"

struct event_loop;
struct zclient;

/* One routing process. */
struct sav_feed_id {
	enum sav_proto proto;
	vrf_id_t vrf_id;
	/* Tells apart the processes of one protocol and VRF, and survives their restart. */
	uint32_t instance;
};

/* Only modules/ and savd/lsdb know what is in a key. */
struct sav_record_key {
	uint8_t bytes[16];
};

/*
 * For each database the calls come in this order: begin, records, end, then records as they change.
 * begin may come again at any time, and lost ends the sequence.
 */
struct sav_feed_ops {
	/* A snapshot starts. Records from before it that it does not repeat are gone. */
	void (*begin)(const struct sav_feed_id *id);
	/* data is NULL if the record is withdrawn. */
	void (*record)(const struct sav_feed_id *id, const struct sav_record_key *key,
		       const uint8_t *data, size_t len);
	/* The snapshot is whole. */
	void (*end)(const struct sav_feed_id *id);
	/* The daemon, its routing process or zebra died or fell silent. */
	void (*lost)(const struct sav_feed_id *id);
};

extern void sav_feed_init(struct event_loop *loop, struct zclient *zclient,
			  const struct sav_feed_ops *ops);
extern void sav_feed_fini(void);

/* Modules send nothing until savd wants their protocol. Giving one up calls no lost(). */
extern void sav_feed_want(enum sav_proto proto, bool wanted);
/* Every database of the protocol is lost, and comes again as a snapshot. */
extern void sav_feed_restart(enum sav_proto proto);
/* Tells the protocol's module which records savd wants. */
extern void sav_feed_send_interest(enum sav_proto proto, const uint8_t *data, size_t len);

/* For the owner of the zclient to call. */
extern void sav_feed_zebra_connected(void);
extern int sav_feed_zapi_opaque(int cmd, struct zclient *zclient, uint16_t length, vrf_id_t vrf_id);
extern int sav_feed_zapi_client_close(int cmd, struct zclient *zclient, uint16_t length,
				      vrf_id_t vrf_id);

struct sav_feed_status {
	/* Modules that are connected, whether or not their daemons have a routing process. */
	unsigned int modules;
	/* A sentence on why a module was refused, such as another feed version; or NULL. */
	const char *problem;
	uint64_t messages;
	uint64_t snapshots;
};

extern struct sav_feed_status sav_feed_status(enum sav_proto proto);

/* For "debug sav feed". */
extern struct debug sav_debug_feed;

#endif /* _SAV_FEED_H */

// SPDX-License-Identifier: GPL-2.0-or-later
/* savd's half of the feed protocol. It has no socket or timer: messages and ticks are handed in. */
#ifndef _SAV_FEED_RECEIVER_H
#define _SAV_FEED_RECEIVER_H

#include "savd/feed/feed.h"

/* A module: its daemon's protocol and instance. */
struct sav_module_id {
	enum sav_proto proto;
	uint16_t instance;
};

/* to is NULL for every module. It must not call back into the receiver. */
typedef void sav_receiver_send_fn(const struct sav_module_id *to, const uint8_t *data, size_t len);

struct sav_receiver;

/* Sessions are numbered from seed, which should differ from one run to the next. */
extern struct sav_receiver *sav_receiver_new(const struct sav_feed_ops *ops,
					     sav_receiver_send_fn *send, uint32_t seed);
/* Calls no lost(). */
extern void sav_receiver_free(struct sav_receiver **receiver);

/* Not to be called from one of the sav_feed_ops. */
extern void sav_receiver_want(struct sav_receiver *receiver, enum sav_proto proto, bool wanted);
extern void sav_receiver_restart(struct sav_receiver *receiver, enum sav_proto proto);
/* The channel is new, so every module from before it is lost. */
extern void sav_receiver_connected(struct sav_receiver *receiver);
extern void sav_receiver_closed(struct sav_receiver *receiver, const struct sav_module_id *module);
extern void sav_receiver_input(struct sav_receiver *receiver, const struct sav_module_id *from,
			       const uint8_t *data, size_t len);
extern void sav_receiver_tick(struct sav_receiver *receiver);

extern struct sav_feed_status sav_receiver_status(const struct sav_receiver *receiver,
						  enum sav_proto proto);

#endif /* _SAV_FEED_RECEIVER_H */

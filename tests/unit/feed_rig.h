// SPDX-License-Identifier: GPL-2.0-or-later
/* A made-up daemon and a made-up savd, joined by the two halves of the feed and a lossy channel. */
#ifndef _SAV_TESTS_FEED_RIG_H
#define _SAV_TESTS_FEED_RIG_H

#include "modules/sender.h"
#include "savd/feed/receiver.h"
#include "tests/unit/unit.h"

#define RIG_DBS	 3
#define RIG_KEYS 300

/* A record's bytes follow from its stamp and length. A stamp of 0 is no record. */
struct rig_value {
	uint8_t stamp;
	uint16_t len;
};

struct rig_process {
	uint64_t incarnation; /* 0 if it is not running */
	struct rig_value values[RIG_KEYS];
};

struct rig_copy {
	enum {
		RIG_ABSENT,
		RIG_BEGUN,
		RIG_WHOLE
	} state;
	struct rig_value values[RIG_KEYS];
};

struct rig_message {
	uint8_t *bytes;
	size_t len;
};

struct rig {
	struct rng rng;
	unsigned int loss_percent;
	struct sav_sender *sender;
	struct sav_receiver *receiver;
	struct rig_message *to_savd, *to_module; /* darr */
	struct rig_process processes[RIG_DBS];
	struct rig_copy copies[RIG_DBS];
	unsigned int puts, withdrawals, losses;
};

extern struct rig rig;
extern const struct sav_module_id rig_module;

/* For cmocka. OSPF is wanted, process 0 runs, and neither side has connected. */
extern int rig_setup(void **state);
extern int rig_teardown(void **state);

/* Changes the daemon's database, and tells the mirror if a hook would. */
extern void rig_set(unsigned int db, unsigned int key, struct rig_value value, bool hooked);
extern void rig_scan(void);

/* Each hands over the oldest message, and returns false if there is none. */
extern bool rig_deliver_to_savd(void);
extern bool rig_deliver_to_module(void);
extern void rig_drop_all(struct rig_message **queue);
extern void rig_deliver_all(void);

extern void rig_module_tick(void);
/* Seconds in which both sides run, and every message arrives unless the channel loses it. */
extern void rig_run(unsigned int seconds);
extern void rig_connect(void);
extern void rig_restart_savd(void);
extern void rig_assert_in_sync(void);

#endif /* _SAV_TESTS_FEED_RIG_H */

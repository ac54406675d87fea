// SPDX-License-Identifier: GPL-2.0-or-later
/* The feed protocol: any series of messages, to savd and to a module. */
#include <zebra.h>

#include "darr.h"
#include "jhash.h"

#include "modules/sender.h"
#include "savd/feed/receiver.h"
#include "savd/feed/wire.h"
#include "tests/fuzz/fuzz.h"

enum step {
	STEP_TO_SAVD,
	/* With the session and the sequence number that savd expects. */
	STEP_TO_SAVD_IN_STEP,
	STEP_TO_MODULE,
	STEP_TICK,
	STEP_CLOSE,
	STEP_CONNECT,
	STEP_WANT,
	STEP_RESTART,
	STEP_SCAN,
	STEP_MAX,
};

struct copy {
	struct sav_feed_id id;
	bool whole;
};

static const struct sav_module_id module = { .proto = SAV_PROTO_OSPF };
static struct sav_receiver *receiver;
static struct sav_sender *sender;
static struct copy *copies;
static uint8_t from_savd[SAV_WIRE_HEADER_SIZE];
/* Sums every byte that is handed over, so that ASan sees each read. */
static volatile uint32_t digest;

/*
 * The callbacks hold savd to the order that feed.h promises
 */

static struct copy *copy_find(const struct sav_feed_id *id)
{
	struct copy *copy;

	darr_foreach_p (copies, copy)
		if (copy->id.vrf_id == id->vrf_id && copy->id.instance == id->instance)
			return copy;
	return NULL;
}

static void on_begin(const struct sav_feed_id *id)
{
	struct copy *copy = copy_find(id) ?: darr_append(copies);

	*copy = (struct copy){ .id = *id };
}

static void on_record(const struct sav_feed_id *id, const struct sav_record_key *key,
		      const uint8_t *data, size_t len)
{
	assert(copy_find(id) && (data || !len));
	digest += jhash(key, sizeof(*key), 0);
	for (size_t i = 0; i < len; i++)
		digest += data[i];
}

static void on_end(const struct sav_feed_id *id)
{
	struct copy *copy = copy_find(id);

	assert(copy && !copy->whole);
	copy->whole = true;
}

static void on_lost(const struct sav_feed_id *id)
{
	struct copy *copy = copy_find(id);

	assert(copy);
	darr_remove(copies, copy - copies);
}

static void savd_sends(const struct sav_module_id *to, const uint8_t *data, size_t len)
{
	assert(len == sizeof(from_savd));
	if (to)
		memcpy(from_savd, data, len);
}

static void module_sends(const uint8_t *data, size_t len)
{
	assert(len >= SAV_WIRE_HEADER_SIZE && len <= SAV_WIRE_MESSAGE_MAX);
}

/* The daemon's database is one record, which the step gives. */
static void scan(const struct fuzz_step *step)
{
	struct sav_record_key key = { { step->len } };
	struct sav_mirror *mirror;
	bool fresh;

	if (!sav_sender_active(sender))
		return;
	mirror = sav_sender_declare(sender, step->len % 2, 0, step->len % 3, &fresh);
	sav_mirror_put(mirror, SAV_PART_LSDB, &key, step->data, step->len);
	sav_mirror_sweep(mirror, SAV_PART_LSDB);
	sav_sender_sweep(sender);
}

static void take_step(const struct fuzz_step *step)
{
	enum step code = step->code % STEP_MAX;

	if (code == STEP_TO_SAVD_IN_STEP && step->len >= sizeof(from_savd))
		memcpy(step->data + 3, from_savd + 3, sizeof(from_savd) - 3);

	if (code <= STEP_TO_SAVD_IN_STEP) {
		sav_receiver_input(receiver, &module, step->data, step->len);
	} else if (code == STEP_TO_MODULE) {
		if (sav_sender_input(sender, step->data, step->len))
			scan(step);
	} else if (code == STEP_TICK) {
		sav_receiver_tick(receiver);
		sav_sender_tick(sender);
	} else if (code == STEP_CLOSE) {
		sav_receiver_closed(receiver, &module);
	} else if (code == STEP_CONNECT) {
		sav_receiver_connected(receiver);
		sav_sender_reset(sender);
	} else if (code == STEP_WANT) {
		sav_receiver_want(receiver, module.proto, step->len);
	} else if (code == STEP_RESTART) {
		sav_receiver_restart(receiver, module.proto);
	} else {
		scan(step);
	}
	sav_sender_flush(sender);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	static const struct sav_feed_ops ops = { on_begin, on_record, on_end, on_lost };
	struct sav_cursor input = sav_cursor_make(data, len);
	struct fuzz_step step = {};

	memset(from_savd, 0, sizeof(from_savd));
	receiver = sav_receiver_new(&ops, savd_sends, 0);
	sender = sav_sender_new(module_sends);
	sav_receiver_want(receiver, module.proto, true);
	while (fuzz_next_step(&input, &step))
		take_step(&step);
	sav_sender_free(&sender);
	sav_receiver_free(&receiver);
	darr_free(copies);
	return 0;
}

/*
 * Seeds: the unit test's messages, from a HELLO on
 */

static void overhear(enum step code, const uint8_t *data, size_t len)
{
	static uint8_t *talk;
	uint8_t kind = len > 2 ? data[2] : 0;

	if (kind == SAV_WIRE_HELLO)
		darr_reset(talk);
	if (darr_len(talk) + len >= FUZZ_INPUT_MAX)
		return;
	fuzz_add_step(&talk, code, data, len);
	if (fuzz_wants_seed(jhash_2words(kind, MIN(len, 80), 0)))
		fuzz_save_seed(talk, darr_len(talk));
}

FUZZ_TAP(void, sav_receiver_input, struct sav_receiver *to, const struct sav_module_id *from,
	 const uint8_t *data, size_t len)
{
	if (to != receiver)
		overhear(STEP_TO_SAVD_IN_STEP, data, len);
	FUZZ_REAL(sav_receiver_input)(to, from, data, len);
}

FUZZ_TAP(bool, sav_sender_input, struct sav_sender *to, const uint8_t *data, size_t len)
{
	if (to != sender)
		overhear(STEP_TO_MODULE, data, len);
	return FUZZ_REAL(sav_sender_input)(to, data, len);
}

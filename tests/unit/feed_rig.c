// SPDX-License-Identifier: GPL-2.0-or-later
/* The made-up savd also asserts the order of calls that feed.h promises. */
#include <zebra.h>

#include "darr.h"

#include "savd/feed/wire.h"
#include "tests/unit/feed_rig.h"

struct rig rig;
const struct sav_module_id rig_module = { .proto = SAV_PROTO_OSPF, .instance = 7 };

/* Database n is in VRF n / 2, so that both parts of the identity matter. */
static struct rig_copy *copy_of(const struct sav_feed_id *id)
{
	assert_int_equal(id->proto, SAV_PROTO_OSPF);
	assert_in_range(id->vrf_id * 2 + id->instance, 0, RIG_DBS - 1);
	return &rig.copies[id->vrf_id * 2 + id->instance];
}

static const uint8_t *bytes_of(struct rig_value value)
{
	static uint8_t pattern[UINT16_MAX + UINT8_MAX];

	if (!pattern[1])
		for (size_t i = 0; i < sizeof(pattern); i++)
			pattern[i] = i + i / 256;
	return pattern + value.stamp;
}

static void on_begin(const struct sav_feed_id *id)
{
	*copy_of(id) = (struct rig_copy){ .state = RIG_BEGUN };
}

static void on_record(const struct sav_feed_id *id, const struct sav_record_key *key,
		      const uint8_t *data, size_t len)
{
	struct rig_value *value = &copy_of(id)->values[key->bytes[14] << 8 | key->bytes[15]];

	assert_int_not_equal(copy_of(id)->state, RIG_ABSENT);
	if (!data) {
		assert_true(value->stamp);
		*value = (struct rig_value){};
		rig.withdrawals++;
		return;
	}
	*value = (struct rig_value){ .stamp = len ? data[0] : 1, .len = len };
	assert_false(memcmp(data, bytes_of(*value), len));
	rig.puts++;
}

static void on_end(const struct sav_feed_id *id)
{
	assert_int_equal(copy_of(id)->state, RIG_BEGUN);
	copy_of(id)->state = RIG_WHOLE;
}

static void on_lost(const struct sav_feed_id *id)
{
	assert_int_not_equal(copy_of(id)->state, RIG_ABSENT);
	copy_of(id)->state = RIG_ABSENT;
	rig.losses++;
}

static void enqueue(struct rig_message **queue, const uint8_t *data, size_t len)
{
	struct rig_message message = { .len = len };

	assert_in_range(len, SAV_WIRE_HEADER_SIZE, SAV_WIRE_MESSAGE_MAX);
	if (rng_percent(&rig.rng, rig.loss_percent))
		return;
	message.bytes = XMALLOC(MTYPE_TMP, len);
	memcpy(message.bytes, data, len);
	darr_push(*queue, message);
}

static void send_to_savd(const uint8_t *data, size_t len)
{
	enqueue(&rig.to_savd, data, len);
}

static void send_to_module(const struct sav_module_id *to, const uint8_t *data, size_t len)
{
	enqueue(&rig.to_module, data, len);
}

static void mirror_value(struct sav_mirror *mirror, unsigned int key, struct rig_value value)
{
	struct sav_record_key bytes = { .bytes = { [14] = key >> 8, [15] = key } };

	if (value.stamp)
		sav_mirror_put(mirror, key % SAV_PART_MAX, &bytes, bytes_of(value), value.len);
	else
		sav_mirror_withdraw(mirror, key % SAV_PART_MAX, &bytes);
}

void rig_set(unsigned int db, unsigned int key, struct rig_value value, bool hooked)
{
	struct sav_mirror *mirror = sav_sender_find(rig.sender, db / 2, db % 2);

	if (!value.stamp)
		value.len = 0;
	else if (!value.len)
		value.stamp = 1;
	rig.processes[db].values[key] = value;
	if (hooked && mirror)
		mirror_value(mirror, key, value);
}

static void scan_process(unsigned int db)
{
	const struct rig_process *process = &rig.processes[db];
	bool fresh;
	struct sav_mirror *mirror = sav_sender_declare(rig.sender, db / 2, db % 2,
						       process->incarnation, &fresh);

	for (unsigned int key = 0; key < RIG_KEYS; key++)
		if (process->values[key].stamp)
			mirror_value(mirror, key, process->values[key]);
	for (enum sav_part part = 0; part < SAV_PART_MAX; part++)
		sav_mirror_sweep(mirror, part);
}

void rig_scan(void)
{
	if (!sav_sender_active(rig.sender))
		return;
	for (unsigned int db = 0; db < RIG_DBS; db++)
		if (rig.processes[db].incarnation)
			scan_process(db);
	sav_sender_sweep(rig.sender);
	sav_sender_flush(rig.sender);
}

static void drop_first(struct rig_message *queue)
{
	XFREE(MTYPE_TMP, queue->bytes);
	darr_remove(queue, 0);
}

bool rig_deliver_to_savd(void)
{
	if (!darr_len(rig.to_savd))
		return false;
	sav_receiver_input(rig.receiver, &rig_module, rig.to_savd->bytes, rig.to_savd->len);
	drop_first(rig.to_savd);
	return true;
}

bool rig_deliver_to_module(void)
{
	if (!darr_len(rig.to_module))
		return false;
	if (sav_sender_input(rig.sender, rig.to_module->bytes, rig.to_module->len))
		rig_scan();
	sav_sender_flush(rig.sender);
	drop_first(rig.to_module);
	return true;
}

void rig_drop_all(struct rig_message **queue)
{
	while (darr_len(*queue))
		drop_first(*queue);
	darr_free(*queue);
}

void rig_deliver_all(void)
{
	for (int turns = 0; rig_deliver_to_savd() || rig_deliver_to_module(); turns++)
		assert_true(turns < 100000);
}

void rig_module_tick(void)
{
	rig_scan();
	sav_sender_tick(rig.sender);
}

void rig_run(unsigned int seconds)
{
	while (seconds--) {
		rig_module_tick();
		sav_receiver_tick(rig.receiver);
		rig_deliver_all();
	}
}

void rig_connect(void)
{
	sav_sender_reset(rig.sender);
	sav_receiver_connected(rig.receiver);
	rig_deliver_all();
}

void rig_restart_savd(void)
{
	static const struct sav_feed_ops ops = { on_begin, on_record, on_end, on_lost };

	if (rig.receiver)
		sav_receiver_free(&rig.receiver);
	memset(rig.copies, 0, sizeof(rig.copies));
	rig.receiver = sav_receiver_new(&ops, send_to_module, rng_next(&rig.rng));
	sav_receiver_want(rig.receiver, SAV_PROTO_OSPF, true);
}

void rig_assert_in_sync(void)
{
	for (unsigned int db = 0; db < RIG_DBS; db++) {
		const struct rig_process *process = &rig.processes[db];
		const struct rig_copy *copy = &rig.copies[db];

		assert_int_equal(copy->state, process->incarnation ? RIG_WHOLE : RIG_ABSENT);
		for (unsigned int key = 0; process->incarnation && key < RIG_KEYS; key++) {
			assert_int_equal(copy->values[key].stamp, process->values[key].stamp);
			assert_int_equal(copy->values[key].len, process->values[key].len);
		}
	}
}

int rig_setup(void **state)
{
	rig = (struct rig){ .sender = sav_sender_new(send_to_savd) };
	rig_restart_savd();
	rig.processes[0].incarnation = 1;
	for (unsigned int key = 0; key < 10; key++)
		rig_set(0, key, (struct rig_value){ .stamp = 1, .len = 4 * key }, false);
	return 0;
}

int rig_teardown(void **state)
{
	sav_sender_free(&rig.sender);
	sav_receiver_free(&rig.receiver);
	rig_drop_all(&rig.to_savd);
	rig_drop_all(&rig.to_module);
	return 0;
}

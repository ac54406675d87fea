// SPDX-License-Identifier: GPL-2.0-or-later
/* The two halves of the feed protocol, against each other. */
#include <zebra.h>

#include "darr.h"

#include "savd/feed/wire.h"
#include "tests/unit/feed_rig.h"

#define VALUE(stamp_, len_) ((struct rig_value){ .stamp = (stamp_), .len = (len_) })

static struct sav_feed_status status(void)
{
	return sav_receiver_status(rig.receiver, SAV_PROTO_OSPF);
}

static void flush_and_deliver(void)
{
	sav_sender_flush(rig.sender);
	rig_deliver_all();
}

static void test_either_side_may_start_first(void **state)
{
	sav_sender_reset(rig.sender);
	rig_drop_all(&rig.to_savd);
	sav_receiver_connected(rig.receiver);
	rig_deliver_all();
	rig_assert_in_sync();

	rig_restart_savd();
	sav_receiver_connected(rig.receiver);
	rig_drop_all(&rig.to_module);
	sav_sender_reset(rig.sender);
	rig_deliver_all();
	rig_assert_in_sync();

	rig_run(100);
	assert_int_equal(status().snapshots, 1);
	assert_int_equal(status().modules, 1);
	assert_int_equal(rig.losses, 0);
}

static void test_nothing_flows_unless_wanted(void **state)
{
	sav_receiver_want(rig.receiver, SAV_PROTO_OSPF, false);
	rig_connect();
	rig_run(10);
	assert_int_equal(status().modules, 1);
	assert_int_equal(rig.puts, 0);

	sav_receiver_want(rig.receiver, SAV_PROTO_OSPF, true);
	rig_deliver_all();
	rig_assert_in_sync();

	sav_receiver_want(rig.receiver, SAV_PROTO_OSPF, false);
	rig_run(10);
	assert_false(sav_sender_active(rig.sender));
	assert_int_equal(rig.losses, 0);
}

static void test_only_changes_are_sent(void **state)
{
	rig_connect();
	rig.puts = 0;
	rig_set(0, 3, VALUE(0, 0), true);
	rig_set(0, 3, VALUE(1, 12), true);
	rig_set(0, 20, VALUE(1, 12), true);
	rig_set(0, 20, VALUE(0, 0), true);
	assert_false(sav_sender_flush(rig.sender));

	rig_set(0, 4, VALUE(2, 16), true);
	rig_set(0, 4, VALUE(3, 16), true);
	rig_set(0, 5, VALUE(0, 0), true);
	flush_and_deliver();
	rig_assert_in_sync();
	rig_run(3);
	assert_int_equal(rig.puts, 1);
	assert_int_equal(rig.withdrawals, 1);
}

static void test_records_of_every_size_around_a_message(void **state)
{
	rig_connect();
	for (int len = SAV_WIRE_MESSAGE_MAX - 100; len < SAV_WIRE_MESSAGE_MAX; len++) {
		rig_set(0, 1, VALUE(2, len), true);
		rig_set(0, 2, VALUE(len % 200 + 1, UINT16_MAX), true);
		flush_and_deliver();
		rig_assert_in_sync();
	}
	assert_int_equal(rig.losses, 0);
}

static void test_a_stalled_savd_costs_one_window(void **state)
{
	rig_connect();
	for (unsigned int second = 0; second < 1000; second++) {
		for (unsigned int key = 0; key < RIG_KEYS; key++)
			rig_set(0, key, VALUE(second % 5, 100), true);
		rig_module_tick();
	}
	assert_int_equal(darr_len(rig.to_savd), SAV_WIRE_WINDOW);

	while (rig_deliver_to_savd())
		;
	rig.puts = 0;
	rig_deliver_all();
	rig_assert_in_sync();
	assert_in_range(rig.puts, 1, RIG_KEYS);
	assert_int_equal(rig.losses, 0);
}

static void test_a_stalled_daemon_is_lost_and_comes_back(void **state)
{
	rig_connect();
	for (int i = 0; i < SAV_WIRE_SILENT_TICKS; i++)
		sav_receiver_tick(rig.receiver);
	assert_int_equal(rig.losses, 0);
	sav_receiver_tick(rig.receiver);
	assert_int_equal(rig.losses, 1);

	for (int i = 0; i < 86400; i++)
		sav_receiver_tick(rig.receiver);
	assert_in_range(darr_len(rig.to_module), 1, 40);
	rig_deliver_all();
	rig_assert_in_sync();
	assert_int_equal(rig.losses, 1);
}

static void test_a_gap_brings_a_new_snapshot(void **state)
{
	rig_connect();
	rig_set(0, 1, VALUE(0, 0), true);
	sav_sender_flush(rig.sender);
	rig_drop_all(&rig.to_savd);
	rig_run(1);
	rig_assert_in_sync();
	assert_int_equal(status().snapshots, 2);
}

static void test_a_session_may_lose_its_whole_first_window(void **state)
{
	sav_sender_reset(rig.sender);
	rig_deliver_to_savd();
	rig_deliver_to_module();
	for (int i = 0; i < SAV_WIRE_WINDOW; i++)
		rig_module_tick();
	rig_drop_all(&rig.to_savd);
	rig_run(2);
	rig_assert_in_sync();
}

static void test_a_teardown_is_a_loss_without_withdrawals(void **state)
{
	rig.processes[1].incarnation = 1;
	rig_connect();
	for (uint64_t next = 0; next <= 2; next += 2) {
		for (unsigned int key = 0; key < RIG_KEYS; key++)
			rig_set(0, key, VALUE(0, 0), true);
		rig.processes[0].incarnation = next;
		rig_run(1);
		rig_assert_in_sync();

		rig.processes[0].incarnation = MAX(next, 1);
		rig_set(0, 1, VALUE(1, 8), true);
		rig_run(1);
	}
	assert_int_equal(rig.losses, 2);
	assert_int_equal(rig.withdrawals, 0);
}

static void test_a_close_or_a_new_zebra_is_a_loss(void **state)
{
	rig_connect();
	sav_receiver_closed(rig.receiver, &rig_module);
	assert_int_equal(rig.losses, 1);
	assert_int_equal(status().modules, 0);

	/* zebra also reports a close for a client that is alive. */
	rig_run(1);
	rig_assert_in_sync();
	rig_connect();
	assert_int_equal(rig.losses, 2);
	rig_assert_in_sync();
}

static void test_another_version_is_named_and_refused(void **state)
{
	static const uint8_t hello[] = { 0, 99, SAV_WIRE_HELLO },
			     probe[] = { 0, 99, SAV_WIRE_PROBE };

	rig_connect();
	assert_false(sav_sender_input(rig.sender, probe, sizeof(probe)));
	assert_false(sav_sender_active(rig.sender));
	assert_int_equal(darr_len(rig.to_savd), 1);
	assert_int_equal(rig.to_savd->bytes[2], SAV_WIRE_HELLO);
	rig_drop_all(&rig.to_savd);

	sav_receiver_input(rig.receiver, &rig_module, hello, sizeof(hello));
	assert_non_null(strstr(status().problem, "ospfd speaks feed version 99"));
	assert_int_equal(rig.copies[0].state, RIG_ABSENT);

	sav_sender_reset(rig.sender);
	rig_deliver_all();
	assert_null(status().problem);
	rig_assert_in_sync();
}

static void test_a_message_cut_short_changes_nothing(void **state)
{
	/* Two withdrawals follow the header and the database's identity. */
	const size_t first = SAV_WIRE_HEADER_SIZE + 8, each = 1 + sizeof(struct sav_record_key);

	rig_connect();
	for (size_t len = 0; len < first + 2 * each; len++) {
		if (len == SAV_WIRE_HEADER_SIZE || len == first || len == first + each)
			continue;
		rig_set(0, 1, VALUE(0, 0), true);
		rig_set(0, 2, VALUE(0, 0), true);
		sav_sender_flush(rig.sender);
		assert_int_equal(rig.to_savd->len, first + 2 * each);
		rig.to_savd->len = len;
		rig_run(3);
		assert_int_equal(rig.withdrawals, 0);
		rig_assert_in_sync();

		rig_set(0, 1, VALUE(1, 4), true);
		rig_set(0, 2, VALUE(1, 4), true);
		flush_and_deliver();
	}
}

static void test_operations_out_of_order_are_refused(void **state)
{
	static const struct {
		size_t len;
		uint8_t body[40];
	} cases[] = {
		{ 9, { [8] = SAV_OP_END } },
		{ 9, { [7] = 1, [8] = SAV_OP_GONE } },
		{ 9, { [8] = SAV_OP_PUT + 1 } },
		/* A fragment with no start, and one longer than its record. */
		{ 32, { [8] = SAV_OP_PUT, [26] = 2, [28] = 1, [30] = 1 } },
		{ 32, { [8] = SAV_OP_PUT, [30] = 1 } },
	};

	for (size_t i = 0; i < array_size(cases); i++) {
		uint8_t message[SAV_WIRE_HEADER_SIZE + sizeof(cases[i].body)];

		rig_connect();
		rig.losses = 0;
		sav_sender_tick(rig.sender);
		memcpy(message, rig.to_savd->bytes, SAV_WIRE_HEADER_SIZE);
		memcpy(message + SAV_WIRE_HEADER_SIZE, cases[i].body, cases[i].len);
		sav_receiver_input(rig.receiver, &rig_module, message,
				   SAV_WIRE_HEADER_SIZE + cases[i].len);
		assert_int_equal(rig.losses, 1);
		rig_run(1);
		rig_assert_in_sync();
	}
}

static void random_edit(struct rng *rng)
{
	unsigned int db = rng_below(rng, RIG_DBS);
	unsigned int key = rng_below(rng, rng_percent(rng, 50) ? 4 : RIG_KEYS);
	uint16_t len = rng_below(rng, rng_percent(rng, key < 4 ? 60 : 3) ? UINT16_MAX : 3) & ~1;
	uint8_t stamp = rng_below(rng, 3);

	rig_set(db, key, VALUE(stamp, len), rng_percent(rng, 80));
	if (rng_percent(rng, 50))
		sav_sender_flush(rig.sender);
}

static void random_fault(struct rng *rng)
{
	switch (rng_below(rng, 4)) {
	case 0:
		rig_restart_savd();
		sav_receiver_connected(rig.receiver);
		break;
	case 1:
		sav_sender_reset(rig.sender);
		break;
	case 2:
		sav_receiver_closed(rig.receiver, &rig_module);
		break;
	default:
		rig_drop_all(&rig.to_savd);
		rig_drop_all(&rig.to_module);
	}
}

static void random_step(struct rng *rng, bool faults)
{
	unsigned int dice = rng_below(rng, 1000);
	uint64_t incarnation = rng_below(rng, 4);

	if (dice < 500)
		random_edit(rng);
	else if (dice < 730)
		rig_deliver_to_savd();
	else if (dice < 970)
		rig_deliver_to_module();
	else if (dice < 985)
		rig_module_tick();
	else if (dice < 990)
		sav_receiver_tick(rig.receiver);
	else if (dice < 995)
		rig.processes[rng_below(rng, RIG_DBS)].incarnation = incarnation;
	else if (faults)
		random_fault(rng);
}

/* Odd seeds bring loss and restarts; even ones only delay. */
static void test_random_histories_converge(void **state)
{
	for (uint64_t seed = 0; seed < 60; seed++) {
		struct rng rng = { seed };
		bool faults = seed % 2;

		rig_teardown(state);
		rig_setup(state);
		rig_connect();
		rig.rng.state = ~seed;
		rig.loss_percent = faults ? seed / 2 : 0;
		for (int step = 0; step < 2000; step++)
			random_step(&rng, faults);
		rig.loss_percent = 0;
		rig_run(faults ? 32 : 2);
		rig_assert_in_sync();
	}
}

#define rig_test(name) cmocka_unit_test_setup_teardown(name, rig_setup, rig_teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		rig_test(test_either_side_may_start_first),
		rig_test(test_nothing_flows_unless_wanted),
		rig_test(test_only_changes_are_sent),
		rig_test(test_records_of_every_size_around_a_message),
		rig_test(test_a_stalled_savd_costs_one_window),
		rig_test(test_a_stalled_daemon_is_lost_and_comes_back),
		rig_test(test_a_gap_brings_a_new_snapshot),
		rig_test(test_a_session_may_lose_its_whole_first_window),
		rig_test(test_a_teardown_is_a_loss_without_withdrawals),
		rig_test(test_a_close_or_a_new_zebra_is_a_loss),
		rig_test(test_another_version_is_named_and_refused),
		rig_test(test_a_message_cut_short_changes_nothing),
		rig_test(test_operations_out_of_order_are_refused),
		rig_test(test_random_histories_converge),
	};

	zlog_aux_init("", ZLOG_DISABLED);
	return cmocka_run_group_tests(tests, NULL, NULL);
}

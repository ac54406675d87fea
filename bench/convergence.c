// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A module for savd that stands in for ospfd's feed, and times what savd does with the records.
 * convergence.py writes them to a file, each as key:16 length:2 value.
 */
#include <zebra.h>

#include "command.h"
#include "lib/json.h"
#include "libfrr.h"

#include "savd/common/cursor.h"
#include "savd/router/private.h"

static const struct sav_feed_id feed = { .proto = SAV_PROTO_OSPF, .vrf_id = VRF_DEFAULT };

static double milliseconds(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

/* Returns false at the end of the records. */
static bool feed_record(struct sav_cursor *records)
{
	const void *key = sav_get_bytes(records, sizeof(struct sav_record_key));
	uint16_t len = sav_get_u16(records);
	const uint8_t *value = sav_get_bytes(records, len);

	if (records->overrun)
		return false;
	sav_source_feed_ops.record(&feed, key, value, len);
	return true;
}

static struct json_object *replay(struct sav_cursor records, bool snapshot)
{
	struct json_object *json = json_object_new_object();
	double cpu = milliseconds(CLOCK_THREAD_CPUTIME_ID), start = milliseconds(CLOCK_MONOTONIC);
	double widened;

	if (snapshot)
		sav_source_feed_ops.begin(&feed);
	feed_record(&records);
	widened = milliseconds(CLOCK_MONOTONIC);
	while (feed_record(&records))
		continue;
	if (snapshot)
		sav_source_feed_ops.end(&feed);
	sav_router_flush();

	json_object_double_add(json, "recomputed", milliseconds(CLOCK_MONOTONIC) - start);
	json_object_double_add(json, "cpu", milliseconds(CLOCK_THREAD_CPUTIME_ID) - cpu);
	json_object_double_add(json, "widened", widened - start);
	return json;
}

DEFUN(bench_replay, bench_replay_cmd, "replay <snapshot|change> FILENAME json",
      "Feed OSPF records\n"
      "The whole database\n"
      "Records that changed\n"
      "The file that holds them\n" JSON_STR)
{
	static uint8_t bytes[1 << 22];
	FILE *file = fopen(argv[2]->arg, "rb");
	size_t size;

	if (!file) {
		vty_out(vty, "%% Cannot open %s: %s\n", argv[2]->arg, safe_strerror(errno));
		return CMD_WARNING;
	}
	size = fread(bytes, 1, sizeof(bytes), file);
	fclose(file);
	if (size == sizeof(bytes)) {
		vty_out(vty, "%% %s is too long\n", argv[2]->arg);
		return CMD_WARNING;
	}
	return vty_json(vty,
			replay(sav_cursor_make(bytes, size), strmatch(argv[1]->text, "snapshot")));
}

static int start(struct event_loop *loop)
{
	install_element(ENABLE_NODE, &bench_replay_cmd);
	return 0;
}

static int init(void)
{
	hook_register(frr_late_init, start);
	return 0;
}

FRR_MODULE_SETUP(.name = "convergence", .version = SAVD_VERSION,
		 .description = "Replays OSPF records for tools/bench", .init = init);

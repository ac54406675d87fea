// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A module for savd that stands in for an OSPF feed, and times what savd does with the records.
 * lib/ospf.py writes them to a file, each as key:16 length:2 value.
 */
#include <zebra.h>

#include <fcntl.h>
#include <sys/mman.h>

#include "command.h"
#include "darr.h"
#include "lib/json.h"
#include "libfrr.h"

#include "savd/common/cursor.h"
#include "savd/router/private.h"

static struct sav_feed_id feed = { .vrf_id = VRF_DEFAULT };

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

DEFUN(bench_replay, bench_replay_cmd, "replay <ospf|ospf6> <snapshot|change> FILENAME json",
      "Feed records\n"
      "Of OSPF\n"
      "Of OSPFv3\n"
      "The whole database\n"
      "Records that changed\n"
      "The file that holds them\n" JSON_STR)
{
	int fd = open(argv[3]->arg, O_RDONLY);
	off_t size = fd < 0 ? 0 : lseek(fd, 0, SEEK_END);
	void *bytes = MAP_FAILED;

	if (size > 0)
		bytes = mmap(NULL, size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, fd, 0);
	if (fd >= 0)
		close(fd);
	if (bytes == MAP_FAILED) {
		vty_out(vty, "%% Cannot read %s\n", argv[3]->arg);
		return CMD_WARNING;
	}
	feed.proto = strmatch(argv[1]->text, "ospf") ? SAV_PROTO_OSPF : SAV_PROTO_OSPF6;
	vty_json(vty, replay(sav_cursor_make(bytes, size), strmatch(argv[2]->text, "snapshot")));
	munmap(bytes, size);
	return CMD_SUCCESS;
}

/* When every entry has changed, the data plane compiles and installs a new image. */
DEFUN(bench_reload, bench_reload_cmd, "reload json",
      "Load the computed table into the kernel again\n" JSON_STR)
{
	struct sav_vrf *vrf = sav_vrf_by_id(VRF_DEFAULT);
	struct json_object *json = json_object_new_object();
	struct sav_changes changes = {};
	double start;

	for (struct sav_entry *entry = sav_table_first(vrf->table); entry;
	     entry = sav_table_next(vrf->table, entry))
		darr_push(changes.entries, entry);
	start = milliseconds(CLOCK_MONOTONIC);
	sav_dp_table_apply(vrf->dp, &changes);
	json_object_double_add(json, "loaded", milliseconds(CLOCK_MONOTONIC) - start);
	darr_free(changes.entries);
	return vty_json(vty, json);
}

static int start(struct event_loop *loop)
{
	install_element(ENABLE_NODE, &bench_replay_cmd);
	install_element(ENABLE_NODE, &bench_reload_cmd);
	return 0;
}

static int init(void)
{
	hook_register(frr_late_init, start);
	return 0;
}

FRR_MODULE_SETUP(.name = "replay", .version = SAVD_VERSION,
		 .description = "Replays OSPF records for tools/bench", .init = init);

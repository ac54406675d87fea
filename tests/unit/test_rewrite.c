// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A large table is rewritten again and again while frames stream through the veths.
 *
 * Source n always belongs behind link n % 2, whatever prefix and class say so at the moment. A stale
 * node, row or leaf would as likely say the opposite.
 */
#include <zebra.h>

#include <linux/if_packet.h>
#include <pthread.h>

#include "tests/unit/rig.h"

#define SOURCES	    8000
#define FILLERS	    24000
#define ROUNDS	    8
#define SIDES	    2
#define MOST_FRAMES 50000000

/* Sizes tell the two kinds apart in a link's counters. */
#define HONEST_SIZE 100
#define FORGED_SIZE 200

static struct {
	int out[SIDES], in[SIDES];
	atomic_bool ended;
	/* For each of these, one frame went to each link. */
	_Atomic uint64_t sources;
	uint64_t lasting;
} traffic;

/* Prefixes that are never split keep their entries, and so their counters. */
static bool lasts(uint32_t n)
{
	return n & 4;
}

/* A /24 or /48 in a scattered order, or one of its halves. Fillers follow the sources. */
static struct sav_prefix nth(uint32_t n, bool halved, bool upper)
{
	uint32_t bits = htonl(0x20000000 | (n * 40503 % (1U << 18)) << 8 | upper << 7);
	uint8_t addr[16] = { 0x24 };

	if (n & 2)
		return sav_prefix_make(SAV_IPV4, &bits, 24 + halved);
	memcpy(addr + 3, &bits, sizeof(bits));
	return sav_prefix_make(SAV_IPV6, addr, 48 + halved);
}

static void *stream(void *arg)
{
	const struct sav_prefix distant[] = { pfx("203.0.113.9"), pfx("3fff::9") };
	struct frame frame = {};
	struct rng rng = { 1 };

	while (!traffic.ended && traffic.sources < MOST_FRAMES / SIDES) {
		uint32_t n = rng_below(&rng, SOURCES);
		struct sav_prefix source = nth(n, true, rng_percent(&rng, 50));

		frame_start(&frame);
		frame_put_ip(&frame, &source, &distant[source.family], IPPROTO_NONE, 64);
		for (uint32_t side = 0; side < SIDES; side++)
			send(traffic.out[side], frame.bytes,
			     side == n % SIDES ? HONEST_SIZE : FORGED_SIZE, 0);
		traffic.lasting += lasts(n);
		traffic.sources++;
	}
	traffic.ended = true;
	return NULL;
}

static int packet_socket(const char *end, int side, uint16_t protocol)
{
	struct sockaddr_ll address = { .sll_family = AF_PACKET, .sll_protocol = htons(protocol) };
	int fd = socket(AF_PACKET, SOCK_RAW, 0), on = 1;
	char name[IFNAMSIZ];

	assert(fd >= 0);
	snprintf(name, sizeof(name), "%s%d", end, side);
	address.sll_ifindex = (int)if_nametoindex(name);
	assert_int_equal(setsockopt(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof(on)), 0);
	assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof(address)), 0);
	return fd;
}

/* Since the last call. */
static uint64_t arrivals(void)
{
	uint64_t count = 0;

	for (int side = 0; side < SIDES; side++) {
		struct tpacket_stats stats;
		socklen_t size = sizeof(stats);

		assert_int_equal(getsockopt(traffic.in[side], SOL_PACKET, PACKET_STATISTICS, &stats,
					    &size),
				 0);
		count += stats.tp_packets;
	}
	return count;
}

static void set(struct sav_prefix prefix, bool present, uint32_t grant)
{
	if (present)
		sav_table_add(rig.table, &prefix, rig.grants[grant]);
	else
		sav_table_remove(rig.table, &prefix, SAV_PROTO_OSPF, 0);
}

/* Each of the first four grants stands for the side of its last bit, unless they are swapped. */
static void define_grants(bool swapped, bool third_link)
{
	for (int grant = 0; grant < 4; grant++)
		rig_grant(grant, 1 << (grant % SIDES ^ swapped) | third_link << 2, 0);
}

static void place_source(struct rng *rng, uint32_t n, bool swapped)
{
	bool halved = !lasts(n) && rng_percent(rng, 30);

	for (int part = 0; part < 3; part++)
		set(nth(n, part, part == 2), halved == !!part,
		    (n % SIDES ^ swapped) + SIDES * rng_below(rng, 2));
}

static uint64_t lasting_packets(enum sav_count count)
{
	uint64_t sum = 0;

	for (uint32_t n = 0; n < SOURCES; n++) {
		struct sav_prefix prefix = nth(n, false, false);

		if (lasts(n))
			sum += sav_dp_entry_counters(rig.dp, sav_table_find(rig.table, &prefix))
				       .packets[count];
	}
	return sum;
}

/* Commits, and lets some frames see the result. Returns whether the image was replaced. */
static bool commit(void)
{
	const struct sav_image *before = rig.dp->image;
	uint64_t sources;

	rig_commit();
	assert_null(sav_dp_problem());
	for (sources = traffic.sources; traffic.sources < sources + 100; sched_yield())
		assert_false(traffic.ended);
	return rig.dp->image != before;
}

static void swap_classes(struct rng *rng, bool swapped)
{
	define_grants(swapped, false);
	for (uint32_t n = 0; n < SOURCES; n++)
		place_source(rng, n, swapped);
}

/* Returns how many of its commits replaced the image. */
static int rewrite(struct rng *rng, int round)
{
	bool swapped = round % 2;
	int replaced;

	swap_classes(rng, swapped);
	replaced = commit();
	define_grants(swapped, true);
	replaced += commit();
	for (int edit = 0; edit < 2000; edit++)
		place_source(rng, rng_below(rng, SOURCES), swapped);
	replaced += commit();
	for (uint32_t n = SOURCES; n < SOURCES + FILLERS; n++)
		set(nth(n, false, false), round % 4 < 3 && n % 3 <= (uint32_t)round % 4, n % 4);
	return replaced + commit();
}

static void check_links(void)
{
	uint64_t valid = 0, dropped = 0;

	for (int side = 0; side < SIDES; side++) {
		struct sav_counters seen = sav_dp_link_counters(rig.links[side]);

		assert_int_equal(seen.packets[SAV_COUNT_TOTAL], traffic.sources);
		assert_int_equal(seen.bytes[SAV_COUNT_VALID],
				 seen.packets[SAV_COUNT_VALID] * HONEST_SIZE);
		assert_int_equal(seen.bytes[SAV_COUNT_DROP],
				 seen.packets[SAV_COUNT_DROP] * FORGED_SIZE);
		valid += seen.packets[SAV_COUNT_VALID];
		dropped += seen.packets[SAV_COUNT_DROP];
	}
	assert_int_equal(valid, traffic.sources);
	assert_int_equal(dropped, traffic.sources);
	assert_int_equal(arrivals(), traffic.sources);
}

static void no_frame_gets_a_wrong_verdict_or_goes_uncounted(void **state)
{
	uint64_t counted = 0, now;
	struct rng rng = { 2 };
	pthread_t sender;
	int replaced = 0;

	for (int side = 0; side < SIDES; side++) {
		traffic.out[side] = packet_socket("out", side, 0);
		traffic.in[side] = packet_socket("in", side, ETH_P_ALL);
	}
	swap_classes(&rng, true);
	rig_commit();

	assert_int_equal(pthread_create(&sender, NULL, stream, NULL), 0);
	for (int round = 0; round < ROUNDS; round++, counted = now) {
		replaced += rewrite(&rng, round);
		now = lasting_packets(SAV_COUNT_TOTAL);
		assert_true(now > counted);
	}
	traffic.ended = true;
	pthread_join(sender, NULL);

	assert_in_range(replaced, ROUNDS / 4, 2 * ROUNDS);
	check_links();
	/* The last packet is only noted, until a reading takes the note. */
	assert_true(rig.dp->image->lines->header.pads);
	for (int tries = 0; tries < 100 && counted != SIDES * traffic.lasting; tries++)
		counted = lasting_packets(SAV_COUNT_TOTAL);
	assert_int_equal(lasting_packets(SAV_COUNT_VALID), traffic.lasting);
	assert_int_equal(lasting_packets(SAV_COUNT_DROP), traffic.lasting);
}

static void clearing_also_clears_a_noted_packet(void **state)
{
	struct sav_prefix source = nth(4, false, false);
	struct rng rng = { 3 };

	swap_classes(&rng, false);
	rig_commit();
	assert_false(rig_source_passes(1, &source, 3));
	sav_dp_table_clear_counters(rig.dp);
	assert_true(rig_source_passes(0, &source, 2));
	sav_image_take_notes(rig.dp->image);
	assert_int_equal(lasting_packets(SAV_COUNT_DROP), 0);
	assert_int_equal(lasting_packets(SAV_COUNT_VALID), 2);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, rig_setup, rig_teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(no_frame_gets_a_wrong_verdict_or_goes_uncounted),
		TEST(clearing_also_clears_a_noted_packet),
	};

	return cmocka_run_group_tests(tests, rig_start, rig_stop);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* Actions and reports in both builds of the BPF program. */
#include <zebra.h>

#include <pthread.h>

#include "checksum.h"
#include "darr.h"
#include "monotime.h"

#include "tests/unit/rig.h"

#define GOOD4	 "10.0.0.1"
#define BAD4	 "10.1.0.1"
#define BAD6	 "2001:db8:1::1"
#define UNKNOWN4 "198.51.100.1"

#define FRAME_SIZE 200
/* The longest tick of the kernel's coarse clock, twice. */
#define TICK_SECONDS 0.02

static int setup(void **state)
{
	rig_setup(state);
	rig_grant(0, 1, 1);
	rig_grant(1, 4, 4);
	rig_add("10.0.0.0/16", 0);
	rig_add("10.1.0.0/16", 1);
	rig_add("2001:db8:1::/65", 1);
	rig_commit();
	return 0;
}

/* Returns the IP header. What follows it is the caller's to put. */
static uint8_t *build(struct frame *frame, const char *text, int tags, uint8_t protocol)
{
	struct sav_prefix source = pfx(text);
	struct sav_prefix destination = pfx(source.family == SAV_IPV4 ? "203.0.113.9" : "3fff::9");

	memset(frame, 0, sizeof(*frame));
	frame_start(frame);
	for (int i = 0; i < tags; i++)
		frame_put(frame, "\x81\x00\xa0\x00", 4);
	return frame_put_ip(frame, &source, &destination, protocol, 64);
}

static void build_udp(struct frame *frame, const char *source, uint16_t port)
{
	build(frame, source, 0, IPPROTO_UDP);
	frame_put16(frame, port);
	frame_put16(frame, 53);
	frame->size = FRAME_SIZE;
}

static enum rig_fate send_udp(int link, const char *source, int repeat)
{
	struct frame frame;

	build_udp(&frame, source, 9);
	return rig_run(link, &frame, (struct rig_run){ repeat });
}

static void set_action(struct sav_action action)
{
	rig.configs[0].invalid = action;
	rig_commit();
	sav_dp_link_clear_counters(rig.links[0]);
}

static uint64_t counted(enum sav_count count)
{
	return sav_dp_link_counters(rig.links[0]).packets[count];
}

static double seconds_since(const struct timeval *start)
{
	int64_t microseconds = monotime_since(start, NULL);

	return (double)microseconds / 1e6 + TICK_SECONDS;
}

/*
 * Rate limits
 */

static struct sav_action limit(uint64_t rate, bool in_bits)
{
	return (struct sav_action){ SAV_ACTION_RATE_LIMIT, in_bits, rate };
}

static void *flood(void *arg)
{
	send_udp(0, BAD4, 200000);
	return NULL;
}

static void a_rate_holds_across_cpus(void **state)
{
	const struct sav_prefix prefix = pfx("10.1.0.0/16");
	pthread_t threads[4];
	struct timeval start;

	for (int in_bits = 0; in_bits < 2; in_bits++) {
		set_action(limit(in_bits ? 1000 * 8 * FRAME_SIZE : 1000, in_bits));
		sav_dp_table_clear_counters(rig.dp);
		monotime(&start);
		for (size_t i = 0; i < array_size(threads); i++)
			assert_int_equal(pthread_create(&threads[i], NULL, flood, NULL), 0);
		for (size_t i = 0; i < array_size(threads); i++)
			pthread_join(threads[i], NULL);
		assert_in_range(counted(SAV_COUNT_INVALID) - counted(SAV_COUNT_DROP), 100,
				100 + array_size(threads) + 1000 * seconds_since(&start));
		assert_true(sav_dp_entry_counters(rig.dp, sav_table_find(rig.table, &prefix))
				    .packets[SAV_COUNT_DROP] > 0);
	}
}

static void a_limit_refills(void **state)
{
	struct timeval start;

	set_action(limit(100, false));
	monotime(&start);
	for (int passed = 0; passed < 30; usleep(100)) {
		passed += send_udp(0, BAD4, 1) == RIG_PASSED;
		assert_true(seconds_since(&start) < 30);
	}
	assert_true(seconds_since(&start) > 0.19);
}

static void each_link_and_verdict_has_its_own_limit(void **state)
{
	rig.configs[0].unknown = rig.configs[1].invalid = limit(1, true);
	set_action(limit(1, true));
	for (enum rig_fate fate = RIG_PASSED; fate <= RIG_DROPPED; fate++) {
		assert_int_equal(send_udp(0, BAD4, 1), fate);
		assert_int_equal(send_udp(0, UNKNOWN4, 1), fate);
		assert_int_equal(send_udp(1, BAD6, 1), fate);
		assert_int_equal(send_udp(0, GOOD4, 1), RIG_PASSED);
		rig_commit();
	}
	set_action(limit(2, true));
	assert_int_equal(send_udp(0, BAD4, 1), RIG_PASSED);
}

/* At one unit a second, what a packet has paid can be read from its limit. */
static uint64_t price(const struct frame *frame, bool in_bits, struct rig_run run)
{
	struct timeval start;
	uint64_t latest = 0;

	set_action((struct sav_action){ SAV_ACTION_DROP });
	set_action(limit(1, in_bits));
	monotime(&start);
	assert_int_equal(rig_run(0, frame, run), RIG_PASSED);
	for (uint32_t place = 0; place < SAV_MAX_LINKS; place++)
		if (sav_dp.links[place].ifindex == (uint32_t)rig.configs[0].ifindex)
			latest = sav_dp.actions[place].invalid.paid_until;
	return (latest / 16000 + 100000 - start.tv_sec * 1000000 - start.tv_usec) / 1000000;
}

static void a_merged_packet_pays_for_its_parts(void **state)
{
	const uint8_t tcp[32] = { [12] = sizeof(tcp) / 4 << 4 };
	const uint32_t headers = 14 + 40 + sizeof(tcp);
	struct frame frame;

	rig.configs[0].hook = SAV_HOOK_TC;
	build(&frame, BAD6, 0, IPPROTO_TCP);
	frame_put(&frame, tcp, sizeof(tcp));
	frame.size += 950;
	assert_int_equal(price(&frame, true, (struct rig_run){}), 8 * frame.size);
	for (uint32_t segments = 0; segments <= 10; segments += 10) {
		struct rig_run merged = { .segments = segments, .segment_size = 100 };

		assert_int_equal(price(&frame, false, merged), 10);
		assert_int_equal(price(&frame, true, merged), 8 * (950 + 10 * headers));
	}
}

/*
 * Marking and redirecting
 */

static void set_class(uint8_t *ip, uint8_t dscp, uint8_t ecn)
{
	uint16_t checksum;

	if (ip[0] >> 4 == 6) {
		ip[0] = 0x60 | dscp >> 2;
		ip[1] = dscp << 6 | ecn << 4 | (ip[1] & 0x0f);
		return;
	}
	ip[1] = dscp << 2 | ecn;
	ip[10] = ip[11] = 0;
	checksum = in_cksum(ip, 20);
	memcpy(ip + 10, &checksum, sizeof(checksum));
}

static void marking_changes_only_the_dscp_and_the_checksum(void **state)
{
	static const char *const sources[] = { BAD4, BAD6, UNKNOWN4, GOOD4 };
	struct frame frame, after;
	struct rng rng = { 1 };

	for (int i = 0; i < 2000; i++) {
		uint8_t dscp = i % 64, ecn = rng_below(&rng, 4), source = rng_below(&rng, 4);
		uint8_t *ip = build(&frame, sources[source], rng_below(&rng, 4), IPPROTO_NONE);

		rig.configs[0].unknown = (struct sav_action){ SAV_ACTION_MARK, .dscp = 63 - dscp };
		set_action((struct sav_action){ SAV_ACTION_MARK, .dscp = dscp });
		for (int byte = 1; byte < 6; byte++)
			ip[byte] = rng_next(&rng);
		set_class(ip, rng_below(&rng, 64), ecn);
		frame.size = FRAME_SIZE;

		assert_int_equal(rig_run(0, &frame, (struct rig_run){ .after = &after }),
				 RIG_PASSED);
		if (source < 3)
			set_class(ip, source < 2 ? dscp : 63 - dscp, ecn);
		assert_int_equal(after.size, frame.size);
		assert_memory_equal(after.bytes, frame.bytes, frame.size);
	}
}

static struct sav_action redirect_to(ifindex_t ifindex)
{
	return (struct sav_action){ SAV_ACTION_REDIRECT, .target_ifindex = ifindex };
}

static void a_redirect_takes_tc_and_drops_without_a_target(void **state)
{
	const ifindex_t useless[] = { 0, rig.configs[0].ifindex, (ifindex_t)if_nametoindex("lo") };

	set_action(redirect_to(rig.configs[1].ifindex));
	assert_int_equal(send_udp(0, BAD4, 1), RIG_REDIRECTED);
	assert_int_equal(send_udp(0, GOOD4, 1), RIG_PASSED);
	assert_int_equal(counted(SAV_COUNT_DROP), 0);
	assert_null(sav_dp_link_status(rig.links[0]).invalid_problem);

	for (size_t i = 0; i < array_size(useless); i++) {
		set_action(redirect_to(useless[i]));
		assert_int_equal(send_udp(0, BAD4, 1), RIG_DROPPED);
		assert_int_equal(counted(SAV_COUNT_DROP), 1);
		assert_non_null(sav_dp_link_status(rig.links[0]).invalid_problem);
	}
	set_action((struct sav_action){ SAV_ACTION_DROP });
	assert_int_equal(sav_dp_link_status(rig.links[0]).hook, rig.hook ?: SAV_HOOK_XDP);
}

static void a_lenient_link_permits_and_keeps_its_hook(void **state)
{
	rig.configs[0].lenient = true;
	rig.configs[0].unknown.kind = SAV_ACTION_DROP;
	set_action(redirect_to(rig.configs[1].ifindex));
	assert_int_equal(send_udp(0, BAD4, 1), RIG_PASSED);
	assert_int_equal(send_udp(0, UNKNOWN4, 1), RIG_PASSED);
	assert_int_equal(sav_dp_link_status(rig.links[0]).hook, SAV_HOOK_TC);
}

/*
 * Reports
 */

/* Also clears them. */
static void expect_flow(const struct frame *frame, uint8_t protocol, uint16_t port)
{
	struct sav_flow *flows;

	assert_false(rig_passes(0, frame, 3));
	flows = sav_dp_flows(rig.dp);
	assert_int_equal(darr_len(flows), 1);
	assert_string_equal(flows->interface, "in0");
	assert_int_equal(flows->samples, 3);
	assert_int_equal(flows->protocol, protocol);
	assert_int_equal(flows->source_port, port);
	darr_free(flows);
	sav_dp_flows_clear();
}

static void a_flow_has_ports_where_the_packet_shows_them(void **state)
{
	struct frame frame;
	uint8_t *ip;

	rig.configs[0].flow_sample = 1;
	rig_commit();
	send_udp(0, GOOD4, 1);
	send_udp(0, UNKNOWN4, 1);
	send_udp(1, BAD4, 1);
	build_udp(&frame, BAD4, 1234);
	expect_flow(&frame, IPPROTO_UDP, 1234);
	frame.bytes[14 + 7] = 1;
	expect_flow(&frame, IPPROTO_UDP, 0);

	ip = build(&frame, BAD6, 2, IPPROTO_DSTOPTS);
	frame_put(&frame, (uint8_t[16]){ IPPROTO_FRAGMENT, 1 }, 16);
	frame_put(&frame, (uint8_t[8]){ IPPROTO_TCP, 0xff, 0, 1 }, 8);
	frame_put16(&frame, 4321);
	frame.size = FRAME_SIZE;
	expect_flow(&frame, IPPROTO_TCP, 4321);
	ip[40 + 16 + 2] = 1;
	expect_flow(&frame, IPPROTO_TCP, 0);
	ip[6] = IPPROTO_ICMPV6;
	expect_flow(&frame, IPPROTO_ICMPV6, 0);
}

static uint64_t samples_of(int link, uint32_t sample, int packets)
{
	struct sav_flow *flows;
	uint64_t samples;

	rig.configs[link].flow_sample = sample;
	rig_commit();
	send_udp(link, BAD4, packets);
	flows = sav_dp_flows(rig.dp);
	assert_string_equal(flows->interface, rig.ports[link]->name);
	samples = flows->samples;
	darr_free(flows);
	return samples;
}

static void sampling_is_bounded_for_each_link(void **state)
{
	struct timeval start;
	uint64_t samples;

	monotime(&start);
	samples = samples_of(0, 1, 100000);
	assert_in_range(samples, 1000, 1001 + 1000 * seconds_since(&start));
	/* Seven standard deviations. */
	assert_in_range(samples_of(1, 100, 40000), 260, 540);
}

static void the_oldest_flows_make_room(void **state)
{
	const uint32_t total = SAV_MAX_FLOWS + 100;
	struct sav_flow *flows;
	struct frame frame;

	rig.configs[0].flow_sample = 1;
	for (uint32_t port = 0; port < total; port++) {
		if (port % 500 == 0) {
			rig_commit();
			for (uint32_t place = 0; place < SAV_MAX_LINKS; place++)
				sav_dp.actions[place].samples_paid_until = 0;
			flows = sav_dp_flows(NULL);
			darr_free(flows);
		}
		build_udp(&frame, BAD4, port);
		rig_passes(0, &frame, 1);
	}
	flows = sav_dp_flows(rig.dp);
	assert_int_equal(darr_len(flows), SAV_MAX_FLOWS);
	assert_int_equal(flows[0].source_port, total - 1);
	assert_int_equal(flows[SAV_MAX_FLOWS - 1].source_port, 100);
	darr_free(flows);

	sav_dp_link_free(&rig.links[0]);
	assert_null(sav_dp_flows(NULL));
}

static uint64_t offences_of(const char *interface, const char *text)
{
	struct sav_offence *offences = sav_dp_offences(rig.dp), *offence;
	struct sav_prefix prefix = pfx(text);
	uint64_t packets = 0;

	assert_true(darr_len(offences) <= SAV_MAX_OFFENCES);
	darr_foreach_p (offences, offence)
		if (strmatch(offence->interface, interface) &&
		    !sav_prefix_cmp(&offence->prefix, &prefix))
			packets += offence->packets;
	darr_free(offences);
	return packets;
}

static void offences_count_by_link_and_prefix(void **state)
{
	rig.configs[0].ranked = rig.configs[1].ranked = true;
	rig_commit();
	send_udp(0, BAD4, 2);
	send_udp(0, "10.1.255.255", 1);
	send_udp(0, "2001:db8:1:0:7fff::1", 5);
	send_udp(0, GOOD4, 1);
	send_udp(1, BAD4, 7);
	send_udp(2, GOOD4, 1);
	assert_int_equal(offences_of("in0", "10.1.0.0/16"), 3);
	assert_int_equal(offences_of("in0", "2001:db8:1::/65"), 5);
	assert_int_equal(offences_of("in0", "10.0.0.0/16"), 0);
	assert_int_equal(offences_of("in2", "10.0.0.0/16"), 0);

	sav_dp_link_clear_counters(rig.links[0]);
	send_udp(0, BAD4, 1);
	assert_int_equal(offences_of("in0", "10.1.0.0/16"), 1);
	assert_int_equal(offences_of("in1", "10.1.0.0/16"), 7);
}

static void a_steady_offender_outlasts_a_scan_and_a_new_image(void **state)
{
	const uint32_t scan = 2 * SAV_MAX_OFFENCES;
	struct sav_prefix *hosts = NULL;

	rig.configs[0].ranked = true;
	rig_commit();
	send_udp(0, BAD4, 1);
	for (uint32_t i = 0; i < scan; i++) {
		darr_push(hosts, sav_prefix_make(SAV_IPV4, (uint8_t[]){ 11, 0, i >> 8, i }, 32));
		sav_table_add(rig.table, &hosts[i], rig.grants[1]);
	}
	rig_commit();
	for (uint32_t i = 0; i < scan; i++) {
		rig_source_passes(0, &hosts[i], 1);
		if (i % 64 == 0)
			send_udp(0, BAD4, 1);
	}
	darr_free(hosts);
	assert_int_equal(offences_of("in0", "10.1.0.0/16"), 1 + scan / 64);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, setup, rig_teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_rate_holds_across_cpus),
		TEST(a_limit_refills),
		TEST(each_link_and_verdict_has_its_own_limit),
		TEST(a_merged_packet_pays_for_its_parts),
		TEST(marking_changes_only_the_dscp_and_the_checksum),
		TEST(a_redirect_takes_tc_and_drops_without_a_target),
		TEST(a_lenient_link_permits_and_keeps_its_hook),
		TEST(a_flow_has_ports_where_the_packet_shows_them),
		TEST(sampling_is_bounded_for_each_link),
		TEST(the_oldest_flows_make_room),
		TEST(offences_count_by_link_and_prefix),
		TEST(a_steady_offender_outlasts_a_scan_and_a_new_image),
	};

	return rig_run_on_both_hooks(tests);
}

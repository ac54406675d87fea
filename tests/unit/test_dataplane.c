// SPDX-License-Identifier: GPL-2.0-or-later
/* The real filter against the table: under edits, growth, traffic and a kernel that refuses. */
#include <zebra.h>

#include <linux/if_link.h>
#include <pthread.h>
#include <sys/resource.h>

#include <bpf/libbpf.h>

#include "tests/unit/rig.h"

#define KNOWN_PREFIXES 400
#define SPARE_PORTS    40

static uint64_t link_packets(int link, enum sav_count count)
{
	return sav_dp_link_counters(rig.links[link]).packets[count];
}

static uint64_t entry_packets(const struct sav_prefix *address, enum sav_count count)
{
	const struct sav_entry *entry = sav_table_match(rig.table, address);

	return entry ? sav_dp_entry_counters(rig.dp, entry).packets[count] : 0;
}

static bool passes(int link, const char *source)
{
	struct sav_prefix address = pfx(source);

	return rig_source_passes(link, &address, 1);
}

/* The link must drop unknown packets, which tells them from unsure ones. */
static enum sav_verdict check_source(int link, const struct sav_prefix *source)
{
	static const enum sav_count counts[] = { SAV_COUNT_UNKNOWN, SAV_COUNT_UNKNOWN,
						 SAV_COUNT_VALID, SAV_COUNT_INVALID };
	const struct sav_entry *entry = sav_table_match(rig.table, source);
	const struct sav_class *cls = entry ? entry->cls
					    : sav_table_root(rig.table, source->family);
	bool widened = sav_table_phase(rig.table, source->family)->widened;
	enum sav_verdict verdict =
		sav_class_judge(cls, rig.ports[link], widened ? SAV_WIDE : SAV_NARROW).verdict;
	uint64_t on_link = link_packets(link, counts[verdict]);
	uint64_t on_entry = entry_packets(source, counts[verdict]);

	assert_int_equal(rig_source_passes(link, source, 1),
			 verdict == SAV_VALID || verdict == SAV_UNSURE);
	assert_int_equal(link_packets(link, counts[verdict]), on_link + 1);
	assert_int_equal(entry_packets(source, counts[verdict]), on_entry + !!entry);
	return verdict;
}

static void random_terms(struct rng *rng, struct sav_grant *grant)
{
	struct sav_terms terms = { .flags = rng_percent(rng, 70) ? SAV_GRANT_COMPLETE : 0 };

	for (int i = 0; i < RIG_LINKS; i++) {
		uint32_t choice = rng_below(rng, 8);

		if (choice < 2)
			sav_portset_add(&terms.allow[SAV_NARROW], rig.ports[i]);
		if (choice < 3)
			sav_portset_add(&terms.allow[SAV_WIDE], rig.ports[i]);
		if (choice == 3)
			sav_portset_add(&terms.block, rig.ports[i]);
	}
	sav_grant_set(grant, &terms);
	sav_terms_clear(&terms);
}

static void random_policy(struct rng *rng, struct sav_port *port)
{
	const struct sav_policy policy = { true, rng_percent(rng, 40), rng_below(rng, 4) };

	sav_table_set_port(rig.table, port, &policy);
}

static void random_edit(struct rng *rng, struct sav_prefix *known)
{
	struct sav_prefix *prefix = &known[rng_below(rng, KNOWN_PREFIXES)];
	struct sav_port *port = rig.spare[rng_below(rng, SPARE_PORTS)];
	struct sav_grant *grant = rig.grants[rng_below(rng, RIG_GRANTS)];
	struct sav_phase phase = { rng_percent(rng, 20), rng_percent(rng, 50), false };
	uint32_t choice = rng_below(rng, 1000);

	if (choice < 3) {
		random_terms(rng, grant);
	} else if (choice < 6) {
		sav_table_set_phase(rig.table, prefix->family, &phase);
	} else if (choice < 9) {
		/* It leaves and returns, in another column. */
		port = rig.ports[rng_below(rng, RIG_LINKS)];
		sav_table_set_port(NULL, port, NULL);
		random_policy(rng, port);
	} else if (choice < 15) {
		random_policy(rng, port);
	} else if (choice < 400) {
		sav_table_remove(rig.table, prefix, SAV_PROTO_OSPF, 0);
	} else {
		sav_table_add(rig.table, prefix, grant);
	}
}

static void invent_prefixes(struct rng *rng, struct sav_prefix *known)
{
	known[0] = pfx("0.0.0.0/0");
	known[1] = pfx("::/0");
	for (uint32_t i = 2; i < KNOWN_PREFIXES; i++) {
		struct sav_prefix near = address_near(rng, &known[rng_below(rng, i)]);

		known[i] = prefix_of(rng, &near);
	}
}

static void check_random_sources(struct rng *rng, const struct sav_prefix *known, int *seen)
{
	const struct sav_prefix link_local = pfx("fe80::/10");

	for (int i = 0; i < 100; i++) {
		struct sav_prefix source = address_near(rng,
							&known[rng_below(rng, KNOWN_PREFIXES)]);

		if (!sav_prefix_covers(&link_local, &source))
			seen[check_source(i % RIG_LINKS, &source)]++;
	}
}

static void filter_equals_table_under_random_edits(void **state)
{
	struct sav_prefix known[KNOWN_PREFIXES];
	int seen[SAV_INVALID + 1] = {};
	struct rng rng = { 7 };

	rig_make_spare_ports(SPARE_PORTS);
	for (int i = 0; i < RIG_LINKS; i++)
		rig.configs[i].unknown.kind = SAV_ACTION_DROP;
	for (int i = 0; i < RIG_GRANTS; i++)
		random_terms(&rng, rig.grants[i]);

	for (int commit = 0; commit < 400; commit++) {
		if (commit % 100 == 0)
			invent_prefixes(&rng, known);
		for (uint32_t edits = 1 + rng_below(&rng, 60); edits; edits--)
			random_edit(&rng, known);
		rig_commit();
		check_random_sources(&rng, known, seen);
	}
	for (int verdict = 0; verdict <= SAV_INVALID; verdict++)
		assert_true(seen[verdict] > 100);
}

/* The nth /24 of 32.0.0.0/3, in a scattered order. */
static struct sav_prefix nth_prefix(uint32_t n)
{
	uint32_t address = htonl(0x20000000 | (n * 40503 % (1U << 21)) << 8);

	return sav_prefix_make(SAV_IPV4, &address, 24);
}

/* A grant below 0 removes them. */
static void set_range(uint32_t from, uint32_t to, int grant)
{
	for (uint32_t n = from; n < to; n++) {
		struct sav_prefix prefix = nth_prefix(n);

		if (grant < 0)
			sav_table_remove(rig.table, &prefix, SAV_PROTO_OSPF, 0);
		else
			sav_table_add(rig.table, &prefix, rig.grants[grant]);
	}
	rig_commit();
}

static void maps_grow_and_shrink_and_counters_survive(void **state)
{
	struct sav_prefix first = nth_prefix(0), last = nth_prefix(39999);
	size_t small;

	rig_grant(0, 1, 1);
	set_range(0, 1, 0);
	small = rig.dp->image->size;
	assert_false(rig_source_passes(1, &first, 5));

	for (uint32_t n = 0; n < 40000; n += 4000)
		set_range(n, n + 4000, 0);
	assert_true(rig.dp->image->size > 10 * small);
	assert_true(rig_source_passes(0, &last, 1));
	assert_false(rig_source_passes(1, &last, 1));
	assert_false(rig_source_passes(1, &first, 2));

	set_range(1, 40000, -1);
	assert_true(rig.dp->image->size < 2 * small);
	assert_int_equal(entry_packets(&first, SAV_COUNT_DROP), 7);
	sav_dp_table_clear_counters(rig.dp);
	assert_int_equal(entry_packets(&first, SAV_COUNT_DROP), 0);
}

static void churn_reuses_memory_and_seldom_waits(void **state)
{
	const struct sav_image *image;
	uint64_t waits;

	rig_grant(0, 1, 1);
	set_range(0, 1000, 0);
	image = rig.dp->image;
	waits = sav_dp.grace_periods;

	for (uint32_t n = 0; n < 3000; n++) {
		struct sav_prefix prefix = nth_prefix(1000 + n);

		set_range(n, n + 1, -1);
		set_range(1000 + n, 1001 + n, 0);
		assert_ptr_equal(rig.dp->image, image);
		/* A slot that another entry has left starts from nothing. */
		assert_false(rig_source_passes(1, &prefix, 1));
		assert_int_equal(entry_packets(&prefix, SAV_COUNT_TOTAL), 1);
	}
	assert_in_range(sav_dp.grace_periods - waits, 1, 20);
}

static void counters_stay_within_their_budget(void **state)
{
	assert_int_equal(sav_image_shards(2000, 64), 64);
	assert_int_equal(sav_image_shards(2000, 6), 6);
	assert_int_equal(sav_image_shards(125000, 64), 32);
	assert_int_equal(sav_image_shards(1600000, 64), 2);
	assert_int_equal(sav_image_shards(1600000, 2), 2);
	assert_int_equal(sav_image_shards(SAV_MAX_SLOTS, 64), 1);
}

static void *send_many(void *source)
{
	rig_source_passes(1, source, 100000);
	return NULL;
}

static void cpus_that_share_a_shard_lose_no_count(void **state)
{
	struct sav_prefix source = nth_prefix(0);
	pthread_t sender;

	rig_grant(0, 1, 1);
	set_range(0, 1, 0);
	rig.dp->image->lines->header.shard_mask = 0;
	rig.dp->image->lines->header.shards_shared = true;

	assert_int_equal(pthread_create(&sender, NULL, send_many, &source), 0);
	send_many(&source);
	pthread_join(sender, NULL);
	assert_int_equal(entry_packets(&source, SAV_COUNT_DROP), 200000);
}

static atomic_bool sending;

static void *send_both_ways(void *source)
{
	while (atomic_load(&sending))
		for (int link = 0; link < 2; link++)
			rig_source_passes(link, source, 1);
	return NULL;
}

/*
 * The source stays valid on in0 and invalid on in1, though each commit swaps what its two classes
 * mean. Any moment with only half of a commit would turn both verdicts round.
 */
static void no_packet_sees_half_a_commit(void **state)
{
	struct sav_prefix source = pfx("10.1.1.1"), inner = pfx("10.1.1.0/24");
	struct sav_prefix outer = pfx("10.0.0.0/8");
	pthread_t sender;

	for (int round = 0; round < 60; round++) {
		int mine = round % 2, other = !mine;
		uint64_t sent = link_packets(0, SAV_COUNT_TOTAL);

		rig_grant(mine, 1, 1);
		rig_grant(other, 2, 2);
		rig_add("192.0.2.0/25", 0);
		rig_add("192.0.2.128/25", 1);
		sav_table_remove(rig.table, &inner, SAV_PROTO_OSPF, 0);
		sav_table_remove(rig.table, &outer, SAV_PROTO_OSPF, 0);
		rig_add(round % 3 ? "10.1.1.0/24" : "10.0.0.0/8", mine);
		set_range(0, 200 + 20 * round, other);

		if (!atomic_exchange(&sending, true))
			assert_int_equal(pthread_create(&sender, NULL, send_both_ways, &source), 0);
		while (link_packets(0, SAV_COUNT_TOTAL) == sent)
			sched_yield();
	}
	atomic_store(&sending, false);
	pthread_join(sender, NULL);

	assert_int_equal(link_packets(0, SAV_COUNT_VALID), link_packets(0, SAV_COUNT_TOTAL));
	assert_int_equal(link_packets(1, SAV_COUNT_DROP), link_packets(1, SAV_COUNT_TOTAL));
}

/* The race that this prevents is too brief to provoke. */
static void a_row_waits_only_for_packets_that_hold_an_old_leaf(void **state)
{
	uint64_t waits = sav_dp.grace_periods;

	rig_grant(0, 1, 1);
	set_range(0, 2, 0);
	set_range(0, 1, 1);
	assert_int_equal(sav_dp.grace_periods, waits);

	for (unsigned int mask = 2; mask < 5; mask++) {
		rig_grant(0, mask, mask);
		rig_commit();
		assert_int_equal(sav_dp.grace_periods, waits + 1);
	}
}

static void a_refused_map_opens_the_table_until_a_retry(void **state)
{
	struct sav_prefix first = nth_prefix(0), last = nth_prefix(4999);
	struct rlimit normal, none;

	rig_grant(0, 1, 1);
	set_range(0, 1, 0);
	assert_false(rig_source_passes(1, &first, 1));

	getrlimit(RLIMIT_NOFILE, &normal);
	none = (struct rlimit){ 0, normal.rlim_max };
	setrlimit(RLIMIT_NOFILE, &none);
	set_range(1, 5000, 0);
	setrlimit(RLIMIT_NOFILE, &normal);

	assert_non_null(strstr(sav_dp_problem(), strerror(EMFILE)));
	assert_false(sav_dp_link_status(rig.links[1]).enforcing);
	assert_true(rig_source_passes(1, &first, 1));
	set_range(1, 2, -1);

	while (sav_dp_problem())
		rig_run_event();
	assert_true(sav_dp_link_status(rig.links[1]).enforcing);
	assert_false(rig_source_passes(1, &last, 1));
	assert_int_equal(entry_packets(&first, SAV_COUNT_DROP), 1);
}

static void tables_are_independent(void **state)
{
	const struct sav_policy host = { true, true, SAV_ROLE_HOST };
	struct sav_table *table = sav_table_new();
	struct sav_dp_table *dp = sav_dp_table_new(table);

	rig_grant(0, 1, 1);
	rig_add("10.0.0.0/8", 0);
	sav_table_set_port(table, rig.ports[2], &host);
	sav_dp_table_apply(dp, sav_table_prepare(table));
	sav_table_settle(table);
	rig.configs[2].table = dp;
	rig_commit();

	assert_true(passes(0, "10.0.0.1"));
	assert_true(passes(0, "192.0.2.1"));
	assert_false(passes(2, "10.0.0.1"));
	assert_false(passes(2, "192.0.2.1"));

	sav_dp_link_free(&rig.links[2]);
	sav_table_set_port(NULL, rig.ports[2], NULL);
	sav_dp_table_free(&dp);
	sav_table_free(&table);
}

static uint32_t attached_program(ifindex_t ifindex)
{
	uint32_t id;

	assert_int_equal(bpf_xdp_query_id(ifindex, XDP_FLAGS_DRV_MODE, &id), 0);
	return id;
}

static void a_link_follows_its_interface_and_keeps_its_counters(void **state)
{
	ifindex_t ifindex = rig.configs[0].ifindex;

	assert_int_equal(sav_dp_link_status(rig.links[0]).hook, SAV_HOOK_XDP);
	assert_true(attached_program(ifindex));
	assert_true(passes(0, "10.0.0.1"));

	rig.configs[0].ifindex = IFINDEX_INTERNAL;
	rig_commit();
	assert_false(attached_program(ifindex));
	assert_non_null(strstr(sav_dp_link_status(rig.links[0]).why, "no such interface"));

	rig.configs[0].ifindex = (ifindex_t)if_nametoindex("lo");
	rig_commit();
	assert_int_equal(sav_dp_link_status(rig.links[0]).hook, SAV_HOOK_NONE);
	assert_non_null(strstr(sav_dp_link_status(rig.links[0]).why, "that they arrive by"));

	/* in1 is renamed to in0, and the new name hears of it first. */
	rig.configs[0].ifindex = rig.configs[1].ifindex;
	rig.configs[1].ifindex = IFINDEX_INTERNAL;
	rig_commit();
	assert_true(passes(0, "10.0.0.1"));
	assert_int_equal(link_packets(0, SAV_COUNT_TOTAL), 2);

	sav_dp_link_free(&rig.links[0]);
	assert_false(attached_program(rig.configs[0].ifindex));
}

static void another_program_stays_and_savd_waits_its_turn(void **state)
{
	const struct bpf_insn pass_all[] = {
		{ .code = BPF_ALU64 | BPF_MOV | BPF_K, .imm = XDP_PASS },
		{ .code = BPF_JMP | BPF_EXIT },
	};
	int program = bpf_prog_load(BPF_PROG_TYPE_XDP, NULL, "GPL", pass_all, 2, NULL);
	ifindex_t ifindex = (ifindex_t)if_nametoindex("out0");
	uint32_t id;

	assert_int_equal(bpf_xdp_attach(ifindex, program, XDP_FLAGS_DRV_MODE, NULL), 0);
	close(program);
	id = attached_program(ifindex);
	rig.configs[0].ifindex = ifindex;
	rig_commit();
	assert_non_null(strstr(sav_dp_link_status(rig.links[0]).why, "Another XDP program"));
	assert_int_equal(attached_program(ifindex), id);
	assert_int_equal(sav_dp_link_status(rig.links[0]).hook, SAV_HOOK_TC);

	assert_int_equal(bpf_xdp_detach(ifindex, XDP_FLAGS_DRV_MODE, NULL), 0);
	while (sav_dp_link_status(rig.links[0]).hook != SAV_HOOK_XDP)
		rig_run_event();
	assert_true(attached_program(ifindex));
}

static void a_lost_filter_is_attached_again(void **state)
{
	ifindex_t ifindex = 100000;

	rig_ip("link add again index %d type veth peer name again-peer", ifindex);
	rig.configs[0].ifindex = ifindex;
	rig_commit();
	rig_ip("link del again");
	rig_ip("link add again index %d type veth peer name again-peer", ifindex);
	assert_false(attached_program(ifindex));
	rig_run_event();
	assert_true(attached_program(ifindex));
}

static void rows_grow_to_thousands_of_columns(void **state)
{
	const struct sav_policy policy = { .validated = true };
	const uint32_t count = 4096;

	rig_make_spare_ports(count);
	sav_table_set_port(NULL, rig.ports[0], NULL);
	for (uint32_t i = 0; i < count; i++)
		sav_table_set_port(rig.table, rig.spare[i], &policy);
	sav_table_set_port(rig.table, rig.ports[0], &policy);
	rig_grant(0, 1, 1);
	rig_grant(1, 2, 2);
	rig_add("10.0.0.0/8", 0);
	rig_add("10.1.0.0/16", 1);
	rig_add("192.0.2.0/24", 1);
	rig_commit();

	assert_true(rig.ports[0]->column > count);
	assert_true(passes(0, "10.0.0.1"));
	assert_false(passes(0, "192.0.2.1"));
	assert_int_equal(link_packets(0, SAV_COUNT_VALID), 1);
}

static void columns_beyond_the_limit_pass_and_harm_no_other(void **state)
{
	static const struct sav_policy policy = { .validated = true };

	rig_make_spare_ports(SAV_MAX_LINKS);
	sav_table_set_port(NULL, rig.ports[0], NULL);
	for (uint32_t i = 0; i < SAV_MAX_LINKS; i++)
		sav_table_set_port(rig.table, rig.spare[i], &policy);
	sav_table_set_port(rig.table, rig.ports[0], &policy);
	rig_grant(0, 4, 4);
	rig_add("10.0.0.0/8", 0);
	rig_commit();

	assert_true(rig.ports[0]->column >= SAV_MAX_LINKS);
	assert_null(sav_dp_problem());
	assert_true(passes(0, "10.0.0.1"));
	assert_false(passes(1, "10.0.0.1"));
	assert_true(passes(2, "10.0.0.1"));
	assert_false(sav_dp_link_status(rig.links[0]).enforcing);

	sav_table_set_port(NULL, rig.ports[0], NULL);
	sav_table_set_port(NULL, rig.spare[0], NULL);
	rig_commit();
	sav_table_set_port(rig.table, rig.ports[0], &policy);
	rig_commit();
	assert_false(passes(0, "10.0.0.1"));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, rig_setup, rig_teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(filter_equals_table_under_random_edits),
		TEST(maps_grow_and_shrink_and_counters_survive),
		TEST(columns_beyond_the_limit_pass_and_harm_no_other),
		TEST(churn_reuses_memory_and_seldom_waits),
		cmocka_unit_test(counters_stay_within_their_budget),
		TEST(cpus_that_share_a_shard_lose_no_count),
		TEST(no_packet_sees_half_a_commit),
		TEST(a_row_waits_only_for_packets_that_hold_an_old_leaf),
		TEST(a_refused_map_opens_the_table_until_a_retry),
		TEST(tables_are_independent),
		TEST(a_link_follows_its_interface_and_keeps_its_counters),
		TEST(another_program_stays_and_savd_waits_its_turn),
		TEST(a_lost_filter_is_attached_again),
		TEST(rows_grow_to_thousands_of_columns),
	};

	return cmocka_run_group_tests(tests, rig_start, rig_stop);
}

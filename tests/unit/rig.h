// SPDX-License-Identifier: GPL-2.0-or-later
/* The real filter on veth pairs in a network namespace of the test's own. It needs root. */
#ifndef _SAV_TESTS_RIG_H
#define _SAV_TESTS_RIG_H

#include "savd/dataplane/internal.h"
#include "tests/unit/unit.h"

/* The interfaces are in0 and so on, and their peers out0 and so on. */
#define RIG_LINKS  3
#define RIG_GRANTS 12

struct rig {
	/* What new links ask for. Packets go through the build of the hook that a link has. */
	enum sav_hook hook;
	struct sav_table *table;
	struct sav_dp_table *dp;
	struct sav_port *ports[RIG_LINKS];
	struct sav_dp_link *links[RIG_LINKS];
	struct sav_dp_link_config configs[RIG_LINKS];
	/* Of OSPF. */
	struct sav_grant *grants[RIG_GRANTS];
	/* A darr of ports without an interface. */
	struct sav_port **spare;
};

extern struct rig rig;

/* For a group of tests: the namespace and the filter. */
extern int rig_start(void **state);
extern int rig_start_tc(void **state);
extern int rig_stop(void **state);
#define rig_run_on_both_hooks(tests)                                                               \
	(cmocka_run_group_tests_name("xdp", tests, rig_start, rig_stop) +                          \
	 cmocka_run_group_tests_name("tc", tests, rig_start_tc, rig_stop))
/* For each test: an empty table, and prefix-based links that drop only what is invalid. */
extern int rig_setup(void **state);
extern int rig_teardown(void **state);

extern void rig_ip(const char *format, ...) PRINTFRR(1, 2);
extern void rig_make_spare_ports(uint32_t count);
/* Makes a grant complete. Bit n of a mask stands for link n. */
extern void rig_grant(int grant, unsigned int narrow, unsigned int wide);
extern void rig_add(const char *prefix, int grant);
extern void rig_commit(void);
/* Runs the event loop's next task. */
extern void rig_run_event(void);

struct frame {
	uint8_t bytes[9216];
	uint32_t size;
};

extern void frame_put(struct frame *frame, const void *bytes, size_t size);
extern void frame_put16(struct frame *frame, uint16_t value);
/* Starts a frame with its two MAC addresses. */
extern void frame_start(struct frame *frame);
/* Adds the EtherType and the IP header, and returns the latter. */
extern uint8_t *frame_put_ip(struct frame *frame, const struct sav_prefix *source,
			     const struct sav_prefix *destination, uint8_t protocol, uint8_t ttl);

/* The kernel's test runs of a tc program take no more than this. */
#define RIG_TC_FRAME_MAX 3000

enum rig_fate {
	RIG_PASSED,
	RIG_DROPPED,
	RIG_REDIRECTED,
};

struct rig_run {
	int repeat;
	/* For tc: what GRO or a virtual machine says of a frame that stands for several. */
	uint32_t segments, segment_size;
	/* Gets the frame as the filter leaves it, unless NULL. */
	struct frame *after;
};

/* Runs the filter on the frame, as if it had come in by the link. */
extern enum rig_fate rig_run(int link, const struct frame *frame, struct rig_run run);
/* Whether it passes. */
extern bool rig_passes(int link, const struct frame *frame, int repeat);
/* The same for a plain packet to a distant address. */
extern bool rig_source_passes(int link, const struct sav_prefix *source, int repeat);

/* An address in the prefix, or one that differs from such an address in one bit. */
static inline struct sav_prefix address_near(struct rng *rng, const struct sav_prefix *prefix)
{
	struct sav_prefix address = *prefix;
	uint32_t flip = rng_below(rng, 2 * sav_family_bits(prefix->family));
	uint64_t noise = rng_percent(rng, 30) ? 0 : rng_next(rng);

	address.len = sav_family_bits(prefix->family);
	for (uint32_t bit = 0; bit < address.len; bit++)
		if (bit == flip || (bit >= prefix->len && noise >> bit % 64 & 1))
			address.addr[bit / 8] ^= 0x80 >> bit % 8;
	return address;
}

/* A prefix of any length that covers the address. */
static inline struct sav_prefix prefix_of(struct rng *rng, const struct sav_prefix *address)
{
	return sav_prefix_make(address->family, address->addr, rng_below(rng, address->len + 1));
}

#endif /* _SAV_TESTS_RIG_H */

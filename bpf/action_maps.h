// SPDX-License-Identifier: GPL-2.0-or-later
/* The maps behind actions and reports, for both the BPF program and savd. */
#ifndef _SAV_BPF_ACTION_MAPS_H
#define _SAV_BPF_ACTION_MAPS_H

#include "bpf/maps.h"

#define SAV_FLOW_RING_BYTES (256 * 1024)
/* For each link. */
#define SAV_FLOW_SAMPLES_PER_SECOND 1000
/* For all links together. */
#define SAV_MAX_OFFENCES 16384

#define SAV_LIMIT_BURST_MS 100

/* An action is one word: its enum sav_bpf_action, and above that a rate, a DSCP or an ifindex. */
SAV_INLINE __u64 sav_action_word(enum sav_bpf_action kind, __u64 value)
{
	return kind | value << 8;
}

SAV_INLINE __u8 sav_action_word_kind(__u64 word)
{
	return word;
}

SAV_INLINE __u64 sav_action_word_value(__u64 word)
{
	return word >> 8;
}

struct sav_bpf_order {
	__u64 action;
	/* The state of its rate limit; see limit.h. */
	__u64 paid_until;
};

/* At the link's place. It is up to date also while the link's policy does not refer to it. */
struct sav_bpf_actions {
	struct sav_bpf_order invalid;
	struct sav_bpf_order unknown;
	__u64 samples_paid_until;
	/* One invalid packet in so many is reported; 0 is none. */
	__u32 sample;
	/* What the link's offences are counted under; 0 if they are not. */
	__u32 account;
} __attribute__((aligned(64)));

struct sav_flow_key {
	__be32 source[4];
	__be32 destination[4];
	__u16 source_port;
	__u16 destination_port;
	__u16 place;
	__u8 family;
	__u8 protocol;
};

struct sav_flow_sample {
	struct sav_flow_key key;
	/* On the monotonic clock, in nanoseconds. */
	__u64 time;
};

/* It names the entry by its prefix, since a new image gives entries other slots. */
struct sav_offence_key {
	__u32 account;
	__u16 family;
	__u16 len;
	__be32 addr[4];
};

#endif /* _SAV_BPF_ACTION_MAPS_H */

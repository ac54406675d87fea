// SPDX-License-Identifier: GPL-2.0-or-later
/* The key of the LPM trie that peers.bpf.c reads and flood.c fills. */
#ifndef _SAV_BENCH_FLOOD_H
#define _SAV_BENCH_FLOOD_H

#include <linux/types.h>

struct trie_key {
	__u32 len;
	/* The IPv4 trie's keys end after the first word. */
	__be32 addr[4];
};

#define TRIE_KEY_IPV4 (2 * sizeof(__u32))

#endif /* _SAV_BENCH_FLOOD_H */

// SPDX-License-Identifier: GPL-2.0-or-later
/* The XDP programs that savd's filter is measured against. */
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/ip.h>
#include <linux/ipv6.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "bench/flood.h"

/* From a prefix to the one interface that it may come by. */
#define TRIE(name, key_bytes)                                                                      \
	struct {                                                                                   \
		__uint(type, BPF_MAP_TYPE_LPM_TRIE);                                               \
		__uint(map_flags, BPF_F_NO_PREALLOC);                                              \
		__uint(max_entries, 1 << 20);                                                      \
		__uint(key_size, key_bytes);                                                       \
		__uint(value_size, sizeof(__u32));                                                 \
	} name SEC(".maps")

TRIE(trie4, TRIE_KEY_IPV4);
TRIE(trie6, sizeof(struct trie_key));

SEC("xdp")
int drop(void)
{
	return XDP_DROP;
}

SEC("xdp")
int pass(void)
{
	return XDP_PASS;
}

SEC("xdp")
int lpm(struct xdp_md *ctx)
{
	/* NOLINTBEGIN(performance-no-int-to-ptr): the context holds them as integers */
	const struct ethhdr *frame = (void *)(long)ctx->data;
	const void *frame_end = (void *)(long)ctx->data_end;
	/* NOLINTEND(performance-no-int-to-ptr) */
	const struct ipv6hdr *ip6 = (const void *)(frame + 1);
	const struct iphdr *ip = (const void *)(frame + 1);
	const __u32 *ifindex;
	struct trie_key key;

	if ((const void *)(ip6 + 1) > frame_end)
		return XDP_PASS;
	if (frame->h_proto == bpf_htons(ETH_P_IP)) {
		key.len = 32;
		key.addr[0] = ip->saddr;
		ifindex = bpf_map_lookup_elem(&trie4, &key);
	} else {
		key.len = 128;
		__builtin_memcpy(key.addr, &ip6->saddr, sizeof(key.addr));
		ifindex = bpf_map_lookup_elem(&trie6, &key);
	}
	return ifindex && *ifindex != ctx->ingress_ifindex ? XDP_DROP : XDP_PASS;
}

char peers_license[] SEC("license") = "GPL";

// SPDX-License-Identifier: GPL-2.0-or-later
/* Finds the IP header of a frame. The rest of the filter works on the copy made here. */
#ifndef _SAV_BPF_PACKET_H
#define _SAV_BPF_PACKET_H

#include <linux/ip.h>
#include <linux/ipv6.h>

#include "bpf/hook.h"

#define IP_OFFSET_MASK 0x1fff
#define IP6_FLOW_MASK  0x0fffffff

enum fate {
	FATE_PASS,
	FATE_DROP,
	FATE_REDIRECT,
};

struct packet {
	/* An IPv4 address takes the first word, and the others are 0. */
	__be32 source[4];
	__be32 destination[4];
	/* IPv4's type of service, or IPv6's traffic class and flow label. */
	__be32 flow;
	/* Where the IP header ends; for IPv6, the fixed one. */
	__u32 payload;
	__u8 family;
	__u8 protocol;
	__u8 ttl;
	bool has_options;
	bool later_fragment;
	__u8 fate;

	/* What it adds to a counter. */
	struct sav_tally weight;

	/* Where it came in; for a bond, not the member. */
	__u16 table;
	__u32 ifindex;
};

struct vlan_tag {
	__be16 control;
	__be16 type;
};

struct tag_walk {
	hook_context *ctx;
	__u32 end;
	__be16 type;
};

SAV_INLINE bool is_vlan(__be16 type)
{
	return type == bpf_htons(ETH_P_8021Q) || type == bpf_htons(ETH_P_8021AD);
}

static long strip_priority_tag(__u32 index, void *arg)
{
	struct tag_walk *walk = arg;
	__u32 offset = HOOK_PAYLOAD + index * sizeof(struct vlan_tag);
	struct vlan_tag tag;

	if (!packet_read(walk->ctx, offset, &tag, sizeof(tag)) ||
	    tag.control & bpf_htons(VLAN_ID_MASK))
		return 1;
	walk->type = tag.type;
	walk->end = offset + sizeof(tag);
	return !is_vlan(tag.type);
}

SAV_INLINE void copy_ipv4(struct packet *packet, const struct iphdr *ip, __u32 offset)
{
	packet->family = SAV_BPF_IPV4;
	packet->source[0] = ip->saddr;
	packet->destination[0] = ip->daddr;
	packet->flow = ip->tos;
	packet->payload = offset + ip->ihl * 4;
	packet->protocol = ip->protocol;
	packet->ttl = ip->ttl;
	packet->has_options = ip->ihl != sizeof(*ip) / 4;
	packet->later_fragment = ip->frag_off & bpf_htons(IP_OFFSET_MASK);
}

SAV_INLINE void copy_ipv6(struct packet *packet, const struct ipv6hdr *ip, __u32 offset)
{
	packet->family = SAV_BPF_IPV6;
	__builtin_memcpy(packet->source, &ip->saddr, sizeof(ip->saddr));
	__builtin_memcpy(packet->destination, &ip->daddr, sizeof(ip->daddr));
	packet->flow = *(const __be32 *)ip & bpf_htonl(IP6_FLOW_MASK);
	packet->payload = offset + sizeof(*ip);
	packet->protocol = ip->nexthdr;
	packet->ttl = ip->hop_limit;
}

/* Linux strips any number of VLAN 0 tags and routes what is left, so no depth may hide it. */
__noinline int sav_parse_slowly(hook_context *ctx, struct packet *packet)
{
	struct tag_walk walk = { .ctx = ctx, .end = HOOK_PAYLOAD };
	struct ipv6hdr ip6;
	struct iphdr ip;

	if (!packet || !hook_ethertype(ctx, &walk.type))
		return false;
	if (is_vlan(walk.type))
		bpf_loop(packet->weight.bytes / sizeof(struct vlan_tag), strip_priority_tag, &walk,
			 0);

	if (walk.type == bpf_htons(ETH_P_IP) && packet_read(ctx, walk.end, &ip, sizeof(ip))) {
		copy_ipv4(packet, &ip, walk.end);
		return true;
	}
	if (walk.type == bpf_htons(ETH_P_IPV6) && packet_read(ctx, walk.end, &ip6, sizeof(ip6))) {
		copy_ipv6(packet, &ip6, walk.end);
		return true;
	}
	return false;
}

/* An untagged frame whose IP header is in XDP's first buffer needs no helper. */
SAV_INLINE bool parse_quickly(hook_context *ctx, struct packet *packet)
{
#ifdef SAV_TC
	(void)ctx;
	(void)packet;
	return false;
#else
	/* NOLINTBEGIN(performance-no-int-to-ptr): the context holds them as integers */
	const struct ethhdr *eth = (void *)(long)ctx->data;
	const void *end = (void *)(long)ctx->data_end;
	/* NOLINTEND(performance-no-int-to-ptr) */
	const void *ip = eth + 1;

	if (ip + sizeof(struct iphdr) <= end && eth->h_proto == bpf_htons(ETH_P_IP))
		copy_ipv4(packet, ip, ETH_HLEN);
	else if (ip + sizeof(struct ipv6hdr) <= end && eth->h_proto == bpf_htons(ETH_P_IPV6))
		copy_ipv6(packet, ip, ETH_HLEN);
	else
		return false;
	return true;
#endif
}

/* False if the frame has no whole IP header, or belongs to a VLAN. */
SAV_INLINE bool parse(hook_context *ctx, struct packet *packet)
{
	return parse_quickly(ctx, packet) || sav_parse_slowly(ctx, packet);
}

#endif /* _SAV_BPF_PACKET_H */

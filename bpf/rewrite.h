// SPDX-License-Identifier: GPL-2.0-or-later
/* The actions that change a packet or its way: mark and redirect. */
#ifndef _SAV_BPF_REWRITE_H
#define _SAV_BPF_REWRITE_H

#include "bpf/packet.h"

#ifdef SAV_TC

#define LINK_HEADER_BITS 7

/*
 * How many bytes stand before the network header: 14 on Ethernet, none on most tunnels, and the
 * outer headers on GRE. No helper tells, but it is how much sooner reads from there reach the end.
 * Negative if the linear part is longer than such reads go.
 */
__noinline int sav_link_header_size(hook_context *ctx)
{
	__u32 linear = READ_ONCE(ctx->data_end) - (__u64)READ_ONCE(ctx->data), size = 0;
	__u8 byte;

	if (linear > 0xffff)
		return -1;
	for (int bit = LINK_HEADER_BITS - 1; bit >= 0; bit--) {
		__u32 more = size | 1 << bit;

		if (more < linear &&
		    bpf_skb_load_bytes_relative(ctx, linear - more, &byte, 1, BPF_HDR_START_NET))
			size = more;
	}
	return size;
}

SAV_INLINE void packet_write(hook_context *ctx, __u32 offset, void *from, __u32 size)
{
	int start = sav_link_header_size(ctx);

	if (start >= 0)
		bpf_skb_store_bytes(ctx, start + offset, from, size, BPF_F_RECOMPUTE_CSUM);
}

static long pop_tag(__u32 index, void *arg)
{
	hook_context *ctx = *(hook_context **)arg;

	(void)index;
	return (!ctx->vlan_present && !is_vlan(ctx->protocol)) || bpf_skb_vlan_pop(ctx);
}

/* The kernel would put VLAN 0 tags into the IP header on a target that has no Ethernet one. */
SAV_INLINE enum fate redirect(hook_context *ctx, __u32 ifindex)
{
	bpf_loop(ctx->len / sizeof(struct vlan_tag), pop_tag, &ctx, 0);
	return bpf_redirect(ifindex, 0) == TC_ACT_REDIRECT ? FATE_REDIRECT : FATE_DROP;
}

/* From a device without an Ethernet header to one with. */
SAV_INLINE enum fate redirect_framed(hook_context *ctx, __u32 ifindex)
{
	struct ethhdr header = { .h_dest = { 0xff, 0xff, 0xff, 0xff, 0xff, 0xff },
				 .h_source = { 2 },
				 .h_proto = ctx->protocol };

	if (bpf_skb_change_head(ctx, sizeof(header), 0) ||
	    bpf_skb_store_bytes(ctx, 0, &header, sizeof(header), 0))
		return FATE_DROP;
	return redirect(ctx, ifindex);
}

/* No helper removes GRE's outer headers, but the kernel does if the packet comes in once more. */
SAV_INLINE bool comes_again_bare(hook_context *ctx)
{
	return sav_link_header_size(ctx) > 0 &&
	       bpf_redirect(ctx->ifindex, BPF_F_INGRESS) == TC_ACT_REDIRECT;
}

#else

SAV_INLINE void packet_write(hook_context *ctx, __u32 offset, void *from, __u32 size)
{
	bpf_xdp_store_bytes(ctx, offset, from, size);
}

/*
 * XDP silently loses packets for any target that is not set up for it. So savd moves a link to tc
 * before it lets it redirect.
 */
#define redirect(ctx, ifindex)	      FATE_DROP
#define redirect_framed(ctx, ifindex) FATE_DROP
#define comes_again_bare(ctx)	      false

#endif

/* RFC 1624, equation 3. */
SAV_INLINE __u16 checksum_replace(__u16 checksum, __u16 old, __u16 new)
{
	__u32 sum = (__u16)~checksum + (__u16)~old + new;

	sum = (sum & 0xffff) + (sum >> 16);
	return ~(sum + (sum >> 16));
}

/* The header is looked for again, since remembering its place would cost every packet. */
__noinline int sav_mark(hook_context *ctx, const struct packet *packet, __u32 dscp)
{
	struct tag_walk walk = { .ctx = ctx, .end = HOOK_PAYLOAD };
	__be16 words[6], old; /* up to IPv4's checksum */
	__u32 shift;

	if (!packet || !hook_ethertype(ctx, &walk.type))
		return false;
	if (is_vlan(walk.type))
		bpf_loop(packet->payload / sizeof(struct vlan_tag), strip_priority_tag, &walk, 0);
	if (!packet_read(ctx, walk.end, words, sizeof(words)))
		return false;

	shift = packet->family == SAV_BPF_IPV4 ? 2 : 6;
	old = words[0];
	words[0] = bpf_htons((bpf_ntohs(old) & ~(0x3f << shift)) | dscp << shift);
	if (words[0] == old)
		return true;
	if (packet->family == SAV_BPF_IPV4)
		words[5] = checksum_replace(words[5], old, words[0]);
	packet_write(ctx, walk.end, words, sizeof(words));
	return true;
}

#endif /* _SAV_BPF_REWRITE_H */

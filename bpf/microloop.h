// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Micro-loops. While routers disagree about a change, a neighbour may hand back a packet that
 * this router sent it. Its source is honest, yet on the wrong side.
 */
#ifndef _SAV_BPF_MICROLOOP_H
#define _SAV_BPF_MICROLOOP_H

#include "bpf/packet.h"

#define AF_INET	 2
#define AF_INET6 10

/* These find one given path out of eight for all but 2 in 10,000 flows. */
#define ECMP_PROBES 64

/* Whether the route leads out of the ingress link, with salt mixed into the source. */
__noinline int sav_routed_back(hook_context *ctx, const struct packet *packet, __u32 flags,
			       __u32 salt)
{
	struct bpf_fib_lookup fib = {};
	long result;

	if (!packet)
		return false;
	fib.ifindex = packet->ifindex;
	fib.l4_protocol = packet->protocol;
	__builtin_memcpy(fib.ipv6_src, packet->source, sizeof(fib.ipv6_src));
	__builtin_memcpy(fib.ipv6_dst, packet->destination, sizeof(fib.ipv6_dst));
	if (packet->family == SAV_BPF_IPV4) {
		fib.family = AF_INET;
		fib.tos = packet->flow;
		fib.ipv4_src ^= bpf_htonl(salt);
	} else {
		fib.family = AF_INET6;
		fib.flowinfo = packet->flow;
		fib.ipv6_src[3] ^= bpf_htonl(salt);
	}

	result = bpf_fib_lookup(ctx, &fib, sizeof(fib), flags);
	return (result == BPF_FIB_LKUP_RET_SUCCESS || result == BPF_FIB_LKUP_RET_NO_NEIGH) &&
	       fib.ifindex == packet->ifindex;
}

/*
 * Any member of an equal-cost set counts, since forwarding may hash what the helper cannot see.
 * A lookup that is bound to the link finds such a member, but for IPv4 also a shorter route
 * through the link. So it only rules packets out, and lookups with other hashes confirm the rest.
 */
__noinline int sav_in_microloop(hook_context *ctx, const struct packet *packet)
{
	if (sav_routed_back(ctx, packet, 0, 0))
		return true;
	if (!sav_routed_back(ctx, packet, BPF_FIB_LOOKUP_OUTPUT, 0))
		return false;
	for (__u32 salt = 1; salt < ECMP_PROBES; salt++)
		if (sav_routed_back(ctx, packet, 0, salt))
			return true;
	return false;
}

#endif /* _SAV_BPF_MICROLOOP_H */

// SPDX-License-Identifier: GPL-2.0-or-later
/* Finds what an IP packet carries. */
#ifndef _SAV_BPF_TRANSPORT_H
#define _SAV_BPF_TRANSPORT_H

#include "bpf/exempt.h"

enum {
	PROTO_DCCP = 33,
	PROTO_ROUTING = 43,
	PROTO_FRAGMENT = 44,
	PROTO_DESTINATION = 60,
	PROTO_SCTP = 132,
	PROTO_UDP_LITE = 136,
};

/* As many as RFC 8200 section 4.1 puts before the transport header. */
#define MAX_EXTENSIONS	5
#define IP6_OFFSET_MASK 0xfff8

struct transport {
	__u32 offset;
	__u8 protocol;
	/* Then there is no header at offset. */
	bool later_fragment;
};

struct extension {
	__u8 next;
	__u8 len;
	__be16 fragment;
};

SAV_INLINE bool is_extension(__u8 protocol)
{
	return protocol == PROTO_HOP_BY_HOP || protocol == PROTO_ROUTING ||
	       protocol == PROTO_FRAGMENT || protocol == PROTO_DESTINATION;
}

__noinline int sav_skip_extension(hook_context *ctx, struct transport *transport)
{
	struct extension header;

	if (!transport || transport->later_fragment || !is_extension(transport->protocol) ||
	    !packet_read(ctx, transport->offset, &header, sizeof(header)))
		return false;
	if (transport->protocol == PROTO_FRAGMENT) {
		transport->later_fragment = header.fragment & bpf_htons(IP6_OFFSET_MASK);
		header.len = 0;
	}
	transport->offset += (header.len + 1) * 8;
	transport->protocol = header.next;
	return true;
}

SAV_INLINE void find_transport(hook_context *ctx, const struct packet *packet,
			       struct transport *transport)
{
	transport->offset = packet->payload;
	transport->protocol = packet->protocol;
	transport->later_fragment = packet->later_fragment;
	for (int i = 0; packet->family == SAV_BPF_IPV6 && i < MAX_EXTENSIONS; i++)
		if (!sav_skip_extension(ctx, transport))
			break;
}

SAV_INLINE bool has_ports(const struct transport *transport)
{
	__u8 protocol = transport->protocol;

	return !transport->later_fragment &&
	       (protocol == PROTO_TCP || protocol == PROTO_UDP || protocol == PROTO_SCTP ||
		protocol == PROTO_DCCP || protocol == PROTO_UDP_LITE);
}

#endif /* _SAV_BPF_TRANSPORT_H */

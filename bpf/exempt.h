// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The IP packets that pass whatever their source; doc/exemptions.rst lists them for operators.
 *
 * None of them may be one that Linux forwards. A flood of forged packets comes through here, so
 * each test looks at the headers before it looks into a map.
 */
#ifndef _SAV_BPF_EXEMPT_H
#define _SAV_BPF_EXEMPT_H

#include "bpf/address.h"

enum {
	PROTO_HOP_BY_HOP = 0,
	PROTO_IGMP = 2,
	PROTO_TCP = 6,
	PROTO_UDP = 17,
	PROTO_ICMPV6 = 58,
	PROTO_OSPF = 89,
	PROTO_PIM = 103,
	PROTO_VRRP = 112,
};

enum {
	PORT_DHCP_SERVER = 67,
	PORT_DHCP_CLIENT = 68,
	PORT_BGP = 179,
	PORT_DHCP6_CLIENT = 546,
	PORT_DHCP6_SERVER = 547,
	PORT_LDP = 646,
	PORT_BFD = 3784,
	PORT_BFD_ECHO = 3785,
	PORT_BFD_LAG = 6784,
};

/* Whether any exemption looks at this destination port. */
SAV_INLINE bool is_control_port(__u16 port)
{
	return port == PORT_DHCP_SERVER || port == PORT_DHCP_CLIENT || port == PORT_BGP ||
	       port == PORT_DHCP6_CLIENT || port == PORT_LDP || port == PORT_BFD ||
	       port == PORT_BFD_ECHO || port == PORT_BFD_LAG;
}

enum {
	MLD_QUERY = 130,
	MLD_DONE = 132,
	ND_ROUTER_SOLICIT = 133,
	ND_NEIGHBOR_ADVERT = 136,
	MLD2_REPORT = 143,
};

/* No router has forwarded a packet that still has this TTL (RFC 5082). */
#define TTL_ON_LINK 255

struct ports {
	__u16 source;
	__u16 destination;
};

SAV_INLINE bool read_ports(hook_context *ctx, const struct packet *packet, struct ports *ports)
{
	if (packet->later_fragment || !packet_read(ctx, packet->payload, ports, sizeof(*ports)))
		return false;
	ports->source = bpf_ntohs(ports->source);
	ports->destination = bpf_ntohs(ports->destination);
	return true;
}

SAV_INLINE bool ends_here(const struct packet *packet)
{
	return to_link_group(packet) || to_router(packet);
}

SAV_INLINE bool is_dhcp(const struct packet *packet, struct ports ports)
{
	bool request = ports.source == PORT_DHCP_CLIENT && ports.destination == PORT_DHCP_SERVER &&
		       is_unspecified(packet->source);
	bool answer = ports.source == PORT_DHCP_SERVER && ports.destination == PORT_DHCP_CLIENT;

	return packet->family == SAV_BPF_IPV4 && (request || answer) &&
	       (to_broadcast(packet) || to_router(packet));
}

SAV_INLINE bool is_exempt_udp(const struct packet *packet, struct ports ports)
{
	switch (ports.destination) {
	case PORT_DHCP_SERVER:
	case PORT_DHCP_CLIENT:
		return is_dhcp(packet, ports);
	case PORT_DHCP6_CLIENT:
		return ports.source == PORT_DHCP6_SERVER &&
		       is_link_local(packet, packet->destination);
	case PORT_LDP:
		return to_link_group(packet);
	case PORT_BFD:
	case PORT_BFD_LAG:
		return packet->ttl == TTL_ON_LINK && to_router(packet);
	case PORT_BFD_ECHO:
		/* The neighbour has forwarded it once, back to us. */
		return packet->ttl >= TTL_ON_LINK - 1 && to_router(packet);
	default:
		return false;
	}
}

SAV_INLINE bool is_direct_bgp(const struct packet *packet, struct ports ports)
{
	return (ports.source == PORT_BGP || ports.destination == PORT_BGP) && to_router(packet) &&
	       sav_on_link(packet, true);
}

SAV_INLINE bool is_first_report(const struct packet *packet)
{
	return is_unspecified(packet->source) && to_multicast(packet) && packet->ttl == 1;
}

SAV_INLINE bool is_exempt_icmpv6(hook_context *ctx, const struct packet *packet, __u32 offset)
{
	__u8 type;

	if (packet->family != SAV_BPF_IPV6 || !packet_read(ctx, offset, &type, sizeof(type)))
		return false;
	if (type >= ND_ROUTER_SOLICIT && type <= ND_NEIGHBOR_ADVERT)
		return packet->ttl == TTL_ON_LINK && ends_here(packet);
	return ((type >= MLD_QUERY && type <= MLD_DONE) || type == MLD2_REPORT) &&
	       is_first_report(packet);
}

/* MLD carries a router alert in a hop-by-hop header (RFC 3810 section 5). */
SAV_INLINE bool is_exempt_after_options(hook_context *ctx, const struct packet *packet)
{
	struct ipv6_opt_hdr options;

	return packet_read(ctx, packet->payload, &options, sizeof(options)) &&
	       options.nexthdr == PROTO_ICMPV6 &&
	       is_exempt_icmpv6(ctx, packet, packet->payload + (options.hdrlen + 1) * 8);
}

/* Linux forwards no unicast from a link-local source, but multicast routing does not check. */
SAV_INLINE bool stays_on_link(const struct packet *packet)
{
	return is_link_local(packet, packet->source) &&
	       (!to_multicast(packet) || to_link_group(packet) || packet->ttl <= 1);
}

__noinline int sav_is_exempt(hook_context *ctx, const struct packet *packet)
{
	struct ports ports;

	if (!packet)
		return false;
	if (stays_on_link(packet))
		return true;

	switch (packet->protocol) {
	case PROTO_UDP:
		return read_ports(ctx, packet, &ports) && is_exempt_udp(packet, ports);
	case PROTO_TCP:
		return read_ports(ctx, packet, &ports) && is_direct_bgp(packet, ports);
	case PROTO_OSPF:
		return ends_here(packet);
	case PROTO_VRRP:
		return packet->ttl == TTL_ON_LINK && ends_here(packet);
	case PROTO_PIM:
		return to_link_group(packet);
	case PROTO_IGMP:
		return packet->family == SAV_BPF_IPV4 && is_first_report(packet);
	case PROTO_ICMPV6:
		return is_exempt_icmpv6(ctx, packet, packet->payload);
	case PROTO_HOP_BY_HOP:
		return is_exempt_after_options(ctx, packet);
	default:
		return false;
	}
}

/* The same, but with no call for the UDP and TCP packets that make up most floods. */
SAV_INLINE bool is_exempt(hook_context *ctx, const struct packet *packet)
{
	struct ports ports;

	if ((packet->protocol == PROTO_UDP || packet->protocol == PROTO_TCP) &&
	    !is_link_local(packet, packet->source) && read_ports(ctx, packet, &ports) &&
	    !is_control_port(ports.destination) && ports.source != PORT_BGP)
		return false;
	return sav_is_exempt(ctx, packet);
}

#endif /* _SAV_BPF_EXEMPT_H */

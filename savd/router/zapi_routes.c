// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads zebra's route messages faster than zebra writes them.
 *
 * zebra holds a page or more for each route that a client has yet to read, so a slow reader of a
 * full table costs it gigabytes. libfrr's way is too slow: for each message it runs the event loop,
 * reads twice, and clears a struct zapi_route with room for every possible next hop.
 */
#include <zebra.h>

#include "lib_errors.h"
#include "stream.h"
#include "zclient.h"

#include "savd/common/cursor.h"
#include "savd/router/private.h"

/* Returns false for a hop that leads nowhere. */
static bool hop_from_zapi(struct sav_hop *hop, const struct zapi_nexthop *nexthop)
{
	memset(hop, 0, sizeof(*hop));
	if (nexthop->type == NEXTHOP_TYPE_BLACKHOLE)
		return false;
	/* In another namespace an ifindex means something else; -1 is no interface of ours. */
	hop->ifindex = vrf_is_backend_netns() && nexthop->vrf_id != VRF_DEFAULT ? -1
										: nexthop->ifindex;
	if (hop->ifindex)
		return true;
	if (nexthop->type == NEXTHOP_TYPE_IPV4)
		hop->gateway = sav_prefix_make(SAV_IPV4, &nexthop->gate, IPV4_MAX_BITLEN);
	else if (nexthop->type == NEXTHOP_TYPE_IPV6)
		hop->gateway = sav_prefix_make(SAV_IPV6, &nexthop->gate, IPV6_MAX_BITLEN);
	return true;
}

static bool read_prefix(struct stream *s, struct sav_prefix *prefix)
{
	struct prefix p = {};

	STREAM_GETC(s, p.family);
	STREAM_GETC(s, p.prefixlen);
	if ((p.family != AF_INET && p.family != AF_INET6) || p.prefixlen > prefix_blen(&p) * 8)
		return false;
	STREAM_GET(&p.u.prefix6, s, PSIZE(p.prefixlen));
	*prefix = sav_prefix_from_frr(&p);
	return true;

stream_failure:
	return false;
}

/* The fields of zapi_route_decode(), as far as the next hops. */
static void read_route(struct stream *s, int cmd, vrf_id_t vrf_id, sav_route_handler *handler)
{
	struct sav_hop hops[MULTIPATH_NUM];
	struct sav_route route = { .hops = hops };
	struct sav_prefix prefix;
	uint32_t flags, message;
	uint16_t count = 0;

	STREAM_GETC(s, route.type);
	STREAM_FORWARD_GETP(s, 2); /* instance */
	STREAM_GETL(s, flags);
	STREAM_GETL(s, message);
	STREAM_FORWARD_GETP(s, 1); /* SAFI */
	if (!read_prefix(s, &prefix))
		goto stream_failure;
	if (CHECK_FLAG(message, ZAPI_MESSAGE_SRCPFX))
		return;
	if (CHECK_FLAG(message, ZAPI_MESSAGE_NHG))
		STREAM_FORWARD_GETP(s, 4);
	if (cmd == ZEBRA_REDISTRIBUTE_ROUTE_ADD && CHECK_FLAG(message, ZAPI_MESSAGE_NEXTHOP))
		STREAM_GETW(s, count);

	for (uint16_t n = 0; n < count; n++) {
		struct zapi_nexthop nexthop = {};

		if (n == array_size(hops) || zapi_nexthop_decode(s, &nexthop, flags, message))
			goto stream_failure;
		route.count += hop_from_zapi(&hops[route.count], &nexthop);
	}
	handler(vrf_id, &prefix, &route);
	return;

stream_failure:
	flog_err(EC_LIB_ZAPI_ENCODE, "Ignoring a malformed route from zebra");
}

/* Returns the message's length; or 0 if it is no route, or not all there. */
static size_t read_message(struct sav_cursor *waiting, struct stream *s, sav_route_handler *handler)
{
	size_t length = sav_get_u16(waiting);
	uint8_t marker = sav_get_u8(waiting);
	uint8_t version = sav_get_u8(waiting);
	vrf_id_t vrf_id = sav_get_u32(waiting);
	uint16_t cmd = sav_get_u16(waiting);
	struct sav_cursor body = sav_get_cursor(waiting, length - ZEBRA_HEADER_SIZE);

	if (body.overrun || marker != ZEBRA_HEADER_MARKER || version != ZSERV_VERSION ||
	    (cmd != ZEBRA_REDISTRIBUTE_ROUTE_ADD && cmd != ZEBRA_REDISTRIBUTE_ROUTE_DEL))
		return 0;
	stream_reset(s);
	stream_put(s, body.at, body.left);
	read_route(s, cmd, vrf_id, handler);
	return length;
}

/* Only whole routes leave the socket, so the zclient finds it at the start of a message. */
void sav_zapi_read_routes(struct zclient *zclient, int cmd, vrf_id_t vrf_id,
			  sav_route_handler *handler)
{
	/* About 300 routes, which keeps a link change waiting for a fraction of a millisecond. */
	uint8_t bytes[ZEBRA_MAX_PACKET_SIZ];
	ssize_t size = recv(zclient->sock, bytes, sizeof(bytes), MSG_PEEK | MSG_DONTWAIT);
	struct sav_cursor waiting = sav_cursor_make(bytes, MAX(size, 0));
	size_t length, taken = 0;

	read_route(zclient->ibuf, cmd, vrf_id, handler);
	while ((length = read_message(&waiting, zclient->ibuf, handler)))
		taken += length;
	if (taken)
		recv(zclient->sock, bytes, taken, MSG_DONTWAIT);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Follows the routes that zebra and others have put into the kernel.
 *
 * zebra could redistribute them, but it lists a full BGP table in one go, and handles no route
 * change for the many seconds that this takes. The kernel lists at the reader's pace, and has
 * resolved the next hops. Listings and notifications share one socket, so they come in order.
 */
#include <zebra.h>

#include <linux/nexthop.h>

#include "lib_errors.h"
#include "privs.h"

#include "savd/router/fib.h"

#define SOCKET_BUFFER (32 << 20)
/* Bytes that are read before others get a turn. */
#define READ_BUDGET (128 << 10)
/* Routes come in bursts, so one update serves all of this many milliseconds. */
#define BATCH_TIME 5
/* The wait before a listing that only tidies up grows with the table, which bounds their cost. */
#define RELIST_TIME	     100
#define RELIST_ROUTES_PER_MS 20

enum stage {
	IDLE,
	LISTING_NEXTHOPS,
	LISTING_ROUTES
};

static struct {
	struct event_loop *loop;
	struct zebra_privs_t *privs;
	struct mnl_socket *socket;
	enum stage stage;
	/* Another listing must follow at once. */
	bool again;
	struct event *t_read, *t_batch, *t_relist;
} fib;

static void ask_for_listing(enum stage stage)
{
	uint32_t buffer[16];
	struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);

	fib.stage = stage;
	request->nlmsg_type = stage == LISTING_ROUTES ? RTM_GETROUTE : RTM_GETNEXTHOP;
	request->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
	mnl_nlmsg_put_extra_header(request, stage == LISTING_ROUTES ? sizeof(struct rtmsg)
								    : sizeof(struct nhmsg));
	mnl_socket_sendto(fib.socket, request, request->nlmsg_len);
}

static void start_listing(void)
{
	struct sav_vrf *vrf;

	event_cancel(&fib.t_relist);
	fib.again = fib.stage != IDLE;
	if (fib.again)
		return;
	sav_nexthops_age();
	sav_vrf_each (vrf) {
		sav_routes_age(vrf->routes);
		vrf->route_types.listing = vrf->route_types.wanted;
	}
	ask_for_listing(LISTING_NEXTHOPS);
}

static void on_relist(struct event *event)
{
	start_listing();
}

static void plan_listing(void)
{
	struct sav_vrf *vrf;
	size_t count = 0;

	if (fib.t_relist)
		return;
	sav_vrf_each (vrf)
		count += sav_routes_count(vrf->routes);
	event_add_timer_msec(fib.loop, on_relist, NULL, RELIST_TIME + count / RELIST_ROUTES_PER_MS,
			     &fib.t_relist);
}

static void finish_listing(void)
{
	struct sav_vrf *vrf;

	fib.stage = IDLE;
	sav_nexthops_sweep();
	sav_vrf_each (vrf) {
		sav_routes_sweep(vrf->routes);
		vrf->route_types.listed = vrf->route_types.listing;
	}
	if (fib.again)
		start_listing();
}

/* The kernel also removes a link's nexthop objects when only its carrier goes. */
static bool link_is_lost(const struct ifinfomsg *link)
{
	if (link->ifi_flags & IFF_UP)
		return !(link->ifi_flags & IFF_RUNNING);
	return link->ifi_change & IFF_UP;
}

/* With a link, an address or a nexthop object, IPv4 routes go without a word. */
static bool takes_routes_along(const struct nlmsghdr *message)
{
	const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
	uint16_t type = message->nlmsg_type;

	return type == RTM_DELLINK || type == RTM_DELADDR || type == RTM_DELNEXTHOP ||
	       (type == RTM_NEWLINK && link_is_lost(link));
}

static void take_message(const struct nlmsghdr *message)
{
	uint16_t type = message->nlmsg_type;

	if (type == RTM_NEWROUTE || type == RTM_DELROUTE)
		sav_fib_take_route(message);
	else if (type == RTM_NEWNEXTHOP || type == RTM_DELNEXTHOP)
		sav_nexthops_take(message);
	else if ((type == NLMSG_DONE || type == NLMSG_ERROR) && fib.stage == LISTING_NEXTHOPS)
		ask_for_listing(LISTING_ROUTES);
	else if (type == NLMSG_DONE || type == NLMSG_ERROR)
		finish_listing();
	if (takes_routes_along(message))
		plan_listing();
}

static void on_batch(struct event *event)
{
	sav_router_flush();
}

static void fib_close(void)
{
	event_cancel(&fib.t_read);
	event_cancel(&fib.t_relist);
	if (fib.socket)
		mnl_socket_close(fib.socket);
	fib.socket = NULL;
	fib.stage = IDLE;
}

static bool fib_open(void);

/* Until a listing has made up for the loss, routes may be missing from allowlists and holes. */
static void on_loss(void)
{
	struct sav_vrf *vrf;

	DEBUGD(&sav_debug_events, "Missed some of the kernel's route changes; listing them again");
	sav_vrf_each (vrf)
		vrf->route_types.listed = 0;
	fib_close();
	if (fib_open())
		start_listing();
}

static void on_readable(struct event *event)
{
	static uint32_t buffer[8192];

	event_add_read(fib.loop, on_readable, NULL, mnl_socket_get_fd(fib.socket), &fib.t_read);
	event_add_timer_msec(fib.loop, on_batch, NULL, BATCH_TIME, &fib.t_batch);
	for (int total = 0; total < READ_BUDGET;) {
		const struct nlmsghdr *message = (void *)buffer;
		int len = (int)mnl_socket_recvfrom(fib.socket, buffer, sizeof(buffer));

		if (len < 0 && errno != EAGAIN)
			on_loss();
		if (len < 0)
			return;
		total += len;
		for (; mnl_nlmsg_ok(message, len); message = mnl_nlmsg_next(message, &len))
			take_message(message);
	}
}

static bool fib_open(void)
{
	unsigned int groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV4_ROUTE |
			      RTMGRP_IPV6_ROUTE | 1U << (RTNLGRP_NEXTHOP - 1);
	int size = SOCKET_BUFFER, fd;

	fib.socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK);
	if (!fib.socket || mnl_socket_bind(fib.socket, groups, MNL_SOCKET_AUTOPID)) {
		flog_err_sys(EC_LIB_SOCKET, "Cannot follow the kernel's routes: %m");
		fib_close();
		return false;
	}
	fd = mnl_socket_get_fd(fib.socket);
	frr_with_privs (fib.privs)
		setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size));
	event_add_read(fib.loop, on_readable, NULL, fd, &fib.t_read);
	return true;
}

static bool is_needed(void)
{
	struct sav_vrf *vrf;

	sav_vrf_each (vrf)
		if (vrf->route_types.wanted)
			return true;
	return false;
}

void sav_fib_update(struct sav_vrf *vrf)
{
	uint32_t wanted = vrf->id == VRF_UNKNOWN ? 0 : sav_fib_wanted_types(vrf);

	if (wanted == vrf->route_types.wanted)
		return;
	vrf->route_types.wanted = wanted;
	vrf->route_types.listing &= wanted;
	vrf->route_types.listed &= wanted;
	if (!wanted) {
		sav_routes_age(vrf->routes);
		sav_routes_sweep(vrf->routes);
		if (!is_needed())
			fib_close();
	} else if (fib.socket || fib_open()) {
		start_listing();
	}
}

bool sav_fib_is_listing(const struct sav_vrf *vrf)
{
	return vrf->route_types.wanted != vrf->route_types.listed;
}

void sav_fib_init(struct event_loop *loop, struct zebra_privs_t *privs)
{
	fib.loop = loop;
	fib.privs = privs;
}

void sav_fib_fini(void)
{
	fib_close();
	event_cancel(&fib.t_batch);
	sav_nexthops_age();
	sav_nexthops_sweep();
}

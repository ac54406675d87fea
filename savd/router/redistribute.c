// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * zebra's routes. They come over a session of their own, so that a full BGP table never stands in
 * line before a link change.
 */
#include <zebra.h>

#include "zclient.h"

#include "savd/feed/wire.h"
#include "savd/router/private.h"

#define ROUTES_SESSION 1
/* Routes come in bursts, and race nothing, so one update serves all of this many milliseconds. */
#define BATCH_TIME 10
/* After zebra restarts, its clients have this many seconds to bring their routes back. */
#define RETURN_TIME 120

static const struct {
	uint8_t type;
	enum sav_route_kind kind;
	/* Its routes are not needed while it is a source. */
	enum sav_proto source;
} types[] = {
	{ ZEBRA_ROUTE_KERNEL },
	{ ZEBRA_ROUTE_STATIC },
	{ ZEBRA_ROUTE_RIP },
	{ ZEBRA_ROUTE_RIPNG },
	{ ZEBRA_ROUTE_EIGRP },
	{ ZEBRA_ROUTE_BABEL },
	{ ZEBRA_ROUTE_NHRP },
	{ ZEBRA_ROUTE_SHARP },
	{ ZEBRA_ROUTE_BGP, SAV_ROUTE_BGP },
	{ ZEBRA_ROUTE_OPENFABRIC, SAV_ROUTE_LINK_STATE },
	{ ZEBRA_ROUTE_OSPF, SAV_ROUTE_LINK_STATE, SAV_PROTO_OSPF },
	{ ZEBRA_ROUTE_OSPF6, SAV_ROUTE_LINK_STATE, SAV_PROTO_OSPF6 },
	{ ZEBRA_ROUTE_ISIS, SAV_ROUTE_LINK_STATE, SAV_PROTO_ISIS },
};

static struct {
	struct event_loop *loop;
	struct zclient *zclient;
	/* The listings that zebra has yet to finish. */
	unsigned int barriers;
	struct event *t_batch;
	struct event *t_sweep;
} session;

static size_t type_index(uint8_t type)
{
	size_t i = 0;

	while (i < array_size(types) && types[i].type != type)
		i++;
	return i;
}

/* Without an IGP source there is nothing to make a hole in. */
static bool is_wanted(const struct sav_vrf *vrf, size_t i)
{
	bool has_igp = false;

	for (enum sav_proto proto = 0; proto < SAV_PROTO_MAX; proto++)
		has_igp |= sav_proto_is_igp(proto) && sav_running.source[proto].enabled;

	if (types[i].kind == SAV_ROUTE_LINK_STATE)
		return has_igp && !sav_running.source[types[i].source].enabled;
	return has_igp || (types[i].kind == SAV_ROUTE_BGP ? vrf->has_customers : vrf->has_links);
}

/* zebra walks its whole table for each type that is asked for, so savd asks for all at once. */
static void subscribe(const struct sav_vrf *vrf, int command)
{
	for (afi_t afi = AFI_IP; afi <= AFI_IP6; afi++)
		zebra_redistribute_send(command, session.zclient, afi, ZEBRA_ROUTE_ALL, 0, vrf->id);
}

void sav_redistribute_update(struct sav_vrf *vrf)
{
	uint32_t wanted = 0, old = vrf->route_types;

	if (session.zclient->sock < 0 || vrf->id == VRF_UNKNOWN)
		return;
	for (size_t i = 0; i < array_size(types); i++) {
		if (is_wanted(vrf, i))
			SET_FLAG(wanted, 1U << i);
		else if (CHECK_FLAG(old, 1U << i))
			sav_routes_drop_type(vrf->routes, types[i].type);
	}
	vrf->route_types = wanted;
	vrf->listed_types &= wanted;

	/* Only a new subscription brings a listing. */
	if (old && (!wanted || wanted & ~old))
		subscribe(vrf, ZEBRA_REDISTRIBUTE_DELETE);
	if (wanted & ~old) {
		subscribe(vrf, ZEBRA_REDISTRIBUTE_ADD);
		session.barriers++;
		sav_zebra_send_barrier(session.zclient);
	}
}

static int on_barrier(ZAPI_CALLBACK_ARGS)
{
	struct sav_vrf *vrf;

	if (--session.barriers)
		return 0;
	sav_vrf_each (vrf)
		vrf->listed_types = vrf->route_types;
	sav_router_schedule();
	return 0;
}

static void on_batch(struct event *event)
{
	sav_router_flush();
}

static void take_route(vrf_id_t vrf_id, const struct sav_prefix *prefix, struct sav_route *route)
{
	struct sav_vrf *vrf = sav_vrf_by_id(vrf_id);
	size_t i = type_index(route->type);
	/* A discard route says nothing of where its sources are. Any route replaces the last. */
	bool counts = vrf && route->count && CHECK_FLAG(vrf->route_types, 1U << i);

	if (counts)
		route->kind = types[i].kind;
	if (vrf)
		sav_routes_set(vrf->routes, prefix, counts ? route : NULL);
}

static int on_route(ZAPI_CALLBACK_ARGS)
{
	sav_zapi_read_routes(zclient, cmd, vrf_id, take_route);
	event_add_timer_msec(session.loop, on_batch, NULL, BATCH_TIME, &session.t_batch);
	return 0;
}

static void on_sweep(struct event *event)
{
	struct sav_vrf *vrf;

	sav_vrf_each (vrf)
		sav_routes_sweep(vrf->routes);
	sav_router_schedule();
}

static void on_connected(struct zclient *zclient)
{
	struct sav_vrf *vrf;

	session.barriers = 0;
	sav_vrf_each (vrf) {
		vrf->route_types = 0;
		sav_routes_age(vrf->routes);
	}
	event_cancel(&session.t_sweep);
	event_add_timer(session.loop, on_sweep, NULL, RETURN_TIME, &session.t_sweep);
	sav_router_schedule();
}

bool sav_redistribute_is_listing(const struct sav_vrf *vrf)
{
	for (size_t i = 0; i < array_size(types); i++)
		if (is_wanted(vrf, i) && !CHECK_FLAG(vrf->listed_types, 1U << i))
			return true;
	return false;
}

static zclient_handler *const handlers[] = {
	[ZEBRA_REDISTRIBUTE_ROUTE_ADD] = on_route,
	[ZEBRA_REDISTRIBUTE_ROUTE_DEL] = on_route,
	[ZEBRA_NEXTHOP_LOOKUP] = on_barrier,
};

void sav_redistribute_init(struct event_loop *loop, struct zebra_privs_t *privs)
{
	session.loop = loop;
	/* zebra tells a synchronous client of no deleted route. */
	session.zclient = zclient_new(loop, &zclient_options_auxiliary, handlers,
				      array_size(handlers));
	session.zclient->session_id = ROUTES_SESSION;
	session.zclient->zebra_connected = on_connected;
	zclient_init(session.zclient, SAV_ZAPI_SAVD, 0, privs);
}

void sav_redistribute_fini(void)
{
	event_cancel(&session.t_batch);
	event_cancel(&session.t_sweep);
	zclient_stop(session.zclient);
	zclient_free(session.zclient);
}

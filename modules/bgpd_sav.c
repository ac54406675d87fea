// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Feeds savd the accepted paths from customers, and all others that have the same origins.
 *
 * The table may be a full one, so it is not scanned every second. A hook names each prefix that
 * changes. Only when savd's interest changes, or a customer brings a new origin, is the table
 * walked, in slices that leave bgpd most of its time.
 */
#include <zebra.h>

#include "darr.h"
#include "jhash.h"
#include "libfrr.h"

#include "bgpd/bgpd.h"
#include "bgpd/bgp_aspath.h"
#include "bgpd/bgp_attr.h"
#include "bgpd/bgp_route.h"
#include "bgpd/bgp_table.h"

#include "modules/module.h"
#include "savd/customer/record.h"

#define SLICE		2048
#define WALK_PAUSE_MSEC 5
/* No hook reports the withdrawal of a dampened path, so what is mirrored is looked at again. */
#define REVIEW_SECONDS 60
/* How long after bgpd's start a session may take to come up, and then to send its routes. */
#define START_SECONDS	   120
#define END_OF_RIB_SECONDS 60

DEFINE_MTYPE_STATIC(SAV_MODULE, INSTANCE, "SAV BGP instance");
DEFINE_MTYPE_STATIC(SAV_MODULE, ORIGIN, "SAV BGP origin");
DEFINE_MTYPE_STATIC(SAV_MODULE, ROUTE, "SAV BGP prefix");

PREDECL_HASH(origins);
PREDECL_HASH(routes);
PREDECL_DLIST(instances);

struct origin {
	struct origins_item item;
	as_t asn;
	/* On a customer's path, since the last walk began. */
	bool seen;
};

struct route {
	struct routes_item item;
	struct prefix prefix;
	uint64_t number;
};

struct instance {
	struct instances_item item;
	struct bgp *bgp;
	uint64_t incarnation;

	/* savd's interest. The arrays are sorted darr. */
	uint32_t generation;
	bool everything;
	uint32_t *ifindexes, *ases;

	struct origins_head origins;
	struct routes_head routes;
	struct prefix *hints; /* darr */
	/* The last prefix that the walk has seen, or no family before the first of afi. */
	struct prefix place;
	afi_t afi;
	bool walk_again;
	uint32_t walked_generation;
	bool settled;
	struct event *t_hints, *t_walk, *t_review;
};

static int origin_cmp(const struct origin *a, const struct origin *b)
{
	return numcmp(a->asn, b->asn);
}

static uint32_t origin_hash(const struct origin *origin)
{
	return jhash_1word(origin->asn, 0);
}

static int route_cmp(const struct route *a, const struct route *b)
{
	return prefix_cmp(&a->prefix, &b->prefix);
}

static uint32_t route_hash(const struct route *route)
{
	return prefix_hash_key(&route->prefix);
}

DECLARE_HASH(origins, struct origin, item, origin_cmp, origin_hash);
DECLARE_HASH(routes, struct route, item, route_cmp, route_hash);
DECLARE_DLIST(instances, struct instance, item);

static struct instances_head instances = INIT_DLIST(instances);
static uint64_t last_number;

static void walk_soon(struct instance *instance);

/*
 * Paths
 */

static int number_cmp(const void *a, const void *b)
{
	return numcmp(*(const uint32_t *)a, *(const uint32_t *)b);
}

static bool has(const uint32_t *sorted, uint32_t number)
{
	return sorted && bsearch(&number, sorted, darr_len(sorted), sizeof(number), number_cmp);
}

static struct sav_bgp_path read_path(const struct bgp *bgp, const struct bgp_path_info *pi)
{
	const struct assegment *last = pi->attr->aspath ? pi->attr->aspath->segments : NULL;
	const struct peer *peer = pi->peer;
	struct sav_bgp_path path = { .neighbor_as = peer->as };

	/* nexthop.ifp has the session's local address, which may be far from the neighbour. */
	if (peer->shared_network && peer->nexthop.ifp && !if_is_loopback(peer->nexthop.ifp))
		path.ifindex = peer->nexthop.ifp->ifindex;
	while (last && last->next)
		last = last->next;
	path.internal = !last || last->type == AS_CONFED_SEQUENCE || last->type == AS_CONFED_SET;
	if (path.internal)
		path.origin_as = bgp->confed_id ?: bgp->as;
	else if (last->type == AS_SEQUENCE && last->length)
		path.origin_as = last->as[last->length - 1];
	return path;
}

static void learn_origin(struct instance *instance, as_t asn)
{
	struct origin *origin = origins_find(&instance->origins, &(struct origin){ .asn = asn });

	if (!origin) {
		origin = XCALLOC(MTYPE_ORIGIN, sizeof(*origin));
		origin->asn = asn;
		origins_add(&instance->origins, origin);
		walk_soon(instance);
	}
	origin->seen = true;
}

/* Whether savd wants the path. One from a customer makes it want all of that origin. */
static bool take_path(struct instance *instance, const struct bgp_path_info *pi,
		      struct sav_bgp_path *path)
{
	bool has_origin;

	if (pi->peer == instance->bgp->peer_self ||
	    CHECK_FLAG(pi->flags, BGP_PATH_REMOVED | BGP_PATH_HISTORY))
		return false;
	*path = read_path(instance->bgp, pi);
	has_origin = path->origin_as && !path->internal;
	if (path->ifindex ? has(instance->ifindexes, path->ifindex)
			  : has(instance->ases, path->neighbor_as)) {
		if (has_origin)
			learn_origin(instance, path->origin_as);
		return true;
	}
	return instance->everything || has(instance->ases, path->origin_as) ||
	       origins_find(&instance->origins, &(struct origin){ .asn = path->origin_as });
}

static uint8_t *put_paths(struct instance *instance, struct bgp_dest *dest, uint8_t *at,
			  const uint8_t *end)
{
	struct sav_bgp_path path;

	for (struct bgp_path_info *pi = bgp_dest_get_bgp_path_info(dest); pi && at < end;
	     pi = pi->next) {
		const union sockunion *su;

		if (!take_path(instance, pi, &path))
			continue;
		su = &pi->peer->connection->su;
		path.neighbor.family = su->sa.sa_family == AF_INET6 ? SAV_IPV6 : SAV_IPV4;
		if (sockunion_get_addrlen(su))
			memcpy(path.neighbor.addr, sockunion_get_addr(su),
			       sockunion_get_addrlen(su));
		at = sav_bgp_put_path(at, &path);
	}
	return at;
}

/* dest is NULL if bgpd no longer has the prefix. A default route says nothing about sources. */
static void mirror_prefix(struct instance *instance, const struct prefix *prefix,
			  struct bgp_dest *dest)
{
	static uint8_t value[sizeof(struct sav_prefix) + SAV_BGP_PATHS_MAX * SAV_BGP_PATH_SIZE];
	struct sav_prefix head = { .family = prefix->family == AF_INET ? SAV_IPV4 : SAV_IPV6,
				   .len = prefix->prefixlen };
	uint8_t *paths = value + sizeof(head), *end = paths;
	struct route probe = {}, *route;
	struct sav_mirror *mirror;
	struct sav_record_key key;

	if (dest && prefix->prefixlen)
		end = put_paths(instance, dest, paths, value + sizeof(value));
	prefix_copy(&probe.prefix, prefix);
	route = routes_find(&instance->routes, &probe);
	mirror = route || end > paths ? sav_module_edit(instance->bgp->vrf_id, 0) : NULL;
	if (!mirror)
		return;

	if (!route) {
		route = XCALLOC(MTYPE_ROUTE, sizeof(*route));
		route->prefix = probe.prefix;
		route->number = ++last_number;
		routes_add(&instance->routes, route);
	}
	key = sav_bgp_key(route->number);
	if (end == paths) {
		sav_mirror_withdraw(mirror, SAV_PART_LSDB, &key);
		routes_del(&instance->routes, route);
		XFREE(MTYPE_ROUTE, route);
		return;
	}
	memcpy(head.addr, &prefix->u.prefix, prefix_blen(prefix));
	memcpy(value, &head, sizeof(head));
	sav_mirror_put(mirror, SAV_PART_LSDB, &key, value, end - value);
}

/*
 * Hints and walks
 */

static void on_hints(struct event *event)
{
	struct instance *instance = EVENT_ARG(event);

	for (int n = 0; n < SLICE && darr_len(instance->hints); n++) {
		struct prefix prefix = darr_pop(instance->hints);
		struct bgp_table *table =
			instance->bgp->rib[family2afi(prefix.family)][SAFI_UNICAST];
		struct bgp_dest *dest = bgp_node_lookup(table, &prefix);

		mirror_prefix(instance, &prefix, dest);
		if (dest)
			bgp_dest_unlock_node(dest);
	}
	if (darr_len(instance->hints))
		event_add_event(bm->master, on_hints, instance, 0, &instance->t_hints);
	else
		darr_free(instance->hints);
}

static void hint(struct instance *instance, const struct prefix *prefix)
{
	prefix_copy(darr_appendz(instance->hints), prefix);
	event_add_event(bm->master, on_hints, instance, 0, &instance->t_hints);
}

static void on_review(struct event *event)
{
	struct instance *instance = EVENT_ARG(event);
	struct route *route;

	event_add_timer(bm->master, on_review, instance, REVIEW_SECONDS, &instance->t_review);
	frr_each (routes, &instance->routes, route)
		hint(instance, &route->prefix);
}

/* Returns whether it reached the end of the family's table. */
static bool walk_slice(struct instance *instance)
{
	struct bgp_table *table = instance->bgp->rib[instance->afi][SAFI_UNICAST];
	struct bgp_dest *dest = instance->place.family ? bgp_table_get_next(table, &instance->place)
						       : bgp_table_top(table);

	for (int n = 1; dest; dest = bgp_route_next(dest), n++) {
		mirror_prefix(instance, bgp_dest_get_prefix(dest), dest);
		if (n == SLICE) {
			prefix_copy(&instance->place, bgp_dest_get_prefix(dest));
			bgp_dest_unlock_node(dest);
			return false;
		}
	}
	instance->place.family = AF_UNSPEC;
	return true;
}

static void sweep_origins(struct instance *instance)
{
	struct origin *origin;

	frr_each_safe (origins, &instance->origins, origin) {
		if (origin->seen) {
			origin->seen = false;
			continue;
		}
		origins_del(&instance->origins, origin);
		XFREE(MTYPE_ORIGIN, origin);
	}
}

static void on_walk(struct event *event)
{
	struct instance *instance = EVENT_ARG(event);

	if (!instance->afi) {
		instance->afi = AFI_IP;
		instance->walk_again = false;
	}
	if (walk_slice(instance))
		instance->afi = instance->afi == AFI_IP ? AFI_IP6 : AFI_UNSPEC;
	if (!instance->afi)
		sweep_origins(instance);

	if (instance->afi || instance->walk_again) {
		event_add_timer_msec(bm->master, on_walk, instance, WALK_PAUSE_MSEC,
				     &instance->t_walk);
	} else {
		instance->walked_generation = instance->generation;
		sav_module_hint();
	}
}

static void walk_soon(struct instance *instance)
{
	instance->walk_again = true;
	event_add_timer_msec(bm->master, on_walk, instance, WALK_PAUSE_MSEC, &instance->t_walk);
}

/*
 * Instances
 */

static struct instance *instance_find(const struct bgp *bgp)
{
	struct instance *instance;

	frr_each (instances, &instances, instance)
		if (instance->bgp == bgp)
			break;
	return instance;
}

static void instance_reset(void *process)
{
	struct instance *instance = process;
	struct origin *origin;
	struct route *route;

	event_cancel(&instance->t_hints);
	event_cancel(&instance->t_walk);
	event_cancel(&instance->t_review);
	frr_each_safe (origins, &instance->origins, origin) {
		origins_del(&instance->origins, origin);
		XFREE(MTYPE_ORIGIN, origin);
	}
	frr_each_safe (routes, &instance->routes, route) {
		routes_del(&instance->routes, route);
		XFREE(MTYPE_ROUTE, route);
	}
	darr_free(instance->hints);
	darr_free(instance->ifindexes);
	darr_free(instance->ases);
	instance->generation = instance->walked_generation = 0;
	instance->afi = AFI_UNSPEC;
	instance->place.family = AF_UNSPEC;
}

static int on_instance_delete(struct bgp *bgp)
{
	struct instance *instance = instance_find(bgp);

	if (!instance)
		return 0;
	instance_reset(instance);
	instances_del(&instances, instance);
	XFREE(MTYPE_INSTANCE, instance);
	sav_module_hint();
	return 0;
}

/* withdraw is also set for a path that changes, whose new attributes are not stored yet. */
static int on_process(struct bgp *bgp, afi_t afi, safi_t safi, struct bgp_dest *dest,
		      struct peer *peer, bool withdraw)
{
	struct instance *instance = safi == SAFI_UNICAST && dest ? instance_find(bgp) : NULL;
	struct sav_bgp_path path;
	bool matters = withdraw;

	if (!instance || !instance->generation || (afi != AFI_IP && afi != AFI_IP6))
		return 0;
	for (struct bgp_path_info *pi = bgp_dest_get_bgp_path_info(dest); pi && !matters;
	     pi = pi->next)
		matters = pi->peer == peer && take_path(instance, pi, &path);
	if (matters)
		hint(instance, bgp_dest_get_prefix(dest));
	return 0;
}

static bool has_sent_its_routes(struct peer *peer)
{
	if (!peer_established(peer->connection))
		return false;
	for (afi_t afi = AFI_IP; afi <= AFI_IP6; afi++)
		if (peer->afc_nego[afi][SAFI_UNICAST] &&
		    !CHECK_FLAG(peer->af_sflags[afi][SAFI_UNICAST], PEER_STATUS_EOR_RECEIVED))
			return monotime(NULL) - peer->uptime > END_OF_RIB_SECONDS;
	return true;
}

/* A bgpd that has just started has an empty table, while its customers may still be sending. */
static bool is_settled(struct bgp *bgp)
{
	struct listnode *node;
	struct peer *peer;

	if (monotime(NULL) - bm->start_time > START_SECONDS)
		return true;
	for (ALL_LIST_ELEMENTS_RO(bgp->peer, node, peer))
		if (CHECK_FLAG(peer->flags, PEER_FLAG_CONFIG_NODE) &&
		    !CHECK_FLAG(peer->flags, PEER_FLAG_SHUTDOWN) && !has_sent_its_routes(peer))
			return false;
	return listcount(bgp->peer);
}

static void scan_local(struct sav_mirror *mirror, void *process)
{
	struct sav_record_key key = sav_bgp_key(SAV_BGP_MARK);
	struct instance *instance = process;
	uint8_t value[4];

	if (!instance->settled && !instance->t_walk && !instance->t_hints)
		instance->settled = is_settled(instance->bgp);
	if (!instance->settled || !instance->walked_generation)
		return;
	sav_put_uint(value, instance->walked_generation, sizeof(value));
	sav_mirror_put(mirror, SAV_PART_LOCAL, &key, value, sizeof(value));
}

static void scan_processes(void)
{
	struct listnode *node;
	struct bgp *bgp;

	for (ALL_LIST_ELEMENTS_RO(bm->bgp, node, bgp)) {
		struct instance *instance = instance_find(bgp);

		if (bgp->inst_type == BGP_INSTANCE_TYPE_VIEW || bgp->vrf_id == VRF_UNKNOWN ||
		    CHECK_FLAG(bgp->flags, BGP_FLAG_DELETE_IN_PROGRESS | BGP_FLAG_INSTANCE_HIDDEN))
			continue;
		if (!instance) {
			instance = XCALLOC(MTYPE_INSTANCE, sizeof(*instance));
			instance->bgp = bgp;
			instance->incarnation = ++last_number;
			origins_init(&instance->origins);
			routes_init(&instance->routes);
			instances_add_tail(&instances, instance);
		}
		sav_module_process(instance, bgp->vrf_id, 0, instance->incarnation);
	}
}

static void read_numbers(uint32_t **sorted, struct sav_cursor numbers)
{
	darr_free(*sorted);
	while (numbers.left >= sizeof(uint32_t))
		darr_push(*sorted, sav_get_u32(&numbers));
	if (*sorted)
		qsort(*sorted, darr_len(*sorted), sizeof(uint32_t), number_cmp);
}

static void on_interest(struct sav_cursor message)
{
	struct instance *instance = instance_find(bgp_lookup_by_vrf_id(sav_get_u32(&message)));
	uint32_t generation = sav_get_u32(&message);
	bool everything = sav_get_u8(&message);
	size_t count = sav_get_u16(&message);
	struct sav_cursor ifindexes = sav_get_cursor(&message, count * sizeof(uint32_t));

	if (!instance || message.overrun)
		return;
	instance->generation = generation;
	instance->everything = everything;
	read_numbers(&instance->ifindexes, ifindexes);
	read_numbers(&instance->ases, message);
	walk_soon(instance);
	event_add_timer(bm->master, on_review, instance, REVIEW_SECONDS, &instance->t_review);
}

static uint16_t start(void)
{
	hook_register(bgp_process, on_process);
	hook_register(bgp_inst_delete, on_instance_delete);
	return 0;
}

static int init(void)
{
	static const struct sav_host host = {
		.route_type = ZEBRA_ROUTE_BGP,
		.start = start,
		.scan_processes = scan_processes,
		.scan = { [SAV_PART_LOCAL] = scan_local },
		.begin = instance_reset,
		.interest = on_interest,
	};

	return sav_module_init(&host);
}

FRR_MODULE_SETUP(.name = "bgpd_sav", .version = SAVD_VERSION,
		 .description = "Feeds customers' BGP paths to savd", .init = init);

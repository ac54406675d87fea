// SPDX-License-Identifier: GPL-2.0-or-later
/* zebra's routes, each stored as the number of a path that all routes with its next hops share. */
#include <zebra.h>

#include "darr.h"
#include "jhash.h"

#include "savd/common/prefix_map.h"
#include "savd/routes/routes.h"

DEFINE_MTYPE_STATIC(SAVD, ROUTES, "SAV routes");
DEFINE_MTYPE_STATIC(SAVD, PATH, "SAV route path");

/* How many routes deep a recursive next hop is followed. */
#define RECURSION_MAX 3

PREDECL_HASH(paths);

struct path {
	struct paths_item item;
	uint32_t number;
	uint32_t refcnt;
	/* The ports on which its routes are rules. */
	struct sav_portset *ports;
	/* Picks its routes out for the walk that is under way. */
	bool picked;

	/* The rest is the key. */
	uint32_t age;
	uint16_t kind;
	uint16_t type;
	uint32_t count;
	struct sav_hop hops[];
};

static size_t path_key_size(const struct path *path)
{
	return offsetof(struct path, hops) - offsetof(struct path, age) +
	       path->count * sizeof(*path->hops);
}

static const uint8_t *path_key(const struct path *path)
{
	return (const uint8_t *)path + offsetof(struct path, age);
}

static int path_cmp(const struct path *a, const struct path *b)
{
	return a->count != b->count ? numcmp(a->count, b->count)
				    : memcmp(path_key(a), path_key(b), path_key_size(a));
}

static uint32_t path_hash(const struct path *path)
{
	return jhash(path_key(path), path_key_size(path), 0);
}

DECLARE_HASH(paths, struct path, item, path_cmp, path_hash);

struct sav_routes {
	struct sav_table *table;
	struct sav_port *(*port_of)(void *arg, ifindex_t ifindex);
	void *arg;

	struct sav_prefix_map maps[SAV_FAMILY_MAX];
	struct paths_head paths;
	/* darr; number 0 is never used. */
	struct path **by_number;
	uint32_t *free_numbers;
	uint32_t age;
	bool paths_dirty;
};

static void add_hop_ports(struct sav_routes *routes, const struct sav_hop *hop, unsigned int depth,
			  struct sav_portset **ports)
{
	const struct sav_prefix *gateway = &hop->gateway;
	struct sav_port *port = hop->ifindex ? routes->port_of(routes->arg, hop->ifindex) : NULL;

	if (port)
		sav_portset_add(ports, port);

	/* zebra does not say what a recursive next hop resolves to. */
	for (uint8_t len = hop->ifindex || depth > RECURSION_MAX ? 0 : gateway->len; len; len--) {
		struct sav_prefix cover = sav_prefix_make(gateway->family, gateway->addr, len);
		const struct sav_terms *on_link = sav_table_get(routes->table, &cover,
								SAV_PROTO_CONNECTED);
		uint32_t number = sav_prefix_map_get(&routes->maps[cover.family], &cover);
		const struct path *via = routes->by_number[number];

		if (on_link)
			sav_portset_merge(ports, on_link->allow[SAV_NARROW]);
		for (uint32_t i = 0; via && i < via->count; i++)
			add_hop_ports(routes, &via->hops[i], depth + 1, ports);
		if (on_link || via)
			return;
	}
}

static bool is_rule_on(const struct sav_routes *routes, const struct path *path,
		       const struct sav_port *port)
{
	if (port->table != routes->table || !port->policy.validated ||
	    port->policy.role == SAV_ROLE_HOST || path->kind == SAV_ROUTE_LINK_STATE)
		return false;
	return path->kind != SAV_ROUTE_BGP || port->policy.role == SAV_ROLE_CUSTOMER;
}

/* Returns whether its ports changed. */
static bool path_resolve(struct sav_routes *routes, struct path *path)
{
	struct sav_portset *through = NULL, *ports = NULL;
	struct sav_port *port;
	bool changed;

	for (uint32_t i = 0; i < path->count; i++)
		add_hop_ports(routes, &path->hops[i], 0, &through);
	sav_portset_each (through, port)
		if (is_rule_on(routes, path, port))
			sav_portset_add(&ports, port);
	changed = sav_portset_assign(&path->ports, ports);
	sav_portset_clear(&through);
	sav_portset_clear(&ports);
	return changed;
}

static struct path *path_get(struct sav_routes *routes, const struct sav_route *route)
{
	size_t size = route->count * sizeof(*route->hops);
	struct path *draft = XCALLOC(MTYPE_PATH, sizeof(*draft) + size), *path;

	draft->age = routes->age;
	draft->kind = route->kind;
	draft->type = route->type;
	draft->count = route->count;
	memcpy(draft->hops, route->hops, size);

	path = paths_add(&routes->paths, draft);
	if (path) {
		XFREE(MTYPE_PATH, draft);
	} else {
		path = draft;
		path->number = darr_len(routes->free_numbers) ? darr_pop(routes->free_numbers)
							      : darr_len(routes->by_number);
		*darr_ensure_i(routes->by_number, path->number) = path;
		path_resolve(routes, path);
	}
	path->refcnt++;
	return path;
}

static void path_put(struct sav_routes *routes, struct path *path)
{
	if (!path || --path->refcnt)
		return;
	paths_del(&routes->paths, path);
	routes->by_number[path->number] = NULL;
	darr_push(routes->free_numbers, path->number);
	sav_portset_clear(&path->ports);
	XFREE(MTYPE_PATH, path);
}

static bool is_inside_igp_prefix(struct sav_table *table, const struct sav_prefix *prefix)
{
	for (const struct sav_entry *entry = sav_table_match(table, prefix);
	     entry && entry->prefix.len; entry = entry->cover)
		for (unsigned int i = 0; i < entry->cls->count; i++)
			if (entry->prefix.len < prefix->len &&
			    sav_proto_is_igp(entry->cls->grants[i]->proto))
				return true;
	return false;
}

static void place(struct sav_routes *routes, const struct sav_prefix *prefix,
		  const struct path *path)
{
	struct sav_terms terms = { .flags = SAV_GRANT_HOLE };
	bool needed = path;

	/* A customer that announces a default route does not own every address. */
	if (path && (prefix->len || path->kind != SAV_ROUTE_BGP))
		terms.allow[SAV_NARROW] = path->ports;
	if (!terms.allow[SAV_NARROW]) {
		terms.flags |= SAV_GRANT_HIDDEN;
		needed = path && is_inside_igp_prefix(routes->table, prefix);
	}
	sav_table_set(routes->table, prefix, SAV_PROTO_ROUTE, needed ? &terms : NULL);
}

void sav_routes_set(struct sav_routes *routes, const struct sav_prefix *prefix,
		    const struct sav_route *route)
{
	struct path *path = route ? path_get(routes, route) : NULL;
	uint32_t number = sav_prefix_map_set(&routes->maps[prefix->family], prefix,
					     path ? path->number : 0);
	struct path *old = routes->by_number[number];

	/* Next hops resolve through other routes, though hardly ever through BGP's. */
	routes->paths_dirty |= (path && path->kind == SAV_ROUTE_OTHER) ||
			       (old && old->kind == SAV_ROUTE_OTHER);
	if (path != old)
		place(routes, prefix, path);
	path_put(routes, old);
}

static void place_any(const struct sav_prefix *prefix, uint32_t number, void *arg)
{
	struct sav_routes *routes = arg;

	place(routes, prefix, routes->by_number[number]);
}

void sav_routes_cover_changed(struct sav_routes *routes, const struct sav_prefix *prefix)
{
	if (prefix->len)
		sav_prefix_map_walk(&routes->maps[prefix->family], prefix, place_any, routes);
}

struct harvest {
	struct sav_routes *routes;
	struct sav_prefix *prefixes;
};

static void gather_picked(const struct sav_prefix *prefix, uint32_t number, void *arg)
{
	struct harvest *harvest = arg;

	if (harvest->routes->by_number[number]->picked)
		darr_push(harvest->prefixes, *prefix);
}

/* A darr of the routes whose paths are picked. */
static struct sav_prefix *picked_routes(struct sav_routes *routes)
{
	struct harvest harvest = { routes };
	struct path *path;

	frr_each (paths, &routes->paths, path)
		if (path->picked)
			break;
	for (enum sav_family family = 0; path && family < SAV_FAMILY_MAX; family++)
		sav_prefix_map_walk(&routes->maps[family], &(struct sav_prefix){ family },
				    gather_picked, &harvest);
	return harvest.prefixes;
}

static void drop_picked(struct sav_routes *routes)
{
	struct sav_prefix *prefixes = picked_routes(routes), *prefix;

	darr_foreach_p (prefixes, prefix)
		sav_routes_set(routes, prefix, NULL);
	darr_free(prefixes);
}

void sav_routes_drop_type(struct sav_routes *routes, uint8_t type)
{
	struct path *path;

	frr_each (paths, &routes->paths, path)
		path->picked = path->type == type;
	drop_picked(routes);
}

void sav_routes_age(struct sav_routes *routes)
{
	routes->age++;
}

void sav_routes_sweep(struct sav_routes *routes)
{
	struct path *path;

	frr_each (paths, &routes->paths, path)
		path->picked = path->age != routes->age;
	drop_picked(routes);
}

void sav_routes_ports_changed(struct sav_routes *routes)
{
	routes->paths_dirty = true;
}

void sav_routes_update(struct sav_routes *routes)
{
	struct sav_prefix *prefixes, *prefix;
	struct path *path;

	if (!routes->paths_dirty)
		return;
	routes->paths_dirty = false;
	frr_each (paths, &routes->paths, path)
		path->picked = path_resolve(routes, path);

	prefixes = picked_routes(routes);
	darr_foreach_p (prefixes, prefix)
		place_any(prefix, sav_prefix_map_get(&routes->maps[prefix->family], prefix),
			  routes);
	darr_free(prefixes);
}

size_t sav_routes_count(const struct sav_routes *routes)
{
	return routes->maps[SAV_IPV4].count + routes->maps[SAV_IPV6].count;
}

struct sav_routes *sav_routes_new(struct sav_table *table,
				  struct sav_port *(*port_of)(void *arg, ifindex_t ifindex),
				  void *arg)
{
	struct sav_routes *routes = XCALLOC(MTYPE_ROUTES, sizeof(*routes));

	routes->table = table;
	routes->port_of = port_of;
	routes->arg = arg;
	for (enum sav_family family = 0; family < SAV_FAMILY_MAX; family++)
		routes->maps[family].family = family;
	paths_init(&routes->paths);
	darr_push(routes->by_number, NULL);
	return routes;
}

void sav_routes_free(struct sav_routes **routesp)
{
	struct sav_routes *routes = *routesp;

	sav_routes_age(routes);
	sav_routes_sweep(routes);
	for (enum sav_family family = 0; family < SAV_FAMILY_MAX; family++)
		sav_prefix_map_clear(&routes->maps[family]);
	paths_fini(&routes->paths);
	darr_free(routes->by_number);
	darr_free(routes->free_numbers);
	XFREE(MTYPE_ROUTES, *routesp);
}

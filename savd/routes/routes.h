// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What zebra's routes in one VRF mean to the table.
 *
 * A route through a validated port is a "route" rule, and one inside an IGP prefix is a hole in it.
 * All others, which is nearly all of a full BGP table, are only remembered, in a few bytes each: an
 * aggregate that appears later needs its holes at once.
 *
 * Nothing here touches a socket, a timer or the kernel.
 */
#ifndef _SAV_ROUTES_H
#define _SAV_ROUTES_H

#include "savd/table/table.h"

enum sav_route_kind {
	SAV_ROUTE_OTHER,
	/* A rule only on a customer's port. */
	SAV_ROUTE_BGP,
	/* Never a rule. */
	SAV_ROUTE_LINK_STATE,
};

/* Compared as bytes, so it is zeroed before it is filled in. */
struct sav_hop {
	/* 0 for a recursive next hop, which has a gateway instead. */
	ifindex_t ifindex;
	struct sav_prefix gateway;
};

struct sav_route {
	enum sav_route_kind kind;
	/* zebra's route type, so that those of one type can be dropped together. */
	uint8_t type;
	size_t count;
	const struct sav_hop *hops;
};

struct sav_routes;

/* port_of gives NULL if there is no such interface, and no reference. */
extern struct sav_routes *sav_routes_new(struct sav_table *table,
					 struct sav_port *(*port_of)(void *arg, ifindex_t ifindex),
					 void *arg);
/* Takes its rules out of the table. */
extern void sav_routes_free(struct sav_routes **routes);

/* NULL removes the route. */
extern void sav_routes_set(struct sav_routes *routes, const struct sav_prefix *prefix,
			   const struct sav_route *route);
extern void sav_routes_drop_type(struct sav_routes *routes, uint8_t type);
/* The sweep drops the routes that have not been set again since they were aged. */
extern void sav_routes_age(struct sav_routes *routes);
extern void sav_routes_sweep(struct sav_routes *routes);

/* An IGP has gained or lost its rule for this prefix. */
extern void sav_routes_cover_changed(struct sav_routes *routes, const struct sav_prefix *prefix);
/* Ports, their policies or their subnets have changed. */
extern void sav_routes_ports_changed(struct sav_routes *routes);
/* Finishes what the edits since the last call have left to do. */
extern void sav_routes_update(struct sav_routes *routes);

extern size_t sav_routes_count(const struct sav_routes *routes);

#endif /* _SAV_ROUTES_H */

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * IGP links that come back up.
 *
 * When a member of an equal-cost route loses its link, FRR 10.3's zebra keeps it in the nexthop
 * group, and uses it again as soon as the carrier is back. So a neighbour may send before there is
 * an adjacency to say so. Such a link drops nothing from the moment that it goes down, which costs
 * nothing and wins every race, until its adjacency is back or is plainly not coming.
 */
#include <zebra.h>

#include "savd/router/private.h"

/* For a neighbour that is heard: OSPF waits 40 seconds before it elects a designated router. */
#define ADJACENCY_TIME (60 * 1000)

sav_time_t sav_returning_update(struct sav_iface *iface, sav_time_t now)
{
	enum sav_contact contact = sav_igp_contact(iface->vrf->igp, iface->port);
	sav_time_t patience = (sav_time_t)sav_running.hold_time * 1000;
	struct sav_returning *state = &iface->returning;

	/* At the edge, the neighbour could take its link down on purpose. */
	if (!iface->ifp || iface->running.role != SAV_ROLE_NONE) {
		*state = (struct sav_returning){};
	} else if (!if_is_operative(iface->ifp)) {
		state->awaited = state->was_adjacent;
		state->up_since = SAV_NEVER;
	} else if (contact == SAV_CONTACT_ADJACENT) {
		*state = (struct sav_returning){ .was_adjacent = true };
	} else if (state->awaited) {
		state->up_since = MIN(state->up_since, now);
		if (contact == SAV_CONTACT_HEARD)
			patience = MAX(patience, ADJACENCY_TIME);
		if (now < state->up_since + patience)
			return state->up_since + patience;
		*state = (struct sav_returning){};
	}
	return SAV_NEVER;
}

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Paths that no single database shows.
 *
 * A router in two IGPs may take a packet in by one and send it on by the other. A source whose traffic
 * passes that router shares a way with it. So a source that shares one with it in one IGP gains all
 * that it has in the other. IGPs that agree add nothing.
 */
#include <zebra.h>

#include "savd/igp/private.h"

/* Sets are shared, so many routers make few handovers. */
static void handover_add(struct sav_handover **handovers, struct sav_portset *from,
			 struct sav_portset *to)
{
	struct sav_handover *handover;

	if (!from || !to || from == to)
		return;
	darr_foreach_p (*handovers, handover) {
		if (handover->from == from) {
			sav_portset_merge(&handover->to, to);
			return;
		}
	}
	handover = darr_appendz(*handovers);
	sav_portset_assign(&handover->from, from);
	sav_portset_assign(&handover->to, to);
}

static void handovers_between(struct sav_domain *one, struct sav_domain *other,
			      enum sav_family family)
{
	struct sav_handovers *handovers = &one->igp->handovers[family];
	uint32_t *ids = sav_graph_all_router_ids(one->graph), *id;

	darr_foreach_p (ids, id) {
		struct sav_router_name name = { .id = *id };
		struct sav_ways from = {}, to = {};

		sav_domain_ways_by_name(one, &name, family, &from);
		sav_domain_ways_by_name(other, &name, family, &to);
		handover_add(&handovers->narrow, from.narrow, to.narrow);
		handover_add(&handovers->wide, from.wide, to.wide);
		sav_ways_clear(&from);
		sav_ways_clear(&to);
	}
	darr_free(ids);
}

static void handovers_free(struct sav_handover **handovers)
{
	struct sav_handover *handover;

	darr_foreach_p (*handovers, handover) {
		sav_portset_clear(&handover->from);
		sav_portset_clear(&handover->to);
	}
	darr_free(*handovers);
}

static void family_compute(struct sav_igp *igp, enum sav_family family)
{
	struct sav_domain *one, *other;

	frr_each (sav_domains, &igp->domains, one)
		frr_each (sav_domains, &igp->domains, other)
			if (one != other && sav_proto_carries(one->proto, family) &&
			    sav_proto_carries(other->proto, family))
				handovers_between(one, other, family);
}

void sav_handovers_compute(struct sav_igp *igp)
{
	for (enum sav_family family = 0; family < SAV_FAMILY_MAX; family++) {
		handovers_free(&igp->handovers[family].narrow);
		handovers_free(&igp->handovers[family].wide);
		family_compute(igp, family);
	}
}

static bool overlap(const struct sav_portset *a, const struct sav_portset *b)
{
	const struct sav_port *port;

	sav_portset_each (a, port)
		if (sav_portset_has(b, port))
			return true;
	return false;
}

static void follow(const struct sav_handover *handovers, struct sav_portset **ports)
{
	const struct sav_handover *handover;
	bool grew;

	do {
		grew = false;
		darr_foreach_p (handovers, handover)
			if (overlap(*ports, handover->from))
				grew |= sav_portset_merge(ports, handover->to);
	} while (grew);
}

void sav_handovers_follow(const struct sav_handovers *handovers, struct sav_ways *ways)
{
	follow(handovers->narrow, &ways->narrow);
	follow(handovers->wide, &ways->wide);
}

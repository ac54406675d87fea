// SPDX-License-Identifier: GPL-2.0-or-later
/* "ospfd -M sav": feeds savd the LSAs and adjacencies of every OSPFv2 process. */
#include <zebra.h>

#include "if.h"
#include "libfrr.h"
#include "linklist.h"
#include "table.h"

#include "ospfd/ospfd.h"
#include "ospfd/ospf_asbr.h"
#include "ospfd/ospf_interface.h"
#include "ospfd/ospf_ism.h"
#include "ospfd/ospf_lsa.h"
#include "ospfd/ospf_lsdb.h"
#include "ospfd/ospf_neighbor.h"
#include "ospfd/ospf_nsm.h"

#include "modules/ospf.h"

/* Names our entry among the hooks that see every LSA; ospfd's API server has 0. */
#define HOOK_OPAQUE_TYPE 254

static bool is_as_scoped(uint8_t type)
{
	return type == OSPF_AS_EXTERNAL_LSA || type == OSPF_OPAQUE_AS_LSA;
}

/* Other opaque LSAs may hold anything, so they stay in the daemon. */
static bool is_of_use(const struct lsa_header *header)
{
	if (header->type == OSPF_OPAQUE_AREA_LSA || header->type == OSPF_OPAQUE_AS_LSA)
		return GET_OPAQUE_TYPE(ntohl(header->id.s_addr)) == OPAQUE_TYPE_EXTENDED_PREFIX_LSA;
	return CHECK_LSA_TYPE_1_TO_5_OR_7(header->type);
}

/* area is NULL for the scope of the AS. */
static void mirror_lsa(struct sav_mirror *mirror, const struct ospf_area *area,
		       struct ospf_lsa *lsa, bool installed)
{
	const struct lsa_header *header = lsa->data;

	if (is_of_use(header) && is_as_scoped(header->type) == !area)
		sav_ospf_mirror_lsa(mirror, area ? area->area_id.s_addr : 0, header->type, header,
				    installed && get_age(lsa) < OSPF_LSA_MAXAGE);
}

static void scan_scope(struct sav_mirror *mirror, const struct ospf_area *area,
		       const struct ospf_lsdb *lsdb)
{
	for (int type = OSPF_MIN_LSA; type < OSPF_MAX_LSA; type++)
		for (struct route_node *rn = route_top(lsdb->type[type].db); rn;
		     rn = route_next(rn))
			if (rn->info)
				mirror_lsa(mirror, area, rn->info, true);
}

static void scan_lsdb(struct sav_mirror *mirror, void *process)
{
	struct ospf *ospf = process;
	struct ospf_area *area;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(ospf->areas, node, area))
		scan_scope(mirror, area, area->lsdb);
	scan_scope(mirror, NULL, ospf->lsdb);
}

static enum sav_adj_state neighbor_state(struct ospf_neighbor *nbr)
{
	if (nbr->state == NSM_Full)
		return SAV_ADJ_FULL;
	if (nbr->state < NSM_TwoWay)
		return SAV_ADJ_IDLE;
	/* Until the election, any neighbour may turn out to be the designated router. */
	if (nbr->state > NSM_TwoWay || nbr->oi->state == ISM_Waiting || nsm_should_adj(nbr))
		return SAV_ADJ_EXCHANGING;
	return SAV_ADJ_TWO_WAY;
}

/* RFC 2328, 12.4.1.1: on an unnumbered link the Link Data is an ifindex, which no hello tells. */
static uint32_t neighbor_link_data(const struct ospf_neighbor *nbr)
{
	const struct ospf_interface *oi = nbr->oi;

	if (oi->type == OSPF_IFTYPE_POINTOPOINT && !oi->ptp_dmvpn &&
	    CHECK_FLAG(oi->connected->flags, ZEBRA_IFA_UNNUMBERED))
		return 0;
	return ntohl(nbr->src.s_addr);
}

static bool joins_lan(const struct ospf_neighbor *nbr)
{
	const struct ospf_interface *oi = nbr->oi;

	if (oi->type != OSPF_IFTYPE_BROADCAST && oi->type != OSPF_IFTYPE_NBMA)
		return false;
	return oi->state == ISM_DR || IPV4_ADDR_SAME(&nbr->address.u.prefix4, &DR(oi));
}

static void scan_neighbors(struct sav_mirror *mirror, struct ospf_interface *oi)
{
	struct sav_adjacency lan = {};

	for (struct route_node *rn = route_top(oi->nbrs); rn; rn = route_next(rn)) {
		struct ospf_neighbor *nbr = rn->info;
		struct sav_adjacency adj;

		if (!nbr || nbr == oi->nbr_self ||
		    (nbr->state < NSM_Init && !OSPF_GR_IS_ACTIVE_HELPER(nbr)))
			continue;
		adj = sav_ospf_adjacency(nbr->router_id.s_addr, oi->area->area_id.s_addr,
					 oi->ifp->ifindex, neighbor_state(nbr),
					 OSPF_GR_IS_ACTIVE_HELPER(nbr));
		adj.link_id = neighbor_link_data(nbr);
		sav_module_put_adjacency(mirror, &adj);
		if (joins_lan(nbr))
			sav_ospf_join_lan(&lan, &adj, 0, ntohl(DR(oi).s_addr));
	}
	if (lan.ifindex)
		sav_module_put_adjacency(mirror, &lan);
}

static void scan_local(struct sav_mirror *mirror, void *process)
{
	struct ospf *ospf = process;
	uint32_t router_id = ntohl(ospf->router_id.s_addr);
	struct ospf_interface *oi;
	struct listnode *node;

	sav_module_put_self(mirror, router_id, router_id);
	for (ALL_LIST_ELEMENTS_RO(ospf->oiflist, node, oi))
		if (oi->type != OSPF_IFTYPE_VIRTUALLINK && oi->area && oi->nbr_self)
			scan_neighbors(mirror, oi);
}

/* During a graceful restart the router forwards by the old database, not by the one it has. */
static bool is_running(const struct ospf *ospf)
{
	return ospf->oi_running && ospf->vrf_id != VRF_UNKNOWN &&
	       ospf->router_id.s_addr != INADDR_ANY && !ospf->gr_info.restart_in_progress;
}

static void scan_processes(void)
{
	struct listnode *node;
	struct ospf *ospf;

	/* A new router ID empties the database, just as a new process does. */
	for (ALL_LIST_ELEMENTS_RO(om->ospf, node, ospf))
		if (is_running(ospf))
			sav_module_process(ospf, ospf->vrf_id, ospf_instance,
					   QOBJ_ID(ospf) ^ ospf->router_id.s_addr);
}

/* Any result but 0 would keep the LSA from the hooks after ours. */
static int lsa_changed(struct ospf_lsa *lsa, bool installed)
{
	const struct ospf_area *area = is_as_scoped(lsa->data->type) ? NULL : lsa->area;
	struct sav_mirror *mirror = sav_module_edit(area ? area->ospf->vrf_id : lsa->vrf_id,
						    ospf_instance);

	if (mirror)
		mirror_lsa(mirror, area, lsa, installed);
	return 0;
}

static int on_lsa_added(struct ospf_lsa *lsa)
{
	return lsa_changed(lsa, true);
}

static int on_lsa_removed(struct ospf_lsa *lsa)
{
	return lsa_changed(lsa, false);
}

static int on_neighbor_change(struct ospf_neighbor *nbr, int state, int old_state)
{
	sav_module_hint();
	return 0;
}

static int on_interface_change(struct ospf_interface *oi, int state, int old_state)
{
	sav_module_hint();
	return 0;
}

static uint16_t start(void)
{
	ospf_register_opaque_functab(OPAQUE_TYPE_WILDCARD, HOOK_OPAQUE_TYPE, NULL, NULL, NULL, NULL,
				     NULL, NULL, NULL, NULL, NULL, NULL, on_lsa_added,
				     on_lsa_removed);
	hook_register(ospf_nsm_change, on_neighbor_change);
	hook_register(ospf_ism_change, on_interface_change);
	return ospf_instance;
}

static int init(void)
{
	static const struct sav_host host = {
		.route_type = ZEBRA_ROUTE_OSPF,
		.start = start,
		.scan_processes = scan_processes,
		.scan = { [SAV_PART_LOCAL] = scan_local, [SAV_PART_LSDB] = scan_lsdb },
	};

	return sav_module_init(&host);
}

FRR_MODULE_SETUP(.name = "ospfd_sav", .version = SAVD_VERSION,
		 .description = "Feeds the OSPF database to savd", .init = init);

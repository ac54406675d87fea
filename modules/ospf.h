// SPDX-License-Identifier: GPL-2.0-or-later
/* What the modules for the two versions of OSPF share. */
#ifndef _SAV_MODULES_OSPF_H
#define _SAV_MODULES_OSPF_H

#include "modules/module.h"

/* lsa points to the header, and area is in network order. One that is not alive is withdrawn. */
extern void sav_ospf_mirror_lsa(struct sav_mirror *mirror, in_addr_t area, uint16_t type,
				const void *lsa, bool alive);

/* helped: this router is the neighbour's helper in a graceful restart. */
extern struct sav_adjacency sav_ospf_adjacency(in_addr_t router_id, in_addr_t area,
					       ifindex_t ifindex, enum sav_adj_state state,
					       bool helped);

/*
 * RFC 2328, 12.4.1.2: the designated router is joined to its LAN by any neighbour, and the others
 * by it. lan starts zeroed, and takes in each such adjacency.
 */
extern void sav_ospf_join_lan(struct sav_adjacency *lan, const struct sav_adjacency *adj,
			      uint32_t router, uint32_t id);

#endif /* _SAV_MODULES_OSPF_H */

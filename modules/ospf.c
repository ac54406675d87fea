// SPDX-License-Identifier: GPL-2.0-or-later
/* Records from the LSAs and neighbours of either version of OSPF. */
#include <zebra.h>

#include "modules/ospf.h"

/* The versions differ only in how they divide the type. */
struct header {
	uint16_t age;
	uint16_t type;
	uint32_t id;
	uint32_t router;
	uint32_t sequence;
	uint16_t checksum;
	uint16_t length;
} __attribute__((packed, may_alias));

void sav_ospf_mirror_lsa(struct sav_mirror *mirror, in_addr_t area, uint16_t type, const void *lsa,
			 bool alive)
{
	const struct header *header = lsa;
	uint16_t len = ntohs(header->length);
	struct sav_record_key key = sav_lsa_key_encode(&(struct sav_lsa_key){
		.area = ntohl(area),
		.type = type,
		.id = ntohl(header->id),
		.router = ntohl(header->router),
	});

	if (alive && len >= sizeof(*header))
		sav_mirror_put(mirror, SAV_PART_LSDB, &key, header + 1, len - sizeof(*header));
	else
		sav_mirror_withdraw(mirror, SAV_PART_LSDB, &key);
}

struct sav_adjacency sav_ospf_adjacency(in_addr_t router_id, in_addr_t area, ifindex_t ifindex,
					enum sav_adj_state state, bool helped)
{
	return (struct sav_adjacency){
		.neighbor.router = ntohl(router_id),
		.area = ntohl(area),
		.ifindex = ifindex,
		.state = state,
		.topos = SAV_TOPO_BIT(SAV_TOPO_STANDARD),
		/* RFC 3623: a neighbour goes on forwarding while it restarts. */
		.forwarding = state >= SAV_ADJ_TWO_WAY || helped,
	};
}

void sav_ospf_join_lan(struct sav_adjacency *lan, const struct sav_adjacency *adj, uint32_t router,
		       uint32_t id)
{
	struct sav_adjacency joined = *adj;

	joined.neighbor = (struct sav_node_id){ .router = router, .lan = id, .is_lan = true };
	joined.link_id = 0;
	joined.state = MAX(adj->state, lan->state);
	joined.forwarding |= lan->forwarding;
	*lan = joined;
}

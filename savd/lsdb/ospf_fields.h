// SPDX-License-Identifier: GPL-2.0-or-later
/* The fields that the LSAs of both versions of OSPF have. */
#ifndef _SAV_LSDB_OSPF_FIELDS_H
#define _SAV_LSDB_OSPF_FIELDS_H

#include "darr.h"

#include "savd/lsdb/parsers.h"

enum ospf_link_type {
	LINK_POINT_TO_POINT = 1,
	LINK_TRANSIT = 2,
	LINK_STUB = 3, /* OSPFv2 only */
	LINK_VIRTUAL = 4,
};

#define ROUTER_B 0x01
#define ROUTER_E 0x02
#define ROUTER_V 0x04

#define LS_INFINITY 0xffffff

/* Returns NULL, or what is wrong. */
typedef const char *lsa_parser(const struct sav_lsa_key *lsa, struct sav_cursor *body,
			       struct sav_facts *facts);

/* Only a router LSA shapes its node, so a prefix that comes or goes is no change of topology. */
static inline void set_router(const struct sav_lsa_key *lsa, uint8_t bits, struct sav_facts *facts)
{
	facts->router_id = lsa->router;
	facts->flags[SAV_TOPO_STANDARD] = SAV_NODE_PRESENT |
					  (bits & ROUTER_B ? SAV_NODE_BORDER : 0) |
					  (bits & ROUTER_E ? SAV_NODE_ASBR : 0) |
					  (bits & ROUTER_V ? SAV_NODE_VIRTUAL : 0);
}

static inline struct sav_link *add_link(struct sav_facts *facts, uint32_t cost, uint32_t id)
{
	struct sav_link *link = darr_appendz(facts->links);

	link->cost = cost;
	link->id = id;
	return link;
}

/* The rest of a network LSA. */
static inline const char *parse_attached_routers(struct sav_cursor *body, struct sav_facts *facts)
{
	facts->flags[SAV_TOPO_STANDARD] = SAV_NODE_PRESENT;
	while (body->left)
		add_link(facts, 0, 0)->to.router = sav_get_u32(body);
	return body->overrun ? "the network LSA is cut short" : NULL;
}

/* Reads a word that ends in a metric. */
static inline bool get_reachable(struct sav_cursor *body)
{
	return (sav_get_u32(body) & LS_INFINITY) != LS_INFINITY;
}

/* False at the end, which is an overrun if a TLV runs past it. The last may lack its padding. */
static inline bool get_tlv(struct sav_cursor *tlvs, uint16_t *type, struct sav_cursor *value)
{
	size_t len, padding;

	if (!tlvs->left)
		return false;
	*type = sav_get_u16(tlvs);
	len = sav_get_u16(tlvs);
	*value = sav_get_cursor(tlvs, len);
	padding = -len % 4;
	sav_get_bytes(tlvs, MIN(padding, tlvs->left));
	return !tlvs->overrun;
}

static inline const char *parse_lsa(lsa_parser *parse, const struct sav_lsa_key *lsa,
				    struct sav_cursor *body, struct sav_facts *facts)
{
	if (!parse)
		return NULL;
	facts->kind = SAV_FACTS_NODE;
	facts->node.router = lsa->router;
	facts->area = lsa->area;
	return parse(lsa, body, facts);
}

#endif /* _SAV_LSDB_OSPF_FIELDS_H */

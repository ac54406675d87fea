// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * OSPFv3's LSAs: RFC 5340 appendix A.4, and those of RFC 8362 that hold prefixes. ospf6d does not
 * route by the extended router and network LSAs, so a network with it has the original ones.
 *
 * As in OSPFv2, only an LSA that is cut short or cannot be read is malformed.
 */
#include <zebra.h>

#include "savd/lsdb/ospf6_types.h"
#include "savd/lsdb/ospf_fields.h"

/* An extended LSA may refer to these. */
#define E_ROUTER  0xa021
#define E_NETWORK 0xa022

#define OPTION_V6 0x01
#define OPTION_R  0x10

#define PREFIX_NU 0x01

#define EXTERNAL_T 0x01000000
#define EXTERNAL_F 0x02000000

enum tlv_type {
	TLV_INTER_PREFIX = 3,
	TLV_EXTERNAL_PREFIX = 5,
	TLV_INTRA_PREFIX = 6,
};

enum sub_tlv_type {
	SUB_TLV_FORWARD = 1,
	SUB_TLV_TAG = 3,
};

static void parse_router_link(struct sav_cursor *body, struct sav_facts *facts)
{
	uint8_t type = sav_get_u16(body) >> 8;
	uint16_t metric = sav_get_u16(body);
	uint32_t id = sav_get_u32(body);
	uint32_t neighbor_id = sav_get_u32(body);
	uint32_t neighbor = sav_get_u32(body);
	struct sav_link *link;

	if (type != LINK_POINT_TO_POINT && type != LINK_TRANSIT && type != LINK_VIRTUAL)
		return;
	link = add_link(facts, metric, id);
	link->to.router = neighbor;
	link->to.is_lan = type == LINK_TRANSIT;
	link->to.lan = type == LINK_TRANSIT ? neighbor_id : 0;
	link->is_virtual = type == LINK_VIRTUAL;
}

/* A router may spread its links over several LSAs, which the graph joins. */
static const char *parse_router(const struct sav_lsa_key *lsa, struct sav_cursor *body,
				struct sav_facts *facts)
{
	uint32_t options;

	set_router(lsa, sav_get_u8(body), facts);
	options = sav_get_uint(body, 3);
	if (!(options & OPTION_R) || !(options & OPTION_V6))
		facts->flags[SAV_TOPO_STANDARD] |= SAV_NODE_NO_TRANSIT;
	while (body->left)
		parse_router_link(body, facts);
	return body->overrun ? "the router LSA is cut short" : NULL;
}

static struct sav_node_id lan_id(uint32_t router, uint32_t interface_id)
{
	return (struct sav_node_id){ .router = router, .lan = interface_id, .is_lan = true };
}

static const char *parse_network(const struct sav_lsa_key *lsa, struct sav_cursor *body,
				 struct sav_facts *facts)
{
	facts->node = lan_id(lsa->router, lsa->id);
	sav_get_u32(body); /* options */
	return parse_attached_routers(body, facts);
}

static const char *parse_inter_router(const struct sav_lsa_key *lsa, struct sav_cursor *body,
				      struct sav_facts *facts)
{
	bool reachable;
	uint32_t asbr;

	sav_get_u32(body); /* options */
	reachable = get_reachable(body);
	asbr = sav_get_u32(body);
	facts->asbr = reachable ? asbr : 0;
	return body->overrun ? "the inter-area router LSA is cut short" : NULL;
}

/*
 * Prefixes
 */

struct route {
	struct sav_advert advert;
	bool reachable;
	bool unicast;
};

/* A.4.1. A prefix with the LA bit is one of the router's addresses, and needs nothing special. */
static const char *get_prefix(struct sav_cursor *body, struct route *route)
{
	uint8_t len = sav_get_u8(body);
	const uint8_t *addr;

	route->unicast = !(sav_get_u8(body) & PREFIX_NU);
	sav_get_u16(body); /* a metric, a type or nothing */
	if (len > IPV6_MAX_BITLEN)
		return "a prefix is longer than 128 bits";
	addr = sav_get_bytes(body, (size_t)(len + 31) / 32 * 4);
	if (body->overrun)
		return "a prefix is cut short";
	route->advert.prefix = sav_prefix_make(SAV_IPV6, addr, len);
	return NULL;
}

static void get_forwarding_address(struct sav_cursor *body, struct sav_advert *advert)
{
	const uint8_t *addr = sav_get_bytes(body, IPV6_MAX_BYTELEN);

	if (addr && memcmp(addr, &in6addr_any, IPV6_MAX_BYTELEN))
		advert->forward = sav_prefix_make(SAV_IPV6, addr, IPV6_MAX_BITLEN);
}

/* Nothing is routed to a prefix with the NU bit, but the node that lists it is attached to it. */
static void add_route(const struct route *route, enum sav_reach reach, struct sav_facts *facts)
{
	struct sav_advert advert = route->advert;

	advert.reach = route->unicast ? reach : SAV_REACH_ADDRESS;
	if (reach == SAV_REACH_INTRA || (route->reachable && route->unicast))
		darr_push(facts->adverts, advert);
}

static enum sav_reach reach_of(const struct sav_lsa_key *lsa)
{
	switch (lsa->type) {
	case SAV_OSPF6_INTER_PREFIX:
	case SAV_OSPF6_E_INTER_PREFIX:
		return SAV_REACH_INTER;
	case SAV_OSPF6_EXTERNAL:
	case SAV_OSPF6_E_EXTERNAL:
		return SAV_REACH_EXTERNAL;
	case SAV_OSPF6_NSSA:
	case SAV_OSPF6_E_NSSA:
		return SAV_REACH_AREA_EXTERNAL;
	default:
		return SAV_REACH_INTRA;
	}
}

/* An inter-area prefix LSA is laid out like an external one that has no flags. */
static const char *parse_route(const struct sav_lsa_key *lsa, struct sav_cursor *body,
			       struct sav_facts *facts)
{
	uint32_t word = sav_get_u32(body);
	uint32_t flags = lsa->type == SAV_OSPF6_INTER_PREFIX ? 0 : word;
	struct route route = { .reachable = (word & LS_INFINITY) != LS_INFINITY };
	const char *error = get_prefix(body, &route);

	if (error)
		return error;
	if (flags & EXTERNAL_F)
		get_forwarding_address(body, &route.advert);
	if (flags & EXTERNAL_T)
		route.advert.tags[0] = sav_get_u32(body);
	add_route(&route, reach_of(lsa), facts);
	return body->overrun ? "the external LSA is cut short" : NULL;
}

/* Reads which router or LAN the prefixes are attached to. False if it is neither. */
static bool get_reference(struct sav_cursor *body, struct sav_facts *facts)
{
	uint16_t type = sav_get_u16(body);
	uint32_t id = sav_get_u32(body);
	uint32_t router = sav_get_u32(body);

	if (type == SAV_OSPF6_ROUTER || type == E_ROUTER)
		facts->node.router = router;
	else if (type == SAV_OSPF6_NETWORK || type == E_NETWORK)
		facts->node = lan_id(router, id);
	else
		return false;
	return true;
}

static const char *parse_intra_prefix(const struct sav_lsa_key *lsa, struct sav_cursor *body,
				      struct sav_facts *facts)
{
	uint16_t count = sav_get_u16(body);
	bool attached = get_reference(body, facts);
	const char *error = body->overrun ? "the intra-area prefix LSA is cut short" : NULL;

	for (; attached && count && !error; count--) {
		struct route route = {};

		error = get_prefix(body, &route);
		add_route(&route, SAV_REACH_INTRA, facts);
	}
	return error;
}

/*
 * Extended LSAs
 */

/* RFC 8362, 3.10 and 3.12: of each kind only the first counts. */
static const char *parse_external_sub_tlvs(struct sav_cursor *tlv, struct sav_advert *advert)
{
	bool has_forward = false, has_tag = false;
	struct sav_cursor value = {};
	uint16_t type;

	while (!value.overrun && get_tlv(tlv, &type, &value)) {
		if (type == SUB_TLV_FORWARD && !has_forward)
			get_forwarding_address(&value, advert);
		if (type == SUB_TLV_TAG && !has_tag)
			advert->tags[0] = sav_get_u32(&value);
		has_forward |= type == SUB_TLV_FORWARD;
		has_tag |= type == SUB_TLV_TAG;
	}
	return tlv->overrun || value.overrun ? "a sub-TLV is cut short" : NULL;
}

/* Where the RFC allows one TLV and there are more, all count: another origin drops nothing. */
static const char *parse_prefix_tlvs(const struct sav_lsa_key *lsa, struct sav_cursor *body,
				     struct sav_facts *facts)
{
	static const uint16_t wanted[] = {
		[SAV_REACH_INTRA] = TLV_INTRA_PREFIX,
		[SAV_REACH_INTER] = TLV_INTER_PREFIX,
		[SAV_REACH_AREA_EXTERNAL] = TLV_EXTERNAL_PREFIX,
		[SAV_REACH_EXTERNAL] = TLV_EXTERNAL_PREFIX,
	};
	enum sav_reach reach = reach_of(lsa);
	const char *error = NULL;
	struct sav_cursor tlv;
	uint16_t type;

	while (!error && get_tlv(body, &type, &tlv)) {
		struct route route = {};

		if (type != wanted[reach])
			continue;
		route.reachable = get_reachable(&tlv);
		error = get_prefix(&tlv, &route);
		if (!error && type == TLV_EXTERNAL_PREFIX)
			error = parse_external_sub_tlvs(&tlv, &route.advert);
		add_route(&route, reach, facts);
	}
	return body->overrun ? "a TLV runs past the end of the LSA" : error;
}

static const char *parse_extended_intra_prefix(const struct sav_lsa_key *lsa,
					       struct sav_cursor *body, struct sav_facts *facts)
{
	bool attached;

	sav_get_u16(body); /* reserved */
	attached = get_reference(body, facts);
	if (body->overrun)
		return "the intra-area prefix LSA is cut short";
	return attached ? parse_prefix_tlvs(lsa, body, facts) : NULL;
}

static lsa_parser *parser_for(enum sav_ospf6_type type)
{
	switch (type) {
	case SAV_OSPF6_ROUTER:
		return parse_router;
	case SAV_OSPF6_NETWORK:
		return parse_network;
	case SAV_OSPF6_INTER_ROUTER:
		return parse_inter_router;
	case SAV_OSPF6_INTER_PREFIX:
	case SAV_OSPF6_EXTERNAL:
	case SAV_OSPF6_NSSA:
		return parse_route;
	case SAV_OSPF6_INTRA_PREFIX:
		return parse_intra_prefix;
	case SAV_OSPF6_E_INTER_PREFIX:
	case SAV_OSPF6_E_EXTERNAL:
	case SAV_OSPF6_E_NSSA:
		return parse_prefix_tlvs;
	case SAV_OSPF6_E_INTRA_PREFIX:
		return parse_extended_intra_prefix;
	}
	return NULL;
}

enum sav_parse sav_ospf6_parse(const struct sav_lsa_key *lsa, struct sav_cursor *body,
			       struct sav_facts *facts, const char **error)
{
	*error = parse_lsa(parser_for(lsa->type), lsa, body, facts);
	if (!*error)
		return SAV_PARSE_OK;
	if (lsa->type == SAV_OSPF6_ROUTER || lsa->type == SAV_OSPF6_NETWORK ||
	    lsa->type == SAV_OSPF6_INTER_ROUTER)
		return SAV_PARSE_BAD_LINKS;
	return SAV_PARSE_BAD_PREFIXES;
}

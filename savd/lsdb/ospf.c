// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * OSPFv2's LSAs: RFC 2328 appendix A.4, RFC 3101 and RFC 7684.
 *
 * An LSA that routers use must count here too. So only one that is cut short or cannot be read is
 * malformed; unknown types, metrics for other types of service and trailing bytes are passed over.
 */
#include <zebra.h>

#include "savd/lsdb/ospf_fields.h"

enum lsa_type {
	LSA_ROUTER = 1,
	LSA_NETWORK = 2,
	LSA_SUMMARY = 3,
	LSA_ASBR_SUMMARY = 4,
	LSA_EXTERNAL = 5,
	LSA_NSSA = 7,
	LSA_OPAQUE_AREA = 10,
	LSA_OPAQUE_AS = 11,
};

#define TOS_ENTRY_SIZE 4

#define OPAQUE_EXTENDED_PREFIX 7
#define TLV_EXTENDED_PREFIX    1
#define AF_IPV4_UNICAST	       0

static struct sav_prefix ipv4_prefix(uint32_t addr, uint8_t len)
{
	uint32_t bytes = htonl(addr);

	return sav_prefix_make(SAV_IPV4, &bytes, len);
}

/* As in ospfd, a mask with gaps counts up to its first zero. */
static uint8_t mask_len(uint32_t mask)
{
	return ip_masklen((struct in_addr){ htonl(mask) });
}

static struct sav_advert *add_advert(struct sav_facts *facts, uint32_t addr, uint8_t len,
				     enum sav_reach reach)
{
	struct sav_advert *advert = darr_appendz(facts->adverts);

	advert->prefix = ipv4_prefix(addr, len);
	advert->reach = reach;
	return advert;
}

/* An unnumbered link has an ifindex for its Link Data, and no address is in 0.0.0.0/8. */
static bool is_numbered_p2p(const struct sav_link *link)
{
	return !link->to.is_lan && !link->is_virtual && link->id >> 24;
}

static int link_id_cmp(const void *a, const void *b)
{
	return numcmp(((const struct sav_link *)a)->id, ((const struct sav_link *)b)->id);
}

/* The neighbour on the only one of the sorted links whose own address is in the subnet, or 0. */
static uint64_t sole_neighbor(const struct sav_link *links, size_t count,
			      const struct sav_prefix *subnet)
{
	struct sav_cursor addr = sav_cursor_make(subnet->addr, sizeof(subnet->addr));
	uint32_t first = sav_get_u32(&addr);
	uint32_t last = first | UINT32_MAX >> subnet->len;
	size_t low = 0, high = count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (links[middle].id < first)
			low = middle + 1;
		else
			high = middle;
	}
	if (low == count || links[low].id > last || (low + 1 < count && links[low + 1].id <= last))
		return 0;
	return links[low].to.router;
}

/* RFC 2328, 12.4.1.1: only the addresses tie a point-to-point link to the stub for its subnet. */
static void add_link_addresses(struct sav_facts *facts)
{
	struct sav_link *numbered = NULL;
	size_t count;

	for (size_t i = 0; i < darr_len(facts->links); i++)
		if (is_numbered_p2p(&facts->links[i]))
			darr_push(numbered, facts->links[i]);
	if (!numbered)
		return;
	count = darr_len(numbered);
	qsort(numbered, count, sizeof(*numbered), link_id_cmp);

	/* A host route, as of a point-to-multipoint interface, has no room for a second router. */
	for (size_t i = 0; i < darr_len(facts->adverts); i++)
		if (facts->adverts[i].prefix.len < IPV4_MAX_BITLEN)
			facts->adverts[i].shared_with = sole_neighbor(numbered, count,
								      &facts->adverts[i].prefix);
	for (size_t i = 0; i < count; i++)
		if (!i || numbered[i].id != numbered[i - 1].id)
			add_advert(facts, numbered[i].id, IPV4_MAX_BITLEN, SAV_REACH_ADDRESS);
	darr_free(numbered);
}

static void parse_router_link(struct sav_cursor *body, struct sav_facts *facts)
{
	uint32_t id = sav_get_u32(body);
	uint32_t data = sav_get_u32(body);
	uint8_t type = sav_get_u8(body);
	size_t tos_entries = sav_get_u8(body);
	uint16_t metric = sav_get_u16(body);
	struct sav_link *link;

	sav_get_bytes(body, tos_entries * TOS_ENTRY_SIZE);
	switch (type) {
	case LINK_POINT_TO_POINT:
	case LINK_VIRTUAL:
		link = add_link(facts, metric, data);
		link->to.router = id;
		link->is_virtual = type == LINK_VIRTUAL;
		break;
	case LINK_TRANSIT:
		add_link(facts, metric, data)->to = (struct sav_node_id){ .lan = id,
									  .is_lan = true };
		break;
	case LINK_STUB:
		add_advert(facts, id, mask_len(data), SAV_REACH_INTRA);
		break;
	default:
		break;
	}
}

/* RFC 8770, 5: the H bit counts only in an area where every router knows it, and ospfd does not. */
static const char *parse_router(const struct sav_lsa_key *lsa, struct sav_cursor *body,
				struct sav_facts *facts)
{
	set_router(lsa, sav_get_u8(body), facts);
	sav_get_u8(body);
	for (uint16_t links = sav_get_u16(body); links && !body->overrun; links--)
		parse_router_link(body, facts);
	if (body->overrun)
		return "the router LSA is cut short";
	add_link_addresses(facts);
	return NULL;
}

static const char *parse_network(const struct sav_lsa_key *lsa, struct sav_cursor *body,
				 struct sav_facts *facts)
{
	facts->node = (struct sav_node_id){ .lan = lsa->id, .is_lan = true };
	add_advert(facts, lsa->id, mask_len(sav_get_u32(body)), SAV_REACH_INTRA);
	return parse_attached_routers(body, facts);
}

static const char *parse_summary(const struct sav_lsa_key *lsa, struct sav_cursor *body,
				 struct sav_facts *facts)
{
	uint8_t len = mask_len(sav_get_u32(body));
	bool reachable = get_reachable(body);

	if (body->overrun)
		return "the summary LSA is cut short";
	if (reachable && lsa->type == LSA_SUMMARY)
		add_advert(facts, lsa->id, len, SAV_REACH_INTER);
	else if (reachable)
		facts->asbr = lsa->id;
	return NULL;
}

static const char *parse_external(const struct sav_lsa_key *lsa, struct sav_cursor *body,
				  struct sav_facts *facts)
{
	uint8_t len = mask_len(sav_get_u32(body));
	bool reachable = get_reachable(body);
	uint32_t forward = sav_get_u32(body);
	uint32_t tag = sav_get_u32(body);
	struct sav_advert *advert;

	if (body->overrun)
		return "the external LSA is cut short";
	if (!reachable)
		return NULL;
	advert = add_advert(facts, lsa->id, len,
			    lsa->type == LSA_NSSA ? SAV_REACH_AREA_EXTERNAL : SAV_REACH_EXTERNAL);
	advert->tags[0] = tag;
	if (forward)
		advert->forward = ipv4_prefix(forward, IPV4_MAX_BITLEN);
	return NULL;
}

/*
 * RFC 7684, 2.1: the route type is the type of the LSA that has the route. Left out are an
 * unspecified route, and one of an area if the LSA's scope does not tell which area.
 */
static void add_extended_prefix(const struct sav_lsa_key *lsa, uint8_t route_type, uint32_t addr,
				uint8_t len, struct sav_facts *facts)
{
	bool in_area = lsa->type == LSA_OPAQUE_AREA;

	if (route_type == LSA_EXTERNAL || route_type == LSA_NSSA)
		add_advert(facts, addr, len,
			   in_area ? SAV_REACH_AREA_EXTERNAL : SAV_REACH_EXTERNAL);
	else if (route_type == LSA_ROUTER && in_area)
		add_advert(facts, addr, len, SAV_REACH_INTRA);
	else if (route_type == LSA_SUMMARY && in_area)
		add_advert(facts, addr, len, SAV_REACH_INTER);
}

static const char *parse_prefix_tlv(const struct sav_lsa_key *lsa, struct sav_cursor *tlv,
				    struct sav_facts *facts)
{
	uint8_t route_type = sav_get_u8(tlv);
	uint8_t len = sav_get_u8(tlv);
	uint8_t family = sav_get_u8(tlv);
	uint32_t addr;

	if (family != AF_IPV4_UNICAST)
		return NULL;
	sav_get_u8(tlv); /* flags */
	addr = len ? sav_get_u32(tlv) : 0;
	if (tlv->overrun)
		return "an Extended Prefix TLV is cut short";
	if (len > IPV4_MAX_BITLEN)
		return "a prefix is longer than 32 bits";
	add_extended_prefix(lsa, route_type, addr, len, facts);
	return NULL;
}

static const char *parse_extended_prefix(const struct sav_lsa_key *lsa, struct sav_cursor *body,
					 struct sav_facts *facts)
{
	const char *error = NULL;
	struct sav_cursor tlv;
	uint16_t type;

	while (!error && get_tlv(body, &type, &tlv))
		if (type == TLV_EXTENDED_PREFIX)
			error = parse_prefix_tlv(lsa, &tlv, facts);
	return body->overrun ? "a TLV runs past the end of the LSA" : error;
}

static lsa_parser *parser_for(const struct sav_lsa_key *lsa)
{
	switch (lsa->type) {
	case LSA_ROUTER:
		/* RFC 2328, 12.1.4. SPF never finds one that speaks for another router. */
		return lsa->id == lsa->router ? parse_router : NULL;
	case LSA_NETWORK:
		return parse_network;
	case LSA_SUMMARY:
	case LSA_ASBR_SUMMARY:
		return parse_summary;
	case LSA_EXTERNAL:
	case LSA_NSSA:
		return parse_external;
	case LSA_OPAQUE_AREA:
	case LSA_OPAQUE_AS:
		return lsa->id >> 24 == OPAQUE_EXTENDED_PREFIX ? parse_extended_prefix : NULL;
	default:
		return NULL;
	}
}

enum sav_parse sav_ospf_parse(const struct sav_lsa_key *lsa, struct sav_cursor *body,
			      struct sav_facts *facts, const char **error)
{
	*error = parse_lsa(parser_for(lsa), lsa, body, facts);
	if (!*error)
		return SAV_PARSE_OK;
	/* An ASBR summary is a link in all but name: it leads to a router. */
	if (lsa->type == LSA_ROUTER || lsa->type == LSA_NETWORK || lsa->type == LSA_ASBR_SUMMARY)
		return SAV_PARSE_BAD_LINKS;
	return SAV_PARSE_BAD_PREFIXES;
}

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * IS-IS's LSPs: RFC 1195 and 5302 (narrow metrics), 5305 (wide), 5308 (IPv6), 5120 (topologies).
 *
 * An LSP that routers use must count here too. So only one whose links or prefixes cannot be read is
 * malformed; unknown types, other topologies and attributes of an odd size are passed over.
 */
#include <zebra.h>

#include "darr.h"

#include "savd/lsdb/parsers.h"

/* The last byte of the header. There is an attached bit for each of four metrics. */
#define LSP_ATTACHED 0x78
#define LSP_OVERLOAD 0x04
#define LSP_LEVEL_2  0x02

#define MT_OVERLOAD    0x8000
#define MT_ATTACHED    0x4000
#define MT_ID	       0x0fff
#define MT_ID_STANDARD 0
#define MT_ID_IPV6     2

#define NLPID_IPV4 0xcc
#define NLPID_IPV6 0x8e

#define NARROW_METRIC	     0x3f
#define NARROW_OTHER_METRICS 3
#define MAX_PATH_METRIC	     0xfe000000

/* The up/down bit is in the same place in every kind of prefix. */
#define PREFIX_DOWN   0x80
#define IPV4_SUB_TLVS 0x40
#define IPV4_LENGTH   0x3f
#define IPV6_EXTERNAL 0x40
#define IPV6_SUB_TLVS 0x20

#define SUB_TLV_TAGS	  1 /* RFC 5130 */
#define SUB_TLV_LONG_TAGS 2
#define SUB_TLV_FLAGS	  4 /* RFC 7794 */
#define FLAG_EXTERNAL	  0x80
#define FLAG_READVERTISED 0x40

/* RFC 7981, 2: the S and D bits. */
#define CAPABILITY_LEAKS 0x03

/* A prefix, while it is being read. */
struct entry {
	struct sav_advert advert;
	uint32_t metric;
	bool leaked;
	bool external;
	/* RFC 7794, 2.1: TLVs 236 and 237 have an external bit, and the X flag is ignored there. */
	bool has_external_bit;
};

/* Each reads one item of a TLV, and returns NULL or what is wrong. The caller checks for overrun. */
typedef const char *item_parser(struct sav_cursor *tlv, enum sav_topo topo,
				struct sav_facts *facts);

static enum sav_topo topo_of(uint16_t field)
{
	if ((field & MT_ID) == MT_ID_STANDARD)
		return SAV_TOPO_STANDARD;
	return (field & MT_ID) == MT_ID_IPV6 ? SAV_TOPO_IPV6 : SAV_TOPO_MAX;
}

/* The length and value of a TLV whose type has been read, or a block of sub-TLVs. */
static struct sav_cursor get_counted(struct sav_cursor *cursor)
{
	return sav_get_cursor(cursor, sav_get_u8(cursor));
}

/*
 * Links
 */

static const char *parse_narrow_link(struct sav_cursor *tlv, enum sav_topo topo,
				     struct sav_facts *facts)
{
	struct sav_link *link = darr_appendz(facts->links);

	link->cost = sav_get_u8(tlv) & NARROW_METRIC;
	sav_get_bytes(tlv, NARROW_OTHER_METRICS);
	link->to = sav_get_isis_node(tlv);
	return NULL;
}

/* One with the largest metric counts too: isisd routes over it, and so may traffic engineering. */
static const char *parse_link(struct sav_cursor *tlv, enum sav_topo topo, struct sav_facts *facts)
{
	struct sav_link *link = darr_appendz(facts->links);

	link->to = sav_get_isis_node(tlv);
	link->cost = sav_get_uint(tlv, 3);
	link->topo = topo;
	get_counted(tlv);
	return NULL;
}

/*
 * Prefixes
 */

static void add_entry(struct sav_facts *facts, struct entry *entry, enum sav_topo topo)
{
	if (entry->metric > MAX_PATH_METRIC)
		return;
	if (entry->leaked)
		entry->advert.reach = entry->external ? SAV_REACH_INTER_EXTERNAL : SAV_REACH_INTER;
	else
		entry->advert.reach = entry->external ? SAV_REACH_AREA_EXTERNAL : SAV_REACH_INTRA;
	entry->advert.topo = topo;
	darr_push(facts->adverts, entry->advert);
}

static const char *get_prefix(struct sav_cursor *tlv, enum sav_family family, uint8_t len,
			      struct entry *entry)
{
	const uint8_t *addr;

	if (len > sav_family_bits(family))
		return "a prefix is longer than an address";
	addr = sav_get_bytes(tlv, PSIZE(len));
	if (addr)
		entry->advert.prefix = sav_prefix_make(family, addr, len);
	return NULL;
}

/* Route-maps and "multihomed tag" know 32 bits, so a long tag counts only if it fits in those. */
static void get_tags(struct sav_cursor *value, size_t width, uint32_t tags[SAV_TAGS_MAX])
{
	size_t count = 0;

	while (count < SAV_TAGS_MAX && tags[count])
		count++;
	while (count < SAV_TAGS_MAX && value->left >= width) {
		uint64_t tag = sav_get_uint(value, width);

		if (tag && tag <= UINT32_MAX)
			tags[count++] = tag;
	}
}

static const char *get_attributes(struct sav_cursor *tlv, struct entry *entry)
{
	struct sav_cursor block = get_counted(tlv);

	while (block.left) {
		uint8_t type = sav_get_u8(&block);
		struct sav_cursor value = get_counted(&block);

		if (block.overrun)
			return "a sub-TLV runs past the end of its prefix";
		if (type == SUB_TLV_TAGS || type == SUB_TLV_LONG_TAGS) {
			get_tags(&value, type == SUB_TLV_TAGS ? 4 : 8, entry->advert.tags);
		} else if (type == SUB_TLV_FLAGS) {
			uint8_t flags = sav_get_u8(&value);

			if (!entry->has_external_bit)
				entry->external = flags & FLAG_EXTERNAL;
			entry->leaked |= !!(flags & FLAG_READVERTISED);
		}
	}
	return NULL;
}

/* As in isisd, a mask with gaps counts up to its first zero. */
static void add_narrow_prefix(struct sav_cursor *tlv, bool external, struct sav_facts *facts)
{
	struct entry entry = { .leaked = sav_get_u8(tlv) & PREFIX_DOWN, .external = external };
	struct in_addr addr, mask;

	sav_get_bytes(tlv, NARROW_OTHER_METRICS);
	addr.s_addr = htonl(sav_get_u32(tlv));
	mask.s_addr = htonl(sav_get_u32(tlv));
	entry.advert.prefix = sav_prefix_make(SAV_IPV4, &addr, ip_masklen(mask));
	add_entry(facts, &entry, SAV_TOPO_STANDARD);
}

static const char *parse_narrow_internal(struct sav_cursor *tlv, enum sav_topo topo,
					 struct sav_facts *facts)
{
	add_narrow_prefix(tlv, false, facts);
	return NULL;
}

static const char *parse_narrow_external(struct sav_cursor *tlv, enum sav_topo topo,
					 struct sav_facts *facts)
{
	add_narrow_prefix(tlv, true, facts);
	return NULL;
}

static const char *parse_ipv4(struct sav_cursor *tlv, enum sav_topo topo, struct sav_facts *facts)
{
	struct entry entry = { .metric = sav_get_u32(tlv) };
	uint8_t control = sav_get_u8(tlv);
	const char *error = get_prefix(tlv, SAV_IPV4, control & IPV4_LENGTH, &entry);

	entry.leaked = control & PREFIX_DOWN;
	if (!error && (control & IPV4_SUB_TLVS))
		error = get_attributes(tlv, &entry);
	add_entry(facts, &entry, topo);
	return error;
}

static const char *parse_ipv6(struct sav_cursor *tlv, enum sav_topo topo, struct sav_facts *facts)
{
	struct entry entry = { .metric = sav_get_u32(tlv), .has_external_bit = true };
	uint8_t control = sav_get_u8(tlv);
	const char *error = get_prefix(tlv, SAV_IPV6, sav_get_u8(tlv), &entry);

	entry.leaked = control & PREFIX_DOWN;
	entry.external = control & IPV6_EXTERNAL;
	if (!error && (control & IPV6_SUB_TLVS))
		error = get_attributes(tlv, &entry);
	add_entry(facts, &entry, topo);
	return error;
}

/* RFC 9352, 7.1. The locator of a flexible algorithm is in no other TLV. */
static const char *parse_locator(struct sav_cursor *tlv, enum sav_topo topo,
				 struct sav_facts *facts)
{
	struct entry entry = { .metric = sav_get_u32(tlv) };
	const char *error;

	entry.leaked = sav_get_u8(tlv) & PREFIX_DOWN;
	sav_get_u8(tlv); /* algorithm */
	error = get_prefix(tlv, SAV_IPV6, sav_get_u8(tlv), &entry) ?: get_attributes(tlv, &entry);
	add_entry(facts, &entry, topo);
	return error;
}

/*
 * What a router says of itself
 */

static void parse_hostname(struct sav_cursor *tlv, struct sav_facts *facts)
{
	memset(facts->hostname, 0, sizeof(facts->hostname));
	for (size_t i = 0; i < SAV_HOSTNAME_MAX && tlv->left; i++) {
		uint8_t c = sav_get_u8(tlv);

		facts->hostname[i] = (char)(c >= ' ' && c <= '~' ? c : '?');
	}
}

/* One that may cross levels may be another router's. TLV 134 wins, wherever it stands. */
static void parse_capability(struct sav_cursor *tlv, struct sav_facts *facts)
{
	uint32_t router_id = sav_get_u32(tlv);

	if (!(sav_get_u8(tlv) & CAPABILITY_LEAKS) && !tlv->overrun && !facts->router_id)
		facts->router_id = router_id;
}

static const char *parse_area_address(struct sav_cursor *tlv, enum sav_topo topo,
				      struct sav_facts *facts)
{
	struct sav_cursor address = get_counted(tlv);

	for (size_t i = 0; i < SAV_AREA_ADDRESSES_MAX && address.left; i++) {
		if (!facts->area_addresses[i]) {
			facts->area_addresses[i] = jhash(address.at, address.left, 0) ?: 1;
			break;
		}
	}
	return NULL;
}

static void parse_protocols(struct sav_cursor *tlv, struct sav_facts *facts)
{
	while (tlv->left) {
		uint8_t nlpid = sav_get_u8(tlv);

		facts->flags[SAV_TOPO_STANDARD] |= (nlpid == NLPID_IPV4 ? SAV_NODE_IPV4 : 0) |
						   (nlpid == NLPID_IPV6 ? SAV_NODE_IPV6 : 0);
	}
}

/* RFC 5120, 7.1: the bits of the standard topology are those in the header. */
static const char *parse_topology(struct sav_cursor *tlv, enum sav_topo topo,
				  struct sav_facts *facts)
{
	uint16_t field = sav_get_u16(tlv);

	if (topo_of(field) == SAV_TOPO_IPV6)
		facts->flags[SAV_TOPO_IPV6] |= SAV_NODE_PRESENT |
					       (field & MT_OVERLOAD ? SAV_NODE_NO_TRANSIT : 0) |
					       (field & MT_ATTACHED ? SAV_NODE_ATTACHED : 0);
	return NULL;
}

/*
 * The LSP
 */

static const char *parse_items(struct sav_cursor *tlv, item_parser *parse, enum sav_topo topo,
			       struct sav_facts *facts)
{
	const char *error = NULL;

	while (tlv->left && !error && topo != SAV_TOPO_MAX)
		error = parse(tlv, topo, facts);
	return tlv->overrun ? "a TLV ends within one of its entries" : error;
}

static const char *parse_mt_items(struct sav_cursor *tlv, item_parser *parse,
				  struct sav_facts *facts)
{
	return parse_items(tlv, parse, topo_of(sav_get_u16(tlv)), facts);
}

static const char *parse_tlv(enum sav_isis_tlv type, struct sav_cursor *tlv,
			     struct sav_facts *facts)
{
	switch (type) {
	case SAV_TLV_NARROW_LINKS:
		sav_get_u8(tlv); /* the virtual flag */
		return parse_items(tlv, parse_narrow_link, SAV_TOPO_STANDARD, facts);
	case SAV_TLV_LINKS:
		return parse_items(tlv, parse_link, SAV_TOPO_STANDARD, facts);
	case SAV_TLV_MT_LINKS:
		return parse_mt_items(tlv, parse_link, facts);
	case SAV_TLV_NARROW_IPV4:
		return parse_items(tlv, parse_narrow_internal, SAV_TOPO_STANDARD, facts);
	case SAV_TLV_NARROW_IPV4_EXTERNAL:
		return parse_items(tlv, parse_narrow_external, SAV_TOPO_STANDARD, facts);
	case SAV_TLV_IPV4:
		return parse_items(tlv, parse_ipv4, SAV_TOPO_STANDARD, facts);
	case SAV_TLV_MT_IPV4:
		return parse_mt_items(tlv, parse_ipv4, facts);
	case SAV_TLV_IPV6:
		return parse_items(tlv, parse_ipv6, SAV_TOPO_STANDARD, facts);
	case SAV_TLV_MT_IPV6:
		return parse_mt_items(tlv, parse_ipv6, facts);
	case SAV_TLV_SRV6_LOCATORS:
		return parse_mt_items(tlv, parse_locator, facts);
	case SAV_TLV_AREA_ADDRESSES:
		return parse_items(tlv, parse_area_address, SAV_TOPO_STANDARD, facts);
	case SAV_TLV_TOPOLOGIES:
		return parse_items(tlv, parse_topology, SAV_TOPO_STANDARD, facts);
	case SAV_TLV_PROTOCOLS:
		parse_protocols(tlv, facts);
		break;
	case SAV_TLV_ROUTER_ID:
		facts->router_id = sav_get_u32(tlv) ?: facts->router_id;
		break;
	case SAV_TLV_CAPABILITY:
		parse_capability(tlv, facts);
		break;
	case SAV_TLV_HOSTNAME:
		parse_hostname(tlv, facts);
		break;
	}
	return NULL;
}

static void add_default(struct sav_facts *facts, enum sav_family family, enum sav_topo topo)
{
	struct entry entry = { .advert.prefix.family = family, .leaked = true };

	if (CHECK_FLAG(facts->flags[topo], SAV_NODE_ATTACHED))
		add_entry(facts, &entry, topo);
}

/* isisd sets and heeds only the header's attached bit, so that one counts in both topologies. */
static void apply_header(uint8_t level, uint8_t bits, struct sav_facts *facts)
{
	uint8_t *standard = &facts->flags[SAV_TOPO_STANDARD], *ipv6 = &facts->flags[SAV_TOPO_IPV6];
	uint8_t both = (bits & LSP_LEVEL_2 ? SAV_NODE_BORDER : 0) |
		       (bits & LSP_ATTACHED ? SAV_NODE_ATTACHED : 0);

	*standard |= SAV_NODE_PRESENT | both | (bits & LSP_OVERLOAD ? SAV_NODE_NO_TRANSIT : 0);
	if (*ipv6) {
		SET_FLAG(*ipv6, both);
		UNSET_FLAG(*standard, SAV_NODE_IPV6);
	}
	if (level != 1) {
		UNSET_FLAG(*standard, SAV_NODE_BORDER | SAV_NODE_ATTACHED);
		UNSET_FLAG(*ipv6, SAV_NODE_BORDER | SAV_NODE_ATTACHED);
	}
	add_default(facts, SAV_IPV4, SAV_TOPO_STANDARD);
	add_default(facts, SAV_IPV6, *ipv6 ? SAV_TOPO_IPV6 : SAV_TOPO_STANDARD);
}

static const char *parse_tlvs(struct sav_cursor *body, struct sav_facts *facts)
{
	const char *error = NULL;

	while (body->left && !error) {
		uint8_t type = sav_get_u8(body);
		struct sav_cursor tlv = get_counted(body);

		/* Routers read nothing but links from a pseudonode. */
		if (!facts->node.is_lan || type == SAV_TLV_NARROW_LINKS || type == SAV_TLV_LINKS)
			error = parse_tlv(type, &tlv, facts);
	}
	return body->overrun ? "the LSP is cut short" : error;
}

enum sav_parse sav_isis_parse(const struct sav_lsp_key *lsp, struct sav_cursor *body,
			      struct sav_facts *facts, const char **error)
{
	uint8_t bits = sav_get_u8(body);

	facts->kind = SAV_FACTS_NODE;
	facts->node = lsp->node;
	facts->area = sav_isis_area(lsp->level);

	/* Any fragment may hold links. */
	*error = parse_tlvs(body, facts);
	if (*error)
		return SAV_PARSE_BAD_LINKS;

	/* Only fragment 0 tells that the node is there, and what part it takes. */
	if (lsp->fragment)
		memset(facts->flags, 0, sizeof(facts->flags));
	else if (lsp->node.is_lan)
		facts->flags[SAV_TOPO_STANDARD] = SAV_NODE_PRESENT;
	else
		apply_header(lsp->level, bits, facts);
	return SAV_PARSE_OK;
}

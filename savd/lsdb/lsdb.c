// SPDX-License-Identifier: GPL-2.0-or-later
/* Hands each record to its parser, and reads those that are the same for every IGP. */
#include <zebra.h>

#include "darr.h"

#include "savd/lsdb/parsers.h"

static void facts_reset(struct sav_facts *facts)
{
	darr_reset(facts->links);
	darr_reset(facts->adverts);
	*facts = (struct sav_facts){ .links = facts->links, .adverts = facts->adverts };
}

void sav_facts_fini(struct sav_facts *facts)
{
	darr_free(facts->links);
	darr_free(facts->adverts);
	facts_reset(facts);
}

static bool parse_self(struct sav_cursor *value, struct sav_facts *facts)
{
	facts->kind = SAV_FACTS_SELF;
	facts->node.router = sav_get_uint(value, 8);
	facts->router_id = sav_get_u32(value);
	return !value->overrun;
}

static bool parse_adjacency(struct sav_cursor *value, struct sav_facts *facts)
{
	struct sav_adjacency *adj = &facts->adjacency;

	facts->kind = SAV_FACTS_ADJACENCY;
	adj->neighbor.router = sav_get_uint(value, 8);
	adj->neighbor.lan = sav_get_u32(value);
	adj->neighbor.is_lan = !!sav_get_u8(value);
	adj->area = sav_get_u32(value);
	adj->link_id = sav_get_u32(value);
	adj->ifindex = (ifindex_t)sav_get_u32(value);
	adj->state = sav_get_u8(value);
	adj->topos = sav_get_u8(value);
	adj->forwarding = sav_get_u8(value);
	return !value->overrun && adj->state <= SAV_ADJ_FULL &&
	       adj->topos < SAV_TOPO_BIT(SAV_TOPO_MAX);
}

static enum sav_parse dispatch(enum sav_proto proto, const struct sav_record_key *key,
			       struct sav_cursor *value, struct sav_facts *facts,
			       const char **error)
{
	uint8_t class = key->bytes[0];

	if (class == SAV_RECORD_LSA && proto != SAV_PROTO_ISIS) {
		struct sav_lsa_key lsa = sav_lsa_key_decode(key);

		if (proto == SAV_PROTO_OSPF6)
			return sav_ospf6_parse(&lsa, value, facts, error);
		return sav_ospf_parse(&lsa, value, facts, error);
	}

	if (class == SAV_RECORD_LSP && proto == SAV_PROTO_ISIS) {
		struct sav_lsp_key lsp = sav_lsp_key_decode(key);

		return sav_isis_parse(&lsp, value, facts, error);
	}

	if (class == SAV_RECORD_SELF)
		*error = parse_self(value, facts) ? NULL : "the router's identity is cut short";
	else if (class == SAV_RECORD_ADJACENCY)
		*error = parse_adjacency(value, facts) ? NULL : "the adjacency is malformed";
	else
		*error = "the protocol has no such kind of record";
	return *error ? SAV_PARSE_BAD_LINKS : SAV_PARSE_OK;
}

enum sav_parse sav_lsdb_parse(enum sav_proto proto, const struct sav_record_key *key,
			      const uint8_t *data, size_t len, struct sav_facts *facts,
			      const char **error)
{
	struct sav_cursor value = sav_cursor_make(data, len);
	enum sav_parse result;

	facts_reset(facts);
	*error = NULL;
	result = dispatch(proto, key, &value, facts, error);
	if (result != SAV_PARSE_OK)
		facts_reset(facts);
	return result;
}

static const char *dotted(uint32_t number, char buf[INET_ADDRSTRLEN])
{
	struct in_addr addr = { htonl(number) };

	return inet_ntop(AF_INET, &addr, buf, INET_ADDRSTRLEN);
}

static void lsp_key_str(const struct sav_record_key *key, char buf[SAV_RECORD_STRLEN])
{
	struct sav_lsp_key lsp = sav_lsp_key_decode(key);
	struct sav_node_id router = { .router = lsp.node.router };
	char name[SAV_NODE_STRLEN];

	snprintf(buf, SAV_RECORD_STRLEN, "level %u LSP %s.%02x-%02x", lsp.level,
		 sav_node_id_str(SAV_PROTO_ISIS, &router, name), lsp.node.lan, lsp.fragment);
}

const char *sav_record_key_str(enum sav_proto proto, const struct sav_record_key *key,
			       char buf[SAV_RECORD_STRLEN])
{
	char area[INET_ADDRSTRLEN], id[INET_ADDRSTRLEN], router[INET_ADDRSTRLEN];
	struct sav_cursor fields = sav_cursor_make(key->bytes, sizeof(key->bytes));
	struct sav_lsa_key lsa = sav_lsa_key_decode(key);

	switch (sav_get_u8(&fields)) {
	case SAV_RECORD_SELF:
		strlcpy(buf, "this router", SAV_RECORD_STRLEN);
		break;
	case SAV_RECORD_ADJACENCY:
		snprintf(buf, SAV_RECORD_STRLEN, "adjacency on ifindex %u", sav_get_u32(&fields));
		break;
	case SAV_RECORD_LSA:
		snprintf(buf, SAV_RECORD_STRLEN,
			 proto == SAV_PROTO_OSPF6 ? "area %s type %#x id %s router %s"
						  : "area %s type %u id %s router %s",
			 dotted(lsa.area, area), lsa.type, dotted(lsa.id, id),
			 dotted(lsa.router, router));
		break;
	case SAV_RECORD_LSP:
		lsp_key_str(key, buf);
		break;
	default:
		snprintf(buf, SAV_RECORD_STRLEN, "record of class %u", key->bytes[0]);
	}
	return buf;
}

static void system_id_str(const struct sav_node_id *id, char buf[SAV_NODE_STRLEN])
{
	int len = snprintf(buf, SAV_NODE_STRLEN, "%04x.%04x.%04x", (uint16_t)(id->router >> 32),
			   (uint16_t)(id->router >> 16), (uint16_t)id->router);

	if (id->is_lan)
		snprintf(buf + len, SAV_NODE_STRLEN - len, ".%02x", (uint8_t)id->lan);
}

const char *sav_node_id_str(enum sav_proto proto, const struct sav_node_id *id,
			    char buf[SAV_NODE_STRLEN])
{
	char addr[INET_ADDRSTRLEN];

	if (proto == SAV_PROTO_ISIS)
		system_id_str(id, buf);
	else if (!id->is_lan)
		dotted(id->router, buf);
	else if (proto == SAV_PROTO_OSPF6)
		snprintf(buf, SAV_NODE_STRLEN, "lan %s/%u", dotted(id->router, addr), id->lan);
	else
		snprintf(buf, SAV_NODE_STRLEN, "lan %s", dotted(id->lan, addr));
	return buf;
}

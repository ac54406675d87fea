// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Parsers from the records of a feed to facts about one graph, the same for every IGP.
 *
 * A parser sees one record and keeps no state. It reads through bounded cursors, and returns facts
 * only for a record that it has checked whole.
 */
#ifndef _SAV_LSDB_H
#define _SAV_LSDB_H

#include "savd/common/common.h"
#include "savd/feed/feed.h"

/*
 * A router or a LAN.
 *
 *            router                     LAN: router, lan
 *   OSPFv2   router ID                  0, the designated router's address
 *   OSPFv3   router ID                  the designated router's ID and its Interface ID
 *   IS-IS    system ID, as 48 bits      the DIS's system ID and the pseudonode number
 *
 * Numbers are in host order. There is no padding.
 */
struct sav_node_id {
	uint64_t router;
	uint32_t lan;
	uint32_t is_lan;
};

/* An area is an OSPF area ID, or one of these. IS-IS level 2 is the backbone. */
#define SAV_AREA_BACKBONE 0
#define SAV_AREA_LEVEL_1  1

/* RFC 5120. OSPF has only the standard topology, and IS-IS may carry IPv6 in either. */
enum sav_topo {
	SAV_TOPO_STANDARD,
	SAV_TOPO_IPV6,
	SAV_TOPO_MAX,
};

#define SAV_TOPO_BIT(topo) (1 << (topo))

/* It takes part in the area and topology: a router or network LSA, or fragment 0 of an LSP. */
#define SAV_NODE_PRESENT (1 << 0)
/* OSPF's B bit; a level-1-2 router in level 1. */
#define SAV_NODE_BORDER (1 << 1)
/* OSPF's E bit. */
#define SAV_NODE_ASBR (1 << 2)
/* OSPF's V bit: this area carries a virtual link. */
#define SAV_NODE_VIRTUAL (1 << 3)
/* IS-IS's overload bit; OSPFv3's R or V6 bit when clear. Not OSPFv2's H bit: ospfd ignores it. */
#define SAV_NODE_NO_TRANSIT (1 << 4)
/* IS-IS's attached bit, in level 1. */
#define SAV_NODE_ATTACHED (1 << 5)
/* The families that an IS-IS router forwards by the standard topology. */
#define SAV_NODE_IPV4 (1 << 6)
#define SAV_NODE_IPV6 (1 << 7)

struct sav_link {
	struct sav_node_id to;
	uint32_t cost;
	/* Tells parallel links apart: OSPFv2's Link Data, OSPFv3's Interface ID, or 0. */
	uint32_t id;
	uint8_t topo;
	bool is_virtual;
};

enum sav_reach {
	/* Attached to the node, in this area. */
	SAV_REACH_INTRA,
	/* From another area: a summary, a leaked prefix, the default route of an attached bit. */
	SAV_REACH_INTER,
	/* Redistributed by a router of this area: an NSSA LSA, an IS-IS prefix marked external. */
	SAV_REACH_AREA_EXTERNAL,
	/* Redistributed by a router of any area: an AS-external LSA. */
	SAV_REACH_EXTERNAL,
	/* Redistributed in another area, and leaked into this one. */
	SAV_REACH_INTER_EXTERNAL,
	/*
	 * The node's own address on a link, or an OSPFv3 prefix with the NU bit. It makes no rule. But
	 * if another router advertises that prefix (RFC 2328, 12.4.1.1, option 1), this node is an origin.
	 */
	SAV_REACH_ADDRESS,
};

#define SAV_TAGS_MAX 4

struct sav_advert {
	struct sav_prefix prefix;
	uint8_t reach; /* enum sav_reach */
	uint8_t topo;
	/* The first SAV_TAGS_MAX tags that are not 0; the rest is 0. */
	uint32_t tags[SAV_TAGS_MAX];
	/* The forwarding address as a host prefix; its length is 0 if there is none. */
	struct sav_prefix forward;
	/* A second router on the prefix's link, where the record shows one; else 0. */
	uint64_t shared_with;
};

enum sav_adj_state {
	/* Heard, with no exchange under way or due. */
	SAV_ADJ_IDLE,
	/* The databases are being exchanged, or will be soon. */
	SAV_ADJ_EXCHANGING,
	/* Two-way on a LAN, and not meant to become fully adjacent. */
	SAV_ADJ_TWO_WAY,
	/* The databases are exchanged. */
	SAV_ADJ_FULL,
};

/*
 * A neighbour of this router. On a LAN there is one for each router and one for the LAN's own node,
 * in the state of the adjacency that joins this router to it. Virtual links have none.
 */
struct sav_adjacency {
	struct sav_node_id neighbor;
	uint32_t area;
	/* The id that the neighbour's side of this link has in its struct sav_link, or 0. */
	uint32_t link_id;
	ifindex_t ifindex;
	uint8_t state; /* enum sav_adj_state */
	uint8_t topos; /* SAV_TOPO_BIT()s */
	/* Traffic may already come this way: IS-IS is up before its databases are exchanged. */
	bool forwarding;
};

#define SAV_HOSTNAME_MAX       63
#define SAV_AREA_ADDRESSES_MAX 3

enum sav_facts_kind {
	SAV_FACTS_NONE, /* well formed, and of no use to savd */
	SAV_FACTS_SELF, /* node is this router */
	SAV_FACTS_ADJACENCY,
	SAV_FACTS_NODE,
};

/* What one record says. The arrays are libfrr's darr, and are reused from parse to parse. */
struct sav_facts {
	enum sav_facts_kind kind;
	struct sav_adjacency adjacency;

	struct sav_node_id node;
	uint32_t area; /* 0 for a record that is flooded through the whole domain */
	uint8_t flags[SAV_TOPO_MAX];
	/* The node's IPv4 router ID, which names it across IGPs; 0 if the record has none. */
	uint32_t router_id;
	/* Digests of its IS-IS area addresses, never 0; the rest is 0. */
	uint32_t area_addresses[SAV_AREA_ADDRESSES_MAX];
	/* Printable ASCII, or empty. */
	char hostname[SAV_HOSTNAME_MAX + 1];
	/* The AS boundary router in another area that the node leads to, or 0. */
	uint32_t asbr;
	struct sav_link *links;
	/* Those with an infinite metric are left out. */
	struct sav_advert *adverts;
};

enum sav_parse {
	SAV_PARSE_OK,
	/* Malformed, and of a type that holds only prefixes. */
	SAV_PARSE_BAD_PREFIXES,
	/* Malformed, and it may hold links: the graph can no longer be trusted. */
	SAV_PARSE_BAD_LINKS,
};

/* facts starts zeroed. On failure it is left empty, and *error is a constant that names the cause. */
extern enum sav_parse sav_lsdb_parse(enum sav_proto proto, const struct sav_record_key *key,
				     const uint8_t *data, size_t len, struct sav_facts *facts,
				     const char **error);
extern void sav_facts_fini(struct sav_facts *facts);

#define SAV_RECORD_STRLEN 80
/* For logs: "area 0.0.0.0 type 1 id 10.0.0.1 router 10.0.0.1". */
extern const char *sav_record_key_str(enum sav_proto proto, const struct sav_record_key *key,
				      char buf[SAV_RECORD_STRLEN]);

#define SAV_NODE_STRLEN 40
/* "10.0.0.1", "0000.0000.0001", or for a LAN "lan 10.0.0.1", "lan 10.0.0.1/5", "0000.0000.0001.05". */
extern const char *sav_node_id_str(enum sav_proto proto, const struct sav_node_id *id,
				   char buf[SAV_NODE_STRLEN]);

#endif /* _SAV_LSDB_H */

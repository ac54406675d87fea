// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The keys and values of records, as the modules write them and the parsers read them.
 *
 * A change here needs a new SAV_WIRE_VERSION. Sizes are in bytes, and numbers are big-endian.
 *
 *              key, padded with zeros                         value
 *   self       class:1                                        router:8 router ID:4
 *   adjacency  class:1 ifindex:4 router:6 is LAN:1 digest:4   struct sav_adjacency's fields in turn
 *   LSA        class:1 area:4 type:2 ID:4 router:4            what follows the LSA's header
 *
 * Without the header's age, sequence number and checksum, a refreshed LSA is the same record.
 */
#ifndef _SAV_LSDB_RECORD_H
#define _SAV_LSDB_RECORD_H

#include "jhash.h"

#include "savd/common/cursor.h"
#include "savd/lsdb/lsdb.h"

/* The first byte of a key. */
enum sav_record_class {
	SAV_RECORD_SELF = 1,
	SAV_RECORD_ADJACENCY,
	SAV_RECORD_LSA,
	SAV_RECORD_LSP, /* see lsp.h */
};

#define SAV_SELF_SIZE	   12
#define SAV_ADJACENCY_SIZE 28

static inline struct sav_record_key sav_self_encode(uint64_t router, uint32_t router_id,
						    uint8_t value[SAV_SELF_SIZE])
{
	sav_put_uint(sav_put_uint(value, router, 8), router_id, 4);
	return (struct sav_record_key){ { SAV_RECORD_SELF } };
}

/* What else tells adjacencies on one interface apart does not fit in a key, hence the digest. */
static inline struct sav_record_key sav_adjacency_key(const struct sav_adjacency *adj)
{
	struct sav_record_key key = { { SAV_RECORD_ADJACENCY } };
	uint8_t *at = sav_put_uint(key.bytes + 1, adj->ifindex, 4);

	at = sav_put_uint(at, adj->neighbor.router, 6);
	at = sav_put_uint(at, adj->neighbor.is_lan, 1);
	sav_put_uint(at, jhash_3words(adj->neighbor.lan, adj->area, adj->link_id, 0), 4);
	return key;
}

static inline struct sav_record_key sav_adjacency_encode(const struct sav_adjacency *adj,
							 uint8_t value[SAV_ADJACENCY_SIZE])
{
	uint8_t *at = sav_put_uint(value, adj->neighbor.router, 8);

	at = sav_put_uint(at, adj->neighbor.lan, 4);
	at = sav_put_uint(at, adj->neighbor.is_lan, 1);
	at = sav_put_uint(at, adj->area, 4);
	at = sav_put_uint(at, adj->link_id, 4);
	at = sav_put_uint(at, adj->ifindex, 4);
	at = sav_put_uint(at, adj->state, 1);
	at = sav_put_uint(at, adj->topos, 1);
	sav_put_uint(at, adj->forwarding, 1);
	return sav_adjacency_key(adj);
}

/* Names an LSA of either version of OSPF. area is 0 for the scope of the AS. */
struct sav_lsa_key {
	uint32_t area;
	uint16_t type;
	uint32_t id;
	uint32_t router;
};

static inline struct sav_record_key sav_lsa_key_encode(const struct sav_lsa_key *lsa)
{
	struct sav_record_key key = { { SAV_RECORD_LSA } };
	uint8_t *at = sav_put_uint(key.bytes + 1, lsa->area, 4);

	at = sav_put_uint(at, lsa->type, 2);
	at = sav_put_uint(at, lsa->id, 4);
	sav_put_uint(at, lsa->router, 4);
	return key;
}

static inline struct sav_lsa_key sav_lsa_key_decode(const struct sav_record_key *key)
{
	struct sav_cursor cursor = sav_cursor_make(key->bytes + 1, sizeof(key->bytes) - 1);
	struct sav_lsa_key lsa;

	lsa.area = sav_get_u32(&cursor);
	lsa.type = sav_get_u16(&cursor);
	lsa.id = sav_get_u32(&cursor);
	lsa.router = sav_get_u32(&cursor);
	return lsa;
}

#endif /* _SAV_LSDB_RECORD_H */

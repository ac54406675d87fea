// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The record of one fragment of an IS-IS LSP, in the manner of record.h.
 *
 *   key     class:1 level:1 system ID:6 pseudonode:1 fragment:1
 *   value   the last byte of the LSP's header, and then those TLVs that are named here
 */
#ifndef _SAV_LSDB_LSP_H
#define _SAV_LSDB_LSP_H

#include "savd/lsdb/record.h"

#define SAV_LSP_ID_SIZE 8

enum sav_isis_tlv {
	SAV_TLV_AREA_ADDRESSES = 1,
	SAV_TLV_NARROW_LINKS = 2,
	SAV_TLV_LINKS = 22,
	SAV_TLV_SRV6_LOCATORS = 27,
	SAV_TLV_NARROW_IPV4 = 128,
	SAV_TLV_PROTOCOLS = 129,
	SAV_TLV_NARROW_IPV4_EXTERNAL = 130,
	SAV_TLV_ROUTER_ID = 134,
	SAV_TLV_IPV4 = 135,
	SAV_TLV_HOSTNAME = 137,
	SAV_TLV_MT_LINKS = 222,
	SAV_TLV_TOPOLOGIES = 229,
	SAV_TLV_MT_IPV4 = 235,
	SAV_TLV_IPV6 = 236,
	SAV_TLV_MT_IPV6 = 237,
	SAV_TLV_CAPABILITY = 242,
};

/* Any other stays in the daemon. TLV 10 holds a password, and an unknown one may hold anything. */
static inline bool sav_isis_tlv_is_of_use(enum sav_isis_tlv type)
{
	switch (type) {
	case SAV_TLV_AREA_ADDRESSES:
	case SAV_TLV_NARROW_LINKS:
	case SAV_TLV_LINKS:
	case SAV_TLV_SRV6_LOCATORS:
	case SAV_TLV_NARROW_IPV4:
	case SAV_TLV_PROTOCOLS:
	case SAV_TLV_NARROW_IPV4_EXTERNAL:
	case SAV_TLV_ROUTER_ID:
	case SAV_TLV_IPV4:
	case SAV_TLV_HOSTNAME:
	case SAV_TLV_MT_LINKS:
	case SAV_TLV_TOPOLOGIES:
	case SAV_TLV_MT_IPV4:
	case SAV_TLV_IPV6:
	case SAV_TLV_MT_IPV6:
	case SAV_TLV_CAPABILITY:
		return true;
	}
	return false;
}

static inline struct sav_record_key sav_lsp_key_encode(uint8_t level,
						       const uint8_t id[SAV_LSP_ID_SIZE])
{
	struct sav_record_key key = { { SAV_RECORD_LSP, level } };

	memcpy(key.bytes + 2, id, SAV_LSP_ID_SIZE);
	return key;
}

/* value has room for the flags and all the TLVs. Returns its length. */
static inline size_t sav_lsp_encode(uint8_t flags, struct sav_cursor tlvs, uint8_t *value)
{
	uint8_t *at = sav_put_uint(value, flags, 1);

	while (tlvs.left) {
		const uint8_t *tlv = tlvs.at;
		uint8_t type = sav_get_u8(&tlvs);

		sav_get_bytes(&tlvs, sav_get_u8(&tlvs));
		if (tlvs.overrun || !sav_isis_tlv_is_of_use(type))
			continue;
		memcpy(at, tlv, tlvs.at - tlv);
		at += tlvs.at - tlv;
	}
	return at - value;
}

/* The router or LAN of the first seven bytes of an LSP ID. */
static inline struct sav_node_id sav_get_isis_node(struct sav_cursor *cursor)
{
	struct sav_node_id node = { .router = sav_get_uint(cursor, 6) };

	node.lan = sav_get_u8(cursor);
	node.is_lan = !!node.lan;
	return node;
}

struct sav_lsp_key {
	uint8_t level;
	struct sav_node_id node;
	uint8_t fragment;
};

static inline struct sav_lsp_key sav_lsp_key_decode(const struct sav_record_key *key)
{
	struct sav_cursor cursor = sav_cursor_make(key->bytes + 1, sizeof(key->bytes) - 1);
	struct sav_lsp_key lsp;

	lsp.level = sav_get_u8(&cursor);
	lsp.node = sav_get_isis_node(&cursor);
	lsp.fragment = sav_get_u8(&cursor);
	return lsp;
}

static inline uint32_t sav_isis_area(uint8_t level)
{
	return level == 1 ? SAV_AREA_LEVEL_1 : SAV_AREA_BACKBONE;
}

#endif /* _SAV_LSDB_LSP_H */

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What savd and bgpd's module tell each other. Sizes are in bytes, and numbers big-endian.
 *
 * savd sends its interest when a database begins, and whenever it changes:
 *
 *   interest  vrf:4 generation:4 everything:1 interfaces:2 ifindex:4... as:4...
 *
 * The module mirrors one record for each prefix that has paths of interest. A key is too short for
 * a prefix, so it holds a serial number. Number 0 is the mark, which holds a generation: the module
 * has been through the table with that interest, and bgpd has heard from its neighbours.
 *
 *   route     family:1 address:16 length:1 path...
 *   path      ifindex:4 neighbor-as:4 origin-as:4 internal:1 family:1 neighbor:16
 *   mark      generation:4
 */
#ifndef _SAV_CUSTOMER_RECORD_H
#define _SAV_CUSTOMER_RECORD_H

#include "savd/common/cursor.h"
#include "savd/feed/feed.h"

#define SAV_BGP_MARK	  0
#define SAV_BGP_PATH_SIZE 30
#define SAV_BGP_PATHS_MAX 2048
/* Interfaces and ASes that fit in a message. With more, savd asks for everything. */
#define SAV_BGP_INTEREST_MAX 3900

struct sav_bgp_path {
	/* 0 unless the neighbour is directly connected. */
	uint32_t ifindex;
	uint32_t neighbor_as;
	/* RFC 6811, section 2. NONE is 0. */
	uint32_t origin_as;
	/* It started in this AS or confederation, so its origin is no customer's. */
	bool internal;
	struct sav_prefix neighbor;
};

static inline struct sav_record_key sav_bgp_key(uint64_t number)
{
	struct sav_record_key key = {};

	sav_put_uint(key.bytes, number, 8);
	return key;
}

static inline uint8_t *sav_bgp_put_path(uint8_t *at, const struct sav_bgp_path *path)
{
	at = sav_put_uint(at, path->ifindex, 4);
	at = sav_put_uint(at, path->neighbor_as, 4);
	at = sav_put_uint(at, path->origin_as, 4);
	*at++ = path->internal;
	*at++ = path->neighbor.family;
	memcpy(at, path->neighbor.addr, sizeof(path->neighbor.addr));
	return at + sizeof(path->neighbor.addr);
}

#endif /* _SAV_CUSTOMER_RECORD_H */

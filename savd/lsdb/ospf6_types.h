// SPDX-License-Identifier: GPL-2.0-or-later
/* The types of OSPFv3 LSA that the module sends and the parser reads, with their scope bits. */
#ifndef _SAV_LSDB_OSPF6_TYPES_H
#define _SAV_LSDB_OSPF6_TYPES_H

enum sav_ospf6_type {
	/* RFC 5340, A.4.2.1 */
	SAV_OSPF6_ROUTER = 0x2001,
	SAV_OSPF6_NETWORK = 0x2002,
	SAV_OSPF6_INTER_PREFIX = 0x2003,
	SAV_OSPF6_INTER_ROUTER = 0x2004,
	SAV_OSPF6_EXTERNAL = 0x4005,
	SAV_OSPF6_NSSA = 0x2007,
	SAV_OSPF6_INTRA_PREFIX = 0x2009,
	/* RFC 8362, 2 */
	SAV_OSPF6_E_INTER_PREFIX = 0xa023,
	SAV_OSPF6_E_EXTERNAL = 0xc025,
	SAV_OSPF6_E_NSSA = 0xa027,
	SAV_OSPF6_E_INTRA_PREFIX = 0xa029,
};

/* Other LSAs may hold anything, so they stay in the daemon. */
static inline bool sav_ospf6_type_is_of_use(uint16_t type)
{
	switch ((enum sav_ospf6_type)type) {
	case SAV_OSPF6_ROUTER:
	case SAV_OSPF6_NETWORK:
	case SAV_OSPF6_INTER_PREFIX:
	case SAV_OSPF6_INTER_ROUTER:
	case SAV_OSPF6_EXTERNAL:
	case SAV_OSPF6_NSSA:
	case SAV_OSPF6_INTRA_PREFIX:
	case SAV_OSPF6_E_INTER_PREFIX:
	case SAV_OSPF6_E_EXTERNAL:
	case SAV_OSPF6_E_NSSA:
	case SAV_OSPF6_E_INTRA_PREFIX:
		return true;
	}
	return false;
}

#endif /* _SAV_LSDB_OSPF6_TYPES_H */

// SPDX-License-Identifier: GPL-2.0-or-later
/* The names of the protocols that rules come from. */
#include <zebra.h>

#include "savd/common/common.h"

DEFINE_MGROUP(SAVD, "savd");

static const char *const proto_names[SAV_PROTO_MAX] = {
	[SAV_PROTO_STATIC] = "static",
	[SAV_PROTO_OSPF] = "ospf",
	[SAV_PROTO_OSPF6] = "ospf6",
	[SAV_PROTO_ISIS] = "isis",
	[SAV_PROTO_CONNECTED] = "connected",
	[SAV_PROTO_ROUTE] = "route",
	[SAV_PROTO_BGP] = "bgp",
	[SAV_PROTO_RPKI] = "rpki",
};

const char *sav_proto_name(enum sav_proto proto)
{
	return proto_names[proto];
}

enum sav_proto sav_proto_by_name(const char *name)
{
	enum sav_proto proto = 0;

	while (proto < SAV_PROTO_MAX && strcmp(proto_names[proto], name))
		proto++;
	return proto;
}

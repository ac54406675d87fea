// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A random network and its routing, written from RFC 2328 and ISO 10589 with none of savd's code.
 *
 * Prefix i is router i's loopback, and prefix MODEL_ROUTERS + s the subnet of segment s.
 */
#ifndef _SAV_TESTS_MODEL_H
#define _SAV_TESTS_MODEL_H

#include "tests/unit/unit.h"

#define MODEL_ROUTERS  10
#define MODEL_SEGMENTS 24
#define MODEL_AREAS    3 /* area 0 is the backbone */
#define MODEL_PREFIXES (MODEL_ROUTERS + MODEL_SEGMENTS)
/* The default route of a totally stubby area, which comes last. */
#define MODEL_DEFAULT MODEL_PREFIXES
#define MODEL_FAR     1000000

struct model_segment {
	bool up;
	bool is_lan;
	/* The area of its subnet. In IS-IS a link of an area may be in the backbone too. */
	int area;
	bool also_backbone;
	/* From each router onto it; 0 if that router is not on it. */
	int cost[MODEL_ROUTERS];
};

struct model_route {
	int cost; /* MODEL_FAR if there is none */
	int area;
	bool intra;
};

struct model {
	bool isis;
	int areas;
	int segments;
	struct model_segment segment[MODEL_SEGMENTS];
	bool member[MODEL_ROUTERS][MODEL_AREAS];
	int loopback_area[MODEL_ROUTERS];
	bool overloaded[MODEL_ROUTERS];
	bool totally_stubby[MODEL_AREAS];

	/* By model_converge(). */
	int distance[MODEL_AREAS][MODEL_ROUTERS][MODEL_ROUTERS];
	/* The cost at which a router summarises a prefix into an area, or MODEL_FAR. */
	int summary[MODEL_AREAS][MODEL_ROUTERS][MODEL_PREFIXES + 1];
	struct model_route route[MODEL_ROUTERS][MODEL_PREFIXES + 1];
};

extern void model_make(struct model *m, struct rng *rng, bool isis, int areas);
extern void model_converge(struct model *m);

extern bool model_segment_in(const struct model *m, int segment, int area);
extern bool model_is_border(const struct model *m, int router);
extern bool model_is_attached(const struct model *m, int router, int prefix);
/* Whether the router forwards packets for the prefix over the segment to the next router. */
extern bool model_forwards(const struct model *m, int router, int prefix, int segment, int next);

#endif /* _SAV_TESTS_MODEL_H */

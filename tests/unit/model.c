// SPDX-License-Identifier: GPL-2.0-or-later
/* A random network and its routing. */
#include <zebra.h>

#include "tests/unit/model.h"

#define each_router(r) for (int r = 0; r < MODEL_ROUTERS; r++)

static int pick_member(const struct model *m, struct rng *rng, int area, int below)
{
	int members[MODEL_ROUTERS], count = 0;

	for (int r = 0; r < below; r++)
		if (m->member[r][area])
			members[count++] = r;
	return count ? members[rng_below(rng, count)] : -1;
}

static void add_segment(struct model *m, struct rng *rng, int area, int a, int b)
{
	struct model_segment *segment = &m->segment[m->segments];

	if (a < 0 || b < 0 || a == b || m->segments == MODEL_SEGMENTS)
		return;
	m->segments++;
	*segment = (struct model_segment){ true, rng_percent(rng, 30), area };
	segment->cost[a] = 1 + rng_below(rng, 4);
	segment->cost[b] = rng_percent(rng, 50) ? segment->cost[a] : 1 + (int)rng_below(rng, 9);
	while (segment->is_lan && rng_percent(rng, 50))
		segment->cost[pick_member(m, rng, area, MODEL_ROUTERS)] = 1 + rng_below(rng, 4);

	segment->also_backbone = m->isis && area && rng_percent(rng, 70);
	each_router (r)
		segment->also_backbone &= !segment->cost[r] || m->member[r][0];
}

static void place_router(struct model *m, struct rng *rng, int r)
{
	/* The first routers give each area a border. */
	int area = r < m->areas ? r : (int)rng_below(rng, m->areas);

	m->member[r][area] = true;
	m->member[r][0] |= r < m->areas || rng_percent(rng, 35);
	if (!m->isis && m->member[r][0] && rng_percent(rng, 20))
		m->member[r][rng_below(rng, m->areas)] = true;
	m->loopback_area[r] = m->member[r][0] && rng_percent(rng, 50) ? 0 : area;
	m->overloaded[r] = m->isis && m->areas == 1 && rng_percent(rng, 15);
}

void model_make(struct model *m, struct rng *rng, bool isis, int areas)
{
	*m = (struct model){ .isis = isis, .areas = areas };
	each_router (r)
		place_router(m, rng, r);

	for (int area = 0; area < areas; area++) {
		m->totally_stubby[area] = area && rng_percent(rng, isis ? 70 : 30);
		each_router (r)
			if (m->member[r][area])
				add_segment(m, rng, area, r, pick_member(m, rng, area, r));
	}
	for (uint32_t n = rng_below(rng, 10); n; n--) {
		int area = rng_below(rng, areas), a = pick_member(m, rng, area, MODEL_ROUTERS);

		add_segment(m, rng, area, a, pick_member(m, rng, area, MODEL_ROUTERS));
	}
}

bool model_segment_in(const struct model *m, int s, int area)
{
	const struct model_segment *segment = &m->segment[s];

	return segment->up && (segment->area == area || (!area && segment->also_backbone));
}

bool model_is_border(const struct model *m, int r)
{
	return m->member[r][0] && (m->member[r][1] || m->member[r][2]);
}

bool model_is_attached(const struct model *m, int r, int prefix)
{
	if (prefix < MODEL_ROUTERS || prefix == MODEL_DEFAULT)
		return prefix == r;
	return m->segment[prefix - MODEL_ROUTERS].up && m->segment[prefix - MODEL_ROUTERS].cost[r];
}

static void measure(struct model *m, int area)
{
	int(*d)[MODEL_ROUTERS] = m->distance[area];

	each_router (a) {
		each_router (b) {
			d[a][b] = a == b && m->member[a][area] ? 0 : MODEL_FAR;
			for (int s = 0; s < m->segments; s++)
				if (model_segment_in(m, s, area) && m->segment[s].cost[a] &&
				    m->segment[s].cost[b])
					d[a][b] = MIN(d[a][b], m->segment[s].cost[a]);
		}
	}
	each_router (via)
		each_router (a)
			each_router (b)
				if (!m->overloaded[via])
					d[a][b] = MIN(d[a][b], d[a][via] + d[via][b]);
}

/* What the router adds to the cost of the prefix, if it advertises it into the area in that way. */
static int offer(const struct model *m, int r, int prefix, int area, bool intra)
{
	if (!intra)
		return m->summary[area][r][prefix];
	if (!model_is_attached(m, r, prefix))
		return MODEL_FAR;
	if (prefix < MODEL_ROUTERS)
		return m->loopback_area[r] == area ? 0 : MODEL_FAR;
	return m->segment[prefix - MODEL_ROUTERS].area == area
		       ? m->segment[prefix - MODEL_ROUTERS].cost[r]
		       : MODEL_FAR;
}

static void consider(struct model *m, int r, int prefix, int area, bool intra)
{
	struct model_route *route = &m->route[r][prefix];

	if (route->cost < MODEL_FAR && route->intra && !intra)
		return;
	each_router (to) {
		int cost = m->distance[area][r][to] + offer(m, to, prefix, area, intra);

		if (cost < route->cost && (intra || to != r))
			*route = (struct model_route){ cost, area, intra };
	}
}

/* RFC 2328, 12.4.3 and 16.2: only the backbone's summaries are passed on. */
static void route_prefix(struct model *m, int prefix)
{
	each_router (r) {
		m->route[r][prefix].cost = MODEL_FAR;
		for (int area = 0; area < m->areas; area++)
			consider(m, r, prefix, area, true);
		m->summary[0][r][prefix] = model_is_border(m, r) && m->route[r][prefix].area
						   ? m->route[r][prefix].cost
						   : MODEL_FAR;
	}
	each_router (r)
		consider(m, r, prefix, 0, false);

	for (int area = 1; area < m->areas; area++) {
		each_router (r) {
			const struct model_route *route = &m->route[r][prefix];
			int *summary = &m->summary[area][r][prefix];

			*summary = MODEL_FAR;
			if (!model_is_border(m, r) || !m->member[r][area])
				continue;
			if (m->totally_stubby[area])
				*summary = prefix == MODEL_DEFAULT ? 1 : MODEL_FAR;
			else if (route->area != area)
				*summary = route->cost;
		}
		each_router (r)
			if (!m->member[r][0])
				consider(m, r, prefix, area, false);
	}
}

void model_converge(struct model *m)
{
	for (int area = 0; area < m->areas; area++)
		measure(m, area);
	for (int prefix = 0; prefix <= MODEL_DEFAULT; prefix++)
		route_prefix(m, prefix);
}

bool model_forwards(const struct model *m, int r, int prefix, int s, int next)
{
	const struct model_segment *segment = &m->segment[s];
	const struct model_route *route;

	if (m->route[r][prefix].cost >= MODEL_FAR)
		prefix = MODEL_DEFAULT;
	route = &m->route[r][prefix];
	if (route->cost >= MODEL_FAR || !model_segment_in(m, s, route->area) || next == r ||
	    !segment->cost[r] || !segment->cost[next])
		return false;

	each_router (to)
		if ((to == next || !m->overloaded[next]) &&
		    segment->cost[r] + m->distance[route->area][next][to] +
				    offer(m, to, prefix, route->area, route->intra) ==
			    route->cost)
			return true;
	return false;
}

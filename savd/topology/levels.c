// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The level-1 areas of IS-IS that are out of sight, as level 2 shows them.
 *
 * An area's traffic leaves by any attached router, but isisd takes no prefix up into level 2. So
 * what one router advertises there may come from any other with the same area address. Our own
 * addresses are left out: in a network of one level, every router has them.
 */
#include <zebra.h>

#include "savd/topology/private.h"

static const uint32_t *area_addresses(const struct sav_node *node, enum sav_topo topo)
{
	static const uint32_t none[SAV_AREA_ADDRESSES_MAX];
	struct sav_vertex *vertex = sav_node_in_area(node, SAV_AREA_BACKBONE, topo);
	struct sav_piece *piece;

	if (vertex)
		frr_each (sav_pieces, &vertex->pieces, piece)
			if (piece->area_addresses[0])
				return piece->area_addresses;
	return none;
}

static bool share_an_address(const uint32_t *a, const uint32_t *b)
{
	for (size_t i = 0; i < SAV_AREA_ADDRESSES_MAX && a[i]; i++)
		for (size_t j = 0; j < SAV_AREA_ADDRESSES_MAX; j++)
			if (a[i] == b[j])
				return true;
	return false;
}

static int far_area_cmp(const void *a, const void *b)
{
	return numcmp(((const struct sav_far_area *)a)->address,
		      ((const struct sav_far_area *)b)->address);
}

static struct sav_far_area *far_area_find(struct sav_far_area *areas, uint32_t address)
{
	struct sav_far_area key = { address };

	return bsearch(&key, areas, darr_len(areas), sizeof(key), far_area_cmp);
}

/* From one entry for each router and address, to one for each address. */
static void far_areas_fold(struct sav_far_area *areas)
{
	unsigned int last = 0;

	qsort(areas, darr_len(areas), sizeof(*areas), far_area_cmp);
	for (unsigned int i = 1; i < darr_len(areas); i++) {
		if (areas[i].address != areas[last].address) {
			areas[++last] = areas[i];
			continue;
		}
		sav_ways_merge(&areas[last].ways, &areas[i].ways);
		sav_ways_clear(&areas[i].ways);
	}
	darr_setlen(areas, last + 1);
}

void sav_far_areas_compute(struct sav_graph *graph, enum sav_topo topo)
{
	const uint32_t *ours = area_addresses(graph->self, topo);
	struct sav_node *node;

	frr_each (sav_nodes, &graph->nodes, node) {
		const uint32_t *addresses = area_addresses(node, topo);
		struct sav_router_name name = { node->id.router, true };

		if (share_an_address(addresses, ours))
			continue;
		for (size_t i = 0; i < SAV_AREA_ADDRESSES_MAX && addresses[i]; i++) {
			struct sav_far_area *area = darr_appendz(graph->far_areas[topo]);

			area->address = addresses[i];
			sav_graph_ways_by_name(graph, &name, topo, &area->ways);
		}
	}
	if (graph->far_areas[topo])
		far_areas_fold(graph->far_areas[topo]);
}

void sav_far_areas_add(struct sav_graph *graph, const struct sav_node *node, enum sav_topo topo,
		       struct sav_ways *ways)
{
	const uint32_t *addresses = area_addresses(node, topo);

	for (size_t i = 0; i < SAV_AREA_ADDRESSES_MAX && addresses[i]; i++) {
		const struct sav_far_area *area = far_area_find(graph->far_areas[topo],
								addresses[i]);

		if (area)
			sav_ways_merge(ways, &area->ways);
	}
}

void sav_far_areas_forget(struct sav_graph *graph, enum sav_topo topo)
{
	struct sav_far_area *area;

	darr_foreach_p (graph->far_areas[topo], area)
		sav_ways_clear(&area->ways);
	darr_free(graph->far_areas[topo]);
}

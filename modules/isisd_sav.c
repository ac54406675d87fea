// SPDX-License-Identifier: GPL-2.0-or-later
/* "isisd -M sav": feeds savd the LSPs and adjacencies of every "router isis", in both levels. */
#include <zebra.h>

#include "if.h"
#include "libfrr.h"
#include "linklist.h"
#include "northbound.h"
#include "stream.h"

#include "isisd/isisd.h"
#include "isisd/isis_adjacency.h"
#include "isisd/isis_circuit.h"
#include "isisd/isis_lsp.h"
#include "isisd/isis_mt.h"
#include "isisd/isis_route.h"

#include "modules/module.h"
#include "savd/lsdb/lsp.h"

#define LSP_HEADER_SIZE (ISIS_FIXED_HDR_LEN + ISIS_LSP_HDR_LEN)
/* After this long, an LSP that has been asked for is taken to be one that isisd refuses. */
#define EXCHANGE_MAX_SECONDS 60

/* The LSPs that have arrived since the last scan. Any more wait for the next full one. */
static struct {
	uint8_t ids[64][SAV_LSP_ID_SIZE];
	size_t count;
} arrived;
static bool routes_changed;

/* Sequence number 0 marks one that a neighbour has listed, and that is still to come. */
static bool is_live(const struct isis_lsp *lsp)
{
	return lsp && lsp->hdr.rem_lifetime && lsp->hdr.seqno && lsp->pdu;
}

static bool has_fragment_0(struct isis_area *area, int level, const uint8_t *node, size_t len)
{
	uint8_t id[SAV_LSP_ID_SIZE] = {};

	memcpy(id, node, len);
	return is_live(lsp_search(&area->lspdb[level - 1], id));
}

static void mirror_lsp(struct sav_mirror *mirror, struct isis_area *area, int level,
		       const struct isis_lsp *lsp)
{
	static uint8_t value[UINT16_MAX];
	struct sav_record_key key = sav_lsp_key_encode(level, lsp->hdr.lsp_id);
	struct sav_cursor pdu;

	if (!is_live(lsp) || (LSP_FRAGMENT(lsp->hdr.lsp_id) &&
			      !has_fragment_0(area, level, lsp->hdr.lsp_id, ISIS_SYS_ID_LEN + 1))) {
		sav_mirror_withdraw(mirror, SAV_PART_LSDB, &key);
		return;
	}
	pdu = sav_cursor_make(STREAM_DATA(lsp->pdu),
			      MIN(stream_get_endp(lsp->pdu), lsp->hdr.pdu_len));
	sav_get_bytes(&pdu, LSP_HEADER_SIZE);
	sav_mirror_put(mirror, SAV_PART_LSDB, &key, value,
		       sav_lsp_encode(lsp->hdr.lsp_bits, pdu, value));
}

static void scan_lsdb(struct sav_mirror *mirror, void *process)
{
	struct isis_area *area = process;
	struct isis_lsp *lsp;

	for (int level = ISIS_LEVEL1; level <= ISIS_LEVELS; level++)
		if (area->is_type & level)
			frr_each (lspdb, &area->lspdb[level - 1], lsp)
				mirror_lsp(mirror, area, level, lsp);
}

/* The adjacencies of one level. */
struct scan {
	struct sav_mirror *mirror;
	struct isis_area *area;
	int level;
	bool has_looked;
	bool awaits_lsps;
};

static bool awaits_lsps(struct scan *scan)
{
	struct isis_lsp *lsp;

	if (!scan->has_looked)
		frr_each (lspdb, &scan->area->lspdb[scan->level - 1], lsp)
			scan->awaits_lsps |= lsp->hdr.rem_lifetime && !lsp->hdr.seqno;
	scan->has_looked = true;
	return scan->awaits_lsps;
}

/*
 * IS-IS has no state for this. A CSNP lists the neighbour's database: at once on a point-to-point
 * link, and periodically on a LAN. The exchange is over when one was due, and no LSP is missing.
 */
static bool has_exchanged(struct scan *scan, const struct isis_adjacency *adj)
{
	const struct isis_circuit *circuit = adj->circuit;
	uint64_t age = time(NULL) - adj->last_flap;
	uint64_t csnp_due = 1;

	if (circuit->circ_type == CIRCUIT_T_BROADCAST)
		csnp_due += circuit->csnp_interval[scan->level - 1];
	return age > csnp_due &&
	       has_fragment_0(scan->area, scan->level, adj->sysid, ISIS_SYS_ID_LEN) &&
	       (age > EXCHANGE_MAX_SECONDS || !awaits_lsps(scan));
}

static uint64_t system_id(const uint8_t *bytes)
{
	struct sav_cursor cursor = sav_cursor_make(bytes, ISIS_SYS_ID_LEN);

	return sav_get_uint(&cursor, ISIS_SYS_ID_LEN);
}

static uint8_t topologies(struct isis_adjacency *adj)
{
	if (!adj_has_mt(adj, ISIS_MT_IPV6_UNICAST))
		return SAV_TOPO_BIT(SAV_TOPO_STANDARD);
	return SAV_TOPO_BIT(SAV_TOPO_IPV6) |
	       (adj_has_mt(adj, ISIS_MT_IPV4_UNICAST) ? SAV_TOPO_BIT(SAV_TOPO_STANDARD) : 0);
}

static struct sav_adjacency put_neighbor(struct scan *scan, struct isis_adjacency *adj)
{
	bool up = adj->adj_state == ISIS_ADJ_UP;
	struct sav_adjacency adjacency = {
		.neighbor.router = system_id(adj->sysid),
		.area = sav_isis_area(scan->level),
		.ifindex = adj->circuit->interface->ifindex,
		.state = up && has_exchanged(scan, adj) ? SAV_ADJ_FULL : SAV_ADJ_EXCHANGING,
		.topos = topologies(adj),
		.forwarding = up,
	};

	sav_module_put_adjacency(scan->mirror, &adjacency);
	return adjacency;
}

/* Any neighbour joins this router to the pseudonode, in that neighbour's topologies. */
static void scan_lan(struct scan *scan, const struct isis_bcast_info *bc)
{
	struct sav_cursor dis = sav_cursor_make(scan->level == ISIS_LEVEL1 ? bc->l1_desig_is
									   : bc->l2_desig_is,
						sizeof(bc->l1_desig_is));
	struct sav_adjacency lan = {
		.neighbor = sav_get_isis_node(&dis),
		.area = sav_isis_area(scan->level),
		.forwarding = true,
	};
	struct isis_adjacency *adj;
	struct listnode *node;

	for (ALL_LIST_ELEMENTS_RO(bc->adjdb[scan->level - 1], node, adj)) {
		struct sav_adjacency member = put_neighbor(scan, adj);

		if (!member.forwarding)
			continue;
		lan.ifindex = member.ifindex;
		lan.state = MAX(lan.state, member.state);
		lan.topos |= member.topos;
	}
	if (lan.ifindex && lan.neighbor.is_lan)
		sav_module_put_adjacency(scan->mirror, &lan);
}

static void scan_circuit(struct scan *scan, struct isis_circuit *circuit)
{
	if (circuit->state != C_STATE_UP || !circuit->interface ||
	    !(circuit->is_type & scan->level))
		return;
	if (circuit->circ_type == CIRCUIT_T_BROADCAST)
		scan_lan(scan, &circuit->u.bc);
	else if (circuit->circ_type == CIRCUIT_T_P2P && circuit->u.p2p.neighbor &&
		 (circuit->u.p2p.neighbor->level & scan->level))
		put_neighbor(scan, circuit->u.p2p.neighbor);
}

/* New LSPs go first, so that no adjacency is reported as full ahead of them. */
static void scan_level(struct sav_mirror *mirror, struct isis_area *area, int level)
{
	struct scan scan = { mirror, area, level };
	struct isis_circuit *circuit;
	struct listnode *node;

	for (size_t i = 0; i < arrived.count; i++) {
		const struct isis_lsp *lsp = lsp_search(&area->lspdb[level - 1], arrived.ids[i]);

		if (lsp)
			mirror_lsp(mirror, area, level, lsp);
	}
	for (ALL_LIST_ELEMENTS_RO(area->circuit_list, node, circuit))
		scan_circuit(&scan, circuit);
}

static void scan_local(struct sav_mirror *mirror, void *process)
{
	struct isis_area *area = process;

	sav_module_put_self(mirror, system_id(area->isis->sysid), ntohl(area->isis->router_id));
	for (int level = ISIS_LEVEL1; level <= ISIS_LEVELS; level++)
		if (area->is_type & level)
			scan_level(mirror, area, level);
}

/* The instance comes from the tag, so that savd knows it again after a restart. */
static void scan_processes(void)
{
	struct listnode *isis_node, *area_node;
	struct isis_area *area;
	struct isis *isis;

	for (ALL_LIST_ELEMENTS_RO(im->isis, isis_node, isis)) {
		if (isis->vrf_id == VRF_UNKNOWN || !isis->sysid_set)
			continue;
		for (ALL_LIST_ELEMENTS_RO(isis->area_list, area_node, area))
			sav_module_process(area, isis->vrf_id,
					   jhash(area->area_tag, strlen(area->area_tag), 0),
					   QOBJ_ID(area) ^ system_id(isis->sysid));
	}
	arrived.count = 0;
	routes_changed = false;
}

/* "0000.0000.0001.00-00" */
static void note_arrival(const char *text)
{
	uint64_t id = 0;

	for (; *text; text++)
		if (isxdigit((unsigned char)*text))
			id = id << 4 | strtoul((char[]){ *text, '\0' }, NULL, 16);
	if (arrived.count < array_size(arrived.ids))
		sav_put_uint(arrived.ids[arrived.count++], id, SAV_LSP_ID_SIZE);
}

/* isisd tells of an LSP before it has checked it. The next turn sends what it has stored. */
static int on_notification(const char *xpath, struct list *arguments)
{
	const struct yang_data *id = yang_data_list_find(arguments,
							 "/frr-isisd:lsp-received/lsp-id");

	if (id && id->value) {
		note_arrival(id->value);
		sav_module_hint();
	}
	return 0;
}

static int on_adjacency_change(struct isis_adjacency *adj)
{
	sav_module_hint();
	return 0;
}

/*
 * No hook tells of the router's own LSPs, or of expiry: new routes are the first sign of those.
 * This one runs 257 times for each route.
 */
static int on_route_change(struct isis_area *area, struct prefix *prefix,
			   struct isis_route_info *route)
{
	if (!routes_changed)
		sav_module_hint();
	routes_changed = true;
	return 0;
}

static uint16_t start(void)
{
	hook_register(nb_notification_send, on_notification);
	hook_register(isis_adj_state_change_hook, on_adjacency_change);
	hook_register(isis_route_update_hook, on_route_change);
	return 0;
}

static int init(void)
{
	static const struct sav_host host = {
		.route_type = ZEBRA_ROUTE_ISIS,
		.start = start,
		.scan_processes = scan_processes,
		.scan = { [SAV_PART_LOCAL] = scan_local, [SAV_PART_LSDB] = scan_lsdb },
	};

	return sav_module_init(&host);
}

FRR_MODULE_SETUP(.name = "isisd_sav", .version = SAVD_VERSION,
		 .description = "Feeds the IS-IS database to savd", .init = init);

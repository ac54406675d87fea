// SPDX-License-Identifier: GPL-2.0-or-later
/* Takes records through the parsers, savd/igp and the table, while time and settings change. */
#include <zebra.h>

#include "savd/lsdb/record.h"
#include "tests/fuzz/database.h"
#include "tests/unit/scene.h"

/* A step's code is twice one of these, plus 1 for the second protocol. */
enum step {
	STEP_PUT, /* key:16 value */
	STEP_PUT_ANSWERED,
	STEP_WITHDRAW,
	STEP_BEGIN,
	STEP_END,
	STEP_LOST,
	STEP_WAIT,	/* seconds:1 */
	STEP_CONFIGURE, /* options:1 tag:4 router:8 router:8 bound:1 most:1 */
	STEP_MAX,
};

static struct sav_facts parsed;

/* Chance seldom makes two records that name each other, so this adds the far end of each link. */
static void answer_links(struct sav_record_key key)
{
	const struct sav_link *link;

	darr_foreach_p (parsed.links, link) {
		struct sav_facts far = { SAV_FACTS_NODE, .node = link->to, .area = parsed.area };
		struct sav_link back = *link;

		back.to = parsed.node;
		darr_push(far.links, back);
		far.flags[link->topo] = SAV_NODE_PRESENT;
		key.bytes[0]++;
		sav_domain_set(scene_domain(), &key, &far, scene.now);
		sav_facts_fini(&far);
	}
}

static void put(enum step step, struct sav_cursor value)
{
	const uint8_t *bytes = sav_get_bytes(&value, sizeof(struct sav_record_key));
	char name[SAV_RECORD_STRLEN];
	struct sav_record_key key;
	enum sav_parse result;
	const char *error;

	if (!bytes)
		return;
	memcpy(&key, bytes, sizeof(key));
	if (step == STEP_WITHDRAW) {
		sav_domain_set(scene_domain(), &key, NULL, scene.now);
		return;
	}

	result = sav_lsdb_parse(scene.proto, &key, value.at, value.left, &parsed, &error);
	if (result != SAV_PARSE_OK) {
		assert(error && parsed.kind == SAV_FACTS_NONE);
		sav_record_key_str(scene.proto, &key, name);
		sav_domain_set_malformed(scene_domain(), &key, result);
		return;
	}
	parsed.adjacency.ifindex &= SCENE_PORTS - 1;
	sav_domain_set(scene_domain(), &key, &parsed, scene.now);
	if (step == STEP_PUT_ANSWERED)
		answer_links(key);
}

static void configure(struct sav_cursor value)
{
	struct sav_igp_config *config = &scene.config;
	struct sav_named_origin origin = { pfx(scene.proto == SAV_PROTO_OSPF ? "10.0.0.0/8"
									     : "::/1") };
	uint8_t options = sav_get_u8(&value);
	struct sav_peers peers;
	uint8_t bound;

	config->algorithm = options & 1;
	config->source[scene.proto].redistributed = options & 2;
	config->hold_time = options & 4 ? 0 : HOLD;
	darr_push(config->multihomed_tags, sav_get_u32(&value));
	for (size_t i = 0; i < array_size(peers.routers); i++)
		peers.routers[i] = (struct sav_router_name){ sav_get_uint(&value, 8), options & 8 };
	bound = sav_get_u8(&value) % SAV_BOUND_MAX;
	sav_igp_set_bound(scene.igp, bound, sav_get_u8(&value));
	origin.router = peers.routers[0];
	if (options & 16)
		darr_push(config->peers, peers);
	if (options & 32)
		darr_push(config->origins, origin);
	scene_set_role('h', options >> 6);
}

/* The wide answer includes the narrow one, and each rule can be explained. */
static void check_class(const struct sav_class *cls, const struct sav_port *port)
{
	uint8_t cells[SCENE_PORTS];

	sav_class_row(cls, cells);
	for (unsigned int i = 0; i < cls->count; i++) {
		const struct sav_grant *grant = cls->grants[i];
		struct sav_explanation why = sav_igp_explain(scene.igp, grant, port, SAV_WIDE);

		sav_explanation_free(&why);
		assert(sav_portset_includes(grant->terms.allow[SAV_WIDE],
					    grant->terms.allow[SAV_NARROW]));
	}
}

static void wait_and_check(sav_time_t time)
{
	struct sav_domain *cursor = NULL;
	struct sav_graph *graph;
	enum sav_proto proto;
	uint32_t instance;

	pass(time);
	if (sav_igp_take_request(scene.igp, scene.proto))
		sav_domain_lost(scene_domain(), scene.now);
	for (struct sav_entry *entry = sav_table_first(scene.table); entry;
	     entry = sav_table_next(scene.table, entry))
		check_class(entry->cls, scene.ports[1]);
	while ((graph = sav_igp_next_graph(scene.igp, &cursor, &proto, &instance))) {
		struct sav_listing listing = sav_graph_list(graph, SAV_TOPO_STANDARD);

		sav_listing_free(&listing);
	}
}

static void take_step(enum step step, struct sav_cursor value)
{
	if (step == STEP_BEGIN || !scene_domain())
		scene_begin(scene.proto);

	if (step <= STEP_WITHDRAW)
		put(step, value);
	else if (step == STEP_END)
		scene_end();
	else if (step == STEP_LOST)
		sav_domain_lost(scene_domain(), scene.now);
	else if (step == STEP_WAIT)
		wait_and_check(sav_get_u8(&value) * 8000ULL);
	else if (step == STEP_CONFIGURE)
		configure(value);
}

void fuzz_databases(enum sav_proto even, enum sav_proto odd, const uint8_t *data, size_t len)
{
	struct sav_cursor input = sav_cursor_make(data, len);
	struct fuzz_step step = {};

	scene_setup(NULL);
	while (fuzz_next_step(&input, &step)) {
		scene.proto = step.code % 2 ? odd : even;
		take_step(step.code / 2 % STEP_MAX, sav_cursor_make(step.data, step.len));
	}
	wait_and_check(0);
	scene_teardown(NULL);
	sav_facts_fini(&parsed);
}

/*
 * Seeds: a record from a unit test, in the smallest network in which it can be reached
 */

static void seed_put(uint8_t **seed, uint8_t code, struct sav_record_key key, const uint8_t *value,
		     size_t len)
{
	uint8_t record[FUZZ_INPUT_MAX];

	len = MIN(len, sizeof(record) - sizeof(key));
	memcpy(record, &key, sizeof(key));
	memcpy(record + sizeof(key), value, len);
	fuzz_add_step(seed, code, record, sizeof(key) + len);
}

static void seed_neighbor(uint8_t **seed, uint8_t side, struct sav_node_id node, uint32_t area,
			  ifindex_t ifindex)
{
	struct sav_adjacency adj = {
		node, area, 0, ifindex, SAV_ADJ_FULL, SAV_TOPO_BIT(SAV_TOPO_MAX) - 1,
	};
	uint8_t value[SAV_ADJACENCY_SIZE];

	seed_put(seed, side, sav_adjacency_encode(&adj, value), value, sizeof(value));
}

static void save_seed(uint8_t side, const struct sav_record_key *key, const uint8_t *data,
		      size_t len, const struct sav_facts *facts)
{
	unsigned int links = darr_len(facts->links);
	uint64_t self = links ? facts->links[0].to.router : 2;
	uint8_t value[SAV_SELF_SIZE], settings[23] = { links & 1 }, *seed = NULL;

	sav_put_uint(sav_put_uint(settings + 5, facts->node.router, 8),
		     links ? facts->links[links - 1].to.router : 0, 8);
	fuzz_add_step(&seed, 2 * STEP_CONFIGURE + side, settings, sizeof(settings));
	seed_put(&seed, side, sav_self_encode(self, self, value), value, sizeof(value));
	seed_neighbor(&seed, side, facts->node, facts->area, 1);
	if (links)
		seed_neighbor(&seed, side, facts->links[links - 1].to, facts->area, 2);
	seed_put(&seed, 2 * STEP_PUT_ANSWERED + side, *key, data, len);
	fuzz_add_step(&seed, 2 * STEP_END + side, NULL, 0);
	fuzz_add_step(&seed, 2 * STEP_WAIT + side, "\1", 1);
	fuzz_add_step(&seed, 2 * STEP_WITHDRAW + side, key, sizeof(*key));
	fuzz_save_seed(seed, darr_len(seed));
	darr_free(seed);
}

FUZZ_TAP(enum sav_parse, sav_lsdb_parse, enum sav_proto proto, const struct sav_record_key *key,
	 const uint8_t *data, size_t len, struct sav_facts *facts, const char **error)
{
	enum sav_parse result = FUZZ_REAL(sav_lsdb_parse)(proto, key, data, len, facts, error);
	uint32_t kind = jhash_3words(darr_len(facts->links), darr_len(facts->adverts),
				     *error ? strlen(*error) : len, jhash(key, 7, 0));

	if (fuzz_wants_seed(kind))
		save_seed(proto == SAV_PROTO_OSPF6, key, data, len, facts);
	return result;
}

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Honest packets are never invalid. Every router of a random network validates every interface, and
 * packets from every source to every address are forwarded hop by hop over all equal-cost paths.
 * Then each link fails in turn, and the same routers take the difference.
 */
#include <zebra.h>

#include "darr.h"

#include "savd/igp/igp.h"
#include "tests/unit/model.h"

#define each_router(r)	for (int r = 0; r < MODEL_ROUTERS; r++)
#define each_segment(s) for (int s = 0; s < m->segments; s++)
#define each_area(a)	for (int a = 0; a < m->areas; a++)

struct filter {
	const struct model *m;
	int self;
	struct sav_table *table;
	struct sav_igp *igp;
	struct sav_domain *domain;
	struct sav_port *ports[MODEL_SEGMENTS];
};

static struct sav_prefix prefix_of(int prefix)
{
	return sav_prefix_make(SAV_IPV4, (uint8_t[]){ 10, 0, prefix, 0 },
			       prefix == MODEL_DEFAULT ? 0 : 24);
}

static struct sav_node_id router_id(int r)
{
	return (struct sav_node_id){ .router = r + 1 };
}

static struct sav_node_id lan_id(int s)
{
	return (struct sav_node_id){ .lan = s + 1, .is_lan = true };
}

/* IS-IS cannot tell parallel links apart. */
static uint32_t link_id(const struct model *m, int s)
{
	return m->isis ? 0 : s + 1;
}

static void publish(struct filter *f, struct sav_record_key key, struct sav_facts *facts)
{
	sav_domain_set(f->domain, &key, facts, 0);
	darr_free(facts->links);
	darr_free(facts->adverts);
}

static void add_advert(struct sav_facts *facts, int prefix, enum sav_reach reach)
{
	darr_push(facts->adverts, ((struct sav_advert){ prefix_of(prefix), reach }));
}

static void add_links(const struct model *m, struct sav_facts *facts, int r, int s, int area)
{
	const struct model_segment *segment = &m->segment[s];

	if (!model_segment_in(m, s, area) || !segment->cost[r])
		return;
	if (segment->is_lan)
		darr_push(facts->links, ((struct sav_link){ lan_id(s), segment->cost[r] }));
	each_router (other)
		if (!segment->is_lan && other != r && segment->cost[other])
			darr_push(facts->links,
				  ((struct sav_link){ router_id(other), segment->cost[r],
						      link_id(m, s) }));
	if (segment->area == area && (m->isis || !segment->is_lan))
		add_advert(facts, MODEL_ROUTERS + s, SAV_REACH_INTRA);
}

static void publish_router(struct filter *f, int r, int area)
{
	const struct model *m = f->m;
	struct sav_facts facts = { SAV_FACTS_NODE, .node = router_id(r), .area = area };

	facts.flags[0] = SAV_NODE_PRESENT | (m->overloaded[r] ? SAV_NODE_NO_TRANSIT : 0);
	if (model_is_border(m, r) && (area || !m->isis))
		facts.flags[0] |= SAV_NODE_BORDER;
	if (m->isis && m->summary[area][r][MODEL_DEFAULT] < MODEL_FAR)
		facts.flags[0] |= SAV_NODE_ATTACHED;

	each_segment (s)
		add_links(m, &facts, r, s, area);
	if (m->loopback_area[r] == area)
		add_advert(&facts, r, SAV_REACH_INTRA);
	/* IS-IS does not mark what it takes up into level 2. */
	for (int prefix = 0; prefix <= MODEL_DEFAULT; prefix++)
		if (m->summary[area][r][prefix] < MODEL_FAR)
			add_advert(&facts, prefix,
				   m->isis && !area ? SAV_REACH_INTRA : SAV_REACH_INTER);
	publish(f, (struct sav_record_key){ { 'r', area, r } }, &facts);
}

static void publish_lan(struct filter *f, int s, int area)
{
	const struct model *m = f->m;
	struct sav_facts facts = { SAV_FACTS_NONE, .node = lan_id(s), .area = area };

	if (model_segment_in(m, s, area)) {
		facts.kind = SAV_FACTS_NODE;
		facts.flags[0] = SAV_NODE_PRESENT;
		each_router (r)
			if (m->segment[s].cost[r])
				darr_push(facts.links, ((struct sav_link){ router_id(r) }));
		if (!m->isis)
			add_advert(&facts, MODEL_ROUTERS + s, SAV_REACH_INTRA);
	}
	publish(f, (struct sav_record_key){ { 'n', area, s } }, &facts);
}

static void publish_adjacencies(struct filter *f, int s, int area)
{
	const struct model_segment *segment = &f->m->segment[s];
	struct sav_facts facts = {
		model_segment_in(f->m, s, area) ? SAV_FACTS_ADJACENCY : SAV_FACTS_NONE,
		{ lan_id(s), area, link_id(f->m, s), s, SAV_ADJ_FULL, 1 },
	};

	if (segment->is_lan)
		publish(f, (struct sav_record_key){ { 'l', area, s } }, &facts);
	each_router (r) {
		facts.adjacency.neighbor = router_id(r);
		if (r != f->self && segment->cost[r])
			publish(f, (struct sav_record_key){ { 'a', area, s, r } }, &facts);
	}
}

static void filter_update(struct filter *f)
{
	const struct model *m = f->m;

	each_area (area) {
		if (!m->member[f->self][area])
			continue;
		each_router (r)
			if (m->member[r][area])
				publish_router(f, r, area);
		each_segment (s) {
			if (m->segment[s].is_lan)
				publish_lan(f, s, area);
			if (m->segment[s].cost[f->self])
				publish_adjacencies(f, s, area);
		}
	}
	sav_domain_end(f->domain, 0);
	sav_igp_update(f->igp, 0);
	sav_table_prepare(f->table);
	sav_table_settle(f->table);
}

static struct sav_port *port_by_ifindex(void *arg, ifindex_t ifindex)
{
	return ((struct filter *)arg)->ports[ifindex];
}

static void filter_init(struct filter *f, const struct model *m, int self,
			enum sav_algorithm algorithm)
{
	static const struct sav_igp_ops ops = { port_by_ifindex };
	enum sav_proto proto = m->isis ? SAV_PROTO_ISIS : SAV_PROTO_OSPF;
	struct sav_igp_config config = { .algorithm = algorithm };
	struct sav_terms connected = {};
	char name[IFNAMSIZ];

	*f = (struct filter){ m, self, sav_table_new() };
	f->igp = sav_igp_new(f->table, &ops, f);
	config.source[proto].enabled = true;
	sav_igp_configure(f->igp, &config);
	f->domain = sav_igp_begin(f->igp, proto, 0);
	publish(f, (struct sav_record_key){},
		&(struct sav_facts){ SAV_FACTS_SELF, .node = router_id(self) });

	each_segment (s) {
		struct sav_prefix subnet = prefix_of(MODEL_ROUTERS + s);

		if (!m->segment[s].cost[self])
			continue;
		snprintf(name, sizeof(name), "r%d-s%d", self, s);
		f->ports[s] = sav_port_get(name);
		sav_table_set_port(f->table, f->ports[s], &(struct sav_policy){ true });
		sav_portset_add(&connected.allow[SAV_NARROW], f->ports[s]);
		sav_table_set(f->table, &subnet, SAV_PROTO_CONNECTED, &connected);
		sav_terms_clear(&connected);
	}
}

static void filter_fini(struct filter *f)
{
	sav_igp_free(&f->igp);
	for (int s = 0; s < MODEL_SEGMENTS; s++) {
		struct sav_prefix subnet = prefix_of(MODEL_ROUTERS + s);

		if (!f->ports[s])
			continue;
		sav_table_set(f->table, &subnet, SAV_PROTO_CONNECTED, NULL);
		sav_table_set_port(NULL, f->ports[s], NULL);
		sav_port_put(&f->ports[s]);
	}
	sav_table_free(&f->table);
}

static enum sav_verdict verdict(const struct filter *f, int source, int s, enum sav_view view)
{
	struct sav_prefix prefix = prefix_of(source);
	const struct sav_entry *entry = sav_table_match(f->table, &prefix);

	return entry ? sav_class_judge(entry->cls, f->ports[s], view).verdict : SAV_UNKNOWN;
}

/* For each router, the segments by which packets from one router arrive, as bit masks. */
struct arrivals {
	uint32_t by[MODEL_ROUTERS][SAV_VIEW_MAX];
};

/* As in the filter, a packet for the subnet that it arrives on gets the wide answer. */
static void forward(const struct model *m, int r, int destination, uint32_t *visited,
		    struct arrivals *arrivals)
{
	bool last = model_is_attached(m, r, destination);

	if (*visited & 1U << r)
		return;
	*visited |= 1U << r;
	each_segment (s) {
		bool own_subnet = destination == MODEL_ROUTERS + s;

		if (!m->segment[s].cost[r])
			continue;
		each_router (next) {
			if (last ? !own_subnet || next == r || !m->segment[s].cost[next]
				 : !model_forwards(m, r, destination, s, next))
				continue;
			/* A packet for an address of the first router ends there. */
			if (last && *visited & 1U << next)
				continue;
			arrivals->by[next][own_subnet ? SAV_WIDE : SAV_NARROW] |= 1U << s;
			if (!last)
				forward(m, next, destination, visited, arrivals);
		}
	}
}

struct tally {
	unsigned long honest;
	unsigned long invalid;
};

static void check_arrivals(const struct filter *f, int source, const struct arrivals *arrivals,
			   struct tally *tally)
{
	const struct model *m = f->m;

	each_segment (s) {
		for (enum sav_view view = 0; view < SAV_VIEW_MAX; view++) {
			if (!(arrivals->by[f->self][view] & 1U << s))
				continue;
			if (verdict(f, source, s, view) == SAV_INVALID)
				fail_msg("router %d drops prefix %d on segment %d", f->self, source,
					 s);
			tally->honest++;
		}
		tally->invalid += f->ports[s] && verdict(f, source, s, SAV_NARROW) == SAV_INVALID;
	}
}

static void check_honest(const struct model *m, const struct filter *filters, struct tally *tally)
{
	each_router (start) {
		struct arrivals arrivals = {};

		for (int destination = 0; destination < MODEL_ROUTERS + m->segments; destination++)
			forward(m, start, destination, &(uint32_t){ 0 }, &arrivals);
		for (int source = 0; source < MODEL_PREFIXES; source++)
			if (model_is_attached(m, start, source))
				each_router (r)
					check_arrivals(&filters[r], source, &arrivals, tally);
	}
}

/* In IS-IS any link to the same neighbour passes for the one that the path takes. */
static bool is_last_hop(const struct model *m, int origin, int r, int s)
{
	const int(*d)[MODEL_ROUTERS] = m->distance[0];

	each_router (before) {
		if (before == r || !m->segment[s].cost[before] ||
		    (m->overloaded[before] && before != origin))
			continue;
		each_segment (twin) {
			const struct model_segment *t = &m->segment[twin];

			if ((twin == s || (m->isis && !t->is_lan && !m->segment[s].is_lan)) &&
			    t->up && t->cost[before] && t->cost[r] &&
			    d[origin][before] + t->cost[before] == d[origin][r])
				return true;
		}
	}
	return false;
}

static bool is_called_for(const struct model *m, int source, int r, int s)
{
	bool called_for = source == MODEL_ROUTERS + s;

	each_router (origin)
		if (origin != r && model_is_attached(m, origin, source))
			called_for |= is_last_hop(m, origin, r, s);
	return called_for;
}

static void check_tight(const struct filter *f)
{
	const struct model *m = f->m;

	for (int source = 0; source < MODEL_PREFIXES; source++)
		each_segment (s)
			if (f->ports[s] && m->segment[s].up &&
			    verdict(f, source, s, SAV_NARROW) == SAV_VALID &&
			    !is_called_for(m, source, f->self, s))
				fail_msg("router %d allows prefix %d on segment %d", f->self,
					 source, s);
}

static void run(struct model *m, enum sav_algorithm algorithm, struct tally *tally)
{
	struct filter filters[MODEL_ROUTERS];

	each_router (r)
		filter_init(&filters[r], m, r, algorithm);
	for (int failed = -1; failed < m->segments; failed++) {
		each_segment (s)
			m->segment[s].up = s != failed;
		model_converge(m);
		each_router (r)
			filter_update(&filters[r]);

		check_honest(m, filters, tally);
		if (algorithm == SAV_ALGORITHM_SHORTEST_PATH && m->areas == 1)
			each_router (r)
				check_tight(&filters[r]);
	}
	each_router (r)
		filter_fini(&filters[r]);
}

static void run_seeds(bool isis, int areas)
{
	const char *wanted = getenv("SAV_TEST_SEEDS");
	uint64_t seeds = wanted ? strtoul(wanted, NULL, 10) : 10;
	struct tally loose = {}, tight = {};
	struct model m;

	for (uint64_t seed = 0; seed < seeds; seed++) {
		model_make(&m, &(struct rng){ seed }, isis, areas);
		run(&m, SAV_ALGORITHM_REACHABILITY, &loose);
		run(&m, SAV_ALGORITHM_SHORTEST_PATH, &tight);
	}
	/* A filter that passed everything would also lose nothing. */
	assert_true(loose.honest > 1000 && loose.invalid > 1000);
	assert_true(tight.invalid > loose.invalid);
}

static void test_ospf_in_one_area(void **state)
{
	run_seeds(false, 1);
}

static void test_ospf_with_areas(void **state)
{
	run_seeds(false, 2);
	run_seeds(false, 3);
}

static void test_isis_in_one_level(void **state)
{
	run_seeds(true, 1);
}

static void test_isis_with_levels(void **state)
{
	run_seeds(true, 2);
	run_seeds(true, 3);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_ospf_in_one_area),
		cmocka_unit_test(test_ospf_with_areas),
		cmocka_unit_test(test_isis_in_one_level),
		cmocka_unit_test(test_isis_with_levels),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* A hand-made database for the tests of savd/igp. */
#include <zebra.h>

#include "jhash.h"

#include "tests/unit/scene.h"

struct scene scene;

static struct sav_port *port_by_ifindex(void *arg, ifindex_t ifindex)
{
	return scene.ports[ifindex];
}

/* A route-map is named by the one prefix, or "tag N", that it permits; after "!", denies. */
static bool permits(void *arg, const char *name, const struct sav_prefix *prefix,
		    const uint32_t tags[SAV_TAGS_MAX])
{
	bool deny = name[0] == '!';
	char text[PREFIX_STRLEN];

	snprintf(text, sizeof(text), "tag %u", tags[0]);
	return deny !=
	       (!strcmp(name + deny, text) || !strcmp(name + deny, sav_prefix_str(prefix, text)));
}

int scene_setup(void **state)
{
	static const struct sav_igp_ops ops = { port_by_ifindex, permits };

	scene = (struct scene){ .config = { .hold_time = HOLD, .stale_time = STALE }, .now = 1 };
	scene.table = sav_table_new();
	scene.igp = sav_igp_new(scene.table, &ops, NULL);
	for (int i = 0; i < SCENE_PORTS; i++) {
		scene.ports[i] = sav_port_get((char[]){ 'a' + i, 0 });
		scene_set_role('a' + i, SAV_ROLE_NONE);
	}
	scene_begin(SAV_PROTO_OSPF);
	return 0;
}

int scene_teardown(void **state)
{
	struct sav_igp_config *config = &scene.config;
	struct sav_import *import;

	sav_igp_free(&scene.igp);
	for (int i = 0; i < SCENE_PORTS; i++) {
		sav_table_set_port(NULL, scene.ports[i], NULL);
		sav_port_put(&scene.ports[i]);
	}
	sav_table_free(&scene.table);

	darr_foreach_p (config->imports, import)
		sav_portset_clear(&import->ports);
	darr_free(config->imports);
	darr_free(config->peers);
	darr_free(config->origins);
	darr_free(config->multihomed_tags);
	sav_portset_clear(&config->host_ports);
	sav_portset_clear(&config->external_ports);
	sav_portset_clear(&config->importing_ports);
	return 0;
}

struct sav_domain *scene_domain(void)
{
	return sav_igp_domain(scene.igp, scene.proto, 0);
}

void scene_configure(void)
{
	sav_igp_configure(scene.igp, &scene.config);
	sav_igp_regroup(scene.igp);
}

void scene_set_role(char name, enum sav_role role)
{
	struct sav_port *port = scene.ports[name - 'a'];

	sav_table_set_port(scene.table, port, &(struct sav_policy){ true, role, role });
	if (role == SAV_ROLE_HOST)
		sav_portset_add(&scene.config.host_ports, port);
	if (role == SAV_ROLE_EXTERNAL)
		sav_portset_add(&scene.config.external_ports, port);
	scene_configure();
}

static void put(char kind, char name, uint32_t id, struct sav_facts *facts)
{
	struct sav_record_key key = { { kind, name, scene.area, scene.topo } };

	memcpy(&key.bytes[4], &id, sizeof(id));
	sav_domain_set(scene_domain(), &key, facts, scene.now);
	if (facts) {
		darr_free(facts->links);
		darr_free(facts->adverts);
	}
}

/* In IS-IS the system ID differs from the router ID. */
static struct sav_node_id node_of(char name)
{
	return (struct sav_node_id){ .router = name + (scene.proto == SAV_PROTO_ISIS ? 1000 : 0) };
}

struct sav_router_name name_of(char name)
{
	return (struct sav_router_name){ node_of(name).router, scene.proto == SAV_PROTO_ISIS };
}

static struct sav_facts facts_of(char name)
{
	return (struct sav_facts){ SAV_FACTS_NODE, .node = node_of(name), .area = scene.area };
}

void scene_begin(enum sav_proto proto)
{
	scene.proto = proto;
	scene.config.source[proto].enabled = true;
	scene_configure();
	sav_igp_begin(scene.igp, proto, 0);
	put('s', 0, 0, &(struct sav_facts){ SAV_FACTS_SELF, .node = node_of(scene.self ?: 'A') });
}

void scene_end(void)
{
	sav_domain_end(scene_domain(), scene.now);
	pass(0);
}

void adjacency(char neighbor, enum sav_adj_state state)
{
	struct sav_facts facts = {
		SAV_FACTS_ADJACENCY,
		{ node_of(neighbor), scene.area, 0, neighbor - 'A', state,
		  SAV_TOPO_BIT(scene.topo) },
	};

	put('a', neighbor, 0, &facts);
}

void router_with(char name, uint8_t flags, const char *links)
{
	struct sav_facts facts = facts_of(name);

	facts.flags[scene.topo] = flags | SAV_NODE_PRESENT;
	facts.router_id = (uint8_t)name;
	facts.area_addresses[0] = scene.area_address;
	for (const char *at = links; at && *at; at++)
		if (isupper(*at))
			darr_push(facts.links,
				  ((struct sav_link){ .to = node_of(*at),
						      .cost = isdigit(at[1]) ? at[1] - '0' : 1,
						      .topo = scene.topo,
						      .is_virtual = at[1] == '~' }));
	put('r', name, 0, links ? &facts : NULL);

	for (char other = 'B'; name == 'A' && other < 'A' + SCENE_PORTS; other++) {
		const char *at = links ? strchr(links, other) : NULL;

		if (at && at[1] != '~')
			adjacency(other, SAV_ADJ_FULL);
		else
			put('a', other, 0, NULL);
	}
}

void advertise_with(char name, struct sav_advert advert)
{
	struct sav_facts facts = facts_of(name);

	advert.topo = scene.topo;
	darr_push(facts.adverts, advert);
	put('p', name, sav_prefix_hash(&advert.prefix), &facts);
}

void advertise(char name, const char *prefix, enum sav_reach reach)
{
	advertise_with(name, (struct sav_advert){ pfx(prefix), reach });
}

void withdraw(char name, const char *text)
{
	struct sav_prefix prefix = pfx(text);

	put('p', name, sav_prefix_hash(&prefix), NULL);
}

void lead_to_asbr(char name, char asbr)
{
	struct sav_facts facts = facts_of(name);

	facts.asbr = (uint8_t)asbr;
	put('l', name, asbr, &facts);
}

static void update(void)
{
	scene.due = sav_igp_update(scene.igp, scene.now);
	for (enum sav_family family = 0; family < SAV_FAMILY_MAX; family++) {
		struct sav_phase phase = sav_igp_phase(scene.igp, family, scene.now);

		sav_table_set_phase(scene.table, family, &phase);
	}
	sav_table_prepare(scene.table);
	sav_table_settle(scene.table);
}

void pass(sav_time_t time)
{
	sav_time_t end = scene.now + time;

	for (update(); scene.due <= end; update())
		scene.now = scene.due;
	scene.now = end;
}

enum sav_verdict scene_verdict(const char *address, char port)
{
	struct sav_prefix source = pfx(address);
	struct sav_entry *entry = sav_table_match(scene.table, &source);
	bool widened = sav_table_phase(scene.table, source.family)->widened;

	return sav_class_judge(entry ? entry->cls : sav_table_root(scene.table, source.family),
			       scene.ports[port - 'a'], widened ? SAV_WIDE : SAV_NARROW)
		.verdict;
}

const char *scene_verdicts(const char *address)
{
	static const char *const names[] = { "unsure", "unknown", "valid", "invalid" };
	static char text[32];
	size_t count = 0;

	for (int port = 'b'; port < 'a' + SCENE_PORTS; port++)
		if (scene_verdict(address, port) == SAV_VALID)
			text[count++] = port;
	/* Port "a" leads to no router. */
	snprintf(text + count, sizeof(text) - count, "%s%s", count ? " " : "",
		 names[scene_verdict(address, 'a')]);
	return text;
}

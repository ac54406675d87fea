// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A hand-made database, as one router sees it, with a clock that the test moves.
 *
 * Routers are capital letters, and A is the one that validates. Its port towards router B is "b".
 */
#ifndef _SAV_TESTS_SCENE_H
#define _SAV_TESTS_SCENE_H

#include "darr.h"

#include "savd/igp/igp.h"
#include "tests/unit/unit.h"

#define SCENE_PORTS 8
#define HOLD	    10000
#define STALE	    120000

struct scene {
	struct sav_table *table;
	struct sav_igp *igp;
	struct sav_igp_config config;
	struct sav_port *ports[SCENE_PORTS];
	sav_time_t now;
	sav_time_t due;
	/* Where the calls below put their records. */
	enum sav_proto proto;
	uint32_t area;
	uint8_t topo;
	uint32_t area_address;
	/* The name under which the next snapshot gives this router, if not A. */
	char self;
};

extern struct scene scene;

extern int scene_setup(void **state);
extern int scene_teardown(void **state);
#define SCENE_TEST(name) cmocka_unit_test_setup_teardown(name, scene_setup, scene_teardown)

extern struct sav_domain *scene_domain(void);
/* Enables the source, and starts its snapshot. */
extern void scene_begin(enum sav_proto proto);
extern void scene_end(void);
/* Applies scene.config. */
extern void scene_configure(void);
extern void scene_set_role(char port, enum sav_role role);

/*
 * links names the neighbours, each with an optional one-digit cost: "B C5", or "B~" for a virtual
 * link. NULL withdraws the router. For A, each real link also gets a full adjacency.
 */
extern void router_with(char name, uint8_t flags, const char *links);
#define router(name, links) router_with(name, 0, links)
extern void adjacency(char neighbor, enum sav_adj_state state);
extern void advertise_with(char name, struct sav_advert advert);
extern void advertise(char name, const char *prefix, enum sav_reach reach);
extern void withdraw(char name, const char *prefix);
extern void lead_to_asbr(char name, char asbr);
extern struct sav_router_name name_of(char name);

/* Moves the clock, with an update whenever one is due on the way. */
extern void pass(sav_time_t time);

/* The ports on which the source is valid, then what it is on the others: "bc invalid". */
extern const char *scene_verdicts(const char *address);
#define expect(address, expected) assert_string_equal(scene_verdicts(address), expected)
extern enum sav_verdict scene_verdict(const char *address, char port);

#endif /* _SAV_TESTS_SCENE_H */

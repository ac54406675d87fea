// SPDX-License-Identifier: GPL-2.0-or-later
/* Prefixes against libfrr's, and port sets against bit masks. */
#include <zebra.h>

#include "tests/unit/unit.h"

#define PORTS 12

static struct sav_prefix random_prefix(struct rng *rng)
{
	enum sav_family family = rng_below(rng, SAV_FAMILY_MAX);
	uint8_t addr[16];

	/* Few bits vary, so that prefixes often cover each other. */
	for (size_t i = 0; i < sizeof(addr); i++)
		addr[i] = rng_percent(rng, 10) ? 1 << rng_below(rng, 8) : 0;
	return sav_prefix_make(family, addr, rng_below(rng, sav_family_bits(family) + 1));
}

static void test_covers_agrees_with_libfrr(void **state)
{
	struct rng rng = { 1 };

	for (int i = 0; i < 20000; i++) {
		struct sav_prefix a = random_prefix(&rng), b = random_prefix(&rng);
		struct prefix fa = sav_prefix_to_frr(&a), fb = sav_prefix_to_frr(&b);
		bool covers = fa.family == fb.family && prefix_match(&fa, &fb);

		assert_int_equal(sav_prefix_covers(&a, &b), covers);
		if (covers)
			assert_true(sav_prefix_cmp(&a, &b) <= 0);
	}
}

static void test_host_bits_are_cleared(void **state)
{
	struct sav_prefix v4 = pfx("10.1.255.3/17"), v6 = pfx("2001:DB8::ffff/121");
	char buf[PREFIX_STRLEN];

	assert_string_equal(sav_prefix_str(&v4, buf), "10.1.128.0/17");
	assert_string_equal(sav_prefix_str(&v6, buf), "2001:db8::ff80/121");
}

static void edit_sets(struct rng *rng, struct sav_port **ports, struct sav_portset **sets,
		      uint32_t *masks, size_t count)
{
	size_t a = rng_below(rng, count), b = rng_below(rng, count), p = rng_below(rng, PORTS);
	uint32_t before = masks[a];
	bool changed;

	switch (rng_below(rng, 8)) {
	case 0:
		changed = sav_portset_remove(&sets[a], ports[p]);
		masks[a] &= ~(1U << p);
		break;
	case 1:
		changed = sav_portset_merge(&sets[a], sets[b]);
		masks[a] |= masks[b];
		break;
	case 2:
		changed = sav_portset_subtract(&sets[a], sets[b]);
		masks[a] &= ~masks[b];
		break;
	case 3:
		changed = sav_portset_intersect(&sets[a], sets[b]);
		masks[a] &= masks[b];
		break;
	default:
		changed = sav_portset_add(&sets[a], ports[p]);
		masks[a] |= 1U << p;
	}

	assert_int_equal(changed, masks[a] != before);
	assert_int_equal(sets[a] == sets[b], masks[a] == masks[b]);
	assert_int_equal(sav_portset_includes(sets[a], sets[b]), !(masks[b] & ~masks[a]));
	for (p = 0; p < PORTS; p++)
		assert_int_equal(sav_portset_has(sets[a], ports[p]), masks[a] >> p & 1);
}

static void test_sets_agree_with_masks(void **state)
{
	struct sav_portset *sets[4] = {};
	uint32_t masks[4] = {};
	struct sav_port *ports[PORTS];
	struct rng rng = { 2 };
	char name[IFNAMSIZ];

	for (int i = 0; i < PORTS; i++) {
		snprintf(name, sizeof(name), "eth%d", i);
		ports[i] = sav_port_get(name);
	}
	for (int i = 0; i < 20000; i++)
		edit_sets(&rng, ports, sets, masks, array_size(sets));

	for (int i = 0; i < PORTS; i++)
		sav_port_put(&ports[i]);
	for (size_t i = 0; i < array_size(sets); i++)
		sav_portset_clear(&sets[i]);
	assert_null(sav_port_find("eth0"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_covers_agrees_with_libfrr),
		cmocka_unit_test(test_host_bits_are_cleared),
		cmocka_unit_test(test_sets_agree_with_masks),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* Customers' allowlists, in the cases that real daemons do not readily produce. */
#include <zebra.h>

#include "darr.h"

#include "savd/customer/customer.h"
#include "tests/unit/unit.h"

#define STALE_TIME 1000

static struct sav_table *table;
static struct sav_customers *customers;
static struct sav_port *ports[2];

static enum sav_rpki_state no_cache(void)
{
	return SAV_RPKI_OFF;
}

/* Port n has ifindex n + 1. */
static void configure(unsigned int count, sav_time_t hold_time)
{
	struct sav_customer *list = NULL;

	for (unsigned int n = 0; n < count; n++) {
		darr_push(list, (struct sav_customer){ .port = sav_port_ref(ports[n]) });
		darr_push(list[n].ifindexes, n + 1);
	}
	sav_customers_configure(customers,
				&(struct sav_customer_config){ .from_bgp = true,
							       .hold_time = hold_time,
							       .stale_time = STALE_TIME },
				list);
}

static struct sav_prefix nth_prefix(uint8_t n)
{
	return sav_prefix_make(SAV_IPV4, (uint8_t[]){ 10, n }, 16);
}

/* The record lacks its last cut bytes. */
static void announce(uint8_t n, struct sav_bgp_path path, size_t cut)
{
	struct sav_record_key key = sav_bgp_key(n);
	struct sav_prefix prefix = nth_prefix(n);
	uint8_t value[sizeof(prefix) + SAV_BGP_PATH_SIZE];

	memcpy(value, &prefix, sizeof(prefix));
	sav_bgp_put_path(value + sizeof(prefix), &path);
	sav_customers_record(customers, &key, value, sizeof(value) - cut);
}

static void answer_interest(void)
{
	uint8_t *interest = sav_customers_take_interest(customers, 0);
	struct sav_record_key key = sav_bgp_key(SAV_BGP_MARK);

	assert_non_null(interest);
	sav_customers_record(customers, &key, interest + 4, 4);
	darr_free(interest);
}

static bool has_rule(uint8_t n, sav_time_t now)
{
	struct sav_prefix prefix = nth_prefix(n);

	sav_customers_update(customers, false, now);
	return sav_table_get(table, &prefix, SAV_PROTO_BGP);
}

static int set_up(void **state)
{
	static const struct sav_roa_ops roas = { .state = no_cache };

	table = sav_table_new();
	customers = sav_customers_new(table, &roas);
	ports[0] = sav_port_get("a");
	ports[1] = sav_port_get("b");
	configure(1, 0);
	sav_customers_begin(customers);
	announce(1, (struct sav_bgp_path){ .ifindex = 1, .origin_as = 7 }, 0);
	answer_interest();
	return 0;
}

static int tear_down(void **state)
{
	sav_customers_free(&customers);
	sav_table_free(&table);
	sav_port_put(&ports[0]);
	sav_port_put(&ports[1]);
	return 0;
}

static void only_a_real_origin_brings_other_prefixes(void **state)
{
	announce(2, (struct sav_bgp_path){ .ifindex = 1 }, 0);
	announce(3, (struct sav_bgp_path){ .ifindex = 1, .origin_as = 8, .internal = true }, 0);
	announce(4, (struct sav_bgp_path){ .ifindex = 9, .origin_as = 7 }, 0);
	announce(5, (struct sav_bgp_path){ .ifindex = 9 }, 0);
	announce(6, (struct sav_bgp_path){ .ifindex = 9, .origin_as = 8 }, 0);
	for (uint8_t n = 1; n <= 6; n++)
		assert_int_equal(has_rule(n, 0), n <= 4);
}

static void a_malformed_record_changes_nothing(void **state)
{
	announce(1, (struct sav_bgp_path){}, 1);
	announce(1, (struct sav_bgp_path){}, SAV_BGP_PATH_SIZE + 1);
	announce(1, (struct sav_bgp_path){ .neighbor.family = SAV_FAMILY_MAX }, 0);
	assert_true(has_rule(1, 0));
	assert_int_equal(sav_customers_status(customers).malformed, 3);
}

static void a_new_customer_waits_alone(void **state)
{
	configure(2, 0);
	assert_true(has_rule(1, 0));
	assert_null(sav_customers_doubt(customers, ports[0]));
	assert_non_null(sav_customers_doubt(customers, ports[1]));
	answer_interest();
	assert_true(has_rule(1, 0));
	assert_null(sav_customers_doubt(customers, NULL));
}

static void old_paths_stay_until_the_new_are_whole(void **state)
{
	sav_customers_lost(customers, 0);
	sav_customers_begin(customers);
	assert_true(has_rule(1, STALE_TIME - 1));
	assert_null(sav_customers_doubt(customers, NULL));
	answer_interest();
	assert_false(has_rule(1, STALE_TIME - 1));
}

static void a_new_hold_time_applies_to_what_is_held(void **state)
{
	struct sav_record_key key = sav_bgp_key(1);

	configure(1, 100);
	assert_true(has_rule(1, 0));
	sav_customers_record(customers, &key, NULL, 0);
	assert_true(has_rule(1, 10));
	configure(1, 200);
	assert_true(has_rule(1, 150));
	configure(1, 150);
	assert_true(has_rule(1, 159));
	assert_false(has_rule(1, 160));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(only_a_real_origin_brings_other_prefixes, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(a_malformed_record_changes_nothing, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(a_new_customer_waits_alone, set_up, tear_down),
		cmocka_unit_test_setup_teardown(old_paths_stay_until_the_new_are_whole, set_up,
						tear_down),
		cmocka_unit_test_setup_teardown(a_new_hold_time_applies_to_what_is_held, set_up,
						tear_down),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* BGP paths: any series of records from bgpd's module, and the rules that follow from them. */
#include <zebra.h>

#include "darr.h"
#include "jhash.h"

#include "savd/customer/customer.h"
#include "tests/fuzz/fuzz.h"

/* A step's code is one of these, or else the number of a record. */
enum step {
	STEP_BEGIN = 0xfd,
	STEP_LOST,
	STEP_UPDATE,
};

static struct sav_customers *customers;

static enum sav_rpki_state no_cache(void)
{
	return SAV_RPKI_OFF;
}

static void configure(void)
{
	struct sav_customer_config config = { .from_bgp = true, .hold_time = 2, .stale_time = 4 };
	struct sav_customer *list = NULL;

	darr_push(list, (struct sav_customer){ .port = sav_port_get("direct") });
	darr_push(list[0].ifindexes, 1);
	darr_push(list, (struct sav_customer){ .port = sav_port_get("multihop") });
	darr_push(list[1].ases, 7);
	sav_customers_configure(customers, &config, list);
}

static void check_paths(void)
{
	struct sav_judged_path *paths = sav_customers_paths(customers), *each;

	assert(darr_len(paths) == sav_customers_status(customers).paths);
	darr_foreach_p (paths, each)
		assert(each->prefix.len &&
		       each->prefix.len <= sav_family_bits(each->prefix.family));
	darr_free(paths);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	static const struct sav_roa_ops roas = { .state = no_cache };
	struct sav_cursor input = sav_cursor_make(data, len);
	struct sav_table *table = sav_table_new();
	struct fuzz_step step = {};

	customers = sav_customers_new(table, &roas);
	configure();
	sav_customers_begin(customers);
	for (sav_time_t now = 0; fuzz_next_step(&input, &step); now++) {
		struct sav_record_key key = sav_bgp_key(step.code);

		if (step.code == STEP_BEGIN)
			sav_customers_begin(customers);
		else if (step.code == STEP_LOST)
			sav_customers_lost(customers, now);
		else if (step.code != STEP_UPDATE)
			sav_customers_record(customers, &key, step.len ? step.data : NULL,
					     step.len);
		sav_customers_update(customers, false, now);
	}
	check_paths();
	sav_customers_free(&customers);
	sav_table_free(&table);
	return 0;
}

/* Seeds: the unit test's records, each with those before it. */
FUZZ_TAP(void, sav_customers_record, struct sav_customers *to, const struct sav_record_key *key,
	 const uint8_t *data, size_t len)
{
	static uint8_t *records;

	if (to != customers && fuzz_wants_seed(jhash(data, len, key->bytes[7]))) {
		fuzz_add_step(&records, key->bytes[7], data, len);
		fuzz_save_seed(records, darr_len(records));
	}
	FUZZ_REAL(sav_customers_record)(to, key, data, len);
}

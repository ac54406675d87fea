// SPDX-License-Identifier: GPL-2.0-or-later
/* Made-up LSAs of either version of OSPF. Facts are compared as text. */
#ifndef _SAV_TESTS_LSA_CASES_H
#define _SAV_TESTS_LSA_CASES_H

#include "savd/lsdb/record.h"
#include "tests/unit/unit.h"

#define IP(a, b, c, d) ((uint32_t)(a) << 24 | (b) << 16 | (c) << 8 | (d))
#define RID(n)	       IP(n, n, n, n)
#define BODY(...)      .words = { __VA_ARGS__ }, .len = sizeof((uint32_t[]){ __VA_ARGS__ })

/* Each is from router 1.1.1.1, in area 5 unless its scope is the AS. */
struct lsa_case {
	const char *name;
	uint16_t type;
	uint32_t id;
	uint32_t words[40];
	size_t len;
	/* A shorter body is malformed, unless it has min bytes and then a multiple of unit. */
	size_t min, unit;
	const char *facts;
	enum sav_parse result;
};

/* Of the last record. */
extern struct sav_facts facts;
extern void assert_facts(const char *expected);
extern int facts_teardown(void **state);

extern enum sav_parse parse_record(enum sav_proto proto, const struct sav_record_key *key,
				   const uint8_t *data, size_t len);
extern enum sav_parse parse_lsa(enum sav_proto proto, const struct lsa_case *lsa, size_t len);

extern void check_lsas(enum sav_proto proto, const struct lsa_case *cases, size_t count);
extern void check_lsas_cut(enum sav_proto proto, const struct lsa_case *cases, size_t count);
extern void check_lsas_damaged(enum sav_proto proto, const struct lsa_case *cases, size_t count);

#endif /* _SAV_TESTS_LSA_CASES_H */

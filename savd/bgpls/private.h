// SPDX-License-Identifier: GPL-2.0-or-later
/* What the files of savd/bgpls share. Arrays without a count are darr. */
#ifndef _SAV_BGPLS_PRIVATE_H
#define _SAV_BGPLS_PRIVATE_H

#include "lib/debug.h"
#include "frrevent.h"

#include "savd/bgpls/wire.h"
#include "savd/common/prefix_map.h"
#include "savd/router/router.h"

/* bgpls.c */

struct sav_speaker {
	struct event_loop *loop;
	struct sav_bgpls_config config;
	struct in_addr router_id;
};

extern struct sav_speaker sav_speaker;

/*
 * statement.c. A statement is an NLRI without its prefix, and that NLRI's attributes. A profile is
 * all the statements about one prefix.
 */

/* With this many names, an NLRI still fits into a message. */
#define SAV_LS_INTERFACES_MAX 160

/* An interface's name, or else a group. There is no padding. */
struct sav_ls_interface {
	char name[IFNAMSIZ];
	uint32_t group;
};

/* There is no padding. Its interfaces follow it. */
struct sav_statement {
	struct sav_ls_attributes attributes;
	/* From here on it tells NLRIs apart. */
	uint8_t protocol;
	uint8_t node_size;
	uint8_t node[8];
	uint32_t count;
	struct sav_ls_interface interfaces[];
};

static inline size_t sav_statement_size(const struct sav_statement *statement)
{
	return sizeof(*statement) + statement->count * sizeof(*statement->interfaces);
}

#define sav_statement_each(bytes, statement)                                                       \
	for (size_t _at_##statement = 0;                                                           \
	     _at_##statement < darr_len(bytes) &&                                                  \
	     ((statement) = (const void *)&(bytes)[_at_##statement], true);                        \
	     _at_##statement += sav_statement_size(statement))

/* The statements about the entry, one after the other. */
extern uint8_t *sav_statements_make(const struct sav_vrf *vrf, const struct sav_entry *entry);
extern void sav_statement_put_nlri(uint8_t **out, const struct sav_statement *statement,
				   uint64_t identifier, const struct sav_prefix *prefix);

/* action.c */
extern struct sav_ls_attributes sav_ls_attributes_make(enum sav_ls_mode mode,
						       const struct sav_action *action);

/* profile.c. Profiles are shared, and known by number; 0 has no statement. */

/* Returns no reference. It holds until the next sav_profiles_forget(). */
extern uint32_t sav_profile_of(const struct sav_vrf *vrf, const struct sav_entry *entry);
extern const uint8_t *sav_profile_statements(uint32_t number);
extern void sav_profile_ref(uint32_t number);
extern void sav_profile_put(uint32_t number);
/* How many sav_profile_of() has had to work out since the last sav_profiles_forget(). */
extern size_t sav_profiles_known(void);
/* The tables or the interfaces have changed. */
extern void sav_profiles_forget(void);
extern void sav_profiles_fini(void);

/* ledger.c: what one collector has been told */

struct sav_account {
	/* 0 for the default VRF, and else its kernel table. */
	uint32_t identifier;
	struct sav_prefix_map told;
};

struct sav_ledger {
	struct sav_account *accounts;
	/* The place of the pass that is under way. */
	bool passing;
	uint32_t account;
	struct sav_prefix from;
	/* This pass repeats what the collector has. */
	bool repeats;
};

extern void sav_ledger_begin(struct sav_ledger *ledger, bool repeats);
/* Compares a bounded part of the tables, and writes the differences to out. */
extern void sav_ledger_step(struct sav_ledger *ledger, const struct sav_bgp_parties *parties,
			    uint8_t **out, struct sav_collector_status *status);
extern void sav_ledger_clear(struct sav_ledger *ledger);

/* session.c */

struct sav_session;

extern struct sav_session *sav_session_new(const struct sav_collector_config *config);
extern void sav_session_free(struct sav_session *session, enum sav_bgp_fault why);
extern void sav_session_restart(struct sav_session *session);
extern void sav_session_tables_changed(struct sav_session *session);
extern const struct sav_collector_config *sav_session_config(const struct sav_session *session);
extern const struct sav_collector_status *sav_session_status(const struct sav_session *session);

#endif /* _SAV_BGPLS_PRIVATE_H */

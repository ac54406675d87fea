// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What one collector has been told.
 *
 * Changes are not queued. A pass walks the tables beside the ledger, a step whenever the socket has
 * room, and sends what differs by then. So a slow collector skips the states in between.
 */
#include <zebra.h>

#include "savd/bgpls/private.h"

#define STEP_PREFIXES 1024
#define STEP_BYTES    (64 << 10)
/* To work one out may take a look at every interface, even if nothing is sent. */
#define STEP_PROFILES 64

/* NLRIs that wait to share an UPDATE. */
struct bundle {
	struct sav_ls_attributes attributes;
	uint8_t *nlris;
};

struct step {
	const struct sav_bgp_parties *parties;
	struct sav_collector_status *status;
	uint8_t **out;
	struct bundle *bundles;
	/* Whole UPDATEs. They follow the announcements, so that a prefix is never without a rule. */
	uint8_t *withdrawals;
	uint8_t *withdrawn;
	uint8_t *nlri;
	size_t bytes;
};

static void flush(struct step *step, const struct sav_ls_attributes *attributes, uint8_t *nlris)
{
	if (!darr_len(nlris))
		return;
	sav_bgp_put_update(attributes ? step->out : &step->withdrawals, step->parties,
			   sav_speaker.config.codes, attributes, nlris);
	step->status->messages_sent++;
	darr_reset(nlris);
}

static uint8_t **bundle_for(struct step *step, const struct sav_ls_attributes *attributes)
{
	struct bundle *bundle;

	darr_foreach_p (step->bundles, bundle)
		if (!memcmp(&bundle->attributes, attributes, sizeof(*attributes)))
			return &bundle->nlris;
	bundle = darr_append(step->bundles);
	*bundle = (struct bundle){ *attributes };
	return &bundle->nlris;
}

static void tell(struct step *step, const struct sav_account *account,
		 const struct sav_prefix *prefix, const struct sav_statement *statement, bool holds)
{
	const struct sav_ls_attributes *attributes = holds ? &statement->attributes : NULL;
	uint8_t **nlris = holds ? bundle_for(step, attributes) : &step->withdrawn;

	darr_reset(step->nlri);
	sav_statement_put_nlri(&step->nlri, statement, account->identifier, prefix);
	if (darr_len(*nlris) + darr_len(step->nlri) > SAV_UPDATE_ROOM)
		flush(step, attributes, *nlris);
	sav_bytes_put(nlris, step->nlri, darr_len(step->nlri));
	step->bytes += darr_len(step->nlri);
	step->status->announced += holds;
	step->status->withdrawn += !holds;
}

/* Looks for a statement that is the same from that offset on. */
static bool has_statement(const uint8_t *statements, const struct sav_statement *wanted,
			  size_t from)
{
	const struct sav_statement *each;

	sav_statement_each (statements, each)
		if (each->count == wanted->count &&
		    !memcmp((const uint8_t *)each + from, (const uint8_t *)wanted + from,
			    sav_statement_size(each) - from))
			return true;
	return false;
}

static void settle(struct step *step, struct sav_account *account, const struct sav_prefix *prefix,
		   uint32_t number, bool repeats)
{
	uint32_t told = sav_prefix_map_set(&account->told, prefix, number);
	const uint8_t *old = sav_profile_statements(told), *new = sav_profile_statements(number);
	const struct sav_statement *statement;

	sav_statement_each (new, statement) {
		step->status->nlris++;
		if (repeats || !has_statement(old, statement, 0))
			tell(step, account, prefix, statement, true);
	}
	sav_statement_each (old, statement) {
		step->status->nlris--;
		if (!has_statement(new, statement, offsetof(struct sav_statement, protocol)))
			tell(step, account, prefix, statement, false);
	}
	sav_profile_ref(number);
	sav_profile_put(told);
}

static uint32_t identifier_of(const struct sav_vrf *vrf)
{
	return vrf->id == VRF_DEFAULT ? 0 : vrf->table_id;
}

static const struct sav_vrf *vrf_of(const struct sav_account *account)
{
	struct sav_vrf *vrf = sav_vrf_first();

	while (vrf && identifier_of(vrf) != account->identifier)
		vrf = sav_vrf_next(vrf);
	return vrf;
}

/* Returns whether it has come to the account's end. */
static bool walk(struct sav_ledger *ledger, struct step *step)
{
	struct sav_account *account = &ledger->accounts[ledger->account];
	const struct sav_vrf *vrf = vrf_of(account);
	struct sav_entry *entry = vrf ? sav_table_seek(vrf->table, &ledger->from) : NULL;
	size_t most_known = sav_profiles_known() + STEP_PROFILES;

	for (size_t count = 0;
	     count < STEP_PREFIXES && step->bytes < STEP_BYTES && sav_profiles_known() < most_known;
	     count++) {
		struct sav_prefix prefix;
		uint32_t told = sav_prefix_map_seek(&account->told, &ledger->from, &prefix),
			 number = 0;
		int order;

		if (entry && entry->prefix.family != account->told.family)
			entry = NULL;
		if (!entry && !told)
			return true;
		order = !entry ? 1 : !told ? -1 : sav_prefix_cmp(&entry->prefix, &prefix);
		if (order <= 0) {
			prefix = entry->prefix;
			number = sav_profile_of(vrf, entry);
			entry = sav_table_next(vrf->table, entry);
		}
		if (ledger->repeats || number != (order < 0 ? 0 : told))
			settle(step, account, &prefix, number, ledger->repeats);
		/* The next in order, whether or not it is a prefix. */
		ledger->from = prefix;
		ledger->from.len++;
	}
	return false;
}

static void go_to(struct sav_ledger *ledger, uint32_t account)
{
	ledger->account = account;
	ledger->passing = account < darr_len(ledger->accounts);
	if (ledger->passing)
		ledger->from = (struct sav_prefix){ ledger->accounts[account].told.family };
}

void sav_ledger_step(struct sav_ledger *ledger, const struct sav_bgp_parties *parties,
		     uint8_t **out, struct sav_collector_status *status)
{
	struct step step = { parties, status, out };
	struct bundle *bundle;

	if (walk(ledger, &step))
		go_to(ledger, ledger->account + 1);
	darr_foreach_p (step.bundles, bundle) {
		flush(&step, &bundle->attributes, bundle->nlris);
		darr_free(bundle->nlris);
	}
	flush(&step, NULL, step.withdrawn);
	sav_bytes_put(out, step.withdrawals, darr_len(step.withdrawals));
	darr_free(step.bundles);
	darr_free(step.withdrawals);
	darr_free(step.withdrawn);
	darr_free(step.nlri);
}

static void open_account(struct sav_ledger *ledger, uint32_t identifier, enum sav_family family)
{
	const struct sav_account *account;

	darr_foreach_p (ledger->accounts, account)
		if (account->identifier == identifier && account->told.family == family)
			return;
	darr_push(ledger->accounts, ((struct sav_account){ identifier, { family } }));
}

void sav_ledger_begin(struct sav_ledger *ledger, bool repeats)
{
	for (struct sav_vrf *vrf = sav_vrf_first(); vrf; vrf = sav_vrf_next(vrf))
		for (enum sav_family family = 0; family < SAV_FAMILY_MAX; family++)
			open_account(ledger, identifier_of(vrf), family);
	ledger->repeats = repeats;
	go_to(ledger, 0);
}

static void release(const struct sav_prefix *prefix, uint32_t number, void *arg)
{
	sav_profile_put(number);
}

void sav_ledger_clear(struct sav_ledger *ledger)
{
	struct sav_account *account;

	darr_foreach_p (ledger->accounts, account) {
		sav_prefix_map_walk(&account->told, &(struct sav_prefix){ account->told.family },
				    release, NULL);
		sav_prefix_map_clear(&account->told);
	}
	darr_free(ledger->accounts);
	*ledger = (struct sav_ledger){};
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* Keeps an image in step with each table, and opens the table for as long as that fails. */
#include <zebra.h>

#include "darr.h"

#include "savd/dataplane/internal.h"

DEFINE_MTYPE_STATIC(SAVD, SAV_DP_TABLE, "SAV filter table");

_Static_assert((int)SAV_BPF_IPV4 == SAV_IPV4 && (int)SAV_BPF_IPV6 == SAV_IPV6, "families differ");
_Static_assert((int)SAV_BPF_UNSURE == SAV_UNSURE && (int)SAV_BPF_UNKNOWN == SAV_UNKNOWN &&
		       (int)SAV_BPF_VALID == SAV_VALID && (int)SAV_BPF_INVALID == SAV_INVALID,
	       "verdicts differ");

#define MAX_RETRY_SECONDS 32U
/* Up to this many edits, an update is quicker than the grace period that a new image costs. */
#define FEW_EDITS 4096

static struct sav_dp_table *tables[SAV_MAX_TABLES];

static bool is_usable(const struct sav_dp_table *dp)
{
	return sav_dp.loaded && dp->id < SAV_MAX_TABLES;
}

const char *sav_dp_tables_problem(void)
{
	for (size_t id = 0; id < SAV_MAX_TABLES; id++)
		if (tables[id] && tables[id]->problem[0])
			return tables[id]->problem;
	return NULL;
}

struct sav_dp_table *sav_dp_table_new(struct sav_table *table)
{
	struct sav_dp_table *dp = XCALLOC(MTYPE_SAV_DP_TABLE, sizeof(*dp));

	dp->table = table;
	while (dp->id < SAV_MAX_TABLES && tables[dp->id])
		dp->id++;
	if (dp->id < SAV_MAX_TABLES) {
		tables[dp->id] = dp;
	} else {
		snprintf(dp->problem, sizeof(dp->problem), "The filter holds at most %d tables.",
			 SAV_MAX_TABLES);
		flog_err(EC_SAV_BPF_MAP, "%s", dp->problem);
	}
	return dp;
}

void sav_dp_table_free(struct sav_dp_table **dpp)
{
	struct sav_dp_table *dp = *dpp;

	if (!dp)
		return;
	event_cancel(&dp->retry);
	if (dp->image && sav_dp_cleans_up())
		sav_image_uninstall(dp->image);
	sav_image_free(&dp->image);
	sav_address_book_fini(&dp->addresses);
	if (dp->id < SAV_MAX_TABLES)
		tables[dp->id] = NULL;
	XFREE(MTYPE_SAV_DP_TABLE, *dpp);
}

/* With keep, no phase ends. */
static void write_phases(struct sav_image *image, const struct sav_table *table, bool keep)
{
	for (int family = 0; family < SAV_FAMILY_MAX; family++) {
		const struct sav_phase *phase = sav_table_phase(table, family);
		uint32_t *flags = &image->lines->header.family[family].phase;

		__atomic_store_n(flags,
				 (keep ? *flags : 0) | (phase->widened ? SAV_PHASE_WIDENED : 0) |
					 (phase->converging ? SAV_PHASE_CONVERGING : 0),
				 __ATOMIC_RELEASE);
	}
}

void sav_dp_table_set_phase(struct sav_dp_table *dp)
{
	if (dp->image)
		write_phases(dp->image, dp->table, false);
}

/* Packets have left the old image, so its counters are final. */
static void adopt_image(struct sav_dp_table *dp, struct sav_image *image,
			struct sav_entry **entries)
{
	if (dp->image)
		sav_image_take_notes(dp->image);
	for (uint32_t i = 0; i < darr_len(entries); i++) {
		if (entries[i]->dp)
			sav_image_inherit(image, i + 1, dp->image, entries[i]->dp);
		entries[i]->dp = i + 1;
	}
	sav_image_free(&dp->image);
	dp->image = image;
	sav_dp_debug("table %u: new image of %zu bytes, for %u entries in %u words", dp->id,
		     image->size, darr_len(entries), image->arena.pool.used);
}

/* Returns a darr. Walking the table's tree misses the cache at every step, so do it once. */
static struct sav_entry **list_entries(struct sav_table *table)
{
	struct sav_entry **entries = NULL;

	for (struct sav_entry *entry = sav_table_first(table); entry;
	     entry = sav_table_next(table, entry))
		if (!entry->cut)
			darr_push(entries, entry);
	return entries;
}

static int rebuild(struct sav_dp_table *dp)
{
	struct sav_image *image = sav_image_new(dp->id, sav_table_columns(dp->table));
	struct sav_entry **entries = list_entries(dp->table);
	int error = sav_image_compile(image, dp->table, entries);

	if (!error)
		error = sav_image_place(image);
	if (!error) {
		write_phases(image, dp->table, false);
		sav_image_set_open(image, dp->address_error);
		error = sav_image_install(image);
	}
	if (error)
		sav_image_free(&image);
	else
		adopt_image(dp, image, entries);
	darr_free(entries);
	return error;
}

static void retry(struct event *event);

static void report_health(struct sav_dp_table *dp)
{
	int error = dp->image_error ? dp->image_error : dp->address_error;
	bool was_failing = dp->problem[0];

	if (dp->image && (error || was_failing))
		sav_image_set_open(dp->image, error);
	if (!error) {
		if (was_failing)
			zlog_notice("The filter's maps are up to date again");
		dp->problem[0] = '\0';
		dp->retry_seconds = 0;
		event_cancel(&dp->retry);
		return;
	}

	snprintf(dp->problem, sizeof(dp->problem),
		 "The kernel refused the %s (%s), so all traffic passes until a retry succeeds.",
		 dp->image_error ? "table" : "router's addresses", safe_strerror(error));
	if (!was_failing)
		flog_err(EC_SAV_BPF_MAP, "%s", dp->problem);
	if (!dp->retry) {
		dp->retry_seconds = dp->retry_seconds ? 2 * dp->retry_seconds : 1;
		dp->retry_seconds = MIN(dp->retry_seconds, MAX_RETRY_SECONDS);
		event_add_timer(sav_dp.loop, retry, dp, dp->retry_seconds, &dp->retry);
	}
}

static void retry(struct event *event)
{
	struct sav_dp_table *dp = EVENT_ARG(event);

	if (dp->address_error)
		dp->address_error = sav_address_book_write(&dp->addresses);
	if (dp->image_error) {
		/* Its verdicts do not hold just now. With no timer, the coming apply retries. */
		if (sav_table_has_edits(dp->table))
			return;
		dp->image_error = rebuild(dp);
	}
	report_health(dp);
}

static bool update(struct sav_dp_table *dp, const struct sav_changes *changes)
{
	size_t edits = darr_len(changes->entries) + darr_len(changes->dead_entries);
	size_t entries = sav_table_entry_count(dp->table, SAV_IPV4) +
			 sav_table_entry_count(dp->table, SAV_IPV6);

	if (!dp->image || dp->image_error || edits > entries / 2 + FEW_EDITS ||
	    !sav_image_suits(dp->image, entries, sav_table_columns(dp->table)))
		return false;
	write_phases(dp->image, dp->table, true);
	if (!sav_image_update(dp->image, dp->table, changes))
		return false;
	write_phases(dp->image, dp->table, false);
	return true;
}

void sav_dp_table_apply(struct sav_dp_table *dp, const struct sav_changes *changes)
{
	if (!is_usable(dp) || (dp->image_error && dp->retry))
		return;
	if (!update(dp, changes))
		dp->image_error = rebuild(dp);
	report_health(dp);
}

void sav_dp_table_set_addresses(struct sav_dp_table *dp, const struct sav_dp_address *addresses,
				size_t count)
{
	if (!is_usable(dp))
		return;
	sav_address_book_set(&dp->addresses, dp->id, addresses, count);
	dp->address_error = sav_address_book_write(&dp->addresses);
	report_health(dp);
}

struct sav_counters sav_dp_entry_counters(const struct sav_dp_table *dp,
					  const struct sav_entry *entry)
{
	struct sav_entry_tallies tallies = {};

	if (entry->dp) {
		sav_image_catch_up(dp->image);
		tallies = sav_image_tallies(dp->image, entry->dp);
	}
	return sav_tallies_to_counters(tallies.of, array_size(tallies.of));
}

void sav_dp_table_clear_counters(struct sav_dp_table *dp)
{
	static const struct sav_entry_tallies zero;

	if (!dp->image)
		return;
	sav_image_take_notes(dp->image);
	for (uint32_t slot = 1; slot < dp->image->slots.top; slot++)
		sav_image_set_tallies(dp->image, slot, &zero);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* Finds what changed in a database, and encodes it. */
#include <zebra.h>

#include "jhash.h"

#include "modules/mirror.h"
#include "savd/feed/wire.h"

DEFINE_MGROUP(SAV_MODULE, "sav module");
DEFINE_MTYPE_STATIC(SAV_MODULE, RECORD, "SAV feed record");

struct record {
	struct sav_records_item item;
	struct sav_backlog_item backlog_item;
	struct sav_record_key key;
	uint16_t len;
	uint8_t part;
	bool seen : 1;	    /* put since the last sweep */
	bool withdrawn : 1; /* implies known */
	bool known : 1;	    /* savd has some value for the key */
	bool sent : 1;	    /* savd has this value */
	uint8_t data[];
};

static int record_cmp(const struct record *a, const struct record *b)
{
	return memcmp(&a->key, &b->key, sizeof(a->key));
}

static uint32_t record_hash(const struct record *record)
{
	return jhash(&record->key, sizeof(record->key), 0);
}

DECLARE_HASH(sav_records, struct record, item, record_cmp, record_hash);
DECLARE_DLIST(sav_backlog, struct record, backlog_item);

static struct record *record_find(struct sav_mirror *mirror, enum sav_part part,
				  const struct sav_record_key *key)
{
	const struct record wanted = { .key = *key };

	return sav_records_find(&mirror->records[part], &wanted);
}

static void dequeue(struct sav_mirror *mirror, struct record *record)
{
	if (record == sav_backlog_first(&mirror->backlog))
		mirror->offset = 0;
	if (sav_backlog_anywhere(record))
		sav_backlog_del(&mirror->backlog, record);
}

/* To the end, so that an adjacency is not reported as full ahead of the LSAs that made it so. */
static void requeue(struct sav_mirror *mirror, struct record *record)
{
	dequeue(mirror, record);
	if (record->withdrawn || !record->sent)
		sav_backlog_add_tail(&mirror->backlog, record);
}

static void record_delete(struct sav_mirror *mirror, struct record *record)
{
	dequeue(mirror, record);
	sav_records_del(&mirror->records[record->part], record);
	XFREE(MTYPE_RECORD, record);
}

static void record_withdraw(struct sav_mirror *mirror, struct record *record)
{
	if (!record->known) {
		record_delete(mirror, record);
	} else if (!record->withdrawn) {
		record->withdrawn = true;
		requeue(mirror, record);
	}
}

void sav_mirror_put(struct sav_mirror *mirror, enum sav_part part, const struct sav_record_key *key,
		    const void *data, uint16_t len)
{
	struct record *record = record_find(mirror, part, key);
	bool known = record && record->known;

	if (record && record->len == len && !memcmp(record->data, data, len)) {
		record->seen = true;
		/* A daemon refreshes an LSA by removing it and adding it again. */
		if (record->withdrawn) {
			record->withdrawn = false;
			requeue(mirror, record);
		}
		return;
	}

	if (record)
		record_delete(mirror, record);
	record = XCALLOC(MTYPE_RECORD, sizeof(*record) + len);
	record->key = *key;
	record->len = len;
	record->part = part;
	record->seen = true;
	record->known = known;
	memcpy(record->data, data, len);
	sav_records_add(&mirror->records[part], record);
	sav_backlog_add_tail(&mirror->backlog, record);
}

void sav_mirror_withdraw(struct sav_mirror *mirror, enum sav_part part,
			 const struct sav_record_key *key)
{
	struct record *record = record_find(mirror, part, key);

	if (record)
		record_withdraw(mirror, record);
}

void sav_mirror_sweep(struct sav_mirror *mirror, enum sav_part part)
{
	struct record *record;

	frr_each_safe (sav_records, &mirror->records[part], record) {
		if (record->seen)
			record->seen = false;
		else
			record_withdraw(mirror, record);
	}
}

bool sav_mirror_pending(const struct sav_mirror *mirror)
{
	return sav_backlog_count(&mirror->backlog);
}

static uint8_t *write_key(uint8_t *at, enum sav_wire_op op, const struct record *record)
{
	*at++ = op;
	memcpy(at, &record->key, sizeof(record->key));
	return at + sizeof(record->key);
}

static uint8_t *write_put(struct sav_mirror *mirror, struct record *record, uint8_t *at,
			  const uint8_t *end)
{
	size_t len = MIN(record->len - mirror->offset, end - at - SAV_WIRE_PUT_SIZE);

	at = write_key(at, SAV_OP_PUT, record);
	at = sav_put_uint(at, record->len, 2);
	at = sav_put_uint(at, mirror->offset, 2);
	at = sav_put_uint(at, len, 2);
	memcpy(at, record->data + mirror->offset, len);

	mirror->offset += len;
	if (mirror->offset == record->len) {
		record->known = true;
		record->sent = true;
		dequeue(mirror, record);
	}
	return at + len;
}

uint8_t *sav_mirror_drain(struct sav_mirror *mirror, uint8_t *at, const uint8_t *end)
{
	struct record *record;

	while (end - at > SAV_WIRE_PUT_SIZE && (record = sav_backlog_first(&mirror->backlog))) {
		if (record->withdrawn) {
			at = write_key(at, SAV_OP_WITHDRAW, record);
			record_delete(mirror, record);
		} else {
			at = write_put(mirror, record, at, end);
		}
	}
	return at;
}

void sav_mirror_init(struct sav_mirror *mirror)
{
	for (enum sav_part part = 0; part < SAV_PART_MAX; part++)
		sav_records_init(&mirror->records[part]);
	sav_backlog_init(&mirror->backlog);
	mirror->offset = 0;
}

void sav_mirror_fini(struct sav_mirror *mirror)
{
	struct record *record;

	for (enum sav_part part = 0; part < SAV_PART_MAX; part++) {
		frr_each_safe (sav_records, &mirror->records[part], record)
			record_delete(mirror, record);
		sav_records_fini(&mirror->records[part]);
	}
	sav_backlog_fini(&mirror->backlog);
}

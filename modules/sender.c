// SPDX-License-Identifier: GPL-2.0-or-later
/* A module's session with savd. savd/feed/wire.h describes the protocol. */
#include <zebra.h>

#include "jhash.h"
#include "log.h"

#include "modules/sender.h"
#include "savd/feed/wire.h"

DEFINE_MTYPE_STATIC(SAV_MODULE, SENDER, "SAV feed sender");
DEFINE_MTYPE_STATIC(SAV_MODULE, DATABASE, "SAV feed database");

/* What savd has been told of a database. */
enum told {
	TOLD_NOTHING,
	TOLD_BEGIN,
	TOLD_END,
};

PREDECL_HASH(dbs);
PREDECL_DLIST(turns);

struct db {
	struct dbs_item item;
	struct turns_item turn;
	vrf_id_t vrf_id;
	uint32_t instance;
	uint64_t incarnation;
	bool declared; /* in this scan */
	bool alive;
	bool owes_gone;
	enum told told;
	struct sav_mirror mirror;
};

static int db_cmp(const struct db *a, const struct db *b)
{
	return a->vrf_id != b->vrf_id ? numcmp(a->vrf_id, b->vrf_id)
				      : numcmp(a->instance, b->instance);
}

static uint32_t db_hash(const struct db *db)
{
	return jhash_2words(db->vrf_id, db->instance, 0);
}

DECLARE_HASH(dbs, struct db, item, db_cmp, db_hash);
DECLARE_DLIST(turns, struct db, turn);

struct sav_sender {
	sav_sender_send_fn *send;
	struct dbs_head dbs;
	/* The same databases, in the order in which they may send. */
	struct turns_head turns;
	uint32_t session; /* 0 if there is none */
	uint32_t sequence;
	uint32_t acked;
	uint32_t hello_ticks;
	bool answered;
	bool version_logged;
};

static struct db *db_find(struct sav_sender *sender, vrf_id_t vrf_id, uint32_t instance)
{
	const struct db wanted = { .vrf_id = vrf_id, .instance = instance };

	return dbs_find(&sender->dbs, &wanted);
}

static struct db *db_new(struct sav_sender *sender, vrf_id_t vrf_id, uint32_t instance)
{
	struct db *db = XCALLOC(MTYPE_DATABASE, sizeof(*db));

	db->vrf_id = vrf_id;
	db->instance = instance;
	sav_mirror_init(&db->mirror);
	dbs_add(&sender->dbs, db);
	turns_add_tail(&sender->turns, db);
	return db;
}

static void db_delete(struct sav_sender *sender, struct db *db)
{
	dbs_del(&sender->dbs, db);
	turns_del(&sender->turns, db);
	sav_mirror_fini(&db->mirror);
	XFREE(MTYPE_DATABASE, db);
}

static void db_retire(struct db *db)
{
	db->owes_gone |= db->told != TOLD_NOTHING;
	db->told = TOLD_NOTHING;
	db->alive = false;
	sav_mirror_fini(&db->mirror);
	sav_mirror_init(&db->mirror);
}

struct sav_mirror *sav_sender_declare(struct sav_sender *sender, vrf_id_t vrf_id, uint32_t instance,
				      uint64_t incarnation, bool *fresh)
{
	struct db *db = db_find(sender, vrf_id, instance);

	if (!db)
		db = db_new(sender, vrf_id, instance);
	*fresh = !db->alive || db->incarnation != incarnation;
	if (*fresh)
		db_retire(db);
	db->incarnation = incarnation;
	db->declared = true;
	db->alive = true;
	return &db->mirror;
}

void sav_sender_sweep(struct sav_sender *sender)
{
	struct db *db;

	frr_each_safe (dbs, &sender->dbs, db) {
		if (!db->declared)
			db_retire(db);
		db->declared = false;
		if (!db->alive && !db->owes_gone)
			db_delete(sender, db);
	}
}

struct sav_mirror *sav_sender_find(struct sav_sender *sender, vrf_id_t vrf_id, uint32_t instance)
{
	struct db *db = db_find(sender, vrf_id, instance);

	return db && db->alive ? &db->mirror : NULL;
}

static bool db_pending(const struct db *db)
{
	return db->owes_gone ||
	       (db->alive && (db->told != TOLD_END || sav_mirror_pending(&db->mirror)));
}

/* A snapshot ends only when nothing is queued, since a record that changes loses its place. */
static uint8_t *db_write(struct db *db, uint8_t *at, const uint8_t *end)
{
	at = sav_put_uint(at, db->vrf_id, 4);
	at = sav_put_uint(at, db->instance, 4);
	if (db->owes_gone)
		*at++ = SAV_OP_GONE;
	db->owes_gone = false;
	if (!db->alive)
		return at;

	if (db->told == TOLD_NOTHING) {
		*at++ = SAV_OP_BEGIN;
		db->told = TOLD_BEGIN;
	}
	at = sav_mirror_drain(&db->mirror, at, end - 1);
	if (db->told == TOLD_BEGIN && !sav_mirror_pending(&db->mirror)) {
		*at++ = SAV_OP_END;
		db->told = TOLD_END;
	}
	return at;
}

static bool window_open(const struct sav_sender *sender)
{
	return sender->sequence - sender->acked < SAV_WIRE_WINDOW;
}

/* With no database, a heartbeat. */
static void send_data(struct sav_sender *sender, struct db *db)
{
	uint8_t message[SAV_WIRE_MESSAGE_MAX];
	uint8_t *at = sav_wire_put_header(message, SAV_WIRE_DATA, sender->session,
					  sender->sequence++);

	if (db)
		at = db_write(db, at, message + sizeof(message));
	sender->send(message, at - message);
}

bool sav_sender_flush(struct sav_sender *sender)
{
	uint32_t first = sender->sequence;
	size_t idle = 0;

	while (idle < turns_count(&sender->turns) && window_open(sender)) {
		struct db *db = turns_first(&sender->turns);

		if (db_pending(db)) {
			send_data(sender, db);
			idle = 0;
		} else {
			idle++;
		}
		/* savd reassembles one record at a time. */
		if (db->mirror.offset)
			continue;
		turns_del(&sender->turns, db);
		turns_add_tail(&sender->turns, db);
	}
	return sender->sequence != first;
}

static void send_hello(struct sav_sender *sender)
{
	uint8_t message[SAV_WIRE_HEADER_SIZE];

	sav_wire_put_header(message, SAV_WIRE_HELLO, sender->session, sender->sequence);
	sender->send(message, sizeof(message));
}

static void set_session(struct sav_sender *sender, uint32_t session)
{
	struct db *db;

	frr_each_safe (dbs, &sender->dbs, db)
		db_delete(sender, db);
	sender->session = session;
	sender->sequence = 0;
	sender->acked = 0;
}

static void refuse_version(struct sav_sender *sender, uint16_t version)
{
	if (!sender->version_logged)
		zlog_err(
			"sav: savd speaks feed version %u and this module version %u; restart both from the same release",
			version, SAV_WIRE_VERSION);
	sender->version_logged = true;
	set_session(sender, 0);
}

static void acknowledge(struct sav_sender *sender, const struct sav_wire_header *ack)
{
	if (ack->session == sender->session &&
	    ack->sequence - sender->acked <= sender->sequence - sender->acked)
		sender->acked = ack->sequence;
}

bool sav_sender_input(struct sav_sender *sender, const uint8_t *data, size_t len)
{
	struct sav_cursor message = sav_cursor_make(data, len);
	struct sav_wire_header header;
	uint32_t before = sender->session;

	if (!sav_wire_get_header(&message, &header))
		return false;

	if (header.version != SAV_WIRE_VERSION)
		refuse_version(sender, header.version);
	else if (header.kind == SAV_WIRE_ACK)
		acknowledge(sender, &header);
	else if (header.kind == SAV_WIRE_STOP)
		set_session(sender, 0);
	else if (header.kind == SAV_WIRE_START && header.session != sender->session)
		set_session(sender, header.session);
	else if (header.kind == SAV_WIRE_START)
		send_hello(sender); /* A whole window may have been lost. */

	sender->answered = header.kind != SAV_WIRE_PROBE;
	if (header.kind == SAV_WIRE_PROBE) {
		sender->hello_ticks = 0;
		send_hello(sender);
	}
	return sender->session && sender->session != before;
}

void sav_sender_tick(struct sav_sender *sender)
{
	if (sender->session) {
		if (window_open(sender))
			send_data(sender, NULL);
	} else if (!sender->answered && sav_wire_repeat_due(&sender->hello_ticks)) {
		send_hello(sender);
	}
}

void sav_sender_reset(struct sav_sender *sender)
{
	set_session(sender, 0);
	sender->answered = false;
	sender->version_logged = false;
	sender->hello_ticks = 0;
	send_hello(sender);
}

bool sav_sender_active(const struct sav_sender *sender)
{
	return sender->session;
}

struct sav_sender *sav_sender_new(sav_sender_send_fn *send)
{
	struct sav_sender *sender = XCALLOC(MTYPE_SENDER, sizeof(*sender));

	sender->send = send;
	dbs_init(&sender->dbs);
	turns_init(&sender->turns);
	return sender;
}

void sav_sender_free(struct sav_sender **sender)
{
	set_session(*sender, 0);
	dbs_fini(&(*sender)->dbs);
	turns_fini(&(*sender)->turns);
	XFREE(MTYPE_SENDER, *sender);
}

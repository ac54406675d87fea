// SPDX-License-Identifier: GPL-2.0-or-later
/* Decodes the operations in a DATA message, and holds them to the order that feed.h promises. */
#include <zebra.h>

#include "darr.h"

#include "savd/feed/replica.h"
#include "savd/feed/wire.h"

struct operation {
	uint8_t code;
	struct sav_record_key key;
	uint16_t total;
	uint16_t offset;
	struct sav_cursor bytes;
};

static bool get_operation(struct sav_cursor *body, struct operation *op)
{
	*op = (struct operation){ .code = sav_get_u8(body) };
	if (op->code == SAV_OP_PUT || op->code == SAV_OP_WITHDRAW) {
		const uint8_t *key = sav_get_bytes(body, sizeof(op->key));

		if (key)
			memcpy(&op->key, key, sizeof(op->key));
	}
	if (op->code == SAV_OP_PUT) {
		op->total = sav_get_u16(body);
		op->offset = sav_get_u16(body);
		op->bytes = sav_get_cursor(body, sav_get_u16(body));
	}
	return !body->overrun && op->code >= SAV_OP_BEGIN && op->code <= SAV_OP_PUT &&
	       op->offset + op->bytes.left <= op->total;
}

static bool well_formed(struct sav_cursor body)
{
	struct operation op;

	while (body.left)
		if (!get_operation(&body, &op))
			return false;
	return !body.overrun;
}

static bool same_db(const struct sav_feed_id *a, const struct sav_feed_id *b)
{
	return a->vrf_id == b->vrf_id && a->instance == b->instance;
}

static struct sav_replica_db *find_db(struct sav_replica *replica, const struct sav_feed_id *id)
{
	for (size_t i = 0; i < darr_len(replica->dbs); i++)
		if (same_db(&replica->dbs[i].id, id))
			return &replica->dbs[i];
	return NULL;
}

static bool continues_partial(const struct sav_replica *replica, const struct sav_feed_id *id,
			      const struct operation *op)
{
	return op->offset == darr_len(replica->partial.bytes) &&
	       op->total == replica->partial.total && same_db(id, &replica->partial.id) &&
	       !memcmp(&op->key, &replica->partial.key, sizeof(op->key));
}

static const char *put_fragment(struct sav_replica *replica, const struct sav_feed_id *id,
				const struct operation *op)
{
	if (!op->bytes.left || (op->offset && !continues_partial(replica, id, op)))
		return "a fragment is out of place";

	replica->partial.id = *id;
	replica->partial.key = op->key;
	replica->partial.total = op->total;
	memcpy(darr_append_n(replica->partial.bytes, op->bytes.left), op->bytes.at, op->bytes.left);
	if (darr_len(replica->partial.bytes) == op->total) {
		replica->ops->record(id, &op->key, replica->partial.bytes, op->total);
		darr_free(replica->partial.bytes);
	}
	return NULL;
}

static const char *apply(struct sav_replica *replica, const struct sav_feed_id *id,
			 const struct operation *op)
{
	struct sav_replica_db *db = find_db(replica, id);

	if (!op->offset)
		darr_free(replica->partial.bytes);
	if (!db && op->code != SAV_OP_BEGIN)
		return "a database was not announced";

	switch (op->code) {
	case SAV_OP_BEGIN:
		if (!db)
			db = darr_append(replica->dbs);
		*db = (struct sav_replica_db){ .id = *id };
		replica->ops->begin(id);
		break;
	case SAV_OP_END:
		if (db->whole)
			return "a snapshot ended twice";
		db->whole = true;
		++*replica->snapshots;
		replica->ops->end(id);
		break;
	case SAV_OP_GONE:
		darr_remove(replica->dbs, db - replica->dbs);
		replica->ops->lost(id);
		break;
	case SAV_OP_WITHDRAW:
		replica->ops->record(id, &op->key, NULL, 0);
		break;
	default:
		if (op->bytes.left < op->total)
			return put_fragment(replica, id, op);
		replica->ops->record(id, &op->key, op->bytes.at, op->total);
	}
	return NULL;
}

const char *sav_replica_apply(struct sav_replica *replica, struct sav_cursor body)
{
	struct sav_feed_id id = { .proto = replica->proto };
	const char *error = NULL;
	struct operation op;

	id.vrf_id = sav_get_u32(&body);
	id.instance = sav_get_u32(&body);
	if (!well_formed(body))
		return "a message is malformed";
	while (!error && get_operation(&body, &op))
		error = apply(replica, &id, &op);
	return error;
}

void sav_replica_clear(struct sav_replica *replica, bool lost)
{
	for (size_t i = 0; lost && i < darr_len(replica->dbs); i++)
		replica->ops->lost(&replica->dbs[i].id);
	darr_free(replica->dbs);
	darr_free(replica->partial.bytes);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* savd's sessions with the modules. wire.h describes the protocol. */
#include <zebra.h>

#include "lib/debug.h"

#include "savd/common/errors.h"
#include "savd/feed/receiver.h"
#include "savd/feed/replica.h"
#include "savd/feed/wire.h"

DEFINE_MTYPE_STATIC(SAVD, FEED_RECEIVER, "Feed receiver");
DEFINE_MTYPE_STATIC(SAVD, FEED_PEER, "Feed module");

struct debug sav_debug_feed = { .conf = "debug sav feed", .desc = "SAV feed" };

enum peer_state {
	PEER_IDLE,     /* not wanted, or refused */
	PEER_STARTING, /* has a session, and has sent nothing in it */
	PEER_ACTIVE,
};

PREDECL_DLIST(peers);

struct peer {
	struct peers_item item;
	struct sav_module_id id;
	enum peer_state state;
	uint32_t session;
	uint32_t sequence;
	uint32_t silent_ticks;
	/* Since the last tick; a module that always fails must not keep both sides spinning. */
	bool failed;
	char problem[160];
	struct sav_replica replica;
};

DECLARE_DLIST(peers, struct peer, item);

struct sav_receiver {
	const struct sav_feed_ops *ops;
	sav_receiver_send_fn *send;
	struct peers_head peers;
	uint32_t last_session;
	uint32_t probe_ticks;
	struct {
		bool wanted;
		uint64_t messages;
		uint64_t snapshots;
	} protos[SAV_PROTO_MAX];
};

/* With no peer, to every module. */
static void send_control(struct sav_receiver *receiver, const struct peer *peer,
			 enum sav_wire_kind kind)
{
	uint8_t message[SAV_WIRE_HEADER_SIZE];

	sav_wire_put_header(message, kind, peer ? peer->session : 0, peer ? peer->sequence : 0);
	receiver->send(peer ? &peer->id : NULL, message, sizeof(message));
}

static struct peer *peer_find(struct sav_receiver *receiver, const struct sav_module_id *id)
{
	struct peer *peer;

	frr_each (peers, &receiver->peers, peer)
		if (peer->id.proto == id->proto && peer->id.instance == id->instance)
			return peer;
	return NULL;
}

static struct peer *peer_get(struct sav_receiver *receiver, const struct sav_module_id *id)
{
	struct peer *peer = peer_find(receiver, id);

	if (peer)
		return peer;
	peer = XCALLOC(MTYPE_FEED_PEER, sizeof(*peer));
	peer->id = *id;
	peer->replica.ops = receiver->ops;
	peer->replica.proto = id->proto;
	peer->replica.snapshots = &receiver->protos[id->proto].snapshots;
	peers_add_tail(&receiver->peers, peer);
	return peer;
}

static void peer_delete(struct sav_receiver *receiver, struct peer *peer, bool lost)
{
	peers_del(&receiver->peers, peer);
	sav_replica_clear(&peer->replica, lost);
	XFREE(MTYPE_FEED_PEER, peer);
}

static void peer_new_session(struct sav_receiver *receiver, struct peer *peer)
{
	if (!++receiver->last_session)
		receiver->last_session++;
	peer->state = PEER_STARTING;
	peer->session = receiver->last_session;
	peer->sequence = 0;
	peer->silent_ticks = 0;
	sav_replica_clear(&peer->replica, true);
	DEBUGD(&sav_debug_feed, "%s feed, instance %u: starting session %u",
	       sav_proto_name(peer->id.proto), peer->id.instance, peer->session);
}

static void peer_start(struct sav_receiver *receiver, struct peer *peer)
{
	peer_new_session(receiver, peer);
	send_control(receiver, peer, SAV_WIRE_START);
}

static void peer_stop(struct sav_receiver *receiver, struct peer *peer, bool lost)
{
	peer->state = PEER_IDLE;
	peer->session = 0;
	sav_replica_clear(&peer->replica, lost);
	send_control(receiver, peer, SAV_WIRE_STOP);
}

static void peer_fail(struct sav_receiver *receiver, struct peer *peer, const char *cause)
{
	flog_warn(EC_SAV_FEED, "%s feed, instance %u: %s; asking for a new snapshot",
		  sav_proto_name(peer->id.proto), peer->id.instance, cause);
	peer_new_session(receiver, peer);
	if (!peer->failed)
		send_control(receiver, peer, SAV_WIRE_START);
	peer->failed = true;
}

static void peer_refuse(struct sav_receiver *receiver, struct peer *peer, uint16_t version)
{
	if (!peer->problem[0]) {
		snprintf(
			peer->problem, sizeof(peer->problem),
			"The sav module of %sd speaks feed version %u and savd version %u; restart both from the same release.",
			sav_proto_name(peer->id.proto), version, SAV_WIRE_VERSION);
		flog_err(EC_SAV_FEED_VERSION, "%s", peer->problem);
	}
	peer_stop(receiver, peer, true);
}

static void peer_data(struct sav_receiver *receiver, struct peer *peer, uint32_t sequence,
		      struct sav_cursor body)
{
	const char *error = NULL;

	if (sequence != peer->sequence)
		error = "a message was lost";
	else if (body.left)
		error = sav_replica_apply(&peer->replica, body);
	if (error) {
		peer_fail(receiver, peer, error);
		return;
	}
	peer->state = PEER_ACTIVE;
	peer->sequence++;
	peer->silent_ticks = 0;
	send_control(receiver, peer, SAV_WIRE_ACK);
}

static bool in_step(const struct peer *peer, const struct sav_wire_header *hello)
{
	return hello->session == peer->session && hello->sequence == peer->sequence;
}

void sav_receiver_input(struct sav_receiver *receiver, const struct sav_module_id *from,
			const uint8_t *data, size_t len)
{
	struct sav_cursor message = sav_cursor_make(data, len);
	struct sav_wire_header header;
	struct peer *peer;

	/* If it mattered, the next message shows the gap. */
	if (!sav_wire_get_header(&message, &header))
		return;
	peer = peer_get(receiver, from);
	receiver->protos[from->proto].messages++;
	if (header.version != SAV_WIRE_VERSION) {
		peer_refuse(receiver, peer, header.version);
		return;
	}

	peer->problem[0] = '\0';
	if (!receiver->protos[from->proto].wanted)
		peer_stop(receiver, peer, false);
	else if (peer->state == PEER_IDLE ||
		 (header.kind == SAV_WIRE_HELLO && !in_step(peer, &header)))
		peer_start(receiver, peer);
	else if (header.kind == SAV_WIRE_DATA && header.session == peer->session)
		peer_data(receiver, peer, header.sequence, message);
}

void sav_receiver_tick(struct sav_receiver *receiver)
{
	struct peer *peer;

	if (sav_wire_repeat_due(&receiver->probe_ticks))
		send_control(receiver, NULL, SAV_WIRE_PROBE);

	frr_each (peers, &receiver->peers, peer) {
		peer->failed = false;
		if (peer->state == PEER_STARTING && sav_wire_repeat_due(&peer->silent_ticks))
			send_control(receiver, peer, SAV_WIRE_START);
		else if (peer->state == PEER_ACTIVE && ++peer->silent_ticks > SAV_WIRE_SILENT_TICKS)
			peer_fail(receiver, peer, "the daemon or zebra fell silent");
	}
}

void sav_receiver_want(struct sav_receiver *receiver, enum sav_proto proto, bool wanted)
{
	struct peer *peer;

	if (receiver->protos[proto].wanted == wanted)
		return;
	receiver->protos[proto].wanted = wanted;
	frr_each (peers, &receiver->peers, peer) {
		if (peer->id.proto != proto || peer->problem[0])
			continue;
		if (wanted)
			peer_start(receiver, peer);
		else
			peer_stop(receiver, peer, false);
	}
}

void sav_receiver_restart(struct sav_receiver *receiver, enum sav_proto proto)
{
	struct peer *peer;

	frr_each (peers, &receiver->peers, peer)
		if (peer->id.proto == proto && peer->state == PEER_ACTIVE)
			peer_start(receiver, peer);
}

static void delete_peers(struct sav_receiver *receiver, bool lost)
{
	struct peer *peer;

	frr_each_safe (peers, &receiver->peers, peer)
		peer_delete(receiver, peer, lost);
}

void sav_receiver_connected(struct sav_receiver *receiver)
{
	delete_peers(receiver, true);
	receiver->probe_ticks = 0;
	send_control(receiver, NULL, SAV_WIRE_PROBE);
}

void sav_receiver_closed(struct sav_receiver *receiver, const struct sav_module_id *module)
{
	struct peer *peer = peer_find(receiver, module);

	if (!peer)
		return;
	DEBUGD(&sav_debug_feed, "%s feed, instance %u: the module left zebra",
	       sav_proto_name(module->proto), module->instance);
	peer_delete(receiver, peer, true);
}

struct sav_feed_status sav_receiver_status(const struct sav_receiver *receiver,
					   enum sav_proto proto)
{
	struct sav_feed_status status = {
		.messages = receiver->protos[proto].messages,
		.snapshots = receiver->protos[proto].snapshots,
	};
	const struct peer *peer;

	frr_each (peers_const, &receiver->peers, peer) {
		if (peer->id.proto != proto)
			continue;
		if (peer->problem[0])
			status.problem = peer->problem;
		else
			status.modules++;
	}
	return status;
}

struct sav_receiver *sav_receiver_new(const struct sav_feed_ops *ops, sav_receiver_send_fn *send,
				      uint32_t seed)
{
	struct sav_receiver *receiver = XCALLOC(MTYPE_FEED_RECEIVER, sizeof(*receiver));

	receiver->ops = ops;
	receiver->send = send;
	receiver->last_session = seed;
	peers_init(&receiver->peers);
	return receiver;
}

void sav_receiver_free(struct sav_receiver **receiver)
{
	delete_peers(*receiver, false);
	peers_fini(&(*receiver)->peers);
	XFREE(MTYPE_FEED_RECEIVER, *receiver);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* Checks what a collector sends (RFC 4271, section 6). Its routes are of no use, and are not read. */
#include <zebra.h>

#include "savd/bgpls/wire.h"

/* RFC 9072: as the parameters' length and as the first type, it announces two-octet lengths. */
#define EXTENDED_PARAMETERS 255

static struct sav_bgp_error fault(enum sav_bgp_fault code, uint64_t data, uint8_t size)
{
	struct sav_bgp_error error = { code, size };

	sav_put_uint(error.data, data, size);
	return error;
}

struct offer {
	uint32_t as;
	bool as4;
	bool link_state;
};

static bool read_capabilities(struct sav_cursor *cursor, struct offer *offer)
{
	while (cursor->left) {
		uint8_t code = sav_get_u8(cursor);
		struct sav_cursor value = sav_get_cursor(cursor, sav_get_u8(cursor));
		bool is_known = code == BGP_CAP_MULTIPROTOCOL || code == BGP_CAP_AS4;
		uint32_t word;

		if (cursor->overrun || (is_known && value.left != sizeof(word)))
			return false;
		word = sav_get_u32(&value);
		if (code == BGP_CAP_MULTIPROTOCOL)
			offer->link_state |= word >> 16 == BGP_AFI_LS &&
					     (word & 0xff) == BGP_SAFI_LS;
		if (code == BGP_CAP_AS4)
			*offer = (struct offer){ word, true, offer->link_state };
	}
	return true;
}

static enum sav_bgp_fault read_parameters(struct sav_cursor *cursor, struct offer *offer)
{
	size_t len = sav_get_u8(cursor), width = 1;

	if (len && cursor->left && cursor->at[0] == EXTENDED_PARAMETERS) {
		sav_get_u8(cursor);
		width = 2;
		len = sav_get_u16(cursor);
	}
	if (cursor->overrun || len != cursor->left)
		return BGP_OPEN_MALFORMED;
	while (cursor->left) {
		uint8_t type = sav_get_u8(cursor);
		struct sav_cursor value = sav_get_cursor(cursor, sav_get_uint(cursor, width));

		if (cursor->overrun)
			return BGP_OPEN_MALFORMED;
		if (type != BGP_PARAMETER_CAPABILITIES)
			return BGP_UNSUPPORTED_PARAMETER;
		if (!read_capabilities(&value, offer))
			return BGP_OPEN_MALFORMED;
	}
	return BGP_NO_FAULT;
}

static struct sav_bgp_error read_open(struct sav_cursor *cursor, struct sav_bgp_parties *parties)
{
	uint8_t version = sav_get_u8(cursor);
	struct offer offer = { .as = sav_get_u16(cursor) };
	uint16_t hold_time = sav_get_u16(cursor);
	struct in_addr id = { htonl(sav_get_u32(cursor)) };
	enum sav_bgp_fault code = read_parameters(cursor, &offer);

	if (version != BGP_VERSION)
		return fault(BGP_BAD_VERSION, BGP_VERSION, 2);
	if (code)
		return fault(code, 0, 0);
	if (offer.as != parties->remote_as)
		return fault(BGP_BAD_PEER_AS, 0, 0);
	if (hold_time == 1 || hold_time == 2)
		return fault(BGP_BAD_HOLD_TIME, 0, 0);
	/* RFC 6286, 2.2 */
	if (!id.s_addr || (id.s_addr == parties->local_id.s_addr && offer.as == parties->local_as))
		return fault(BGP_BAD_IDENTIFIER, 0, 0);
	if (!offer.link_state)
		return fault(BGP_UNSUPPORTED_CAPABILITY,
			     (uint64_t)BGP_CAP_MULTIPROTOCOL << 40 | 4ULL << 32 |
				     (uint64_t)BGP_AFI_LS << 16 | BGP_SAFI_LS,
			     6);

	parties->remote_id = id;
	parties->remote_hold_time = hold_time;
	parties->as4 = offer.as4;
	return fault(BGP_NO_FAULT, 0, 0);
}

/* RFC 7606, 3: only lengths that overrun the message end the session. */
static struct sav_bgp_error read_update(struct sav_cursor *cursor)
{
	sav_get_bytes(cursor, sav_get_u16(cursor));
	sav_get_bytes(cursor, sav_get_u16(cursor));
	return fault(cursor->overrun ? BGP_MALFORMED_ATTRIBUTES : BGP_NO_FAULT, 0, 0);
}

static struct sav_bgp_error check_header(const uint8_t *marker, uint16_t size, uint8_t type)
{
	static const struct {
		uint16_t least, most;
	} sizes[] = {
		[BGP_OPEN] = { 29, BGP_MESSAGE_MAX },
		[BGP_UPDATE] = { 23, BGP_MESSAGE_MAX },
		[BGP_NOTIFICATION] = { 21, BGP_MESSAGE_MAX },
		[BGP_KEEPALIVE] = { 19, 19 },
		[BGP_ROUTE_REFRESH] = { 23, 23 },
	};

	for (size_t i = 0; i < BGP_MARKER_SIZE; i++)
		if (marker[i] != 0xff)
			return fault(BGP_NOT_SYNCHRONISED, 0, 0);
	if (size < BGP_HEADER_SIZE || size > BGP_MESSAGE_MAX)
		return fault(BGP_BAD_LENGTH, size, 2);
	if (!type || type >= array_size(sizes))
		return fault(BGP_BAD_TYPE, type, 1);
	if (size < sizes[type].least || size > sizes[type].most)
		return fault(BGP_BAD_LENGTH, size, 2);
	return fault(BGP_NO_FAULT, 0, 0);
}

/* RFC 6608 */
static struct sav_bgp_error check_turn(enum sav_bgp_state state, uint8_t type)
{
	if (type == BGP_NOTIFICATION)
		return fault(BGP_NO_FAULT, 0, 0);
	if (state == SAV_BGP_OPEN_SENT && type != BGP_OPEN)
		return fault(BGP_UNEXPECTED_IN_OPEN_SENT, type, 1);
	if (state == SAV_BGP_OPEN_CONFIRM && type != BGP_KEEPALIVE)
		return fault(BGP_UNEXPECTED_IN_OPEN_CONFIRM, type, 1);
	if (state == SAV_BGP_ESTABLISHED && type == BGP_OPEN)
		return fault(BGP_UNEXPECTED_IN_ESTABLISHED, type, 1);
	return fault(BGP_NO_FAULT, 0, 0);
}

struct sav_bgp_input sav_bgp_receive(const uint8_t *data, size_t len, enum sav_bgp_state state,
				     struct sav_bgp_parties *parties)
{
	struct sav_cursor cursor = sav_cursor_make(data, len), body;
	const uint8_t *marker = sav_get_bytes(&cursor, BGP_MARKER_SIZE);
	uint16_t size = sav_get_u16(&cursor);
	struct sav_bgp_input input = { .type = sav_get_u8(&cursor) };

	if (cursor.overrun)
		return input;
	input.error = check_header(marker, size, input.type);
	if (input.error.fault || len < size)
		return input;
	input.size = size;
	input.error = check_turn(state, input.type);
	if (input.error.fault)
		return input;

	body = sav_get_cursor(&cursor, size - BGP_HEADER_SIZE);
	if (input.type == BGP_OPEN)
		input.error = read_open(&body, parties);
	else if (input.type == BGP_UPDATE)
		input.error = read_update(&body);
	else if (input.type == BGP_NOTIFICATION)
		input.notified = sav_get_u16(&body);
	else if (input.type == BGP_ROUTE_REFRESH)
		input.wants_refresh = sav_get_u32(&body) == (BGP_AFI_LS << 16 | BGP_SAFI_LS);
	return input;
}

const char *sav_bgp_fault_name(uint16_t code)
{
	static const struct message names[] = {
		{ BGP_BAD_VERSION, "unsupported version" },
		{ BGP_BAD_PEER_AS, "wrong AS" },
		{ BGP_BAD_IDENTIFIER, "bad BGP identifier" },
		{ BGP_BAD_HOLD_TIME, "unacceptable hold time" },
		{ BGP_UNSUPPORTED_CAPABILITY, "BGP-LS is not offered" },
		{ BGP_SHUTDOWN, "shut down" },
		{ BGP_DECONFIGURED, "no longer configured" },
		{ BGP_RECONFIGURED, "configuration changed" },
		{},
	};
	static const char *const classes[] = {
		"unknown error",     "bad message header", "bad OPEN", "bad UPDATE",
		"hold time expired", "unexpected message", "cease",
	};
	size_t class = code >> 8;

	return lookup_msg(names, code, classes[class < array_size(classes) ? class : 0]);
}

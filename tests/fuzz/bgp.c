// SPDX-License-Identifier: GPL-2.0-or-later
/* What a BGP-LS collector sends: the session's state, then the bytes of the stream. */
#include <zebra.h>

#include "jhash.h"

#include "savd/bgpls/wire.h"
#include "tests/fuzz/fuzz.h"

FUZZ_TAP(struct sav_bgp_input, sav_bgp_receive, const uint8_t *data, size_t len,
	 enum sav_bgp_state state, struct sav_bgp_parties *parties)
{
	struct sav_bgp_input input = FUZZ_REAL(sav_bgp_receive)(data, len, state, parties);
	uint8_t *seed = NULL;

	if ((input.size || input.error.fault) && fuzz_wants_seed(jhash(data, len, state))) {
		darr_push(seed, state - SAV_BGP_OPEN_SENT);
		sav_bytes_put(&seed, data, len);
		fuzz_save_seed(seed, darr_len(seed));
		darr_free(seed);
	}
	return input;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct sav_bgp_parties parties = { 64496, 64496, { htonl(0xc0000201) } };
	struct sav_cursor stream = sav_cursor_make(data, len);
	enum sav_bgp_state state = SAV_BGP_OPEN_SENT + sav_get_u8(&stream) % 3;
	struct sav_bgp_input input;
	uint8_t *answer = NULL;

	do {
		input = sav_bgp_receive(stream.at, stream.left, state, &parties);
		assert(input.size <= stream.left && sav_bgp_fault_name(input.notified));
		sav_get_bytes(&stream, input.size);
		state += state < SAV_BGP_ESTABLISHED;
	} while (input.size && !input.error.fault);

	/* A keepalive timer of a third of these would spin. */
	assert(parties.remote_hold_time != 1 && parties.remote_hold_time != 2);
	if (input.error.fault)
		sav_bgp_put_notification(&answer, &input.error);
	darr_free(answer);
	return 0;
}

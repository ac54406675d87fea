// SPDX-License-Identifier: GPL-2.0-or-later
/* Seeds and steps, for every target. */
#include <zebra.h>

#include "darr.h"
#include "log.h"

#include "tests/fuzz/fuzz.h"

#define SEED_KINDS 509

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	zlog_aux_init("", LOG_CRIT);
	return 0;
}

bool fuzz_wants_seed(uint32_t kind)
{
	static bool seen[SEED_KINDS];

	if (seen[kind % SEED_KINDS])
		return false;
	seen[kind % SEED_KINDS] = true;
	return getenv("SAV_SEEDS");
}

void fuzz_save_seed(const uint8_t *data, size_t len)
{
	static unsigned int count;
	char path[PATH_MAX];
	FILE *file;

	snprintf(path, sizeof(path), "%s/%s-%u", getenv("SAV_SEEDS"), program_invocation_short_name,
		 count++);
	file = fopen(path, "w");
	if (!file || fwrite(data, 1, len, file) != len || fclose(file)) {
		perror(path);
		exit(1);
	}
}

bool fuzz_next_step(struct sav_cursor *input, struct fuzz_step *step)
{
	XFREE(MTYPE_TMP, step->data);
	step->code = sav_get_u8(input);
	step->len = sav_get_u16(input);
	if (input->overrun)
		return false;
	step->len = MIN(step->len, input->left);
	step->data = XMALLOC(MTYPE_TMP, MAX(step->len, 1));
	memcpy(step->data, sav_get_bytes(input, step->len), step->len);
	return true;
}

void fuzz_add_step(uint8_t **input, uint8_t code, const void *data, size_t len)
{
	uint8_t *at = darr_append_n(*input, 3 + len);

	at = sav_put_uint(sav_put_uint(at, code, 1), len, 2);
	if (len)
		memcpy(at, data, len);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What a fuzz target is made of: the entry point, and a tap that collects its seeds.
 *
 * The target's file is also linked into the unit tests that fuzz.mk names. There its tap sees what
 * the tests hand to the code under test, and saves that in the form that the entry point reads.
 */
#ifndef _SAV_TESTS_FUZZ_H
#define _SAV_TESTS_FUZZ_H

#include "savd/common/cursor.h"

#define FUZZ_INPUT_MAX 4096

extern int LLVMFuzzerInitialize(int *argc, char ***argv);
extern int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len);

/* Starts a function that stands in for one of another file, which it calls as FUZZ_REAL(name). */
#define FUZZ_TAP(type, name, ...)                                                                  \
	extern typeof(name) __real_##name, __wrap_##name;                                          \
	type __wrap_##name(__VA_ARGS__)
#define FUZZ_REAL(name) __real_##name

/* True only in a run for seeds, and only for the first input of each kind. */
extern bool fuzz_wants_seed(uint32_t kind);
extern void fuzz_save_seed(const uint8_t *data, size_t len);

/* An input may be a series of steps, each code:1 length:2 bytes. */
struct fuzz_step {
	uint8_t code;
	/* A block of exactly that size, so that ASan sees any read beyond it. */
	uint8_t *data;
	size_t len;
};

/* step starts zeroed. The call that returns false frees it. */
extern bool fuzz_next_step(struct sav_cursor *input, struct fuzz_step *step);
/* Appends to a darr. */
extern void fuzz_add_step(uint8_t **input, uint8_t code, const void *data, size_t len);

#endif /* _SAV_TESTS_FUZZ_H */

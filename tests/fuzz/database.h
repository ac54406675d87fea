// SPDX-License-Identifier: GPL-2.0-or-later
/* What the targets lsa and lsp share. */
#ifndef _SAV_TESTS_FUZZ_DATABASE_H
#define _SAV_TESTS_FUZZ_DATABASE_H

#include "savd/common/common.h"
#include "tests/fuzz/fuzz.h"

/* Each step of the input goes to the database of one of the two protocols. */
extern void fuzz_databases(enum sav_proto even, enum sav_proto odd, const uint8_t *data,
			   size_t len);

#endif /* _SAV_TESTS_FUZZ_DATABASE_H */

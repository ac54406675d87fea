// SPDX-License-Identifier: GPL-2.0-or-later
/* OSPFv2 and OSPFv3 side by side: LSAs, from bytes to verdicts. */
#include <zebra.h>

#include "tests/fuzz/database.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	fuzz_databases(SAV_PROTO_OSPF, SAV_PROTO_OSPF6, data, len);
	return 0;
}

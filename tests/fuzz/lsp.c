// SPDX-License-Identifier: GPL-2.0-or-later
/* IS-IS, with OSPFv2 beside it for the routers that run both: LSPs, from bytes to verdicts. */
#include <zebra.h>

#include "tests/fuzz/database.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	fuzz_databases(SAV_PROTO_ISIS, SAV_PROTO_OSPF, data, len);
	return 0;
}

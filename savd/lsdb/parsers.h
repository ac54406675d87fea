// SPDX-License-Identifier: GPL-2.0-or-later
/* The parser of each IGP. It adds to empty facts, and may leave them half filled if it fails. */
#ifndef _SAV_LSDB_PARSERS_H
#define _SAV_LSDB_PARSERS_H

#include "savd/lsdb/lsp.h"
#include "savd/lsdb/record.h"

extern enum sav_parse sav_isis_parse(const struct sav_lsp_key *lsp, struct sav_cursor *body,
				     struct sav_facts *facts, const char **error);
extern enum sav_parse sav_ospf_parse(const struct sav_lsa_key *lsa, struct sav_cursor *body,
				     struct sav_facts *facts, const char **error);
extern enum sav_parse sav_ospf6_parse(const struct sav_lsa_key *lsa, struct sav_cursor *body,
				      struct sav_facts *facts, const char **error);

#endif /* _SAV_LSDB_PARSERS_H */

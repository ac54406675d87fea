// SPDX-License-Identifier: GPL-2.0-or-later
/* What the callbacks of ietf-rpki-rtr share with its commands. */
#ifndef _SAV_MGMT_RPKI_H
#define _SAV_MGMT_RPKI_H

#include "northbound.h"

#define SAV_XPATH_RPKI	 "/ietf-rpki-rtr:rpki-rtr"
#define SAV_XPATH_CACHES SAV_XPATH_RPKI "/cache-servers"
#define SAV_XPATH_CACHE	 SAV_XPATH_CACHES "/cache-server"

/* Below a cache. */
#define SAV_XPATH_MD5		  "secure-session/md5-password"
#define SAV_XPATH_SSH_USER	  "secure-session/client-identity/username"
#define SAV_XPATH_SSH_PASSWORD	  "secure-session/client-identity/password/cleartext-password"
#define SAV_XPATH_SSH_KEY	  "secure-session/frr-deviations-ietf-rpki-rtr:private-key-file"
#define SAV_XPATH_SSH_KNOWN_HOSTS "secure-session/frr-deviations-ietf-rpki-rtr:known-hosts-file"

/* RFC 7317 puts this before a password that is not hashed. */
#define SAV_CLEAR_TEXT "$0$"

/* Why an entry of SAV_XPATH_CACHE cannot work, or NULL. */
extern const char *sav_nb_cache_problem(const struct lyd_node *entry);
extern int sav_nb_cache_validate(struct nb_cb_pre_validate_args *args);
extern void sav_nb_rpki_finish(struct nb_cb_apply_finish_args *args);

extern void sav_cli_show_cache(struct vty *vty, const struct lyd_node *dnode, bool show_defaults);
extern void sav_cli_rpki_init(void);
extern void sav_show_rpki_init(void);

#endif /* _SAV_MGMT_RPKI_H */

// SPDX-License-Identifier: GPL-2.0-or-later
/* What the files of the RTR client share. */
#ifndef _SAV_RPKI_PRIVATE_H
#define _SAV_RPKI_PRIVATE_H

#include "savd/rpki/rpki.h"

/* roas.c: values only, for any thread. */

/* Takes over a darr, and keeps the first limit of its ROAs in the order of their prefixes. */
extern struct sav_roas *sav_roas_make(struct sav_roa *list, uint64_t limit);
extern void sav_roas_free(struct sav_roas **roas);
extern enum sav_validity sav_roas_validate(const struct sav_roas *roas,
					   const struct sav_prefix *prefix, uint32_t asn);
extern bool sav_roas_walk_as(const struct sav_roas *roas, uint32_t asn,
			     void (*visit)(const struct sav_prefix *prefix, void *arg), void *arg);

/* connect.c, for a session's thread. */

/* Returns a blocking socket, or -1 with the cause in error. Gives up once stop_fd is readable. */
extern int sav_rtr_connect(const struct sav_rtr_config *config, int stop_fd,
			   char error[SAV_RTR_ERROR_SIZE]);

/* ssh.c, for a session's thread. */

struct sav_ssh;

/* Logs in over a socket, which stays the caller's. Returns NULL with a problem if it cannot. */
extern struct sav_ssh *sav_ssh_open(const struct sav_rtr_config *config, int fd,
				    const char **problem);
extern void sav_ssh_close(struct sav_ssh **ssh);
/* Returns 0 if nothing came in time, and -1 once the connection has ended. */
extern ssize_t sav_ssh_read(struct sav_ssh *ssh, void *data, size_t size, int milliseconds);
extern ssize_t sav_ssh_write(struct sav_ssh *ssh, const void *data, size_t size);

/* session.c, for the main thread. A session ends with its first failure. */

struct sav_rtr;

/* What has happened since the last look. */
struct sav_rtr_news {
	struct sav_roas *roas; /* a new set, now the reader's; or NULL */
	size_t offered;	       /* its size before any were discarded */
	uint32_t version, session_id, serial;
	char error[SAV_RTR_ERROR_SIZE]; /* not empty if the session has failed */
};

/* Returns NULL if the system has no room for it. */
extern struct sav_rtr *sav_rtr_start(const struct sav_rtr_config *config);
/* Readable when there is news. */
extern int sav_rtr_fd(const struct sav_rtr *rtr);
extern void sav_rtr_take_news(struct sav_rtr *rtr, struct sav_rtr_news *news);
/* Adds the messages since the last call. */
extern void sav_rtr_take_counts(struct sav_rtr *rtr, struct sav_cache_status *status);
/* Returns at once; another thread frees what the session holds. */
extern void sav_rtr_stop(struct sav_rtr **rtr);
/* Waits until all that were stopped are gone. */
extern void sav_rtr_wait_stopped(void);

#endif /* _SAV_RPKI_PRIVATE_H */

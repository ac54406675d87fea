// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The RTR client (RFC 6810, RFC 8210), and the ROAs that it has learned.
 *
 * Every enabled cache has a session and a set of ROAs of its own, so the next one's set is at hand
 * when one fails. One set is in use at a time. A set is built aside on rtrlib's thread, handed over
 * whole, and never changed afterwards. All that is declared here belongs to the main thread.
 */
#ifndef _SAV_RPKI_H
#define _SAV_RPKI_H

#include "frrevent.h"
#include "hook.h"

#include "savd/common/common.h"

enum sav_rpki_state {
	SAV_RPKI_OFF,	  /* no cache configured */
	SAV_RPKI_MISSING, /* configured, but no ROAs yet, or purged */
	SAV_RPKI_READY,
};

enum sav_validity {
	SAV_ORIGIN_NOT_FOUND,
	SAV_ORIGIN_VALID,
	SAV_ORIGIN_INVALID,
	SAV_ORIGIN_UNCERTAIN, /* a ROA that was discarded might decide */
};

extern enum sav_rpki_state sav_rpki_state(void);
/* RFC 6811 section 2. AS 0 stands for a path without an origin, which no ROA matches. */
extern enum sav_validity sav_rpki_validate(const struct sav_prefix *prefix, uint32_t asn);
/* Visits each prefix that the AS has a ROA for, once. Returns false if any was discarded. */
extern bool sav_rpki_walk_as(uint32_t asn,
			     void (*visit)(const struct sav_prefix *prefix, void *arg), void *arg);

/* After the state or the whole set in use has changed. */
DECLARE_HOOK(sav_rpki_changed, (), ());

/*
 * Configuration
 */

#define SAV_RPKI_WORD_MAX 255

enum sav_roa_action {
	SAV_ROA_ALERT_ONLY,
	SAV_ROA_DISCARD,
	SAV_ROA_RECONNECT,
	SAV_ROA_IDLE_FOREVER,
};

/* A change to any of this starts the session again. It is compared as bytes: clear it first. */
struct sav_rtr_config {
	struct ipaddr address;
	uint16_t port, local_port;
	uint32_t version;
	uint32_t refresh_time, response_time; /* seconds */
	/* An empty string is not set. */
	char source[INET6_ADDRSTRLEN]; /* an address or an interface */
	char md5_password[SAV_RPKI_WORD_MAX + 1];
	char ssh_user[SAV_RPKI_WORD_MAX + 1], ssh_password[SAV_RPKI_WORD_MAX + 1];
	char ssh_key[SAV_RPKI_WORD_MAX + 1], ssh_known_hosts[SAV_RPKI_WORD_MAX + 1];

	uint64_t roa_limit;	/* UINT64_MAX for none */
	uint32_t roa_threshold; /* percent */
	enum sav_roa_action roa_action;
	uint32_t reconnect_interval; /* minutes */
};

struct sav_cache_config {
	struct sav_rtr_config rtr;
	bool enabled;
	uint32_t preference;
	uint32_t purge_time; /* seconds */
};

extern void sav_rpki_init(struct event_loop *loop);
/* Takes a darr of all the caches, which stays the caller's. */
extern void sav_rpki_configure(const struct sav_cache_config *configs);
extern void sav_rpki_fini(void);

/*
 * State
 */

struct sav_roa {
	struct sav_prefix prefix;
	uint8_t max_len;
	uint32_t asn;
};

enum sav_rtr_state {
	SAV_RTR_IDLE,
	SAV_RTR_CONNECT,
	SAV_RTR_ESTABLISH,
};

#define SAV_RTR_ERROR_SIZE 160

struct sav_roas;

struct sav_cache_status {
	struct sav_cache_config config;
	enum sav_rtr_state state;
	bool in_use;
	struct sav_roas *roas; /* or NULL */
	/* These three belong to the ROAs. */
	uint32_t version, session_id, serial;
	uint64_t messages_sent, messages_received;
	char last_error[SAV_RTR_ERROR_SIZE];
};

/* In order of preference; NULL past the last. */
extern const struct sav_cache_status *sav_cache_at(size_t index);
extern const char *sav_rtr_state_name(enum sav_rtr_state state);

/* NULL is the empty set. */
extern size_t sav_roas_count(const struct sav_roas *roas, enum sav_family family);
extern const struct sav_roa *sav_roas_at(const struct sav_roas *roas, enum sav_family family,
					 size_t index);
/* Its index in its family, or SIZE_MAX. */
extern size_t sav_roas_find(const struct sav_roas *roas, const struct sav_roa *roa);

#endif /* _SAV_RPKI_H */

// SPDX-License-Identifier: GPL-2.0-or-later
/* The caches: when each connects, how long its ROAs last, and whose are in use. */
#include <zebra.h>

#include "darr.h"

#include "savd/common/errors.h"
#include "savd/rpki/private.h"

DEFINE_MTYPE_STATIC(SAVD, SAV_CACHE, "SAV RPKI cache");
DEFINE_HOOK(sav_rpki_changed, (), ());

/* Seconds. The wait doubles with each failure in a row. */
#define RETRY_MIN 1U
#define RETRY_MAX 32U

struct cache {
	struct sav_cache_status status;
	struct sav_rtr *rtr;
	struct event *t_news, *t_retry, *t_purge;
	unsigned int retry_time;
	/* When the session that its ROAs came from ended. */
	struct timeval lost;
	/* Which set it holds: no two have the same number. */
	uint64_t edition;
	unsigned int alarms; /* how many of the threshold and the limit it is past */
};

static struct event_loop *loop;
static struct cache **caches; /* darr, in order of preference */
static const struct cache *in_use;
static uint64_t editions, announced_edition;
static enum sav_rpki_state announced_state;

enum sav_rpki_state sav_rpki_state(void)
{
	if (!darr_len(caches))
		return SAV_RPKI_OFF;
	return in_use ? SAV_RPKI_READY : SAV_RPKI_MISSING;
}

enum sav_validity sav_rpki_validate(const struct sav_prefix *prefix, uint32_t asn)
{
	return sav_roas_validate(in_use ? in_use->status.roas : NULL, prefix, asn);
}

bool sav_rpki_walk_as(uint32_t asn, void (*visit)(const struct sav_prefix *prefix, void *arg),
		      void *arg)
{
	return sav_roas_walk_as(in_use ? in_use->status.roas : NULL, asn, visit, arg);
}

const struct sav_cache_status *sav_cache_at(size_t index)
{
	if (index >= darr_len(caches))
		return NULL;
	if (caches[index]->rtr)
		sav_rtr_take_counts(caches[index]->rtr, &caches[index]->status);
	return &caches[index]->status;
}

const char *sav_rtr_state_name(enum sav_rtr_state state)
{
	static const char *const names[] = { "idle", "connect", "establish" };

	return names[state];
}

/*
 * The choice
 */

/* The best that is up; or else the last to have been. An empty set would only shut customers out. */
static struct cache *best_cache(void)
{
	struct cache **each, *best = NULL;

	darr_foreach_p (caches, each) {
		const struct sav_cache_status *status = &(*each)->status;

		if (!sav_roas_count(status->roas, SAV_IPV4) &&
		    !sav_roas_count(status->roas, SAV_IPV6))
			continue;
		if (status->state == SAV_RTR_ESTABLISH)
			return *each;
		if (!best || timercmp(&(*each)->lost, &best->lost, >))
			best = *each;
	}
	return best;
}

static void choose(void)
{
	struct cache **each, *best = best_cache();
	uint64_t edition = best ? best->edition : 0;

	if (best && !best->status.in_use)
		zlog_info("RPKI: using the ROAs of cache %pIA", &best->status.config.rtr.address);
	darr_foreach_p (caches, each)
		(*each)->status.in_use = false;
	if (best)
		best->status.in_use = true;
	in_use = best;
	if (edition == announced_edition && sav_rpki_state() == announced_state)
		return;
	if (announced_state == SAV_RPKI_READY && sav_rpki_state() == SAV_RPKI_MISSING)
		flog_warn(EC_SAV_RPKI, "RPKI: no cache has any ROAs left");
	announced_edition = edition;
	announced_state = sav_rpki_state();
	hook_call(sav_rpki_changed);
}

/*
 * One cache
 */

static void on_purge(struct event *event)
{
	struct cache *cache = EVENT_ARG(event);

	sav_roas_free(&cache->status.roas);
	choose();
}

static void schedule_purge(struct cache *cache)
{
	int64_t left = cache->status.config.purge_time * 1000LL -
		       monotime_since(&cache->lost, NULL) / 1000;

	event_cancel(&cache->t_purge);
	if (cache->status.roas && cache->status.state != SAV_RTR_ESTABLISH)
		event_add_timer_msec(loop, on_purge, cache, MAX(left, 0), &cache->t_purge);
}

static void disconnect(struct cache *cache)
{
	event_cancel(&cache->t_news);
	event_cancel(&cache->t_retry);
	if (cache->rtr) {
		sav_rtr_take_counts(cache->rtr, &cache->status);
		sav_rtr_stop(&cache->rtr);
	}
	if (cache->status.state == SAV_RTR_ESTABLISH)
		monotime(&cache->lost);
	cache->status.state = SAV_RTR_IDLE;
	schedule_purge(cache);
}

static void on_retry(struct event *event);

/* A wait of 0 is for ever. */
static void give_up(struct cache *cache, const char *cause, unsigned int wait)
{
	struct sav_cache_status *status = &cache->status;

	if (!strmatch(status->last_error, cause))
		flog_warn(EC_SAV_RPKI, "RPKI cache %pIA: %s", &status->config.rtr.address, cause);
	strlcpy(status->last_error, cause, sizeof(status->last_error));
	disconnect(cache);
	if (wait)
		event_add_timer(loop, on_retry, cache, wait, &cache->t_retry);
}

static void back_off(struct cache *cache, const char *cause)
{
	give_up(cache, cause, cache->retry_time);
	cache->retry_time = MIN(cache->retry_time * 2, RETRY_MAX);
}

static void raise_alarms(struct cache *cache, size_t offered)
{
	const struct sav_rtr_config *config = &cache->status.config.rtr;
	unsigned int alarms = 0;

	if (offered > config->roa_limit)
		alarms = 2;
	else if (config->roa_limit <= UINT32_MAX &&
		 offered * 100ULL > config->roa_limit * config->roa_threshold)
		alarms = 1;
	if (alarms > cache->alarms)
		flog_warn(EC_SAV_RPKI, "RPKI cache %pIA has %zu ROAs, past the %s of %" PRIu64,
			  &config->address, offered,
			  alarms == 2 ? "limit" : "threshold of its limit", config->roa_limit);
	cache->alarms = alarms;
}

static void take_roas(struct cache *cache, struct sav_rtr_news *news)
{
	static const char too_many[] = "it has more ROAs than the limit";
	struct sav_cache_status *status = &cache->status;
	const struct sav_rtr_config *config = &status->config.rtr;
	bool is_over = news->offered > config->roa_limit;

	raise_alarms(cache, news->offered);
	if (is_over && config->roa_action >= SAV_ROA_RECONNECT) {
		sav_roas_free(&news->roas);
		give_up(cache, too_many,
			config->roa_action == SAV_ROA_RECONNECT ? config->reconnect_interval * 60
								: 0);
		return;
	}
	sav_roas_free(&status->roas);
	status->roas = news->roas;
	status->version = news->version;
	status->session_id = news->session_id;
	status->serial = news->serial;
	status->state = SAV_RTR_ESTABLISH;
	strlcpy(status->last_error, is_over ? too_many : "", sizeof(status->last_error));
	cache->edition = ++editions;
	cache->retry_time = RETRY_MIN;
	event_cancel(&cache->t_purge);
}

static void on_news(struct event *event)
{
	struct cache *cache = EVENT_ARG(event);
	struct sav_rtr_news news;

	event_add_read(loop, on_news, cache, sav_rtr_fd(cache->rtr), &cache->t_news);
	sav_rtr_take_news(cache->rtr, &news);
	if (news.roas)
		take_roas(cache, &news);
	if (cache->rtr && news.error[0])
		back_off(cache, news.error);
	choose();
}

static void on_retry(struct event *event)
{
	struct cache *cache = EVENT_ARG(event);

	cache->rtr = sav_rtr_start(&cache->status.config.rtr);
	if (!cache->rtr) {
		back_off(cache, "cannot start a session: savd is out of threads or files");
		return;
	}
	cache->status.state = SAV_RTR_CONNECT;
	event_add_read(loop, on_news, cache, sav_rtr_fd(cache->rtr), &cache->t_news);
}

/*
 * Configuration
 */

static void reconfigure(struct cache *cache, const struct sav_cache_config *config)
{
	struct sav_cache_status *status = &cache->status;
	/* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison) */
	bool is_same = !memcmp(&status->config.rtr, &config->rtr, sizeof(config->rtr)) &&
		       status->config.enabled == config->enabled;

	memcpy(&status->config, config, sizeof(*config));
	if (!is_same) {
		disconnect(cache);
		status->last_error[0] = '\0';
		cache->retry_time = RETRY_MIN;
		cache->alarms = 0;
		if (config->enabled)
			event_add_timer(loop, on_retry, cache, 0, &cache->t_retry);
		else
			sav_roas_free(&status->roas);
	}
	schedule_purge(cache);
}

/* Takes the cache out of the list, or makes one. */
static struct cache *claim(const struct ipaddr *address)
{
	for (size_t i = 0; i < darr_len(caches); i++) {
		struct cache *cache = caches[i];

		if (!ipaddr_cmp(&cache->status.config.rtr.address, address)) {
			darr_remove(caches, i);
			return cache;
		}
	}
	return XCALLOC(MTYPE_SAV_CACHE, sizeof(struct cache));
}

static void free_caches(void)
{
	struct cache **each;

	in_use = NULL;
	darr_foreach_p (caches, each) {
		sav_roas_free(&(*each)->status.roas);
		disconnect(*each);
		XFREE(MTYPE_SAV_CACHE, *each);
	}
	darr_free(caches);
}

static int cache_cmp(const void *left, const void *right)
{
	const struct sav_cache_config *a = &(*(struct cache *const *)left)->status.config;
	const struct sav_cache_config *b = &(*(struct cache *const *)right)->status.config;

	return numcmp(a->preference, b->preference) ?: ipaddr_cmp(&a->rtr.address, &b->rtr.address);
}

void sav_rpki_configure(const struct sav_cache_config *configs)
{
	struct cache **kept = NULL;

	for (size_t i = 0; i < darr_len(configs); i++) {
		struct cache *cache = claim(&configs[i].rtr.address);

		reconfigure(cache, &configs[i]);
		*darr_append(kept) = cache;
	}
	free_caches();
	caches = kept;
	if (caches)
		qsort(caches, darr_len(caches), sizeof(struct cache *), cache_cmp);
	choose();
}

void sav_rpki_init(struct event_loop *main_loop)
{
	loop = main_loop;
}

void sav_rpki_fini(void)
{
	free_caches();
	sav_rtr_wait_stopped();
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* The sources: from the feed, through the parsers into each VRF's domains, or to its customers. */
#include <zebra.h>

#include "savd/common/errors.h"
#include "savd/router/private.h"

/* Milliseconds: long enough for a daemon to start its process in a new VRF, and report it. */
#define EXCUSE_DELAY 5000

#define MALFORMED_LOG_INTERVAL (10 * 1000)

static struct sav_facts facts;

void sav_sources_fini(void)
{
	sav_facts_fini(&facts);
}

static struct sav_port *port_by_ifindex(void *arg, ifindex_t ifindex)
{
	const struct sav_vrf *vrf = arg;
	const struct interface *ifp = if_lookup_by_index(ifindex, vrf->id);
	const struct sav_iface *iface = ifp ? sav_iface_find(ifp->name) : NULL;

	if (!iface)
		return NULL;
	return iface->carrier ?: iface->port;
}

static void on_placed(void *arg, const struct sav_prefix *prefix)
{
	const struct sav_vrf *vrf = arg;

	sav_routes_cover_changed(vrf->routes, prefix);
}

const struct sav_igp_ops sav_source_igp_ops = {
	.port = port_by_ifindex,
	.permits = sav_route_map_permits,
	.placed = on_placed,
};

/* The update may take long, and new paths are in use already. This takes constant time. */
static void widen(struct sav_vrf *vrf, sav_time_t now)
{
	bool changed = false;

	for (enum sav_family family = 0; family < SAV_FAMILY_MAX; family++) {
		struct sav_phase due = sav_igp_phase(vrf->igp, family, now);
		struct sav_phase phase = *sav_table_phase(vrf->table, family);

		changed |= due.widened > phase.widened || due.converging > phase.converging;
		phase.widened |= due.widened;
		phase.converging |= due.converging;
		sav_table_set_phase(vrf->table, family, &phase);
	}
	if (changed && vrf->dp)
		sav_dp_table_set_phase(vrf->dp);
}

static struct sav_domain *feed_domain(const struct sav_feed_id *id)
{
	struct sav_vrf *vrf = sav_vrf_by_id(id->vrf_id);

	sav_router_schedule();
	return vrf && sav_proto_is_igp(id->proto)
		       ? sav_igp_domain(vrf->igp, id->proto, id->instance)
		       : NULL;
}

static struct sav_customers *feed_customers(const struct sav_feed_id *id)
{
	struct sav_vrf *vrf = id->proto == SAV_PROTO_BGP ? sav_vrf_by_id(id->vrf_id) : NULL;

	return vrf ? vrf->customers : NULL;
}

static void on_begin(const struct sav_feed_id *id)
{
	struct sav_vrf *vrf = sav_vrf_by_id(id->vrf_id);

	if (!vrf)
		return;
	DEBUGD(&sav_debug_events, "VRF %s: %s snapshot begins", vrf->name,
	       sav_proto_name(id->proto));
	if (id->proto == SAV_PROTO_BGP)
		sav_customers_begin(vrf->customers);
	else
		sav_igp_begin(vrf->igp, id->proto, id->instance);
	sav_router_schedule();
}

static void log_malformed(enum sav_proto proto, const struct sav_record_key *key, const char *error,
			  sav_time_t now)
{
	static sav_time_t quiet_until;
	char name[SAV_RECORD_STRLEN];

	if (now < quiet_until)
		return;
	quiet_until = now + MALFORMED_LOG_INTERVAL;
	flog_warn(EC_SAV_MALFORMED,
		  "Malformed %s record (%s): %s; \"show sav summary\" counts them all",
		  sav_proto_name(proto), sav_record_key_str(proto, key, name), error);
}

static void log_bound(const struct sav_feed_id *id, enum sav_bound before, enum sav_bound bound)
{
	const char *vrf, *proto = sav_proto_name(id->proto);

	if (bound == before)
		return;
	vrf = sav_vrf_by_id(id->vrf_id)->name;
	if (bound)
		flog_warn(
			EC_SAV_DATABASE_SIZE,
			"VRF %s: the %s database has more than %zu %s; it makes no rules until it shrinks",
			vrf, proto, sav_bounds[bound].most, sav_bounds[bound].what);
	else
		zlog_notice("VRF %s: the %s database is within the limits again", vrf, proto);
}

static void on_record(const struct sav_feed_id *id, const struct sav_record_key *key,
		      const uint8_t *data, size_t len)
{
	struct sav_domain *domain = feed_domain(id);
	enum sav_parse result = SAV_PARSE_OK;
	sav_time_t now = sav_now();
	const char *error = NULL;
	enum sav_bound before;

	if (feed_customers(id))
		sav_customers_record(feed_customers(id), key, data, len);
	if (!domain)
		return;
	before = sav_domain_passed(domain);
	if (data)
		result = sav_lsdb_parse(id->proto, key, data, len, &facts, &error);
	if (result != SAV_PARSE_OK) {
		log_malformed(id->proto, key, error, now);
		sav_domain_set_malformed(domain, key, result);
	} else {
		sav_domain_set(domain, key, data ? &facts : NULL, now);
	}
	log_bound(id, before, sav_domain_passed(domain));
	widen(sav_vrf_by_id(id->vrf_id), now);
}

static void on_end(const struct sav_feed_id *id)
{
	struct sav_domain *domain = feed_domain(id);
	enum sav_bound before;

	if (!domain)
		return;
	before = sav_domain_passed(domain);
	sav_domain_end(domain, sav_now());
	log_bound(id, before, sav_domain_passed(domain));
}

static void on_lost(const struct sav_feed_id *id)
{
	struct sav_domain *domain = feed_domain(id);

	if (!domain && !feed_customers(id))
		return;
	zlog_notice("VRF %s: the %s feed is lost; its rules stay for stale-time",
		    sav_vrf_by_id(id->vrf_id)->name, sav_proto_name(id->proto));
	if (domain)
		sav_domain_lost(domain, sav_now());
	else
		sav_customers_lost(feed_customers(id), sav_now());
}

const struct sav_feed_ops sav_source_feed_ops = {
	.begin = on_begin,
	.record = on_record,
	.end = on_end,
	.lost = on_lost,
};

static enum sav_source_state source_state(enum sav_proto proto, const struct sav_igp_status *igp)
{
	if (!igp->domains)
		return sav_feed_status(proto).modules ? SAV_SOURCE_NO_PROCESS : SAV_SOURCE_NO_FEED;
	if (igp->passed)
		return SAV_SOURCE_DEGRADED;
	if (igp->synchronised < igp->domains)
		return SAV_SOURCE_SYNCHRONISING;
	if (igp->degraded)
		return SAV_SOURCE_DEGRADED;
	return igp->stale ? SAV_SOURCE_STALE : SAV_SOURCE_SYNCHRONISED;
}

struct sav_source_status sav_source_status(struct sav_vrf *vrf, enum sav_proto proto)
{
	struct sav_igp_status igp = sav_igp_status(vrf->igp, proto);

	if (proto == SAV_PROTO_BGP)
		return sav_bgp_source_status(vrf);
	return (struct sav_source_status){
		.state = source_state(proto, &igp),
		.processes = igp.domains,
		.records = igp.records,
		.routers = igp.routers,
		.adjacencies = igp.adjacencies,
		.malformed = igp.malformed,
		.passed = igp.passed,
	};
}

/* Whether the protocol has processes, and all of them are connected and synchronised. */
static bool is_settled(enum sav_proto proto)
{
	struct sav_vrf *vrf;
	bool runs = false;

	sav_vrf_each (vrf) {
		struct sav_igp_status igp = sav_igp_status(vrf->igp, proto);

		if (igp.stale || igp.synchronised < igp.domains)
			return false;
		runs |= igp.domains > 0;
	}
	return runs;
}

static sav_time_t excuse_vrfs(enum sav_proto proto, sav_time_t now)
{
	bool settled = is_settled(proto);
	sav_time_t due = SAV_NEVER;
	struct sav_vrf *vrf;

	sav_vrf_each (vrf) {
		sav_time_t *at = &vrf->excused_at[proto];

		if (sav_igp_status(vrf->igp, proto).domains || (*at > now && !settled))
			*at = SAV_NEVER;
		else if (*at == SAV_NEVER)
			*at = now + EXCUSE_DELAY;
		if (*at > now)
			due = MIN(due, *at);
	}
	return due;
}

sav_time_t sav_sources_excuse(sav_time_t now)
{
	sav_time_t due = SAV_NEVER;

	for (enum sav_proto proto = 0; proto < SAV_PROTO_MAX; proto++) {
		sav_time_t own_due = sav_proto_is_igp(proto) ? excuse_vrfs(proto, now) : SAV_NEVER;

		due = MIN(due, own_due);
	}
	return due;
}

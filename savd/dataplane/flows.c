// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads the filter's samples of invalid packets into a table of the most recent flows. */
#include <zebra.h>

#include <bpf/libbpf.h>

#include "darr.h"
#include "jhash.h"
#include "monotime.h"

#include "savd/dataplane/link.h"

DEFINE_MTYPE_STATIC(SAVD, FLOW, "SAV flow");

/* A flood gets at most one ring's worth of savd's time in each pause. */
#define PAUSE_MS     100
#define RING_SAMPLES (SAV_FLOW_RING_BYTES / sizeof(struct sav_flow_sample))

PREDECL_HASH(flow_hash);
PREDECL_DLIST(flow_list);

struct flow {
	struct flow_hash_item hash_item;
	struct flow_list_item list_item;
	struct sav_flow_key key;
	struct sav_flow shown;
};

static struct {
	struct ring_buffer *ring;
	struct event *t_read;
	uint32_t budget;
	/* Senders choose the keys, and must not be able to choose the buckets. */
	uint32_t seed;
	struct flow_hash_head hash;
	/* The most recent first. */
	struct flow_list_head list;
} flows;

static int flow_cmp(const struct flow *a, const struct flow *b)
{
	return memcmp(&a->key, &b->key, sizeof(a->key));
}

static uint32_t flow_hash(const struct flow *flow)
{
	return jhash(&flow->key, sizeof(flow->key), flows.seed);
}

DECLARE_HASH(flow_hash, struct flow, hash_item, flow_cmp, flow_hash);
DECLARE_DLIST(flow_list, struct flow, list_item);

static void flow_free(struct flow *flow)
{
	sav_link_at(flow->key.place)->flows--;
	flow_hash_del(&flows.hash, flow);
	flow_list_del(&flows.list, flow);
	XFREE(MTYPE_FLOW, flow);
}

static struct flow *flow_new(struct sav_dp_link *link, const struct sav_flow_key *key)
{
	uint8_t bits = sav_family_bits(key->family);
	struct flow *flow;

	if (flow_list_count(&flows.list) == SAV_MAX_FLOWS)
		flow_free(flow_list_last(&flows.list));
	flow = XCALLOC(MTYPE_FLOW, sizeof(*flow));
	flow->key = *key;
	flow->shown = (struct sav_flow){
		.interface = link->name,
		.source = sav_prefix_make(key->family, key->source, bits),
		.destination = sav_prefix_make(key->family, key->destination, bits),
		.protocol = key->protocol,
		.source_port = key->source_port,
		.destination_port = key->destination_port,
	};
	flow_hash_add(&flows.hash, flow);
	link->flows++;
	return flow;
}

static struct timeval wall_time(uint64_t nanoseconds)
{
	struct timeval monotonic = { (time_t)(nanoseconds / 1000000000),
				     (suseconds_t)(nanoseconds / 1000 % 1000000) };
	struct timeval wall;

	monotime_to_realtime(&monotonic, &wall);
	return wall;
}

static void record(struct sav_dp_link *link, const struct sav_flow_sample *sample)
{
	struct flow *flow = flow_hash_find(&flows.hash, &(struct flow){ .key = sample->key });

	if (flow)
		flow_list_del(&flows.list, flow);
	else
		flow = flow_new(link, &sample->key);
	flow_list_add_head(&flows.list, flow);
	flow->shown.last = wall_time(sample->time);
	if (!flow->shown.samples++)
		flow->shown.first = flow->shown.last;
}

/* libbpf reads until the ring is empty, or this fails. */
static int on_sample(void *arg, void *data, size_t size)
{
	const struct sav_flow_sample *sample = data;
	struct sav_dp_link *link = sav_link_at(sample->key.place);

	if (link)
		record(link, sample);
	return --flows.budget ? 0 : -EAGAIN;
}

static void drain(void)
{
	flows.budget = RING_SAMPLES;
	if (flows.ring)
		ring_buffer__consume(flows.ring);
}

static void on_readable(struct event *event);

static void await_samples(struct event *event)
{
	event_add_read(sav_dp.loop, on_readable, NULL, sav_dp.flows, &flows.t_read);
}

static void on_readable(struct event *event)
{
	drain();
	event_add_timer_msec(sav_dp.loop, await_samples, NULL, PAUSE_MS, &flows.t_read);
}

int sav_flows_init(void)
{
	flows.ring = ring_buffer__new(sav_dp.flows, on_sample, NULL, NULL);
	if (!flows.ring)
		return errno;
	flows.seed = arc4random();
	flow_hash_init(&flows.hash);
	flow_list_init(&flows.list);
	await_samples(NULL);
	return 0;
}

void sav_flows_fini(void)
{
	event_cancel(&flows.t_read);
	ring_buffer__free(flows.ring);
	memset(&flows, 0, sizeof(flows));
}

void sav_flows_forget(struct sav_dp_link *link)
{
	struct flow *flow;

	drain();
	if (!link->flows)
		return;
	frr_each_safe (flow_list, &flows.list, flow)
		if (flow->key.place == link->place)
			flow_free(flow);
}

struct sav_flow *sav_dp_flows(const struct sav_dp_table *dp)
{
	struct sav_flow *found = NULL;
	struct flow *flow;

	if (!flows.ring)
		return NULL;
	drain();
	frr_each (flow_list, &flows.list, flow)
		if (!dp || sav_link_at(flow->key.place)->config.table == dp)
			darr_push(found, flow->shown);
	return found;
}

void sav_dp_flows_clear(void)
{
	drain();
	while (flow_list_count(&flows.list))
		flow_free(flow_list_first(&flows.list));
}

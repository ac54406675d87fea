// SPDX-License-Identifier: GPL-2.0-or-later
/* What savd is told of invalid packets: samples of their flows, and counts by link and entry. */
#ifndef _SAV_BPF_REPORT_H
#define _SAV_BPF_REPORT_H

#include "bpf/limit.h"

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, SAV_FLOW_RING_BYTES);
} sav_flows SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, SAV_MAX_OFFENCES);
	__uint(key_size, sizeof(struct sav_offence_key));
	__uint(value_size, sizeof(struct sav_tally));
} sav_offences SEC(".maps");

/* By chance, so that no pattern in the traffic can keep in step with it. */
SAV_INLINE bool is_sampled(struct sav_bpf_actions *actions)
{
	__u32 sample = READ_ONCE(actions->sample);

	return sample && bpf_get_prandom_u32() % sample == 0 &&
	       limit_admits(&actions->samples_paid_until, 1, SAV_FLOW_SAMPLES_PER_SECOND, 1000);
}

__noinline int sav_report_flow(hook_context *ctx, const struct packet *packet, __u32 place)
{
	struct sav_flow_sample sample = { .key.place = place, .time = bpf_ktime_get_ns() };
	struct transport transport = {};
	struct ports ports;

	if (!packet)
		return false;
	find_transport(ctx, packet, &transport);
	if (has_ports(&transport) && packet_read(ctx, transport.offset, &ports, sizeof(ports))) {
		sample.key.source_port = bpf_ntohs(ports.source);
		sample.key.destination_port = bpf_ntohs(ports.destination);
	}
	__builtin_memcpy(sample.key.source, packet->source, sizeof(packet->source));
	__builtin_memcpy(sample.key.destination, packet->destination, sizeof(packet->destination));
	sample.key.family = packet->family;
	sample.key.protocol = transport.protocol;
	return !bpf_ringbuf_output(&sav_flows, &sample, sizeof(sample), 0);
}

__noinline int sav_count_offence(const struct packet *packet, __u32 account, __u32 len)
{
	struct sav_offence_key key = { .account = account, .len = len };
	struct sav_tally *tally, zero = {};

	if (!packet)
		return false;
	key.family = packet->family;
	for (int word = 0; word < 4; word++)
		key.addr[word] = packet->source[word] & sav_netmask((int)len - 32 * word);

	tally = bpf_map_lookup_elem(&sav_offences, &key);
	if (!tally) {
		bpf_map_update_elem(&sav_offences, &key, &zero, BPF_NOEXIST);
		tally = bpf_map_lookup_elem(&sav_offences, &key);
	}
	if (!tally)
		return false;
	__sync_fetch_and_add(&tally->packets, packet->weight.packets);
	__sync_fetch_and_add(&tally->bytes, packet->weight.bytes);
	return true;
}

#endif /* _SAV_BPF_REPORT_H */

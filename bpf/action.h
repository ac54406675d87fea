// SPDX-License-Identifier: GPL-2.0-or-later
/* What becomes of an invalid or unknown packet. */
#ifndef _SAV_BPF_ACTION_H
#define _SAV_BPF_ACTION_H

#include "bpf/report.h"

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, SAV_MAX_LINKS);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct sav_bpf_actions));
} sav_actions SEC(".maps");

SAV_INLINE enum fate rate_limit(hook_context *ctx, const struct packet *packet,
				struct sav_bpf_order *order, __u64 action)
{
	struct sav_tally weight = wire_weight(ctx, packet);
	__u64 units = sav_action_word_kind(action) == SAV_BPF_LIMIT_BITS ? 8 * weight.bytes
									 : weight.packets;

	(void)ctx;
	if (limit_admits(&order->paid_until, units, sav_action_word_value(action),
			 SAV_LIMIT_BURST_MS))
		return FATE_PASS;
	return FATE_DROP;
}

SAV_INLINE enum fate carry_out(hook_context *ctx, const struct packet *packet,
			       struct sav_bpf_order *order, __u64 action)
{
	switch (sav_action_word_kind(action)) {
	case SAV_BPF_DROP:
		return FATE_DROP;
	case SAV_BPF_LIMIT_PACKETS:
	case SAV_BPF_LIMIT_BITS:
		return rate_limit(ctx, packet, order, action);
	case SAV_BPF_MARK:
		sav_mark(ctx, packet, sav_action_word_value(action));
		return FATE_PASS;
	case SAV_BPF_REDIRECT:
		return redirect(ctx, sav_action_word_value(action));
	case SAV_BPF_REDIRECT_FRAMED:
		return redirect_framed(ctx, sav_action_word_value(action));
	default:
		return FATE_PASS;
	}
}

/* Returns the fate. len is that of the source's longest match, or negative. */
__noinline int sav_act(hook_context *ctx, struct packet *packet, __u32 place, int verdict, int len)
{
	struct sav_bpf_actions *actions = lookup(&sav_actions, place);
	struct sav_bpf_order *order;
	__u32 account;
	__u64 action;

	if (!packet || !actions)
		return FATE_PASS;
	order = verdict == SAV_BPF_INVALID ? &actions->invalid : &actions->unknown;
	action = READ_ONCE(order->action);
	if (sav_action_word_kind(action) == SAV_BPF_REDIRECT_FRAMED && comes_again_bare(ctx)) {
		/* It counts then. */
		packet->weight = (struct sav_tally){};
		return FATE_REDIRECT;
	}

	if (verdict == SAV_BPF_INVALID) {
		account = READ_ONCE(actions->account);
		if (account && len >= 0)
			sav_count_offence(packet, account, len);
		if (is_sampled(actions))
			sav_report_flow(ctx, packet, place);
	}
	return carry_out(ctx, packet, order, action);
}

/* A plain drop or permit is all in the policy, and costs no lookup. */
SAV_INLINE enum fate find_fate(hook_context *ctx, struct packet *packet,
			       union sav_link_policy policy, __u32 place, int verdict, __u64 leaf)
{
	__u8 action = verdict == SAV_BPF_INVALID   ? policy.invalid
		      : verdict == SAV_BPF_UNKNOWN ? policy.unknown
						   : SAV_BPF_PERMIT;

	if (action == SAV_BPF_DROP)
		return FATE_DROP;
	if (action == SAV_BPF_PERMIT)
		return FATE_PASS;
	return sav_act(ctx, packet, place, verdict, sav_leaf_slot(leaf) ? sav_leaf_len(leaf) : -1);
}

SAV_INLINE int hook_result(enum fate fate)
{
#ifdef SAV_TC
	if (fate == FATE_REDIRECT)
		return TC_ACT_REDIRECT;
#endif
	return fate == FATE_PASS ? HOOK_PASS : HOOK_DROP;
}

#endif /* _SAV_BPF_ACTION_H */

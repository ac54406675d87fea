// SPDX-License-Identifier: GPL-2.0-or-later
/* Turns a link's actions into the words that the filter reads. */
#include <zebra.h>

#include <net/if_arp.h>

#include "savd/dataplane/link.h"

/* glibc lacks it, and <linux/if_arp.h> clashes with glibc. */
#ifndef ARPHRD_IP6GRE
#define ARPHRD_IP6GRE 823
#endif

enum framing {
	FRAMING_OTHER,
	FRAMING_ETHERNET,
	FRAMING_BARE,
};

static enum framing framing_of(ifindex_t ifindex)
{
	const struct sav_device *device = sav_device_find(ifindex) ?: sav_device_refresh(ifindex);

	switch (device ? device->type : ARPHRD_LOOPBACK) {
	case ARPHRD_ETHER:
		return FRAMING_ETHERNET;
	case ARPHRD_NONE:
	case ARPHRD_PPP:
	case ARPHRD_RAWIP:
	case ARPHRD_TUNNEL:
	case ARPHRD_TUNNEL6:
	case ARPHRD_SIT:
	case ARPHRD_IPGRE:
	case ARPHRD_IP6GRE:
		return FRAMING_BARE;
	default:
		return FRAMING_OTHER;
	}
}

/* Packets that cannot be redirected were not meant to be routed either. */
static uint64_t redirect_word(ifindex_t from, ifindex_t to, const char **problem)
{
	if (to == IFINDEX_INTERNAL)
		*problem = "is missing or down";
	else if (to == from)
		*problem = "is this interface";
	else if (!framing_of(from) || !framing_of(to))
		*problem = "or this interface is neither Ethernet nor an IP tunnel";
	else if (framing_of(from) == FRAMING_BARE && framing_of(to) == FRAMING_ETHERNET)
		return sav_action_word(SAV_BPF_REDIRECT_FRAMED, to);
	else
		return sav_action_word(SAV_BPF_REDIRECT, to);
	return SAV_BPF_DROP;
}

static uint64_t action_word(const struct sav_dp_link *link, const struct sav_action *action,
			    const char **problem)
{
	*problem = NULL;
	switch (link->config.lenient ? SAV_ACTION_PERMIT : action->kind) {
	case SAV_ACTION_DROP:
		return SAV_BPF_DROP;
	case SAV_ACTION_RATE_LIMIT:
		return sav_action_word(action->in_bits ? SAV_BPF_LIMIT_BITS : SAV_BPF_LIMIT_PACKETS,
				       action->rate);
	case SAV_ACTION_MARK:
		return sav_action_word(SAV_BPF_MARK, action->dscp);
	case SAV_ACTION_REDIRECT:
		return redirect_word(link->config.ifindex, action->target_ifindex, problem);
	case SAV_ACTION_PERMIT:
	case SAV_ACTION_MAX:
		break;
	}
	return SAV_BPF_PERMIT;
}

/* Returns what the link's policy should say. A debt at the old rate is forgiven. */
static enum sav_bpf_action write_order(struct sav_bpf_order *order, uint64_t word)
{
	if (order->action != word) {
		__atomic_store_n(&order->action, word, __ATOMIC_RELEASE);
		__atomic_store_n(&order->paid_until, 0, __ATOMIC_RELEASE);
	}
	return word == SAV_BPF_PERMIT || word == SAV_BPF_DROP ? word : SAV_BPF_CONSULT;
}

void sav_actions_write(struct sav_dp_link *link, union sav_link_policy *policy)
{
	struct sav_bpf_actions *actions = &sav_dp.actions[link->place];
	const struct sav_dp_link_config *config = &link->config;

	policy->invalid = write_order(&actions->invalid,
				      action_word(link, &config->invalid, &link->invalid_problem));
	policy->unknown = write_order(&actions->unknown,
				      action_word(link, &config->unknown, &link->unknown_problem));
	if (config->ranked != !!actions->account)
		sav_offences_reset(link);
	__atomic_store_n(&actions->sample, config->flow_sample, __ATOMIC_RELAXED);
	if (config->flow_sample || config->ranked)
		policy->invalid = SAV_BPF_CONSULT;
}

bool sav_actions_need_tc(const struct sav_dp_link_config *config)
{
	return config->invalid.kind == SAV_ACTION_REDIRECT ||
	       config->unknown.kind == SAV_ACTION_REDIRECT;
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* ietf-ip (RFC 8344), all of it as state, from the kernel. */
#include <zebra.h>

#include <linux/if_addr.h>
#include <linux/neighbour.h>

#include "darr.h"
#include "frrstr.h"

#include "savd/mgmt/mgmt.h"
#include "savd/mgmt/nb_interface.h"

#define IPV4_MIN_MTU 68
#define IPV6_MIN_MTU 1280

/*
 * libfrr's walker fails an assertion if it starts just above a list whose entries open with a
 * choice, as addresses do. A predicate that is always true makes it start one level higher.
 */
char *sav_nb_walkable(const char *xpath)
{
	if (strstr(xpath, "ietf-ip:ipv4/"))
		return frrstr_replace(xpath, "ietf-ip:ipv4/", "ietf-ip:ipv4[*]/");
	return frrstr_replace(xpath, "ietf-ip:ipv6/", "ietf-ip:ipv6[*]/");
}

/*
 * The lists of addresses and of neighbours. An entry is a struct sav_kernel_ip.
 */

static const void *next_ip(const struct sav_kernel_ip *ips, const struct sav_kernel_ip *last)
{
	size_t next = last ? last - ips + 1 : 0;

	return next < darr_len(ips) ? &ips[next] : NULL;
}

static const void *find_ip(const struct sav_kernel_ip *ips, const char *text)
{
	struct ipaddr ip;

	if (str2ipaddr(text, &ip))
		return NULL;
	for (unsigned int i = 0; i < darr_len(ips); i++)
		if (!ipaddr_cmp(&ips[i].ip, &ip))
			return &ips[i];
	return NULL;
}

static int ip_keys(struct nb_cb_get_keys_args *args)
{
	const struct sav_kernel_ip *entry = args->list_entry;

	args->keys->num = 1;
	ipaddr2str(&entry->ip, args->keys->key[0], sizeof(args->keys->key[0]));
	return NB_OK;
}

static struct yang_data *ip_key(struct nb_cb_get_elem_args *args)
{
	const struct sav_kernel_ip *entry = args->list_entry;

	return yang_data_new_ip(args->xpath, &entry->ip);
}

#define IP_LIST(family, list)                                                                      \
	static const void *family##_##list##_next(struct nb_cb_get_next_args *args)                \
	{                                                                                          \
		const struct sav_kernel_device *device =                                           \
			sav_nb_if_device(args->parent_list_entry);                                 \
                                                                                                   \
		return device ? next_ip(device->family.list, args->list_entry) : NULL;             \
	}                                                                                          \
	static const void *family##_##list##_lookup(struct nb_cb_lookup_entry_args *args)          \
	{                                                                                          \
		const struct sav_kernel_device *device =                                           \
			sav_nb_if_device(args->parent_list_entry);                                 \
                                                                                                   \
		return device ? find_ip(device->family.list, args->keys->key[0]) : NULL;           \
	}

IP_LIST(ipv4, addresses)
IP_LIST(ipv4, neighbours)
IP_LIST(ipv6, addresses)
IP_LIST(ipv6, neighbours)

static struct yang_data *prefix_length(struct nb_cb_get_elem_args *args)
{
	const struct sav_kernel_ip *address = args->list_entry;

	return yang_data_new_uint8(args->xpath, address->length);
}

static const char *origin_of(const struct sav_kernel_ip *address)
{
	const uint8_t *bytes = address->ip.ipaddr_v6.s6_addr;

	if (IS_IPADDR_V6(&address->ip)) {
		if (address->flags & (IFA_F_TEMPORARY | IFA_F_STABLE_PRIVACY))
			return "random";
		/* RFC 4291, appendix A */
		if (address->automatic)
			return bytes[11] == 0xff && bytes[12] == 0xfe ? "link-layer" : "other";
	}
	/* The kernel does not know whether an address with a lifetime came by DHCP. */
	return address->flags & IFA_F_PERMANENT ? "static" : "other";
}

static struct yang_data *address_origin(struct nb_cb_get_elem_args *args)
{
	return yang_data_new_string(args->xpath, origin_of(args->list_entry));
}

static const char *status_of(const struct sav_kernel_ip *address)
{
	if (address->flags & IFA_F_DADFAILED)
		return "duplicate";
	if (address->flags & IFA_F_OPTIMISTIC)
		return "optimistic";
	if (address->flags & IFA_F_TENTATIVE)
		return "tentative";
	return address->flags & IFA_F_DEPRECATED ? "deprecated" : "preferred";
}

static struct yang_data *address_status(struct nb_cb_get_elem_args *args)
{
	return yang_data_new_string(args->xpath, status_of(args->list_entry));
}

static struct yang_data *neighbour_link_layer(struct nb_cb_get_elem_args *args)
{
	const struct sav_kernel_ip *entry = args->list_entry;

	return entry->link_layer ? yang_data_new_string(args->xpath, entry->link_layer) : NULL;
}

static struct yang_data *neighbour_origin(struct nb_cb_get_elem_args *args)
{
	const struct sav_kernel_ip *entry = args->list_entry;

	if (entry->flags & NTF_EXT_LEARNED)
		return yang_data_new_string(args->xpath, "other");
	return yang_data_new_string(args->xpath,
				    entry->state & NUD_PERMANENT ? "static" : "dynamic");
}

static struct yang_data *neighbour_is_router(struct nb_cb_get_elem_args *args)
{
	const struct sav_kernel_ip *entry = args->list_entry;

	return entry->flags & NTF_ROUTER ? yang_data_new_string(args->xpath, "") : NULL;
}

/* A static entry is in none of these states. */
static struct yang_data *neighbour_state(struct nb_cb_get_elem_args *args)
{
	static const struct message names[] = {
		{ NUD_INCOMPLETE, "incomplete" }, { NUD_REACHABLE, "reachable" },
		{ NUD_STALE, "stale" },		  { NUD_DELAY, "delay" },
		{ NUD_PROBE, "probe" },		  {},
	};
	const struct sav_kernel_ip *entry = args->list_entry;
	const char *name = lookup_msg(names, entry->state, "");

	return name[0] ? yang_data_new_string(args->xpath, name) : NULL;
}

/*
 * The settings of an interface
 */

#define FAMILY_LEAVES(family, min_mtu)                                                             \
	SAV_NB_DEVICE_LEAF(family##_present, string, device->family.present, "")                   \
	SAV_NB_DEVICE_LEAF(family##_enabled, bool, device->family.present, device->family.enabled) \
	SAV_NB_DEVICE_LEAF(family##_forwarding, bool, device->family.present,                      \
			   device->family.forwarding)                                              \
	SAV_NB_DEVICE_LEAF(family##_mtu, uint32,                                                   \
			   device->family.present && device->family.mtu >= (min_mtu),              \
			   device->family.mtu)

FAMILY_LEAVES(ipv4, IPV4_MIN_MTU)
FAMILY_LEAVES(ipv6, IPV6_MIN_MTU)
SAV_NB_DEVICE_LEAF(dad_transmits, uint32, device->ipv6.present, device->dad_transmits)
SAV_NB_DEVICE_LEAF(create_global, bool, device->ipv6.present, device->autoconf)
SAV_NB_DEVICE_LEAF(create_temporary, bool, device->ipv6.present, device->temporary)
SAV_NB_DEVICE_LEAF(temporary_valid, uint32, device->ipv6.present, device->temporary_valid)
SAV_NB_DEVICE_LEAF(temporary_preferred, uint32, device->ipv6.present, device->temporary_preferred)

/* clang-format off */
#define STATE(path, callback) SAV_NB_IF_STATE("/ietf-ip:" path, callback)
#define LIST(path, list) \
	{ .xpath = SAV_XPATH_IF "/ietf-ip:" path, \
	  .cbs = { .get_next = list##_next, .get_keys = ip_keys, .lookup_entry = list##_lookup } }
#define FAMILY_NODES(family) \
	STATE(#family, family##_present), \
	STATE(#family "/enabled", family##_enabled), \
	STATE(#family "/forwarding", family##_forwarding), \
	STATE(#family "/mtu", family##_mtu), \
	LIST(#family "/address", family##_addresses), \
	STATE(#family "/address/ip", ip_key), \
	STATE(#family "/address/prefix-length", prefix_length), \
	STATE(#family "/address/origin", address_origin), \
	LIST(#family "/neighbor", family##_neighbours), \
	STATE(#family "/neighbor/ip", ip_key), \
	STATE(#family "/neighbor/link-layer-address", neighbour_link_layer), \
	STATE(#family "/neighbor/origin", neighbour_origin)

const struct frr_yang_module_info sav_nb_ip_info = {
	.name = "ietf-ip",
	.features = (const char *[]){ "ipv6-privacy-autoconf", NULL },
	.nodes = {
		FAMILY_NODES(ipv4),
		FAMILY_NODES(ipv6),
		STATE("ipv6/address/status", address_status),
		STATE("ipv6/neighbor/is-router", neighbour_is_router),
		STATE("ipv6/neighbor/state", neighbour_state),
		STATE("ipv6/dup-addr-detect-transmits", dad_transmits),
		STATE("ipv6/autoconf/create-global-addresses", create_global),
		STATE("ipv6/autoconf/create-temporary-addresses", create_temporary),
		STATE("ipv6/autoconf/temporary-valid-lifetime", temporary_valid),
		STATE("ipv6/autoconf/temporary-preferred-lifetime", temporary_preferred),
		{},
	},
};
/* clang-format on */

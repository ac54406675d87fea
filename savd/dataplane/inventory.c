// SPDX-License-Identifier: GPL-2.0-or-later
/* A snapshot of the kernel's devices, addresses and neighbours: three dumps serve a whole read. */
#include <zebra.h>

#include <linux/ipv6.h>
#include <linux/neighbour.h>
#include <linux/rtnetlink.h>

#include "darr.h"

#include "savd/dataplane/devices.h"
#include "savd/dataplane/internal.h"

/* IFA_PROTO and two of its values, which FRR's copy of the kernel's headers lacks. */
#define ADDRESS_PROTO	 11
#define PROTO_ADVERTISED 2
#define PROTO_LINK_LOCAL 3

/* The kernel's MAX_ADDR_LEN. */
#define MAX_LINK_LAYER 32

/* A dump that a change interrupts may lack entries. */
#define ATTEMPTS 3

static struct {
	struct sav_kernel_device *devices;  /* darr, by ifindex */
	struct sav_kernel_device **by_name; /* darr */
	bool ipv6_forwarding;
	struct event *t_expire;
} inventory;

static int cmp_ifindex(const void *a, const void *b)
{
	const struct sav_kernel_device *x = a, *y = b;

	return numcmp(x->ifindex, y->ifindex);
}

static int cmp_name(const void *a, const void *b)
{
	struct sav_kernel_device *const *x = a, *const *y = b;

	return strcmp((*x)->name, (*y)->name);
}

static int cmp_ip(const void *a, const void *b)
{
	const struct sav_kernel_ip *x = a, *y = b;

	return ipaddr_cmp(&x->ip, &y->ip) ?: numcmp(x->length, y->length);
}

static struct sav_kernel_device *find_device(ifindex_t ifindex)
{
	struct sav_kernel_device key = { .ifindex = ifindex };

	if (!inventory.devices)
		return NULL;
	return bsearch(&key, inventory.devices, darr_len(inventory.devices), sizeof(key),
		       cmp_ifindex);
}

static struct sav_kernel_family *find_family(ifindex_t ifindex, int family)
{
	struct sav_kernel_device *device = find_device(ifindex);

	if (!device || (family != AF_INET && family != AF_INET6))
		return NULL;
	return family == AF_INET ? &device->ipv4 : &device->ipv6;
}

/* Another kernel's structure may be longer or shorter than ours. */
static void read_struct(void *to, size_t size, const struct nlattr *attr)
{
	memset(to, 0, size);
	if (attr)
		memcpy(to, mnl_attr_get_payload(attr), MIN(size, mnl_attr_get_payload_len(attr)));
}

static struct ipaddr read_ip(int family, const struct nlattr *attr)
{
	struct ipaddr ip = { .ipa_type = family == AF_INET ? IPADDR_V4 : IPADDR_V6 };

	read_struct(&ip.ip, sizeof(ip.ip), attr);
	return ip;
}

static char *read_link_layer(const struct nlattr *attr)
{
	char text[3 * MAX_LINK_LAYER];

	if (!attr || !mnl_attr_get_payload_len(attr))
		return NULL;
	snprintfrr(text, sizeof(text), "%*pHXc", (int)mnl_attr_get_payload_len(attr),
		   mnl_attr_get_payload(attr));
	return darr_strdup(text);
}

static void read_statistics(struct sav_kernel_device *device, const struct nlattr *attr)
{
	struct rtnl_link_stats64 stats;

	read_struct(&stats, sizeof(stats), attr);
	device->in_octets = stats.rx_bytes;
	device->in_multicast = stats.multicast;
	device->in_discards = stats.rx_dropped + stats.rx_missed_errors;
	device->in_errors = stats.rx_errors;
	device->out_octets = stats.tx_bytes;
	device->out_discards = stats.tx_dropped;
	device->out_errors = stats.tx_errors;
}

static void read_ipv4(struct sav_kernel_device *device, const struct nlattr *nest, uint32_t mtu)
{
	uint32_t forwarding;

	/* It is the first setting; <linux/ip.h>, which says so, clashes with <zebra.h>. */
	read_struct(&forwarding, sizeof(forwarding), sav_netlink_nested(nest, IFLA_INET_CONF));
	device->ipv4.present = device->ipv4.enabled = nest;
	device->ipv4.forwarding = forwarding;
	device->ipv4.mtu = MIN(mtu, UINT16_MAX);
}

static void read_ipv6(struct sav_kernel_device *device, const struct nlattr *nest)
{
	int32_t conf[DEVCONF_MAX];
	bool listens;

	read_struct(conf, sizeof(conf), sav_netlink_nested(nest, IFLA_INET6_CONF));
	device->ipv6.present = nest;
	device->ipv6.enabled = !conf[DEVCONF_DISABLE_IPV6];
	/* The device's own setting only makes it behave as a router in neighbour discovery. */
	device->ipv6.forwarding = inventory.ipv6_forwarding;
	device->ipv6.mtu = conf[DEVCONF_MTU6];

	listens = conf[DEVCONF_FORWARDING] ? conf[DEVCONF_ACCEPT_RA] == 2 : conf[DEVCONF_ACCEPT_RA];
	device->autoconf = listens && conf[DEVCONF_ACCEPT_RA_PINFO] && conf[DEVCONF_AUTOCONF];
	device->temporary = conf[DEVCONF_USE_TEMPADDR] > 0;
	device->temporary_valid = conf[DEVCONF_TEMP_VALID_LFT];
	device->temporary_preferred = conf[DEVCONF_TEMP_PREFERED_LFT];
	device->dad_transmits = conf[DEVCONF_DAD_TRANSMITS];
}

static const struct nlattr *link_attr(const struct nlmsghdr *message, uint16_t type)
{
	return sav_netlink_attr(message, sizeof(struct ifinfomsg), type);
}

static int on_link(const struct nlmsghdr *message, void *arg)
{
	const struct ifinfomsg *header = mnl_nlmsg_get_payload(message);
	const struct nlattr *families = link_attr(message, IFLA_AF_SPEC);
	struct sav_kernel_device *device = darr_appendz(inventory.devices);

	device->ifindex = header->ifi_index;
	device->type = header->ifi_type;
	device->up = header->ifi_flags & IFF_UP;
	device->running = header->ifi_flags & IFF_RUNNING;
	read_struct(device->name, sizeof(device->name) - 1, link_attr(message, IFLA_IFNAME));
	read_struct(device->kind, sizeof(device->kind) - 1,
		    sav_netlink_nested(link_attr(message, IFLA_LINKINFO), IFLA_INFO_KIND));
	read_struct(&device->state, sizeof(device->state), link_attr(message, IFLA_OPERSTATE));
	device->link_layer = read_link_layer(link_attr(message, IFLA_ADDRESS));
	device->master = (ifindex_t)sav_netlink_u32(link_attr(message, IFLA_MASTER));
	if (!link_attr(message, IFLA_LINK_NETNSID))
		device->parent = (ifindex_t)sav_netlink_u32(link_attr(message, IFLA_LINK));
	read_statistics(device, link_attr(message, IFLA_STATS64));
	read_ipv4(device, sav_netlink_nested(families, AF_INET),
		  sav_netlink_u32(link_attr(message, IFLA_MTU)));
	read_ipv6(device, sav_netlink_nested(families, AF_INET6));
	return MNL_CB_OK;
}

static int on_address(const struct nlmsghdr *message, void *arg)
{
	const struct ifaddrmsg *header = mnl_nlmsg_get_payload(message);
	struct sav_kernel_family *family = find_family((ifindex_t)header->ifa_index,
						       header->ifa_family);
	/* Where there are both, IFA_ADDRESS is the peer's. */
	const struct nlattr *ip = sav_netlink_attr(message, sizeof(*header), IFA_LOCAL)
					  ?: sav_netlink_attr(message, sizeof(*header),
							      IFA_ADDRESS);
	struct sav_kernel_ip *address;
	uint8_t proto;

	if (!family || !ip)
		return MNL_CB_OK;
	read_struct(&proto, sizeof(proto),
		    sav_netlink_attr(message, sizeof(*header), ADDRESS_PROTO));
	address = darr_appendz(family->addresses);
	address->ip = read_ip(header->ifa_family, ip);
	address->length = header->ifa_prefixlen;
	address->flags = sav_netlink_u32(sav_netlink_attr(message, sizeof(*header), IFA_FLAGS));
	address->automatic = proto == PROTO_ADVERTISED || proto == PROTO_LINK_LOCAL;
	return MNL_CB_OK;
}

static int on_neighbour(const struct nlmsghdr *message, void *arg)
{
	const struct ndmsg *header = mnl_nlmsg_get_payload(message);
	struct sav_kernel_family *family = find_family(header->ndm_ifindex, header->ndm_family);
	const struct nlattr *ip = sav_netlink_attr(message, sizeof(*header), NDA_DST);
	/* NUD_NOARP is for multicast groups and the like, unless a daemon such as zebra set it. */
	uint16_t ignored = NUD_FAILED | (header->ndm_flags & NTF_EXT_LEARNED ? 0 : NUD_NOARP);
	struct sav_kernel_ip *neighbour;

	if (!family || !ip || !(header->ndm_state & ~ignored))
		return MNL_CB_OK;
	neighbour = darr_appendz(family->neighbours);
	neighbour->ip = read_ip(header->ndm_family, ip);
	neighbour->flags = header->ndm_flags;
	neighbour->state = header->ndm_state;
	neighbour->link_layer =
		read_link_layer(sav_netlink_attr(message, sizeof(*header), NDA_LLADDR));
	return MNL_CB_OK;
}

/* IPv4 allows an address twice with different lengths, but it is the key of a YANG list. */
static void sort_unique(struct sav_kernel_ip *ips)
{
	unsigned int kept = 1;

	if (!ips)
		return;
	qsort(ips, darr_len(ips), sizeof(*ips), cmp_ip);
	for (unsigned int i = 1; i < darr_len(ips); i++) {
		if (ipaddr_cmp(&ips[i].ip, &ips[kept - 1].ip))
			ips[kept++] = ips[i];
		else
			darr_free(ips[i].link_layer);
	}
	darr_setlen(ips, kept);
}

static void stack(struct sav_kernel_device *higher, struct sav_kernel_device *lower)
{
	if (!higher || !lower)
		return;
	darr_push(higher->lower, lower);
	darr_push(lower->higher, higher);
}

static void finish_device(struct sav_kernel_device *device)
{
	struct sav_kernel_device *parent = find_device(device->parent);

	/* The ends of a veth pair name each other, and neither is above the other. */
	if (parent && parent->parent != device->ifindex && device->parent != device->master &&
	    parent->master != device->ifindex)
		stack(device, parent);
	stack(find_device(device->master), device);
	sort_unique(device->ipv4.addresses);
	sort_unique(device->ipv4.neighbours);
	sort_unique(device->ipv6.addresses);
	sort_unique(device->ipv6.neighbours);
	darr_push(inventory.by_name, device);
}

static void free_family(struct sav_kernel_family *family)
{
	struct sav_kernel_ip *neighbour;

	darr_foreach_p (family->neighbours, neighbour)
		darr_free(neighbour->link_layer);
	darr_free(family->neighbours);
	darr_free(family->addresses);
}

void sav_inventory_clear(void)
{
	struct sav_kernel_device *device;

	darr_foreach_p (inventory.devices, device) {
		free_family(&device->ipv4);
		free_family(&device->ipv6);
		darr_free(device->link_layer);
		darr_free(device->higher);
		darr_free(device->lower);
	}
	darr_free(inventory.devices);
	darr_free(inventory.by_name);
	event_cancel(&inventory.t_expire);
}

static void on_expire(struct event *event)
{
	sav_inventory_clear();
}

static bool ipv6_forwards(void)
{
	FILE *file = fopen("/proc/sys/net/ipv6/conf/all/forwarding", "re");
	bool forwards = file && fgetc(file) != '0';

	if (file)
		fclose(file);
	return forwards;
}

static int dump(uint16_t type, size_t header, mnl_cb_t reply)
{
	return sav_netlink_ask(sav_netlink_begin(type, NLM_F_DUMP, header), reply, NULL);
}

static int dump_all(void)
{
	int error;

	sav_inventory_clear();
	inventory.ipv6_forwarding = ipv6_forwards();
	error = dump(RTM_GETLINK, sizeof(struct ifinfomsg), on_link);
	if (!inventory.devices)
		return error;
	qsort(inventory.devices, darr_len(inventory.devices), sizeof(*inventory.devices),
	      cmp_ifindex);
	error = dump(RTM_GETADDR, sizeof(struct ifaddrmsg), on_address) ?: error;
	return dump(RTM_GETNEIGH, sizeof(struct ndmsg), on_neighbour) ?: error;
}

static void take_inventory(void)
{
	struct sav_kernel_device *device;
	int error = EINTR;

	for (int i = 0; i < ATTEMPTS && error == EINTR; i++)
		error = dump_all();
	if (error)
		zlog_warn("The state of interfaces may be incomplete: %s",
			  sav_netlink_error(error));
	darr_foreach_p (inventory.devices, device)
		finish_device(device);
	if (inventory.by_name)
		qsort(inventory.by_name, darr_len(inventory.by_name), sizeof(void *), cmp_name);
	event_add_event(sav_dp.loop, on_expire, NULL, 0, &inventory.t_expire);
}

const struct sav_kernel_device *sav_kernel_device(const char *name)
{
	struct sav_kernel_device wanted, *key = &wanted, **found;

	if (!inventory.t_expire)
		take_inventory();
	if (!inventory.by_name)
		return NULL;
	strlcpy(wanted.name, name, sizeof(wanted.name));
	found = bsearch(&key, inventory.by_name, darr_len(inventory.by_name), sizeof(void *),
			cmp_name);
	return found ? *found : NULL;
}

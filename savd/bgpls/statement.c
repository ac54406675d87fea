// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From a prefix's rules to NLRIs.
 *
 * The mode is an attribute, so two statements that name the same interfaces would be one route, and
 * the second would replace the first. Each interface therefore stands in one statement of a
 * protocol; only a prefix's allowlist repeats some, and it always has another.
 */
#include <zebra.h>

#include "savd/bgpls/private.h"

/* RFC 9552, 5.2, and RFC 9086 */
enum {
	ID_ISIS_1 = 1,
	ID_ISIS_2,
	ID_OSPF,
	ID_DIRECT,
	ID_STATIC,
	ID_OSPF6,
	ID_BGP,
	ID_MAX
};
enum {
	TLV_LOCAL_NODE = 256,
	TLV_AS = 512,
	TLV_IGP_ID = 515,
	TLV_BGP_ID = 516
};

/* The rules of a prefix that share a Protocol-ID. */
struct merged {
	const struct sav_vrf *vrf;
	struct sav_statement head;
	struct sav_portset *allow, *block;
	/* What all of the prefix's active rules allow, which a complete one does not make invalid. */
	struct sav_portset *valid;
	bool complete;
};

static struct sav_statement head_of(const struct sav_vrf *vrf, const struct sav_grant *grant)
{
	struct sav_statement head = { .node_size = 4 };
	uint64_t node = ntohl(sav_speaker.router_id.s_addr);
	bool in_backbone = sav_proto_is_igp(grant->proto) && sav_igp_self(vrf->igp, grant, &node);

	if (grant->proto == SAV_PROTO_ISIS) {
		head.protocol = in_backbone ? ID_ISIS_2 : ID_ISIS_1;
		head.node_size = 6;
	} else if (sav_proto_is_igp(grant->proto)) {
		head.protocol = grant->proto == SAV_PROTO_OSPF ? ID_OSPF : ID_OSPF6;
	} else if (grant->proto == SAV_PROTO_STATIC || grant->proto == SAV_PROTO_ROUTE) {
		head.protocol = ID_STATIC;
	} else {
		head.protocol = grant->proto == SAV_PROTO_CONNECTED ? ID_DIRECT : ID_BGP;
	}
	sav_put_uint(head.node, node, head.node_size);
	return head;
}

/*
 * Statements
 */

/* RFC 9552, 5.1: TLVs of one type go by length, then by value. */
static int interface_cmp(const void *left, const void *right)
{
	const struct sav_ls_interface *a = left, *b = right;

	return numcmp(strlen(a->name), strlen(b->name)) ?: strcmp(a->name, b->name) ?: numcmp(a->group, b->group);
}

static bool is_whole_group(const struct sav_vrf *vrf, uint32_t group, const struct sav_portset *set)
{
	for (struct sav_iface *iface = sav_iface_first(); iface; iface = sav_iface_next(iface))
		if (iface->vrf == vrf && iface->running.has_group &&
		    iface->running.group == group && !sav_portset_has(set, iface->port))
			return false;
	return true;
}

static bool has_group(const struct sav_ls_interface *interfaces, uint32_t group)
{
	const struct sav_ls_interface *each;

	darr_foreach_p (interfaces, each)
		if (!each->name[0] && each->group == group)
			return true;
	return false;
}

/* A group stands for its members where the set has them all. */
static struct sav_ls_interface *list_interfaces(const struct sav_vrf *vrf,
						const struct sav_portset *set)
{
	struct sav_ls_interface *interfaces = NULL;
	const struct sav_port *port;

	sav_portset_each (set, port) {
		const struct sav_iface_config *config = port->iface ? &port->iface->running : NULL;
		bool grouped = config && config->has_group;

		if (grouped && has_group(interfaces, config->group))
			continue;
		if (grouped && is_whole_group(vrf, config->group, set))
			darr_appendz(interfaces)->group = config->group;
		else
			strlcpy(darr_appendz(interfaces)->name, port->name, IFNAMSIZ);
	}
	if (interfaces)
		qsort(interfaces, darr_len(interfaces), sizeof(*interfaces), interface_cmp);
	return interfaces;
}

/* An empty set makes no statement, which would mean "every interface". */
static void state(uint8_t **out, const struct merged *rule,
		  const struct sav_ls_attributes *attributes, const struct sav_portset *set)
{
	struct sav_ls_interface *interfaces = list_interfaces(rule->vrf, set);
	struct sav_statement head = rule->head;

	head.attributes = *attributes;
	for (uint32_t done = 0; done < darr_len(interfaces); done += head.count) {
		head.count = MIN(darr_len(interfaces) - done, (uint32_t)SAV_LS_INTERFACES_MAX);
		sav_bytes_put(out, &head, sizeof(head));
		sav_bytes_put(out, &interfaces[done], head.count * sizeof(*interfaces));
	}
	darr_free(interfaces);
}

struct part {
	struct sav_ls_attributes attributes;
	struct sav_port **ports;
};

static void part_add(struct part **parts, struct sav_port *port, enum sav_ls_mode mode)
{
	struct sav_ls_attributes attributes = sav_ls_attributes_make(mode, &port->iface->invalid);
	struct part *part;

	darr_foreach_p (*parts, part)
		if (!memcmp(&part->attributes, &attributes, sizeof(attributes)))
			break;
	if (part == darr_end(*parts)) {
		part = darr_appendz(*parts);
		part->attributes = attributes;
	}
	darr_push(part->ports, port);
}

static void state_parts(uint8_t **out, const struct merged *rule, struct part *parts)
{
	struct sav_portset *set = NULL;
	struct part *part;

	darr_foreach_p (parts, part) {
		sav_portset_make(&set, part->ports, darr_len(part->ports));
		state(out, rule, &part->attributes, set);
		darr_free(part->ports);
	}
	sav_portset_clear(&set);
	darr_free(parts);
}

static bool is_list(const struct sav_port *port)
{
	return port->iface && port->policy.interface_based;
}

static bool is_validated(const struct sav_iface *iface, const struct sav_vrf *vrf)
{
	return iface->vrf == vrf && iface->running.enabled;
}

static bool has_many_interfaces(const struct sav_vrf *vrf)
{
	unsigned int count = 0;

	for (struct sav_iface *iface = sav_iface_first(); iface; iface = sav_iface_next(iface))
		if (is_validated(iface, vrf) && ++count > SAV_LS_INTERFACES_MAX)
			return true;
	return false;
}

/*
 * For a rule that allows nothing, such as an IGP's for a subnet of this router: where other rules
 * allow the prefix. To name the rest, for a subnet on each of N interfaces, would take N * N names.
 */
static bool state_others(uint8_t **out, const struct merged *rule)
{
	struct sav_ls_attributes attributes = sav_ls_attributes_make(SAV_LS_PREFIX_ALLOW,
								     sav_action_in_force());
	struct sav_portset *others = NULL;
	bool stated;

	sav_portset_merge(&others, rule->valid);
	sav_portset_subtract(&others, rule->block);
	stated = others && has_many_interfaces(rule->vrf);
	if (stated)
		state(out, rule, &attributes, others);
	sav_portset_clear(&others);
	return stated;
}

/* The rule's allowlist, if it allows an interface that no interface's list speaks for. */
static bool state_allowlist(uint8_t **out, const struct merged *rule)
{
	struct sav_ls_attributes attributes = sav_ls_attributes_make(SAV_LS_PREFIX_ALLOW,
								     sav_action_in_force());
	struct sav_portset *own = NULL;
	struct sav_port *port;
	bool stated;

	sav_portset_each (rule->valid, port)
		if (!is_list(port))
			sav_portset_add(&own, port);
	stated = own;
	/* One that must be split leaves out the others, lest a piece equal their statement. */
	if (stated)
		state(out, rule, &attributes,
		      sav_portset_count(rule->valid) > SAV_LS_INTERFACES_MAX ? own : rule->valid);
	sav_portset_clear(&own);
	return stated;
}

static void state_rule(uint8_t **out, struct merged *rule)
{
	bool blocks_the_rest = rule->complete && !(rule->allow ? state_allowlist(out, rule)
							       : state_others(out, rule));
	struct part *parts = NULL;
	struct sav_port *port;

	sav_portset_subtract(&rule->block, rule->allow);
	sav_portset_each (rule->allow, port)
		if (is_list(port))
			part_add(&parts, port, SAV_LS_INTERFACE_ALLOW);
	sav_portset_each (rule->block, port)
		if (port->iface)
			part_add(&parts, port,
				 is_list(port) ? SAV_LS_INTERFACE_BLOCK : SAV_LS_PREFIX_BLOCK);

	for (struct sav_iface *iface = sav_iface_first(); blocks_the_rest && iface;
	     iface = sav_iface_next(iface))
		if (is_validated(iface, rule->vrf) && !(rule->allow && is_list(iface->port)) &&
		    !sav_portset_has(rule->block, iface->port) &&
		    !sav_portset_has(rule->valid, iface->port))
			part_add(&parts, iface->port, SAV_LS_PREFIX_BLOCK);
	state_parts(out, rule, parts);
}

uint8_t *sav_statements_make(const struct sav_vrf *vrf, const struct sav_entry *entry)
{
	struct merged rules[ID_MAX] = {};
	struct sav_portset *valid = NULL;
	uint8_t *out = NULL;

	for (unsigned int i = 0; i < entry->cls->count; i++) {
		const struct sav_grant *grant = entry->cls->grants[i];
		struct sav_statement head;
		struct merged *rule;

		if (!sav_rule_is_kept(entry, grant))
			continue;
		head = head_of(vrf, grant);
		rule = &rules[head.protocol];
		rule->vrf = vrf;
		rule->head = head;
		sav_portset_merge(&rule->block, grant->terms.block);
		if (!sav_grant_is_active(entry->cls, grant))
			continue;
		sav_portset_merge(&rule->allow, grant->terms.allow[SAV_NARROW]);
		sav_portset_merge(&valid, rule->allow);
		rule->complete |= sav_grant_is_complete(grant);
	}
	for (struct merged *rule = rules; rule < rules + ID_MAX; rule++) {
		rule->valid = valid;
		if (rule->vrf)
			state_rule(&out, rule);
		sav_portset_clear(&rule->allow);
		sav_portset_clear(&rule->block);
	}
	sav_portset_clear(&valid);
	return out;
}

/*
 * NLRIs
 */

static void put_tlv(uint8_t **out, uint16_t type, const void *value, size_t size)
{
	size_t start = sav_tlv_begin(out, type, sav_speaker.config.codes[SAV_CODE_ENTERPRISE]);

	sav_bytes_put(out, value, size);
	sav_tlv_end(*out, start);
}

static void put_node(uint8_t **out, const struct sav_statement *statement)
{
	size_t start = sav_tlv_begin(out, TLV_LOCAL_NODE, 0);
	uint32_t as = htonl(sav_speaker.config.local_as);

	put_tlv(out, TLV_AS, &as, sizeof(as));
	if (statement->protocol != ID_BGP)
		put_tlv(out, TLV_IGP_ID, statement->node, statement->node_size);
	put_tlv(out, TLV_BGP_ID, &sav_speaker.router_id, sizeof(sav_speaker.router_id));
	sav_tlv_end(*out, start);
}

static void put_descriptors(uint8_t **out, enum sav_code_point code,
			    const struct sav_statement *statement, const struct sav_prefix *prefix)
{
	uint16_t type = sav_speaker.config.codes[code];
	uint8_t value[1 + sizeof(prefix->addr)] = { prefix->len };

	if (code == SAV_CODE_PREFIX) {
		memcpy(value + 1, prefix->addr, sizeof(prefix->addr));
		put_tlv(out, type, value, 1 + PSIZE(prefix->len));
		return;
	}
	for (uint32_t i = 0; i < statement->count; i++) {
		const struct sav_ls_interface *interface = &statement->interfaces[i];
		uint32_t group = htonl(interface->group);

		if (code == SAV_CODE_INTERFACE_NAME && interface->name[0])
			put_tlv(out, type, interface->name, strlen(interface->name));
		else if (code == SAV_CODE_INTERFACE_GROUP && !interface->name[0])
			put_tlv(out, type, &group, sizeof(group));
	}
}

static int code_cmp(const void *a, const void *b)
{
	const uint32_t *codes = sav_speaker.config.codes;

	return numcmp(codes[*(const enum sav_code_point *)a],
		      codes[*(const enum sav_code_point *)b]);
}

void sav_statement_put_nlri(uint8_t **out, const struct sav_statement *statement,
			    uint64_t identifier, const struct sav_prefix *prefix)
{
	enum sav_code_point order[] = { SAV_CODE_INTERFACE_NAME, SAV_CODE_INTERFACE_GROUP,
					SAV_CODE_PREFIX };
	const uint32_t *codes = sav_speaker.config.codes;
	size_t start = sav_tlv_begin(
		out, codes[prefix->family == SAV_IPV4 ? SAV_CODE_IPV4_NLRI : SAV_CODE_IPV6_NLRI],
		codes[SAV_CODE_ENTERPRISE]);

	sav_bytes_put_uint(out, statement->protocol, 1);
	sav_bytes_put_uint(out, identifier, 8);
	put_node(out, statement);
	qsort(order, array_size(order), sizeof(*order), code_cmp);
	for (size_t i = 0; i < array_size(order); i++)
		put_descriptors(out, order[i], statement, prefix);
	sav_tlv_end(*out, start);
}

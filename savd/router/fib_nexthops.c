// SPDX-License-Identifier: GPL-2.0-or-later
/* The kernel's nexthop objects, by which zebra's routes name their interfaces. */
#include <zebra.h>

#include <linux/nexthop.h>

#include "jhash.h"

#include "savd/router/fib.h"

DEFINE_MTYPE_STATIC(SAVD, NEXTHOP, "SAV nexthop object");

PREDECL_HASH(objects);

struct object {
	struct objects_item item;
	uint32_t id;
	uint32_t age;
	ifindex_t ifindex;
	/* darr: the members of a group, which are never groups. */
	uint32_t *members;
};

static int object_cmp(const struct object *a, const struct object *b)
{
	return numcmp(a->id, b->id);
}

static uint32_t object_hash(const struct object *object)
{
	return jhash_1word(object->id, 0);
}

DECLARE_HASH(objects, struct object, item, object_cmp, object_hash);

static struct objects_head objects = INIT_HASH(objects);
static uint32_t age;

static struct object *object_find(uint32_t id)
{
	return objects_find(&objects, &(struct object){ .id = id });
}

static void object_free(struct object *object)
{
	darr_free(object->members);
	XFREE(MTYPE_NEXTHOP, object);
}

static void object_remove(uint32_t id)
{
	struct object *object = object_find(id);

	if (!object)
		return;
	objects_del(&objects, object);
	object_free(object);
}

static void object_read(struct object *object, const struct nlattr *attr)
{
	const struct nexthop_grp *group = mnl_attr_get_payload(attr);
	uint16_t type = mnl_attr_get_type(attr);

	if (type == NHA_ID)
		object->id = mnl_attr_get_u32(attr);
	else if (type == NHA_OIF)
		object->ifindex = (ifindex_t)mnl_attr_get_u32(attr);
	else if (type == NHA_GROUP)
		for (size_t i = 0; i < mnl_attr_get_payload_len(attr) / sizeof(*group); i++)
			darr_push(object->members, group[i].id);
}

void sav_nexthops_take(const struct nlmsghdr *message)
{
	struct object *object = XCALLOC(MTYPE_NEXTHOP, sizeof(*object));
	const struct nlattr *attr;
	struct sav_vrf *vrf;

	mnl_attr_for_each (attr, message, sizeof(struct nhmsg))
		object_read(object, attr);
	object->age = age;
	object_remove(object->id);
	if (message->nlmsg_type == RTM_NEWNEXTHOP)
		objects_add(&objects, object);
	else
		object_free(object);
	sav_vrf_each (vrf)
		sav_routes_ports_changed(vrf->routes);
}

void sav_nexthops_age(void)
{
	age++;
}

void sav_nexthops_sweep(void)
{
	uint32_t *old = NULL, *id;
	struct object *object;

	frr_each (objects, &objects, object)
		if (object->age != age)
			darr_push(old, object->id);
	darr_foreach_p (old, id)
		object_remove(*id);
	darr_free(old);
}

static void add_port(void *vrf, ifindex_t ifindex, struct sav_portset **ports)
{
	struct sav_port *port = sav_source_igp_ops.port(vrf, ifindex);

	if (port)
		sav_portset_add(ports, port);
}

void sav_fib_hop_ports(void *vrf, struct sav_hop hop, struct sav_portset **ports)
{
	const struct object *object = hop.is_object ? object_find(hop.id) : NULL, *member;
	const uint32_t *id;

	if (!hop.is_object)
		add_port(vrf, (ifindex_t)hop.id, ports);
	if (!object)
		return;
	if (object->ifindex)
		add_port(vrf, object->ifindex, ports);
	darr_foreach_p (object->members, id)
		if ((member = object_find(*id)))
			add_port(vrf, member->ifindex, ports);
}

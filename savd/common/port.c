// SPDX-License-Identifier: GPL-2.0-or-later
/* Ports, and shared sets of them. */
#include <zebra.h>

#include "jhash.h"

#include "savd/common/common.h"

DEFINE_MTYPE_STATIC(SAVD, PORT, "SAV port");
DEFINE_MTYPE_STATIC(SAVD, PORTSET, "SAV port set");

static int port_cmp(const struct sav_port *a, const struct sav_port *b)
{
	return strcmp(a->name, b->name);
}

static uint32_t port_hash(const struct sav_port *port)
{
	return jhash(port->name, strlen(port->name), 0);
}

DECLARE_HASH(sav_ports, struct sav_port, item, port_cmp, port_hash);

static size_t members_size(uint32_t count)
{
	return count * sizeof(struct sav_port *);
}

static int portset_cmp(const struct sav_portset *a, const struct sav_portset *b)
{
	if (a->count != b->count)
		return numcmp(a->count, b->count);
	return memcmp(a->ports, b->ports, members_size(a->count));
}

static uint32_t portset_hash(const struct sav_portset *set)
{
	return jhash(set->ports, members_size(set->count), 0);
}

DECLARE_HASH(sav_portsets, struct sav_portset, item, portset_cmp, portset_hash);

static struct sav_ports_head ports = INIT_HASH(ports);
static struct sav_portsets_head portsets = INIT_HASH(portsets);

struct sav_port *sav_port_find(const char *name)
{
	struct sav_port key = {};

	if (strlcpy(key.name, name, sizeof(key.name)) >= sizeof(key.name))
		return NULL;
	return sav_ports_find(&ports, &key);
}

struct sav_port *sav_port_get(const char *name)
{
	static uint64_t serial;
	struct sav_port *port = sav_port_find(name);

	assert(strlen(name) < IFNAMSIZ);
	if (!port) {
		port = XCALLOC(MTYPE_PORT, sizeof(*port));
		strlcpy(port->name, name, sizeof(port->name));
		port->serial = serial++;
		sav_ports_add(&ports, port);
	}
	return sav_port_ref(port);
}

struct sav_port *sav_port_ref(struct sav_port *port)
{
	port->refcnt++;
	return port;
}

void sav_port_put(struct sav_port **port)
{
	if (*port && !--(*port)->refcnt) {
		sav_ports_del(&ports, *port);
		XFREE(MTYPE_PORT, *port);
	}
	*port = NULL;
}

static struct sav_portset *portset_alloc(uint32_t capacity)
{
	struct sav_portset *set = XMALLOC(MTYPE_PORTSET, sizeof(*set) + members_size(capacity));

	memset(set, 0, sizeof(*set));
	return set;
}

bool sav_portset_assign(struct sav_portset **set, struct sav_portset *value)
{
	struct sav_portset *old = *set;

	if (old == value)
		return false;
	if (value)
		value->refcnt++;
	*set = value;

	if (old && !--old->refcnt) {
		sav_portsets_del(&portsets, old);
		for (uint32_t i = 0; i < old->count; i++)
			sav_port_put(&old->ports[i]);
		XFREE(MTYPE_PORTSET, old);
	}
	return true;
}

bool sav_portset_clear(struct sav_portset **set)
{
	return sav_portset_assign(set, NULL);
}

/* Makes *set the shared set with the draft's members, and consumes the draft. */
static bool portset_adopt(struct sav_portset **set, struct sav_portset *draft)
{
	struct sav_portset *shared = draft->count ? sav_portsets_add(&portsets, draft) : NULL;
	struct sav_port *port;

	if (shared || !draft->count) {
		XFREE(MTYPE_PORTSET, draft);
		return sav_portset_assign(set, shared);
	}
	sav_portset_each (draft, port)
		sav_port_ref(port);
	return sav_portset_assign(set, draft);
}

static int serial_cmp(const void *a, const void *b)
{
	return numcmp((*(struct sav_port *const *)a)->serial,
		      (*(struct sav_port *const *)b)->serial);
}

bool sav_portset_make(struct sav_portset **set, struct sav_port **members, uint32_t count)
{
	struct sav_portset *draft = portset_alloc(count);

	for (; draft->count < count; draft->count++)
		draft->ports[draft->count] = members[draft->count];
	qsort(draft->ports, count, sizeof(struct sav_port *), serial_cmp);
	return portset_adopt(set, draft);
}

bool sav_portset_has(const struct sav_portset *set, const struct sav_port *port)
{
	uint32_t low = 0, high = sav_portset_count(set);

	while (low < high) {
		uint32_t mid = low + (high - low) / 2;

		if (set->ports[mid] == port)
			return true;
		if (set->ports[mid]->serial < port->serial)
			low = mid + 1;
		else
			high = mid;
	}
	return false;
}

bool sav_portset_includes(const struct sav_portset *set, const struct sav_portset *subset)
{
	const struct sav_port *port;

	if (set == subset)
		return true;
	sav_portset_each (subset, port)
		if (!sav_portset_has(set, port))
			return false;
	return true;
}

/* Which members a combination of two sets keeps. */
#define KEEP_OURS   (1 << 0)
#define KEEP_THEIRS (1 << 1)
#define KEEP_BOTH   (1 << 2)

static bool portset_combine(struct sav_portset **set, struct sav_port *const *theirs,
			    uint32_t their_count, unsigned int keep)
{
	uint32_t our_count = sav_portset_count(*set), i = 0, j = 0;
	struct sav_portset *draft = portset_alloc(our_count + their_count);

	while (i < our_count || j < their_count) {
		struct sav_port *a = i < our_count ? (*set)->ports[i] : NULL;
		struct sav_port *b = j < their_count ? theirs[j] : NULL;
		unsigned int side = KEEP_BOTH;

		if (a != b)
			side = !b || (a && a->serial < b->serial) ? KEEP_OURS : KEEP_THEIRS;
		if (keep & side)
			draft->ports[draft->count++] = side == KEEP_THEIRS ? b : a;
		i += side != KEEP_THEIRS;
		j += side != KEEP_OURS;
	}
	return portset_adopt(set, draft);
}

bool sav_portset_add(struct sav_portset **set, struct sav_port *port)
{
	return !sav_portset_has(*set, port) &&
	       portset_combine(set, &port, 1, KEEP_OURS | KEEP_THEIRS);
}

bool sav_portset_remove(struct sav_portset **set, struct sav_port *port)
{
	return sav_portset_has(*set, port) && portset_combine(set, &port, 1, KEEP_OURS);
}

bool sav_portset_merge(struct sav_portset **set, struct sav_portset *other)
{
	if (!*set)
		return sav_portset_assign(set, other);
	return !sav_portset_includes(*set, other) &&
	       portset_combine(set, other->ports, other->count,
			       KEEP_OURS | KEEP_THEIRS | KEEP_BOTH);
}

bool sav_portset_subtract(struct sav_portset **set, struct sav_portset *other)
{
	if (!*set || !other)
		return false;
	return portset_combine(set, other->ports, other->count, KEEP_OURS);
}

bool sav_portset_intersect(struct sav_portset **set, struct sav_portset *other)
{
	if (!*set || !other)
		return sav_portset_clear(set);
	return *set != other && portset_combine(set, other->ports, other->count, KEEP_BOTH);
}

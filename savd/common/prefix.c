// SPDX-License-Identifier: GPL-2.0-or-later
/* The compact prefix. */
#include <zebra.h>

#include "jhash.h"

#include "savd/common/common.h"

/* The bits of a prefix's last, partial byte. */
static uint8_t tail_mask(uint8_t len)
{
	return 0xff00 >> len % 8;
}

struct sav_prefix sav_prefix_make(enum sav_family family, const void *addr, uint8_t len)
{
	struct sav_prefix p = { .family = family, .len = len };

	assert(len <= sav_family_bits(family));
	memcpy(p.addr, addr, PSIZE(len));
	if (len % 8)
		p.addr[len / 8] &= tail_mask(len);
	return p;
}

struct sav_prefix sav_prefix_from_frr(union prefixconstptr p)
{
	return sav_prefix_make(p.p->family == AF_INET ? SAV_IPV4 : SAV_IPV6, p.p->u.val,
			       p.p->prefixlen);
}

struct prefix sav_prefix_to_frr(const struct sav_prefix *p)
{
	struct prefix out = {
		.family = p->family == SAV_IPV4 ? AF_INET : AF_INET6,
		.prefixlen = p->len,
	};

	memcpy(out.u.val, p->addr, sizeof(p->addr));
	return out;
}

int sav_prefix_cmp(const struct sav_prefix *a, const struct sav_prefix *b)
{
	return memcmp(a, b, sizeof(*a));
}

uint32_t sav_prefix_hash(const struct sav_prefix *p)
{
	uint32_t words[4];

	memcpy(words, p->addr, sizeof(words));
	if (p->family == SAV_IPV4)
		return jhash_1word(words[0], p->len);
	return jhash2(words, array_size(words), p->len);
}

bool sav_prefix_covers(const struct sav_prefix *outer, const struct sav_prefix *inner)
{
	size_t whole = outer->len / 8;

	if (outer->family != inner->family || outer->len > inner->len ||
	    memcmp(outer->addr, inner->addr, whole))
		return false;
	return !(outer->len % 8) ||
	       (inner->addr[whole] & tail_mask(outer->len)) == outer->addr[whole];
}

const char *sav_prefix_str(const struct sav_prefix *p, char buf[PREFIX_STRLEN])
{
	struct prefix frr = sav_prefix_to_frr(p);

	return prefix2str(&frr, buf, PREFIX_STRLEN);
}

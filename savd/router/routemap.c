// SPDX-License-Identifier: GPL-2.0-or-later
/* FRR's route-maps, prefix-lists and access-lists, as savd applies them to IGP prefixes. */
#include <zebra.h>

#include "filter.h"
#include "plist.h"
#include "routemap.h"

#include "savd/router/private.h"

static enum route_map_cmd_result_t result(bool matches)
{
	return matches ? RMAP_MATCH : RMAP_NOMATCH;
}

static enum route_map_cmd_result_t match_prefix_list(afi_t afi, const char *name,
						     const struct prefix *prefix)
{
	struct prefix_list *list = prefix_list_lookup(afi, name);

	return result(list && family2afi(prefix->family) == afi &&
		      prefix_list_apply(list, prefix) == PREFIX_PERMIT);
}

static enum route_map_cmd_result_t match_access_list(afi_t afi, const char *name,
						     const struct prefix *prefix)
{
	struct access_list *list = access_list_lookup(afi, name);

	return result(list && family2afi(prefix->family) == afi &&
		      access_list_apply(list, prefix) == FILTER_PERMIT);
}

static enum route_map_cmd_result_t match_prefix_list4(void *name, const struct prefix *p,
						      void *tags)
{
	return match_prefix_list(AFI_IP, name, p);
}

static enum route_map_cmd_result_t match_prefix_list6(void *name, const struct prefix *p,
						      void *tags)
{
	return match_prefix_list(AFI_IP6, name, p);
}

static enum route_map_cmd_result_t match_access_list4(void *name, const struct prefix *p,
						      void *tags)
{
	return match_access_list(AFI_IP, name, p);
}

static enum route_map_cmd_result_t match_access_list6(void *name, const struct prefix *p,
						      void *tags)
{
	return match_access_list(AFI_IP6, name, p);
}

/* Tag 0 stands for "untagged". */
static enum route_map_cmd_result_t match_tag(void *rule, const struct prefix *p, void *object)
{
	const uint32_t *tags = object;
	route_tag_t wanted = *(route_tag_t *)rule;

	for (size_t i = 1; wanted && i < SAV_TAGS_MAX; i++)
		if (tags[i] == wanted)
			return RMAP_MATCH;
	return result(tags[0] == wanted);
}

static void *name_compile(const char *name)
{
	return XSTRDUP(MTYPE_ROUTE_MAP_COMPILED, name);
}

static void name_free(void *name)
{
	XFREE(MTYPE_ROUTE_MAP_COMPILED, name);
}

static const struct route_map_rule_cmd matches[] = {
	{ "ip address", match_access_list4, name_compile, name_free },
	{ "ipv6 address", match_access_list6, name_compile, name_free },
	{ "ip address prefix-list", match_prefix_list4, name_compile, name_free },
	{ "ipv6 address prefix-list", match_prefix_list6, name_compile, name_free },
	{ "tag", match_tag, route_map_rule_tag_compile, route_map_rule_tag_free },
};

bool sav_route_map_exists(const char *name)
{
	return route_map_lookup_by_name(name);
}

bool sav_route_map_permits(void *arg, const char *name, const struct sav_prefix *prefix,
			   const uint32_t tags[SAV_TAGS_MAX])
{
	struct prefix frr_prefix = sav_prefix_to_frr(prefix);

	return route_map_apply(route_map_lookup_by_name(name), &frr_prefix, (void *)tags) ==
	       RMAP_PERMITMATCH;
}

static void on_route_map(const char *name)
{
	sav_sources_policy_changed();
}

static void on_prefix_list(struct prefix_list *list)
{
	sav_sources_policy_changed();
}

static void on_access_list(struct access_list *list)
{
	sav_sources_policy_changed();
}

void sav_route_map_init(void)
{
	access_list_init();
	access_list_add_hook(on_access_list);
	access_list_delete_hook(on_access_list);
	prefix_list_init();
	prefix_list_add_hook(on_prefix_list);
	prefix_list_delete_hook(on_prefix_list);
	route_map_init();
	route_map_add_hook(on_route_map);
	route_map_delete_hook(on_route_map);
	route_map_event_hook(on_route_map);

	route_map_match_ip_address_hook(generic_match_add);
	route_map_no_match_ip_address_hook(generic_match_delete);
	route_map_match_ipv6_address_hook(generic_match_add);
	route_map_no_match_ipv6_address_hook(generic_match_delete);
	route_map_match_ip_address_prefix_list_hook(generic_match_add);
	route_map_no_match_ip_address_prefix_list_hook(generic_match_delete);
	route_map_match_ipv6_address_prefix_list_hook(generic_match_add);
	route_map_no_match_ipv6_address_prefix_list_hook(generic_match_delete);
	route_map_match_tag_hook(generic_match_add);
	route_map_no_match_tag_hook(generic_match_delete);
	/* The macro takes only constants. */
	route_map_install_match(&matches[0]);
	route_map_install_match(&matches[1]);
	route_map_install_match(&matches[2]);
	route_map_install_match(&matches[3]);
	route_map_install_match(&matches[4]);
}

void sav_route_map_fini(void)
{
	access_list_reset();
	prefix_list_reset();
	route_map_finish();
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* The entry limits and the router ID, from the northbound configuration to the router's. */
#include <zebra.h>

#include "savd/mgmt/nb.h"
#include "savd/router/router.h"

const char *sav_nb_limit_xpath(enum sav_family family, bool is_static)
{
	static const char *const xpaths[SAV_FAMILY_MAX][2] = {
		[SAV_IPV4] = { SAV_XPATH_LIMIT4, SAV_XPATH_STATIC_LIMIT4 },
		[SAV_IPV6] = { SAV_XPATH_LIMIT6, SAV_XPATH_STATIC_LIMIT6 },
	};

	return xpaths[family][is_static];
}

static bool read_number(const struct lyd_node *limits, const char *name, uint32_t *value)
{
	const struct lyd_node *leaf = limits ? yang_dnode_get(limits, name) : NULL;

	*value = leaf ? strtoul(lyd_get_value(leaf), NULL, 10) : 0;
	return leaf;
}

static void read_limit(const struct lyd_node *tree, enum sav_family family, bool is_static)
{
	const struct lyd_node *limits = yang_dnode_get(tree, sav_nb_limit_xpath(family, is_static));
	struct sav_limit_config *config = &sav_config.limits[family][is_static];

	config->has_number = read_number(limits, "number", &config->number);
	config->has_percent = read_number(limits, "threshold-percent", &config->percent);
	config->has_threshold = read_number(limits, "threshold-number", &config->threshold);
}

void sav_nb_limit_finish(struct nb_cb_apply_finish_args *args)
{
	for (enum sav_family family = 0; family < SAV_FAMILY_MAX; family++) {
		read_limit(args->dnode, family, false);
		read_limit(args->dnode, family, true);
	}
	sav_config_changed();
}

int sav_nb_limit_validate(struct nb_cb_pre_validate_args *args)
{
	if (yang_dnode_exists(args->dnode, "../number"))
		return NB_OK;
	strlcpy(args->errmsg, "threshold-percent needs the number that it is a share of",
		args->errmsg_len);
	return NB_ERR_VALIDATION;
}

int sav_nb_router_id_modify(struct nb_cb_modify_args *args)
{
	if (args->event == NB_EV_APPLY) {
		yang_dnode_get_ipv4(&sav_config.router_id, args->dnode, NULL);
		sav_config_changed();
	}
	return NB_OK;
}

int sav_nb_router_id_destroy(struct nb_cb_destroy_args *args)
{
	if (args->event == NB_EV_APPLY) {
		sav_config.router_id.s_addr = INADDR_ANY;
		sav_config_changed();
	}
	return NB_OK;
}

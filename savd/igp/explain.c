// SPDX-License-Identifier: GPL-2.0-or-later
/* Where an IGP rule comes from, for the show commands. */
#include <zebra.h>

#include "savd/igp/private.h"

struct sav_graph *sav_igp_next_graph(struct sav_igp *igp, struct sav_domain **cursor,
				     enum sav_proto *proto, uint32_t *instance)
{
	*cursor = *cursor ? sav_domains_next(&igp->domains, *cursor)
			  : sav_domains_first(&igp->domains);
	if (!*cursor)
		return NULL;
	*proto = (*cursor)->proto;
	*instance = (*cursor)->instance;
	return (*cursor)->graph;
}

bool sav_igp_self(struct sav_igp *igp, const struct sav_grant *grant, uint64_t *router)
{
	return sav_graph_self(sav_igp_domain(igp, grant->proto, grant->instance)->graph, router);
}

static bool origin_start(struct sav_domain *domain, const struct sav_origin *origin,
			 struct sav_start *start)
{
	*start = origin->key.kind == SAV_ORIGIN_NODE ? origin->key.start : (struct sav_start){};
	return origin->key.kind == SAV_ORIGIN_NODE ||
	       (origin->key.kind == SAV_ORIGIN_NAMED &&
		sav_graph_find_router(domain->graph, &origin->key.name, &start->node));
}

static bool has_label(const struct sav_node_label *labels, const struct sav_node_id *id)
{
	const struct sav_node_label *label;

	darr_foreach_p (labels, label)
		if (!memcmp(&label->id, id, sizeof(*id)))
			return true;
	return false;
}

static int label_order(const void *a, const void *b)
{
	return numcmp(((const struct sav_node_label *)a)->id.router,
		      ((const struct sav_node_label *)b)->id.router);
}

static void add_origins(struct sav_domain *domain, const struct sav_group *group,
			struct sav_explanation *explanation)
{
	struct sav_start start;

	for (uint32_t i = 0; i < group->count; i++) {
		const struct sav_origin *origin = group->members[i].origin;

		if (origin->lingers && origin_start(domain, origin, &start) &&
		    !has_label(explanation->origins, &start.node))
			darr_push(explanation->origins,
				  sav_graph_label(domain->graph, &start.node));
	}
	if (explanation->origins)
		qsort(explanation->origins, darr_len(explanation->origins),
		      sizeof(*explanation->origins), label_order);
}

static enum sav_cause origin_cause(const struct sav_member *member, const struct sav_port *port,
				   enum sav_view view)
{
	static const enum sav_cause by_kind[] = {
		[SAV_ORIGIN_NODE] = SAV_CAUSE_PATH,
		[SAV_ORIGIN_NAMED] = SAV_CAUSE_PATH,
		[SAV_ORIGIN_FORWARD] = SAV_CAUSE_FORWARDING_ADDRESS,
		[SAV_ORIGIN_TAG] = SAV_CAUSE_TAG,
	};
	const struct sav_origin *origin = member->origin;
	bool wide = view == SAV_WIDE;

	if (!sav_portset_has(wide ? origin->in_force.wide : origin->in_force.narrow, port))
		return SAV_CAUSE_NONE;
	if (CHECK_FLAG(member->flags, SAV_MEMBER_GHOST) ||
	    !sav_portset_has(wide ? origin->current.wide : origin->current.narrow, port))
		return SAV_CAUSE_HELD;
	return by_kind[origin->key.kind];
}

/* Of several origins, the one with the fewest hops makes the plainest story. */
static void offer_path(struct sav_domain *domain, const struct sav_origin *origin,
		       const struct sav_port *port, struct sav_explanation *explanation)
{
	struct sav_node_label *path = NULL;
	struct sav_start start;

	if (origin_start(domain, origin, &start))
		path = sav_graph_path(domain->graph, &start.node, start.topo, port);
	if (path && (!explanation->path || darr_len(path) < darr_len(explanation->path))) {
		darr_free(explanation->path);
		explanation->path = path;
	} else {
		darr_free(path);
	}
}

struct sav_explanation sav_igp_explain(struct sav_igp *igp, const struct sav_grant *grant,
				       const struct sav_port *port, enum sav_view view)
{
	struct sav_domain *domain = sav_igp_domain(igp, grant->proto, grant->instance);
	const struct sav_group *group = grant->owner;
	struct sav_explanation explanation = {};

	add_origins(domain, group, &explanation);
	if (port && sav_portset_has(group->picked, port))
		explanation.cause = SAV_CAUSE_IMPORT;
	for (uint32_t i = 0; port && i < group->count; i++) {
		enum sav_cause cause = origin_cause(&group->members[i], port, view);

		explanation.cause = MAX(explanation.cause, cause);
		if (cause == SAV_CAUSE_PATH)
			offer_path(domain, group->members[i].origin, port, &explanation);
	}
	return explanation;
}

void sav_explanation_free(struct sav_explanation *explanation)
{
	darr_free(explanation->origins);
	darr_free(explanation->path);
}

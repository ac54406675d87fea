// SPDX-License-Identifier: GPL-2.0-or-later
/* The records of a domain: what each has put into the graph and claimed, so that it can be undone. */
#include <zebra.h>

#include "savd/igp/private.h"

DEFINE_MTYPE_STATIC(SAVD, RECORD, "SAV database record");

static struct sav_record *record_find(struct sav_domain *domain, const struct sav_record_key *key)
{
	struct sav_record probe = { .key = *key };

	return sav_records_find(&domain->records, &probe);
}

static void note_change(struct sav_domain *domain, bool changed, sav_time_t now)
{
	if (changed)
		domain->changed_at = now;
}

static void record_set_adjacency(struct sav_domain *domain, struct sav_record *record,
				 const struct sav_adjacency *adjacency, sav_time_t now)
{
	const struct sav_igp *igp = domain->igp;
	struct sav_port *port = adjacency ? igp->ops->port(igp->arg, adjacency->ifindex) : NULL;

	note_change(domain,
		    sav_graph_set_neighbor(domain->graph, &record->neighbor, adjacency, port), now);
}

static void adjacencies_remove(struct sav_domain *domain, const struct sav_record *record)
{
	unsigned int i;

	darr_foreach_i (domain->adjacencies, i)
		if (domain->adjacencies[i] == record)
			darr_remove(domain->adjacencies, i);
}

/* The record has already left the domain's hash. */
static void record_free(struct sav_domain *domain, struct sav_record *record, bool hold,
			sav_time_t now)
{
	for (uint32_t i = 0; i < record->count; i++)
		sav_claim_withdraw(domain, &record->claims[i], hold, now);

	if (record->kind == SAV_RECORD_ADJACENCY) {
		record_set_adjacency(domain, record, NULL, now);
		adjacencies_remove(domain, record);
	} else {
		note_change(domain, sav_graph_set_piece(domain->graph, &record->piece, NULL), now);
	}
	domain->bad_links -= record->bad_links;
	XFREE(MTYPE_RECORD, record);
}

static void record_remove(struct sav_domain *domain, struct sav_record *record, bool hold,
			  sav_time_t now)
{
	sav_records_del(&domain->records, record);
	record_free(domain, record, hold, now);
}

static struct sav_record *record_new(struct sav_domain *domain, const struct sav_record_key *key,
				     uint32_t claims)
{
	struct sav_record *record = XCALLOC(MTYPE_RECORD,
					    sizeof(*record) + claims * sizeof(*record->claims));

	record->key = *key;
	record->epoch = domain->epoch;
	sav_records_add(&domain->records, record);
	return record;
}

static uint32_t claims_needed(const struct sav_facts *facts)
{
	const struct sav_advert *advert;
	uint32_t count = 0;

	darr_foreach_p (facts->adverts, advert)
		count += 1 + !!advert->forward.len + !!advert->shared_with;
	return count;
}

static void record_claim(struct sav_domain *domain, struct sav_record *record,
			 const struct sav_advert *advert, const struct sav_origin_key *key,
			 uint8_t flags)
{
	struct sav_claim *claim = &record->claims[record->count++];

	claim->origin = sav_origin_get(domain, key);
	claim->flags = flags;
	memcpy(claim->tags, advert->tags, sizeof(claim->tags));
	sav_claim_make(domain, claim, &advert->prefix);
}

static void record_add_advert(struct sav_domain *domain, struct sav_record *record,
			      const struct sav_facts *facts, const struct sav_advert *advert)
{
	static const struct {
		enum sav_scope scope;
		uint8_t flags;
	} meanings[] = {
		[SAV_REACH_INTRA] = { SAV_SCOPE_AT, 0 },
		[SAV_REACH_INTER] = { SAV_SCOPE_BEYOND, 0 },
		[SAV_REACH_AREA_EXTERNAL] = { SAV_SCOPE_AT, SAV_CLAIM_REDISTRIBUTED },
		[SAV_REACH_EXTERNAL] = { SAV_SCOPE_ASBR, SAV_CLAIM_REDISTRIBUTED },
		[SAV_REACH_INTER_EXTERNAL] = { SAV_SCOPE_BEYOND, SAV_CLAIM_REDISTRIBUTED },
		[SAV_REACH_ADDRESS] = { SAV_SCOPE_AT, SAV_CLAIM_AUXILIARY },
	};
	struct sav_origin_key key = sav_origin_key(SAV_ORIGIN_NODE, advert->prefix.family);
	uint8_t flags = meanings[advert->reach].flags;

	key.start = (struct sav_start){ facts->node, facts->area, meanings[advert->reach].scope,
					advert->topo };
	record_claim(domain, record, advert, &key, flags);

	if (advert->shared_with) {
		key.start.node = (struct sav_node_id){ .router = advert->shared_with };
		record_claim(domain, record, advert, &key, flags | SAV_CLAIM_AUXILIARY);
	}
	if (advert->forward.len) {
		key = sav_origin_key(SAV_ORIGIN_FORWARD, advert->prefix.family);
		key.forward = advert->forward;
		record_claim(domain, record, advert, &key, flags | SAV_CLAIM_AUXILIARY);
	}
}

static enum sav_record_kind record_kind(const struct sav_facts *facts)
{
	if (facts->kind == SAV_FACTS_ADJACENCY)
		return SAV_RECORD_ADJACENCY;
	return facts->kind == SAV_FACTS_SELF ? SAV_RECORD_SELF : SAV_RECORD_NODE;
}

/* Under its old ID this router would pass for another one, which joins all of its neighbours. */
static void forget_former_self(struct sav_domain *domain, sav_time_t now)
{
	struct sav_record **own = NULL, **each, *record;

	frr_each (sav_records, &domain->records, record)
		if (record->kind == SAV_RECORD_NODE && record->piece &&
		    record->epoch != domain->epoch &&
		    sav_graph_is_self(domain->graph, sav_piece_node(record->piece)))
			darr_push(own, record);
	darr_foreach_p (own, each)
		record_remove(domain, *each, true, now);
	darr_free(own);
}

static void set_self(struct sav_domain *domain, const struct sav_node_id *self, sav_time_t now)
{
	if (sav_graph_is_self(domain->graph, self))
		return;
	forget_former_self(domain, now);
	note_change(domain, sav_graph_set_self(domain->graph, self), now);
	sav_nets_touch_local(domain);
}

static void record_fill(struct sav_domain *domain, struct sav_record *record,
			const struct sav_facts *facts, sav_time_t now)
{
	const struct sav_advert *advert;

	switch ((enum sav_record_kind)record->kind) {
	case SAV_RECORD_SELF:
		set_self(domain, &facts->node, now);
		break;
	case SAV_RECORD_ADJACENCY:
		record_set_adjacency(domain, record, &facts->adjacency, now);
		darr_push(domain->adjacencies, record);
		break;
	case SAV_RECORD_NODE:
		note_change(domain, sav_graph_set_piece(domain->graph, &record->piece, facts), now);
		darr_foreach_p (facts->adverts, advert)
			record_add_advert(domain, record, facts, advert);
		break;
	}
}

/* The new version is in place before the old one goes, so what both say is never disturbed. */
void sav_domain_set(struct sav_domain *domain, const struct sav_record_key *key,
		    const struct sav_facts *facts, sav_time_t now)
{
	struct sav_record *old = record_find(domain, key), *record;

	if (domain->refusing)
		return;
	if (old)
		sav_records_del(&domain->records, old);
	if (facts && facts->kind != SAV_FACTS_NONE) {
		record = record_new(domain, key, claims_needed(facts));
		record->kind = record_kind(facts);
		if (old && old->kind == record->kind) {
			record->piece = old->piece;
			old->piece = NULL;
		}
		record_fill(domain, record, facts, now);
	}
	if (old)
		record_free(domain, old, true, now);
	sav_bounds_enforce(domain);
}

void sav_domain_set_malformed(struct sav_domain *domain, const struct sav_record_key *key,
			      enum sav_parse fault)
{
	struct sav_record *record;

	if (domain->refusing)
		return;
	record = record_find(domain, key) ?: record_new(domain, key, 0);
	domain->malformed++;
	domain->bad_links -= record->bad_links;
	record->bad_links = fault == SAV_PARSE_BAD_LINKS;
	domain->bad_links += record->bad_links;
	record->epoch = domain->epoch;
	sav_bounds_enforce(domain);
}

/*
 * An old adjacency is only demoted. During a graceful restart its neighbour keeps sending, and both
 * ends keep advertising the link, before the restarted daemon has heard a hello.
 */
static void record_demote(struct sav_domain *domain, struct sav_record *record, sav_time_t now)
{
	struct sav_adjacency adjacency = *sav_neighbor_adjacency(record->neighbor);

	adjacency.state = SAV_ADJ_IDLE;
	adjacency.forwarding = false;
	record_set_adjacency(domain, record, &adjacency, now);
	domain->swept_at = now;
}

void sav_records_sweep(struct sav_domain *domain, bool hold, sav_time_t now)
{
	struct sav_record **old = NULL, **each, *record;

	frr_each (sav_records, &domain->records, record)
		if (record->epoch != domain->epoch)
			darr_push(old, record);

	darr_foreach_p (old, each) {
		if (hold && (*each)->kind == SAV_RECORD_ADJACENCY)
			record_demote(domain, *each, now);
		else
			record_remove(domain, *each, hold, now);
	}
	darr_free(old);
}

void sav_records_sweep_adjacencies(struct sav_domain *domain, sav_time_t now)
{
	for (unsigned int i = darr_len(domain->adjacencies); i--;)
		if (domain->adjacencies[i]->epoch != domain->epoch)
			record_remove(domain, domain->adjacencies[i], true, now);
	domain->swept_at = SAV_NEVER;
}

void sav_records_resolve_ports(struct sav_domain *domain, sav_time_t now)
{
	struct sav_record **record;

	darr_foreach_p (domain->adjacencies, record)
		record_set_adjacency(domain, *record, sav_neighbor_adjacency((*record)->neighbor),
				     now);
}

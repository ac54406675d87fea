// SPDX-License-Identifier: GPL-2.0-or-later
/* "show sav table". It may have millions of rules, so they are printed a slice at a time. */
#include <zebra.h>

#include "command.h"
#include "darr.h"

#include "savd/mgmt/show.h"

#include "savd/mgmt/show_table_clippy.c"

#define SLICE_ENTRIES 128

/* Anything may change between two slices, so the place is kept by name and prefix. */
struct listing {
	struct vty *vty;
	char vrf_name[VRF_NAMSIZ + 1];
	/* Holds only during one slice. */
	struct sav_vrf *vrf;
	bool narrowed;
	struct sav_prefix within;
	struct sav_prefix next;
	bool json;
	int prefix_width;
	size_t rows;
};

static void print_json(const struct listing *listing, const char *prefix,
		       const struct sav_shown_rule *row)
{
	struct json_object *json = json_object_new_object();

	json_object_string_add(json, "prefix", prefix);
	json_object_string_add(json, "protocol", sav_proto_name(row->grant->proto));
	if (row->grant->instance)
		json_object_int_add(json, "instance", row->grant->instance);
	json_object_int_add(json, "preference", row->preference);
	json_object_boolean_add(json, "active", row->active);
	json_object_boolean_add(json, "complete", sav_grant_is_complete(row->grant));
	json_object_object_add(json, "allow", sav_json_ports(row->allow));
	json_object_object_add(json, "block", sav_json_ports(row->grant->terms.block));
	sav_json_count(json, &row->counters, SAV_COUNT_VALID);
	sav_json_count(json, &row->counters, SAV_COUNT_INVALID);
	sav_json_count(json, &row->counters, SAV_COUNT_DROP);

	vty_out(listing->vty, "%s\n%s", listing->rows ? "," : "",
		json_object_to_json_string_ext(json, JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_free(json);
}

static void print_heading(const struct listing *listing)
{
	vty_out(listing->vty, "Codes: * active, C complete (invalid on other interfaces)\n\n");
	vty_out(listing->vty, "   %-*s %-9s %5s %9s %9s %9s  %-15s %s\n", listing->prefix_width,
		"Prefix", "Protocol", "Pref", "Valid", "Invalid", "Dropped", "Allow", "Block");
}

static void print_text(const struct listing *listing, const char *prefix,
		       const struct sav_shown_rule *row)
{
	const uint64_t *packets = row->counters.packets;
	char *allow = sav_show_ports(row->allow);
	char *block = sav_show_ports(row->grant->terms.block);

	if (!listing->rows)
		print_heading(listing);
	vty_out(listing->vty,
		"%c%c %-*s %-9s %5u %9" PRIu64 " %9" PRIu64 " %9" PRIu64 "  %-15s %s\n",
		row->active ? '*' : ' ', sav_grant_is_complete(row->grant) ? 'C' : ' ',
		listing->prefix_width, prefix, sav_proto_name(row->grant->proto), row->preference,
		packets[SAV_COUNT_VALID], packets[SAV_COUNT_INVALID], packets[SAV_COUNT_DROP],
		allow, block);
	darr_free(allow);
	darr_free(block);
}

static void list_entry(struct listing *listing, const struct sav_entry *entry)
{
	char prefix[PREFIX_STRLEN];

	sav_prefix_str(&entry->prefix, prefix);
	for (unsigned int i = 0; i < entry->cls->count; i++) {
		const struct sav_grant *grant = entry->cls->grants[i];
		struct sav_shown_rule row;

		if (!sav_rule_is_kept(entry, grant))
			continue;
		row = sav_show_rule(listing->vrf, entry, grant);
		if (listing->json)
			print_json(listing, prefix, &row);
		else
			print_text(listing, prefix, &row);
		listing->rows++;
	}
}

static struct sav_entry *if_listed(const struct listing *listing, struct sav_entry *entry)
{
	if (entry && listing->narrowed && !sav_prefix_covers(&listing->within, &entry->prefix))
		return NULL;
	return entry;
}

/* Returns whether entries remain. */
static bool list_entries(struct listing *listing)
{
	struct sav_table *table = listing->vrf->table;
	struct sav_entry *entry = if_listed(listing, sav_table_seek(table, &listing->next));

	for (unsigned int i = 0; entry && i < SLICE_ENTRIES; i++) {
		list_entry(listing, entry);
		entry = if_listed(listing, sav_table_next(table, entry));
	}
	if (entry)
		listing->next = entry->prefix;
	return entry;
}

static bool list_slice(struct vty *vty, void *state)
{
	struct listing *listing = state;

	sav_router_flush();
	listing->vrf = sav_vrf_find(listing->vrf_name);
	if (listing->vrf && list_entries(listing))
		return true;
	if (listing->json)
		vty_out(vty, "\n]}\n");
	else if (!listing->rows)
		vty_out(vty, "No rules\n");
	return false;
}

static int list_table(struct listing *listing)
{
	bool ipv6 = (!listing->narrowed || listing->within.family == SAV_IPV6) &&
		    sav_table_entry_count(listing->vrf->table, SAV_IPV6);

	/* A /64 fits; longer IPv6 prefixes are rare enough to push their line out. */
	listing->prefix_width = ipv6 ? sizeof("2001:db8:1234:5678::/64") : INET_ADDRSTRLEN + 2;
	listing->next = listing->within;
	strlcpy(listing->vrf_name, listing->vrf->name, sizeof(listing->vrf_name));

	if (listing->json)
		vty_out(listing->vty, "{\"rules\":[");
	return sav_show_in_slices(listing->vty, list_slice, listing, sizeof(*listing));
}

DEFPY(show_sav_table, show_sav_table_cmd,
	"show sav table [<ipv4|ipv6>$family] [<A.B.C.D/M|X:X::X:X/M>$prefix] [vrf NAME$vrf_name] [json$json]",
	SAV_SHOW_STR
	"The rules of every protocol\n"
	"Only IPv4 rules\n"
	"Only IPv6 rules\n"
	"Only this IPv4 prefix and those inside it\n"
	"Only this IPv6 prefix and those inside it\n"
	SAV_SHOW_VRF_STR
	JSON_STR)
{
	struct listing listing = { .vty = vty,
				   .vrf = sav_show_vrf(vty, json, vrf_name),
				   .narrowed = prefix_str || family,
				   .json = json };

	if (!listing.vrf)
		return CMD_WARNING;
	if (prefix_str)
		listing.within = sav_prefix_from_frr(prefix);
	else if (family)
		listing.within.family = strmatch(family, "ipv4") ? SAV_IPV4 : SAV_IPV6;
	if (family && !strmatch(family, sav_family_name(listing.within.family)))
		return sav_show_error(vty, json, "%s is not an %s prefix", prefix_str, family);
	return list_table(&listing);
}

void sav_show_table_init(void)
{
	install_element(VIEW_NODE, &show_sav_table_cmd);
}

// SPDX-License-Identifier: GPL-2.0-or-later
/* The router's own addresses and subnets, as records of the filter's hash map. */
#include <zebra.h>

#include "darr.h"

#include "savd/dataplane/internal.h"

static int record_cmp(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct sav_address_key));
}

static struct sav_address_record *add(struct sav_address_book *book, struct sav_address_key key,
				      enum sav_address_kind kind, const uint8_t *addr)
{
	struct sav_address_record record = { .key = key };

	record.key.kind = kind;
	if (addr)
		memcpy(record.key.addr, addr, sizeof(key.addr));
	darr_push(book->wanted, record);
	return &book->wanted[darr_lasti(book->wanted)];
}

static void add_broadcast(struct sav_address_book *book, struct sav_address_key key,
			  const struct sav_prefix *subnet)
{
	/* RFC 3021: a /31 has none. */
	if (subnet->family == SAV_IPV4 && subnet->len < IPV4_MAX_BITLEN - 1)
		add(book, key, SAV_ADDRESS_BROADCAST, subnet->addr)->key.addr[0] |=
			htonl(UINT32_MAX >> subnet->len);
}

/*
 * The addresses are those of one interface and family, shortest subnet first. Subnets beyond the
 * lengths that the filter tries are cut to the last of those, which errs towards passing.
 */
static void add_interface(struct sav_address_book *book, uint32_t table_id,
			  const struct sav_dp_address *addresses, size_t count)
{
	struct sav_address_key global = { .table = table_id, .family = addresses->local.family };
	struct sav_address_key key = global;
	uint64_t lengths = 0;
	uint8_t len = 0;
	int known = 0;

	key.ifindex = addresses->ifindex;
	for (size_t i = 0; i < count; i++) {
		const struct sav_prefix *subnet = &addresses[i].subnet;
		struct sav_prefix cut;

		if (!known || (subnet->len != len && known < SAV_SUBNET_LENGTHS)) {
			len = subnet->len;
			lengths |= (uint64_t)(len + 1) << 8 * known++;
		}
		cut = sav_prefix_make(subnet->family, subnet->addr, len);
		add(book, key, SAV_ADDRESS_SUBNET, cut.addr)->key.len = len;
		add(book, global, SAV_ADDRESS_LOCAL, addresses[i].local.addr);
		add_broadcast(book, key, subnet);
	}
	add(book, key, SAV_ADDRESS_LENGTHS, NULL)->value = lengths;
}

static int interface_cmp(const struct sav_dp_address *a, const struct sav_dp_address *b)
{
	if (a->ifindex != b->ifindex)
		return numcmp(a->ifindex, b->ifindex);
	return numcmp(a->local.family, b->local.family);
}

static int address_cmp(const void *a, const void *b)
{
	const struct sav_dp_address *first = a, *second = b;
	int order = interface_cmp(first, second);

	return order ? order : numcmp(first->subnet.len, second->subnet.len);
}

static void sort_unique(struct sav_address_record *records)
{
	uint32_t kept = 1;

	qsort(records, darr_len(records), sizeof(*records), record_cmp);
	for (uint32_t i = 1; i < darr_len(records); i++)
		if (record_cmp(&records[i], &records[kept - 1]))
			records[kept++] = records[i];
	darr_setlen(records, kept);
}

void sav_address_book_set(struct sav_address_book *book, uint32_t table_id,
			  const struct sav_dp_address *addresses, size_t count)
{
	struct sav_dp_address *sorted;

	darr_free(book->wanted);
	if (!count)
		return;
	sorted = XMALLOC(MTYPE_TMP, count * sizeof(*sorted));
	memcpy(sorted, addresses, count * sizeof(*sorted));
	qsort(sorted, count, sizeof(*sorted), address_cmp);

	for (size_t start = 0, end = 1; start < count; end++) {
		if (end < count && !interface_cmp(&sorted[start], &sorted[end]))
			continue;
		add_interface(book, table_id, &sorted[start], end - start);
		start = end;
	}
	sort_unique(book->wanted);
	XFREE(MTYPE_TMP, sorted);
}

static const struct sav_address_record *find(const struct sav_address_record *records,
					     const struct sav_address_record *like)
{
	return records ? bsearch(like, records, darr_len(records), sizeof(*like), record_cmp)
		       : NULL;
}

/* Adds to held what the kernel has of the record afterwards. */
static int write_record(const struct sav_address_record *record,
			const struct sav_address_record *old, struct sav_address_record **held)
{
	int error = 0;

	if (!old || old->value != record->value)
		error = -bpf_map_update_elem(sav_dp.addresses, &record->key, &record->value,
					     BPF_ANY);
	if (!error || old)
		darr_push(*held, error ? *old : *record);
	return error;
}

static int write_differences(struct sav_address_book *book)
{
	struct sav_address_record *held = NULL;
	int error = 0;

	for (uint32_t i = 0; i < darr_len(book->wanted); i++) {
		int result = write_record(&book->wanted[i], find(book->written, &book->wanted[i]),
					  &held);

		error = error ? error : result;
	}
	for (uint32_t i = 0; i < darr_len(book->written); i++)
		if (!find(book->wanted, &book->written[i]))
			bpf_map_delete_elem(sav_dp.addresses, &book->written[i].key);
	darr_free(book->written);
	book->written = held;
	return error;
}

int sav_address_book_write(struct sav_address_book *book)
{
	int error = 0;

	frr_with_privs (sav_dp.privs)
		error = write_differences(book);
	return error;
}

void sav_address_book_fini(struct sav_address_book *book)
{
	darr_free(book->wanted);
	if (sav_dp_cleans_up())
		sav_address_book_write(book);
	darr_free(book->written);
}

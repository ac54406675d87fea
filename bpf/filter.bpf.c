// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The filter. It walks a trie to the source's longest match, and reads the ingress link's cell in
 * that entry's row. Only a packet that is not plainly valid is looked at any further.
 *
 * Whatever is missing from the maps lets the packet pass.
 */
#include "bpf/action.h"
#include "bpf/count.h"
#include "bpf/exempt.h"
#include "bpf/microloop.h"

#define CELL_UNSURE 0
#define CELL_VALID  (SAV_BPF_VALID | SAV_BPF_VALID << 2)

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct sav_lease);
} sav_lease SEC(".maps");

/* From a device to its link's place in the next two maps. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, 2 * SAV_MAX_LINKS);
	__type(key, __u32);
	__type(value, union sav_ingress);
} sav_ingresses SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, SAV_MAX_LINKS);
	__type(key, __u32);
	__type(value, struct sav_bpf_link);
} sav_links SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, SAV_MAX_LINKS);
	__type(key, __u32);
	__type(value, struct sav_link_tallies);
} sav_tallies SEC(".maps");

struct image_map {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE | BPF_F_INNER_MAP);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(union sav_line));
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__uint(max_entries, SAV_MAX_TABLES);
	__type(key, __u32);
	__array(values, struct image_map);
} sav_images SEC(".maps");

/* Beyond the image lies 0, which is both a leaf without a row and a word of unsure cells. */
SAV_INLINE __u64 image_word(void *image, __u32 index)
{
	const union sav_line *line = lookup(image, index / SAV_LINE_WORDS);

	return line ? READ_ONCE(line->words[index % SAV_LINE_WORDS]) : 0;
}

SAV_INLINE __u64 big_endian_pair(const __be32 *words)
{
	return (__u64)bpf_ntohl(words[0]) << 32 | bpf_ntohl(words[1]);
}

SAV_INLINE bool is_leaf(__u64 word)
{
	return sav_word_kind(word) == SAV_WORD_LEAF;
}

/* These cache misses overlap, where those of the walk would come one after another. */
SAV_INLINE void read_ahead(void *image, __u64 word, __u64 lines)
{
	__u32 first = sav_word_index(word) / SAV_LINE_WORDS;

	for (__u64 i = 0; i <= SAV_MAX_AHEAD_LINES && i <= lines; i++)
		touch_line(image, first - i);
}

SAV_INLINE __u64 find_leaf(void *image, const struct sav_image_family *family, const __be32 *addr)
{
	struct sav_cursor cursor = { big_endian_pair(addr), big_endian_pair(addr + 2) };
	__u64 word = image_word(image, family->root + sav_cursor_take(&cursor, family->root_bits));

	/* The verifier needs constant bounds, and loses track of a 32-bit counter on the stack. */
	for (__u64 step = 0; step <= SAV_MAX_AHEAD_STEP && !is_leaf(word); step++) {
		if (family->ahead_lines && step == family->ahead_step)
			read_ahead(image, word, family->ahead_lines);
		word = image_word(image, sav_word_child(word, &cursor));
	}
	for (__u64 step = SAV_MAX_AHEAD_STEP + 1; step < SAV_MAX_DEPTH && !is_leaf(word); step++)
		word = image_word(image, sav_word_child(word, &cursor));
	return word;
}

SAV_INLINE __u32 find_cell(void *image, __u64 leaf, __u32 column)
{
	__u32 row = sav_word_index(leaf);

	if (!row)
		return CELL_UNSURE;
	return image_word(image, row + column / SAV_WORD_CELLS) >>
		       column % SAV_WORD_CELLS * SAV_CELL_BITS &
	       ((1 << SAV_CELL_BITS) - 1);
}

SAV_INLINE bool lease_has_ended(void)
{
	const struct sav_lease *lease = lookup(&sav_lease, 0);

	return !lease || READ_ONCE(lease->ends) < bpf_ktime_get_coarse_ns();
}

/* The verdict for a cell that is not valid in both views. */
__noinline int sav_weigh(hook_context *ctx, const struct packet *packet, __u32 cell, __u32 phase)
{
	__u32 verdict = cell & 3, wide = cell >> 2;

	if (!packet)
		return SAV_BPF_UNSURE;
	if (sav_is_exempt(ctx, packet))
		return SAV_BPF_EXEMPT;
	if (lease_has_ended())
		return SAV_BPF_UNSURE;
	if (verdict != wide &&
	    (phase & SAV_PHASE_WIDENED || to_multicast(packet) || sav_on_link(packet, false)))
		verdict = wide;
	if (verdict == SAV_BPF_INVALID && phase & SAV_PHASE_CONVERGING && in_microloop(ctx, packet))
		return SAV_BPF_VALID;
	return verdict;
}

/* Returns the verdict, sets the packet's fate, and counts both for the source's entry. */
__noinline int sav_judge(hook_context *ctx, struct packet *packet, __u64 policy_word, __u32 place)
{
	union sav_link_policy policy = { .word = policy_word };
	void *image = lookup(&sav_images, policy.table);
	const struct sav_image_header *header = image ? lookup(image, 0) : NULL;
	const struct sav_image_family *family;
	int verdict = SAV_BPF_VALID;
	struct ledger ledger;
	__u32 cell, phase;
	__u64 leaf;

	if (!packet || !header || policy.column >= READ_ONCE(header->columns))
		return sav_weigh(ctx, packet, CELL_UNSURE, 0);

	ledger = ledger_open(image, header);
	family = &header->family[packet->family & 1];
	phase = READ_ONCE(family->phase);
	leaf = find_leaf(image, family, packet->source);
	cell = find_cell(image, leaf, policy.column);
	if (cell != CELL_VALID) {
		/* A phase begins before the rows that need it and ends after them: take both. */
		phase |= READ_ONCE(family->phase);
		verdict = sav_weigh(ctx, packet, cell,
				    policy.meshed ? phase : phase & ~SAV_PHASE_CONVERGING);
		packet->fate = find_fate(ctx, packet, policy, place, verdict, leaf);
	}

	if (verdict != SAV_BPF_EXEMPT)
		ledger_count(&ledger, sav_leaf_slot(leaf), tally_kind(verdict),
			     packet->fate == FATE_DROP, packet->weight);
	return verdict;
}

SEC(HOOK_SECTION)
int HOOK_PROGRAM(hook_context *ctx)
{
	__u32 key = hook_key(ctx);
	const union sav_ingress *found = lookup(&sav_ingresses, key);
	struct packet packet = { .weight = hook_weight(ctx) };
	const struct sav_bpf_link *link;
	struct sav_link_tallies *tallies;
	union sav_link_policy policy;
	int verdict = SAV_BPF_EXEMPT;
	union sav_ingress ingress;

	if (!found)
		return HOOK_PASS;
	ingress.word = READ_ONCE(found->word);
	link = lookup(&sav_links, ingress.place);
	tallies = lookup(&sav_tallies, ingress.place);
	if (ingress.key != key || !link || !tallies)
		return HOOK_PASS;
	policy.word = READ_ONCE(link->policy.word);

	packet.ifindex = READ_ONCE(link->ifindex);
	packet.table = policy.table;
	if (sav_parse(ctx, &packet))
		verdict = sav_judge(ctx, &packet, policy.word, ingress.place);
	if (verdict == SAV_BPF_EXEMPT) {
		tally_add(&tallies->of[SAV_TALLY_EXEMPT], packet.weight, false);
		return HOOK_PASS;
	}
	count_judged(tallies->of, tally_kind(verdict), packet.fate == FATE_DROP, packet.weight,
		     false);
	return hook_result(packet.fate);
}

char sav_license[] SEC("license") = "GPL";

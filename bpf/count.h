// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Counting.
 *
 * In a large table an entry's counters are a cache miss. So a packet only leaves a note, and a CPU
 * counts its notes a pad at a time, when their misses overlap. Whoever swaps a note out counts it,
 * and that may be savd.
 */
#ifndef _SAV_BPF_COUNT_H
#define _SAV_BPF_COUNT_H

#include "bpf/image.h"

SAV_INLINE void tally_add(struct sav_tally *tally, struct sav_tally weight, bool shared)
{
	if (shared) {
		__sync_fetch_and_add(&tally->packets, weight.packets);
		__sync_fetch_and_add(&tally->bytes, weight.bytes);
	} else {
		tally->packets += weight.packets;
		tally->bytes += weight.bytes;
	}
}

SAV_INLINE enum sav_tally_kind tally_kind(int verdict)
{
	if (verdict == SAV_BPF_VALID)
		return SAV_TALLY_VALID;
	return verdict == SAV_BPF_INVALID ? SAV_TALLY_INVALID : SAV_TALLY_UNKNOWN;
}

SAV_INLINE void count_judged(struct sav_tally *of, enum sav_tally_kind kind, bool dropped,
			     struct sav_tally weight, bool shared)
{
	/* The verifier must see the mask, which the compiler knows to be idle. */
	barrier_var(kind);
	tally_add(&of[kind & 3], weight, shared);
	if (dropped)
		tally_add(&of[SAV_TALLY_DROP], weight, shared);
}

/* Slot 0 is no entry's, and nothing reads its counters. */
SAV_INLINE union sav_line *find_tallies(void *image, const struct sav_image_header *header,
					__u32 cpu, __u32 slot)
{
	return find_line(image,
			 header->tallies + (cpu & header->shard_mask) * header->slots + slot);
}

SAV_INLINE struct sav_pad *find_pad(void *image, const struct sav_image_header *header, __u32 cpu)
{
	__u64 index = header->pads + cpu;
	union sav_page *page = header->pads ? lookup(image, index / SAV_PAGE_PADS) : NULL;

	return page ? &page->pads[index % SAV_PAGE_PADS] : NULL;
}

/* The image may be newer than the caller's. savd then counts the old one's notes. */
__noinline int sav_count_pad(__u32 table)
{
	void *image = lookup(&sav_images, table);
	const struct sav_image_header *header = image ? lookup(image, 0) : NULL;
	__u32 cpu = bpf_get_smp_processor_id();
	struct sav_pad *pad = header ? find_pad(image, header, cpu) : NULL;
	union sav_line *line;

	if (!pad)
		return 0;
	for (__u64 i = 0; i < SAV_PAD_NOTES; i++) {
		line = find_tallies(image, header, cpu, sav_note_slot(pad->notes[i]));
		if (line)
			touch(line);
	}
	for (__u64 i = 0; i < SAV_PAD_NOTES; i++) {
		__u64 note = __sync_lock_test_and_set(&pad->notes[i], 0);

		line = find_tallies(image, header, cpu, sav_note_slot(note));
		if (line)
			count_judged(line->tallies.of, sav_note_kind(note), sav_note_dropped(note),
				     sav_note_weight(note), header->shards_shared);
	}
	pad->used = 0;
	return 0;
}

SAV_INLINE void count_entry(void *image, const struct sav_image_header *header, __u32 table,
			    __u32 slot, enum sav_tally_kind kind, bool dropped,
			    struct sav_tally weight)
{
	__u32 cpu = bpf_get_smp_processor_id();
	union sav_line *line;
	struct sav_pad *pad;
	__u64 used;

	if (!slot)
		return;
	pad = find_pad(image, header, cpu);
	used = pad ? pad->used : SAV_PAD_NOTES;
	if (used < SAV_PAD_NOTES && sav_note_holds(weight)) {
		pad->notes[used] = sav_note(slot, kind, dropped, weight);
		pad->used = used + 1;
		if (used + 1 == SAV_PAD_NOTES)
			sav_count_pad(table);
		return;
	}
	line = find_tallies(image, header, cpu, slot);
	if (line)
		count_judged(line->tallies.of, kind, dropped, weight, header->shards_shared);
}

#endif /* _SAV_BPF_COUNT_H */

// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Counting.
 *
 * In a large table an entry's counters are a cache miss, which cannot begin until the walk has
 * ended. So a packet only leaves a note. The CPU's next packet fetches those counters while it walks
 * the trie, and then adds the note to them. Whoever swaps a note out counts it, and that may be savd.
 */
#ifndef _SAV_BPF_COUNT_H
#define _SAV_BPF_COUNT_H

#include "bpf/hook.h"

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

/* Where this CPU counts the entries of an image. */
struct ledger {
	void *image;
	__u32 first_line;
	bool shared;
	/* NULL in a small table. */
	__u64 *note;
};

SAV_INLINE struct ledger ledger_open(void *image, const struct sav_image_header *header)
{
	__u32 cpu = bpf_get_smp_processor_id();
	struct ledger ledger = {
		.image = image,
		.first_line = header->tallies + (cpu & header->shard_mask) * header->slots,
		.shared = header->shards_shared,
		.note = header->notes ? lookup(image, header->notes + cpu) : NULL,
	};

	if (ledger.note)
		touch_line(image, ledger.first_line + sav_note_slot(READ_ONCE(*ledger.note)));
	return ledger;
}

SAV_INLINE void ledger_count(const struct ledger *ledger, __u32 slot, enum sav_tally_kind kind,
			     bool dropped, struct sav_tally weight)
{
	struct sav_entry_tallies *tallies;
	__u64 note;

	if (slot && ledger->note && sav_note_holds(weight)) {
		note = __sync_lock_test_and_set(ledger->note,
						sav_note(slot, kind, dropped, weight));
		slot = sav_note_slot(note);
		kind = sav_note_kind(note);
		dropped = sav_note_dropped(note);
		weight = sav_note_weight(note);
	}
	tallies = slot ? lookup(ledger->image, ledger->first_line + slot) : NULL;
	if (tallies)
		count_judged(tallies->of, kind, dropped, weight, ledger->shared);
}

#endif /* _SAV_BPF_COUNT_H */

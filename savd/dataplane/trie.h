// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The multibit trie that the filter walks; bpf/maps.h defines its words. Nothing here touches the
 * kernel.
 *
 * A node never changes. An edit copies the nodes on its path and then stores one word of the root,
 * so a walk at any moment ends at the old leaf or at the new one.
 */
#ifndef _SAV_TRIE_H
#define _SAV_TRIE_H

#include "bpf/maps.h"
#include "savd/dataplane/pool.h"

/* The words that tries and rows share. A draft is on the heap, grows, and has no readers. */
struct sav_arena {
	uint64_t *words;
	struct sav_pool pool;
	/* How many words the draft has room for; 0 once it is placed. */
	uint32_t draft_size;
};

/* The first line is kept for the image's header. */
extern void sav_arena_init(struct sav_arena *arena);
/* Moves a draft to memory that the caller owns. */
extern void sav_arena_place(struct sav_arena *arena, uint64_t *words, uint32_t size);
extern void sav_arena_fini(struct sav_arena *arena);

/* Returns the index of a copy of the words, or 0 if there is no room. */
extern uint32_t sav_arena_add(struct sav_arena *arena, const uint64_t *words, uint32_t count);
/* The words are only retired. */
extern void sav_arena_remove(struct sav_arena *arena, uint32_t index, uint32_t count);

/* A reader that sees the word also sees all that was written before it. */
static inline void sav_arena_publish(struct sav_arena *arena, uint32_t index, uint64_t word)
{
	__atomic_store_n(&arena->words[index], word, __ATOMIC_RELEASE);
}

static inline struct sav_cursor sav_cursor_of(const struct sav_prefix *prefix)
{
	uint64_t halves[2];

	memcpy(halves, prefix->addr, sizeof(halves));
	return (struct sav_cursor){ be64toh(halves[0]), be64toh(halves[1]) };
}

struct sav_trie {
	uint32_t root;
	uint32_t root_bits;
	/* As in struct sav_image_family. */
	uint8_t ahead_step;
	uint8_t ahead_lines;
};

/* A prefix, whose length is in its leaf. */
struct sav_mark {
	struct sav_cursor cursor;
	uint64_t leaf;
};

/* The size of root that suits so many prefixes. */
extern uint32_t sav_trie_root_bits(enum sav_family family, size_t prefixes);

/*
 * The marks are in the order of sav_prefix_cmp(), and are used up. Addresses under none of them get
 * the leaf. False if there is no room.
 */
extern bool sav_trie_build(struct sav_trie *trie, struct sav_arena *arena, uint32_t bits,
			   uint64_t leaf, struct sav_mark *marks, size_t count);

/*
 * Gives the leaf to each address in the prefix whose present leaf is not that of a longer prefix.
 * So a prefix is added or changed with its own leaf, and removed with that of its cover.
 *
 * If there is no room it returns false. The trie can then still be walked, but the arena's books
 * are wrong: neither edit nor reclaim it again.
 */
extern bool sav_trie_paint(const struct sav_trie *trie, struct sav_arena *arena,
			   const struct sav_prefix *prefix, uint64_t leaf);

#endif /* _SAV_TRIE_H */

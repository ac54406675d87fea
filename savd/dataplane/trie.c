// SPDX-License-Identifier: GPL-2.0-or-later
/* Nodes are packed from their 32 children. An edit unpacks each word on its way, and repacks it. */
#include <zebra.h>

#include "savd/dataplane/trie.h"

DEFINE_MTYPE_STATIC(SAVD, SAV_DRAFT, "SAV filter draft");

/* So many words of nodes stay in a CPU's cache. */
#define CACHED_WORDS 65536

enum {
	SKIP_MISS,
	SKIP_HIT,
	SKIP_CHILDREN
};

void sav_arena_init(struct sav_arena *arena)
{
	arena->draft_size = SAV_LINE_WORDS;
	arena->words = XCALLOC(MTYPE_SAV_DRAFT, arena->draft_size * sizeof(uint64_t));
	sav_pool_init(&arena->pool, SAV_LINE_WORDS, SAV_MAX_WORDS);
}

void sav_arena_place(struct sav_arena *arena, uint64_t *words, uint32_t size)
{
	assert(arena->draft_size && size >= arena->pool.top);
	memcpy(words, arena->words, arena->pool.top * sizeof(uint64_t));
	XFREE(MTYPE_SAV_DRAFT, arena->words);
	arena->words = words;
	arena->draft_size = 0;
	arena->pool.limit = size;
}

void sav_arena_fini(struct sav_arena *arena)
{
	if (arena->draft_size)
		XFREE(MTYPE_SAV_DRAFT, arena->words);
	sav_pool_fini(&arena->pool);
}

static uint32_t arena_take(struct sav_arena *arena, uint32_t count)
{
	uint32_t index = sav_pool_take(&arena->pool, count);

	if (arena->draft_size && arena->draft_size < arena->pool.top) {
		arena->draft_size = 2 * arena->pool.top;
		arena->words = XREALLOC(MTYPE_SAV_DRAFT, arena->words,
					arena->draft_size * sizeof(uint64_t));
	}
	return index;
}

uint32_t sav_arena_add(struct sav_arena *arena, const uint64_t *words, uint32_t count)
{
	uint32_t index = arena_take(arena, count);

	if (index)
		memcpy(&arena->words[index], words, count * sizeof(*words));
	return index;
}

void sav_arena_remove(struct sav_arena *arena, uint32_t index, uint32_t count)
{
	sav_pool_retire(&arena->pool, index, count);
}

/*
 * Strides then end at /24 and /48, the commonest lengths, and at /128. IPv4 prefixes lie all over
 * their root, so the largest one pays only if the level that it replaces would be full.
 */
uint32_t sav_trie_root_bits(enum sav_family family, size_t prefixes)
{
	uint32_t bits = SAV_MIN_ROOT_BITS + (family == SAV_IPV4);

	if (prefixes >= 256)
		bits += SAV_STRIDE;
	if (prefixes >= (family == SAV_IPV4 ? 262144 : 32768))
		bits += SAV_STRIDE;
	return bits;
}

struct brush {
	struct sav_arena *arena;
	uint64_t leaf;
	uint8_t len;
	bool failed;
	/* How many nodes have been built, by the stride in which they start. */
	uint32_t nodes[IPV6_MAX_BITLEN / SAV_STRIDE + 1];
};

static bool is_leaf(uint64_t word)
{
	return sav_word_kind(word) == SAV_WORD_LEAF;
}

static void fill(uint64_t children[SAV_FANOUT], uint64_t word)
{
	for (int i = 0; i < SAV_FANOUT; i++)
		children[i] = word;
}

/* A skip of several strides hands its stored children on to the skip for the remaining ones. */
static uint32_t unpack_skip(const uint64_t *stored, uint64_t word, uint64_t children[SAV_FANOUT])
{
	uint32_t strides = sav_skip_strides(word) - 1, bits = sav_skip_bits(word);
	uint32_t shift = strides * SAV_STRIDE;

	fill(children, stored[SKIP_MISS]);
	if (!strides) {
		children[bits] = stored[SKIP_HIT];
		return SKIP_CHILDREN;
	}
	children[bits >> shift] = sav_skip(sav_word_index(word), strides, bits % (1U << shift));
	return 0;
}

/* Returns how many stored words become garbage if the word is replaced. */
static uint32_t unpack(const struct sav_arena *arena, uint64_t word, uint64_t children[SAV_FANOUT])
{
	const uint64_t *stored;
	uint32_t count = 0;

	if (is_leaf(word)) {
		fill(children, word);
		return 0;
	}
	stored = &arena->words[sav_word_index(word)];
	if (sav_word_kind(word) == SAV_WORD_SKIP)
		return unpack_skip(stored, word, children);
	for (int i = 0; i < SAV_FANOUT; i++) {
		count += sav_branch_bitmap(word) >> i & 1;
		children[i] = stored[count - 1];
	}
	return count;
}

static uint32_t store(struct brush *brush, const uint64_t *words, uint32_t count)
{
	uint32_t index = sav_arena_add(brush->arena, words, count);

	brush->failed |= !index;
	return index;
}

static uint64_t pack_skip(struct brush *brush, uint32_t bits, uint64_t hit, uint64_t miss)
{
	uint64_t stored[SKIP_CHILDREN] = { [SKIP_MISS] = miss, [SKIP_HIT] = hit };
	uint32_t strides = sav_skip_strides(hit), index = sav_word_index(hit);

	if (sav_word_kind(hit) == SAV_WORD_SKIP && strides < SAV_SKIP_MAX_STRIDES &&
	    brush->arena->words[index + SKIP_MISS] == miss)
		return sav_skip(index, strides + 1,
				bits << strides * SAV_STRIDE | sav_skip_bits(hit));
	return sav_skip(store(brush, stored, SKIP_CHILDREN), 1, bits);
}

/* The one child that differs from all the others, or -1. Only leaves can be equal. */
static int lone_child(const uint64_t *runs, uint32_t count, uint32_t bitmap)
{
	int second = __builtin_ctz(bitmap - 1);

	if (count == 2 && second == 1)
		return 0;
	if (count == 2 && second == SAV_FANOUT - 1)
		return second;
	if (count == 3 && runs[0] == runs[2] && bitmap >> second == 3)
		return second;
	return -1;
}

static uint64_t pack(struct brush *brush, const uint64_t children[SAV_FANOUT])
{
	uint32_t count = 1, bitmap = 1;
	uint64_t runs[SAV_FANOUT];
	int lone;

	runs[0] = children[0];
	for (int i = 1; i < SAV_FANOUT; i++) {
		if (children[i] != children[i - 1]) {
			runs[count++] = children[i];
			bitmap |= 1U << i;
		}
	}
	if (count == 1)
		return runs[0];
	lone = lone_child(runs, count, bitmap);
	if (lone >= 0)
		return pack_skip(brush, lone, children[lone], children[lone ^ 1]);
	return sav_branch(store(brush, runs, count), bitmap);
}

/*
 * Building
 */

static uint32_t peek(const struct sav_mark *mark, uint32_t bits)
{
	return mark->cursor.high >> (64 - bits);
}

/*
 * Sets the children of a node that consumes bits and ends at depth. Each subtree is stored in one
 * piece, so the end of a walk stays within a cache line or two.
 *
 * NOLINTNEXTLINE(misc-no-recursion): at most SAV_MAX_DEPTH deep */
static void build(struct brush *brush, uint64_t *children, uint32_t bits, uint32_t depth,
		  struct sav_mark *mark, const struct sav_mark *end)
{
	while (mark < end) {
		uint32_t index = peek(mark, bits), len = sav_leaf_len(mark->leaf);
		struct sav_mark *first = mark;
		uint64_t below[SAV_FANOUT];

		if (len <= depth) {
			for (uint32_t i = 0; i < 1U << (depth - len); i++)
				children[index + i] = mark->leaf;
			mark++;
			continue;
		}
		for (; mark < end && peek(mark, bits) == index; mark++)
			sav_cursor_take(&mark->cursor, bits);
		fill(below, children[index]);
		build(brush, below, SAV_STRIDE, depth + SAV_STRIDE, first, mark);
		children[index] = pack(brush, below);
		brush->nodes[depth / SAV_STRIDE]++;
	}
}

/* A node's subtree lies just before it. Finds the first level where that is a few lines. */
static void plan_read_ahead(struct sav_trie *trie, const uint32_t *nodes, uint32_t words)
{
	for (uint8_t step = 0; words > CACHED_WORDS && step <= SAV_MAX_AHEAD_STEP && nodes[step];
	     step++) {
		uint32_t lines = words / SAV_LINE_WORDS / nodes[step];

		if (lines <= SAV_MAX_AHEAD_LINES) {
			trie->ahead_step = step;
			trie->ahead_lines = lines;
			return;
		}
	}
}

bool sav_trie_build(struct sav_trie *trie, struct sav_arena *arena, uint32_t bits, uint64_t leaf,
		    struct sav_mark *marks, size_t count)
{
	uint32_t size = 1U << bits, first = arena->pool.top;
	uint64_t *root = XMALLOC(MTYPE_SAV_DRAFT, size * sizeof(*root));
	struct brush brush = { .arena = arena };

	for (uint32_t i = 0; i < size; i++)
		root[i] = leaf;
	if (count)
		build(&brush, root, bits, bits, marks, marks + count);
	*trie = (struct sav_trie){ store(&brush, root, size), bits };
	if (!brush.failed)
		plan_read_ahead(trie, &brush.nodes[bits / SAV_STRIDE], trie->root - first);
	XFREE(MTYPE_SAV_DRAFT, root);
	return !brush.failed;
}

/*
 * Editing
 */

/* The children that the prefix touches, in a node that starts at depth and consumes bits. */
static struct sav_run touched(const struct brush *brush, struct sav_cursor *cursor, uint32_t depth,
			      uint32_t bits)
{
	uint32_t fixed = brush->len > depth ? MIN(brush->len - depth, bits) : 0;

	return (struct sav_run){ sav_cursor_take(cursor, bits), 1U << (bits - fixed) };
}

/* Returns the word's replacement. NOLINTNEXTLINE(misc-no-recursion): at most SAV_MAX_DEPTH deep */
static uint64_t paint(struct brush *brush, uint64_t word, struct sav_cursor cursor, uint32_t depth)
{
	uint64_t children[SAV_FANOUT];
	bool changed = false;
	struct sav_run run;
	uint32_t garbage;

	if (is_leaf(word) && sav_leaf_len(word) > brush->len)
		return word;
	if (is_leaf(word) && depth >= brush->len)
		return brush->leaf;

	garbage = unpack(brush->arena, word, children);
	run = touched(brush, &cursor, depth, SAV_STRIDE);
	for (uint32_t i = run.start; i < run.start + run.size && !brush->failed; i++) {
		uint64_t child = paint(brush, children[i], cursor, depth + SAV_STRIDE);

		changed |= child != children[i];
		children[i] = child;
	}
	if (!changed || brush->failed)
		return word;

	if (garbage)
		sav_arena_remove(brush->arena, sav_word_index(word), garbage);
	return pack(brush, children);
}

bool sav_trie_paint(const struct sav_trie *trie, struct sav_arena *arena,
		    const struct sav_prefix *prefix, uint64_t leaf)
{
	struct brush brush = { .arena = arena, .leaf = leaf, .len = prefix->len };
	struct sav_cursor cursor = sav_cursor_of(prefix);
	struct sav_run run = touched(&brush, &cursor, 0, trie->root_bits);

	for (uint32_t i = trie->root + run.start; run.size--; i++) {
		uint64_t word = paint(&brush, arena->words[i], cursor, trie->root_bits);

		if (brush.failed)
			return false;
		if (word != arena->words[i])
			sav_arena_publish(arena, i, word);
	}
	return true;
}

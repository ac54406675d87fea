// SPDX-License-Identifier: GPL-2.0-or-later
/* The trie against a linear search, and the pool against a map of owners. */
#include <zebra.h>

#include "savd/dataplane/trie.h"
#include "tests/unit/rig.h"

#define POOL_SIZE  2000
#define ARENA_SIZE (1U << 20)
#define MAX_ROUTES 200
#define ROOT_LEAF  sav_leaf(1, 0, 0)

enum use {
	FREE,
	TAKEN,
	RETIRED
};

static void mark(uint8_t *uses, struct sav_run run, enum use from, enum use to)
{
	assert_in_range(run.start + run.size, 2, POOL_SIZE);
	for (uint32_t i = run.start; i < run.start + run.size; i++) {
		assert_int_equal(uses[i], from);
		uses[i] = to;
	}
}

static uint32_t count_uses(const uint8_t *uses, enum use use)
{
	uint32_t count = 0;

	for (int i = 0; i < POOL_SIZE; i++)
		count += uses[i] == use;
	return count;
}

static void pool_hands_out_only_what_is_free(void **state)
{
	struct sav_run runs[POOL_SIZE];
	uint8_t uses[POOL_SIZE] = { TAKEN };
	uint32_t count = 0, refusals = 0;
	struct rng rng = { 1 };
	struct sav_pool pool;

	sav_pool_init(&pool, 1, POOL_SIZE);
	for (int step = 0; step < 5000; step++) {
		struct sav_run run = { .size = 1 + rng_below(&rng, 32) };

		if (rng_percent(&rng, 2)) {
			sav_pool_reclaim(&pool);
			for (int i = 0; i < POOL_SIZE; i++)
				uses[i] = uses[i] == RETIRED ? FREE : uses[i];
		} else if (count && rng_percent(&rng, 40)) {
			uint32_t victim = rng_below(&rng, count);

			mark(uses, runs[victim], TAKEN, RETIRED);
			sav_pool_retire(&pool, runs[victim].start, runs[victim].size);
			runs[victim] = runs[--count];
		} else {
			run.start = sav_pool_take(&pool, run.size);
			refusals += !run.start;
			if (!run.start)
				continue;
			mark(uses, run, FREE, TAKEN);
			runs[count++] = run;
		}
		assert_int_equal(pool.used, count_uses(uses, TAKEN));
		assert_int_equal(pool.retired, count_uses(uses, RETIRED));
	}
	assert_in_range(refusals, 1, 2500);
	sav_pool_fini(&pool);
}

struct model {
	struct rng rng;
	enum sav_family family;
	struct sav_arena arena;
	struct sav_trie trie;
	struct sav_prefix prefixes[MAX_ROUTES];
	uint64_t leaves[MAX_ROUTES];
	uint32_t count;
};

static uint64_t search(const struct model *model, const struct sav_prefix *prefix)
{
	uint64_t best = ROOT_LEAF;

	for (uint32_t i = 0; i < model->count; i++)
		if (model->prefixes[i].len >= sav_leaf_len(best) &&
		    sav_prefix_covers(&model->prefixes[i], prefix))
			best = model->leaves[i];
	return best;
}

static uint64_t walk(const struct model *model, const struct sav_prefix *address)
{
	struct sav_cursor cursor = sav_cursor_of(address);
	const uint64_t *words = model->arena.words;
	uint64_t word = words[model->trie.root + sav_cursor_take(&cursor, model->trie.root_bits)];

	for (int depth = 0; depth < SAV_MAX_DEPTH && sav_word_kind(word) != SAV_WORD_LEAF; depth++)
		word = words[sav_word_child(word, &cursor)];
	return word;
}

static struct sav_prefix near_a_route(struct model *model)
{
	struct sav_prefix all = { .family = model->family };

	return address_near(&model->rng,
			    model->count ? &model->prefixes[rng_below(&model->rng, model->count)]
					 : &all);
}

static bool remove_route(struct model *model, uint32_t i)
{
	struct sav_prefix prefix = model->prefixes[i];

	model->prefixes[i] = model->prefixes[--model->count];
	model->leaves[i] = model->leaves[model->count];
	return sav_trie_paint(&model->trie, &model->arena, &prefix, search(model, &prefix));
}

static bool set_route(struct model *model, const struct sav_prefix *prefix)
{
	uint32_t i = 0;

	while (i < model->count && sav_prefix_cmp(&model->prefixes[i], prefix))
		i++;
	model->count += i == model->count;
	model->prefixes[i] = *prefix;
	model->leaves[i] = sav_leaf(rng_below(&model->rng, SAV_MAX_WORDS), prefix->len,
				    rng_below(&model->rng, SAV_MAX_SLOTS));
	return sav_trie_paint(&model->trie, &model->arena, prefix, model->leaves[i]);
}

static void edit_and_compare(struct model *model, int edits)
{
	while (edits--) {
		struct sav_prefix near = near_a_route(model);
		struct sav_prefix prefix = prefix_of(&model->rng, &near);

		if (model->count == MAX_ROUTES || (model->count && rng_percent(&model->rng, 30)))
			assert_true(remove_route(model, rng_below(&model->rng, model->count)));
		else
			assert_true(set_route(model, &prefix));
		sav_pool_reclaim(&model->arena.pool);

		for (int i = 0; i < 10; i++) {
			struct sav_prefix address = i < 4 ? address_near(&model->rng, &prefix)
							  : near_a_route(model);

			assert_int_equal(walk(model, &address), search(model, &address));
		}
	}
}

static int mark_order(const void *a, const void *b)
{
	const struct sav_mark *x = a, *y = b;

	return numcmp(x->cursor.high, y->cursor.high) ?: numcmp(x->cursor.low, y->cursor.low) ?: numcmp(sav_leaf_len(x->leaf), sav_leaf_len(y->leaf));
}

/* A new trie for the routes, with a root for so many. */
static void build(struct model *model, size_t expected)
{
	struct sav_mark marks[MAX_ROUTES];

	for (uint32_t i = 0; i < model->count; i++)
		marks[i] = (struct sav_mark){ sav_cursor_of(&model->prefixes[i]),
					      model->leaves[i] };
	qsort(marks, model->count, sizeof(*marks), mark_order);
	sav_arena_init(&model->arena);
	assert_true(sav_trie_build(&model->trie, &model->arena,
				   sav_trie_root_bits(model->family, expected), ROOT_LEAF, marks,
				   model->count));
}

static uint32_t node_words(const struct model *model)
{
	return model->arena.pool.used - SAV_LINE_WORDS - (1U << model->trie.root_bits);
}

static void start(struct model *model, uint64_t seed, size_t expected)
{
	*model = (struct model){ .rng = { seed }, .family = seed % 2 };
	build(model, expected);
}

static void trie_equals_a_linear_search_and_leaks_nothing(void **state)
{
	static const size_t sizes[] = { 0, 0, 0, 0, 0, 0, 1000, 300000 };
	static uint64_t memory[ARENA_SIZE];
	struct model model;

	for (uint64_t seed = 0; seed < 2 * array_size(sizes); seed++) {
		start(&model, seed, sizes[seed / 2]);
		edit_and_compare(&model, 300);
		sav_arena_fini(&model.arena);
		build(&model, sizes[seed / 2]);
		sav_arena_place(&model.arena, memory, ARENA_SIZE);
		edit_and_compare(&model, 300);

		while (model.count)
			assert_true(remove_route(&model, 0));
		assert_int_equal(node_words(&model), 0);
		sav_arena_fini(&model.arena);
	}
}

static void an_edit_without_room_leaves_the_trie_as_it_was(void **state)
{
	struct sav_prefix first = pfx("2001:db8::1"), second = pfx("2001:db8:1::1");
	static uint64_t memory[1000];
	struct model model;

	start(&model, SAV_IPV6, 0);
	assert_true(set_route(&model, &first));
	sav_arena_place(&model.arena, memory, model.arena.pool.top + 3);
	assert_false(set_route(&model, &second));
	assert_int_equal(walk(&model, &first), model.leaves[0]);
	assert_int_equal(walk(&model, &second), ROOT_LEAF);
	sav_arena_fini(&model.arena);
}

static void a_lone_host_route_takes_four_skips(void **state)
{
	struct sav_prefix host = pfx("2001:db8::1");
	struct model model;

	start(&model, SAV_IPV6, 0);
	assert_true(set_route(&model, &host));
	assert_int_equal(node_words(&model), 4 * 2);
	sav_arena_fini(&model.arena);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(pool_hands_out_only_what_is_free),
		cmocka_unit_test(trie_equals_a_linear_search_and_leaks_nothing),
		cmocka_unit_test(an_edit_without_room_leaves_the_trie_as_it_was),
		cmocka_unit_test(a_lone_host_route_takes_four_skips),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

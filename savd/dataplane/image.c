// SPDX-License-Identifier: GPL-2.0-or-later
/* An image's size, its map and its counters. */
#include <zebra.h>

#include <sys/mman.h>

#include "monotime.h"

#include "savd/dataplane/internal.h"

DEFINE_MTYPE_STATIC(SAVD, SAV_IMAGE, "SAV filter image");
DEFINE_MTYPE_STATIC(SAVD, SAV_CARRY, "SAV carried counters");

#define SPARE_WORDS 16384
#define SPARE_SLOTS 512
/* CPUs share shards rather than let one table's counters take more than this. */
#define TALLY_BUDGET (256U << 20)
/* The counters of fewer entries stay in a CPU's cache, and need no notes. */
#define NOTED_SLOTS	  8192
#define NOTE_MICROSECONDS 1000

static uint32_t words_for(uint32_t used)
{
	uint32_t words = MIN(used + used / 2 + SPARE_WORDS, SAV_MAX_WORDS);

	return words - words % SAV_LINE_WORDS;
}

static uint32_t slots_for(size_t entries)
{
	return MIN(entries + entries / 4 + SPARE_SLOTS, SAV_MAX_SLOTS);
}

static uint32_t power_of_two_from(uint32_t least)
{
	uint32_t power = 1;

	while (power < least)
		power *= 2;
	return power;
}

/* The filter passes what comes by a column beyond the row. */
static uint32_t row_words_for(uint32_t columns)
{
	columns = MIN(columns, (uint32_t)SAV_MAX_LINKS);
	return power_of_two_from((columns + SAV_WORD_CELLS - 1) / SAV_WORD_CELLS);
}

uint32_t sav_image_shards(uint32_t slots, uint32_t cpus)
{
	uint32_t affordable = TALLY_BUDGET / sizeof(union sav_line) / slots;

	if (cpus <= affordable)
		return cpus;
	return MAX(power_of_two_from(affordable + 1) / 2, 1U);
}

/* A pool that is nearly full would have to be reclaimed after every few edits. */
static bool pool_suits(const struct sav_pool *pool, size_t used, uint32_t ideal)
{
	return used < pool->limit - pool->limit / 16 && ideal > pool->limit / 3;
}

bool sav_image_suits(const struct sav_image *image, size_t entries, uint32_t columns)
{
	const struct sav_pool *words = &image->arena.pool;
	uint32_t row_words = row_words_for(columns);

	return row_words <= image->row_words && row_words > image->row_words / 8 &&
	       pool_suits(&image->slots, entries, slots_for(entries)) &&
	       pool_suits(words, words->used, words_for(words->used));
}

struct sav_image *sav_image_new(uint32_t table_id, uint32_t columns)
{
	struct sav_image *image = XCALLOC(MTYPE_SAV_IMAGE, sizeof(*image));

	image->table_id = table_id;
	image->fd = -1;
	image->row_words = row_words_for(columns);
	sav_arena_init(&image->arena);
	sav_pool_init(&image->slots, 1, SAV_MAX_SLOTS);
	return image;
}

void sav_image_free(struct sav_image **imagep)
{
	struct sav_image *image = *imagep;

	if (!image)
		return;
	sav_arena_fini(&image->arena);
	sav_pool_fini(&image->slots);
	if (image->lines)
		munmap(image->lines, image->size);
	if (image->fd >= 0)
		close(image->fd);
	XFREE(MTYPE_SAV_CARRY, image->carry);
	XFREE(MTYPE_SAV_IMAGE, *imagep);
}

static int create_map(struct sav_image *image, size_t bytes)
{
	LIBBPF_OPTS(bpf_map_create_opts, opts, .map_flags = BPF_F_MMAPABLE | BPF_F_INNER_MAP);
	uint32_t pages = howmany(bytes, sizeof(union sav_page));
	void *memory;

	frr_with_privs (sav_dp.privs)
		image->fd = bpf_map_create(BPF_MAP_TYPE_ARRAY, "sav_image", sizeof(uint32_t),
					   sizeof(union sav_page), pages, &opts);
	if (image->fd < 0)
		return -image->fd;

	image->size = pages * sizeof(union sav_page);
	memory = mmap(NULL, image->size, PROT_READ | PROT_WRITE, MAP_SHARED, image->fd, 0);
	if (memory == MAP_FAILED)
		return errno;
	image->lines = memory;
	return 0;
}

static void write_header(struct sav_image *image, uint32_t pads)
{
	struct sav_image_header *header = &image->lines->header;

	for (int family = 0; family < SAV_FAMILY_MAX; family++) {
		header->family[family].root = image->tries[family].root;
		header->family[family].root_bits = image->tries[family].root_bits;
		header->family[family].ahead_step = image->tries[family].ahead_step;
		header->family[family].ahead_lines = image->tries[family].ahead_lines;
	}
	header->tallies = image->arena.pool.limit / SAV_LINE_WORDS;
	header->slots = image->slots.limit;
	header->shard_mask = power_of_two_from(image->shards) - 1;
	header->shards_shared = image->shards < sav_dp.cpus;
	if (header->slots >= NOTED_SLOTS)
		header->pads = pads;
}

int sav_image_place(struct sav_image *image)
{
	uint32_t words = words_for(image->arena.pool.top), slots = slots_for(image->slots.top);
	size_t lines, pads;
	int error;

	image->shards = sav_image_shards(slots, sav_dp.cpus);
	lines = words / SAV_LINE_WORDS + image->shards * slots;
	pads = howmany(lines * sizeof(union sav_line), sizeof(struct sav_pad));
	error = create_map(image, (pads + sav_dp.cpus) * sizeof(struct sav_pad));
	if (error)
		return error;

	sav_arena_place(&image->arena, (uint64_t *)image->lines, words);
	image->slots.limit = slots;
	image->carry = XCALLOC(MTYPE_SAV_CARRY, slots * sizeof(*image->carry));
	write_header(image, pads);
	return 0;
}

/* The kernel ends each write to a map of maps with an RCU grace period, for this purpose. */
int sav_image_install(struct sav_image *image)
{
	int error = 0;

	frr_with_privs (sav_dp.privs)
		error = -bpf_map_update_elem(sav_dp.images, &image->table_id, &image->fd, BPF_ANY);
	sav_dp.grace_periods++;
	return error;
}

void sav_image_uninstall(struct sav_image *image)
{
	sav_image_set_open(image, true);
	frr_with_privs (sav_dp.privs)
		bpf_map_delete_elem(sav_dp.images, &image->table_id);
}

int sav_image_quiesce(struct sav_image *image)
{
	int error = sav_image_install(image);

	if (error)
		return error;
	sav_image_take_notes(image);
	sav_pool_reclaim(&image->arena.pool);
	sav_pool_reclaim(&image->slots);
	image->leaves_moved = false;
	return 0;
}

void sav_image_set_open(struct sav_image *image, bool open)
{
	__atomic_store_n(&image->lines->header.columns,
			 open ? 0 : image->row_words * SAV_WORD_CELLS, __ATOMIC_RELEASE);
}

static void take_note(struct sav_image *image, __u64 *place)
{
	uint64_t note = __atomic_exchange_n(place, 0, __ATOMIC_RELAXED);
	struct sav_tally *of = image->carry[sav_note_slot(note)].of, weight = sav_note_weight(note);

	sav_tallies_add(&of[sav_note_kind(note)], &weight, 1);
	if (sav_note_dropped(note))
		sav_tallies_add(&of[SAV_TALLY_DROP], &weight, 1);
}

void sav_image_take_notes(struct sav_image *image)
{
	struct sav_pad *pads = (struct sav_pad *)image->lines;
	uint32_t first = image->lines->header.pads;

	for (uint32_t cpu = 0; first && cpu < sav_dp.cpus; cpu++)
		for (int i = 0; i < SAV_PAD_NOTES; i++)
			take_note(image, &pads[first + cpu].notes[i]);
	monotime(&image->notes_taken);
}

/* Not for each entry of a listing: every CPU would wait for its line to come back. */
void sav_image_catch_up(struct sav_image *image)
{
	if (image->lines->header.pads &&
	    monotime_since(&image->notes_taken, NULL) >= NOTE_MICROSECONDS)
		sav_image_take_notes(image);
}

struct sav_entry_tallies sav_image_tallies(const struct sav_image *image, uint32_t slot)
{
	const union sav_line *line = &image->lines[image->lines->header.tallies + slot];
	struct sav_entry_tallies sum = image->carry[slot];

	for (size_t shard = 0; shard < image->shards; shard++)
		sav_tallies_add(sum.of, line[shard * image->slots.limit].tallies.of,
				array_size(sum.of));
	return sum;
}

/* Only the CPUs write their shards, and the carry's pages stay untouched for idle entries. */
void sav_image_set_tallies(struct sav_image *image, uint32_t slot,
			   const struct sav_entry_tallies *value)
{
	struct sav_entry_tallies now = sav_image_tallies(image, slot);

	if (!memcmp(&now, value, sizeof(now)))
		return;
	sav_tallies_add(image->carry[slot].of, value->of, array_size(now.of));
	sav_tallies_subtract(image->carry[slot].of, now.of, array_size(now.of));
}

void sav_image_inherit(struct sav_image *image, uint32_t slot, const struct sav_image *old,
		       uint32_t old_slot)
{
	static const struct sav_entry_tallies zero;
	struct sav_entry_tallies counted = sav_image_tallies(old, old_slot);

	if (memcmp(&counted, &zero, sizeof(zero)) != 0)
		sav_tallies_add(image->carry[slot].of, counted.of, array_size(counted.of));
}

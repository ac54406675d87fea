// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An image: one table's tries, rows and counters, in one BPF array that savd has mapped.
 *
 * An image has a fixed size. It is drafted on the heap, placed in a map with room to spare, edited
 * there, and replaced as a whole when it no longer fits. Functions that return int give 0 or an
 * errno.
 */
#ifndef _SAV_IMAGE_H
#define _SAV_IMAGE_H

#include "savd/dataplane/dataplane.h"
#include "savd/dataplane/trie.h"

struct sav_image {
	struct sav_arena arena;
	struct sav_trie tries[SAV_FAMILY_MAX];
	uint32_t row_words;
	/* Of counters. An entry's dp is its slot, and a class's dp the index of its row. */
	struct sav_pool slots;
	/* A packet in flight may hold a leaf that has since been replaced. */
	bool leaves_moved;

	/* Once it is placed: */
	uint32_t table_id;
	int fd;
	union sav_line *lines;
	size_t size;
	uint32_t shards;
	/* What to add to each slot's shards: notes, and older images' counts, less cleared ones. */
	struct sav_entry_tallies *carry;
	struct timeval notes_taken;
};

extern struct sav_image *sav_image_new(uint32_t table_id, uint32_t columns);
extern void sav_image_free(struct sav_image **image);

/* Moves a draft into a map, which packets do not see yet. */
extern int sav_image_place(struct sav_image *image);
/* Gives the image to packets. On return, none that began earlier is still running. */
extern int sav_image_install(struct sav_image *image);
extern void sav_image_uninstall(struct sav_image *image);
/* Waits out the packets in flight, and frees what was retired. */
extern int sav_image_quiesce(struct sav_image *image);

/* Whether it has enough room for so many entries and columns, and not far too much. */
extern bool sav_image_suits(const struct sav_image *image, size_t entries, uint32_t columns);
/* How many copies of so many counter slots there are on a machine with so many CPUs. */
extern uint32_t sav_image_shards(uint32_t slots, uint32_t cpus);

/* Makes every verdict unsure, or stops doing so. */
extern void sav_image_set_open(struct sav_image *image, bool open);

/* Counts the packets that CPUs have only noted; bpf/count.h says why they do. */
extern void sav_image_take_notes(struct sav_image *image);
/* The same, unless that was done within a millisecond. */
extern void sav_image_catch_up(struct sav_image *image);
extern struct sav_entry_tallies sav_image_tallies(const struct sav_image *image, uint32_t slot);
extern void sav_image_set_tallies(struct sav_image *image, uint32_t slot,
				  const struct sav_entry_tallies *value);
/* Adds the slot's counts in an image that packets have left. */
extern void sav_image_inherit(struct sav_image *image, uint32_t slot, const struct sav_image *old,
			      uint32_t old_slot);

/*
 * compile.c
 */

/* Fills a draft. The entries, a darr, get the slots from 1 up, but their dp is not set. */
extern int sav_image_compile(struct sav_image *image, struct sav_table *table,
			     struct sav_entry **entries);
/* Edits an installed image. If that fails its verdicts are old or new, but it must be replaced. */
extern bool sav_image_update(struct sav_image *image, struct sav_table *table,
			     const struct sav_changes *changes);

#endif /* _SAV_IMAGE_H */

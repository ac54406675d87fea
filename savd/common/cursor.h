// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A bounded reader of big-endian wire formats.
 *
 * A read past the end yields zeros and marks the cursor as overrun for good. So a parser reads a
 * whole structure, and then checks once.
 */
#ifndef _SAV_CURSOR_H
#define _SAV_CURSOR_H

struct sav_cursor {
	const uint8_t *at;
	size_t left;
	bool overrun;
};

static inline struct sav_cursor sav_cursor_make(const uint8_t *data, size_t len)
{
	return (struct sav_cursor){ .at = data, .left = len };
}

/* NULL if there are not that many. */
static inline const uint8_t *sav_get_bytes(struct sav_cursor *cursor, size_t len)
{
	const uint8_t *bytes = cursor->at;

	if (cursor->overrun || len > cursor->left) {
		*cursor = (struct sav_cursor){ .overrun = true };
		return NULL;
	}
	if (len)
		cursor->at += len;
	cursor->left -= len;
	return bytes;
}

/* A cursor over the next len bytes alone, such as the value of a TLV. */
static inline struct sav_cursor sav_get_cursor(struct sav_cursor *cursor, size_t len)
{
	const uint8_t *bytes = sav_get_bytes(cursor, len);

	return cursor->overrun ? *cursor : sav_cursor_make(bytes, len);
}

static inline uint64_t sav_get_uint(struct sav_cursor *cursor, size_t width)
{
	const uint8_t *bytes = sav_get_bytes(cursor, width);
	uint64_t value = 0;

	for (size_t i = 0; bytes && i < width; i++)
		value = value << 8 | bytes[i];
	return value;
}

static inline uint8_t sav_get_u8(struct sav_cursor *cursor)
{
	return sav_get_uint(cursor, 1);
}

static inline uint16_t sav_get_u16(struct sav_cursor *cursor)
{
	return sav_get_uint(cursor, 2);
}

static inline uint32_t sav_get_u32(struct sav_cursor *cursor)
{
	return sav_get_uint(cursor, 4);
}

/* For formats of a fixed size, where the caller has the room. Returns the byte after the number. */
static inline uint8_t *sav_put_uint(uint8_t *at, uint64_t value, size_t width)
{
	for (size_t i = width; i--; value >>= 8)
		at[i] = value;
	return at + width;
}

#endif /* _SAV_CURSOR_H */

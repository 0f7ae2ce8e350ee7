/*
 * simd_x86.h
 *	  What the AVX2 and AVX-512 variants share.
 */
#ifndef FINGER_SIMD_X86_H
#define FINGER_SIMD_X86_H

#include "kernel/simd.h"

typedef uint16_t Ushorts __attribute__((vector_size(REGISTER_BYTES)));

/* Each 16 bytes of the register, one nibble to a byte, index a table of their own. */
INLINE Ushorts look_up(const uint8_t *tables, Ushorts nibbles);

/*
 * Sum the table entries of the even and of the odd edges.  Each 16 bytes of a
 * result cover their share of the code: at most 256 entries, which fit in 16
 * bits.
 *
 * Widening the entries would cost shuffles.  Two neighbours are instead added
 * as one 16-bit number, from which the odd edge's part is taken at the end.
 */
INLINE void
sum_entries_in_pairs(const FingerEdgeGroup *group, const uint8_t *table, int rank, Ushorts *even,
					 Ushorts *odd)
{
	const uint8_t *codes = (const uint8_t *) group->codes;
	size_t size = (size_t) rank * FINGER_LANES / 8;
	Ushorts both = {0};
	Ushorts upper = {0};

	/* The codes of 64 components take 128 bytes. */
	for (size_t start = 0; start < size; start += 128)
	{
		UNROLLED
		for (size_t offset = 0; offset < 128; offset += REGISTER_BYTES)
		{
			size_t i = start + offset;
			Ushorts bytes = (Ushorts) load_ints(codes + i);
			Ushorts low = look_up(table + i, bytes & 0x0F0F);
			Ushorts high = look_up(table + size + i, (bytes >> 4) & 0x0F0F);

			both += low + high;
			upper += (low >> 8) + (high >> 8);
		}
	}
	*even = both - (upper << 8);
	*odd = upper;
}

#define NIBBLE_COUNTS 0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4

INLINE Uints
add_bit_counts(Uints sums, Ints v)
{
	static const uint8_t tables[] = {NIBBLE_COUNTS, NIBBLE_COUNTS, NIBBLE_COUNTS, NIBBLE_COUNTS};
	Ushorts bytes = (Ushorts) v;
	Ushorts counts = look_up(tables, bytes & 0x0F0F) + look_up(tables, (bytes >> 4) & 0x0F0F);

	return add_products(sums, (Shorts) ((counts & 0xFF) + (counts >> 8)), 1 + (Shorts){0});
}

INLINE Shorts
repeat_pair(const int16_t *pair)
{
	int32_t bits;

	memcpy(&bits, pair, sizeof(bits));
	return (Shorts) (bits + (Ints){0});
}

#endif /* FINGER_SIMD_X86_H */

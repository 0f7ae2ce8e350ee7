/*
 * avx2.c
 *	  The kernel for x86-64 with AVX2.
 */
#include "kernel/variant.h"

#ifdef FINGER_X86

#include <immintrin.h>

#define WIDTH 8
#define TARGET __attribute__((target("avx2")))

#include "kernel/simd_edges.h"
#include "kernel/simd_vectors.h"
#include "kernel/simd_x86.h"

INLINE Ints
load_int8(const int8_t *from)
{
	return (Ints) _mm256_cvtepi8_epi32(_mm_loadl_epi64((const void *) from));
}

INLINE Ints
load_int16(const int16_t *from)
{
	return (Ints) _mm256_cvtepi16_epi32(_mm_loadu_si128((const void *) from));
}

INLINE void
store_int16(int16_t *to, Ints v)
{
	__m128i upper = _mm256_extracti128_si256((__m256i) v, 1);

	_mm_storeu_si128((void *) to, _mm_packs_epi32(_mm256_castsi256_si128((__m256i) v), upper));
}

INLINE void
store_uint8(uint8_t *to, Ints v)
{
	__m128i shorts;

	store_int16((int16_t *) &shorts, v);
	_mm_storel_epi64((void *) to, _mm_packus_epi16(shorts, shorts));
}

INLINE Shorts
load_shorts(const int16_t *from, bool last)
{
	return (Shorts) load_ints(from);
}

INLINE Shorts
load_bytes_as_shorts(const int8_t *from, bool last)
{
	return (Shorts) _mm256_cvtepi8_epi16(_mm_loadu_si128((const void *) from));
}

INLINE Uints
add_products(Uints sums, Shorts a, Shorts b)
{
	return sums + (Uints) _mm256_madd_epi16((__m256i) a, (__m256i) b);
}

INLINE Floats
to_floats(Ints v)
{
	return _mm256_cvtepi32_ps((__m256i) v);
}

INLINE Ints
round_to_ints(Floats v)
{
	return (Ints) _mm256_cvtps_epi32(v);
}

INLINE Floats
at_least(Floats v, Floats limit)
{
	return _mm256_max_ps(v, limit);
}

INLINE Floats
at_most(Floats v, Floats limit)
{
	return _mm256_min_ps(v, limit);
}

INLINE Ints
min_ints(Ints a, Ints b)
{
	return (Ints) _mm256_min_epi32((__m256i) a, (__m256i) b);
}

INLINE Ints
max_ints(Ints a, Ints b)
{
	return (Ints) _mm256_max_epi32((__m256i) a, (__m256i) b);
}

INLINE uint32_t
greater_bits(Floats a, Floats b)
{
	return _mm256_movemask_ps((Floats) (a > b));
}

INLINE Ushorts
look_up(const uint8_t *tables, Ushorts nibbles)
{
	return (Ushorts) _mm256_shuffle_epi8((__m256i) load_ints(tables), (__m256i) nibbles);
}

INLINE Uints
add_halves(__m256i shorts)
{
	return (Uints) _mm256_cvtepu16_epi32(_mm256_castsi256_si128(shorts)) +
		   (Uints) _mm256_cvtepu16_epi32(_mm256_extracti128_si256(shorts, 1));
}

INLINE void
sum_entries(const FingerEdgeGroup *group, const uint8_t *table, int rank,
			Uints sums[LANE_REGISTERS])
{
	Ushorts even;
	Ushorts odd;

	sum_entries_in_pairs(group, table, rank, &even, &odd);
	sums[0] = add_halves(_mm256_unpacklo_epi16((__m256i) even, (__m256i) odd));
	sums[1] = add_halves(_mm256_unpackhi_epi16((__m256i) even, (__m256i) odd));
}

INLINE void
sum_weighted(const FingerEdgeGroup *group, const int16_t *weights, int rank,
			 Uints sums[LANE_REGISTERS])
{
	for (int j = 0; j < rank; j += 2)
	{
		__m128i first = _mm_loadu_si128((const void *) group->codes[j]);
		__m128i second = _mm_loadu_si128((const void *) group->codes[j + 1]);
		Shorts pair = repeat_pair(weights + j);

		sums[0] = add_products(
			sums[0], (Shorts) _mm256_cvtepi8_epi16(_mm_unpacklo_epi8(first, second)), pair);
		sums[1] = add_products(
			sums[1], (Shorts) _mm256_cvtepi8_epi16(_mm_unpackhi_epi8(first, second)), pair);
	}
}

const FingerKernel finger_kernel_avx2 = KERNEL_VARIANT("avx2");

#endif /* FINGER_X86 */

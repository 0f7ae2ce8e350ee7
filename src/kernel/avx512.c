/*
 * avx512.c
 *	  The kernel for x86-64 with AVX-512 F, BW, DQ and VL.
 */
#include "kernel/variant.h"

#ifdef FINGER_X86

/* The unit tests define TARGET, and emulate the intrinsics, to run this on any CPU. */
#ifndef TARGET
#include <immintrin.h>
#define TARGET __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl")))
#endif

#define WIDTH 16

#include "kernel/simd_edges.h"
#include "kernel/simd_vectors.h"
#include "kernel/simd_x86.h"

INLINE Ints
load_int8(const int8_t *from)
{
	return (Ints) _mm512_cvtepi8_epi32(_mm_loadu_si128((const void *) from));
}

INLINE Ints
load_int16(const int16_t *from)
{
	return (Ints) _mm512_cvtepi16_epi32(_mm256_loadu_si256((const void *) from));
}

INLINE void
store_int16(int16_t *to, Ints v)
{
	_mm256_storeu_si256((void *) to, _mm512_cvtsepi32_epi16((__m512i) v));
}

INLINE void
store_uint8(uint8_t *to, Ints v)
{
	_mm_storeu_si128((void *) to, _mm512_cvtepi32_epi8((__m512i) v));
}

INLINE Shorts
load_shorts(const int16_t *from, bool last)
{
	if (last)
		return (Shorts) _mm512_inserti64x4(_mm512_setzero_si512(),
										   _mm256_loadu_si256((const void *) from), 0);
	return (Shorts) load_ints(from);
}

INLINE Shorts
load_bytes_as_shorts(const int8_t *from, bool last)
{
	if (last)
		return (Shorts) _mm512_cvtepi8_epi16(
			_mm256_set_m128i(_mm_setzero_si128(), _mm_loadu_si128((const void *) from)));
	return (Shorts) _mm512_cvtepi8_epi16(_mm256_loadu_si256((const void *) from));
}

INLINE Uints
add_products(Uints sums, Shorts a, Shorts b)
{
	return sums + (Uints) _mm512_madd_epi16((__m512i) a, (__m512i) b);
}

INLINE Floats
to_floats(Ints v)
{
	return _mm512_cvtepi32_ps((__m512i) v);
}

INLINE Ints
round_to_ints(Floats v)
{
	return (Ints) _mm512_cvtps_epi32(v);
}

INLINE Floats
at_least(Floats v, Floats limit)
{
	return _mm512_max_ps(v, limit);
}

INLINE Floats
at_most(Floats v, Floats limit)
{
	return _mm512_min_ps(v, limit);
}

INLINE Ints
min_ints(Ints a, Ints b)
{
	return (Ints) _mm512_min_epi32((__m512i) a, (__m512i) b);
}

INLINE Ints
max_ints(Ints a, Ints b)
{
	return (Ints) _mm512_max_epi32((__m512i) a, (__m512i) b);
}

INLINE uint32_t
greater_bits(Floats a, Floats b)
{
	return _mm512_cmp_ps_mask(a, b, _CMP_GT_OS);
}

INLINE Ushorts
look_up(const uint8_t *tables, Ushorts nibbles)
{
	return (Ushorts) _mm512_shuffle_epi8((__m512i) load_ints(tables), (__m512i) nibbles);
}

/* Each quarter holds at most 128 entries an edge, so two of them still fit in 16 bits. */
INLINE __m256i
add_halves(Ushorts v)
{
	return _mm256_add_epi16(_mm512_castsi512_si256((__m512i) v),
							_mm512_extracti64x4_epi64((__m512i) v, 1));
}

INLINE void
sum_entries(const FingerEdgeGroup *group, const uint8_t *table, int rank,
			Uints sums[LANE_REGISTERS])
{
	Ushorts even;
	Ushorts odd;
	__m256i first;
	__m256i second;

	sum_entries_in_pairs(group, table, rank, &even, &odd);
	first = _mm256_unpacklo_epi16(add_halves(even), add_halves(odd));
	second = _mm256_unpackhi_epi16(add_halves(even), add_halves(odd));
	sums[0] = (Uints) _mm512_cvtepu16_epi32(_mm256_permute2x128_si256(first, second, 0x20)) +
			  (Uints) _mm512_cvtepu16_epi32(_mm256_permute2x128_si256(first, second, 0x31));
}

INLINE void
sum_weighted(const FingerEdgeGroup *group, const int16_t *weights, int rank,
			 Uints sums[LANE_REGISTERS])
{
	for (int j = 0; j < rank; j += 2)
	{
		__m128i first = _mm_loadu_si128((const void *) group->codes[j]);
		__m128i second = _mm_loadu_si128((const void *) group->codes[j + 1]);
		__m256i codes =
			_mm256_set_m128i(_mm_unpackhi_epi8(first, second), _mm_unpacklo_epi8(first, second));

		sums[0] =
			add_products(sums[0], (Shorts) _mm512_cvtepi8_epi16(codes), repeat_pair(weights + j));
	}
}

const FingerKernel finger_kernel_avx512 = KERNEL_VARIANT("avx512");

#endif /* FINGER_X86 */

/*
 * emulate_avx512.h
 *	  Included ahead of kernel/avx512.c, this makes a copy of it for any x86-64 CPU.
 */
#ifndef FINGER_EMULATE_AVX512_H
#define FINGER_EMULATE_AVX512_H

#include <math.h>
#include <string.h>

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#define TARGET
#define finger_kernel_avx512 finger_kernel_avx512_emulated

/* Stand-ins for the conversions that SIMDe 0.7 lacks. */
#define CONVERSION(name, From, from_lane, To, to_lane, convert)                                    \
	static inline To name(From from)                                                               \
	{                                                                                              \
		from_lane in[16];                                                                          \
		to_lane out[16];                                                                           \
		To to;                                                                                     \
		_Static_assert(sizeof(in) == sizeof(from) && sizeof(out) == sizeof(to), "16 lanes");       \
		memcpy(in, &from, sizeof(in));                                                             \
		for (int i = 0; i < 16; i++)                                                               \
			out[i] = (to_lane) convert(in[i]);                                                     \
		memcpy(&to, out, sizeof(out));                                                             \
		return to;                                                                                 \
	}

/* NOLINTBEGIN(bugprone-reserved-identifier) */
/* SIMDe 0.7 gives this alias the wrong parameters. */
#undef _mm512_madd_epi16
#define _mm512_madd_epi16 simde_mm512_madd_epi16

#ifndef _mm512_cvtepi8_epi32
CONVERSION(emulate_cvtepi8_epi32, simde__m128i, int8_t, simde__m512i, int32_t, +)
#define _mm512_cvtepi8_epi32 emulate_cvtepi8_epi32
#endif
#ifndef _mm512_cvtepi16_epi32
CONVERSION(emulate_cvtepi16_epi32, simde__m256i, int16_t, simde__m512i, int32_t, +)
#define _mm512_cvtepi16_epi32 emulate_cvtepi16_epi32
#endif
#ifndef _mm512_cvtepu16_epi32
CONVERSION(emulate_cvtepu16_epi32, simde__m256i, uint16_t, simde__m512i, int32_t, +)
#define _mm512_cvtepu16_epi32 emulate_cvtepu16_epi32
#endif
#ifndef _mm512_cvtepi32_epi8
CONVERSION(emulate_cvtepi32_epi8, simde__m512i, int32_t, simde__m128i, uint8_t, +)
#define _mm512_cvtepi32_epi8 emulate_cvtepi32_epi8
#endif
#ifndef _mm512_cvtepi32_ps
CONVERSION(emulate_cvtepi32_ps, simde__m512i, int32_t, simde__m512, float, +)
#define _mm512_cvtepi32_ps emulate_cvtepi32_ps
#endif
#ifndef _mm512_cvtps_epi32
CONVERSION(emulate_cvtps_epi32, simde__m512, float, simde__m512i, int32_t, rintf)
#define _mm512_cvtps_epi32 emulate_cvtps_epi32
#endif
/* NOLINTEND(bugprone-reserved-identifier) */

#endif /* FINGER_EMULATE_AVX512_H */

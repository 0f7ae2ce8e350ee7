/*
 * neon.c
 *	  The kernel for 64-bit Arm, where every CPU has NEON.
 */
#include "kernel/variant.h"

#ifdef FINGER_NEON

#include <arm_neon.h>

#define WIDTH 4
#define TARGET

#include "kernel/simd_edges.h"
#include "kernel/simd_vectors.h"

INLINE Ints
load_int8(const int8_t *from)
{
	int32_t four;

	memcpy(&four, from, sizeof(four));
	return vmovl_s16(vget_low_s16(vmovl_s8(vreinterpret_s8_s32(vdup_n_s32(four)))));
}

INLINE Ints
load_int16(const int16_t *from)
{
	return vmovl_s16(vld1_s16(from));
}

INLINE void
store_int16(int16_t *to, Ints v)
{
	vst1_s16(to, vmovn_s32(v));
}

INLINE void
store_uint8(uint8_t *to, Ints v)
{
	int16x4_t shorts = vmovn_s32(v);
	int8x8_t bytes = vmovn_s16(vcombine_s16(shorts, shorts));

	memcpy(to, &bytes, WIDTH);
}

INLINE Shorts
load_shorts(const int16_t *from, bool last)
{
	return vld1q_s16(from);
}

INLINE Shorts
load_bytes_as_shorts(const int8_t *from, bool last)
{
	return vmovl_s8(vld1_s8(from));
}

INLINE Uints
add_products(Uints sums, Shorts a, Shorts b)
{
	return (Uints) vmlal_high_s16(vmlal_s16((Ints) sums, vget_low_s16(a), vget_low_s16(b)), a, b);
}

INLINE Uints
add_bit_counts(Uints sums, Ints v)
{
	return vpadalq_u16(sums, vpaddlq_u8(vcntq_u8(vreinterpretq_u8_s32(v))));
}

INLINE Floats
to_floats(Ints v)
{
	return vcvtq_f32_s32(v);
}

INLINE Ints
round_to_ints(Floats v)
{
	return vcvtnq_s32_f32(v);
}

INLINE Floats
at_least(Floats v, Floats limit)
{
	return vmaxnmq_f32(v, limit);
}

INLINE Floats
at_most(Floats v, Floats limit)
{
	return vminnmq_f32(v, limit);
}

INLINE Ints
min_ints(Ints a, Ints b)
{
	return vminq_s32(a, b);
}

INLINE Ints
max_ints(Ints a, Ints b)
{
	return vmaxq_s32(a, b);
}

INLINE uint32_t
greater_bits(Floats a, Floats b)
{
	return vaddvq_u32(vcgtq_f32(a, b) & (Uints){1, 2, 4, 8});
}

/* Low and high nibbles are summed apart: 16 bits hold the 256 entries of either, but not both. */
INLINE void
sum_entries(const FingerEdgeGroup *group, const uint8_t *table, int rank,
			Uints sums[LANE_REGISTERS])
{
	const uint8_t *high_tables = table + table_offset(4, rank);
	uint16x8_t low[2] = {{0}};
	uint16x8_t high[2] = {{0}};

	for (ptrdiff_t j = 0; j < rank / 8; j++)
	{
		uint8x16_t codes = vld1q_u8(group->codes[j]);
		uint8x16_t low_entries = vqtbl1q_u8(vld1q_u8(table + j * TABLE_ENTRIES), codes & 0x0F);
		uint8x16_t high_entries = vqtbl1q_u8(vld1q_u8(high_tables + j * TABLE_ENTRIES), codes >> 4);

		low[0] = vaddw_u8(low[0], vget_low_u8(low_entries));
		low[1] = vaddw_high_u8(low[1], low_entries);
		high[0] = vaddw_u8(high[0], vget_low_u8(high_entries));
		high[1] = vaddw_high_u8(high[1], high_entries);
	}
	sums[0] = vaddl_u16(vget_low_u16(low[0]), vget_low_u16(high[0]));
	sums[1] = vaddl_high_u16(low[0], high[0]);
	sums[2] = vaddl_u16(vget_low_u16(low[1]), vget_low_u16(high[1]));
	sums[3] = vaddl_high_u16(low[1], high[1]);
}

INLINE void
sum_weighted(const FingerEdgeGroup *group, const int16_t *weights, int rank,
			 Uints sums[LANE_REGISTERS])
{
	for (int j = 0; j < rank; j++)
	{
		int8x16_t codes = vreinterpretq_s8_u8(vld1q_u8(group->codes[j]));
		int16x8_t first = vmovl_s8(vget_low_s8(codes));
		int16x8_t second = vmovl_high_s8(codes);

		sums[0] = (Uints) vmlal_n_s16((Ints) sums[0], vget_low_s16(first), weights[j]);
		sums[1] = (Uints) vmlal_high_n_s16((Ints) sums[1], first, weights[j]);
		sums[2] = (Uints) vmlal_n_s16((Ints) sums[2], vget_low_s16(second), weights[j]);
		sums[3] = (Uints) vmlal_high_n_s16((Ints) sums[3], second, weights[j]);
	}
}

const FingerKernel finger_kernel_neon = KERNEL_VARIANT("neon");

#endif /* FINGER_NEON */

// Four complex numbers, interleaved, in as many vectors as that takes. For kernel files only.
#pragma once

#include "kernels/simd.hpp"

#ifdef __AVX2__
#include <immintrin.h>
#endif

namespace meap::kernels::MEAP_ISA {

constexpr int kParts = 8 / kWidth;

struct Quad {
  Vec part[kParts];

  MEAP_INLINE double operator[](int lane) const { return part[lane / kWidth][lane % kWidth]; }
};

#define MEAP_EACH_PART(expression)                              \
  Quad result;                                                  \
  MEAP_UNROLL                                                   \
  for (int i = 0; i < kParts; ++i) result.part[i] = expression; \
  return result

MEAP_INLINE Quad load_quad(const double* from) { MEAP_EACH_PART(load(from + i * kWidth)); }
MEAP_INLINE Quad operator+(Quad a, Quad b) { MEAP_EACH_PART(a.part[i] + b.part[i]); }
MEAP_INLINE Quad operator-(Quad a, Quad b) { MEAP_EACH_PART(a.part[i] - b.part[i]); }
// Lane by lane: not a complex product.
MEAP_INLINE Quad operator*(Quad a, Quad b) { MEAP_EACH_PART(a.part[i] * b.part[i]); }
MEAP_INLINE Quad operator*(Vec a, Quad b) { MEAP_EACH_PART(a * b.part[i]); }
MEAP_INLINE Quad operator*(double a, Quad b) { return broadcast(a) * b; }
MEAP_INLINE Quad swap_pairs(Quad a) { MEAP_EACH_PART(swap_pairs(a.part[i])); }

#undef MEAP_EACH_PART

MEAP_INLINE void store(double* to, Quad a) {
  MEAP_UNROLL
  for (int i = 0; i < kParts; ++i) store(to + i * kWidth, a.part[i]);
}

// Compilers turn these lists of lanes into shuffles.
MEAP_INLINE Quad make_quad(double a, double b, double c, double d, double e, double f, double g,
                           double h) {
#if defined(__AVX512F__)
  return {{Vec{a, b, c, d, e, f, g, h}}};
#elif defined(__AVX2__)
  return {{Vec{a, b, c, d}, Vec{e, f, g, h}}};
#else
  return {{Vec{a, b}, Vec{c, d}, Vec{e, f}, Vec{g, h}}};
#endif
}

// One real factor for each of the four numbers.
MEAP_INLINE Quad factors(double a, double b, double c, double d) {
  return make_quad(a, a, b, b, c, c, d, d);
}

// `gather` and `scatter` move each number from or to its own place, and `load_pair` repeats one
// across a vector. Left to itself, GCC moves the two parts of a number separately.
#ifdef __AVX2__

MEAP_INLINE Quad gather(const double* a, const double* b, const double* c, const double* d) {
  const __m256d low = _mm256_loadu2_m128d(b, a), high = _mm256_loadu2_m128d(d, c);
  return make_quad(low[0], low[1], low[2], low[3], high[0], high[1], high[2], high[3]);
}

MEAP_INLINE void scatter(Quad from, double* a, double* b, double* c, double* d) {
  _mm256_storeu2_m128d(b, a, __m256d{from[0], from[1], from[2], from[3]});
  _mm256_storeu2_m128d(d, c, __m256d{from[4], from[5], from[6], from[7]});
}

MEAP_INLINE Vec load_pair(const double* from) {
#ifdef __AVX512F__
  return broadcast_pair(from[0], from[1]);
#else
  return _mm256_broadcast_pd(reinterpret_cast<const __m128d*>(from));
#endif
}

#else

MEAP_INLINE Quad gather(const double* a, const double* b, const double* c, const double* d) {
  return {{load(a), load(b), load(c), load(d)}};
}

MEAP_INLINE void scatter(Quad from, double* a, double* b, double* c, double* d) {
  store(a, from.part[0]);
  store(b, from.part[1]);
  store(c, from.part[2]);
  store(d, from.part[3]);
}

MEAP_INLINE Vec load_pair(const double* from) { return load(from); }

#endif

// Two neighbouring numbers from each place.
MEAP_INLINE Quad load_halves(const double* a, const double* b) {
#ifdef __AVX512F__
  const __m512d low = _mm512_castpd256_pd512(_mm256_loadu_pd(a));
  return {{_mm512_mask_broadcast_f64x4(low, 0xf0, _mm256_loadu_pd(b))}};
#else
  return gather(a, a + 2, b, b + 2);
#endif
}

// (a0, a1, a2, a3) to (a1, a0, a3, a2).
MEAP_INLINE Quad swap_neighbours(Quad a) {
  return make_quad(a[2], a[3], a[0], a[1], a[6], a[7], a[4], a[5]);
}

// (a0, a1, b0, b1) and (a2, a3, b2, b3).
MEAP_INLINE Quad first_halves(Quad a, Quad b) {
  return make_quad(a[0], a[1], a[2], a[3], b[0], b[1], b[2], b[3]);
}
MEAP_INLINE Quad second_halves(Quad a, Quad b) {
  return make_quad(a[4], a[5], a[6], a[7], b[4], b[5], b[6], b[7]);
}

}  // namespace meap::kernels::MEAP_ISA

// A vector of doubles as wide as the instruction set being compiled. For kernel files only.
//
// `Vec` has + - * / between vectors, unary minus, += -= *=, and v[lane]. `Vec{}` is zero.
#pragma once

#if defined(__GNUC__)
#define MEAP_INLINE inline __attribute__((always_inline))
#define MEAP_INLINE_LAMBDA __attribute__((always_inline))
#define MEAP_UNROLL _Pragma("GCC unroll 32")
#define MEAP_UNROLL_4 _Pragma("GCC unroll 4")
#else
#define MEAP_INLINE inline
#define MEAP_INLINE_LAMBDA
#define MEAP_UNROLL
#define MEAP_UNROLL_4
#endif

namespace meap::kernels::MEAP_ISA {

#if defined(__AVX512F__)
constexpr int kWidth = 8;
#elif defined(__AVX2__)
constexpr int kWidth = 4;
#else
constexpr int kWidth = 2;
#endif

#if defined(__AVX512F__) || defined(__aarch64__)
constexpr int kRegisters = 32;
#else
constexpr int kRegisters = 16;
#endif

// The doubles in a line of the cache.
constexpr int kLine = 8;

#if defined(__GNUC__) && !defined(MEAP_PLAIN_VECTORS)

using Vec = double __attribute__((vector_size(8 * kWidth)));

// Loads and stores need no alignment. GCC would treat a memcpy as a move of integers, and take it
// through the stack.
typedef double Unaligned __attribute__((vector_size(8 * kWidth), aligned(8)));
MEAP_INLINE Vec load(const double* from) { return *reinterpret_cast<const Unaligned*>(from); }
MEAP_INLINE void store(double* to, Vec v) { *reinterpret_cast<Unaligned*>(to) = v; }
MEAP_INLINE Vec broadcast(double x) { return x - Vec{}; }
MEAP_INLINE void prefetch(const double* address) { __builtin_prefetch(address); }

// Hides where a pointer came from. In a loop over many streams, the compiler would otherwise keep
// a pointer to each, and run out of registers.
template <class Value>
MEAP_INLINE Value* opaque(Value* pointer) {
  __asm__("" : "+r"(pointer));
  return pointer;
}

#else

struct Vec {
  double lanes[kWidth];
  double operator[](int i) const { return lanes[i]; }
  double& operator[](int i) { return lanes[i]; }
};

#define MEAP_LANEWISE(op)                              \
  inline Vec& operator op## = (Vec & a, Vec b) {       \
    for (int i = 0; i < kWidth; ++i) a[i] op## = b[i]; \
    return a;                                          \
  }                                                    \
  inline Vec operator op(Vec a, Vec b) { return a op## = b; }
MEAP_LANEWISE(+)
MEAP_LANEWISE(-)
MEAP_LANEWISE(*)
MEAP_LANEWISE(/)
#undef MEAP_LANEWISE

inline Vec operator-(Vec a) { return Vec{} - a; }

inline Vec load(const double* from) {
  Vec v;
  for (int i = 0; i < kWidth; ++i) v[i] = from[i];
  return v;
}
inline void store(double* to, Vec v) {
  for (int i = 0; i < kWidth; ++i) to[i] = v[i];
}
inline Vec broadcast(double x) {
  Vec v;
  for (int i = 0; i < kWidth; ++i) v[i] = x;
  return v;
}
inline void prefetch(const double*) {}
template <class Value>
Value* opaque(Value* pointer) {
  return pointer;
}

#endif

// a * b + c. The compiler fuses it where the instruction set allows.
MEAP_INLINE Vec fma(Vec a, Vec b, Vec c) { return a * b + c; }

MEAP_INLINE double sum(Vec v) {
#if defined(__GNUC__) && defined(__AVX2__)
  using Two = double __attribute__((vector_size(16)));
#ifdef __AVX512F__
  using Four = double __attribute__((vector_size(32)));
  const Four four = Four{v[0], v[1], v[2], v[3]} + Four{v[4], v[5], v[6], v[7]};
#else
  const Vec four = v;
#endif
  const Two two = Two{four[0], four[1]} + Two{four[2], four[3]};
  return two[0] + two[1];
#else
  double total = 0;
  for (int i = 0; i < kWidth; ++i) total += v[i];
  return total;
#endif
}

// For interleaved complex numbers: (re, im, re, im, ...).
MEAP_INLINE Vec broadcast_pair(double re, double im) {
#if defined(__AVX512F__)
  return Vec{re, im, re, im, re, im, re, im};
#elif defined(__AVX2__)
  return Vec{re, im, re, im};
#else
  return Vec{re, im};
#endif
}

// Exchanges the real and imaginary parts.
MEAP_INLINE Vec swap_pairs(Vec v) {
#if defined(__AVX512F__)
  return Vec{v[1], v[0], v[3], v[2], v[5], v[4], v[7], v[6]};
#elif defined(__AVX2__)
  return Vec{v[1], v[0], v[3], v[2]};
#else
  return Vec{v[1], v[0]};
#endif
}

}  // namespace meap::kernels::MEAP_ISA

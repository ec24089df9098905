// The short transforms that a pass of the FFT is made of, in registers. For kernel files only.
#pragma once

#include "kernels/fft.hpp"
#include "kernels/simd.hpp"

namespace meap::kernels::MEAP_ISA {

constexpr double kRootHalf = 0.70710678118654752440;

// -j a is swap_pairs(a) times this.
MEAP_INLINE Vec clockwise() { return broadcast_pair(1, -1); }

MEAP_INLINE void butterfly4(Vec& a, Vec& b, Vec& c, Vec& d) {
  const Vec even_sum = a + c, even_difference = a - c, odd_sum = b + d;
  const Vec odd_difference = swap_pairs(b - d);
  a = even_sum + odd_sum;
  b = even_difference + odd_difference * clockwise();
  c = even_sum - odd_sum;
  d = even_difference - odd_difference * clockwise();
}

MEAP_INLINE void butterfly8(Vec* x) {
  butterfly4(x[0], x[2], x[4], x[6]);
  butterfly4(x[1], x[3], x[5], x[7]);
  const Vec root_half = broadcast(kRootHalf);
  const Vec even[4] = {x[0], x[2], x[4], x[6]};
  const Vec odd[4] = {x[1], (swap_pairs(x[3]) * clockwise() + x[3]) * root_half,
                      swap_pairs(x[5]) * clockwise(),
                      (swap_pairs(x[7]) * clockwise() - x[7]) * root_half};
  MEAP_UNROLL
  for (int q = 0; q < 4; ++q) {
    x[q] = even[q] + odd[q];
    x[q + 4] = even[q] - odd[q];
  }
}

// x times exp(-j angle).
MEAP_INLINE Vec delayed(Vec x, double cosine, double sine) {
  return x * broadcast(cosine) + swap_pairs(x) * broadcast_pair(sine, -sine);
}

// Four transforms of every fourth value, then four across them, which leave X(4a + b) in x[4b + a].
MEAP_INLINE void butterfly16(Vec* x) {
  constexpr double kCos = 0.92387953251128675613, kSin = 0.38268343236508977173;
  butterfly4(x[0], x[4], x[8], x[12]);
  butterfly4(x[1], x[5], x[9], x[13]);
  x[5] = delayed(x[5], kCos, kSin);
  x[9] = delayed(x[9], kRootHalf, kRootHalf);
  x[13] = delayed(x[13], kSin, kCos);
  butterfly4(x[2], x[6], x[10], x[14]);
  x[6] = delayed(x[6], kRootHalf, kRootHalf);
  x[10] = swap_pairs(x[10]) * clockwise();
  x[14] = delayed(x[14], -kRootHalf, kRootHalf);
  butterfly4(x[3], x[7], x[11], x[15]);
  x[7] = delayed(x[7], kSin, kCos);
  x[11] = delayed(x[11], -kRootHalf, kRootHalf);
  x[15] = delayed(x[15], -kCos, -kSin);
  MEAP_UNROLL
  for (int b = 0; b < 16; b += 4) butterfly4(x[b], x[b + 1], x[b + 2], x[b + 3]);
}

// Outputs t and radix - t share their sums, which halves the work.
template <int kCapacity>
MEAP_INLINE void odd_butterfly(Vec* x, int radix, const double* roots) {
  const int half = radix / 2;
  Vec sums[kCapacity / 2], differences[kCapacity / 2];
  const Vec first = x[0];
  for (int q = 1; q <= half; ++q) {
    sums[q - 1] = x[q] + x[radix - q];
    differences[q - 1] = x[q] - x[radix - q];
    x[0] += sums[q - 1];
  }
  for (int t = 1; t <= half; ++t) {
    Vec cosines = first, sines{};
    for (int q = 0, root = t; q < half; ++q, root += root + t < radix ? t : t - radix) {
      cosines += sums[q] * broadcast(roots[2 * root]);
      sines += differences[q] * broadcast(roots[2 * root + 1]);
    }
    x[t] = cosines - swap_pairs(sines) * clockwise();
    x[radix - t] = cosines + swap_pairs(sines) * clockwise();
  }
}

// Leaves X(q) in x[output_place(kRadix, q)]. Only an odd radix needs the `roots`.
template <int kRadix>
MEAP_INLINE void butterfly([[maybe_unused]] Vec* x, [[maybe_unused]] const double* roots) {
  if constexpr (kRadix == 2) {
    const Vec difference = x[0] - x[1];
    x[0] += x[1];
    x[1] = difference;
  } else if constexpr (kRadix == 4) {
    butterfly4(x[0], x[1], x[2], x[3]);
  } else if constexpr (kRadix == 8) {
    butterfly8(x);
  } else if constexpr (kRadix == 16) {
    butterfly16(x);
  } else if constexpr (kRadix > 1) {
    odd_butterfly<kRadix>(x, kRadix, roots);
  }
}

MEAP_INLINE int output_place(int radix, int q) { return radix == 16 ? q % 4 * 4 + q / 4 : q; }

template <int kLines>
MEAP_INLINE void fetch(Lookahead& ahead) {
  if (ahead.next == ahead.end) return;
  Lookahead::Range& range = *ahead.next;
  MEAP_UNROLL
  for (int line = 0; line < kLines; ++line) prefetch(range.first + line * kLine);
  range.first += kLines * kLine;
  if (range.first >= range.end) ++ahead.next;
}

}  // namespace meap::kernels::MEAP_ISA

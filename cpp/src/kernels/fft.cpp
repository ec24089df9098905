#include "kernels/fft.hpp"

#include <cstddef>

#include "kernels/butterfly.hpp"
#include "kernels/quad.hpp"

namespace meap::kernels::MEAP_ISA {
namespace {

// kRadix is 0 for an odd radix that is known only at run time.
template <int kRadix, bool kTwiddled>
MEAP_INLINE void butterflies(const FftPass& pass, const Twiddle* twiddles, double* quad,
                             std::ptrdiff_t stride) {
  constexpr int kCapacity = kRadix > 0 ? kRadix : kLargestRadix;
  const int radix = kRadix > 0 ? kRadix : pass.radix;
  for (int lane = 0; lane < kQuad; lane += kWidth) {
    double* data = opaque(quad + lane);
    Vec x[kCapacity];
    x[0] = load(data);
    const auto read = [&](int q) {
      x[q] = load(data + q * stride);
      if constexpr (kTwiddled) {
        const Twiddle& factor = twiddles[q - 1];
        x[q] = x[q] * broadcast(factor.real[0]) + swap_pairs(x[q]) * load_pair(factor.imag);
      }
    };
    if constexpr (kRadix == 0) {
      for (int q = 1; q < radix; ++q) read(q);
      odd_butterfly<kCapacity>(x, radix, pass.roots);
      for (int q = 0; q < radix; ++q) store(data + q * stride, x[q]);
    } else {
      MEAP_UNROLL
      for (int q = 1; q < kRadix; ++q) read(q);
      butterfly<kRadix>(x, pass.roots);
      MEAP_UNROLL
      for (int q = 0; q < kRadix; ++q) {
        store(data + q * stride, x[output_place(kRadix, q)]);
      }
    }
  }
}

template <int kRadix>
void run_pass(const FftPass pass, int size, double* data, Lookahead& ahead) {
  constexpr int kLines = kRadix > 0 ? kRadix : 8;
  const std::ptrdiff_t stride = kQuad * pass.span;
  for (double* const end = data + kQuad * size; data < end; data += pass.radix * stride) {
    fetch<kLines>(ahead);
    if (kRadix == 16 || pass.span == 1) {
      butterflies<kRadix, false>(pass, nullptr, data, kQuad);
      continue;
    }
    butterflies<kRadix, false>(pass, nullptr, data, stride);
    const Twiddle* twiddles = pass.twiddles;
    for (int i = 1; i < pass.span; ++i, twiddles += pass.radix - 1) {
      fetch<kLines>(ahead);
      butterflies<kRadix, true>(pass, twiddles, data + kQuad * i, stride);
    }
  }
}

void any_pass(const FftPass& pass, int size, double* data, Lookahead& ahead) {
  switch (pass.radix) {
    case 2:
      return run_pass<2>(pass, size, data, ahead);
    case 3:
      return run_pass<3>(pass, size, data, ahead);
    case 4:
      return run_pass<4>(pass, size, data, ahead);
    case 5:
      return run_pass<5>(pass, size, data, ahead);
    case 8:
      return run_pass<8>(pass, size, data, ahead);
    case 16:
      return run_pass<16>(pass, size, data, ahead);
    default:
      return run_pass<0>(pass, size, data, ahead);
  }
}

void modulate(int count, const double* from, const double* factors, const int* slots, double* to) {
  for (int i = 0; i < count; ++i, from += kQuad) {
    const Quad value = load_quad(from);
    const Vec imag = broadcast(factors[2 * i + 1]) * clockwise();
    store(to + kQuad * (slots != nullptr ? slots[i] : i),
          factors[2 * i] * value - imag * swap_pairs(value));
  }
}

}  // namespace

extern const FftKernels fft{any_pass, modulate};

}  // namespace meap::kernels::MEAP_ISA

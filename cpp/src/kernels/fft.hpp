// Fourier transforms of four sequences at once. An element is a quad: four complex numbers side by
// side, 8 doubles. So every butterfly fills the vectors, whatever the length.
#pragma once

#include "kernels/dispatch.hpp"

namespace meap::kernels {

constexpr int kQuad = 8;
constexpr int kLargestRadix = 61;

// A complex factor, laid out to be multiplied without shuffling it.
struct alignas(32) Twiddle {
  double real[2];  // re, re
  double imag[2];  // -im, im
};

// Joins `radix` neighbouring transforms of length `span`, in place.
struct FftPass {
  int radix;  // 2, 4, 8 or odd; or 16 if the span is 1.
  int span;
  const double* roots;  // exp(-2 pi j q / radix) for each q.
  // exp(-2 pi j i q / (radix span)) for each i from 1, then each q from 1.
  const Twiddle* twiddles;
};

// Memory that the caller will use next. The passes ask for it a little at a time, so that it
// arrives while they compute.
struct Lookahead {
  struct Range {
    const double *first, *end;
  };
  Range* next = nullptr;  // Used up as the passes go.
  Range* end = nullptr;
};

struct FftKernels {
  void (*pass)(const FftPass&, int size, double* data, Lookahead&);
  // to[slots[i]] = from[i] factors[i], with complex factors. Null slots stand for i itself.
  void (*modulate)(int count, const double* from, const double* factors, const int* slots,
                   double* to);
};

MEAP_DECLARE_KERNELS(FftKernels, fft)

}  // namespace meap::kernels

// Moves a ring and its mirror image between the layouts of the Legendre sums, the FFT and the
// field. On the way in, the values go through the FFT's first pass, which saves a trip to memory.
//
// A quad of the FFT holds the theta and phi components twice: those of the even part and of the odd
// part in synthesis, and those of the north and of the south in analysis.
#pragma once

#include "kernels/fft.hpp"

namespace meap::kernels {

struct RingShape {
  int degree, size;
  int radix;         // Of the first pass: 16, 8, or 1 for none.
  const int* slots;  // The FFT takes its input i at slots[i], and leaves its output in order.
  const int* terms;  // For each slot, where the even part of its order lies in a spectrum.
};

// `spectrum` has a row (see legendre.hpp) for each order. `field` points to the four rings.
struct RingKernels {
  void (*load_spectrum)(const RingShape&, const double* spectrum, double* quads, Lookahead&);
  void (*store_field)(const RingShape&, const double* quads, double cos_theta,
                      double* const* field);
  void (*load_field)(const RingShape&, const double* const* field, double* quads, Lookahead&);
  // Weights the sum of north and south by `even`, and their difference by `odd`.
  void (*store_spectrum)(const RingShape&, int orders, const double* quads, double even, double odd,
                         double* spectrum);
};

MEAP_DECLARE_KERNELS(RingKernels, rings)

}  // namespace meap::kernels

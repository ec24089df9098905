// Sums of Legendre functions of one order, on many rings at once.
//
// With x = cos(theta), the functions are p(k) = P(m + 2k + 1, m) / (x sin(theta)), up to a factor.
// They span the degrees of both parities at one step for two degrees (Ishioka, 2018):
//   p(k + 1) = (a(k) x^2 + b(k)) p(k) - p(k - 1).
// The division by sin(theta) is in the seed p(0), so nothing is singular at the poles.
//
// Data come in rows of 16 doubles: the part that is even in x, then the odd part over x. Each part
// is four complex numbers: the theta and phi components of order +m, then those of order -m.
#pragma once

#include <cstddef>

#include "kernels/dispatch.hpp"

namespace meap::kernels {

constexpr int kRow = 16;

// Arrays over rings can be read up to the next multiple of this.
constexpr int kRingPadding = 8;

// Seeds fall to 1e-650 and still matter at high degree. A value below kScaledLow is multiplied by
// kScaleStep, and the multiplications are counted. They are undone as the value passes kScaledHigh,
// so a scaled value is always far too small to matter, and needs no mask.
constexpr double kScaledLow = 0x1p-800, kScaledHigh = 0x1p-500, kScaleStep = 0x1p300;

// Towards a pole, a function starts far too small to matter. Such values are left out.
constexpr double kNegligible = 1e-18;

// The recursion fills a table of this many rings and steps at a time. Within kSteps a value grows
// by less than 2^380, at any order up to 4095.
constexpr int kRings = 48, kSteps = 48;

struct Recursion {
  int steps;
  const double* factors;  // a(k), b(k) for each step.
};

// x^2 = offset + polar. Near a pole, polar is 1 and offset is -sin^2, which keeps its precision.
struct RingSet {
  int count;
  const double* offset;
  const double* polar;
  const double* seed;
  const int* scale;  // Null if no seed is scaled.
  // Every ring before the first of these is polar, and none from the second.
  int leading_polar, polar_end;
  const double* table;  // What `tabulate` wrote, or null to run the recursion.
};

// `series` has a row for each step. `values` has one for each ring, `stride` doubles apart.
struct LegendreKernels {
  // values(ring) = sum over k of p(k, ring) series(k).
  void (*sum)(const Recursion&, const RingSet&, const double* series, double* values,
              std::ptrdiff_t stride);
  // series(k) = [series(k) +] sum over rings of p(k, ring) values(ring).
  void (*project)(const Recursion&, const RingSet&, const double* values, std::ptrdiff_t stride,
                  bool accumulate, double* series);
  // Writes steps + 1 rows of kRings values, for at most kSteps and kRings.
  void (*tabulate)(const Recursion&, const RingSet&, double* table);
};

MEAP_DECLARE_KERNELS(LegendreKernels, legendre)

}  // namespace meap::kernels

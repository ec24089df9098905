// Vector harmonics of orders +m and -m as series in the scalar functions of legendre.hpp.
//
// With Q(l) = P(l, m) / sin(theta) for normalised P, and c(l) = sqrt((l^2 - m^2) / (4 l^2 - 1)),
//   dP(l)/dtheta = l c(l + 1) Q(l + 1) - (l + 1) c(l) Q(l - 1),
// so each component of the field is one series in Q. Order 0 borrows the functions of order 1,
// which are its derivatives.
#pragma once

#include "kernels/legendre.hpp"

namespace meap::kernels {

// What depends on the degree l alone, with n = 1 / sqrt(l (l + 1)).
struct DegreeFactors {
  double norm;   // n
  double raise;  // n l
  double lower;  // n (l + 1)
};

struct Order {
  int m, degree;
  Recursion recursion;
  const double* c;               // From l = max(m, 1).
  const double* norms;           // For each step: (-1)^k times the true function over p(k).
  const DegreeFactors* degrees;  // From l = 0.
};

// Directions off a grid. `turn` holds cos(phi), sin(phi) for each.
struct Bearings {
  int count;
  const double* cos_theta;
  const double* turn;
};

// `coefficients` is a whole vector, of which only the orders +m and -m are touched.
struct HarmonicKernels {
  void (*expand)(const Order&, const double* coefficients, double* series);
  // The adjoint of `expand`, or its transpose.
  void (*contract)(const Order&, const double* series, bool adjoint, double* coefficients);
  // A step of Horner's rule in exp(+-j phi). `totals` has four complex numbers for each direction.
  void (*fold)(const Bearings&, const double* values, double* totals);
  // The transpose: makes rows from `gains`, then turns the gains on to the next order.
  void (*unfold)(const Bearings&, double* gains, double* values);
};

MEAP_DECLARE_KERNELS(HarmonicKernels, harmonics)

}  // namespace meap::kernels

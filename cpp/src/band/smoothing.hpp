// Frees a response of the room's ripple.
//
// An antenna's response is a delay times a ratio of low polynomials in frequency, with poles that
// all its outputs share. The room adds a ripple, of which the references give samples.
#pragma once

#include <vector>

#include "meap/types.hpp"

namespace meap::band {

// The frequencies mapped onto [-1, 1].
RealVector centred(RealVectorView frequencies);

// Legendre polynomials of unit mean square at `x`, one in each column.
RealMatrix polynomials(const RealVector& x, Index count);

struct Smoothed {
  Matrix values;
  // Where the response stands out from any smooth curve, and so was kept as it was measured.
  std::vector<bool> kept;
  // The share of the ripple's and the noise's power that is still in the other values.
  double remaining = 1;
};

// `values` has a row for each `x` and a column for each output. The columns of `echoes` are equally
// likely ripples, and there may be none. `noise` is the power of the errors that differ from one
// frequency to the next; if the values show more, that is used.
Smoothed smooth(const RealVector& x, const Matrix& values, const Matrix& echoes,
                const RealVector& noise);

// The same for an antenna's S11. `shifts` has columns of References::impedance_shifts.
Smoothed smooth_reflection(const RealVector& x, const Vector& s11, const Matrix& shifts);

}  // namespace meap::band

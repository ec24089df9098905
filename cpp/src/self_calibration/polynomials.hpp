// Polynomials in frequency that are orthonormal over the frequencies that are fitted.
#pragma once

#include <vector>

#include "meap/types.hpp"

namespace meap::self_calibration {

// How many terms follow an antenna across these frequencies, which may form separate bands.
Index term_count(const RealVector& wavenumbers);

// `count` frequencies spread evenly through the ascending order, both ends included.
std::vector<Index> spread_frequencies(const RealVector& wavenumbers, Index count);

struct Polynomials {
  RealMatrix values;  // terms x F, with a mean square of 1 over the fitted frequencies
  // Gauss's rule for means over the fitted frequencies: places in their list, and weights.
  std::vector<Index> nodes;
  RealVector weights;
};

Polynomials orthonormal_polynomials(const RealVector& wavenumbers, const std::vector<Index>& fitted,
                                    Index terms);

}  // namespace meap::self_calibration

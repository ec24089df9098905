// The tables that kernels/legendre.hpp and kernels/harmonics.hpp work from.
#pragma once

#include <vector>

#include "kernels/harmonics.hpp"
#include "meap/types.hpp"

namespace meap::sphere {

// The factors of the recursion for every order up to a degree.
class Harmonics {
 public:
  explicit Harmonics(int degree);

  int degree() const { return degree_; }
  kernels::Order order(int m) const;

  // Where order m starts, in doubles, when the series of all orders lie end to end.
  Index series_start(int m) const { return kernels::kRow * first_step_[m]; }
  Index series_size() const { return series_start(degree_ + 1); }

 private:
  int steps(int m) const { return static_cast<int>(first_step_[m + 1] - first_step_[m]); }
  Index first_link(int m) const { return 2 * (first_step_[m] + m); }
  void fill_order(int m, double sectoral_norm);

  int degree_;
  std::vector<Index> first_step_;
  std::vector<kernels::DegreeFactors> degrees_;
  RealVector links_, factors_, norms_;
};

// Colatitudes, with the seed of each order at each. Any real angle serves. The sums are quickest
// when those nearest to a pole come first.
class Colatitudes {
 public:
  Colatitudes(int degree, RealVectorView theta);

  int count() const { return static_cast<int>(cos_.size()); }
  const RealVector& cos() const { return cos_; }

  // Those from `first`, which is a multiple of kRingPadding.
  kernels::RingSet rings(int m, int first = 0) const;

  // Whether order m, from 2, is too small to matter on a ring at every degree.
  bool negligible(int m, int ring) const;

 private:
  RealVector cos_, offset_, polar_;
  int leading_polar_ = 0, polar_end_ = 0;
  RealMatrix seeds_;
  int first_scaled_;
  Eigen::MatrixXi scales_;  // From the order first_scaled_.
};

}  // namespace meap::sphere

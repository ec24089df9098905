// What differs between a test antenna's poses, beyond what was declared.
//
// Each pose has a small turn, shift and cable phase that hold at all frequencies, and its own
// ripple of the level at each one. The spreads of the first three are learned, so those of a
// turntable come out as zero.
#pragma once

#include <vector>

#include "band/equations.hpp"

namespace meap::band {

class Slips {
 public:
  Slips(const Stretch& stretch, double cable_variance);

  // Fits them, to first order, to the `residuals` (rows x frequencies) of the `patterns` in their
  // declared poses. `weights` are the rows' inverse noise powers. Returns what they add to each
  // row.
  Matrix fit(const Stretch& stretch, const Matrix& patterns, const Matrix& residuals,
             const RealMatrix& weights, bool learn);

  // In radians, at that frequency of the stretch. As with a single pose, the first is taken to have
  // the cable as it was calibrated.
  double cable_phase(const Stretch& stretch, Index sweep, Index frequency) const;
  // In rad^2 about each axis, of the turn that is common to all the poses.
  double common_turn_variance() const;
  // How many complex unknowns the last fit took from the data.
  double freedom() const { return freedom_; }

 private:
  // Three angles, three shifts times the mean wavenumber, and the cable's phase.
  static constexpr int kKinds = 7;
  using Values = Eigen::Matrix<double, kKinds, Eigen::Dynamic>;

  Matrix generators_;  // the change of the coefficients with each of the first six, stacked
  Values values_;
  Eigen::Matrix<double, kKinds, 1> variances_;
  double ripple_ = 0, freedom_ = 0;
};

}  // namespace meap::band

// The prior on an antenna's few basic patterns.
//
// Pattern j has the covariance strength(j) S + diag(spectrum(j)). S is that of independent currents
// on a grid of points about the origin, each with its own 3 x 3 covariance. Learning these finds
// where the antenna is and which way its currents flow, which matters most for flat and wire
// antennas. The diagonal part has a power for each degree and kind, and takes up the rest.
#pragma once

#include <memory>
#include <vector>

#include "meap/types.hpp"

namespace meap::band {

class CurrentPrior {
 public:
  // Each pattern starts with the `spectrum`, and a tenth of the power of the one before.
  CurrentPrior(const RealVector& spectrum, Index patterns);

  // Hands most of the power to the currents, unless there are too many modes for a grid.
  void place_currents(int threads);

  Matrix covariance(Index pattern) const;

  // One step towards the greatest marginal likelihood. With K a pattern's covariance, u its
  // posterior mean and C its posterior covariance, `pulls` has the columns K^-1 u and `reaches` the
  // matrices K^-1 - K^-1 C K^-1. No pattern's spectrum falls below `floor` times its first.
  void learn(const Matrix& pulls, const std::vector<Matrix>& reaches, double floor, int threads);

  // Multiplies each pattern's power by its factor, and drops the patterns that have none.
  void rescale(const RealVector& factors);

 private:
  void sum_currents(int threads);

  RealMatrix first_, spectra_;  // modes x patterns
  RealVector strengths_;
  std::shared_ptr<const Matrix> dipoles_;  // the coefficients of x, y and z at each point
  std::vector<Eigen::Matrix3d> currents_;
  Matrix shared_;  // S
};

}  // namespace meap::band

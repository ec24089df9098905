// The power and polarisation with which each direction from the antenna reaches the probes.
//
// No real room is isotropic: direct paths are strong, and few probes stand overhead. A fit that
// assumed it was would bend the poses to make it so. So each direction has a 2 x 2 covariance,
// which is learned with them. Different directions stay uncorrelated, as their paths differ in
// length. A free covariance of all the modes would be too much: it can imitate errors of pose.
#pragma once

#include <vector>

#include "meap/types.hpp"

namespace meap::self_calibration {

class Arrivals {
 public:
  // Isotropic to begin with.
  explicit Arrivals(Index directions) : roots_(directions, Eigen::Matrix2cd::Identity()) {}

  // L^H x, where the covariance is L L^H. Such samples meet a channel of independent entries.
  Matrix weigh(const Matrix& samples) const;
  // Its adjoint.
  Matrix unweigh(const Matrix& weighed) const;

  // 2 x (2 directions): the 2 x 2 blocks of a b^H that belong to one direction each.
  static Matrix blocks(const Matrix& a, const Matrix& b);

  // `heard` and `expected` are such blocks of the power of the channel's estimate, and of what it
  // should be. The weighed power of the `typical` samples is kept at their own.
  void learn(const Matrix& heard, const Matrix& expected, double rows, const Matrix& typical);

 private:
  Matrix apply(const Matrix& samples, bool adjoint) const;

  std::vector<Eigen::Matrix2cd> roots_;
};

}  // namespace meap::self_calibration

// Implicit QR iteration on real tridiagonal and bidiagonal matrices whose entries are at most of
// order 1. The rotations are recorded, and applied afterwards to as few vectors as are needed.
#pragma once

#include "algebra/primitives.hpp"

namespace meap::algebra {

// An orthogonal matrix G, as a product of rotations of neighbouring coordinates.
class Rotations {
 public:
  // Begins a run of rotations in the planes (first, first + 1), (first + 1, first + 2), ...
  void begin_sweep(Index first) {
    sweeps_.push_back({first, static_cast<Index>(pairs_.size()), 0});
  }

  void add(double cosine, double sine) {
    pairs_.push_back(cosine);
    pairs_.push_back(sine);
    ++sweeps_.back().count;
  }

  // Replaces x by x G (Op::none) or x G^T.
  void apply_right(Op op, InOut<double> x, int threads) const;

 private:
  struct Sweep {
    Index first, offset, count;
  };
  std::vector<Sweep> sweeps_;
  std::vector<double> pairs_;
};

// The values, unordered, with tridiag(e, d, e) = G diag(values) G^T. `rotations` may be null.
RealVector diagonalize_tridiagonal(RealVector d, RealVector e, Rotations* rotations);

// The values, unordered and of either sign, with left diag(values) right^T equal to the matrix that
// has d on its diagonal and e above it. Both pointers may be null.
RealVector diagonalize_bidiagonal(RealVector d, RealVector e, Rotations* left, Rotations* right);

}  // namespace meap::algebra

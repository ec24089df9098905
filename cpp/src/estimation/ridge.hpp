// The channel by ridge regression on the references: T = V (A^H A + mu I)^-1 A^H.
//
// The entries of T are taken as independent draws of one variance, as rich multipath makes them.
// That fixes mu as noise over channel power, and the marginal likelihood gives both.
#pragma once

#include "algebra/dense.hpp"
#include "estimation/marginal_likelihood.hpp"
#include "meap/calibration.hpp"

namespace meap::estimation {

// Throws unless the N x R coefficients and P x R voltages are finite, match and are not zero.
// With `steps`, each column of coefficients stands for that many references.
void check_references(MatrixView coefficients, MatrixView voltages, int threads, Index steps = 1);

// The SVD of the references' coefficients, cut to its reliable part.
algebra::Svd<> reference_basis(MatrixView coefficients, int threads);

// Drops the values up to `cutoff`, with their vectors.
void truncate(algebra::Svd<>& basis, double cutoff);

// The channel for a known mu, from the voltages along the right singular vectors.
Matrix ridge_channel(const algebra::Svd<>& basis, MatrixView projected, double ratio, int threads);

// Factors::probe_noise, from each probe's residual power, which rests on `samples` values.
// `heard` is the mean power of a probe's voltages, summed in the same way.
RealVector relative_noise(const RealVector& residual, double heard, double samples);

class Ridge {
 public:
  // Keeps a reference to `basis`.
  Ridge(const algebra::Svd<>& basis, MatrixView voltages, int threads);

  // One of several independent parts of a problem, which are then given to `learn`.
  Ridge(const algebra::Svd<>& basis, MatrixView voltages, Solver solver, int threads);
  // Finds the levels and the probes' noise that the parts share.
  static void learn(const std::vector<Ridge*>& parts);

  const Levels& levels() const { return levels_; }
  const RealVector& probe_noise() const { return probe_noise_; }
  double spare_references() const;

  Matrix channel() const;

  // What the fit leaves of any voltages with a column for each reference: V (I - H).
  Matrix residual(MatrixView voltages) const;
  // The same for the fitted voltages, in place and at less cost.
  void remove_own_fit(Eigen::Ref<Matrix> voltages) const;
  // Some columns of I - H.
  Matrix residual_columns(const std::vector<Index>& columns) const;
  // The diagonal of I - H. A residual over its entry is that reference's leave-one-out error.
  RealVector residual_diagonal() const;

  // See Factors.
  RealVector noise_transfer() const;
  RealVector unresolved() const;

 private:
  static void fit(const std::vector<Ridge*>& parts, const RealVector& probe_noise);
  void remove_fit(Eigen::Ref<Matrix> voltages, MatrixView projected) const;
  bool complete() const { return basis_.v.rows() == basis_.v.cols(); }

  const algebra::Svd<>& basis_;
  Solver solver_;
  int threads_;
  Matrix projected_;  // the voltages along the right singular vectors
  RealVector gains_;  // squared singular values
  RealVector shed_;   // mu / (gain + mu): the share of each direction left to the residual
  RealVector heard_, outside_;  // each probe's power, and its part outside the basis
  RealVector probe_noise_;
  Levels levels_{};
};

}  // namespace meap::estimation

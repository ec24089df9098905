// One estimate of an antenna at all the frequencies of a stretch.
//
// An antenna carries only a few shapes of current, so its pattern is b(f) = g(f) U z(f). The few
// columns of U are basic patterns, z(f) mixes them, and g(f) is a free complex level that carries
// the match and the feed line. The mixture is a polynomial plus a part that is new at each
// frequency, which holds narrow resonances and echoes that the antenna scatters again. How many
// patterns there are, and the size of each of these parts, are learned from the data.
#pragma once

#include <functional>
#include <vector>

#include "band/current_prior.hpp"
#include "band/equations.hpp"
#include "band/slips.hpp"

namespace meap::band {

// Thrown where rounding defeats the fit, which then gives way to each frequency alone.
struct Unstable {};

class JointFit {
 public:
  // `start` has rough patterns, modes x frequencies. Keeps a reference to `stretch`.
  JointFit(const Stretch& stretch, const Matrix& start, double cable_variance, int threads);

  // `advance` is told the share that is done.
  void run(const std::function<void(double)>& advance);

  struct Outcome {
    Matrix patterns;   // b: modes x frequencies
    Matrix residuals;  // rows x frequencies, the rows that were left out included
  };
  Outcome outcome() const;

  // The outcome without the rows for which `used` is 0. What was learned of the prior stays.
  Outcome refit(const RealVector& used);

  const Matrix& basis() const { return state_.basis; }
  const Slips& slips() const { return state_.slips; }
  // The posterior variance of each coefficient of b.
  RealVector variance(Index frequency) const;
  // That of g^H b.
  double variance_along(Index frequency, const Vector& g) const;
  // The noise power in a row that the calibration forecasts, and the factor on it that was found.
  const RealVector& forecast() const { return forecast_; }
  double excess() const { return excess_; }
  // The share of the voltages that the fit leaves over.
  double spare_share() const;

 private:
  struct State {
    Matrix basis;                 // U: modes x patterns
    Matrix covariance;            // of U's columns, stacked
    Matrix mixtures;              // z: patterns x frequencies
    std::vector<Matrix> spreads;  // the covariance of each z
    Vector levels;                // g
    Matrix roughness;             // the covariance of the part of z that is new at each frequency
    RealMatrix term_variances;    // of the polynomial's coefficients: patterns x terms
    Slips slips;
    Matrix slipped;                                      // what they add to each row
    Matrix polynomial = {}, polynomial_covariance = {};  // as last learned
    double basis_freedom = 0, mixture_freedom = 0;
  };

  void use_rows(const RealVector& used);
  void weigh(double least_noise);
  // `floor` is as in CurrentPrior::learn; below zero, nothing is learned.
  void fit_basis(double floor);
  void fit_mixtures(bool levels_only, bool learn);
  void fit_slips(bool learn);
  void forecast_noise();
  void learn_excess();
  void reorder(bool prune);
  Matrix patterns() const;
  Matrix heard(const Matrix& patterns) const;

  const Stretch& stretch_;
  int threads_;
  Matrix measured_;  // rows x frequencies
  RealMatrix terms_;
  CurrentPrior prior_;
  State state_;
  RealVector used_, forecast_, weights_;
  Matrix grams_;  // each frequency's channel^H channel in a column
  double excess_ = 1;
};

}  // namespace meap::band

// What is expected of the unknowns: a sum of independent errors, each with a spread that is
// learned.
//
// A hand setting's turn and shift are one error each, shared by all its steps. Every step also has
// errors of its own, so a campaign that only looks like a turntable's is served too.
#pragma once

#include <vector>

#include "self_calibration/model.hpp"

namespace meap::self_calibration {

class Prior {
 public:
  Prior(const DeclaredCampaign& campaign, const Model& model);

  // The precision matrix times the unknowns.
  RealVector pull(const RealVector& unknowns) const;
  // The covariance of weighted sums of the unknowns, with a column of weights for each.
  RealMatrix covariance(const RealMatrix& weights) const;
  void add_precision(RealMatrix& information) const;

  // How many of the unknowns the data determine. The posterior covariance is root^T root.
  double determined(const RealMatrix& root, int threads);
  // One step towards the most likely spreads, for the posterior last given to `determined`.
  void learn(const RealVector& unknowns);

  Spreads spreads() const;
  // The references with an error of pose that the others' spread does not explain.
  std::vector<Index> outliers() const;

 private:
  struct Variance {
    double value, least;
    std::optional<double> stated;
  };
  struct Error {
    Index variance;
    std::vector<Index> rows;  // of its block
    RealMatrix shape;         // rows x its own dimensions: how it moves the unknowns
    bool heavy_tailed;
    double inflation = 1;  // of its variance, if it is an outlier
  };
  // Unknowns that are independent of all others.
  struct Block {
    std::vector<Index> unknowns;
    std::vector<Error> errors;
    RealMatrix covariance, precision, resolved;
  };

  Index add_variance(double start, std::optional<double> stated = {});
  void add_setting(const DeclaredCampaign& campaign, const std::vector<Index>& members);
  void add_patterns(const Model& model);
  void invert();

  std::vector<Variance> variances_;
  std::vector<Block> blocks_;
  double wavenumber_;
  bool has_steps_ = false;
};

}  // namespace meap::self_calibration

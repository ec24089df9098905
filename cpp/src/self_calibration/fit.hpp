// Fisher scoring of the unknowns on a few dozen frequencies, judged on probes that it leaves out.
#pragma once

#include "self_calibration/arrivals.hpp"
#include "self_calibration/likelihood.hpp"
#include "self_calibration/model.hpp"
#include "self_calibration/polynomials.hpp"
#include "self_calibration/prior.hpp"

namespace meap::self_calibration {

// One frequency's data, with the unknowns that are its alone.
struct Sample {
  Index frequency;
  ProbeRows rows;
  Vector s11;
  Nuisance nuisance;
  RealVector phases;  // of the phase groups, or empty
};

class Fit {
 public:
  Fit(const DeclaredCampaign& campaign, std::vector<Sample> samples, const Polynomials& polynomials,
      int threads);

  // Everything but the leakage.
  SelfCalibration run(const std::function<void(double)>& progress);

  // After `run`.
  bool found_leakage() const { return found_leakage_; }
  Vector leakage(Sample sample) const;

 private:
  struct Evaluation {
    std::vector<Sample> samples;  // with their best nuisance values
    Score fitted, held_out;
    RealVector gradient, surprise, expected_error;
    Matrix heard, expected;  // see Arrivals::learn
    double noise = 0, leakage_evidence = 0;
  };

  Evaluation evaluate(std::vector<Sample> samples, bool with_leakage = true) const;
  void solve_phases(Sample& sample) const;
  Fields middle_fields() const;
  void learn_arrivals();
  bool reweigh();
  RealMatrix posterior_precision() const;
  bool step();
  void descend(int steps, const std::function<void(int)>& progress);
  void describe(SelfCalibration& result);
  RealVector common_variances() const;

  const DeclaredCampaign& campaign_;
  const Polynomials& polynomials_;
  int threads_;
  Model model_;
  Prior prior_;
  Arrivals arrivals_;
  RealVector excess_;  // R: noise that keeps a wrong reference from spoiling the others
  Evaluation now_;
  RealMatrix common_;    // see Model::common_errors
  double length_ = 1;    // of the next step, as a share of Newton's
  bool coarse_ = false;  // the patterns' changes are held constant over frequency
  bool found_leakage_ = false;
};

}  // namespace meap::self_calibration

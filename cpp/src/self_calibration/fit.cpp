#include "self_calibration/fit.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/dense.hpp"
#include "estimation/indexing.hpp"
#include "meap/references.hpp"
#include "runtime/check.hpp"
#include "runtime/parallel.hpp"
#include "self_calibration/information.hpp"

namespace meap::self_calibration {

using algebra::multiply;
using algebra::Op;
using estimation::all;
using estimation::at;

namespace {

constexpr int kMostSteps = 30, kFinalSteps = 2;
// A reference whose error is more than this many times the expected one is given less weight.
constexpr double kSurprising = 3;
// It is unexplained if its noise must be this many times its expected error among sound ones.
constexpr double kUnexplained = 10;
// Refinement must raise the likelihood of each value that was left out by this factor's logarithm,
// which is what 0.2 dB less noise would do.
constexpr double kWorthwhile = 0.05;

// The precision, in 1/rad^2, with which steps leave the common errors at zero.
constexpr double kHeld = 1e10;

// Steps end when they gain less than this for each unknown. The gains fall several times with each
// step, and the noise alone costs each unknown a half.
constexpr double kSettled = 0.5;

// Above this noise a pattern's change with frequency is hidden, and one frequency gives the
// information on the rest, at a fraction of the cost.
constexpr double kCoarseNoise = 3e-4;

RealVector apply_root(const RealMatrix& root, Op op, const RealVector& vector) {
  return multiply<double>(root, op, vector, Op::none, 1);
}

}  // namespace

Fit::Fit(const DeclaredCampaign& campaign, std::vector<Sample> samples,
         const Polynomials& polynomials, int threads)
    : campaign_(campaign),
      polynomials_(polynomials),
      threads_(threads),
      model_(campaign, polynomials.values, threads),
      prior_(campaign, model_),
      arrivals_(model_.directions()),
      excess_(RealVector::Zero(model_.references())) {
  now_.samples = std::move(samples);
}

// The leakage is taken out first, as it would pull every group towards its own phase.
void Fit::solve_phases(Sample& sample) const {
  std::vector<Index> groups;
  for (const DeclaredReference& each : campaign_.references) {
    groups.push_back(campaign_.phase_groups.empty() ? 0 : campaign_.phase_groups[each.antenna]);
  }
  if (*std::max_element(groups.begin(), groups.end()) == 0) return;
  for (int round = 0; round < (sample.phases.size() == 0 ? 2 : 1); ++round) {
    const Matrix fields =
        arrivals_.weigh(model_.fields(sample.frequency, sample.s11, sample.phases).samples);
    Matrix s21 = sample.rows.s21;
    if (sample.phases.size() > 0) {
      s21.colwise() -= Likelihood(fields, sample.rows, excess_, sample.nuisance, true).leakage();
    }
    std::vector<Index> whole;
    for (Index p = 0; p < s21.rows(); ++p) {
      if (campaign_.missing.empty() || campaign_.missing[p].empty()) whole.push_back(p);
    }
    if (!whole.empty()) s21 = s21(at(whole), all).eval();
    // The solver takes any coordinates, as long as there are as many as some degree has modes.
    int degree = 1;
    while (mode_count(degree) < fields.rows()) ++degree;
    Matrix padded = Matrix::Zero(mode_count(degree), fields.cols());
    padded.topRows(fields.rows()) = fields;
    const RealVector change = solve_reference_phases(padded, s21, groups, 1).phases;
    sample.phases = sample.phases.size() == 0 ? change : RealVector(sample.phases + change);
  }
}

Fit::Evaluation Fit::evaluate(std::vector<Sample> samples, bool with_leakage) const {
  std::vector<Evaluation> parts(samples.size());
  parallel_for(static_cast<Index>(samples.size()), threads_, [&](Index i, int) {
    Sample& sample = samples[i];
    solve_phases(sample);
    const Fields fields = model_.fields(sample.frequency, sample.s11, sample.phases);
    const Matrix weighed = arrivals_.weigh(fields.samples);
    const Likelihood likelihood(weighed, sample.rows, excess_, sample.nuisance, with_leakage);
    sample.nuisance = likelihood.nuisance();
    const Matrix slope = multiply(weighed, Op::none, likelihood.slope(), Op::none, 1);
    const Matrix channel = multiply(weighed, Op::none, likelihood.solutions(), Op::none, 1);
    const Matrix heard = Arrivals::blocks(channel, channel);
    parts[i] = {{},
                likelihood.fitted(),
                likelihood.held_out(),
                model_.gradient(fields, arrivals_.unweigh(slope)),
                likelihood.surprise(),
                likelihood.expected_error(),
                heard,
                heard + Arrivals::blocks(slope, weighed),
                std::log(sample.nuisance.noise),
                likelihood.leakage_evidence()};
  });

  Evaluation sum = std::move(parts.front());
  for (auto part = parts.begin() + 1; part != parts.end(); ++part) {
    sum.fitted += part->fitted;
    sum.held_out += part->held_out;
    sum.gradient += part->gradient;
    sum.surprise += part->surprise;
    sum.expected_error += part->expected_error;
    sum.heard += part->heard;
    sum.expected += part->expected;
    sum.noise += part->noise;
    sum.leakage_evidence += part->leakage_evidence;
  }
  const auto count = static_cast<double>(samples.size());
  sum.surprise /= std::max(sum.fitted.probes, 1.0);
  sum.expected_error /= count;
  sum.noise = std::exp(sum.noise / count);
  sum.leakage_evidence /= count;
  sum.samples = std::move(samples);
  return sum;
}

Fields Fit::middle_fields() const {
  const Sample& sample = now_.samples[now_.samples.size() / 2];
  return model_.fields(sample.frequency, sample.s11, sample.phases);
}

void Fit::learn_arrivals() {
  arrivals_.learn(now_.heard, now_.expected, now_.fitted.probes, middle_fields().samples);
}

// Raises each reference's noise until it is no longer surprising, or lowers it again. Tells whether
// any changed enough to matter.
bool Fit::reweigh() {
  const double limit = kSurprising + 4 / std::sqrt(now_.fitted.probes);
  const RealVector next =
      (excess_.array() + (now_.surprise.array() / limit - 1) * now_.expected_error.array())
          .max(0.0);
  if (((next - excess_).array().abs() < 0.25 * now_.expected_error.array()).all()) return false;
  excess_ = next;
  now_ = evaluate(std::move(now_.samples));
  return true;
}

// It is found anew at each step. Its weakest directions are a million times weaker than the rest,
// and they turn with the poses.
RealMatrix Fit::posterior_precision() const {
  RealMatrix precision = RealMatrix::Zero(model_.size(), model_.size());
  const auto count = static_cast<Index>(now_.samples.size());
  const std::vector<Index> nodes = coarse_ ? std::vector<Index>{count / 2} : polynomials_.nodes;
  for (Index i = 0; i < static_cast<Index>(nodes.size()); ++i) {
    const double share = coarse_ ? 1 : polynomials_.weights(i);
    // A node stands for its neighbours, so it takes their mean noise and not its own.
    const auto reach = static_cast<Index>(share * static_cast<double>(count) / 2);
    const Index first = std::max<Index>(nodes[i] - reach, 0);
    const Index end = std::min(nodes[i] + reach + 1, count);
    double sum = 0;
    for (Index j = first; j < end; ++j) sum += 1 / now_.samples[j].nuisance.noise;
    const Sample& sample = now_.samples[nodes[i]];
    const Fields fields = model_.fields(sample.frequency, sample.s11, sample.phases);
    const Nuisance typical{static_cast<double>(end - first) / sum, sample.nuisance.leakage};
    add_information(model_, fields, arrivals_,
                    whitener_of(arrivals_.weigh(fields.samples), excess_, typical),
                    share * now_.fitted.probes, coarse_ ? 1 : model_.terms(), precision, threads_);
  }
  prior_.add_precision(precision);
  algebra::update_lower<double>(precision, common_, Op::none, common_, Op::adjoint, threads_,
                                kHeld);
  return precision;
}

// One damped step. Tells whether another is worth taking.
bool Fit::step() {
  RealMatrix root = posterior_precision();
  if (!algebra::cholesky<double>(root, threads_)) return false;
  root = algebra::invert_triangular<double>(root, algebra::Triangle::lower, threads_);
  const double determined = prior_.determined(root, threads_);

  const RealVector start = model_.unknowns(), pull = prior_.pull(start);
  RealVector gradient = now_.gradient + pull;
  for (Index antenna = 0; coarse_ && antenna < model_.learned_antennas(); ++antenna) {
    const Index first = model_.change_index(antenna, 1);
    gradient.segment(first, model_.change_index(antenna + 1, 0) - first).setZero();
  }
  const RealVector whitened = apply_root(root, Op::none, gradient);
  const RealVector direction = -apply_root(root, Op::adjoint, whitened);
  const double promised = whitened.squaredNorm(), cost = now_.fitted.cost + start.dot(pull) / 2;
  // Noise alone promises about as much as there are determined unknowns.
  if (start.isZero(0) && promised < determined + 4 * std::sqrt(2 * determined)) return false;

  for (double length = length_; length > 0.02;) {
    const RealVector next = start + length * direction;
    model_.set_unknowns(next);
    Evaluation tried = evaluate(now_.samples);
    const double gained = cost - tried.fitted.cost - next.dot(prior_.pull(next)) / 2;
    // The least of the parabola through both costs, with the slope at the start.
    const double best = promised * length * length / (2 * (promised * length - gained));
    if (gained > 0.05 * length * promised) {
      length_ = best > 0 ? std::clamp(best, 0.5, 1.0) : 1;
      now_ = std::move(tried);
      prior_.learn(next);
      return gained > kSettled * determined;
    }
    length = std::isfinite(best) ? std::clamp(best, 0.2 * length, 0.6 * length) : 0.2 * length;
  }
  model_.set_unknowns(start);
  return false;
}

void Fit::descend(int steps, const std::function<void(int)>& progress) {
  for (int i = 0; i < steps; ++i) {
    progress(i);
    const double before = now_.held_out.cost;
    learn_arrivals();
    now_ = evaluate(std::move(now_.samples));
    const bool reweighed = reweigh(), moving = step();
    if (coarse_) {
      coarse_ = moving && now_.noise > kCoarseNoise;
      continue;
    }
    // The fit has begun to follow the noise if the probes that it leaves out do no better.
    const bool overfitted = now_.held_out.probes > 0 && now_.held_out.cost >= before;
    if (!reweighed && (!moving || overfitted)) return;
  }
}

SelfCalibration Fit::run(const std::function<void(double)>& progress) {
  SelfCalibration result;
  now_ = evaluate(std::move(now_.samples), false);
  if (now_.held_out.probes == 0 || now_.fitted.probes == 0) return result;
  result.declared_error = result.refined_error = now_.held_out.error / now_.held_out.probes;
  if (now_.noise < 1.5 * kLeastNoise) return result;

  learn_arrivals();
  now_ = evaluate(std::move(now_.samples), false);
  coarse_ = polynomials_.nodes.size() > 1 && now_.noise > kCoarseNoise;
  common_ = model_.common_errors(middle_fields());
  const std::vector<Sample> as_declared = now_.samples;
  descend(kMostSteps, [&](int steps) { progress(0.9 * (1 - std::pow(0.8, steps))); });
  // Learning the room's directions, or setting a wrong reference aside, is no merit of the
  // refinement, so the declared campaign is given both.
  const RealVector unknowns = model_.unknowns(), excess = excess_;
  const std::vector<Index> misplaced = prior_.outliers();
  for (const Index r : misplaced) excess_(r) = 1;
  const Score refined = misplaced.empty() ? now_.held_out : evaluate(now_.samples).held_out;
  model_.set_unknowns(RealVector::Zero(unknowns.size()));
  const Score declared = evaluate(as_declared, false).held_out;
  model_.set_unknowns(unknowns);
  excess_ = excess;
  const double values = refined.probes * static_cast<double>(model_.references());
  result.refined_error = now_.held_out.error / refined.probes;
  result.refined = declared.cost - refined.cost > kWorthwhile * values &&
                   refined.error < declared.error && result.refined_error < result.declared_error;
  if (!result.refined) return result;

  for (Sample& sample : now_.samples) sample.rows.held_out.assign(sample.rows.s21.rows(), false);
  descend(kFinalSteps, [&](int steps) { progress(0.9 + 0.1 * steps / kFinalSteps); });
  // Without leakage the evidence is a mean of unit exponentials.
  found_leakage_ = now_.leakage_evidence > 2 + 5 / std::sqrt(now_.fitted.probes);
  describe(result);
  return result;
}

void Fit::describe(SelfCalibration& result) {
  const Index count = model_.references();
  const RealVector& unknowns = model_.unknowns();
  const RealVector sound = now_.expected_error - excess_;
  for (Index r = 0; r < count; ++r) {
    if (excess_(r) * kSurprising > kUnexplained * sound(r)) result.unexplained.push_back(r);
  }
  for (const Index r : prior_.outliers()) {
    const auto& others = result.unexplained;
    if (std::find(others.begin(), others.end(), r) == others.end()) result.misplaced.push_back(r);
  }
  // The wrong references must not drag the others with them.
  std::vector<Index> wrong = result.unexplained;
  wrong.insert(wrong.end(), result.misplaced.begin(), result.misplaced.end());
  if (2 * static_cast<Index>(wrong.size()) < count) {
    common_ = model_.common_errors(middle_fields(), wrong);
    model_.centre(common_);
  }
  const auto own = RealMatrix::Map(unknowns.data(), kPerReference, count);
  result.turns = own.middleRows(kTurn, 3);
  result.cable_phases = own.row(kCable);
  result.gains = own.row(kGain).array() - own.row(kGain).mean();
  for (Index r = 0; r < count; ++r) result.poses.push_back(model_.pose(r));
  result.antennas = model_.antennas();
  result.spreads = prior_.spreads();

  const RealVector variances = common_variances();
  result.turn_variance = variances.segment<3>(kTurn).mean();
  result.shift_variance =
      variances.segment<3>(kShift).mean() / std::pow(campaign_.wavenumbers.mean(), 2);
}

// The true poses' means y are not zero, so holding them there leaves common errors g with A g = y.
// If the antenna always leans the same way, its own crookedness looks like a turn of the room, and
// A is nearly singular. Then only what is expected of a home-made antenna limits g.
RealVector Fit::common_variances() const {
  constexpr double kCrooked = 0.1;  // radians, of angle or of phase
  RealMatrix spread = prior_.covariance(common_);
  spread.diagonal().array() += 1e-12;
  RealMatrix response =
      multiply<double>(common_, Op::adjoint, model_.common_changes(), Op::none, 1);
  const bool definite = algebra::cholesky<double>(spread, 1);
  algebra::solve_triangular<double>(spread, algebra::Triangle::lower, Op::none, algebra::Side::left,
                                    response, 1);
  RealMatrix precision = algebra::gram<double>(response, Op::adjoint, 1);
  precision.diagonal().array() += 1 / (kCrooked * kCrooked);
  require(definite && algebra::cholesky<double>(precision, 1),
          "the learned spreads are not finite");
  return algebra::invert_triangular<double>(precision, algebra::Triangle::lower, 1)
      .colwise()
      .squaredNorm();
}

Vector Fit::leakage(Sample sample) const {
  sample.nuisance.noise = now_.noise;
  solve_phases(sample);
  const Fields fields = model_.fields(sample.frequency, sample.s11, sample.phases);
  return Likelihood(arrivals_.weigh(fields.samples), sample.rows, excess_, sample.nuisance, true)
      .leakage();
}

}  // namespace meap::self_calibration

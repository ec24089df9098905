#include "self_calibration/prior.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "algebra/dense.hpp"
#include "estimation/indexing.hpp"
#include "runtime/check.hpp"
#include "runtime/parallel.hpp"

namespace meap::self_calibration {

using algebra::multiply;
using algebra::Op;
using estimation::all;
using estimation::at;

namespace {

// The first entries of the variances.
enum Kind : Index { kAngle, kOffset, kPhase, kStep, kLevel, kStepAngle, kStepOffset };

// Learning starts from errors of this size in radians, as angles and as phases, or of this share of
// a pattern. It is about the largest that a careful hand makes.
constexpr double kStart = 0.05;
// An error's squared size in standard deviations passes its dimensions by this much once in a few
// thousand times. Beyond that it is given a variance of its own, which is Huber's robust weight.
constexpr double kUsual = 12;
// A stated spread counts as this many observed errors, which is to trust it to about 15%. Nobody
// knows a jig better, and the data must be able to overrule a hopeful figure. Zero is taken as
// exact.
constexpr double kStatedErrors = 20;

std::vector<Index> consecutive(Index start, Index count) {
  std::vector<Index> indices(count);
  std::iota(indices.begin(), indices.end(), start);
  return indices;
}

// The turn about z that best takes one pose's orientation to another's.
double table_angle(const Pose& from, const Pose& to) {
  const auto rotation = [](const Pose& pose) {
    return motion::Rotation::from_euler(pose.euler[0], pose.euler[1], pose.euler[2]);
  };
  return -2 * std::arg(rotation(to).after(rotation(from).inverse()).a);
}

RealMatrix times(const RealMatrix& a, Op op, const RealMatrix& b) {
  return multiply<double>(a, op, b, Op::none, 1);
}

}  // namespace

Prior::Prior(const DeclaredCampaign& campaign, const Model& model)
    : wavenumber_(campaign.wavenumbers.mean()) {
  const auto& stated = campaign.spreads;
  add_variance(kStart, stated.angle);
  add_variance(2 * kStart / wavenumber_, stated.offset);
  add_variance(kStart, stated.cable_phase);
  add_variance(kStart / 4, stated.step);
  add_variance(kStart / 4, stated.gain);
  add_variance(kStart / 4);
  add_variance(kStart / 2 / wavenumber_);

  std::map<Index, std::vector<Index>> settings;
  for (Index r = 0; r < model.references(); ++r) {
    const Index setting = campaign.references[r].setting;
    settings[setting < 0 ? -1 - r : setting].push_back(r);
  }
  for (const auto& setting : settings) add_setting(campaign, setting.second);
  add_patterns(model);
  invert();
}

Index Prior::add_variance(double start, std::optional<double> stated) {
  const double least = std::pow(2e-3 * start, 2);
  if (stated) stated = std::max(*stated * *stated, least);
  variances_.push_back({stated.value_or(start * start), least, stated});
  return static_cast<Index>(variances_.size()) - 1;
}

void Prior::add_setting(const DeclaredCampaign& campaign, const std::vector<Index>& members) {
  const auto steps = static_cast<Index>(members.size());
  Block block;
  Error turn{kAngle, {}, RealMatrix(3 * steps, 3), true};
  Error shift{kOffset, {}, RealMatrix(3 * steps, 3), true};
  for (Index i = 0; i < steps; ++i) {
    const Pose& pose = campaign.references[members[i]].pose;
    const Index row = kPerReference * i;
    for (Index j = 0; j < kPerReference; ++j) {
      block.unknowns.push_back(kPerReference * members[i] + j);
    }
    for (Index axis = 0; axis < 3; ++axis) {
      turn.rows.push_back(row + kTurn + axis);
      shift.rows.push_back(row + kShift + axis);
    }
    const double angle = table_angle(campaign.references[members[0]].pose, pose);
    const double cosine = std::cos(angle), sine = std::sin(angle);
    turn.shape.middleRows(3 * i, 3) << cosine, -sine, 0, sine, cosine, 0, 0, 0, 1;

    block.errors.push_back({kPhase, {row + kCable}, RealMatrix::Ones(1, 1), true});
    block.errors.push_back({kLevel, {row + kGain}, RealMatrix::Ones(1, 1), true});
    if (steps == 1) continue;
    RealMatrix stepped(3, 1);
    stepped << 1, -pose.offset.y(), pose.offset.x();
    block.errors.push_back(
        {kStep, {row + kTurn + 2, row + kShift, row + kShift + 1}, stepped, true});
    const RealMatrix any = RealMatrix::Identity(3, 3);
    block.errors.push_back({kStepAngle, consecutive(row + kTurn, 3), any, true});
    block.errors.push_back({kStepOffset, consecutive(row + kShift, 3), any, true});
  }
  shift.shape = turn.shape;
  block.errors.push_back(std::move(turn));
  block.errors.push_back(std::move(shift));
  blocks_.push_back(std::move(block));
  has_steps_ = has_steps_ || steps > 1;
}

// Each degree and polynomial term has a variance of its own, which starts lower as they rise.
void Prior::add_patterns(const Model& model) {
  const Index half = block_size(model.learned_degree());
  for (Index antenna = 0; antenna < model.learned_antennas(); ++antenna) {
    for (Index t = 0; t < model.terms(); ++t) {
      for (int l = 1; l <= model.learned_degree(); ++l) {
        Block block;
        for (const Index first : {mode_index(l, -l), half + mode_index(l, -l)}) {
          for (const Index i : consecutive(model.change_index(antenna, t) + 2 * first, 4 * l + 2)) {
            block.unknowns.push_back(i);
          }
        }
        const auto size = static_cast<Index>(block.unknowns.size());
        const double start =
            kStart * std::pow(0.3, static_cast<double>(l - 1 + std::min<Index>(t, 3)));
        block.errors.push_back(
            {add_variance(start), consecutive(0, size), RealMatrix::Identity(size, size), false});
        blocks_.push_back(std::move(block));
      }
    }
  }
}

void Prior::invert() {
  for (Block& block : blocks_) {
    const auto size = static_cast<Index>(block.unknowns.size());
    RealMatrix covariance = RealMatrix::Zero(size, size);
    for (const Error& error : block.errors) {
      covariance(at(error.rows), at(error.rows)) += variances_[error.variance].value *
                                                    error.inflation *
                                                    algebra::gram<double>(error.shape, Op::none, 1);
    }
    block.covariance = covariance;
    require(algebra::cholesky<double>(covariance, 1), "the campaign's spreads are not finite");
    block.precision = algebra::gram<double>(
        algebra::invert_triangular<double>(covariance, algebra::Triangle::lower, 1), Op::adjoint,
        1);
  }
}

RealVector Prior::pull(const RealVector& unknowns) const {
  RealVector result(unknowns.size());
  for (const Block& block : blocks_) {
    result(at(block.unknowns)) = times(block.precision, Op::none, unknowns(at(block.unknowns)));
  }
  return result;
}

RealMatrix Prior::covariance(const RealMatrix& weights) const {
  RealMatrix sum = RealMatrix::Zero(weights.cols(), weights.cols());
  for (const Block& block : blocks_) {
    const RealMatrix own = weights(at(block.unknowns), all);
    sum += times(own, Op::adjoint, times(block.covariance, Op::none, own));
  }
  return sum;
}

void Prior::add_precision(RealMatrix& information) const {
  for (const Block& block : blocks_)
    information(at(block.unknowns), at(block.unknowns)) += block.precision;
}

double Prior::determined(const RealMatrix& root, int threads) {
  RealVector counts(static_cast<Index>(blocks_.size()));
  parallel_for(counts.size(), threads, [&](Index i, int) {
    Block& block = blocks_[i];
    const RealMatrix posterior =
        algebra::gram<double>(RealMatrix(root(all, at(block.unknowns))), Op::adjoint, 1);
    const RealMatrix left = times(block.precision, Op::none, posterior);
    counts(i) = static_cast<double>(left.rows()) - left.trace();
    block.resolved = block.precision - times(left, Op::none, block.precision);
  });
  return counts.sum();
}

// Each variance becomes the sum of its errors' squares over the number of them that the data
// determine (Wood and Fasiolo, Biometrics 73, 2017). It falls slowly, because the first steps see
// only the largest errors, and a variance near zero cannot recover.
void Prior::learn(const RealVector& unknowns) {
  const RealVector pulls = pull(unknowns);
  RealVector squares = RealVector::Zero(static_cast<Index>(variances_.size())), counts = squares;
  for (Block& block : blocks_) {
    const RealVector own = pulls(at(block.unknowns));
    for (Error& error : block.errors) {
      const double usual = variances_[error.variance].value, variance = usual * error.inflation;
      const double square =
          variance * variance * times(error.shape, Op::adjoint, own(at(error.rows))).squaredNorm();
      const RealMatrix resolved = block.resolved(at(error.rows), at(error.rows));
      counts(error.variance) +=
          variance * error.shape.cwiseProduct(times(resolved, Op::none, error.shape)).sum();
      const double limit = usual * (static_cast<double>(error.shape.cols()) + kUsual);
      if (error.heavy_tailed) error.inflation = std::max(1.0, square / limit);
      // The further out an outlier lies, the more it counts as just one more usual error.
      const double ordinary = usual * static_cast<double>(error.shape.cols());
      squares(error.variance) +=
          error.inflation > 1 ? std::max(ordinary, limit / error.inflation) : square;
    }
  }
  for (Index i = 0; i < squares.size(); ++i) {
    Variance& variance = variances_[i];
    if (variance.stated == variance.least || counts(i) < 1e-3) continue;
    // Errors that the data hardly see keep some of the variance that they had.
    const double weight = variance.stated ? kStatedErrors : 0.5;
    const double best =
        (squares(i) + weight * variance.stated.value_or(variance.value)) / (counts(i) + weight);
    variance.value = std::max({best, variance.value / 10, variance.least});
  }
  invert();
}

Spreads Prior::spreads() const {
  const auto variance = [&](Kind kind) { return variances_[kind].value; };
  const double stepped = has_steps_ ? 1 : 0;
  return {std::sqrt(variance(kAngle) + stepped * variance(kStepAngle)),
          std::sqrt(variance(kOffset) + stepped * variance(kStepOffset)),
          std::sqrt(variance(kPhase)), std::sqrt(stepped * variance(kStep)),
          std::sqrt(variance(kLevel))};
}

// An outlier lies beyond six standard deviations, and changes a small antenna's field by a tenth.
std::vector<Index> Prior::outliers() const {
  std::vector<Index> found;
  for (const Block& block : blocks_) {
    for (const Error& error : block.errors) {
      if (error.inflation < 2.5 || error.variance == kPhase || error.variance == kLevel) continue;
      const bool length = error.variance == kOffset || error.variance == kStepOffset;
      const double square = variances_[error.variance].value * error.inflation *
                            (static_cast<double>(error.shape.cols()) + kUsual);
      if (square * (length ? wavenumber_ * wavenumber_ / 3 : 1) < 1e-2) continue;
      for (const Index row : error.rows) found.push_back(block.unknowns[row] / kPerReference);
    }
  }
  std::sort(found.begin(), found.end());
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

}  // namespace meap::self_calibration

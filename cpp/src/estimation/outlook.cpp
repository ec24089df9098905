#include "meap/outlook.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/dense.hpp"
#include "estimation/channel_svd.hpp"
#include "estimation/groups.hpp"
#include "estimation/health.hpp"
#include "estimation/indexing.hpp"
#include "runtime/check.hpp"

namespace meap {

using namespace estimation;

namespace {

// A mode is counted if its channel is known to this share of its power.
constexpr double kKnownChannel = 1e-2;
// A combination of modes is heard if it has this share of the mean power, -25 dB. Below that, the
// change of a direct path's curvature with frequency could pass for an echo.
constexpr double kHeardShare = 3e-3;

void check_room(const std::vector<const Calibration*>& calibrations) {
  require(!calibrations.empty(), "at least one calibration is needed");
  for (const Calibration* each : calibrations) {
    const Factors &own = each->factors(), &first = calibrations.front()->factors();
    require(own.prior.size() == first.prior.size() &&
                own.probe_noise.size() == first.probe_noise.size(),
            "the calibrations must have the same probes and modes");
  }
}

Index heard_rank(const Matrix& rows, double share, int threads) {
  const RealVector powers = algebra::singular_values(rows, threads).cwiseAbs2();
  return (powers.array() > share * powers.sum() / static_cast<double>(rows.cols())).count();
}

}  // namespace

Reach joint_reach(const std::vector<const Calibration*>& calibrations, RealVectorView wavenumbers,
                  const std::vector<Pose>& poses, int threads) {
  check_room(calibrations);
  const auto count = static_cast<Index>(calibrations.size());
  require(wavenumbers.size() == count, "each calibration needs a wavenumber");
  require(!poses.empty(), "at least one pose is needed");
  const Calibration& middle = *calibrations[count / 2];
  Factors factors = without_channel(middle.factors());
  const Index probes = factors.probe_noise.size(), modes = factors.prior.size();
  Matrix stacked(count * static_cast<Index>(poses.size()) * probes, modes);
  Index row = 0;
  for (Index f = 0; f < count; ++f) {
    // Each row is scaled to the noise of the middle frequency.
    const Factors& own = calibrations[f]->factors();
    const RealVector noise =
        own.probe_noise * (typical_noise(own) / typical_noise(middle.factors()));
    const Matrix channel =
        noise.cwiseSqrt().cwiseInverse().asDiagonal() * calibrations[f]->channel(threads);
    for (const Pose& pose : poses) {
      stacked.middleRows(row, probes) =
          posed_channel(channel, pose, wavenumbers(f), degree_of(modes), threads);
      row += probes;
    }
  }
  factors.probe_noise = RealVector::Ones(stacked.rows());
  factor_channel(std::move(stacked), factors, threads);
  return assess_reach(factors, middle.health().noise, threads);
}

ChannelRanks channel_ranks(const std::vector<const Calibration*>& calibrations, int threads) {
  check_room(calibrations);
  const auto count = static_cast<Index>(calibrations.size());
  RealVector errors = RealVector::Zero(calibrations.front()->factors().prior.size());
  for (const Calibration* each : calibrations) {
    const Factors& own = each->factors();
    errors += own.noise / own.channel_power * own.noise_transfer + own.unresolved;
  }
  errors = group_means(errors / static_cast<double>(count));
  std::vector<Index> known;
  double share = kHeardShare;
  for (Index i = 0; i < errors.size(); ++i) {
    if (errors(i) > kKnownChannel) continue;
    known.push_back(i);
    // Errors alone reach (1 + sqrt(modes / rows))^2 times their power (Marchenko and Pastur).
    share = std::max(share, 4 * errors(i));
  }
  ChannelRanks ranks{static_cast<Index>(known.size()), 0, 0};
  if (known.empty()) return ranks;

  const Index probes = calibrations.front()->factors().probe_noise.size();
  Matrix stacked(count * probes, ranks.modes);
  for (Index f = 0; f < count; ++f) {
    const Matrix rows = calibrations[f]->channel(threads)(all, at(known));
    stacked.middleRows(f * probes, probes) = rows / rows.norm();
    ranks.alone = std::max(ranks.alone, heard_rank(rows, share, threads));
  }
  ranks.together = heard_rank(stacked, share, threads);
  return ranks;
}

// Reference r is predicted from the others to 1 / (K^-1)_rr, where K is their Gram matrix.
double unspanned_share(MatrixView coefficients, int threads) {
  require(coefficients.size() > 0 && coefficients.norm() > 0, "the references radiate nothing");
  require_finite(coefficients, "the reference coefficients");
  Matrix gram = algebra::gram(coefficients, algebra::Op::adjoint, threads);
  gram /= gram.diagonal().real().mean();
  gram.diagonal().array() += 1e-6;
  require(algebra::cholesky(gram, threads), "the reference coefficients are absurdly large");
  const Matrix inverse = algebra::invert_triangular(gram, algebra::Triangle::lower, threads);
  return inverse.colwise().squaredNorm().cwiseInverse().mean();
}

}  // namespace meap

#include "estimation/health.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/elementwise.hpp"
#include "estimation/groups.hpp"
#include "estimation/indexing.hpp"
#include "estimation/posterior.hpp"
#include "meap/information.hpp"
#include "sphere/bessel.hpp"

namespace meap::estimation {
namespace {

// The error, -20 dB, at which an antenna stops counting as supported.
constexpr double kSupportedError = 1e-2;

RealVector lost_share(const Factors& factors, int threads) {
  return group_means(undetermined_share(factors, typical_noise(factors), threads));
}

// The share of its power that is lost for a point current at radius k r, over all directions.
// It is that of a short dipole or of a small loop, whichever is worse.
double point_source_error(const RealVector& lost, double size) {
  const RealVector bessel = sphere::spherical_bessel(degree_of(lost.size()) + 1, size);
  const RealVector squares = bessel.cwiseAbs2();
  double of_dipole = 0, of_loop = 0;
  for_each_group(lost.size(), [&](bool magnetic, int l, Index first, Index) {
    const double own_kind = (l + 1) * squares(l - 1) + l * squares(l + 1);
    const double other_kind = (2 * l + 1) * squares(l), kept = 0.5 * (1 - lost(first));
    of_dipole += kept * (magnetic ? other_kind : own_kind);
    of_loop += kept * (magnetic ? own_kind : other_kind);
  });
  return 1 - std::min(of_dipole, of_loop);
}

double supported_size(const RealVector& lost) {
  double fits = 0, fails = degree_of(lost.size()) + 1;
  for (int i = 0; i < 12; ++i) {
    const double middle = (fits + fails) / 2;
    (point_source_error(lost, middle) <= kSupportedError ? fits : fails) = middle;
  }
  return fits;
}

}  // namespace

void cross_validate(const ChannelFit& fit, MatrixView voltages, Health& health, int threads) {
  const Matrix& residual = fit.residual;
  const RealVector& diagonal = fit.diagonal;
  const RealVector inflation = diagonal.cwiseAbs2().cwiseInverse();
  const RealVector heard = algebra::row_powers(voltages, threads);
  const RealVector missed =
      algebra::column_powers(residual, RealVector::Ones(residual.rows()), threads);
  const RealVector whitened =
      algebra::column_powers(residual, fit.probe_noise.cwiseInverse(), threads);
  const auto probes = static_cast<double>(voltages.rows());
  const double per_reference = heard.sum() / static_cast<double>(voltages.cols());

  health.by_reference = missed.cwiseProduct(inflation)(at(fit.columns)) / per_reference;
  health.leave_one_out = health.by_reference.mean();
  health.by_probe =
      (heard.array() > 0)
          .select(algebra::squared_times(residual, inflation, threads).cwiseQuotient(heard), 1);
  health.reference_surprise =
      whitened.cwiseQuotient(diagonal)(at(fit.columns)) / (probes * fit.levels.noise);
  health.noise = fit.levels.noise * probes / per_reference;
  health.spare_references = fit.spare_references;
}

Reach assess_reach(const Factors& factors, double relative_noise, int threads) {
  Reach reach;
  const double noise = std::sqrt(typical_noise(factors));
  const Information carried = information_from_spectrum(factors.values, noise);
  reach.singular_values = factors.values / noise;
  reach.degrees_of_freedom = carried.degrees_of_freedom;
  reach.entropy = carried.entropy;

  const RealVector lost = lost_share(factors, threads);
  const double coherent = factors.coherent_share * relative_noise;
  reach.predicted_error = lost.dot(factors.prior) / factors.prior.sum() +
                          coherent * factors.prior.dot(factors.noise_transfer);
  for_each_group(lost.size(), [&](bool, int l, Index first, Index) {
    if (lost(first) < 0.5) reach.supported_degree = l;
  });
  reach.supported_size = supported_size(lost);
  return reach;
}

double typical_noise(const Factors& factors) {
  return expected_noise(factors, factors.prior, 1, 1 - factors.coherent_share) +
         least_noise(factors) * factors.values(0) * factors.values(0);
}

std::vector<Index> resolved_modes(const Factors& factors, int threads) {
  const RealVector lost = lost_share(factors, threads);
  std::vector<Index> modes;
  for (Index i = 0; i < lost.size(); ++i) {
    if (lost(i) < 0.5) modes.push_back(i);
  }
  return modes;
}

}  // namespace meap::estimation

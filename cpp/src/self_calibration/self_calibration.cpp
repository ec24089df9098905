#include "meap/self_calibration.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/check.hpp"
#include "runtime/parallel.hpp"
#include "self_calibration/fit.hpp"

namespace meap {

using namespace self_calibration;

namespace {

// So many sweeps of a probe at a frequency fix a pose far better than a common turn leaves it.
constexpr Index kWantedRows = 256, kMostFrequencies = 128;
// With no more references than a small antenna has modes, any poses explain any data.
constexpr Index kFewestReferences = 8;

void check_campaign(const DeclaredCampaign& campaign) {
  const Index frequencies = campaign.wavenumbers.size();
  const auto antennas = static_cast<Index>(campaign.antennas.size());
  const auto references = static_cast<Index>(campaign.references.size());
  require(frequencies > 0 && references > 0, "a campaign needs frequencies and references");
  for (const double wavenumber : campaign.wavenumbers) require_wavenumber(wavenumber);
  RealVector sorted = campaign.wavenumbers;
  std::sort(sorted.begin(), sorted.end());
  require(std::adjacent_find(sorted.begin(), sorted.end()) == sorted.end(),
          "a campaign's frequencies must all differ");
  for (const Matrix& antenna : campaign.antennas) {
    degree_of(antenna.rows());
    require(antenna.cols() == frequencies, "a reference antenna has ", antenna.cols(),
            " patterns for ", frequencies, " frequencies");
    require_finite(antenna, "a reference antenna's coefficients");
    require(antenna.colwise().norm().minCoeff() > 0, "a reference antenna radiates nothing");
  }
  for (const DeclaredReference& reference : campaign.references) {
    require(reference.antenna >= 0 && reference.antenna < antennas, "a reference names antenna ",
            reference.antenna, ", but there are ", antennas);
    require(reference.pose.euler.allFinite() && reference.pose.offset.allFinite(),
            "a reference's pose must be finite");
  }
  const auto groups = static_cast<Index>(campaign.phase_groups.size());
  require(groups == 0 || groups == antennas, "each antenna needs a phase group, or none does");
  for (const Index group : campaign.phase_groups) {
    require(group >= 0 && group < antennas, "phase groups count from 0");
  }
  for (const std::vector<Index>& gaps : campaign.missing) {
    for (const Index r : gaps) require(r >= 0 && r < references, "there is no reference ", r);
  }
  const auto& stated = campaign.spreads;
  for (const auto& spread :
       {stated.angle, stated.offset, stated.cable_phase, stated.step, stated.gain}) {
    require(!spread || (std::isfinite(*spread) && *spread >= 0), "a spread must be 0 or more");
  }
}

void check_sweep(const ReferenceSweep& sweep, Index probes, Index references) {
  require(probes > 0 && sweep.s21.rows() == probes && sweep.s21.cols() == references &&
              sweep.s11.size() == references,
          "each sweep needs S11 and the same probes' S21 for all ", references, " references");
  require_finite(sweep.s21, "S21");
  require_finite(sweep.s11, "S11");
}

Sample sample_of(const DeclaredCampaign& campaign, Index frequency, ReferenceSweep sweep,
                 Index probes) {
  check_sweep(sweep, probes, static_cast<Index>(campaign.references.size()));
  const auto listed = static_cast<Index>(campaign.missing.size());
  require(listed == 0 || listed == probes, "missing values are listed for ", listed,
          " probes, but there are ", probes);
  for (Index p = 0; p < listed; ++p) {
    for (const Index r : campaign.missing[p]) sweep.s21(p, r) = 0;
  }
  return {frequency,
          {std::move(sweep.s21), &campaign.missing, std::vector<bool>(probes)},
          std::move(sweep.s11),
          {},
          {}};
}

SelfCalibration as_declared(const DeclaredCampaign& campaign, SelfCalibration result) {
  const auto count = static_cast<Index>(campaign.references.size());
  for (const DeclaredReference& each : campaign.references) result.poses.push_back(each.pose);
  result.antennas = campaign.antennas;
  result.turns = RealMatrix::Zero(3, count);
  result.cable_phases = result.gains = RealVector::Zero(count);
  return result;
}

}  // namespace

SelfCalibration self_calibrate(const DeclaredCampaign& campaign,
                               const std::function<ReferenceSweep(Index)>& sweep,
                               const std::function<void(double)>& progress, int threads) {
  check_campaign(campaign);
  const auto references = static_cast<Index>(campaign.references.size());
  if (references < kFewestReferences || references > kMaxSelfCalibrated) {
    return as_declared(campaign, {});
  }
  const Index count = campaign.wavenumbers.size(), probes = sweep(0).s21.rows();
  require(probes > 0, "a campaign needs at least one probe");
  const Index terms = term_count(campaign.wavenumbers);
  const std::vector<Index> fitted = spread_frequencies(
      campaign.wavenumbers, std::clamp(kWantedRows / probes, 3 * terms, kMostFrequencies));
  std::vector<Sample> samples;
  for (const Index f : fitted) {
    samples.push_back(sample_of(campaign, f, sweep(f), probes));
    for (Index p = 0; p < probes; ++p) {
      samples.back().rows.held_out[p] = probes > 1 && (p + samples.size()) % 4 == 0;
    }
  }

  const Polynomials polynomials = orthonormal_polynomials(campaign.wavenumbers, fitted, terms);
  Fit fit(campaign, std::move(samples), polynomials, threads);
  // Fitting costs about as much as finding the leakage at this many times its frequencies.
  const double work = 40 * static_cast<double>(fitted.size());
  const auto report = [&](double done) {
    if (progress) progress(done / (work + static_cast<double>(count)));
  };
  SelfCalibration result = fit.run([&](double share) { report(share * work); });
  if (!result.refined) return as_declared(campaign, std::move(result));
  if (!fit.found_leakage()) return result;

  result.leakage.resize(probes, count);
  result.leakage_share.resize(count);
  constexpr Index kBlock = 32;
  for (Index start = 0; start < count; start += kBlock) {
    std::vector<Sample> block;
    for (Index f = start; f < std::min(start + kBlock, count); ++f) {
      block.push_back(sample_of(campaign, f, sweep(f), probes));
    }
    parallel_for(static_cast<Index>(block.size()), threads, [&](Index i, int) {
      const Vector leakage = fit.leakage(block[i]);
      const double signal = (block[i].rows.s21.colwise() - leakage).squaredNorm();
      result.leakage.col(start + i) = leakage;
      result.leakage_share(start + i) =
          signal > 0 ? leakage.squaredNorm() * static_cast<double>(references) / signal : 0;
    });
    report(work + static_cast<double>(start));
  }
  return result;
}

Matrix corrected_voltages(const ReferenceSweep& sweep, RealVectorView cable_phases,
                          RealVectorView gains, VectorView leakage) {
  check_sweep(sweep, leakage.size() > 0 ? leakage.size() : sweep.s21.rows(), cable_phases.size());
  require(gains.size() == cable_phases.size(), "each reference needs a cable phase and a gain");
  Matrix voltages = sweep.s21;
  if (leakage.size() > 0) voltages.colwise() -= leakage;
  for (Index r = 0; r < gains.size(); ++r) {
    voltages.col(r) /= feed_current(sweep.s11(r), cable_phases(r), gains(r));
  }
  return voltages;
}

}  // namespace meap

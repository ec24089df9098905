#include "meap/antenna.hpp"

#include <algorithm>
#include <cmath>

#include "band/diagnoses.hpp"
#include "band/faults.hpp"
#include "band/whole_band.hpp"
#include "estimation/indexing.hpp"
#include "estimation/uncertainty.hpp"

namespace meap {
namespace {

// Faults are sought at so many frequencies, since each suspect costs a solution at all of them.
constexpr Index kSearchedFrequencies = 5;
// In ohms. It keeps the efficiency finite where |S11| >= 1; that is then absurd, and is reported.
constexpr double kLeastResistance = 1e-6;

// Tells the caller each new count of steps. There is one for each frequency.
class ProgressCount {
 public:
  ProgressCount(const AntennaOptions& options, Index total) : options_(options), total_(total) {
    reach(0);
  }

  // The last step is kept for `finish`, as faults can make work start again.
  std::function<void(double)> between(double from, double to) {
    return [this, from, to](double share) {
      const double done = (from + share * (to - from)) * static_cast<double>(total_);
      reach(std::min(total_ - 1, static_cast<Index>(done)));
    };
  }

  void finish() { reach(total_); }

 private:
  void reach(Index done) {
    if (done <= done_) return;
    done_ = done;
    if (options_.progress) options_.progress(done, total_);
  }

  const AntennaOptions& options_;
  Index total_, done_ = -1;
};

// A fault may touch only part of the band, so it is sought where the fit is worst.
std::vector<Index> worst_frequencies(const std::vector<Reconstruction>& solved) {
  std::vector<Index> order = estimation::first_indices(static_cast<Index>(solved.size()));
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return solved[a].misfit > solved[b].misfit; });
  order.resize(std::min<std::size_t>(order.size(), kSearchedFrequencies));
  while (!order.empty() && solved[order.back()].misfit <= estimation::kUsualMisfit)
    order.pop_back();
  std::sort(order.begin(), order.end());
  return order;
}

// One reconstruction, from which faulty probes and poses are taken out as they are found.
class Solution {
 public:
  Solution(const CalibratedRoom& room, const std::vector<Sweep>& sweeps,
           const AntennaOptions& options)
      : voltages(band::per_ampere(room, sweeps)),
        room_(room),
        options_(options),
        all_(estimation::first_indices(room.frequencies.size())) {
    ProgressCount progress(options, room.frequencies.size());
    const double part = band::tries_whole_band(room, options) ? 0.2 : 1;
    auto alone = band::solve_alone(room, voltages, options, all_, progress.between(0, part));
    // Different probes may fail in different parts of the band.
    for (int round = 0; round < 3 && leave_out(faults_alone(alone)); ++round) {
      auto next = band::solve_alone(room, voltages, options, all_);
      note_affected(alone, next);
      alone = std::move(next);
    }
    estimates = band::estimate_band(room, voltages, options, alone, progress.between(part, 1));
    if (leave_out(faults_together())) {
      band::Estimates next = solve(voltages);
      note_affected(estimates.at, next.at);
      estimates = std::move(next);
    }
    progress.finish();
  }

  // The diagnoses of what was left out.
  std::vector<Diagnosis> diagnoses() const {
    std::vector<Diagnosis> found;
    std::vector<Index> affected = affected_.empty() ? all_ : affected_;
    std::sort(affected.begin(), affected.end());
    affected.erase(std::unique(affected.begin(), affected.end()), affected.end());
    if (!faults_.probes.empty()) found.push_back({Warning::dead_probe, affected, faults_.probes});
    if (!faults_.sweeps.empty()) found.push_back({Warning::wrong_pose, affected, faults_.sweeps});
    for (Diagnosis& each : found) std::sort(each.subjects.begin(), each.subjects.end());
    return found;
  }

  band::Voltages voltages;
  band::Estimates estimates;

 private:
  band::Estimates solve(const band::Voltages& some) const {
    return band::estimate_band(room_, some, options_,
                               band::solve_alone(room_, some, options_, all_), [](double) {});
  }

  band::Faults faults_alone(const std::vector<Reconstruction>& solved) const {
    const std::vector<Index> worst = worst_frequencies(solved);
    if (worst.empty()) return {};
    AntennaOptions plain;
    plain.threads = options_.threads;
    std::vector<Reconstruction> part;
    for (const Index f : worst) part.push_back(solved[f]);
    const band::Faults found = band::find_faults(
        voltages, part, band::silent_probes(room_, voltages, worst),
        [&](const band::Voltages& some) { return band::solve_alone(room_, some, plain, worst); });
    // Small slips between poses spoil a frequency alone, so the joint fit, which learns them,
    // judges.
    if (!found.sweeps.empty() && band::tries_whole_band(room_, options_)) return {};
    return found;
  }

  // With few probes, only the whole band has voltages to spare that show a fault.
  band::Faults faults_together() const {
    if (!band::tries_whole_band(room_, options_) ||
        band::mean_misfit(estimates.at) <= estimation::kUsualMisfit) {
      return {};
    }
    return band::find_faults(voltages, estimates.at,
                             band::silent_probes(room_, voltages, worst_frequencies(estimates.at)),
                             [&](const band::Voltages& some) { return solve(some).at; });
  }

  bool leave_out(const band::Faults& found) {
    if (!found.any()) return false;
    voltages = voltages.without(found.probes, found.sweeps);
    faults_.probes.insert(faults_.probes.end(), found.probes.begin(), found.probes.end());
    faults_.sweeps.insert(faults_.sweeps.end(), found.sweeps.begin(), found.sweeps.end());
    return true;
  }

  void note_affected(const std::vector<Reconstruction>& before,
                     const std::vector<Reconstruction>& after) {
    for (const Index f : all_) {
      if (before[f].misfit > estimation::kUsualMisfit * after[f].misfit) affected_.push_back(f);
    }
  }

  const CalibratedRoom& room_;
  const AntennaOptions& options_;
  std::vector<Index> all_, affected_;
  band::Faults faults_;
};

// The interval of `value` that reaches as far as `range` does from `centre`, widened by an
// independent error of ln(value) with this standard deviation.
Eigen::Vector2d widened(double value, Interval range, double centre, double deviation) {
  const double more = estimation::kNormal95 * deviation;
  return {value * std::exp(-std::hypot(std::log(range.low / centre), more)),
          value * std::exp(std::hypot(std::log(range.high / centre), more))};
}

void add_power_figures(const RealVector& frequencies, double port, AntennaResult& result) {
  const Index count = frequencies.size(), fed = result.impedance.size();
  result.radiation_resistance.resize(count);
  result.radiation_resistance_interval.resize(2, count);
  result.incident_power = result.efficiency = result.gain = RealVector(fed);
  result.efficiency_interval = result.gain_interval = result.total_efficiency_interval =
      result.realised_gain_interval = RealMatrix(2, fed);
  for (Index f = 0; f < count; ++f) {
    const Reconstruction& own = result.frequencies[f];
    const double k = 2 * kPi * frequencies(f) / kSpeedOfLight;
    const double power = own.coefficients.squaredNorm(),
                 ohms = power / (kFreeSpaceImpedance * k * k);
    result.radiation_resistance(f) = ohms;
    result.radiation_resistance_interval.col(f) =
        widened(ohms, own.squared_norm_interval, power, 0);
    if (fed == 0) continue;

    const Complex z = result.impedance(f);
    const double efficiency = ohms / std::max(z.real(), kLeastResistance);
    const double total = 4 * port * ohms / std::norm(z + port);
    const double peak = own.directivity * power / (4 * kPi);
    // The room's echo shifts the measured impedance as well. This is the shift's real part.
    const double shift = own.impedance_shift / std::sqrt(2.0);
    const double accepted = shift * std::min(efficiency, 1.0);
    const double offered = shift * std::min(2 * ohms / std::abs(z + port), 2.0);
    result.incident_power(f) = std::norm(z + port) / (8 * port);
    result.efficiency(f) = efficiency;
    result.gain(f) = efficiency * own.directivity;
    result.efficiency_interval.col(f) =
        widened(efficiency, own.squared_norm_interval, power, accepted);
    result.gain_interval.col(f) = widened(result.gain(f), own.peak_interval, peak, accepted);
    result.total_efficiency_interval.col(f) =
        widened(total, own.squared_norm_interval, power, offered);
    result.realised_gain_interval.col(f) =
        widened(total * own.directivity, own.peak_interval, peak, offered);
  }
}

}  // namespace

AntennaResult reconstruct_antenna(const CalibratedRoom& room, const std::vector<Sweep>& sweeps,
                                  const AntennaOptions& options) {
  Solution solution(room, sweeps, options);
  AntennaResult result;
  result.frequencies = std::move(solution.estimates.at);
  result.probes = solution.voltages.probes();
  result.whole_band = std::move(solution.estimates.joint);
  result.impedance = std::move(solution.estimates.impedance);
  add_power_figures(room.frequencies, solution.voltages.port_impedance, result);
  result.diagnoses = solution.diagnoses();
  band::diagnose(room, sweeps, options, solution.estimates.narrow, result);
  return result;
}

}  // namespace meap

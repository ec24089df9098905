#include "band/faults.hpp"

#include <algorithm>
#include <map>
#include <optional>

#include "estimation/orders.hpp"
#include "estimation/uncertainty.hpp"

namespace meap::band {
namespace {

// Each suspect taken out must lower the misfit by this factor, and all together by the second.
constexpr double kEachGain = 1.25, kTotalGain = 10;
// With fewer voltages to spare, taking one out would hide any misfit.
constexpr double kFewestToCheck = 4;
constexpr int kMostFaults = 8;
constexpr std::size_t kMostRestored = 3;
// A probe is silent below this share of its expected power.
constexpr double kSilent = 3e-3;

struct Trial {
  Faults faults;
  std::vector<Reconstruction> solved;
  double misfit;
};

// Each owner's mean of the values in its rows.
std::map<Index, double> means_by(const std::vector<Index>& owners, const RealVector& values) {
  std::map<Index, double> sums, counts;
  for (Index row = 0; row < values.size(); ++row) {
    sums[owners[row]] += values(row);
    counts[owners[row]] += 1;
  }
  for (auto& [owner, sum] : sums) sum /= counts[owner];
  return sums;
}

double quantile_of(const std::map<Index, double>& values, double share) {
  std::vector<double> sorted;
  for (const auto& each : values) sorted.push_back(each.second);
  std::sort(sorted.begin(), sorted.end());
  return sorted[static_cast<std::size_t>(share * static_cast<double>(sorted.size() - 1) + 0.5)];
}

// The owner whose rows are most surprising, if it stands out from the others by that factor.
std::optional<Index> suspect(const std::vector<Index>& owners, const RealVector& surprise,
                             double factor) {
  const std::map<Index, double> means = means_by(owners, surprise);
  const auto worst = std::max_element(means.begin(), means.end(),
                                      [](auto& a, auto& b) { return a.second < b.second; });
  if (means.size() < 3 || worst->second < factor * quantile_of(means, 0.5)) return std::nullopt;
  return worst->first;
}

std::optional<Trial> attempt(const Voltages& voltages, const Faults& faults, const Solver& solve) {
  const Voltages rest = voltages.without(faults.probes, faults.sweeps);
  if (rest.sweeps.empty()) return std::nullopt;
  for (const SweepVoltages& sweep : rest.sweeps) {
    if (sweep.values.colwise().squaredNorm().minCoeff() == 0) return std::nullopt;
  }
  std::vector<Reconstruction> solved = solve(rest);
  const double misfit = mean_misfit(solved);
  return Trial{faults, std::move(solved), misfit};
}

bool checkable(const Trial& trial) {
  const auto enough = [](const auto& each) { return each.spare_voltages >= kFewestToCheck; };
  return 2 * std::count_if(trial.solved.begin(), trial.solved.end(), enough) >
         static_cast<Index>(trial.solved.size());
}

// The better of taking out the worst probe and the worst sweep.
std::optional<Trial> next_trial(const Voltages& voltages, const Trial& now, const Solver& solve) {
  const Voltages rest = voltages.without(now.faults.probes, now.faults.sweeps);
  std::vector<Index> numbers;
  for (const SweepVoltages& sweep : rest.sweeps) {
    numbers.insert(numbers.end(), sweep.probes.size(), sweep.number);
  }
  RealVector surprise = RealVector::Zero(static_cast<Index>(numbers.size()));
  for (const Reconstruction& each : now.solved) surprise += each.misfit * each.probe_surprise;
  // Without one of its steps, a large turntable no longer splits by order. Its misfit is reported.
  const bool large =
      surprise.size() * now.solved.front().coefficients.size() > estimation::kSlowEntries;
  std::optional<Trial> best;
  for (const bool sweeps : {false, true}) {
    if (sweeps && large) continue;
    // A wrong pose spoils the others' fit more than a wrong probe does.
    const auto found =
        sweeps ? suspect(numbers, surprise, 1.2) : suspect(rest.probes(), surprise, 2);
    if (!found) continue;
    Faults faults = now.faults;
    (sweeps ? faults.sweeps : faults.probes).push_back(*found);
    std::optional<Trial> trial = attempt(voltages, faults, solve);
    if (trial && checkable(*trial) && (!best || trial->misfit < best->misfit))
      best = std::move(trial);
  }
  return best;
}

}  // namespace

double mean_misfit(const std::vector<Reconstruction>& solved) {
  double sum = 0;
  for (const Reconstruction& each : solved) sum += each.misfit;
  return sum / static_cast<double>(solved.size());
}

Faults find_faults(const Voltages& voltages, const std::vector<Reconstruction>& solved,
                   const std::vector<Index>& silent, const Solver& solve) {
  const double start = mean_misfit(solved);
  Trial now{{}, solved, start};
  if (!silent.empty()) {
    std::optional<Trial> trial = attempt(voltages, {silent, {}}, solve);
    if (trial && trial->misfit * kTotalGain < start) now = std::move(*trial);
  }
  // One of them may only lie in a fade.
  for (std::size_t i = now.faults.probes.size(); i-- > 0 && silent.size() <= kMostRestored;) {
    Faults fewer = now.faults;
    fewer.probes.erase(fewer.probes.begin() + static_cast<Index>(i));
    if (!fewer.any()) break;
    std::optional<Trial> trial = attempt(voltages, fewer, solve);
    if (trial && checkable(*trial) && trial->misfit < kEachGain * now.misfit)
      now = std::move(*trial);
  }
  for (int i = 0; i < kMostFaults && now.misfit > estimation::kUsualMisfit; ++i) {
    std::optional<Trial> trial = next_trial(voltages, now, solve);
    if (!trial || trial->misfit * kEachGain > now.misfit) break;
    now = std::move(*trial);
  }
  return now.misfit * kTotalGain < start ? now.faults : Faults{};
}

std::vector<Index> silent_probes(const CalibratedRoom& room, const Voltages& voltages,
                                 const std::vector<Index>& frequencies) {
  const std::vector<Index> probes = voltages.probes();
  const auto rows = static_cast<Index>(probes.size());
  RealVector heard = RealVector::Zero(rows), usual = RealVector::Constant(rows, 1e-300);
  for (const Index f : frequencies) {
    const RealVector powers =
        calibration_at(room, f)->references().voltages.rowwise().squaredNorm();
    Index row = 0;
    for (const SweepVoltages& sweep : voltages.sweeps) {
      for (Index own = 0; own < sweep.values.rows(); ++own, ++row) {
        heard(row) += std::norm(sweep.values(own, f));
        usual(row) += powers(probes[row]);
      }
    }
  }
  const std::map<Index, double> levels = means_by(probes, heard.cwiseQuotient(usual));
  const double loud = quantile_of(levels, 0.75);
  std::vector<Index> silent;
  for (const auto& [probe, level] : levels) {
    if (level < kSilent * loud) silent.push_back(probe);
  }
  return silent;
}

}  // namespace meap::band

#include "meap/band.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "estimation/health.hpp"
#include "estimation/posterior.hpp"
#include "meap/information.hpp"
#include "meap/modes.hpp"
#include "runtime/check.hpp"
#include "runtime/parallel.hpp"

namespace meap {
namespace {

// Small problems share the threads out by frequency. Large ones keep each busy by themselves, and
// then only one needs working memory at a time.
template <class Task>
void for_each_frequency(std::size_t count, Index entries, int threads, Task task) {
  constexpr Index kLargeEntries = 400'000;
  if (count == 1 || entries > kLargeEntries) {
    for (std::size_t i = 0; i < count; ++i) task(i, threads);
    return;
  }
  parallel_for(static_cast<Index>(count), threads,
               [&](Index i, int) { task(static_cast<std::size_t>(i), 1); });
}

// Of the references' coefficients, in whichever form they are given.
Index entries_of(const References& references) {
  const Index modes =
      std::max({references.coefficients.rows(), references.turntable.settings.rows(),
                mode_count(references.posing.degree)});
  return modes * references.voltages.cols();
}

void check_band(const std::vector<const Calibration*>& calibrations) {
  require(!calibrations.empty(), "there must be at least one frequency");
  for (const Calibration* each : calibrations) require(each, "a calibration is missing");
}

}  // namespace

std::vector<Calibration> calibrate(std::vector<References> band, int threads) {
  require(!band.empty(), "there must be at least one frequency");
  std::vector<std::optional<Calibration>> fitted(band.size());
  for_each_frequency(band.size(), entries_of(band.front()), threads,
                     [&](std::size_t i, int own) { fitted[i].emplace(std::move(band[i]), own); });
  std::vector<Calibration> calibrations;
  for (std::optional<Calibration>& each : fitted) calibrations.push_back(std::move(*each));
  return calibrations;
}

std::vector<Reconstruction> reconstruct(const std::vector<const Calibration*>& calibrations,
                                        const std::vector<Request>& requests, int threads) {
  check_band(calibrations);
  require(requests.size() == calibrations.size(), "there are ", requests.size(), " requests for ",
          calibrations.size(), " frequencies");
  std::vector<Reconstruction> results(requests.size());
  for_each_frequency(requests.size(), entries_of(calibrations.front()->references()), threads,
                     [&](std::size_t i, int own) {
                       ReconstructionOptions options = requests[i].options;
                       options.threads = own;
                       results[i] = calibrations[i]->reconstruct(requests[i].observations, options);
                     });
  return results;
}

ProbeChoice best_probes(const std::vector<const Calibration*>& calibrations, Index count,
                        int threads) {
  check_band(calibrations);
  std::vector<Matrix> channels;
  RealVector noise(calibrations.size());
  for (const Calibration* calibration : calibrations) {
    const Factors& factors = calibration->factors();
    noise(static_cast<Index>(channels.size())) = std::sqrt(estimation::typical_noise(factors));
    channels.push_back(estimation::whitened_channel(factors, threads));
  }
  RowSelection chosen = select_rows(std::move(channels), noise, count, threads);
  return {std::move(chosen.rows), std::move(chosen.bits)};
}

}  // namespace meap

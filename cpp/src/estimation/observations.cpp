#include "estimation/observations.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/dense.hpp"
#include "estimation/groups.hpp"
#include "estimation/indexing.hpp"
#include "estimation/orders.hpp"
#include "estimation/posterior.hpp"
#include "meap/turntable.hpp"
#include "runtime/check.hpp"

namespace meap::estimation {
namespace {

bool unposed(const Pose& pose) { return pose.euler.isZero(0) && pose.offset.isZero(0); }

std::vector<Index> probes_of(const Observation& observation) {
  return observation.probes.empty() ? first_indices(observation.voltages.size())
                                    : observation.probes;
}

Index row_count(const std::vector<Observation>& observations) {
  Index count = 0;
  for (const Observation& observation : observations) count += observation.voltages.size();
  return count;
}

bool on_axis(const Pose& pose) { return pose.euler(1) == 0 && pose.offset.head(2).isZero(0); }

// The steps of observations that are one whole turn of the table, or why they are not.
EvenSteps even_steps_of(const Calibration& calibration,
                        const std::vector<Observation>& observations,
                        const ReconstructionOptions& options) {
  if (options.method != Method::automatic) return {1, {}, "only the method auto works by order"};
  std::vector<Pose> poses;
  for (const Observation& observation : observations) {
    poses.push_back(observation.pose);
    if (probes_of(observation) == probes_of(observations.front())) continue;
    return {1, {}, "pose " + std::to_string(poses.size()) + " has other probes than the first"};
  }
  EvenSteps even = find_even_steps(poses, {}, degree_of(calibration.factors().prior.size()),
                                   options.wavenumber, row_count(observations));
  if (even.steps == 1) return even;
  if (even.steps < static_cast<Index>(poses.size())) {
    return {1, {}, "the poses make more than one turn"};
  }
  even.obstacle = "modes and symmetrize need an antenna that is upright on the table's axis";
  return even;
}

}  // namespace

void check_observations(const std::vector<Observation>& observations, Index probes) {
  require(!observations.empty(), "there must be at least one observation");
  for (const Observation& observation : observations) {
    const Index wanted =
        observation.probes.empty() ? probes : static_cast<Index>(observation.probes.size());
    require(observation.voltages.size() == wanted, "there are ", observation.voltages.size(),
            " voltages for ", wanted, " probes");
    require_finite(observation.voltages, "the voltages");
    require(observation.noise_gain > 0 && std::isfinite(observation.noise_gain),
            "noise_gain must be above zero");
    std::vector<bool> seen(probes);
    for (const Index probe : observation.probes) {
      require(probe >= 0 && probe < probes, "there is no probe ", probe, " among ", probes);
      require(!seen[probe], "probe ", probe, " is named twice in one observation");
      seen[probe] = true;
    }
  }
}

bool fits_as_calibrated(const std::vector<Observation>& observations, Index probes) {
  const Observation& first = observations.front();
  return observations.size() == 1 && unposed(first.pose) && first.voltages.size() == probes &&
         std::is_sorted(first.probes.begin(), first.probes.end());
}

Vector stacked_voltages(const std::vector<Observation>& observations) {
  Vector voltages(row_count(observations));
  Index row = 0;
  for (const Observation& observation : observations) {
    voltages.segment(row, observation.voltages.size()) = observation.voltages;
    row += observation.voltages.size();
  }
  return voltages;
}

std::optional<Stack> stack_by_order(const Calibration& calibration,
                                    const std::vector<Observation>& observations,
                                    const ReconstructionOptions& options) {
  const EvenSteps even = even_steps_of(calibration, observations, options);
  if (even.steps == 1 || !on_axis(observations.front().pose)) return {};
  std::vector<Index> sweep_at_step(even.steps);
  for (Index i = 0; i < even.steps; ++i) sweep_at_step[even.places[i]] = i;
  const Observation& start = observations[sweep_at_step[0]];
  const std::vector<Index> probes = probes_of(start);
  const Factors &own = calibration.factors(), &turned = calibration.turned_factors();
  Stack result{{}, for_steps(own, probes, std::move(sweep_at_step)), {}};
  if (even.steps == calibration.references().test_steps && unposed(start.pose) &&
      probes == first_indices(own.probe_noise.size()) && options.modes.empty()) {
    result.factors.values = turned.values;
    result.factors.orders = turned.orders;
    return result;
  }
  Matrix channel = calibration.channel(options.threads);
  if (probes != first_indices(channel.rows())) channel = Matrix(channel(at(probes), all));
  if (!unposed(start.pose)) {
    channel = posed_channel(channel, start.pose, options.wavenumber, degree_of(channel.cols()),
                            options.threads);
  }
  if (!options.modes.empty()) result.channel = channel;
  factor_channel(std::move(channel), result.factors, options.threads);
  return result;
}

std::optional<OnTable> in_table_frame(const Calibration& calibration,
                                      const std::vector<Observation>& observations,
                                      const ReconstructionOptions& options) {
  if (on_axis(observations.front().pose) || !options.modes.empty() || options.symmetrize ||
      row_count(observations) * calibration.factors().prior.size() <= kSlowEntries) {
    return {};
  }
  const EvenSteps even = even_steps_of(calibration, observations, options);
  if (even.steps == 1) return {};
  // The first pose is always step 0.
  OnTable table{observations, observations.front().pose};
  for (Index i = 0; i < even.steps; ++i) {
    table.observations[i].pose = {{2 * kPi * even.places[i] / even.steps, 0, 0}, {0, 0, 0}};
  }
  return table;
}

Stack stack(const Calibration& calibration, const std::vector<Observation>& observations,
            const ReconstructionOptions& options, const Matrix& coefficients) {
  const References& references = calibration.references();
  const Index rows = row_count(observations), modes = calibration.factors().prior.size();
  if (rows * modes > kMostEntries) {
    require(false, rows, " voltages and ", modes, " modes fit in memory only if they are solved ",
            "by azimuthal order, from a turntable's even steps, but ",
            even_steps_of(calibration, observations, options).obstacle);
  }
  const Matrix channel = calibration.channel(options.threads);
  const bool automatic = options.method == Method::automatic;
  Stack result{Matrix(rows, channel.cols()), without_channel(calibration.factors()),
               Matrix(automatic ? 0 : rows, references.voltages.cols())};
  result.factors.probe_noise.resize(rows);
  Index row = 0;
  for (const Observation& observation : observations) {
    const std::vector<Index> probes = probes_of(observation);
    const Index count = observation.voltages.size();
    Matrix part = channel(at(probes), all);
    if (!unposed(observation.pose)) {
      part = posed_channel(part, observation.pose, options.wavenumber, degree_of(part.cols()),
                           options.threads);
      // A rotation mixes the modes of a group.
      result.factors.noise_transfer = group_means(result.factors.noise_transfer);
      result.factors.unresolved = group_means(result.factors.unresolved);
    }
    result.channel.middleRows(row, count) = part;
    result.factors.probe_noise.segment(row, count) = calibration.factors().probe_noise(at(probes));
    if (!automatic) {
      result.reference_voltages.middleRows(row, count) =
          unposed(observation.pose) ? Matrix(references.voltages(at(probes), all))
                                    : algebra::multiply(part, algebra::Op::none, coefficients,
                                                        algebra::Op::none, options.threads);
    }
    row += count;
  }
  factor_channel(result.channel, result.factors, options.threads);
  return result;
}

Vector as_mounted(const Vector& coefficients, const Pose& pose, double wavenumber) {
  if (unposed(pose)) return coefficients;
  return apply_pose(coefficients, pose, wavenumber, degree_of(coefficients.size()), 1);
}

}  // namespace meap::estimation

#include "meap/turntable.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "estimation/groups.hpp"
#include "estimation/orders.hpp"
#include "runtime/check.hpp"

namespace meap {
namespace {

// Up to this many entries, a matrix is factored in about a second.
constexpr Index kQuickEntries = 1'000'000;
// In radians of phase. It is -80 dB, the level at which references are truncated.
constexpr double kHarmlessPhase = 1e-4;
constexpr double kRoundedAngle = 0.02 * kPi / 180, kRoundedPlace = 2e-5;

Eigen::Matrix3d turn_about(int axis, double angle) {
  const int from = (axis + 1) % 3, to = (axis + 2) % 3;
  Eigen::Matrix3d turn = Eigen::Matrix3d::Identity();
  turn(from, from) = turn(to, to) = std::cos(angle);
  turn(to, from) = std::sin(angle);
  turn(from, to) = -turn(to, from);
  return turn;
}

// Poses that differ only by a turn of the table.
struct TableSetting {
  Index antenna;
  Eigen::Matrix3d axes;
  Eigen::Vector3d offset;
  std::vector<std::pair<Index, double>> members;  // each pose, and its turn from the first
};

std::vector<TableSetting> table_settings(const std::vector<Pose>& poses,
                                         const std::vector<Index>& antenna_of, double angle,
                                         double place) {
  std::vector<TableSetting> settings;
  for (Index i = 0; i < static_cast<Index>(poses.size()); ++i) {
    const Eigen::Vector3d &euler = poses[i].euler, &offset = poses[i].offset;
    const Index antenna = antenna_of.empty() ? 0 : antenna_of[i];
    const Eigen::Matrix3d axes =
        turn_about(2, euler(0)) * turn_about(1, euler(1)) * turn_about(2, euler(2));
    double turn = 0;
    const auto found = std::find_if(settings.rbegin(), settings.rend(), [&](const auto& setting) {
      // A turn about z keeps the height of each axis, and that rules most settings out quickly.
      const double tilt = (axes.row(2) - setting.axes.row(2)).norm();
      if (setting.antenna != antenna || !(tilt <= angle)) return false;
      const Eigen::Matrix3d between = axes * setting.axes.transpose();
      turn = std::atan2(between(1, 0) - between(0, 1), between(0, 0) + between(1, 1));
      const double miss = (offset - turn_about(2, turn) * setting.offset).norm();
      return miss <= place + angle * offset.head(2).norm();
    });
    if (found == settings.rend()) {
      settings.push_back({antenna, axes, offset, {{i, 0.0}}});
    } else {
      found->members.emplace_back(i, turn);
    }
  }
  return settings;
}

std::string unequal_steps(const std::vector<TableSetting>& settings) {
  std::map<std::size_t, std::size_t> poses_in;
  for (const TableSetting& each : settings) poses_in[each.members.size()] += each.members.size();
  const std::size_t usual =
      std::max_element(poses_in.begin(), poses_in.end(), [](const auto& a, const auto& b) {
        return a.second < b.second;
      })->first;
  if (usual == 1) return "the poses are not turns of one another about z";
  const auto odd = std::find_if(settings.begin(), settings.end(), [&](const TableSetting& each) {
    return each.members.size() != usual;
  });
  return "most settings have " + std::to_string(usual) + " steps, but that of pose " +
         std::to_string(odd->members.front().first + 1) + " has " +
         std::to_string(odd->members.size());
}

}  // namespace

References turntable_references(Matrix settings, Matrix voltages, Index steps) {
  References references;
  references.voltages = std::move(voltages);
  references.turntable = {std::move(settings), steps, {}};
  references.test_steps = steps;
  return references;
}

std::vector<Observation> turntable_observations(MatrixView voltages) {
  std::vector<Observation> observations(voltages.cols());
  for (Index k = 0; k < voltages.cols(); ++k) {
    observations[k].voltages = voltages.col(k);
    observations[k].pose.euler(0) = 2 * kPi * k / voltages.cols();
  }
  return observations;
}

EvenSteps find_even_steps(const std::vector<Pose>& poses, const std::vector<Index>& antenna_of,
                          int degree, double wavenumber, Index rows) {
  require(antenna_of.empty() || antenna_of.size() == poses.size(), "each pose needs an antenna");
  check_degree(degree);
  const bool quick = rows * mode_count(degree) <= kQuickEntries;
  const double angle = quick ? kHarmlessPhase / degree : kRoundedAngle;
  const double place = !quick ? kRoundedPlace : wavenumber > 0 ? kHarmlessPhase / wavenumber : 0;
  const std::vector<TableSetting> settings = table_settings(poses, antenna_of, angle, place);
  Index steps = 0;
  for (const TableSetting& each : settings) {
    steps = std::gcd(steps, static_cast<Index>(each.members.size()));
  }
  if (steps <= 1) return {1, {}, settings.empty() ? "there are no poses" : unequal_steps(settings)};

  // A setting that was measured twice, or with steps in between, makes several rounds.
  std::vector<Index> places(poses.size(), -1);
  Index rounds = 0;
  for (const TableSetting& setting : settings) {
    for (const auto& [first, start] : setting.members) {
      if (places[first] >= 0) continue;
      std::vector<bool> taken(steps);
      for (const auto& [pose, turn] : setting.members) {
        const double nearest = std::round((turn - start) * steps / (2 * kPi));
        const Index step = (static_cast<Index>(nearest) % steps + steps) % steps;
        const double miss = std::abs(turn - start - 2 * kPi * nearest / steps);
        if (places[pose] >= 0 || taken[step] || miss > angle) continue;
        taken[step] = true;
        places[pose] = rounds * steps + step;
      }
      if (std::count(taken.begin(), taken.end(), true) < steps) {
        return {1,
                {},
                "the " + std::to_string(setting.members.size()) + " steps that start at pose " +
                    std::to_string(first + 1) + " do not divide a whole turn evenly"};
      }
      ++rounds;
    }
  }
  return {steps, std::move(places), {}};
}

Matrix posed_coefficients(const References& references, Index count) {
  require(count >= 0 && count <= references.voltages.cols(), "there are not ", count,
          " references");
  if (references.coefficients.size() > 0) return references.coefficients.leftCols(count);
  const Matrix& settings = references.turntable.settings;
  const Index steps = references.turntable.steps;
  const std::vector<Index>& places = references.turntable.places;
  require(settings.size() > 0, "the references are not posed yet; take them from a Calibration");
  require(settings.rows() * count <= estimation::kMostEntries, "the ", settings.rows(),
          " coefficients of each of ", count, " references would not fit in memory; at this size, ",
          "use only the method auto, which works on one azimuthal order at a time, and no ",
          "condition numbers");
  Vector roots(steps);
  for (Index k = 0; k < steps; ++k) roots(k) = std::polar(1.0, -2 * kPi * k / steps);
  Matrix posed(settings.rows(), count);
  for (Index column = 0; column < count; ++column) {
    const Index place = places.empty() ? column : places[column], step = place % steps;
    estimation::for_each_group(settings.rows(), [&](bool, int l, Index first, Index size) {
      for (Index i = 0; i < size; ++i) {
        posed(first + i, column) =
            settings(first + i, place / steps) * roots(((i - l) * step % steps + steps) % steps);
      }
    });
  }
  return posed;
}

}  // namespace meap

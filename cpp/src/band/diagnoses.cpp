#include "band/diagnoses.hpp"

#include <algorithm>

#include "estimation/uncertainty.hpp"

namespace meap {
namespace band {
namespace {

// Voltages do not fit if they hold this many times the expected noise, unless the error stays below
// -30 dB. An error above -20 dB is poor whatever its cause.
constexpr double kClearMisfit = 10, kHarmlessError = 1e-3, kPoorError = 1e-2;
// With fewer voltages to spare, nothing checks the fit.
constexpr double kNoneToSpare = 0.5;
// The room's echo can shift the feed resistance by this factor, even where no reference shows it.
constexpr double kUnseenEcho = 1.02;

bool lacks_phase(const std::vector<Sweep>& sweeps) {
  return std::all_of(sweeps.begin(), sweeps.end(), [](const Sweep& sweep) {
    return !sweep.per_ampere && sweep.s21.size() > 2 &&
           sweep.s21.imag().norm() <= 1e-9 * sweep.s21.norm();
  });
}

// Data from another room predict nothing of each other. An antenna that is too large fills higher
// degrees than the references do, while a changed room or noise leaves a small antenna small.
Warning cause_of_misfit(const CalibratedRoom& room, const std::vector<Reconstruction>& results,
                        const std::vector<Index>& affected) {
  const Index middle = affected[affected.size() / 2];
  const double usual = estimation::angular_spread(calibration_at(room, middle)->factors().prior);
  double left_out = 0, spread = 0;
  for (const Index f : affected) {
    left_out += std::min(1.0, results[f].left_out) / static_cast<double>(affected.size());
    spread += estimation::angular_spread(results[f].coefficients.cwiseAbs2()) /
              static_cast<double>(affected.size());
  }
  if (left_out > 0.7 && 2 * affected.size() > results.size()) return Warning::wrong_room;
  // Dipoles about the centre have a spread of 2, and no fit to them can show a larger one.
  return spread > 1.1 * usual || usual < 2.1 ? Warning::antenna_too_large : Warning::room_changed;
}

}  // namespace

std::vector<Index> frequencies_where(Index count, const std::function<bool(Index)>& condition) {
  std::vector<Index> found;
  for (Index f = 0; f < count; ++f) {
    if (condition(f)) found.push_back(f);
  }
  return found;
}

void diagnose(const CalibratedRoom& room, const std::vector<Sweep>& sweeps,
              const AntennaOptions& options, const std::vector<bool>& narrow,
              AntennaResult& result) {
  const std::vector<Reconstruction>& at = result.frequencies;
  const Index count = room.frequencies.size();
  const auto voltages = static_cast<double>(result.probes.size());
  const auto report = [&](Warning warning, const std::function<bool(Index)>& condition) {
    std::vector<Index> found = frequencies_where(count, condition);
    if (!found.empty()) result.diagnoses.push_back({warning, std::move(found), {}});
  };
  if (lacks_phase(sweeps)) return report(Warning::no_phase, [](Index) { return true; });

  const auto misfits = [&](Index f) {
    return at[f].misfit > kClearMisfit && at[f].error > kHarmlessError;
  };
  if (const std::vector<Index> affected = frequencies_where(count, misfits); !affected.empty()) {
    const Warning cause = cause_of_misfit(room, at, affected);
    result.diagnoses.push_back({cause, affected, {}});
    if (cause == Warning::wrong_room) return;
  }
  const bool assumes =
      !options.modes.empty() ||
      (options.method != Method::automatic && options.method != Method::inverse &&
       options.method != Method::least_squares && options.method != Method::weights);
  const auto denied = [&](Index f) { return assumes && at[f].method_contradicted; };
  report(Warning::method_contradicted, denied);
  report(Warning::symmetry_contradicted, [&](Index f) { return at[f].symmetry_contradicted; });

  const auto explained = [&](Index f) {
    return misfits(f) || denied(f) || at[f].symmetry_contradicted;
  };
  const auto poor = [&](Index f) { return at[f].error > kPoorError && !explained(f); };
  // Probes are the limit if nearly every voltage tells something new.
  const auto starved = [&](Index f) {
    if (!poor(f)) return false;
    if (!result.whole_band[f]) return at[f].spare_voltages < 0.1 * voltages;
    return 2 * at[f].causes.noise > at[f].error &&
           static_cast<double>(at[f].reach.degrees_of_freedom) > 0.9 * voltages;
  };
  report(frequencies_where(count, starved).empty() ? Warning::large_error : Warning::too_few_probes,
         poor);
  report(Warning::unchecked, [&](Index f) {
    return at[f].spare_voltages < kNoneToSpare && !poor(f) && !explained(f) &&
           options.method != Method::sparse;
  });
  report(Warning::narrow_resonance, [&](Index f) { return narrow[f] && !misfits(f); });
  if (result.efficiency.size() == 0) {
    return report(Warning::missing_s11, [&](Index) { return !sweeps.front().per_ampere; });
  }
  // A lossless antenna's 95% interval misses 100% at one frequency in 40, so ask for twice it.
  const auto impossible = [&](Index f) {
    const double low = result.efficiency_interval(0, f);
    return low * low / result.efficiency(f) > kUnseenEcho;
  };
  // A wrong reference or calibration plane shows across a band. At a few frequencies of a joint
  // fit, the excess is ripple that the smoothing left, on which the user cannot act.
  const bool widespread =
      3 * static_cast<Index>(frequencies_where(count, impossible).size()) > count;
  report(Warning::efficiency_above_one,
         [&](Index f) { return impossible(f) && (widespread || !result.whole_band[f]); });
}

}  // namespace band

const char* warning_code(Warning warning) {
  switch (warning) {
    case Warning::dead_probe:
      return "dead_probe";
    case Warning::antenna_too_large:
      return "antenna_too_large";
    case Warning::room_changed:
      return "room_changed";
    case Warning::wrong_pose:
      return "wrong_pose";
    case Warning::no_phase:
      return "no_phase";
    case Warning::wrong_room:
      return "wrong_room";
    case Warning::method_contradicted:
      return "method_contradicted";
    case Warning::symmetry_contradicted:
      return "symmetry_contradicted";
    case Warning::too_few_probes:
      return "too_few_probes";
    case Warning::large_error:
      return "large_error";
    case Warning::unchecked:
      return "unchecked";
    case Warning::narrow_resonance:
      return "narrow_resonance";
    case Warning::missing_s11:
      return "missing_s11";
    case Warning::efficiency_above_one:
      return "efficiency_above_one";
  }
  return "unknown";
}

}  // namespace meap

// The calibration file's datasets, as docs/stored-files.md describes them, for any reader or
// writer.
//
// A value is a number, a vector or a matrix. Its dataset has frequency as the first axis, and is in
// C order, so a column-major matrix appears transposed. A shared one has no axis of frequency.
// A Source stands at one frequency, resizes the value that it fills, and throws if it cannot:
//
//   bool has(const char* name);
//   template <class T> void get(const char* name, T& value);
//   template <class T> void get_shared(const char* name, T& value);
//
// T is double, int, Index, Vector, RealVector, Matrix or RealMatrix. A Sink has put and put_shared.
#pragma once

#include <utility>

#include "meap/turntable.hpp"
#include "runtime/check.hpp"

namespace meap::stored {

inline constexpr int kCalibrationVersion = 2;

template <class R, class Visit>
void visit_measured(R& references, Visit visit) {
  visit("references/voltages", references.voltages);
  visit("references/impedance_shifts", references.impedance_shifts);
}

template <class P, class Visit>
void visit_posing(P& posing, Visit visit) {
  visit("posing/antennas", posing.antennas);
  visit("posing/gains", posing.gains);
  visit("posing/wavenumber", posing.wavenumber);
}

// What the fit learned. With the references, it fixes the channel.
template <class F, class Visit>
void visit_levels(F& factors, Visit visit) {
  visit("factors/prior", factors.prior);
  visit("factors/probe_noise", factors.probe_noise);
  visit("factors/noise_transfer", factors.noise_transfer);
  visit("factors/unresolved", factors.unresolved);
  visit("factors/noise", factors.noise);
  visit("factors/coherent_share", factors.coherent_share);
  visit("factors/channel_power", factors.channel_power);
  visit("factors/echo_weights", factors.echo_weights);
  visit("factors/echo_level", factors.echo_level);
}

// Format 2 leaves these out where they are quick to compute.
template <class F, class Visit>
void visit_svd(F& factors, Visit visit) {
  visit("factors/left", factors.left);
  visit("factors/values", factors.values);
  visit("factors/right", factors.right);
}

template <class R, class Visit>
void visit_reach(R& reach, Visit visit) {
  visit("health/predicted_error", reach.predicted_error);
  visit("health/singular_values", reach.singular_values);
  visit("health/degrees_of_freedom", reach.degrees_of_freedom);
  visit("health/entropy", reach.entropy);
  visit("health/supported_degree", reach.supported_degree);
  visit("health/supported_size", reach.supported_size);
}

template <class H, class Visit>
void visit_health(H& health, Visit visit) {
  visit("health/leave_one_out", health.leave_one_out);
  visit("health/by_reference", health.by_reference);
  visit("health/by_probe", health.by_probe);
  visit("health/reference_surprise", health.reference_surprise);
  visit("health/noise", health.noise);
  visit("health/spare_references", health.spare_references);
  visit_reach(health, visit);
}

// With `compact`, references that have a posing or a turntable are written without their
// coefficients.
template <class Sink>
void write_references(const References& references, bool compact, Sink& sink) {
  const auto put = [&](const char* name, const auto& value) { sink.put(name, value); };
  const Posing& posing = references.posing;
  const Turntable& table = references.turntable;
  if (compact && !posing.poses.empty()) {
    const auto count = static_cast<Index>(posing.poses.size());
    RealMatrix poses(7, count);
    for (Index i = 0; i < count; ++i) {
      poses.col(i) << posing.poses[i].euler, posing.poses[i].offset,
          static_cast<double>(posing.antenna_of[i]);
    }
    sink.put_shared("posing/poses", poses);
    sink.put_shared("posing/degree", posing.degree);
    visit_posing(posing, put);
  } else if (compact && table.settings.size() > 0 && table.places.empty()) {
    put("turntable/settings", table.settings);
    sink.put_shared("turntable/steps", table.steps);
  } else if (references.coefficients.size() > 0) {
    put("references/coefficients", references.coefficients);
  } else {
    put("references/coefficients", posed_coefficients(references, references.voltages.cols()));
  }
  visit_measured(references, put);
  if (references.test_steps > 1) sink.put_shared("test_steps", references.test_steps);
}

template <class Source>
References read_references(Source& source) {
  const auto get = [&](const char* name, auto& value) { source.get(name, value); };
  References references;
  visit_measured(references, get);
  if (source.has("test_steps")) source.get_shared("test_steps", references.test_steps);
  if (source.has("references/coefficients")) {
    get("references/coefficients", references.coefficients);
    return references;
  }
  if (source.has("turntable/settings")) {
    get("turntable/settings", references.turntable.settings);
    source.get_shared("turntable/steps", references.turntable.steps);
    return references;
  }
  Posing& posing = references.posing;
  RealMatrix poses;
  source.get_shared("posing/poses", poses);
  source.get_shared("posing/degree", posing.degree);
  visit_posing(posing, get);
  require(poses.rows() == 7 && (poses.row(6).array().abs() < 1e9).all(),
          "posing/poses has a wrong shape or impossible values");
  for (const auto& pose : poses.colwise()) {
    posing.poses.push_back({pose.head(3), pose.segment(3, 3)});
    posing.antenna_of.push_back(static_cast<Index>(pose(6)));
  }
  return references;
}

struct Parts {
  References references;
  Factors factors;
  Health health;
};

// One frequency of a file in format 1 or 2.
template <class Source>
Parts read(Source& source) {
  const auto get = [&](const char* name, auto& value) { source.get(name, value); };
  Parts parts{read_references(source), {}, {}};
  visit_levels(parts.factors, get);
  int solver = 0;
  if (source.has("factors/solver")) get("factors/solver", solver);
  require(solver >= 0 && solver <= static_cast<int>(Solver::least_squares),
          "the stored factors hold impossible values");
  parts.factors.solver = static_cast<Solver>(solver);
  if (source.has("factors/left")) visit_svd(parts.factors, get);
  visit_health(parts.health, get);
  return parts;
}

// Checks the parts, and computes what the file left out. It needs the source no longer.
inline Calibration restore(Parts parts, int threads) {
  return {std::move(parts.references), std::move(parts.factors), std::move(parts.health), threads};
}

}  // namespace meap::stored

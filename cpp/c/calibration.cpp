#include "calibration.hpp"

#include "estimation/uncertainty.hpp"
#include "files.hpp"
#include "meap/modes.hpp"
#include "meap/turntable.hpp"

using namespace meap;
using namespace meap::c;

namespace {

// A number or a vector from each frequency's health.
template <auto member>
RealVector health_of(const meap_calibration& calibration) {
  RealMatrix values;
  const Index count = calibration.room.frequencies.size();
  for (Index f = 0; f < count; ++f) {
    const auto value = calibration.room.calibration(f)->health().*member;
    if constexpr (std::is_arithmetic_v<decltype(value)>) {
      values.conservativeResize(1, count);
      values(f) = value;
    } else {
      values.conservativeResize(value.size(), count);
      values.col(f) = value;
    }
  }
  return values.reshaped();
}

template <auto member>
RealVector health_db(const meap_calibration& calibration) {
  return decibels(health_of<member>(calibration));
}

// No single frequency shows the turn that all references share.
RealVector predicted_error_db(const meap_calibration& calibration) {
  const CalibratedRoom& room = calibration.room;
  RealVector errors(room.frequencies.size());
  for (Index f = 0; f < errors.size(); ++f) {
    const auto own = room.calibration(f);
    errors(f) = own->health().predicted_error +
                room.turn_variance * estimation::angular_spread(own->factors().prior);
  }
  return decibels(errors);
}

RealVector calibrated_degree(const meap_calibration& calibration) {
  return single(degree_of(calibration.room.calibration(0)->factors().prior.size()));
}

const SelfCalibration& learned_by(const meap_calibration& calibration) {
  if (calibration.learned) return *calibration.learned;
  throw Failure(MEAP_UNAVAILABLE, "only a calibration from meap_calibration_learn has this value");
}

RealVector learned_poses(const meap_calibration& calibration) {
  const std::vector<Pose>& poses = learned_by(calibration).poses;
  RealVector numbers(6 * poses.size());
  for (std::size_t r = 0; r < poses.size(); ++r)
    numbers.segment(6 * r, 6) << poses[r].euler, poses[r].offset;
  return numbers;
}

RealVector left_out(const meap_calibration& calibration) {
  RealVector flags = RealVector::Zero(learned_by(calibration).poses.size());
  for (const Index r : calibration.learned->unexplained) flags(r) = 1;
  return flags;
}

}  // namespace

RealVector meap::c::distinct_frequencies(int64_t count, const double* frequencies) {
  const RealVector hertz = frequencies_of(count, frequencies);
  RealVector sorted = hertz;
  std::sort(sorted.begin(), sorted.end());
  for (Index f = 1; f < count; ++f) {
    require(sorted(f) > sorted(f - 1) * (1 + kSameFrequency), "the frequency ", sorted(f),
            " Hz is given more than once");
  }
  return hertz;
}

meap_calibration meap::c::fitted(CalibratedRoom room, std::vector<References> band) {
  std::vector<std::string> labels;
  for (Index p = 1; p <= band[0].voltages.rows(); ++p) labels.push_back(std::to_string(p));
  room.calibration = held(calibrate(std::move(band)));
  return {std::move(room), labels, labels};
}

std::function<std::shared_ptr<const Calibration>(Index)> meap::c::held(
    std::vector<Calibration> band) {
  return [all = std::make_shared<const std::vector<Calibration>>(std::move(band))](Index f) {
    return std::shared_ptr<const Calibration>(all, &all->at(f));
  };
}

meap_status meap_calibration_load(const char* path, meap_calibration** calibration) {
  return create(calibration, [&] { return read_calibration(given(path, "path")); });
}

meap_status meap_calibration_create(int64_t n_frequencies, const double* frequencies,
                                    int64_t n_references, int64_t n_steps, int64_t n_probes,
                                    int32_t degree, const double* coefficients,
                                    const double* voltages, meap_calibration** calibration) {
  return create(calibration, [&] {
    check_degree(degree);
    checked_size({n_frequencies, n_references, n_steps, n_probes}, "voltages");
    CalibratedRoom room;
    room.frequencies = distinct_frequencies(n_frequencies, frequencies);
    const Index sweeps = n_references * n_steps;
    const auto known = mapped<Matrix>(coefficients, n_frequencies * n_references,
                                      mode_count(degree), "coefficients");
    const auto heard = mapped<Matrix>(voltages, n_frequencies * sweeps, n_probes, "voltages");
    std::vector<References> band(n_frequencies);
    for (Index f = 0; f < n_frequencies; ++f) {
      Matrix posed = known.middleCols(f * n_references, n_references);
      Matrix measured = heard.middleCols(f * sweeps, sweeps);
      band[f] = n_steps > 1 ? turntable_references(std::move(posed), std::move(measured), n_steps)
                            : References{std::move(posed), std::move(measured), {}};
    }
    return fitted(std::move(room), std::move(band));
  });
}

meap_status meap_calibration_get(const meap_calibration* calibration, const char* name,
                                 double* values, int64_t capacity, int64_t* count) {
  static const Getter<meap_calibration> kValues[] = {
      {"frequencies", [](const meap_calibration& c) { return c.room.frequencies; }},
      {"degree", calibrated_degree},
      {"supported_degree", health_of<&Health::supported_degree>},
      {"predicted_error_db", predicted_error_db},
      {"leave_one_out_db", health_db<&Health::leave_one_out>},
      {"leave_one_out_by_reference_db", health_db<&Health::by_reference>},
      {"leave_one_out_by_probe_db", health_db<&Health::by_probe>},
      {"self_calibrated", [](const meap_calibration& c) { return single(learned_by(c).refined); }},
      {"poses", learned_poses},
      {"cable_phases", [](const meap_calibration& c) { return learned_by(c).cable_phases; }},
      {"left_out", left_out}};
  return get(kValues, calibration, name, values, capacity, count);
}

meap_status meap_calibration_text(const meap_calibration* calibration, const char* name,
                                  const char** text) {
  static const Named<List meap_calibration::*> kLists[] = {
      {"measured_probes", &meap_calibration::measured_probes},
      {"probes", &meap_calibration::probes},
      {"warning_codes", &meap_calibration::warning_codes}};
  return get_text(kLists, calibration, name, text);
}

void meap_calibration_free(meap_calibration* calibration) { delete calibration; }

#include "pattern.hpp"

#include <limits>

#include "files.hpp"
#include "meap/dipole.hpp"
#include "meap/field.hpp"
#include "meap/modes.hpp"
#include "meap/power.hpp"

using namespace meap;
using namespace meap::c;

namespace {

RealVector resistance_of(const meap_pattern& pattern) {
  RealVector ohms(pattern.frequencies.size());
  for (Index f = 0; f < ohms.size(); ++f) {
    ohms(f) =
        radiation_resistance(pattern.coefficients.col(f), wavenumber_of(pattern.frequencies(f)))(0);
  }
  return ohms;
}

const Vector& impedance_of(const meap_pattern& pattern) {
  if (pattern.impedance.size() > 0) return pattern.impedance;
  throw Failure(MEAP_UNAVAILABLE,
                "gain and efficiency need the feed impedance, which this pattern lacks; measure "
                "S11, or use directivity");
}

RealVector radiated_share(const meap_pattern& pattern, const RealVector& watts) {
  return (watts.array() > 0)
      .select(resistance_of(pattern).cwiseQuotient(2 * watts),
              std::numeric_limits<double>::quiet_NaN());
}

RealVector efficiency_of(const meap_pattern& pattern) {
  return radiated_share(pattern, impedance_of(pattern).real() / 2);
}

RealVector total_efficiency_of(const meap_pattern& pattern) {
  const Vector& impedance = impedance_of(pattern);
  if (pattern.incident_power.size() > 0) return radiated_share(pattern, pattern.incident_power);
  const RealVector matched =
      4 * kPortOhms * impedance.real().array() / (impedance.array() + kPortOhms).abs2();
  return efficiency_of(pattern).cwiseProduct(matched);
}

// What turns |k r E|^2 into directivity.
RealVector directivity_scale(const meap_pattern& pattern) {
  const RealVector total = pattern.coefficients.colwise().squaredNorm();
  require(total.minCoeff() > 0, "a pattern that is zero everywhere has no directivity");
  return 4 * kPi * total.cwiseInverse();
}

RealVector peak_directivity(const meap_pattern& pattern) {
  RealVector directivity = directivity_scale(pattern);
  Index f = 0;
  for (const Peak& peak : find_peaks(pattern.coefficients)) directivity(f++) *= peak.power;
  return directivity;
}

RealVector peak_direction(const meap_pattern& pattern) {
  const Index count = pattern.frequencies.size();
  RealVector angles(2 * count);
  Index f = 0;
  for (const Peak& peak : find_peaks(pattern.coefficients)) {
    angles(f) = peak.theta;
    angles(count + f++) = peak.phi;
  }
  return angles;
}

Matrix field_of(const meap_pattern* pattern, int64_t count, const double* theta,
                const double* phi) {
  return evaluate(given(pattern, "pattern")->coefficients,
                  mapped<RealMatrix>(theta, 1, count, "theta").col(0),
                  mapped<RealMatrix>(phi, 1, count, "phi").col(0));
}

}  // namespace

Pose meap::c::pose_of(const double* pose) {
  const RealVector numbers = mapped<RealMatrix>(pose, 1, 6, "pose");
  require_finite(numbers, "a pose");
  return {numbers.head<3>(), numbers.tail<3>()};
}

meap_status meap_pattern_create(int64_t n_frequencies, const double* frequencies, int32_t degree,
                                const double* coefficients, const double* impedance,
                                meap_pattern** pattern) {
  return create(pattern, [&] {
    check_degree(degree);
    meap_pattern made{
        frequencies_of(n_frequencies, frequencies),
        mapped<Matrix>(coefficients, n_frequencies, mode_count(degree), "coefficients")};
    if (impedance != nullptr)
      made.impedance = mapped<Matrix>(impedance, 1, n_frequencies, "impedance");
    require_finite(made.coefficients, "coefficients");
    require_finite(made.impedance, "impedance");
    return made;
  });
}

meap_status meap_pattern_dipole(int64_t n_frequencies, const double* frequencies, double length,
                                double theta, double phi, meap_pattern** pattern) {
  return create(pattern, [&] {
    const RealVector hertz = frequencies_of(n_frequencies, frequencies);
    const int degree = dipole_degree(wavenumber_of(hertz.maxCoeff()) * length);
    Matrix coefficients(mode_count(degree), hertz.size());
    for (Index f = 0; f < hertz.size(); ++f) {
      const double k = wavenumber_of(hertz(f));
      coefficients.col(f) = k * dipole_coefficients({k * length, theta, phi}, degree);
    }
    return meap_pattern{hertz, std::move(coefficients)};
  });
}

meap_status meap_pattern_posed(const meap_pattern* pattern, const double* pose, int32_t degree,
                               meap_pattern** posed) {
  return create(posed, [&] {
    meap_pattern made = *given(pattern, "pattern");
    check_degree(degree);
    made.coefficients.resize(mode_count(degree), made.frequencies.size());
    for (Index f = 0; f < made.frequencies.size(); ++f) {
      made.coefficients.col(f) = apply_pose(pattern->coefficients.col(f), pose_of(pose),
                                            wavenumber_of(made.frequencies(f)), degree);
    }
    return made;
  });
}

meap_status meap_pattern_get(const meap_pattern* pattern, const char* name, double* values,
                             int64_t capacity, int64_t* count) {
  static const Getter<meap_pattern> kValues[] = {
      {"frequencies", [](const meap_pattern& p) { return p.frequencies; }},
      {"degree", [](const meap_pattern& p) { return single(degree_of(p.coefficients.rows())); }},
      {"coefficients", [](const meap_pattern& p) { return doubles_of(p.coefficients); }},
      {"radiation_resistance", resistance_of},
      {"directivity", peak_directivity},
      {"peak_direction", peak_direction},
      {"impedance", [](const meap_pattern& p) { return doubles_of(impedance_of(p)); }},
      {"efficiency", efficiency_of},
      {"total_efficiency", total_efficiency_of}};
  return get(kValues, pattern, name, values, capacity, count);
}

meap_status meap_pattern_field(const meap_pattern* pattern, int64_t n_directions,
                               const double* theta, const double* phi, double* field) {
  return guarded([&] {
    const Matrix found = field_of(pattern, n_directions, theta, phi);
    auto volts = mapped<Matrix>(field, found.cols(), found.rows(), "field");
    for (Index f = 0; f < found.cols(); ++f) {
      volts.col(f) = found.col(f) / wavenumber_of(pattern->frequencies(f));
    }
  });
}

meap_status meap_pattern_gain(const meap_pattern* pattern, const char* kind, int64_t n_directions,
                              const double* theta, const double* phi, double* gain) {
  static const Getter<meap_pattern> kShares[] = {
      {"directivity",
       [](const meap_pattern& p) -> RealVector { return RealVector::Ones(p.frequencies.size()); }},
      {"gain", efficiency_of},
      {"realised_gain", total_efficiency_of}};
  return guarded([&] {
    const RealVector share = named(kShares, kind, "kind")(*given(pattern, "pattern"));
    const RealVector scale = share.cwiseProduct(directivity_scale(*pattern));
    const RealMatrix power = field_of(pattern, n_directions, theta, phi).cwiseAbs2();
    mapped<RealMatrix>(gain, scale.size(), n_directions, "gain") =
        (power.topRows(n_directions) + power.bottomRows(n_directions)) * scale.asDiagonal();
  });
}

meap_status meap_pattern_save(const meap_pattern* pattern, const char* path) {
  return guarded([&] { write_pattern(*given(pattern, "pattern"), given(path, "path")); });
}

void meap_pattern_free(meap_pattern* pattern) { delete pattern; }

#include "../files.hpp"
#include "file.hpp"

namespace meap::c {

void write_pattern(const meap_pattern& pattern, const std::string& path) {
  using hdf5::Number;
  const auto count = static_cast<hsize_t>(pattern.frequencies.size());
  const auto modes = static_cast<hsize_t>(pattern.coefficients.rows());
  hdf5::Writer file(path, "pattern", 1);
  file.numbers("frequencies_hz", Number::real, {count}, pattern.frequencies.data());
  file.numbers("coefficients", Number::complex, {count, modes}, pattern.coefficients.data());
  file.flag("per_ampere", true);
  if (pattern.impedance.size() > 0) {
    const RealVector accepted = pattern.impedance.real() / 2;
    file.numbers("impedance", Number::complex, {count}, pattern.impedance.data());
    file.numbers("accepted_power", Number::real, {count}, accepted.data());
  }
  if (pattern.incident_power.size() > 0) {
    file.numbers("incident_power", Number::real, {count}, pattern.incident_power.data());
  }
  file.texts("notes", pattern.notes);
  file.finish();
}

}  // namespace meap::c

#include "measurement.hpp"
#include "pattern.hpp"

using namespace meap;
using namespace meap::c;

struct meap_result {
  RealVector frequencies;
  AntennaResult found;
  List warning_codes, dead_probes;
};

namespace {

constexpr Named<Method> kMethods[] = {{"auto", Method::automatic},
                                      {"inverse", Method::inverse},
                                      {"lstsq", Method::least_squares},
                                      {"weights", Method::weights},
                                      {"real-weights", Method::real_weights},
                                      {"unit-weights", Method::unit_weights},
                                      {"power", Method::power},
                                      {"sparse", Method::sparse}};

// Each method has its own code for data that deny what it assumes.
const char* code_of(Warning warning, Method method) {
  if (warning != Warning::method_contradicted) return warning_code(warning);
  if (method == Method::real_weights) return "real_weights_contradicted";
  if (method == Method::unit_weights) return "unit_weights_contradicted";
  if (method == Method::power) return "power_contradicted";
  return method == Method::sparse ? "not_sparse" : "modes_contradicted";
}

List warning_codes_of(const AntennaResult& found, Method method,
                      const meap_calibration& calibration) {
  std::vector<std::string> codes;
  for (const Diagnosis& each : found.diagnoses) codes.push_back(code_of(each.warning, method));
  for (const std::string& code : calibration.warning_codes.entries()) {
    // The result's own error says whether its probes were enough.
    if (code != warning_code(Warning::too_few_probes)) codes.push_back(code);
  }
  return codes;
}

List dead_probes_of(const AntennaResult& found, const meap_calibration& calibration) {
  std::vector<std::string> labels;
  for (const Diagnosis& diagnosis : found.diagnoses) {
    if (diagnosis.warning != Warning::dead_probe) continue;
    for (const Index p : diagnosis.subjects) labels.push_back(calibration.probes.entries().at(p));
  }
  return labels;
}

template <double Reconstruction::* member>
RealVector at_each(const meap_result& result) {
  RealVector values(result.frequencies.size());
  for (Index f = 0; f < values.size(); ++f) values(f) = result.found.frequencies[f].*member;
  return values;
}

template <auto member>
RealVector of_band(const meap_result& result) {
  if ((result.found.*member).size() > 0) return (result.found.*member).reshaped();
  throw Failure(MEAP_UNAVAILABLE, "gain and efficiency need S11, which this measurement lacks");
}

RealVector directivity_interval(const meap_result& result) {
  RealVector ends(2 * result.frequencies.size());
  Index i = 0;
  for (const Reconstruction& each : result.found.frequencies) {
    ends(i++) = each.directivity_interval.low;
    ends(i++) = each.directivity_interval.high;
  }
  return ends;
}

RealVector field_margin(const meap_result& result) {
  return at_each<&Reconstruction::field_margin>(result).cwiseQuotient(
      result.frequencies.unaryExpr(&wavenumber_of));
}

RealVector whole_band(const meap_result& result) {
  RealVector flags(result.frequencies.size());
  std::copy(result.found.whole_band.begin(), result.found.whole_band.end(), flags.begin());
  return flags;
}

}  // namespace

meap_status meap_reconstruct(const meap_calibration* calibration,
                             const meap_measurement* measurement, const char* method, int32_t flags,
                             meap_result** result) {
  return create(result, [&] {
    require((flags & ~(MEAP_SYMMETRIZE | MEAP_EACH_FREQUENCY)) == 0, "flags is ", flags,
            ", which this release does not know");
    AntennaOptions options;
    options.method = named(kMethods, method, "method");
    options.symmetrize = (flags & MEAP_SYMMETRIZE) != 0;
    options.whole_band = (flags & MEAP_EACH_FREQUENCY) == 0;
    const Matched data =
        matched(*given(calibration, "calibration"), *given(measurement, "measurement"));
    AntennaResult found = reconstruct_antenna(data.room, data.sweeps, options);
    List codes = warning_codes_of(found, options.method, *calibration);
    List dead = dead_probes_of(found, *calibration);
    return meap_result{data.room.frequencies, std::move(found), std::move(codes), std::move(dead)};
  });
}

meap_status meap_result_pattern(const meap_result* result, meap_pattern** pattern) {
  return create(pattern, [&] {
    const AntennaResult& found = given(result, "result")->found;
    Matrix coefficients(found.frequencies[0].coefficients.size(), result->frequencies.size());
    for (Index f = 0; f < coefficients.cols(); ++f)
      coefficients.col(f) = found.frequencies[f].coefficients;
    return meap_pattern{result->frequencies, std::move(coefficients), found.impedance,
                        found.incident_power};
  });
}

meap_status meap_result_get(const meap_result* result, const char* name, double* values,
                            int64_t capacity, int64_t* count) {
  static const Getter<meap_result> kValues[] = {
      {"frequencies", [](const meap_result& r) { return r.frequencies; }},
      {"estimated_error_db",
       [](const meap_result& r) { return decibels(at_each<&Reconstruction::error>(r)); }},
      {"residual_db",
       [](const meap_result& r) { return decibels(at_each<&Reconstruction::residual>(r)); }},
      {"field_margin", field_margin},
      {"whole_band", whole_band},
      {"directivity", at_each<&Reconstruction::directivity>},
      {"directivity_interval", directivity_interval},
      {"radiation_resistance", of_band<&AntennaResult::radiation_resistance>},
      {"radiation_resistance_interval", of_band<&AntennaResult::radiation_resistance_interval>},
      {"efficiency", of_band<&AntennaResult::efficiency>},
      {"efficiency_interval", of_band<&AntennaResult::efficiency_interval>},
      {"gain", of_band<&AntennaResult::gain>},
      {"gain_interval", of_band<&AntennaResult::gain_interval>},
      {"total_efficiency_interval", of_band<&AntennaResult::total_efficiency_interval>},
      {"realised_gain_interval", of_band<&AntennaResult::realised_gain_interval>}};
  return get(kValues, result, name, values, capacity, count);
}

meap_status meap_result_text(const meap_result* result, const char* name, const char** text) {
  static const Named<List meap_result::*> kLists[] = {
      {"warning_codes", &meap_result::warning_codes}, {"dead_probes", &meap_result::dead_probes}};
  return get_text(kLists, result, name, text);
}

void meap_result_free(meap_result* result) { delete result; }

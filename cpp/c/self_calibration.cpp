#include "meap/self_calibration.hpp"

#include "calibration.hpp"
#include "meap/power.hpp"
#include "pattern.hpp"

using namespace meap;
using namespace meap::c;

namespace {

// The share of a posed antenna's power that may lie above the calibration's degree: -80 dB, under
// any analyser's noise.
constexpr double kPosedTail = 1e-8;

Vector feed_impedance(const Vector& s11) {
  return kPortOhms * (1 + s11.array()) / (1 - s11.array());
}

// The antenna, scaled so that 1 A radiates `efficiency` of the power that it accepts.
Matrix levelled(const meap_pattern& antenna, MatrixView s11, double efficiency) {
  require(efficiency >= 0 && efficiency <= 1, "efficiency must be from 0 to 1, not ", efficiency);
  Matrix coefficients = antenna.coefficients;
  const RealVector feed = feed_impedance(s11.colwise().mean()).real();
  for (Index f = 0; f < feed.size(); ++f) {
    const double hertz = antenna.frequencies(f);
    const double ohms = radiation_resistance(coefficients.col(f), wavenumber_of(hertz))(0);
    require(ohms > 0, "the reference antenna radiates nothing at ", hertz, " Hz");
    require(feed(f) > 0, "the references' |S11| is 1 or more at ", hertz,
            " Hz; calibrate the analyser at the antenna's feed");
    if (efficiency > 0) coefficients.col(f) *= std::sqrt(efficiency * feed(f) / ohms);
  }
  return coefficients;
}

// What was found, or the campaign as declared where that serves as well.
SelfCalibration learned_from(const DeclaredCampaign& campaign,
                             const std::function<ReferenceSweep(Index)>& sweep) {
  SelfCalibration found = self_calibrate(campaign, sweep);
  if (found.refined) return found;
  SelfCalibration declared;
  for (const DeclaredReference& reference : campaign.references)
    declared.poses.push_back(reference.pose);
  declared.antennas = campaign.antennas;
  declared.cable_phases = declared.gains = RealVector::Zero(declared.poses.size());
  return declared;
}

std::vector<Index> explained_references(const SelfCalibration& found) {
  std::vector<Index> kept;
  for (Index r = 0; r < static_cast<Index>(found.poses.size()); ++r) {
    if (std::count(found.unexplained.begin(), found.unexplained.end(), r) == 0) kept.push_back(r);
  }
  return kept;
}

std::vector<References> learned_references(const SelfCalibration& found, const RealVector& k,
                                           const std::function<ReferenceSweep(Index)>& sweep) {
  const std::vector<Index> kept = explained_references(found);
  const Matrix& antenna = found.antennas[0];
  Posing posing;
  posing.antenna_of.assign(kept.size(), 0);
  for (const Index r : kept) posing.poses.push_back(found.poses[r]);
  for (Index f = 0; f < k.size(); ++f) {
    posing.degree =
        std::max(posing.degree, posed_degree(antenna.col(f), posing.poses, k(f), kPosedTail));
  }
  std::vector<References> band;
  for (Index f = 0; f < k.size(); ++f) {
    const ReferenceSweep measured = sweep(f);
    const RealVector delays = found.cable_phases * (k(f) / k.mean());
    const Vector leakage = found.leakage.rows() > 0 ? Vector(found.leakage.col(f)) : Vector();
    const Matrix voltages = corrected_voltages(measured, delays, found.gains, leakage);
    // S11 has been through the cable twice.
    const Vector s11 = measured.s11.array() * (Complex(0, -2) * delays.array()).exp();
    const Vector impedances = feed_impedance(s11(kept));
    const double ohms = radiation_resistance(antenna.col(f), k(f))(0);
    posing.antennas = antenna.col(f);
    posing.wavenumber = k(f);
    band.push_back({{},
                    voltages(Eigen::seqN(0, voltages.rows()), kept),
                    (impedances.array() - impedances.mean()) / ohms,
                    posing});
  }
  return band;
}

}  // namespace

meap_status meap_calibration_learn(const meap_pattern* antenna, double efficiency,
                                   double efficiency_uncertainty, int64_t n_references,
                                   const double* poses, const int64_t* settings, int64_t n_probes,
                                   const double* s21, const double* s11,
                                   meap_calibration** calibration) {
  return create(calibration, [&] {
    CalibratedRoom room;
    const Index count = given(antenna, "antenna")->frequencies.size();
    room.frequencies = distinct_frequencies(count, antenna->frequencies.data());
    checked_size({count, n_references, n_probes}, "s21");
    const auto heard = mapped<Matrix>(s21, count * n_references, n_probes, "s21");
    const auto reflected = mapped<Matrix>(s11, count, n_references, "s11");
    require_finite(heard, "s21");
    require_finite(reflected, "s11");
    require(efficiency_uncertainty >= 0 && efficiency_uncertainty <= 0.5,
            "efficiency_uncertainty must be from 0 to 0.5, not ", efficiency_uncertainty);

    DeclaredCampaign campaign;
    campaign.wavenumbers = room.frequencies.unaryExpr(&wavenumber_of);
    campaign.antennas = {levelled(*antenna, reflected, efficiency)};
    for (Index r = 0; r < n_references; ++r) {
      campaign.references.push_back(
          {pose_of(given(poses, "poses") + 6 * r), 0, settings == nullptr ? -1 : settings[r]});
    }
    const auto sweep = [&](Index f) {
      return ReferenceSweep{heard.middleCols(f * n_references, n_references), reflected.col(f)};
    };
    SelfCalibration found = learned_from(campaign, sweep);

    room.noise_gain = (1 - reflected.array()).abs2().inverse().colwise().mean();
    room.gain_variance.setConstant(count, std::pow(found.spreads.gain, 2));
    room.leakage = found.leakage;
    room.level_variance = std::pow(efficiency_uncertainty / (efficiency > 0 ? efficiency : 1), 2);
    room.turn_variance = found.turn_variance;
    room.shift_variance = found.shift_variance;
    room.cable_variance = std::pow(found.spreads.cable_phase, 2);
    meap_calibration made =
        fitted(std::move(room), learned_references(found, campaign.wavenumbers, sweep));
    if (!found.unexplained.empty() || !found.misplaced.empty()) {
      made.warning_codes = std::vector<std::string>{"wrong_reference"};
    }
    made.learned = std::move(found);
    return made;
  });
}

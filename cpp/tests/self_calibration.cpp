#include "meap/self_calibration.hpp"

#include <doctest/doctest.h>

#include <random>

#include "meap/dipole.hpp"
#include "meap/modes.hpp"
#include "self_calibration/information.hpp"
#include "self_calibration/likelihood.hpp"

namespace meap {
namespace {

// A short dipole with a lopsided pattern, set down roughly, in a room of independent entries.
struct RoughCampaign {
  static constexpr Index kReferences = 40, kProbes = 48;
  static constexpr int kDegree = 4;

  RoughCampaign() {
    std::mt19937 generator(1);
    // Distributions differ between libraries, but the generator does not.
    const auto uniform = [&] { return static_cast<double>(generator()) / 2147483648.0 - 1; };
    const auto triple = [&] { return Eigen::Vector3d{uniform(), uniform(), uniform()}; };
    const auto random = [&](Index rows, Index columns) {
      Matrix values(rows, columns);
      for (Complex& value : values.reshaped()) value = {uniform(), uniform()};
      return values;
    };
    declared.wavenumbers = RealVector::LinSpaced(2, 50, 51);
    const Vector dipole = dipole_coefficients({0.2}, 2).normalized();
    declared.antennas = {dipole.replicate(1, 2)};
    Vector built = dipole;
    built(mode_index(2, 1)) += 0.05;
    for (Index r = 0; r < kReferences; ++r) {
      const Pose pose{3 * triple(), 0.006 * triple()};
      declared.references.push_back({pose});
      poses.push_back({pose.euler + 0.05 * triple(), pose.offset + 0.002 * triple()});
    }
    for (const double k : declared.wavenumbers) {
      const Matrix posed = apply_poses(built, poses, k, kDegree);
      leakage.push_back(0.1 * random(kProbes, 1));
      Matrix s21 = random(kProbes, posed.rows()).lazyProduct(posed);
      s21 += leakage.back().replicate(1, kReferences) + 2e-3 * random(kProbes, kReferences);
      sweeps.push_back({s21, Vector::Zero(kReferences)});
    }
  }

  SelfCalibration learned() const {
    return self_calibrate(declared, [&](Index f) { return sweeps[f]; });
  }

  DeclaredCampaign declared;
  std::vector<Pose> poses;
  std::vector<Vector> leakage;
  std::vector<ReferenceSweep> sweeps;
};

TEST_CASE("a rough campaign learns its offsets and its leakage") {
  const RoughCampaign campaign;
  const SelfCalibration learned = campaign.learned();
  REQUIRE(learned.refined);
  CHECK(learned.refined_error < learned.declared_error / 30);
  Eigen::Matrix3Xd before(3, RoughCampaign::kReferences), after = before;
  for (Index r = 0; r < before.cols(); ++r) {
    before.col(r) = campaign.declared.references[r].pose.offset - campaign.poses[r].offset;
    after.col(r) = learned.poses[r].offset - campaign.poses[r].offset;
  }
  const Eigen::Vector3d common = after.rowwise().mean();
  CHECK((after.colwise() - common).norm() < 0.3 * before.norm());
  REQUIRE(learned.leakage.cols() == 2);
  CHECK((learned.leakage.col(1) - campaign.leakage[1]).norm() < 0.1 * campaign.leakage[1].norm());
}

TEST_CASE("self-calibration's derivatives are those of finite differences") {
  using namespace self_calibration;
  RoughCampaign campaign;
  campaign.declared.references.resize(10);
  campaign.declared.missing.assign(RoughCampaign::kProbes, {});
  campaign.declared.missing[3] = {2, 7};
  ProbeRows rows{campaign.sweeps[1].s21.leftCols(10), &campaign.declared.missing,
                 std::vector<bool>(RoughCampaign::kProbes)};
  rows.s21(3, 2) = rows.s21(3, 7) = 0;
  Model model(campaign.declared, RealMatrix::Constant(1, 2, 0.7), 1);
  const RealVector start = RealVector::LinSpaced(model.size(), 0, 500).array().sin() * 0.01;
  const Vector s11 = Vector::Constant(10, {0.3, -0.2});
  const auto fields_at = [&](const RealVector& unknowns) {
    model.set_unknowns(unknowns);
    return model.fields(1, s11, {});
  };
  const RealVector excess = RealVector::Zero(10);
  const Fields fields = fields_at(start);
  const Likelihood likelihood(fields.samples, rows, excess, {}, false);
  const RealVector gradient =
      model.gradient(fields, fields.samples.lazyProduct(likelihood.slope()));
  const Matrix whitener = whitener_of(fields.samples, excess, likelihood.nuisance());
  RealMatrix information = RealMatrix::Zero(model.size(), model.size());
  add_information(model, fields, Arrivals(model.directions()), whitener, 1, 1, information, 1);

  const std::vector<Index> tried{0, 1, 10, 19, 28, 37, 46, 55, 80, 85, 97, model.size() - 1};
  std::vector<Matrix> changes;  // L^-1 K_i L^-H
  for (const Index i : tried) {
    const RealVector step = 1e-6 * RealVector::Unit(model.size(), i);
    const Matrix above = fields_at(start + step).samples, below = fields_at(start - step).samples;
    const auto cost = [&](const Matrix& samples) {
      return Likelihood(samples, rows, excess, likelihood.nuisance(), false).fitted().cost;
    };
    CHECK(gradient(i) == doctest::Approx((cost(above) - cost(below)) / 2e-6).epsilon(1e-4));
    const Matrix change = above.adjoint().lazyProduct(above) - below.adjoint().lazyProduct(below);
    changes.push_back(Matrix(whitener.lazyProduct(change)).lazyProduct(whitener.adjoint()) / 2e-6);
  }
  for (std::size_t i = 0; i < tried.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const Complex expected = changes[i].cwiseProduct(changes[j].transpose()).sum() -
                               changes[i].trace() * changes[j].trace() / 10.0;
      CHECK(information(tried[i], tried[j]) == doctest::Approx(expected.real()).epsilon(1e-4));
    }
  }
}

TEST_CASE("self-calibration refuses a campaign that does not hang together") {
  RoughCampaign campaign;
  SUBCASE("an antenna that is not there") { campaign.declared.references[3].antenna = 1; }
  SUBCASE("a sweep that lacks a reference") { campaign.sweeps[1].s11.resize(3); }
  SUBCASE("a frequency given twice") { campaign.declared.wavenumbers.fill(50); }
  CHECK_THROWS_AS(campaign.learned(), InputError);
}

}  // namespace
}  // namespace meap

// CTest runs these once for each instruction set.
#include <doctest/doctest.h>

#include <random>

#include "meap/field.hpp"
#include "meap/modes.hpp"
#include "meap/multipath.hpp"
#include "meap/transform.hpp"
#include "sphere/fft.hpp"
#include "sphere/quadrature.hpp"

using namespace meap;

namespace {

Matrix drawn(Index rows, Index columns = 1) {
  std::mt19937 generator;
  Matrix values(rows, columns);
  for (Complex& value : values.reshaped()) {
    value = {generator() / 0x1p31 - 1, generator() / 0x1p31 - 1};
  }
  return values;
}

double error(const Matrix& got, const Matrix& wanted) {
  return (got - wanted).norm() / wanted.norm();
}

RealVector one(double value) { return RealVector::Constant(1, value); }

}  // namespace

TEST_CASE("the FFT is the direct sum, for every kind of size") {
  std::vector<int> sizes{243, 256, 272, 360, 362, 427, 509, 512, 1024};
  for (int size = 1; size <= 135; ++size) sizes.push_back(size);
  for (const int size : sizes) {
    CAPTURE(size);
    const Vector values = drawn(size);
    Vector wanted = Vector::Zero(size);
    for (int k = 0; k < size; ++k) {
      for (int i = 0; i < size; ++i) {
        wanted[k] += values[i] * std::polar(1.0, -2 * kPi * (i * k % size) / size);
      }
    }
    CHECK(error(sphere::Fft(size)(values), wanted) < 3e-15);
  }
}

TEST_CASE("the Gauss rule integrates polynomials up to its degree") {
  for (const int count : {2, 3, 32, 33, 1000}) {
    const sphere::GaussRule rule = sphere::gauss_rule(count);
    for (const int n : {0, 2, 2 * count - 2}) {
      const double integral = rule.weights.dot((n * rule.theta).array().cos().matrix());
      CHECK(std::abs(integral - 1 / (1.0 - n * n)) < 2e-14);
    }
  }
}

TEST_CASE("the electric (1, 1) mode has its check value") {
  const Matrix field = evaluate(Vector::Unit(6, mode_index(1, 1)), one(1), one(0.5));
  CHECK(std::abs(field(0) - Complex(-0.063282508, 0.115837855)) < 1e-9);
  CHECK(std::abs(field(1) - Complex(-0.214394522, -0.117124261)) < 1e-9);
}

TEST_CASE("the modes of each degree add up to the same power everywhere, to the highest degree") {
  // Near 0.38 rad, the orders that matter at degree 4095 start from their smallest seeds.
  for (const auto& pair :
       {std::pair{300, 0.0}, {300, 1e-3}, {300, kPi / 2}, {300, kPi}, {kMaxDegree, 0.38}}) {
    const int degree = pair.first;
    const double theta = pair.second;
    CAPTURE(theta);
    const Matrix modes =
        transposed_channel(degree, one(theta), one(1), Matrix::Ones(1, 1), Matrix::Zero(1, 1));
    double worst = 0;
    for (int l = degree; l >= 1; l -= 1 + degree / 400) {
      const Index first = mode_index(l, -l);
      const double power = modes.middleRows(first, 2 * l + 1).squaredNorm() +
                           modes.middleRows(block_size(degree) + first, 2 * l + 1).squaredNorm();
      const double miss = std::abs(4 * kPi * power / (2 * l + 1) - 1);
      if (!(miss <= worst)) worst = miss;
    }
    CHECK(worst < 1e-11);
  }
}

TEST_CASE("a transform gives the field at its nodes, and takes it back") {
  for (const Grid grid : {Grid::gauss, Grid::equiangular}) {
    for (const int degree : {1, 2, 3, 6, 7, 11, 13, 22, 47, 66}) {
      CAPTURE(degree);
      const Transform transform(degree, 0, 0, grid);
      const Matrix a = drawn(mode_count(degree), 3), fields = transform.synthesize(a);
      const Index n_theta = transform.theta().size(), n_phi = transform.phi().size();
      const RealVector theta = transform.theta().transpose().replicate(n_phi, 1).reshaped();
      CHECK(error(fields, evaluate(a, theta, transform.phi().replicate(n_theta, 1))) < 1e-13);
      CHECK(error(transform.analyze(fields), a) < 1e-13);
    }
  }
}

TEST_CASE("a transform leaves out near the poles only what is negligible") {
  // Single modes of the highest degree, since the first order to be left out differs by ring.
  for (const Grid grid : {Grid::gauss, Grid::equiangular}) {
    for (const int degree : {93, 127}) {
      const Transform transform(degree, 0, 0, grid);
      const Index n_theta = transform.theta().size(), n_phi = transform.phi().size();
      Matrix a = Matrix::Zero(mode_count(degree), degree + 1);
      for (int m = 0; m <= degree; ++m) a(mode_index(degree, m), m) = 1;
      const Matrix wanted = evaluate(a, transform.theta(), RealVector::Zero(n_theta));
      for (int m = 0; m <= degree; ++m) {
        const Matrix field = transform.synthesize(a.col(m)).reshaped(n_phi, 2 * n_theta);
        for (Index ring = 0; ring < n_theta / 2; ++ring) {
          const Complex value = wanted(ring, m);
          const double size = std::abs(value) + std::abs(wanted(n_theta + ring, m));
          REQUIRE(std::abs(field(0, ring) - value) <= 1e-15 + 1e-11 * size);
        }
      }
    }
  }
}

TEST_CASE("the two ends of a closed ring are averaged, whatever the FFT's first pass") {
  for (const Index n_phi : {9, 24, 32, 67}) {
    CAPTURE(n_phi);
    const Transform transform(4, 0, n_phi);
    const Matrix closed = drawn(n_phi + 1, 10);
    Matrix open = closed.topRows(n_phi);
    open.row(0) = (closed.row(0) + closed.row(n_phi)) / 2;
    CHECK(error(transform.analyze(closed.reshaped().eval()),
                transform.analyze(open.reshaped().eval())) < 1e-14);
  }
}

TEST_CASE("round trips keep their precision, whatever the number of threads") {
  for (const Grid grid : {Grid::gauss, Grid::equiangular}) {
    for (const int degree : {180, 300}) {
      const Matrix a = drawn(mode_count(degree));
      const Transform serial(degree, 0, 0, grid, 1), shared(degree, 0, 0, grid, 3);
      const Matrix field = serial.synthesize(a), found = serial.analyze(field);
      CHECK(error(found, a) < 2e-13);
      CHECK(shared.synthesize(a) == field);
      CHECK(shared.analyze(field) == found);
    }
  }
}

TEST_CASE("a transform reads and writes blocks of larger matrices") {
  const Transform transform(4);
  const Matrix a = drawn(mode_count(4) + 3, 2);
  Matrix fields = Matrix::Zero(transform.field_size() + 2, 2);
  transform.synthesize(a.bottomRows(mode_count(4)), fields.middleRows(1, transform.field_size()));
  CHECK(fields.row(0).isZero(0));
  CHECK(fields.bottomRows(1).isZero(0));
  CHECK(error(transform.analyze(fields.middleRows(1, transform.field_size())),
              a.bottomRows(mode_count(4))) < 1e-14);
}

TEST_CASE("the channel matrix gives the voltages of the field") {
  for (const int count : {1, 5, 31, 150}) {
    const Paths paths = random_paths(4, count, 1e-3, 7);
    const Matrix a = drawn(mode_count(11), 2);
    const Matrix field = evaluate(a, paths.theta.reshaped(), paths.phi.reshaped());
    CHECK(error(channel_matrix(11, paths).lazyProduct(a), voltages(paths, field)) < 1e-13);
  }
}

TEST_CASE("the peak of the most directive pattern is where it points") {
  for (const int degree : {1, 8, 100}) {
    const Vector a =
        transposed_channel(degree, one(2), one(4), Matrix::Ones(1, 1), Matrix::Zero(1, 1))
            .conjugate();
    const Peak peak = find_peak(a);
    CHECK(4 * kPi * peak.power / a.squaredNorm() ==
          doctest::Approx(degree * (degree + 2)).epsilon(1e-12));
    CHECK(std::abs(peak.theta - 2) + std::abs(peak.phi - 4) < 1e-6);
  }
}

TEST_CASE("the sphere's functions refuse bad input") {
  const Matrix not_finite = Matrix::Constant(6, 1, std::nan(""));
  const Transform transform(1);
  Matrix too_small(3, 1);
  Paths paths = random_paths(2, 3, 1, 0);
  CHECK_THROWS_AS(Transform(kMaxDegree + 1), InputError);
  CHECK_THROWS_AS(Transform(3, -1), InputError);
  CHECK_THROWS_AS(Transform(3, 0, kMaxGridSide + 1), InputError);
  CHECK_THROWS_AS(Transform(3, 0, 0, Grid::gauss, -1), InputError);
  CHECK_THROWS_AS(transform.synthesize(drawn(16)), InputError);
  CHECK_THROWS_AS(transform.synthesize(not_finite), InputError);
  CHECK_THROWS_AS(transform.synthesize(drawn(6), too_small), InputError);
  CHECK_THROWS_AS(transform.analyze(drawn(15)), InputError);
  CHECK_THROWS_AS(transform.analyze(drawn(16), too_small), InputError);
  CHECK_THROWS_AS(evaluate(drawn(6), one(0), RealVector::Zero(2)), InputError);
  CHECK_THROWS_AS(evaluate(not_finite, one(0), one(0)), InputError);
  CHECK_THROWS_AS(find_peaks(not_finite), InputError);
  CHECK_THROWS_AS(random_paths(0, 1, 1, 0), InputError);
  CHECK_THROWS_AS(voltages(paths, drawn(11)), InputError);
  paths.alpha.resize(2, 3);
  CHECK_THROWS_AS(channel_matrix(2, paths), InputError);
}

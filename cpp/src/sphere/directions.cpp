#include "sphere/directions.hpp"

#include "sphere/fft.hpp"

namespace meap::sphere {

using kernels::kRow;

void expand(const Harmonics& harmonics, const Complex* coefficients, double* series) {
  for (int m = 0; m <= harmonics.degree(); ++m) {
    kernels::harmonics().expand(harmonics.order(m), doubles(coefficients),
                                series + harmonics.series_start(m));
  }
}

void contract(const Harmonics& harmonics, double* series, Complex* coefficients) {
  for (int m = 0; m <= harmonics.degree(); ++m) {
    kernels::harmonics().contract(harmonics.order(m), series + harmonics.series_start(m), false,
                                  doubles(coefficients));
  }
}

Directions::Directions(const Harmonics& harmonics, RealVectorView theta, RealVectorView phi)
    : harmonics_(harmonics),
      colatitudes_(harmonics.degree(), theta),
      turns_(phi.size()),
      rows_(kRow * phi.size()),
      quads_(4, phi.size()) {
  for (Index i = 0; i < phi.size(); ++i) turns_[i] = std::polar(1.0, phi[i]);
}

kernels::Bearings Directions::bearings() const {
  return {colatitudes_.count(), colatitudes_.cos().data(), doubles(turns_.data())};
}

void Directions::evaluate(const double* series, Complex* along_theta, Complex* along_phi) {
  const auto sum = kernels::legendre().sum;
  const auto fold = kernels::harmonics().fold;
  quads_.setZero();
  for (int m = harmonics_.degree(); m >= 0; --m) {
    sum(harmonics_.order(m).recursion, colatitudes_.rings(m), series + harmonics_.series_start(m),
        rows_.data(), kRow);
    fold(bearings(), rows_.data(), doubles(quads_.data()));
  }
  for (Index i = 0; i < quads_.cols(); ++i) {
    along_theta[i] = quads_(0, i) + quads_(2, i);
    along_phi[i] = quads_(1, i) + quads_(3, i);
  }
}

void Directions::accumulate(const Complex* gain_theta, const Complex* gain_phi, double* series) {
  const auto project = kernels::legendre().project;
  const auto unfold = kernels::harmonics().unfold;
  for (Index i = 0; i < quads_.cols(); ++i) {
    quads_(0, i) = quads_(2, i) = gain_theta[i];
    quads_(1, i) = quads_(3, i) = gain_phi[i];
  }
  for (int m = 0; m <= harmonics_.degree(); ++m) {
    unfold(bearings(), doubles(quads_.data()), rows_.data());
    project(harmonics_.order(m).recursion, colatitudes_.rings(m), rows_.data(), kRow, true,
            series + harmonics_.series_start(m));
  }
}

}  // namespace meap::sphere

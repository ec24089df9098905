#include "sphere/legendre.hpp"

#include <algorithm>
#include <cmath>

namespace meap::sphere {

Harmonics::Harmonics(int degree) : degree_(degree), first_step_(degree + 2), degrees_(degree + 2) {
  for (int m = 0; m <= degree; ++m) {
    // The derivative reaches degree + 1.
    first_step_[m + 1] = first_step_[m] + (degree + 1 - std::max(m, 1)) / 2 + 1;
  }
  for (int l = 1; l <= degree + 1; ++l) {
    const double norm = 1 / std::sqrt(l * (l + 1.0));
    degrees_[l] = {norm, norm * l, norm * (l + 1)};
  }
  links_.resize(first_link(degree + 1));
  factors_.resize(2 * first_step_.back());
  norms_.resize(first_step_.back());
  // P(m, m) = (-1)^m sqrt(square) sin^m(theta).
  double square = 1 / (4 * kPi);
  for (int m = 1; m <= degree; ++m) {
    square *= (2 * m + 1.0) / (2 * m);
    fill_order(m, (m % 2 ? -1 : 1) * std::sqrt(square));
  }
}

// For l = m + 2k + 1, the functions q(k) = Q(l) / x satisfy
//   x^2 q(k) = c(l+1) c(l+2) q(k+1) + (c(l)^2 + c(l+1)^2) q(k) + c(l-1) c(l) q(k-1).
// The norms q(k) / p(k) are chosen to make the last factor of the recursion -1.
void Harmonics::fill_order(int m, double sectoral_norm) {
  const auto link_square = [m](double l) { return (l - m) * (l + m) / (4 * l * l - 1); };
  double* c = &links_[first_link(m)];
  for (int i = 0; i < 2 * steps(m) + 2; ++i) c[i] = std::sqrt(link_square(m + i));

  double* factors = &factors_[2 * first_step_[m]];
  double* norms = &norms_[first_step_[m]];
  double norm = sectoral_norm / c[1], previous = norm;
  for (int k = 0; k < steps(m); ++k, c += 2) {
    const int l = m + 2 * k + 1;
    const double up = c[2] * c[3];
    const double next = k == 0 ? norm : previous * (c[0] * c[1] / up);
    factors[2 * k] = norm / (up * next);
    factors[2 * k + 1] = -factors[2 * k] * (link_square(l) + link_square(l + 1));
    norms[k] = k % 2 ? -norm : norm;
    previous = norm;
    norm = next;
  }
}

kernels::Order Harmonics::order(int m) const {
  const int source = std::max(m, 1);
  const Index first = first_step_[source];
  return {m,
          degree_,
          {steps(source), &factors_[2 * first]},
          &links_[first_link(source)],
          &norms_[first],
          degrees_.data()};
}

Colatitudes::Colatitudes(int degree, RealVectorView theta)
    : cos_(theta.size()), first_scaled_(degree + 1) {
  using kernels::kRingPadding;
  const Index padded = (theta.size() + kRingPadding - 1) / kRingPadding * kRingPadding;
  offset_.setZero(padded);
  polar_.setZero(padded);
  seeds_.resize(padded, degree + 1);
  auto sines = seeds_.col(0).setZero();
  double least = 1;
  for (Index i = 0; i < theta.size(); ++i) {
    const double sin = std::sin(theta[i]), cos = std::cos(theta[i]);
    sines[i] = sin;
    cos_[i] = cos;
    polar_[i] = std::abs(sin) < std::abs(cos);
    offset_[i] = polar_[i] != 0 ? -sin * sin : cos * cos;
    if (polar_[i] != 0) polar_end_ = static_cast<int>(i) + 1;
    if (polar_[i] != 0 && leading_polar_ == i) ++leading_polar_;
    if (sin != 0) least = std::min(least, std::abs(sin));
  }

  seeds_.col(1).setOnes();
  int m = 2;
  for (double power = least; m <= degree && power >= kernels::kScaledLow; ++m, power *= least) {
    seeds_.col(m) = seeds_.col(m - 1).cwiseProduct(sines);
  }
  first_scaled_ = m;
  scales_.resize(theta.size(), degree + 1 - m);
  for (int column = 0; m <= degree; ++m, ++column) {
    seeds_.col(m) = seeds_.col(m - 1).cwiseProduct(sines);
    for (Index i = 0; i < theta.size(); ++i) {
      const bool low = seeds_(i, m) != 0 && std::abs(seeds_(i, m)) < kernels::kScaledLow;
      if (low) seeds_(i, m) *= kernels::kScaleStep;
      scales_(i, column) = (column > 0 ? scales_(i, column - 1) : 0) + low;
    }
  }
}

kernels::RingSet Colatitudes::rings(int m, int first) const {
  return {count() - first,
          offset_.data() + first,
          polar_.data() + first,
          seeds_.col(m).data() + first,
          m < first_scaled_ ? nullptr : scales_.col(m - first_scaled_).data() + first,
          leading_polar_ - first,
          polar_end_ - first,
          nullptr};
}

// Where m > n sin(theta), with n = l + 1/2, the normalised P(l, m) grows with l. By the WKB
// approximation it is then below sqrt(n) exp(-D), where D is the integral of
// sqrt(m^2 / sin^2 - n^2) from theta to the turning point. The sums need P / sin(theta).
bool Colatitudes::negligible(int m, int ring) const {
  // The derivative reaches one above the highest order.
  const double n = static_cast<double>(seeds_.cols()) + 0.5;
  const double sin = std::abs(seeds_(ring, 0)), cos = std::abs(cos_[ring]);
  if (m <= n * sin) return false;
  const double root = std::sqrt((m - n * sin) * (m + n * sin)), base = std::sqrt((n - m) * (n + m));
  const double log_bound = std::log(n) / 2 + (m - 1) * std::log(sin) +
                           n * std::log((n * cos + root) / base) -
                           m * std::log((m * cos + root) / base);
  return log_bound < std::log(kernels::kNegligible);
}

}  // namespace meap::sphere

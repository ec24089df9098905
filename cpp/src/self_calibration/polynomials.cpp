#include "self_calibration/polynomials.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "algebra/dense.hpp"

namespace meap::self_calibration {
namespace {

std::vector<Index> ascending(const RealVector& values) {
  std::vector<Index> order(values.size());
  std::iota(order.begin(), order.end(), Index{0});
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return values(a) < values(b); });
  return order;
}

}  // namespace

// A thin wire's resonance is about a tenth of its frequency wide. So each band has a level and a
// slope, and one more term for each such width. The prior silences the terms that are not needed.
Index term_count(const RealVector& wavenumbers) {
  constexpr double kWidth = 0.1;
  constexpr Index kMost = 8;
  const std::vector<Index> order = ascending(wavenumbers);
  double terms = 2;
  for (std::size_t i = 1; i < order.size(); ++i) {
    terms += std::min(std::log(wavenumbers(order[i]) / wavenumbers(order[i - 1])) / kWidth, 2.0);
  }
  return std::min({static_cast<Index>(std::ceil(terms - 0.25)), kMost, wavenumbers.size()});
}

std::vector<Index> spread_frequencies(const RealVector& wavenumbers, Index count) {
  const std::vector<Index> order = ascending(wavenumbers);
  const Index last = wavenumbers.size() - 1, gaps = std::min(count - 1, last);
  if (gaps == 0) return {order[last / 2]};
  std::vector<Index> chosen;
  for (Index i = 0; i <= gaps; ++i) chosen.push_back(order[(i * last + gaps / 2) / gaps]);
  return chosen;
}

// Stieltjes's recurrence gives the polynomials, and the eigensystem of its coefficients gives the
// rule (Golub and Welsch, Math. Comp. 23, 1969).
Polynomials orthonormal_polynomials(const RealVector& wavenumbers, const std::vector<Index>& fitted,
                                    Index terms) {
  const auto count = static_cast<double>(fitted.size());
  const auto mean = [&](const RealVector& values) {
    double sum = 0;
    for (const Index f : fitted) sum += values(f);
    return sum / count;
  };
  const RealVector x = wavenumbers.array() / mean(wavenumbers) - 1;
  Polynomials result{RealMatrix::Ones(terms, x.size()), {}, {}};
  RealVector diagonal(terms), off_diagonal(terms - 1);
  for (Index t = 0; t < terms; ++t) {
    const RealVector current = result.values.row(t);
    diagonal(t) = mean(x.cwiseProduct(current.cwiseAbs2()));
    if (t + 1 == terms) break;
    RealVector next = (x.array() - diagonal(t)) * current.array();
    if (t > 0) next -= off_diagonal(t - 1) * result.values.row(t - 1).transpose();
    off_diagonal(t) = std::sqrt(mean(next.cwiseAbs2()));
    result.values.row(t + 1) = next / off_diagonal(t);
  }

  const auto rule = algebra::tridiagonal_eigen(diagonal, off_diagonal, 1);
  result.weights = rule.vectors.row(0).cwiseAbs2().transpose();
  for (const double node : rule.values) {
    const auto nearer = [&](Index a, Index b) {
      return std::abs(x(a) - node) < std::abs(x(b) - node);
    };
    result.nodes.push_back(std::min_element(fitted.begin(), fitted.end(), nearer) - fitted.begin());
  }
  return result;
}

}  // namespace meap::self_calibration

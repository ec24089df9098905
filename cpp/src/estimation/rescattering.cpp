#include "estimation/rescattering.hpp"

#include <algorithm>

#include "algebra/dense.hpp"
#include "meap/turntable.hpp"
#include "runtime/check.hpp"

namespace meap::estimation {

using algebra::Op;

namespace {

// More references than this add cost, and little to a figure that only sizes an error.
constexpr Index kMostReferences = 200;
// The share of the shifts that is put down to noise and cable flexing.
constexpr double kRidge = 0.03;

RealVector inverse_norms(MatrixView columns) {
  return columns.colwise().norm().cwiseMax(1e-100).cwiseInverse();
}

}  // namespace

void fit_echoes(const References& references, Factors& factors, int threads) {
  if (references.impedance_shifts.size() == 0) return;
  const Index count = std::min(kMostReferences, references.impedance_shifts.size());
  const Matrix used = posed_coefficients(references, count);
  const Matrix unit = used * inverse_norms(used).asDiagonal();
  // The constant stands for the mean that was taken from the shifts.
  Matrix kernel = algebra::gram(unit, Op::adjoint, threads).conjugate().array().square() + 1;
  kernel.diagonal().array() += kRidge;
  require(algebra::cholesky(kernel, threads), "the references' impedance shifts cannot be fitted");
  Matrix weights = references.impedance_shifts.head(count);
  for (const Op op : {Op::none, Op::adjoint}) {
    algebra::solve_triangular(kernel, algebra::Triangle::lower, op, algebra::Side::left, weights,
                              1);
  }
  factors.echo_weights = weights;
  factors.echo_level = references.impedance_shifts.cwiseAbs2().mean();
}

double expected_echo(const References& references, const Factors& factors, VectorView mounted) {
  if (factors.echo_weights.size() == 0) return 0;
  const Index count = factors.echo_weights.size();
  const bool kept = references.coefficients.size() > 0;
  const Matrix made = kept ? Matrix() : posed_coefficients(references, count);
  const auto used = (kept ? references.coefficients : made).leftCols(count);
  Vector overlap = algebra::multiply(used, Op::adjoint, mounted.normalized(), Op::none, 1);
  overlap.array() *= inverse_norms(used).array();
  // Echoes into modes that do not shift the impedance are scattered too; add their usual level.
  return std::norm((overlap.array().square() * factors.echo_weights.array()).sum()) +
         factors.echo_level;
}

// Dividing by the feed current removes the echo's effect on the driven element. Directivity beyond
// a point source's 1.5 comes from currents that the feed does not hold, and those answer to the
// echo; any antenna has a little of them. studies/rescattering_constants.py fits the two constants
// to twelve antennas. They follow Yagis within 1.2 dB, boards and loops within 5 dB, and overstate
// a plain dipole's, which is far below other errors.
double rescattering_error(double echo, double directivity) {
  return (0.0003 + 0.42 * std::max(0.0, 1 - 1.5 / directivity)) * echo;
}

}  // namespace meap::estimation

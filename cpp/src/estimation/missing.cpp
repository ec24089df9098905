// A voltage that equals its own prediction from the other references leaves the ridge fit as it
// would be without that voltage. So filling the gaps lets every probe share one factorisation.
#include <algorithm>

#include "estimation/indexing.hpp"
#include "estimation/ridge.hpp"
#include "meap/references.hpp"
#include "runtime/check.hpp"

namespace meap {
namespace {

using namespace estimation;
using algebra::Op;

// With no complete probe, the noise is learnt from the filled ones, falling with each round.
constexpr int kFillRounds = 12;
constexpr std::size_t kEnoughComplete = 3;

void fill(const Matrix& residual_map, const std::vector<Index>& gaps, Index probe,
          Matrix& voltages) {
  Vector row = voltages.row(probe).adjoint();
  row(at(gaps)).setZero();
  Matrix factor = residual_map(at(gaps), at(gaps));
  factor.diagonal().array() *= 1 + 1e-12;
  require(algebra::cholesky(factor, 1), "probe ", probe, " is missing from too many references");
  Matrix values =
      algebra::multiply(Matrix(residual_map(at(gaps), all)), Op::none, row, Op::none, 1);
  for (const Op op : {Op::none, Op::adjoint}) {
    algebra::solve_triangular(factor, algebra::Triangle::lower, op, algebra::Side::left, values, 1);
  }
  voltages(probe, at(gaps)) = -values.adjoint();
}

}  // namespace

Matrix fill_missing_voltages(MatrixView coefficients, MatrixView voltages,
                             const std::vector<std::vector<Index>>& missing, int threads) {
  check_references(coefficients, voltages, threads);
  require(static_cast<Index>(missing.size()) == voltages.rows(), "each probe needs a list of gaps");
  std::vector<Index> complete;
  for (Index probe = 0; probe < voltages.rows(); ++probe) {
    if (missing[probe].empty()) complete.push_back(probe);
    for (const Index gap : missing[probe]) {
      require(gap >= 0 && gap < voltages.cols(), "there is no reference ", gap);
    }
  }
  const algebra::Svd<> basis = reference_basis(coefficients, threads);
  const bool enough = complete.size() >= kEnoughComplete;
  Matrix filled = voltages;
  for (int round = 0; round < (enough ? 1 : kFillRounds); ++round) {
    const Ridge ridge(basis, enough ? Matrix(voltages(at(complete), all)) : filled, threads);
    const Matrix residual_map = ridge.residual_columns(first_indices(voltages.cols()));
    for (Index probe = 0; probe < voltages.rows(); ++probe) {
      if (!missing[probe].empty()) fill(residual_map, missing[probe], probe, filled);
    }
  }
  return filled;
}

}  // namespace meap

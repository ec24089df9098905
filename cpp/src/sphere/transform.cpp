#include "meap/transform.hpp"

#include <atomic>
#include <optional>

#include "meap/modes.hpp"
#include "runtime/check.hpp"
#include "runtime/parallel.hpp"
#include "sphere/quadrature.hpp"
#include "sphere/ring_transform.hpp"

namespace meap {
namespace {

using sphere::Workspace;

// Up to this spectrum, in doubles, each thread takes whole fields of a batch.
constexpr Index kLargestPrivateSpectrum = Index{1} << 20;

Index checked_side(Index size, Index least, const char* name, int degree, const char* grid) {
  require(size >= least, name, " must be at least ", least, " for degree ", degree, grid, ", not ",
          size, "; use a finer grid or a lower degree");
  require(size <= kMaxGridSide, name, " must be at most ", kMaxGridSide, ", not ", size);
  return size;
}

// NaN and infinity spread to whole rings or orders of the result, so a few of its values tell
// whether the input needs to be searched.
void check_result(bool finite, MatrixView input, const char* name) {
  if (finite) return;
  require_finite(input, name);
  require(false, name, " must be small enough for the transform not to overflow");
}

}  // namespace

class Transform::Plan {
 public:
  Plan(int degree, Index n_theta, Index n_phi, Grid grid, int thread_limit)
      : threads(thread_limit),
        harmonics(degree),
        north(grid == Grid::gauss
                  ? sphere::gauss_rule(n_theta)
                  : sphere::GaussRule{sphere::EquiangularRule::theta(n_theta), RealVector()}),
        rings(harmonics, north.theta, n_theta, n_phi),
        theta(n_theta),
        phi(n_phi) {
    rings.tabulate();
    if (grid == Grid::equiangular) equiangular.emplace(n_theta);
    theta.tail(north.theta.size()) = kPi - north.theta.reverse().array();
    theta.head(north.theta.size()) = north.theta;
    for (Index i = 0; i < n_phi; ++i) phi[i] = 2 * kPi * (double(i) / n_phi);
  }

  ~Plan() { delete spare_.load(); }

  // Runs task(column, workspace, threads) for each column.
  template <class Task>
  void for_each_column(Index columns, const Task& task) const {
    // Fresh memory costs as much as a transform, so the last call's is kept. An exchange, unlike a
    // lock, cannot be left held by a fork.
    std::unique_ptr<Workspaces> workspaces(spare_.exchange(nullptr));
    if (!workspaces) workspaces = std::make_unique<Workspaces>();
    const int workers = worker_count(threads);
    if (static_cast<int>(workspaces->size()) < workers) workspaces->resize(workers);
    const bool whole = columns >= workers && rings.spectrum_size() <= kLargestPrivateSpectrum;
    parallel_for(columns, whole ? workers : 1, [&](Index column, int worker) {
      task(column, (*workspaces)[worker], whole ? 1 : workers);
    });
    delete spare_.exchange(workspaces.release());
  }

  const int threads;
  const sphere::Harmonics harmonics;
  const sphere::GaussRule north;
  sphere::RingTransform rings;
  std::optional<sphere::EquiangularRule> equiangular;
  RealVector theta, phi;

 private:
  using Workspaces = std::vector<Workspace>;
  mutable std::atomic<Workspaces*> spare_{nullptr};
};

Transform::Transform(int degree, Index n_theta, Index n_phi, Grid grid, int threads) {
  check_degree(degree);
  worker_count(threads);
  const bool gauss = grid == Grid::gauss;
  const Index fewest = degree + (gauss ? 1 : 2);
  n_theta = checked_side(n_theta == 0 ? fewest : n_theta, fewest, "n_theta", degree,
                         gauss ? " on a Gauss grid" : " on an equiangular grid");
  n_phi = checked_side(n_phi == 0 ? 2 * degree + 2 : n_phi, 2 * degree + 1, "n_phi", degree, "");
  plan_ = std::make_shared<const Plan>(degree, n_theta, n_phi, grid, threads);
}

int Transform::degree() const { return plan_->harmonics.degree(); }
const RealVector& Transform::theta() const { return plan_->theta; }
const RealVector& Transform::phi() const { return plan_->phi; }

Matrix Transform::synthesize(MatrixView coefficients) const {
  Matrix fields(field_size(), coefficients.cols());
  synthesize(coefficients, fields);
  return fields;
}

void Transform::synthesize(MatrixView coefficients, Eigen::Ref<Matrix> fields) const {
  require(coefficients.rows() == mode_count(degree()), "degree ", degree(), " has ",
          mode_count(degree()), " coefficients, not ", coefficients.rows());
  require(fields.rows() == field_size() && fields.cols() == coefficients.cols(),
          "the output must be ", field_size(), " x ", coefficients.cols(), ", not ", fields.rows(),
          " x ", fields.cols());
  const Index equator = theta().size() / 2 * phi().size();
  plan_->for_each_column(fields.cols(), [&](Index column, Workspace& workspace, int threads) {
    auto field = fields.col(column);
    plan_->rings.synthesize(coefficients.col(column).data(), field.data(), workspace, threads);
    check_result(std::isfinite(std::abs(field[equator] + field[equator + field_size() / 2])),
                 coefficients, "the coefficients");
  });
}

Matrix Transform::analyze(MatrixView fields) const {
  Matrix coefficients(mode_count(degree()), fields.cols());
  analyze(fields, coefficients);
  return coefficients;
}

void Transform::analyze(MatrixView fields, Eigen::Ref<Matrix> coefficients) const {
  const bool closed = fields.rows() == field_size() + 2 * theta().size();
  require(closed || fields.rows() == field_size(), "a field on this grid has 2 x ", theta().size(),
          " x ", phi().size(), " values, not ", fields.rows());
  require(coefficients.rows() == mode_count(degree()) && coefficients.cols() == fields.cols(),
          "the output must be ", mode_count(degree()), " x ", fields.cols(), ", not ",
          coefficients.rows(), " x ", coefficients.cols());
  const sphere::EquiangularRule* rule = plan_->equiangular ? &*plan_->equiangular : nullptr;
  const Index witness = mode_index(1, 1);
  plan_->for_each_column(fields.cols(), [&](Index column, Workspace& workspace, int threads) {
    auto result = coefficients.col(column);
    plan_->rings.analyze(fields.col(column).data(), closed, plan_->north.weights, rule,
                         result.data(), workspace, threads);
    check_result(std::isfinite(std::abs(result[witness])), fields, "the field");
  });
}

}  // namespace meap

// For one probe the information is tr(K^-1 K_i K^-1 K_j), with K_i the derivative of K, less
// tr(K^-1 K_i) tr(K^-1 K_j) / R for its unknown scale. Write K = L L^H, Z = X L^-H and
// M_i = Z^H X_i L^-H. Then L^-1 K_i L^-H = M_i + M_i^H, and the first trace is
//   2 Re [tr(M_i^H M_j) + tr(M_i M_j)].
// An unknown of reference r changes one column of X, so its M is z l_r^H, with z = Z^H x_i and l_r
// a column of L^-1.
#include "self_calibration/information.hpp"

#include "algebra/dense.hpp"
#include "runtime/parallel.hpp"

namespace meap::self_calibration {

using algebra::multiply;
using algebra::Op;

namespace {

struct Whitened {
  const Matrix& whitener;  // L^-1
  Matrix basis;            // Z, as it acts on samples
  Matrix poses;            // R x (kPerReference R): each z
  RealVector traces;       // tr(K^-1 K_i) for those unknowns
};

void add_pose_block(Whitened& whitened, double probes, RealMatrix& information, int threads) {
  const Index size = whitened.poses.cols(), count = whitened.whitener.rows();
  const Matrix inverse = algebra::gram(whitened.whitener, Op::adjoint, threads);
  const Matrix along = multiply(whitened.whitener, Op::adjoint, whitened.poses, Op::none, threads);
  whitened.traces.resize(size);
  for (Index i = 0; i < size; ++i) whitened.traces(i) = 2 * along(i / kPerReference, i).real();

  const RealVector& traces = whitened.traces;
  constexpr Index kWidth = 8 * kPerReference;
  parallel_for((size + kWidth - 1) / kWidth, threads, [&](Index block, int) {
    const Index start = block * kWidth, width = std::min(kWidth, size - start);
    const Matrix overlap = multiply(whitened.poses.rightCols(size - start), Op::adjoint,
                                    whitened.poses.middleCols(start, width), Op::none, 1);
    for (Index j = start; j < start + width; ++j) {
      for (Index i = j; i < size; ++i) {
        const Index r = i / kPerReference, s = j / kPerReference;
        const Complex sum =
            overlap(i - start, j - start) * inverse(s, r) + along(r, j) * along(s, i);
        information(i, j) +=
            probes * (2 * sum.real() - traces(i) * traces(j) / static_cast<double>(count));
      }
    }
  });
}

// For each real unknown of the patterns, before its polynomial.
struct Changes {
  RealMatrix packed;  // R^2 x unknowns: M + M^H as its real plus its imaginary part
  RealMatrix cross;   // unknowns x (kPerReference R): the information shared with the poses
  RealVector traces;
};

// The dot product of two of these is the real part of the columns' own, at half the cost.
auto as_reals(const Matrix& matrix, Index column) {
  return RealVector::Map(reinterpret_cast<const double*>(matrix.col(column).data()),
                         2 * matrix.rows());
}

void add_antenna(const Model& model, const Fields& fields, const Whitened& whitened, Index learned,
                 Changes& changes, int threads) {
  const Index count = model.references(), modes = model.learned_modes();
  Matrix projected = Matrix::Zero(count, count * modes);  // Z^H X_i, side by side
  parallel_for(count, threads, [&](Index r, int) {
    if (!model.belongs(r, learned)) return;
    const Matrix own = model.projected_change_derivatives(fields, r, whitened.basis);
    for (Index i = 0; i < modes; ++i) projected.col(i * count + r) = own.col(i);
  });
  parallel_for(modes, threads, [&](Index i, int) {
    const Matrix m = multiply(projected.middleCols(i * count, count), Op::none, whitened.whitener,
                              Op::adjoint, 1);
    for (Index part = 0; part < 2; ++part) {
      const Index column = 2 * (learned * modes + i) + part;
      Matrix sum = (part == 0 ? Complex(1) : Complex(0, 1)) * m;
      sum += sum.adjoint().eval();
      changes.traces(column) = sum.trace().real();
      // The real part is symmetric and the imaginary part antisymmetric, so they are orthogonal.
      RealMatrix::Map(changes.packed.col(column).data(), count, count) = sum.real() + sum.imag();
      const Matrix turned = multiply(sum, Op::none, whitened.whitener, Op::none, 1);
      for (Index j = 0; j < whitened.poses.cols(); ++j) {
        changes.cross(column, j) =
            2 * as_reals(turned, j / kPerReference).dot(as_reals(whitened.poses, j)) -
            changes.traces(column) * whitened.traces(j) / static_cast<double>(count);
      }
    }
  });
}

}  // namespace

void add_information(const Model& model, const Fields& fields, const Arrivals& arrivals,
                     const Matrix& whitener, double probes, Index terms, RealMatrix& information,
                     int threads) {
  const Matrix basis =
      multiply(arrivals.weigh(fields.samples), Op::none, whitener, Op::adjoint, threads);
  Whitened whitened{whitener, arrivals.unweigh(basis), Matrix(), RealVector()};
  whitened.poses =
      multiply(whitened.basis, Op::adjoint, model.pose_derivatives(fields), Op::none, threads);
  add_pose_block(whitened, probes, information, threads);

  const Index count = model.references(), antennas = model.learned_antennas();
  if (antennas == 0) return;
  const Index each = 2 * model.learned_modes(), poses = kPerReference * count;
  Changes changes{RealMatrix(count * count, each * antennas), RealMatrix(each * antennas, poses),
                  RealVector(each * antennas)};
  for (Index a = 0; a < antennas; ++a) add_antenna(model, fields, whitened, a, changes, threads);
  RealMatrix own = algebra::gram<double>(changes.packed, Op::adjoint, threads);
  for (Index j = 0; j < own.cols(); ++j) {
    own.col(j) -= changes.traces * (changes.traces(j) / static_cast<double>(count));
  }

  for (Index a = 0; a < antennas; ++a) {
    for (Index t = 0; t < terms; ++t) {
      const Index row = model.change_index(a, t);
      const double weight = probes * model.polynomial(t, fields.frequency);
      information.block(row, 0, each, poses) += weight * changes.cross.middleRows(a * each, each);
      for (Index b = 0; b <= a; ++b) {
        for (Index u = 0; u < terms; ++u) {
          information.block(row, model.change_index(b, u), each, each) +=
              weight * model.polynomial(u, fields.frequency) *
              own.block(a * each, b * each, each, each);
        }
      }
    }
  }
}

}  // namespace meap::self_calibration

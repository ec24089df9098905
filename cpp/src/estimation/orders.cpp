#include "estimation/orders.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "algebra/dense.hpp"
#include "estimation/indexing.hpp"
#include "meap/modes.hpp"
#include "runtime/pages.hpp"
#include "runtime/parallel.hpp"

namespace meap::estimation {
namespace {

// The sums are products with real matrices, which run at the processor's peak for any number of
// steps. Steps k and K - k are folded into their sum, for the cosines, and their difference, for
// the sines. Up to several hundred steps, that is quicker than an FFT of an awkward size.
class StepTransform {
 public:
  StepTransform(Index steps, bool to_classes) : steps_(steps), half_(steps / 2 + 1), roots_(steps) {
    for (Index k = 0; k < steps; ++k) {
      roots_(k) = std::polar(1 / std::sqrt(steps), (to_classes ? 2 : -2) * kPi * k / steps);
    }
    if (half_ <= kStrip) fill(0, half_, cosines_, sines_);
  }

  // `from(k)` and `to(c)` give columns. All are read before any is written.
  template <class From, class To>
  void run(Index rows, const From& from, const To& to, std::array<Matrix, 4>& scratch) const {
    auto& [sums, differences, even, odd] = scratch;
    sums.resize(rows, half_);
    differences.resize(rows, half_);
    for (Index k = 0; k < half_; ++k) {
      if (paired(k)) {
        sums.col(k) = from(k) + from(steps_ - k);
        differences.col(k) = from(k) - from(steps_ - k);
      } else {
        sums.col(k) = from(k);
        differences.col(k).setZero();
      }
    }
    RealMatrix own_cosines, own_sines;
    for (Index first = 0; first < half_; first += kStrip) {
      const Index count = std::min(kStrip, half_ - first);
      const bool kept = count == half_;
      if (!kept) fill(first, count, own_cosines, own_sines);
      times_real(sums, kept ? cosines_ : own_cosines, even);
      times_real(differences, kept ? sines_ : own_sines, odd);
      for (Index i = 0; i < count; ++i) {
        const auto turned =
            odd.col(i).unaryExpr([](Complex z) { return Complex(-z.imag(), z.real()); });
        to(first + i) = even.col(i) + turned;
        if (paired(first + i)) to(steps_ - first - i) = even.col(i) - turned;
      }
    }
  }

 private:
  // The most columns of cosines that are held at once.
  static constexpr Index kStrip = 1024;

  bool paired(Index k) const { return k > 0 && 2 * k != steps_; }

  void fill(Index first, Index count, RealMatrix& cosines, RealMatrix& sines) const {
    cosines.resize(half_, count);
    sines.resize(half_, count);
    for (Index i = 0; i < count; ++i) {
      for (Index k = 0, at = 0; k < half_; ++k) {
        cosines(k, i) = roots_(at).real();
        sines(k, i) = roots_(at).imag();
        at += first + i - (at + first + i >= steps_ ? steps_ : 0);
      }
    }
  }

  static void times_real(Matrix& matrix, const RealMatrix& factor, Matrix& product) {
    const auto parts = [](Matrix& m) {
      return Eigen::Map<RealMatrix>(reinterpret_cast<double*>(m.data()), 2 * m.rows(), m.cols());
    };
    product.resize(matrix.rows(), factor.cols());
    algebra::multiply<double>(parts(product), parts(matrix), algebra::Op::none, factor,
                              algebra::Op::none, 1);
  }

  Index steps_, half_;
  Vector roots_;
  RealMatrix cosines_, sines_;
};

// `to` may be `from`.
void transform_steps(MatrixView from, const std::vector<Index>& columns, Matrix& to, Index steps,
                     bool to_classes, int threads) {
  const StepTransform transform(steps, to_classes);
  const Index settings = from.cols() / steps;
  std::vector<std::array<Matrix, 4>> scratch(worker_count(threads));
  parallel_for(settings, threads, [&](Index setting, int worker) {
    transform.run(
        from.rows(), [&](Index k) { return from.col(columns[k * settings + setting]); },
        [&](Index c) { return to.col(c * settings + setting); }, scratch[worker]);
  });
}

}  // namespace

std::vector<std::vector<Index>> modes_by_class(Index modes, Index steps) {
  const int degree = degree_of(modes);
  std::vector<std::vector<Index>> classes(steps);
  Index mode = 0;
  for (int kind = 0; kind < 2; ++kind) {
    for (int l = 1; l <= degree; ++l) {
      for (int m = -l; m <= l; ++m) classes[(m % steps + steps) % steps].push_back(mode++);
    }
  }
  return classes;
}

Matrix split_steps(MatrixView voltages, const std::vector<Index>& columns, Index steps,
                   int threads) {
  Matrix classes = large_matrix(voltages.rows(), voltages.cols());
  transform_steps(voltages, columns, classes, steps, true, threads);
  return classes;
}

void join_steps(Matrix& classes, Index steps, int threads) {
  transform_steps(classes, first_indices(classes.cols()), classes, steps, false, threads);
}

}  // namespace meap::estimation

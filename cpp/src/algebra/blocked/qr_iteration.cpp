#include "algebra/blocked/qr_iteration.hpp"

namespace meap::algebra {
namespace {

// (c, s) takes (f, g) to (r, 0).
struct Givens {
  double c, s, r;
};

inline Givens givens(double f, double g) {
  const double power = f * f + g * g;
  if (power > 1e-280) {
    const double r = std::sqrt(power);
    return {f / r, g / r, r};
  }
  // Subnormal numbers have too few digits to give a rotation.
  constexpr double kLift = 0x1p600;
  const double r = std::hypot(f * kLift, g * kLift);
  return r > 0 ? Givens{f * kLift / r, g * kLift / r, r / kLift} : Givens{1, 0, 0};
}

// Calls sweep(first, last) on the lowest unreduced block until none is left.
template <class Sweep>
void iterate(RealVector& d, RealVector& e, double negligible, const Sweep& sweep) {
  // Between values that differ only by rounding, the shift is too coarse to shrink an entry below
  // a few epsilon. So the bound grows while the last value stalls, to about that of LAPACK's
  // dbdsqr.
  int stalled = 0;
  const auto splits = [&](Index i) {
    const double bound =
        0.5 * std::clamp(stalled - 4, 1, 50) * kEpsilon * (std::abs(d(i)) + std::abs(d(i + 1)));
    if (std::abs(e(i)) > std::max(bound, negligible)) return false;
    e(i) = 0;
    return true;
  };
  Index sweeps = 0;
  for (Index last = d.size() - 1; last > 0;) {
    Index first = last;
    while (first > 0 && !splits(first - 1)) --first;
    if (first == last) {
      --last;
      stalled = 0;
      continue;
    }
    if (++sweeps > 60 * d.size()) throw std::runtime_error("the QR iteration did not converge");
    if (sweeps % 64 == 0) poll_interrupt();
    sweep(first, last);
    ++stalled;
  }
}

// The smaller singular value of [f g; 0 h].
double smaller_singular_value(double f, double g, double h) {
  f = std::abs(f);
  h = std::abs(h);
  const double larger = 0.5 * (std::hypot(f + h, g) + std::hypot(f - h, g));
  return f / larger * h;
}

void record(Rotations* rotations, const Givens& rotation) {
  if (rotations != nullptr) rotations->add(rotation.c, rotation.s);
}

// The sweep of Demmel and Kahan (1990), which also moves a zero on the diagonal to the end.
void sweep_unshifted(double* d, double* e, Index last, Rotations* left, Rotations* right) {
  Givens column{1, 0, 0}, row{1, 0, 0};
  for (Index i = 0; i < last; ++i) {
    column = givens(d[i] * column.c, e[i]);
    if (i > 0) e[i - 1] = row.s * column.r;
    row = givens(row.c * column.r, d[i + 1] * column.s);
    d[i] = row.r;
    record(right, column);
    record(left, row);
  }
  const double end = d[last] * column.c;
  d[last] = end * row.c;
  e[last - 1] = end * row.s;
}

// The sweep of Golub and Kahan (1965).
void sweep_shifted(double* d, double* e, Index last, Rotations* left, Rotations* right) {
  const double shift = smaller_singular_value(d[last - 1], e[last - 1], d[last]);
  double f = (d[0] - shift) * (1 + shift / d[0]), g = e[0];
  for (Index i = 0; i < last; ++i) {
    const Givens column = givens(f, g);
    if (i > 0) e[i - 1] = column.r;
    const double above = column.c * e[i] - column.s * d[i], below = column.c * d[i + 1];
    const Givens row = givens(column.c * d[i] + column.s * e[i], column.s * d[i + 1]);
    d[i] = row.r;
    f = row.c * above + row.s * below;
    d[i + 1] = row.c * below - row.s * above;
    if (i + 1 < last) {
      g = row.s * e[i + 1];
      e[i + 1] *= row.c;
    }
    record(right, column);
    record(left, row);
  }
  e[last - 1] = f;
}

}  // namespace

void Rotations::apply_right(Op op, InOut<double> x, int threads) const {
  const kernels::VectorKernels& kernel = kernels::vector_kernels();
  const Index height = kernel.strip_height;
  parallel_for(ceil_div(x.rows(), height), pairs_.size() < 20'000 ? 1 : threads, [&](Index i, int) {
    const Index rows = std::min(height, x.rows() - i * height);
    RealMatrix strip = RealMatrix::Zero(height, x.cols());
    strip.topRows(rows) = x.middleRows(i * height, rows);
    if (op == Op::none) {
      for (const Sweep& sweep : sweeps_) {
        kernel.rotate(&strip(0, sweep.first), &pairs_[sweep.offset], sweep.count, 1);
      }
    } else {
      for (auto sweep = sweeps_.rbegin(); sweep != sweeps_.rend(); ++sweep) {
        kernel.rotate(&strip(0, sweep->first + sweep->count),
                      &pairs_[sweep->offset + 2 * sweep->count - 2], sweep->count, -1);
      }
    }
    x.middleRows(i * height, rows) = strip.topRows(rows);
  });
}

RealVector diagonalize_tridiagonal(RealVector d, RealVector e, Rotations* rotations) {
  iterate(d, e, kEpsilon * kEpsilon, [&](Index first, Index last) {
    const double gap = 0.5 * (d(last - 1) - d(last)), coupling = e(last - 1) * e(last - 1);
    const double wilkinson_shift =
        d(last) - coupling / (gap + std::copysign(std::sqrt(gap * gap + coupling), gap));
    if (rotations != nullptr) rotations->begin_sweep(first);
    double f = d(first) - wilkinson_shift, c = 1, s = 1, moved = 0;
    for (Index i = first; i < last; ++i) {
      const double beside = c * e(i);
      const Givens rotation = givens(f, s * e(i));
      if (i > first) e(i - 1) = rotation.r;
      c = rotation.c;
      s = rotation.s;
      const double here = d(i) - moved, mixed = (d(i + 1) - here) * s + 2 * c * beside;
      moved = s * mixed;
      d(i) = here + moved;
      f = c * mixed - beside;
      record(rotations, rotation);
    }
    d(last) -= moved;
    e(last - 1) = f;
  });
  return d;
}

RealVector diagonalize_bidiagonal(RealVector d, RealVector e, Rotations* left, Rotations* right) {
  iterate(d, e, 1e-145, [&](Index first, Index last) {
    double smallest = std::abs(d(last)), largest = smallest;
    for (Index i = first; i < last; ++i) {
      smallest = std::min(smallest, std::abs(d(i)));
      largest = std::max({largest, std::abs(d(i)), std::abs(e(i))});
    }
    if (left != nullptr) left->begin_sweep(first);
    if (right != nullptr) right->begin_sweep(first);
    // A shift would be lost in the rounding of a block that is nearly singular.
    const auto sweep = smallest <= 1e-8 * largest ? sweep_unshifted : sweep_shifted;
    sweep(&d(first), &e(first), last - first, left, right);
  });
  return d;
}

}  // namespace meap::algebra

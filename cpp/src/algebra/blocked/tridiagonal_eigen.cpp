// Cuppen's divide and conquer (1981): the matrix is torn into small ones, and neighbours are joined
// again by updates of rank one, so that nearly all the work is in matrix products.
#include "algebra/blocked/qr_iteration.hpp"
#include "algebra/blocked/secular.hpp"

namespace meap::algebra {
namespace {

constexpr Index kLeafRows = 16;
constexpr Index kJoinedColumns = 224;
constexpr Index kSerialSize = 128;

// Which half of the rows a vector of the two joined parts fills.
enum class Rows { upper, both, lower };

// The eigensystem of a part of the matrix, in no order, with scratch memory of the same size.
struct Part {
  Eigen::Ref<RealVector> values;
  InOut<double> vectors, scratch;
};

void solve_leaf(Part part, const RealVector& off_diagonal) {
  Rotations rotations;
  part.values = diagonalize_tridiagonal(part.values, off_diagonal, &rotations);
  for (Index i = 0; i < part.values.size(); ++i) part.vectors(i, i) = 1;
  rotations.apply_right(Op::none, part.vectors, 1);
}

// The columns that the update z z^T still changes, in ascending order of value. A column drops out
// if its weight is negligible, or can be rotated into a neighbour of nearly the same value.
std::vector<Index> deflate(Part& part, RealVector& z, std::vector<Rows>& rows) {
  const double length = z.norm();
  const double size = std::max(largest_part(part.values.data(), z.size()), length * length);
  const double tolerance = 2 * kEpsilon * std::max(size, kEpsilon);
  const std::vector<Index> order = descending_order(part.values);
  std::vector<Index> active;
  active.reserve(order.size());
  for (auto next = order.rbegin(); next != order.rend(); ++next) {
    const Index j = *next;
    if (length * std::abs(z(j)) <= tolerance) continue;
    if (!active.empty()) {
      const Index i = active.back();
      const double gap = part.values(j) - part.values(i), power = z(i) * z(i) + z(j) * z(j);
      if (std::abs(gap * z(i) * z(j)) <= tolerance * power) {
        const double joined = std::sqrt(power), c = z(j) / joined, s = z(i) / joined;
        double *p = &part.vectors(0, i), *q = &part.vectors(0, j);
        for (Index k = 0; k < z.size(); ++k) {
          const double before = p[k];
          p[k] = c * before - s * q[k];
          q[k] = c * q[k] + s * before;
        }
        part.values(i) += s * s * gap;
        part.values(j) -= s * s * gap;
        z(j) = joined;
        if (rows[i] != rows[j]) rows[j] = Rows::both;
        active.pop_back();
      }
    }
    active.push_back(j);
  }
  return active;
}

// Joins the eigensystems of the first `half` rows and of the others.
void join(Part part, Index half, double coupling, int threads) {
  const Index n = part.values.size();
  const double weight = std::sqrt(std::abs(coupling));
  RealVector z(n);
  std::vector<Rows> rows(n);
  for (Index j = 0; j < n; ++j) {
    rows[j] = j < half ? Rows::upper : Rows::lower;
    z(j) = j < half ? weight * part.vectors(half - 1, j)
                    : std::copysign(weight, coupling) * part.vectors(half, j);
  }
  const std::vector<Index> active = deflate(part, z, rows);
  const auto count = static_cast<Index>(active.size());
  if (count == 0) return;

  // Grouping the columns by the rows that they fill keeps the zeros out of the products.
  std::vector<Index> grouped;
  Index ends[3];
  for (const Rows kind : {Rows::upper, Rows::both, Rows::lower}) {
    for (Index i = 0; i < count; ++i) {
      if (rows[active[i]] == kind) grouped.push_back(i);
    }
    ends[static_cast<int>(kind)] = static_cast<Index>(grouped.size());
  }
  RealVector poles(count), weights(count);
  for (Index i = 0; i < count; ++i) {
    poles(i) = part.values(active[i]);
    weights(i) = z(active[i]);
  }
  const RankOneUpdate update(std::move(poles), weights, threads);
  for_pieces(count, kJoinedColumns, threads, [&](Index first, Index size) {
    for (Index i = first; i < first + size; ++i) {
      std::copy_n(&part.vectors(0, active[grouped[i]]), n, &part.scratch(0, i));
    }
  });
  for_pieces(count, kJoinedColumns, threads, [&](Index first, Index size) {
    RealMatrix mixing(count, size), joined(n, size);
    RealVector vector(count);
    for (Index j = 0; j < size; ++j) {
      update.vector(first + j, vector);
      for (Index i = 0; i < count; ++i) mixing(i, j) = vector(grouped[i]);
    }
    const auto mix = [&](Index top, Index height, Index begin, Index end) {
      multiply<double>(joined.block(top, 0, height, size),
                       part.scratch.block(top, begin, height, end - begin), Op::none,
                       mixing.block(begin, 0, end - begin, size), Op::none, threads);
    };
    mix(0, half, 0, ends[1]);
    mix(half, n - half, ends[0], count);
    for (Index j = 0; j < size; ++j) {
      part.values(active[first + j]) = update.value(first + j);
      std::copy_n(&joined(0, j), n, &part.vectors(0, active[first + j]));
    }
  });
}

}  // namespace

Eigensystem<double> tridiagonal_eigen(const RealVector& diagonal, const RealVector& off_diagonal,
                                      int threads) {
  const Index n = diagonal.size();
  if (n == 0) return {};
  if (n < kSerialSize) threads = 1;
  const double scale = binary_scale(
      std::max(largest_part(diagonal.data(), n), largest_part(off_diagonal.data(), n - 1)));
  RealVector values = diagonal / scale;
  const RealVector couplings = off_diagonal / scale;
  RealMatrix vectors(n, n), scratch(n, n);
  for_pieces(n, kJoinedColumns, threads,
             [&](Index first, Index size) { std::fill_n(&vectors(0, first), n * size, 0.0); });
  const auto part = [&](Index first, Index end) -> Part {
    const Index size = end - first;
    return {values.segment(first, size), vectors.block(first, first, size, size),
            scratch.block(first, first, size, size)};
  };

  Index parts = 1;
  while (parts * kLeafRows < n) parts *= 2;
  for (Index i = 1; i < parts; ++i) {
    const Index cut = i * n / parts;
    for (const Index row : {cut - 1, cut}) values(row) -= std::abs(couplings(cut - 1));
  }
  parallel_for(parts, threads, [&](Index i, int) {
    const Index first = i * n / parts, end = (i + 1) * n / parts;
    solve_leaf(part(first, end), couplings.segment(first, end - first - 1));
  });
  for (; parts > 1; parts /= 2) {
    // The last few joins are large, and are each shared among the threads instead.
    parallel_for(parts / 2, parts / 2 < worker_count(threads) ? 1 : threads, [&](Index i, int) {
      const Index first = 2 * i * n / parts, cut = (2 * i + 1) * n / parts;
      join(part(first, (2 * i + 2) * n / parts), cut - first, couplings(cut - 1), threads);
    });
  }

  const std::vector<Index> order = descending_order(values);
  Eigensystem<double> result{RealVector(n), std::move(scratch)};
  for_pieces(n, kJoinedColumns, threads, [&](Index first, Index size) {
    for (Index j = first; j < first + size; ++j) {
      result.values(j) = scale * values(order[j]);
      std::copy_n(&vectors(0, order[j]), n, &result.vectors(0, j));
    }
  });
  return result;
}

}  // namespace meap::algebra

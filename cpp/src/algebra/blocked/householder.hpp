// Householder reflectors I - tau v v^H, with v(0) = 1.
#pragma once

#include "algebra/primitives.hpp"

namespace meap::algebra {

template <class T>
struct Reflector {
  T tau;
  double beta;
  T tail_factor;  // What x was multiplied by to give v, after the first entry.
};

// Replaces x by the v whose reflector H has H^H x = (beta, 0, ...). Magnitudes below 1e-145 may
// count as zero, so the matrix must have been scaled.
template <class T>
Reflector<T> make_reflector(T* x, Index size);

// Column j of `vectors` holds reflector j from row j down. The rows above are ignored.
template <class T>
Reflectors<T> gather_reflectors(In<T> vectors, const Column<T>& tau, int threads);

// a = left B right^H, where B has `diagonal`, and `off_diagonal` above it.
template <class T>
struct Bidiagonal {
  RealVector diagonal, off_diagonal;
  Reflectors<T> left, right;
};

// For a square matrix that has been scaled.
template <class T>
Bidiagonal<T> bidiagonalize(Dense<T> a, int threads);

// Runs task(part) for parts that are revisited at every step of a reduction. Each thread keeps the
// same parts, and goes through them `backward` on alternate steps to find the last still in cache.
template <class Task>
void for_resident_parts(Index parts, bool backward, int threads, const Task& task) {
  const Index workers = std::min<Index>(parts, worker_count(threads));
  const auto run = [&](Index share, int) {
    const Index first = share * parts / workers, end = (share + 1) * parts / workers;
    for (Index i = first; i < end; ++i) task(backward ? first + end - 1 - i : i);
  };
  parallel_for(workers, threads, std::cref(run));
}

// How many such parts a matrix of this many bytes is cut into.
inline Index resident_parts(Index bytes) {
  return bytes < 200'000 ? 1 : bytes < 16'000'000 ? 4 : 16;
}

}  // namespace meap::algebra

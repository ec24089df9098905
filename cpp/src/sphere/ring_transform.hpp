#pragma once

#include <algorithm>
#include <functional>

#include "kernels/rings.hpp"
#include "sphere/fft.hpp"
#include "sphere/legendre.hpp"

namespace meap::sphere {

class EquiangularRule;

// Memory for one transform at a time. It grows on first use.
struct Workspace {
  RealVector spectrum;
  std::vector<RealVector> scratch;  // For each worker.
};

// The transforms of one field on northern rings and their mirror images: Legendre sums for each
// order, and an FFT for each pair of rings. Fields are laid out as in meap/transform.hpp.
class RingTransform {
 public:
  // `n_theta` is twice the number of northern rings, less one if the last is the equator.
  // `harmonics` must outlive the transform.
  RingTransform(const Harmonics& harmonics, RealVectorView north, Index n_theta, Index n_phi);

  // Keeps the Legendre functions if they are few, which pays from the second transform on.
  void tabulate();

  // In doubles.
  Index spectrum_size() const { return stride_ * colatitudes_.count(); }

  void synthesize(const Complex* coefficients, Complex* field, Workspace& workspace,
                  int threads) const;

  // Integrates over theta by the `rule` or, if that is null, with the northern rings' `weights`.
  // With `closed`, each ring ends with a second value at phi = 0.
  void analyze(const Complex* field, bool closed, const RealVector& weights,
               const EquiangularRule* rule, Complex* coefficients, Workspace& workspace,
               int threads) const;

 private:
  using Task = std::function<void(int index, double* scratch)>;

  kernels::RingShape ring_shape() const;
  kernels::RingSet rings(int m) const;
  Index table_start(int m) const;
  int next(int ring) const { return std::min(ring + 1, colatitudes_.count() - 1); }
  int prepare(Workspace& workspace, Index least_scratch, int threads) const;
  static void for_each(int count, Workspace& workspace, int workers, const Task& task);

  const Harmonics& harmonics_;
  Colatitudes colatitudes_;
  Fft fft_;
  Index n_theta_;
  Index stride_;  // Between the spectra of two rings.
  std::vector<int> terms_;
  // High orders are negligible near the pole, and are left out there.
  std::vector<int> first_ring_, orders_on_ring_;
  RealVector tables_;
};

}  // namespace meap::sphere

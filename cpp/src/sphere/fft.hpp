#pragma once

#include <memory>
#include <vector>

#include "kernels/fft.hpp"
#include "meap/types.hpp"

namespace meap::sphere {

// The kernels take complex numbers as pairs of doubles.
inline double* doubles(Complex* values) { return reinterpret_cast<double*>(values); }
inline const double* doubles(const Complex* values) {
  return reinterpret_cast<const double*>(values);
}

// X(k) = sum x(i) exp(-2 pi j i k / size), for four sequences at once (see kernels/fft.hpp).
// Mixed radix, in place; Bluestein's convolution serves sizes with a large prime factor.
class Fft {
 public:
  explicit Fft(int size);

  // The smallest size from `least` with no prime factor above 5.
  static int quick_size(int least);

  int size() const { return static_cast<int>(slots_.size()); }

  // In doubles.
  Index buffer_size() const;

  // The caller writes x(i) to the quad slots()[i], which saves a pass of reordering.
  const int* slots() const { return slots_.data(); }

  // Input written here instead gives the transform with exp(+2 pi j i k / size).
  std::vector<int> inverse_slots() const;

  // Leaves X(k) in quad k.
  void run(double* buffer) const;

  // The caller may make the first pass itself as it writes the input, with this radix, and then
  // call `finish` in place of `run`. It is 16, 8, or 1 for no pass.
  int first_radix() const;
  void finish(double* buffer, kernels::Lookahead ahead) const;

  // One sequence, in order.
  Vector operator()(const Vector& values) const;

 private:
  struct Pass {
    int radix, span;
    std::vector<Complex> roots;
    std::vector<kernels::Twiddle> twiddles;
  };

  void plan_passes(const std::vector<int>& radices);
  void plan_convolution();
  void run_from(std::size_t first_pass, double* buffer, kernels::Lookahead ahead) const;

  std::vector<int> slots_;
  std::vector<Pass> passes_;

  std::shared_ptr<const Fft> padded_;
  std::vector<int> padded_inverse_slots_;
  Vector chirp_, filter_;
};

}  // namespace meap::sphere

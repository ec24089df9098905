#include "sphere/fft.hpp"

#include <algorithm>
#include <numeric>

namespace meap::sphere {
namespace {

using kernels::kQuad;

// exp(-2 pi j numerator / denominator). Whole quarter turns are taken out exactly.
Complex unit_root(Index numerator, Index denominator) {
  const Index quarters = (4 * numerator + denominator / 2) / denominator;
  const Index rest = 4 * numerator - quarters * denominator;
  constexpr Complex kTurns[] = {{1, 0}, {0, -1}, {-1, 0}, {0, 1}};
  return kTurns[quarters % 4] * std::polar(1.0, -kPi / 2 * rest / denominator);
}

// Large radices come first, because the first pass has no twiddles. Only that pass can take 16:
// with twiddles it would not fit the registers.
std::vector<int> radices_of(int size) {
  std::vector<int> radices;
  int twos = 0;
  for (; size % 2 == 0; size /= 2) ++twos;
  for (int prime = 3; size > 1; prime += 2) {
    for (; size % prime == 0; size /= prime) radices.push_back(prime);
  }
  if (twos >= 4 && twos != 5 && (radices.empty() || radices.back() < 16)) {
    radices.push_back(16);
    twos -= 4;
  }
  while (twos > 0) {
    const int taken = twos == 4 ? 2 : std::min(twos, 3);
    radices.push_back(1 << taken);
    twos -= taken;
  }
  std::sort(radices.rbegin(), radices.rend());
  return radices;
}

}  // namespace

Fft::Fft(int size) : slots_(size) {
  const std::vector<int> radices = radices_of(size);
  if (radices.empty() || radices.front() <= kernels::kLargestRadix) {
    plan_passes(radices);
  } else {
    plan_convolution();
  }
}

int Fft::quick_size(int least) {
  for (int size = least;; ++size) {
    int rest = size;
    for (const int prime : {2, 3, 5}) {
      while (rest % prime == 0) rest /= prime;
    }
    if (rest == 1) return size;
  }
}

void Fft::plan_passes(const std::vector<int>& radices) {
  int span = 1;
  for (const int radix : radices) {
    Pass pass{radix, span, {}, {}};
    for (int q = 0; q < radix; ++q) pass.roots.push_back(unit_root(q, radix));
    for (int i = 1; i < span; ++i) {
      for (int q = 1; q < radix; ++q) {
        const Complex root = unit_root(i * q, radix * span);
        pass.twiddles.push_back({{root.real(), root.real()}, {-root.imag(), root.imag()}});
      }
    }
    passes_.push_back(std::move(pass));
    span *= radix;
  }
  for (int i = 0; i < size(); ++i) {
    int digits = i;
    for (auto pass = passes_.rbegin(); pass != passes_.rend(); digits /= pass++->radix) {
      slots_[i] += digits % pass->radix * pass->span;
    }
  }
}

void Fft::plan_convolution() {
  std::iota(slots_.begin(), slots_.end(), 0);
  const Index count = size();
  padded_ = std::make_shared<Fft>(quick_size(2 * size() - 1));
  padded_inverse_slots_ = padded_->inverse_slots();
  const Index length = padded_->size();
  chirp_.resize(count);
  Vector response = Vector::Zero(length);
  for (Index i = 0; i < count; ++i) {
    chirp_[i] = unit_root(i * i % (2 * count), 2 * count);
    response[i] = response[(length - i) % length] = std::conj(chirp_[i]) / double(length);
  }
  filter_ = (*padded_)(response);
}

Index Fft::buffer_size() const { return Index{kQuad} * (padded_ ? 2 * padded_->size() : size()); }

std::vector<int> Fft::inverse_slots() const {
  std::vector<int> slots = slots_;
  std::reverse(slots.begin() + 1, slots.end());
  return slots;
}

int Fft::first_radix() const {
  const int radix = passes_.empty() ? 1 : passes_.front().radix;
  return radix % 8 == 0 ? radix : 1;
}

void Fft::run(double* buffer) const { run_from(0, buffer, {}); }

void Fft::finish(double* buffer, kernels::Lookahead ahead) const {
  run_from(first_radix() > 1, buffer, ahead);
}

void Fft::run_from(std::size_t first_pass, double* buffer, kernels::Lookahead ahead) const {
  const kernels::FftKernels& kernel = kernels::fft();
  for (std::size_t i = first_pass; i < passes_.size(); ++i) {
    const Pass& pass = passes_[i];
    kernel.pass({pass.radix, pass.span, doubles(pass.roots.data()), pass.twiddles.data()}, size(),
                buffer, ahead);
  }
  if (!padded_) return;
  double* spare = buffer + padded_->buffer_size();
  std::fill_n(spare, padded_->buffer_size(), 0.0);
  kernel.modulate(size(), buffer, doubles(chirp_.data()), padded_->slots(), spare);
  padded_->run(spare);
  kernel.modulate(padded_->size(), spare, doubles(filter_.data()), padded_inverse_slots_.data(),
                  buffer);
  padded_->run_from(0, buffer, ahead);
  kernel.modulate(size(), buffer, doubles(chirp_.data()), nullptr, buffer);
}

Vector Fft::operator()(const Vector& values) const {
  Matrix quads = Matrix::Zero(4, buffer_size() / kQuad);
  for (int i = 0; i < size(); ++i) quads(0, slots_[i]) = values[i];
  run(doubles(quads.data()));
  return quads.row(0).head(size());
}

}  // namespace meap::sphere

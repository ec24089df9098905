#include "band/equations.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/dense.hpp"
#include "band/smoothing.hpp"
#include "estimation/groups.hpp"
#include "estimation/indexing.hpp"
#include "runtime/parallel.hpp"

namespace meap::band {
namespace {

using algebra::multiply;
using algebra::Op;

// More of either adds cost, and little to figures that only size an error.
constexpr Index kSampledReferences = 100, kSampledFrequencies = 24;

RealVector up_to_degree(const RealVector& values, int degree) {
  return with_degree(values.cast<Complex>(), degree).real();
}

// Finds how much of the references' residual is the same wrong pattern at every frequency.
//
// With W the whitened channel at unit norm, a reference whose coefficients are off by x leaves the
// residual e = W x. Then q = W^H e has E[q(f)^H q(g)] = var(x) tr(W^H W (f) W^H W (g)) between two
// frequencies, while noise gives zero.
class Persistence {
 public:
  void add(const Calibration& calibration, const Matrix& channel, int degree, int threads) {
    const References& references = calibration.references();
    const Factors& factors = calibration.factors();
    const Index count = std::min(kSampledReferences, references.coefficients.cols());
    if (count == 0) return;
    const Matrix patterns = references.coefficients.leftCols(count);
    const RealVector whiten = factors.probe_noise.array().rsqrt();
    const Matrix residual =
        whiten.asDiagonal() * (references.voltages.leftCols(count) -
                               multiply(channel, Op::none, patterns, Op::none, threads));
    const Matrix heard = whiten.asDiagonal() * channel * factors.prior.cwiseSqrt().asDiagonal();
    const Matrix unit = with_degree(heard.adjoint(), degree) / heard.norm();
    // A reference's phase may be arbitrary at each frequency.
    if (last_.size() > 0) phase_ += std::arg(last_.reshaped().dot(patterns.reshaped()));
    last_ = patterns;
    const Matrix q = multiply(unit, Op::none, residual, Op::none, threads) *
                     std::polar(1 / (residual.norm() + 1e-300), -phase_);
    const Matrix gram = algebra::gram(unit, Op::none, threads);
    sum_ = sum_.size() > 0 ? Matrix(sum_ + q) : q;
    grams_ = grams_.size() > 0 ? Matrix(grams_ + gram) : gram;
    own_ += q.squaredNorm();
    own_grams_ += gram.squaredNorm();
    noise_ += factors.noise * static_cast<double>(channel.rows()) / heard.squaredNorm();
    ++frequencies_;
  }

  double error() const {
    if (frequencies_ < 2) return 0;
    const double share = (sum_.squaredNorm() - own_) / (grams_.squaredNorm() - own_grams_);
    return std::clamp(share, 0.0, 1.0) * noise_ / frequencies_;
  }

 private:
  Matrix sum_, grams_, last_;
  double own_ = 0, own_grams_ = 0, noise_ = 0, phase_ = 0, frequencies_ = 0;
};

Equations equations(const Factors& factors, const Matrix& channel, const Voltages& voltages,
                    Index frequency, double wavenumber, int degree) {
  const Index rows = static_cast<Index>(voltages.probes().size());
  Equations made{Matrix(rows, mode_count(degree)), Vector(rows), RealVector(rows), 0, {}, {}, {}};
  Index row = 0;
  bool posed = false;
  for (const SweepVoltages& sweep : voltages.sweeps) {
    const Index count = sweep.values.rows();
    const Complex current = sweep.current(frequency);
    const Matrix part = channel(estimation::at(sweep.probes), estimation::all);
    const bool moved = !sweep.pose.euler.isZero(0) || !sweep.pose.offset.isZero(0);
    made.channel.middleRows(row, count) =
        moved ? posed_channel(part, sweep.pose, wavenumber, degree, 1)
              : Matrix(with_degree(part.transpose(), degree).transpose());
    made.measured.segment(row, count) = sweep.values.col(frequency) * current;
    made.row_scale.segment(row, count) =
        factors.probe_noise(estimation::at(sweep.probes)).cwiseSqrt();
    made.receiver_noise += factors.noise * sweep.noise_gain(frequency) * std::norm(current) /
                           static_cast<double>(voltages.sweeps.size());
    posed |= moved;
    row += count;
  }
  made.channel = made.row_scale.cwiseInverse().asDiagonal() * made.channel;
  made.measured.array() /= made.row_scale.array();
  made.noise_transfer = up_to_degree(factors.noise_transfer, degree);
  made.unresolved = up_to_degree(factors.unresolved, degree);
  made.channel_error =
      factors.noise * made.noise_transfer + factors.channel_power * made.unresolved;
  if (posed) {
    // A rotation mixes the modes of a group.
    made.noise_transfer = estimation::group_means(made.noise_transfer);
    made.channel_error = estimation::group_means(made.channel_error);
  }
  return made;
}

}  // namespace

int known_degree(const Factors& factors) {
  int degree = 1;
  estimation::for_each_group(factors.prior.size(), [&](bool, int l, Index first, Index size) {
    if (factors.unresolved.segment(first, size).mean() < 0.5) degree = l;
  });
  return degree;
}

double bytes_each(Index rows, int degree) {
  const auto modes = static_cast<double>(mode_count(degree));
  return sizeof(Complex) * (modes + static_cast<double>(rows)) * (modes + 16);
}

Stretch gather(const CalibratedRoom& room, const Voltages& voltages, Index first, Index count,
               int degree, int threads) {
  Stretch stretch;
  stretch.first = first;
  stretch.x = centred(room.frequencies.segment(first, count));
  stretch.wavenumbers = room.frequencies.segment(first, count) * (2 * kPi / kSpeedOfLight);
  stretch.probes = voltages.probes();
  stretch.sweep_ends = voltages.sweep_ends();
  stretch.spectrum = RealVector::Zero(mode_count(degree));
  Persistence persistence;
  const Index stride = (count + kSampledFrequencies - 1) / kSampledFrequencies;
  for (Index i = 0; i < count; ++i) {
    poll_interrupt();
    const auto calibration = calibration_at(room, first + i);
    const Factors& factors = calibration->factors();
    const Matrix channel = calibration->channel(threads);
    stretch.at.push_back(
        equations(factors, channel, voltages, first + i, stretch.wavenumbers(i), degree));
    stretch.spectrum += up_to_degree(factors.prior, degree) / factors.prior.sum();
    const Vector& shifts = calibration->references().impedance_shifts;
    if (i == 0) stretch.shifts = Matrix::Zero(count, std::min(kSampledReferences, shifts.size()));
    if (shifts.size() >= stretch.shifts.cols()) {
      stretch.shifts.row(i) = shifts.head(stretch.shifts.cols());
    }
    stretch.at.back().noise_transfer *= factors.prior.sum();
    if (i % stride == 0) persistence.add(*calibration, channel, degree, threads);
  }
  stretch.spectrum /= static_cast<double>(count);
  stretch.persistent_error = persistence.error();
  return stretch;
}

}  // namespace meap::band

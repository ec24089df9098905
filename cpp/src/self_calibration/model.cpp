#include "self_calibration/model.hpp"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>

#include "algebra/dense.hpp"
#include "meap/transform.hpp"
#include "self_calibration/polynomials.hpp"
#include "sphere/quadrature.hpp"

namespace meap::self_calibration {

using algebra::multiply;
using algebra::Op;
using motion::Rotation;

namespace {

constexpr Complex kJ{0, 1};
// The share of power that the grid may alias, which is below any real measurement's noise.
constexpr double kAliased = 1e-6;
// A pattern is learned up to one degree above that which holds all but this share of its power.
constexpr double kDeclaredTail = 1e-4;
constexpr int kHighestLearned = 6;
// With fewer poses than it has unknowns in each, a pattern's error looks like errors of its poses.
constexpr double kFewestPoses = kPerReference;
constexpr std::size_t kMostLearned = 4;

Matrix by_helicity(const Matrix& coefficients) {
  const Index half = coefficients.rows() / 2;
  Matrix result(coefficients.rows(), coefficients.cols());
  result.topRows(half) = coefficients.bottomRows(half) + kJ * coefficients.topRows(half);
  result.bottomRows(half) = coefficients.bottomRows(half) - kJ * coefficients.topRows(half);
  return result * std::sqrt(0.5);
}

Matrix by_kind(const Matrix& helical) {
  const Index half = helical.rows() / 2;
  Matrix result(helical.rows(), helical.cols());
  result.topRows(half) = -kJ * (helical.topRows(half) - helical.bottomRows(half));
  result.bottomRows(half) = helical.topRows(half) + helical.bottomRows(half);
  return result * std::sqrt(0.5);
}

// The derivatives of a pattern by a turn about x, y and z: -j L a, by the ladder operators.
void turn_derivatives(const Complex* pattern, int degree, Eigen::Ref<Matrix> result) {
  for (const Index half : {Index{0}, block_size(degree)}) {
    for (int l = 1; l <= degree; ++l) {
      for (int m = -l; m <= l; ++m) {
        const Index i = half + mode_index(l, m);
        const Complex up = m > -l ? std::sqrt((l + m) * (l - m + 1.0)) * pattern[i - 1] : 0.0;
        const Complex down = m < l ? std::sqrt((l - m) * (l + m + 1.0)) * pattern[i + 1] : 0.0;
        result(i, 0) = -0.5 * kJ * (up + down);
        result(i, 1) = 0.5 * (down - up);
        result(i, 2) = Complex(0, -m) * pattern[i];
      }
    }
  }
}

Rotation rotation_by(const Eigen::Vector3d& turn) {
  const double angle = turn.norm();
  const Eigen::Vector3d v = turn * (angle > 0 ? std::sin(angle / 2) / angle : 0.5);
  return {{std::cos(angle / 2), -v.z()}, {v.y(), -v.x()}};
}

// exp(w + d) = exp(J d) exp(w) for a small d, by the series of the exponential map.
Eigen::Matrix3d left_jacobian(const Eigen::Vector3d& turn) {
  const double angle = std::max(turn.norm(), 1e-4);
  Eigen::Matrix3d cross;
  cross << 0, -turn.z(), turn.y(), turn.z(), 0, -turn.x(), -turn.y(), turn.x(), 0;
  return Eigen::Matrix3d::Identity() + (1 - std::cos(angle)) / (angle * angle) * cross +
         (angle - std::sin(angle)) / (angle * angle * angle) * cross * cross;
}

Eigen::Matrix3d matrix_of(const Rotation& turn) {
  return Eigen::Quaterniond(turn.a.real(), -turn.b.imag(), turn.b.real(), -turn.a.imag()).matrix();
}

Rotation declared_rotation(const Pose& pose) {
  return Rotation::from_euler(pose.euler[0], pose.euler[1], pose.euler[2]);
}

}  // namespace

Complex feed_current(Complex s11, double cable_phase, double gain) {
  const Complex delay = std::polar(1.0, cable_phase);
  return std::exp(gain) * (delay - s11 * std::conj(delay));
}

Model::Model(const DeclaredCampaign& campaign, RealMatrix polynomials, int threads)
    : campaign_(campaign),
      polynomials_(std::move(polynomials)),
      counts_(RealVector::Zero(static_cast<Index>(campaign.antennas.size()))) {
  std::vector<std::vector<Pose>> poses(campaign.antennas.size());
  for (const DeclaredReference& reference : campaign.references) {
    counts_(reference.antenna) += 1;
    poses[reference.antenna].push_back(reference.pose);
  }
  for (Index i = 0; i < counts_.size(); ++i) {
    if (counts_(i) >= kFewestPoses) learned_.push_back(i);
  }
  std::stable_sort(learned_.begin(), learned_.end(),
                   [&](Index a, Index b) { return counts_(a) > counts_(b); });
  learned_.resize(std::min(learned_.size(), kMostLearned));

  Index top = 0;
  const double k = campaign.wavenumbers.maxCoeff(&top);
  int grid_degree = 1;
  for (std::size_t i = 0; i < poses.size(); ++i) {
    const Vector antenna = campaign.antennas[i].col(top);
    const auto holding = [&](const std::vector<Pose>& where, double share) {
      return posed_degree(antenna, where, k, share, threads);
    };
    learned_degree_ =
        std::max(learned_degree_, std::min(holding({Pose{}}, kDeclaredTail) + 1, kHighestLearned));
    degree_ = std::max({degree_, learned_degree_, holding({Pose{}}, kAliased)});
    grid_degree = std::max({grid_degree, degree_, holding(poses[i], kAliased) + 1});
  }
  rotator_ = motion::Rotator(degree_);
  sample_sphere(grid_degree);
  align_patterns();
  set_unknowns(RealVector::Zero(size()));
}

void Model::sample_sphere(int degree) {
  const Transform transform(degree_, degree + 1, 2 * degree + 1, Grid::gauss, 1);
  const Index modes = block_size(degree_), rings = degree + 1, points = 2 * degree + 1;
  const Index count = rings * points;
  const Matrix magnetic =
      transform.synthesize(Matrix::Identity(2 * modes, 2 * modes).rightCols(modes));
  harmonics_ = {magnetic.topRows(count) + kJ * magnetic.bottomRows(count),
                magnetic.topRows(count) - kJ * magnetic.bottomRows(count)};
  const RealVector northern = sphere::gauss_rule(rings).weights;
  directions_.resize(3, count);
  for (Index i = 0; i < rings; ++i) {
    const double weight = northern(std::min(i, rings - 1 - i)) * (2 * i + 1 == rings ? 2 : 1);
    for (Matrix& each : harmonics_) {
      each.middleRows(i * points, points) *= std::sqrt(weight * 2 * kPi / points);
    }
    const double sine = std::sin(transform.theta()(i)), cosine = std::cos(transform.theta()(i));
    for (Index j = 0; j < points; ++j) {
      const double phi = transform.phi()(j);
      directions_.col(i * points + j) << sine * std::cos(phi), sine * std::sin(phi), cosine;
    }
  }
}

// A pattern file may have any level and phase at each frequency. Changes that follow both are
// smooth.
void Model::align_patterns() {
  const Index count = campaign_.wavenumbers.size();
  levels_ = RealVector::Zero(count);
  for (Index i = 0; i < counts_.size(); ++i) {
    declared_.push_back(by_helicity(with_degree(campaign_.antennas[i], degree_)));
    levels_ += counts_(i) / counts_.sum() * declared_[i].colwise().squaredNorm().transpose();
  }
  levels_ = levels_.cwiseSqrt();
  scales_.resize(counts_.size(), count);
  for (Index i = 0; i < counts_.size(); ++i) {
    Vector previous = Vector::Zero(declared_[i].rows());
    for (const Index f : spread_frequencies(campaign_.wavenumbers, count)) {
      auto current = declared_[i].col(f);
      current /= levels_(f);
      const Complex phase = std::polar(1.0, std::arg(previous.dot(current)));
      scales_(i, f) = current.norm() * phase;
      previous = current * std::conj(phase);
    }
  }
}

void Model::set_unknowns(const RealVector& unknowns) {
  unknowns_ = unknowns;
  rotations_.clear();
  jacobians_.clear();
  for (Index r = 0; r < references(); ++r) {
    const Eigen::Vector3d turn = unknowns.segment<3>(kPerReference * r + kTurn);
    rotations_.push_back(rotation_by(turn).after(declared_rotation(campaign_.references[r].pose)));
    jacobians_.push_back(left_jacobian(turn));
  }
}

// A gain on either helicity commutes with every pose. Holding both for one antenna fixes them.
void Model::hold_gauge(Index antenna, Index frequency, Eigen::Ref<Vector> change) const {
  if (antenna != learned_.front()) return;
  const Index half = block_size(learned_degree_);
  for (Index h = 0; h < 2; ++h) {
    const auto held = declared_[antenna].col(frequency).segment(h * block_size(degree_), half);
    auto part = change.segment(h * half, half);
    part -= held * (held.dot(part) / (held.squaredNorm() + 1e-12));
  }
}

Vector Model::pattern(Index antenna, Index frequency) const {
  const Index learned = std::find(learned_.begin(), learned_.end(), antenna) - learned_.begin();
  if (learned == learned_antennas()) return declared_[antenna].col(frequency);
  Vector change = Vector::Zero(learned_modes());
  for (Index t = 0; t < terms(); ++t) {
    const double* parts = unknowns_.data() + change_index(learned, t);
    for (Index i = 0; i < change.size(); ++i) {
      change(i) += polynomials_(t, frequency) * Complex(parts[2 * i], parts[2 * i + 1]);
    }
  }
  hold_gauge(antenna, frequency, change);
  return declared_[antenna].col(frequency) +
         scales_(antenna, frequency) * with_degree(change, degree_);
}

Vector Model::rotated(const Rotation& rotation, const Complex* pattern, int degree) const {
  motion::Expansion expansion(pattern, degree);
  rotator_.apply(rotation, expansion, 1);
  Vector result(mode_count(degree));
  expansion.store(result.data());
  return result;
}

Matrix Model::sampled(const Matrix& patterns) const {
  const Index count = directions_.cols(), half = block_size(degree_);
  Matrix samples(2 * count, patterns.cols());
  for (Index h = 0; h < 2; ++h) {
    multiply(samples.middleRows(h * count, count), harmonics_[h], Op::none,
             patterns.middleRows(h * half, half), Op::none, 1);
  }
  return samples;
}

Fields Model::fields(Index frequency, const Vector& s11, const RealVector& phases) const {
  const Index count = directions_.cols();
  const double k = campaign_.wavenumbers(frequency), ratio = k / campaign_.wavenumbers.mean();
  std::vector<Vector> patterns;
  for (Index i = 0; i < counts_.size(); ++i) patterns.push_back(pattern(i, frequency));

  Fields result{frequency, Matrix(mode_count(degree_), references()), Matrix(count, references()),
                Matrix(), Vector(references())};
  for (Index r = 0; r < references(); ++r) {
    const DeclaredReference& declared = campaign_.references[r];
    const auto own = unknowns_.segment<kPerReference>(kPerReference * r);
    result.turned.col(r) = rotated(rotations_[r], patterns[declared.antenna].data(), degree_);
    const double delay = ratio * own(kCable);
    const Complex current = feed_current(s11(r), delay, own(kGain));
    result.cable(r) = kJ * ratio * feed_current(-s11(r), delay, own(kGain)) / current;
    const double size = std::abs(current);
    double phase = std::arg(current);
    if (phases.size() > 0) phase += phases(campaign_.phase_groups[declared.antenna]);
    const Eigen::Vector3d shift = k * (declared.pose.offset + own.segment<3>(kShift));
    for (Index s = 0; s < count; ++s) {
      result.weights(s, r) = std::polar(size, phase + shift.dot(directions_.col(s)));
    }
  }
  result.samples = sampled(result.turned);
  result.samples.topRows(count).array() *= result.weights.array();
  result.samples.bottomRows(count).array() *= result.weights.array();
  return result;
}

RealVector Model::gradient(const Fields& fields, const Matrix& slope) const {
  const Index count = directions_.cols(), half = block_size(degree_);
  Matrix by_mode(2 * half, references()), by_direction = Matrix::Zero(count, references());
  for (Index h = 0; h < 2; ++h) {
    const auto part = slope.middleRows(h * count, count);
    const Matrix unshifted = part.cwiseProduct(fields.weights.conjugate());
    multiply(by_mode.middleRows(h * half, half), harmonics_[h], Op::adjoint, unshifted, Op::none,
             1);
    by_direction += part.conjugate().cwiseProduct(fields.samples.middleRows(h * count, count));
  }

  const double k = campaign_.wavenumbers(fields.frequency);
  RealVector result = RealVector::Zero(size());
  Matrix turns(2 * half, 3), by_antenna = Matrix::Zero(2 * half, counts_.size());
  for (Index r = 0; r < references(); ++r) {
    auto own = result.segment<kPerReference>(kPerReference * r);
    turn_derivatives(fields.turned.col(r).data(), degree_, turns);
    Eigen::Vector3d turn;
    for (Index axis = 0; axis < 3; ++axis) turn(axis) = by_mode.col(r).dot(turns.col(axis)).real();
    own.segment<3>(kTurn) = jacobians_[r].transpose() * turn;
    for (Index s = 0; s < count; ++s) {
      own.segment<3>(kShift) -= k * by_direction(s, r).imag() * directions_.col(s);
    }
    const Complex whole = by_direction.col(r).sum();
    own(kCable) = (whole * fields.cable(r)).real();
    own(kGain) = whole.real();
    by_antenna.col(campaign_.references[r].antenna) +=
        rotated(rotations_[r].inverse(), by_mode.col(r).data(), degree_);
  }
  for (Index learned = 0; learned < learned_antennas(); ++learned) {
    const Index antenna = learned_[learned];
    Vector change = std::conj(scales_(antenna, fields.frequency)) *
                    with_degree(by_antenna.col(antenna), learned_degree_);
    hold_gauge(antenna, fields.frequency, change);
    for (Index t = 0; t < terms(); ++t) {
      double* parts = result.data() + change_index(learned, t);
      for (Index i = 0; i < change.size(); ++i) {
        parts[2 * i] = polynomials_(t, fields.frequency) * change(i).real();
        parts[2 * i + 1] = polynomials_(t, fields.frequency) * change(i).imag();
      }
    }
  }
  return 2 * result;
}

Matrix Model::pose_derivatives(const Fields& fields) const {
  const Index count = directions_.cols();
  const Complex jk = kJ * campaign_.wavenumbers(fields.frequency);
  Matrix turns(fields.turned.rows(), 3 * references());
  for (Index r = 0; r < references(); ++r) {
    auto own = turns.middleCols(3 * r, 3);
    turn_derivatives(fields.turned.col(r).data(), degree_, own);
    own = own.lazyProduct(jacobians_[r].cast<Complex>()).eval();
  }
  turns = sampled(turns);

  Matrix result(2 * count, kPerReference * references());
  for (Index r = 0; r < references(); ++r) {
    for (const Index start : {Index{0}, count}) {
      auto own = result.block(start, kPerReference * r, count, kPerReference);
      const auto field = fields.samples.col(r).segment(start, count);
      for (Index axis = 0; axis < 3; ++axis) {
        own.col(kTurn + axis) =
            turns.col(3 * r + axis).segment(start, count).cwiseProduct(fields.weights.col(r));
        own.col(kShift + axis) = jk * field.cwiseProduct(directions_.row(axis).transpose());
      }
      own.col(kCable) = fields.cable(r) * field;
      own.col(kGain) = field;
    }
  }
  return result;
}

Matrix Model::projected_change_derivatives(const Fields& fields, Index reference,
                                           const Matrix& basis) const {
  const Index count = directions_.cols(), half = block_size(learned_degree_);
  const Index antenna = campaign_.references[reference].antenna;
  // Both helicities turn alike, so one rotation gives a column of each.
  Matrix turned(2 * half, half);
  for (Index i = 0; i < half; ++i) {
    Vector change = Vector::Unit(2 * half, i) + Vector::Unit(2 * half, half + i);
    hold_gauge(antenna, fields.frequency, change);
    turned.col(i) = rotated(rotations_[reference], change.data(), learned_degree_);
  }
  Matrix result(basis.cols(), 2 * half), samples(count, half);
  for (Index h = 0; h < 2; ++h) {
    multiply(samples, harmonics_[h].leftCols(half), Op::none, turned.middleRows(h * half, half),
             Op::none, 1, scales_(antenna, fields.frequency));
    samples.array().colwise() *= fields.weights.col(reference).array();
    multiply(result.middleCols(h * half, half), basis.middleRows(h * count, count), Op::adjoint,
             samples, Op::none, 1);
  }
  return result;
}

RealMatrix Model::common_errors(const Fields& fields, const std::vector<Index>& left_out) const {
  RealMatrix means = RealMatrix::Zero(size(), kPerReference + 6 * learned_antennas());
  const double k = campaign_.wavenumbers.mean(),
               share = 1 / static_cast<double>(references() - static_cast<Index>(left_out.size()));
  Eigen::Matrix3d total = 1e-6 * Eigen::Matrix3d::Identity();
  Matrix turns(fields.turned.rows(), 3);
  for (Index r = 0; r < references(); ++r) {
    if (std::find(left_out.begin(), left_out.end(), r) != left_out.end()) continue;
    auto own = means.middleRows(kPerReference * r, kPerReference);
    own.diagonal().fill(share);
    own.diagonal().segment<3>(kShift) *= k;
    // A turn counts by how much it changes the field, so a dipole's roll counts for nothing.
    turn_derivatives(fields.turned.col(r).data(), degree_, turns);
    own.block<3, 3>(kTurn, kTurn) = algebra::gram(turns, Op::adjoint, 1).real();
    total += own.block<3, 3>(kTurn, kTurn);
    for (Index learned = 0; learned < learned_antennas(); ++learned) {
      if (!belongs(r, learned)) continue;
      const Eigen::Matrix3d axes = matrix_of(rotations_[r]) / counts_(learned_[learned]);
      own.block<3, 3>(kTurn, kPerReference + 6 * learned) = axes;
      own.block<3, 3>(kShift, kPerReference + 6 * learned + 3) = k * axes;
    }
  }
  means.middleCols(kTurn, 3) = means.middleCols(kTurn, 3).lazyProduct(total.inverse()).eval();
  return means;
}

RealMatrix Model::common_changes() const {
  RealMatrix changes = RealMatrix::Zero(size(), kPerReference + 6 * learned_antennas());
  const double k = campaign_.wavenumbers.mean();
  for (Index r = 0; r < references(); ++r) {
    auto own = changes.middleRows(kPerReference * r, kPerReference);
    own.diagonal().fill(1);
    own.diagonal().segment<3>(kShift) /= k;
    own.block<3, 3>(kShift, kTurn) =
        Eigen::Matrix3d::Identity().colwise().cross(campaign_.references[r].pose.offset);
    for (Index learned = 0; learned < learned_antennas(); ++learned) {
      if (!belongs(r, learned)) continue;
      own.block<3, 3>(kTurn, kPerReference + 6 * learned) = matrix_of(rotations_[r]);
      own.block<3, 3>(kShift, kPerReference + 6 * learned + 3) = matrix_of(rotations_[r]) / k;
    }
  }
  return changes;
}

void Model::centre(const RealMatrix& common_errors) {
  RealVector unknowns = unknowns_;
  const auto mean = [&](Index first) -> Eigen::Vector3d {
    return common_errors.middleCols<3>(first).transpose().lazyProduct(unknowns);
  };
  const Eigen::Vector3d turn = -mean(kTurn);
  for (Index r = 0; r < references(); ++r) {
    auto own = unknowns.segment<kPerReference>(kPerReference * r);
    const Eigen::Vector3d declared = campaign_.references[r].pose.offset;
    const Eigen::Vector3d offset = declared + own.segment<3>(kShift);
    own.segment<3>(kShift) = Eigen::AngleAxisd(turn.norm(), turn.normalized()) * offset - declared;
    own.segment<3>(kTurn) += jacobians_[r].inverse() * turn;
  }
  const Eigen::Vector3d shift = mean(kShift) / campaign_.wavenumbers.mean();
  for (Index r = 0; r < references(); ++r) unknowns.segment<3>(kPerReference * r + kShift) -= shift;
  set_unknowns(unknowns);
}

Pose Model::pose(Index reference) const {
  const Rotation& turn = rotations_[reference];
  const double first = std::arg(turn.a), second = std::arg(turn.b);
  return {{second - first, 2 * std::atan2(std::abs(turn.b), std::abs(turn.a)), -second - first},
          campaign_.references[reference].pose.offset +
              unknowns_.segment<3>(kPerReference * reference + kShift)};
}

std::vector<Matrix> Model::antennas() const {
  std::vector<Matrix> result = declared_;
  for (Index f = 0; f < levels_.size(); ++f) {
    double power = 0;
    for (Index i = 0; i < counts_.size(); ++i) {
      result[i].col(f) = pattern(i, f);
      power += counts_(i) / counts_.sum() * result[i].col(f).squaredNorm();
    }
    for (Matrix& each : result) each.col(f) *= levels_(f) / std::sqrt(power);
  }
  for (Matrix& each : result) each = by_kind(each);
  return result;
}

}  // namespace meap::self_calibration

// The references' far fields as a function of the unknowns, and their derivatives.
//
// Fields are sampled on a Gauss grid and weighted, so that sums over it are integrals over the
// sphere. A shift is then only a phase in each direction. Patterns are held by helicity, as
// (aM + j aE) / sqrt(2) and then (aM - j aE) / sqrt(2), because no pose mixes the two.
#pragma once

#include <array>
#include <vector>

#include "meap/self_calibration.hpp"
#include "motion/rotation.hpp"

namespace meap::self_calibration {

// The unknowns are a real vector. It begins with these for each reference: a rotation vector and a
// shift in the room's axes, the cable's phase and its gain. Then come the changes to the patterns,
// by learned antenna, polynomial term and mode, each as a real and an imaginary part.
inline constexpr Index kTurn = 0, kShift = 3, kCable = 6, kGain = 7, kPerReference = 8;

// The feed current for a unit wave from the analyser, in units of the wave's own. The cable's
// phase is in the wave once, and in the measured S11 twice.
Complex feed_current(Complex s11, double cable_phase, double gain);

// The references at one frequency.
struct Fields {
  Index frequency;
  Matrix turned;   // modes x R: the patterns turned, but not yet shifted
  Matrix weights;  // directions x R: the phase of the shift, times the feed current
  Matrix samples;  // 2 directions x R
  Vector cable;    // R: the derivative of ln(feed current) by the cable's phase
};

class Model {
 public:
  Model(const DeclaredCampaign& campaign, RealMatrix polynomials, int threads);

  Index references() const { return static_cast<Index>(campaign_.references.size()); }
  Index directions() const { return directions_.cols(); }
  Index terms() const { return polynomials_.rows(); }
  Index learned_antennas() const { return static_cast<Index>(learned_.size()); }
  int learned_degree() const { return learned_degree_; }
  Index learned_modes() const { return mode_count(learned_degree_); }
  Index size() const { return change_index(learned_antennas(), 0); }
  Index change_index(Index learned, Index term) const {
    return kPerReference * references() + 2 * learned_modes() * (learned * terms() + term);
  }
  double polynomial(Index term, Index frequency) const { return polynomials_(term, frequency); }
  bool belongs(Index reference, Index learned) const {
    return campaign_.references[reference].antenna == learned_[learned];
  }

  void set_unknowns(const RealVector& unknowns);
  const RealVector& unknowns() const { return unknowns_; }

  // `phases` are those of the campaign's phase groups, or empty.
  Fields fields(Index frequency, const Vector& s11, const RealVector& phases) const;

  // The gradient of a function whose differential is 2 Re <slope, d samples>.
  RealVector gradient(const Fields& fields, const Matrix& slope) const;

  // 2 directions x (kPerReference R): each reference's derivatives by its own unknowns.
  Matrix pose_derivatives(const Fields& fields) const;
  // basis^H times one reference's derivatives by the changes to its pattern, before the polynomial.
  Matrix projected_change_derivatives(const Fields& fields, Index reference,
                                      const Matrix& basis) const;

  // Means of the unknowns that no data reveal, as columns of weights. The first are laid out like
  // one reference's unknowns: a turn, a shift, a phase and a gain that are common to all. Then, for
  // each learned antenna, come a turn and a shift in its own axes, which its pattern takes instead.
  // Shifts are counted in radians of phase. References that are `left_out` do not count.
  RealMatrix common_errors(const Fields& fields, const std::vector<Index>& left_out = {}) const;
  // How the unknowns move under a unit of each of those common errors.
  RealMatrix common_changes() const;
  // Turns and shifts all the poses together, which changes no fit, until those means are zero.
  void centre(const RealMatrix& common_errors);

  Pose pose(Index reference) const;
  // N x F, with the mean power of the references as it was declared.
  std::vector<Matrix> antennas() const;

 private:
  void sample_sphere(int degree);
  void align_patterns();
  Vector pattern(Index antenna, Index frequency) const;
  // Takes from changes to a pattern the part that no data can tell from a change of the room.
  void hold_gauge(Index antenna, Index frequency, Eigen::Ref<Vector> change) const;
  Vector rotated(const motion::Rotation& rotation, const Complex* pattern, int degree) const;
  Matrix sampled(const Matrix& patterns) const;

  const DeclaredCampaign& campaign_;
  RealMatrix polynomials_;
  RealVector counts_;           // of each antenna's references
  std::vector<Index> learned_;  // the antennas whose patterns are learned, the most used first
  int degree_ = 1, learned_degree_ = 1;
  motion::Rotator rotator_{1};
  std::vector<Matrix> declared_;  // modes x F, over `levels_`
  RealVector levels_;             // F: the references' RMS norm
  Matrix scales_;                 // antennas x F: the size and phase in which changes are counted
  Eigen::Matrix3Xd directions_;
  std::array<Matrix, 2> harmonics_;  // directions x modes of one helicity

  RealVector unknowns_;
  std::vector<motion::Rotation> rotations_;
  std::vector<Eigen::Matrix3d> jacobians_;  // from a change of the rotation vector to a turn
};

}  // namespace meap::self_calibration

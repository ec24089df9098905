// Calibration and reconstruction by azimuthal order, for antennas on a turntable.
//
// A turn by alpha about z multiplies the coefficients of order m by exp(-j m alpha). So a Fourier
// transform over K even steps leaves K small problems, each with the orders that are equal modulo
// K. With fewer than 2 degree + 1 steps, several orders share a problem, which is still exact.
//
//   const Calibration room(turntable_references(settings, voltages, steps));
//   const Reconstruction result = room.reconstruct(turntable_observations(measured));
//
// The estimator, its error figures and the results are those of calibration.hpp. A Calibration
// finds even steps by itself in a Posing, and in the poses of its observations.
#pragma once

#include <string>
#include <vector>

#include "meap/calibration.hpp"

namespace meap {

// `settings` is N x S: each setting's coefficients at step 0. `voltages` is P x (S steps), with
// setting s at step k in column s steps + k. Step k is turned by 2 pi k / steps about z. The
// calibration's reach will be that of a test antenna which is turned in the same steps.
References turntable_references(Matrix settings, Matrix voltages, Index steps);

// From P x steps voltages of an antenna that was turned in even steps, starting from its own frame.
std::vector<Observation> turntable_observations(MatrixView voltages);

struct EvenSteps {
  Index steps = 1;            // 1 if the poses do not have that shape
  std::vector<Index> places;  // as in Turntable
  std::string obstacle;       // why they do not, counting poses from 1
};

// Whether the poses are a few settings, each turned through the same even steps, in any order.
// `antenna_of` tells antennas apart, and may be empty. `rows` is the number of references or
// voltages: where the general solution is quick, the steps must be even to within -80 dB of a field
// of this degree, and otherwise to within the rounding of a file, 0.02 degrees and 0.02 mm.
EvenSteps find_even_steps(const std::vector<Pose>& poses, const std::vector<Index>& antenna_of,
                          int degree, double wavenumber, Index rows);

// N x count: the coefficients of the first references as posed, whichever way they are held.
Matrix posed_coefficients(const References& references, Index count);

}  // namespace meap

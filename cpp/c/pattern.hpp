#pragma once

#include "boundary.hpp"
#include "meap/pose.hpp"

// For 1 A at the feed.
struct meap_pattern {
  meap::RealVector frequencies;  // F
  meap::Matrix coefficients;     // N x F
  // F each, or empty where the feed impedance is unknown.
  meap::Vector impedance{};
  meap::RealVector incident_power{};
  std::vector<std::string> notes{};
};

namespace meap::c {

// Where the caller states no other.
inline constexpr double kPortOhms = 50;

// From the six numbers of the C interface.
Pose pose_of(const double* pose);

}  // namespace meap::c

// Decimal numbers to and from text, whatever the process's locale.
#pragma once

#include <charconv>
#include <cmath>
#include <cstdint>
#include <string>
#include <string_view>

// Apple's and LLVM's standard libraries came late to from_chars for doubles.
#if defined(__cpp_lib_to_chars)
#define MEAP_FROM_CHARS std::from_chars
#elif __has_include(<fast_float/fast_float.h>)
#include <fast_float/fast_float.h>
#define MEAP_FROM_CHARS fast_float::from_chars
#endif

namespace meap::text {

inline bool is_digit(char c) { return static_cast<unsigned char>(c - '0') < 10; }
inline bool is_blank(char c) { return c == ' ' || c == '\t'; }

// Drops blanks and no-break spaces from both ends.
std::string_view trim(std::string_view text);

// Reads all of `text` as a finite number, correctly rounded. Also takes a leading plus, Unicode's
// minus, Fortran's D exponent and, if `comma` is set, a decimal comma.
bool parse_number(std::string_view text, bool comma, double& value);

// Reads the finite number at the start of [at, end), if it is spelled as in C. Returns where it
// ends, or null to leave the decision to parse_number.
inline const char* parse_leading_number([[maybe_unused]] const char* at,
                                        [[maybe_unused]] const char* end,
                                        [[maybe_unused]] double& value) {
#ifdef MEAP_FROM_CHARS
  const auto [stop, error] = MEAP_FROM_CHARS(at, end, value);
  if (error == std::errc() && std::isfinite(value)) return stop;
#endif
  return nullptr;
}

// Reads all of `text` as NaN or an infinity, in any of the usual spellings.
bool parse_non_finite(std::string_view text, double& value);

// Reads all of `text` as a finite complex number: "1-2i", "(1-2j)", "1 - j2", "(1,-2)" or "1".
bool parse_complex(std::string_view text, double& real, double& imaginary);

// Appends text that reads back to the same bits. It is a whole number if `whole` is set and the
// value is one. Otherwise it has an exponent, whose loss shows that a file was cut short.
void append_number(std::string& text, double value, bool whole);

}  // namespace meap::text

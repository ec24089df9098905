#include "text/number.hpp"

#include <charconv>
#include <cmath>
#include <iomanip>
#include <limits>
#include <locale>
#include <sstream>

namespace meap::text {
namespace {

constexpr std::string_view kNoBreakSpace = "\xC2\xA0";
constexpr std::string_view kMinusSign = "\xE2\x88\x92";
constexpr std::size_t kLongestNumber = 400;

// `text` is spelled as in C, without a leading plus.
bool convert(std::string_view text, double& value) {
#ifdef MEAP_FROM_CHARS
  const char* end = text.data() + text.size();
  const auto [stop, error] = MEAP_FROM_CHARS(text.data(), end, value);
  // The stream tells an underflow, which is zero, from an overflow.
  if (error != std::errc::result_out_of_range) {
    return error == std::errc() && stop == end && std::isfinite(value);
  }
#endif
  std::istringstream stream{std::string(text)};
  stream.imbue(std::locale::classic());
  return (stream >> value) && stream.eof() && std::isfinite(value);
}

// In lower case, with ASCII's minus, and without blanks, brackets and multiplication signs.
std::string compacted(std::string_view text) {
  std::string kept;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (text.substr(i, kMinusSign.size()) == kMinusSign) {
      kept += '-';
      i += kMinusSign.size() - 1;
    } else if (!is_blank(c) && c != '(' && c != ')' && c != '*') {
      kept += c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
    }
  }
  return kept;
}

}  // namespace

std::string_view trim(std::string_view text) {
  while (!text.empty()) {
    if (is_blank(text.front())) {
      text.remove_prefix(1);
    } else if (is_blank(text.back())) {
      text.remove_suffix(1);
    } else if (text.substr(0, 2) == kNoBreakSpace) {
      text.remove_prefix(2);
    } else if (text.size() > 2 && text.substr(text.size() - 2) == kNoBreakSpace) {
      text.remove_suffix(2);
    } else {
      break;
    }
  }
  return text;
}

bool parse_number(std::string_view text, bool comma, double& value) {
  if (text.size() > kLongestNumber) return false;
  if (text.size() > 1 && text[0] == '+' && text[1] != '-') text.remove_prefix(1);
  char plain[kLongestNumber];
  std::size_t size = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    char c = text[i];
    if (c == ',' && comma) {
      c = '.';
    } else if (c == 'd' || c == 'D') {
      c = 'e';
    } else if (c == kMinusSign[0] && text.substr(i, kMinusSign.size()) == kMinusSign) {
      c = '-';
      i += kMinusSign.size() - 1;
    }
    plain[size++] = c;
  }
  return size > 0 && convert({plain, size}, value);
}

bool parse_non_finite(std::string_view text, double& value) {
  if (text.size() > kLongestNumber) return false;
  const std::string spelled = compacted(text);
  std::string_view word = spelled;
  const bool negative = word.substr(0, 1) == "-";
  if (negative || word.substr(0, 1) == "+") word.remove_prefix(1);
  // Those with "#" are from Microsoft's older C library, and from spreadsheets.
  if (word == "inf" || word == "infinity" || word == "\xE2\x88\x9E" ||
      word.substr(0, 6) == "1.#inf") {
    value = (negative ? -1 : 1) * std::numeric_limits<double>::infinity();
    return true;
  }
  value = std::numeric_limits<double>::quiet_NaN();
  return word == "nan" || word == "nanind" || word == "#n/a" || word == "n/a" ||
         word.substr(0, 6) == "1.#ind" || word.substr(0, 7) == "1.#qnan";
}

bool parse_complex(std::string_view text, double& real, double& imaginary) {
  if (text.size() > kLongestNumber) return false;
  real = imaginary = 0;
  std::string spelled = compacted(text);
  const std::size_t unit = spelled.find_first_of("ij");
  if (unit == std::string::npos) {
    const std::size_t comma = text.substr(0, 1) == "(" ? spelled.find(',') : std::string::npos;
    if (comma == std::string::npos) return parse_number(text, true, real);
    return parse_number(spelled.substr(0, comma), false, real) &&
           parse_number(spelled.substr(comma + 1), false, imaginary);
  }
  // The imaginary part starts at the last sign that is not an exponent's.
  std::size_t start = unit;
  const auto is_sign = [&](std::size_t i) { return spelled[i] == '+' || spelled[i] == '-'; };
  while (start > 0 && !(is_sign(start) && spelled[start - 1] != 'e')) --start;
  if (unit + 1 != spelled.size() && unit != start + is_sign(start)) return false;
  spelled.erase(unit, 1);
  std::string first = spelled.substr(0, start), second = spelled.substr(start);
  if (second.empty() || second == "+" || second == "-") second += '1';
  if (!first.empty() && first.back() == '+') first.pop_back();  // NumPy once wrote "1+-2j"
  return (first.empty() || parse_number(first, true, real)) &&
         parse_number(second, true, imaginary);
}

void append_number(std::string& text, double value, bool whole) {
  if (whole && value > 0 && value < 1e15 && value == std::floor(value)) {
    text += std::to_string(static_cast<std::int64_t>(value));
    return;
  }
#ifdef __cpp_lib_to_chars
  char buffer[32];
  text.append(buffer, std::to_chars(buffer, buffer + 32, value, std::chars_format::scientific).ptr);
#else
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  stream << std::scientific << std::setprecision(16) << value;
  text += stream.str();
#endif
}

}  // namespace meap::text

#include <doctest/doctest.h>

#include <cmath>
#include <cstdlib>
#include <cstring>
#include <random>
#include <string>
#include <vector>

#include "text/number.hpp"
#include "text/rows.hpp"

namespace meap::text {
namespace {

using Values = std::vector<double>;
using Counts = std::vector<std::int32_t>;

// Without a terminator, so that the address sanitiser sees any read past the end.
struct Unterminated {
  explicit Unterminated(const std::string& text) : bytes(text.begin(), text.end()) {}
  std::string_view view() const { return {bytes.data(), bytes.size()}; }
  std::vector<char> bytes;
};

bool agrees_with_strtod(const std::string& text) {
  const Values values = scan_numbers(Unterminated(text).view(), '!', false, 9).values;
  const double wanted = std::strtod(text.c_str(), nullptr);
  return values == Values{wanted} && std::signbit(values[0]) == std::signbit(wanted);
}

TableRows table(const std::string& text, char delimiter, std::string_view kinds) {
  return scan_table(Unterminated(text).view(), delimiter, kinds, "f,p", 100, 3);
}

TEST_CASE("numbers of every length round as strtod does") {
  std::mt19937_64 random(1);
  for (int trial = 0; trial < 200000; ++trial) {
    std::string text(random() % 4, '0');
    for (auto count = 1 + random() % 22; count > 0; --count) text += char('0' + random() % 10);
    text.insert(random() % (text.size() + 1), ".");
    if (trial % 2) text += "e" + std::to_string(int(random() % 70) - 35);
    if (trial % 3 == 0) text.insert(0, "-");
    if (!agrees_with_strtod(text)) FAIL(text);
  }
}

TEST_CASE("numbers at the edges of the range, and midway between doubles, round as strtod does") {
  for (const char* text :
       {"9007199254740992", "9007199254740993", "9007199254740995", "9999999999999999999",
        "18446744073709551617", "1e22", "1e23", "1.7976931348623157e308", "2.2250738585072011e-308",
        "4.9e-324", "1e-400", "-0.0", "+5", ".5", "5.", "0.000000000000000000000000000000"}) {
    CHECK_MESSAGE(agrees_with_strtod(text), text);
  }
}

TEST_CASE("rare spellings are read, and anything else is refused") {
  double value = 0;
  for (const char* text : {"-1.5D+2",
                           "\xE2\x88\x92"
                           "150",
                           "-1,5e2"}) {
    CHECK((parse_number(text, true, value) && value == -150));
  }
  for (const char* text : {"", "+", "-", ".", "e5", "1e", "1e+", "+-1", "--1", "1-", "1.2.3", "1,5",
                           "0x10", "1_0", "nan", "inf", "-infinity", "1e309", "0.12345678:"}) {
    CHECK_MESSAGE(!parse_number(text, false, value), text);
    CHECK_MESSAGE(scan_numbers(Unterminated(text).view(), '!', false, 9).values.empty(), text);
  }
}

TEST_CASE("written numbers read back to the same bits") {
  std::mt19937_64 random(2);
  for (int trial = 0; trial < 20000; ++trial) {
    const std::uint64_t bits = random();
    double value = 0;
    std::memcpy(&value, &bits, sizeof value);
    if (!std::isfinite(value)) continue;
    std::string text;
    append_number(text, value, trial % 2);
    if (std::strtod(text.c_str(), nullptr) != value || !agrees_with_strtod(text)) FAIL(text);
  }
}

TEST_CASE("line ends of every system become one kind") {
  CHECK(unify_line_ends("a\r\nb\rc\n\r\r\nd\r") == "a\nb\nc\n\n\nd\n");
  CHECK(unify_line_ends("").empty());
}

TEST_CASE("lines of numbers end at the first line that holds anything else") {
  const std::string text = "1 2! 9\n\n\t3,5 \n4 x\n5";
  const NumberLines found = scan_numbers(text, '!', true, 100);
  CHECK(found.values == Values{1, 2, 3.5});
  CHECK(found.widths == Counts{2, 1});
  CHECK(found.lines == Counts{0, 2});
  CHECK(found.end == text.find('4'));
  CHECK(found.end_line == 3);
  CHECK(scan_numbers("1 2\n3 4\n", '!', true, 3).values == Values{1, 2});
  CHECK(scan_numbers("0.5\n2,400\n", '!', true, 9).values == Values{0.5});
  // Numbers that are not needed must still be numbers.
  CHECK(scan_numbers("0.5 -2.5e+1\n3 4e\n", '!', true, 9, true, 1).values == Values{0.5, 0});
}

TEST_CASE("a table's cells are unquoted, and its filler is passed over") {
  const TableRows rows = table(
      "f,p\n1, \"a,\"\"b\" ,x,\n,,\n# note\n\"2\",\"c\nd\",y,7,,\n3,\"a,\"\"b\",,8", ',', "nl-o");
  REQUIRE(rows.fault == Fault::kNone);
  CHECK(rows.labels == std::vector<std::string>{"a,\"b", "c\nd"});
  CHECK(rows.lines == Counts{1, 4, 6});
  CHECK(std::isnan(rows.values.at(2)));
  CHECK(Values(rows.values.begin() + 3, rows.values.end()) == Values{2, 1, 7, 3, 0, 8});
  CHECK(table("  1 \t a  2,5 \n", ' ', "nln").values == Values{1, 0, 2.5});
}

TEST_CASE("complex numbers are read as programs write them") {
  double real = 0, imaginary = 0;
  for (const char* text : {"1.5-0.02i", "(1.5-2e-2j)", "15E-1 - 2E-02i", "1.5+-0.02j", "1.5-j2e-2",
                           "(1.5,-0.02)", "1,5-0,02i", "1.5 - 0.02*I"}) {
    CHECK_MESSAGE((parse_complex(text, real, imaginary) && real == 1.5 && imaginary == -0.02),
                  text);
  }
  CHECK((parse_complex("-2e+1j", real, imaginary) && real == 0 && imaginary == -20));
  CHECK((parse_complex("3-i", real, imaginary) && real == 3 && imaginary == -1));
  CHECK((parse_complex("3", real, imaginary) && real == 3 && imaginary == 0));
  for (const char* text : {"", "1+2", "1 2", "1+2ij", "1i+2", "1+2j3", "inf", "nan+nanj"}) {
    CHECK_MESSAGE(!parse_complex(text, real, imaginary), text);
  }
}

TEST_CASE("NaN and infinity are read only where they are allowed") {
  const Values values = scan_numbers("0,5 -Inf -1.#INF nan", '!', true, 9, false).values;
  REQUIRE(values.size() == 4);
  CHECK((values[1] == -HUGE_VAL && values[2] == -HUGE_VAL && std::isnan(values[3])));
  CHECK(table("1,-inf", ',', "nx").values == Values{1, -HUGE_VAL});
  CHECK(table("1,-inf", ',', "no").fault == Fault::kNotANumber);
}

TEST_CASE("remarks and unneeded cells are passed over, but a lost number is not") {
  const TableRows rows =
      table("BEGIN\n1,2\n3,4,\"open\n5,6,moved, 3\n! a\n7,8 # b, 9\nEND\n", ',', "nn-");
  CHECK(rows.fault == Fault::kNone);
  CHECK(rows.values == Values{1, 2, 3, 4, 5, 6, 7, 8});
  CHECK(rows.remarks == std::vector<std::string>{"BEGIN", "! a", "END"});
  CHECK(rows.remark_lines == Counts{0, 4, 6});
  CHECK(table("1,2,3\n1,2,3\n1,3\n1,2,3\n1,2,3\n", ',', "nn-").fault == Fault::kFewCells);
}

TEST_CASE("a table's first fault is located") {
  const auto expect = [](const std::string& text, Fault fault, int line, std::size_t column) {
    const TableRows rows = table(text, ';', "nln");
    CHECK_MESSAGE(rows.fault == fault, text);
    CHECK_MESSAGE(rows.fault_line == line, text);
    CHECK_MESSAGE(rows.fault_column == column, text);
  };
  expect("1;a;2\n1;a;2x", Fault::kNotANumber, 1, 2);
  expect("1;a;2\n;a;2", Fault::kNotANumber, 1, 0);
  expect("x;a;2", Fault::kNotANumber, 0, 0);
  expect("\n\n1;a", Fault::kFewCells, 2, 2);
  expect("1;a;2;;3", Fault::kManyCells, 0, 4);
  expect("1;\"a;2\n1;a;2", Fault::kOpenQuote, 0, 1);
  expect("2.400;a;0,5", Fault::kMixedMarks, 0, 2);
  expect("1;a;2\n1;b;2\n1;c;2\n1;d;2", Fault::kTooLarge, 3, 3);
}

TEST_CASE("a written table has whole numbers, labels and exponents where they belong") {
  const Values values{2.4e9, 1, -0.125, 0.5, 0, 3};
  const std::string text = format_table(values.data(), 2, "wln", {"a", "b"});
  CHECK(text.substr(0, 18) == "2400000000,b,-1.25");
  CHECK(table(text, ',', "n-n").values == Values{2.4e9, -0.125, 0.5, 3});
}

TEST_CASE("random text gives whole rows or a fault") {
  const std::string_view alphabet = "0123456789012345.,;e-+ \t\n\n\"#!a\xC2\xA0\xE2\x88\x92";
  std::mt19937 random(3);
  for (int trial = 0; trial < 30000; ++trial) {
    std::string text(random() % 24, ' ');
    for (char& c : text) c = alphabet[random() % alphabet.size()];
    const TableRows rows = table(text, ",; \t"[trial % 4], "lo");
    const NumberLines found = scan_numbers(Unterminated(text).view(), '!', true, 100);
    std::size_t count = 0;
    for (const auto width : found.widths) count += static_cast<std::size_t>(width);
    if (rows.fault == Fault::kNone && rows.values.size() != 2 * rows.lines.size()) FAIL(text);
    if (count != found.values.size() || found.end > text.size()) FAIL(text);
  }
}

}  // namespace
}  // namespace meap::text

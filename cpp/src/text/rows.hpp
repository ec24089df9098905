// Rows of numbers in UTF-8 text whose lines end in "\n". Time is linear in the text's size.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace meap::text {

// The text with "\n" in place of every "\r\n" and lone "\r".
std::string unify_line_ends(std::string_view text);

struct NumberLines {
  std::vector<double> values;
  std::vector<std::int32_t> widths;  // the count of numbers on each line that has any
  std::vector<std::int32_t> lines;   // where those lines are, from 0
  std::size_t end = 0;               // the start of the first line that holds anything else
  std::int32_t end_line = 0;
};

// Reads lines of numbers between blanks, until a line holds anything else, the decimal mark
// changes or `most` values are exceeded. A `comment` character hides the rest of its line. NaN
// and infinity count as numbers unless `finite` is set. Beyond the first `needed` of a line, a
// number may be only checked, and given as zero.
NumberLines scan_numbers(std::string_view text, char comment, bool comma, std::size_t most,
                         bool finite = true, std::size_t needed = SIZE_MAX);

enum class Fault { kNone, kNotANumber, kFewCells, kManyCells, kOpenQuote, kMixedMarks, kTooLarge };

struct TableRows {
  std::vector<double> values;  // row by row; a label is stored as its index in `labels`
  std::vector<std::int32_t> lines;
  std::vector<std::string> labels;
  // Comments and lines of text among the rows, and where they are.
  std::vector<std::string> remarks;
  std::vector<std::int32_t> remark_lines;
  // The first fault, which ends the reading.
  Fault fault = Fault::kNone;
  std::int32_t fault_line = 0;
  std::size_t fault_column = 0;
  std::string fault_cell;
};

// Reads delimited rows; the delimiter ' ' stands for any run of blanks. `kinds` has a letter for
// each column: 'n' a number, 'o' a number or nothing (NaN), 'x' the same or NaN or an infinity, 'c'
// a complex number or nothing (two values), 'l' a label, '-' to be skipped. Empty rows, remarks
// and repeats of `header` are passed over, as is text after the last column that is read.
TableRows scan_table(std::string_view text, char delimiter, std::string_view kinds,
                     std::string_view header, std::size_t most_values, std::size_t most_labels);

// Comma-separated lines from row-major `values`, in the layout that scan_table returns. The kind
// 'w' is a number written without an exponent if it is whole.
std::string format_table(const double* values, std::size_t rows, std::string_view kinds,
                         const std::vector<std::string>& labels);

}  // namespace meap::text

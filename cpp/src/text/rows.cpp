#include "text/rows.hpp"

#include <algorithm>
#include <limits>
#include <unordered_map>

#include "runtime/pages.hpp"
#include "text/number.hpp"

namespace meap::text {
namespace {

std::string_view between(const char* first, const char* last) {
  return {first, static_cast<std::size_t>(last - first)};
}

const char* line_end(const char* at, const char* end) {
  const std::size_t found = between(at, end).find('\n');
  return found == std::string_view::npos ? end : at + found;
}

// Spares the copying as values arrive, and takes no more room than the text itself.
void reserve_values(std::vector<double>& values, std::string_view text) {
  values.reserve(text.size() / sizeof(double));
  prefer_large_pages(values.data(), values.capacity() * sizeof(double));
}

// The decimal mark in a number, or zero.
char mark_of(std::string_view number) {
  for (const char c : number) {
    if (c == '.' || c == ',') return c;
  }
  return 0;
}

// The end of a plain decimal number, or null.
const char* skip_number(const char* at, const char* end) {
  const auto digits = [&] {
    const char* first = at;
    while (at != end && is_digit(*at)) ++at;
    return at != first;
  };
  const auto sign = [&] { at += at != end && ((*at == '-') | (*at == '+')); };
  sign();
  if (!digits()) return nullptr;
  if (at != end && *at == '.') {
    ++at;
    digits();
  }
  if (at == end || (*at != 'e' && *at != 'E')) return at;
  ++at;
  sign();
  return digits() ? at : nullptr;
}

bool is_number(std::string_view cell) {
  double value = 0;
  return parse_number(cell, true, value);
}

// The first cell of the row of sums that a spreadsheet's user puts below a table.
bool heads_summary(std::string_view cell) {
  std::string word(cell.substr(0, std::min<std::size_t>(cell.find_first_of(" :"), 9)));
  for (char& c : word) c |= 'a' - 'A';
  return word == "total" || word == "sum" || word == "mean" || word == "average" || word == "min" ||
         word == "max";
}

constexpr std::size_t kMostRemarks = 1 << 20;

class TableScanner {
 public:
  TableScanner(std::string_view text, char delimiter, std::string_view kinds)
      : at_(text.data()),
        end_(at_ + text.size()),
        delimiter_(delimiter),
        kinds_(kinds),
        needed_(kinds.find_last_not_of('-') + 1) {}

  TableRows scan(std::string_view header, std::size_t most_values, std::size_t most_labels) {
    reserve_values(rows_.values, between(at_, end_));
    for (; at_ != end_; at_ += at_ != end_, ++line_) {
      const std::int32_t line = line_;
      if (starts_with_number() || !skip_if_no_row(header)) {
        if (!read_row()) return std::move(rows_);
        rows_.lines.push_back(line);
      }
      if (rows_.values.size() > most_values || rows_.labels.size() > most_labels ||
          rows_.remarks.size() > kMostRemarks) {
        fail(Fault::kTooLarge, {});
        return std::move(rows_);
      }
    }
    // Where nearly every row ends in a number, a short one has lost a cell, maybe in its middle.
    if (short_rows_ > 0 && 4 * short_rows_ <= rows_ending_in_number_) {
      line_ = first_short_line_;
      column_ = first_short_width_;
      fail(Fault::kFewCells, {});
    }
    return std::move(rows_);
  }

 private:
  bool at_line_end() const { return at_ == end_ || *at_ == '\n'; }

  bool ends_cell(const char* at) const {
    return at == end_ || *at == delimiter_ || *at == '\n' || (delimiter_ == ' ' && *at == '\t');
  }

  void skip_padding() {
    while (at_ != end_ && is_blank(*at_) && (*at_ != delimiter_ || delimiter_ == ' ')) ++at_;
  }

  bool fail(Fault fault, std::string_view cell) {
    rows_.fault = fault;
    rows_.fault_line = line_;
    rows_.fault_column = column_;
    rows_.fault_cell = cell.substr(0, 200);
    return false;
  }

  bool starts_with_number() const {
    const char* c = at_;
    while (c != end_ && (is_digit(*c) || *c == '.')) ++c;
    return c != at_ && c != end_ && (ends_cell(c) || *c == 'e');
  }

  // Whether the first numeric column, and most others, hold no number. A mistyped row has more.
  bool is_text(std::string_view line) const {
    TableScanner cells(line, delimiter_, kinds_);
    std::size_t columns = 0, numbers = 0;
    for (std::size_t column = 0; column < needed_; ++column) {
      if (column > 0 && delimiter_ != ' ' && !cells.at_line_end()) ++cells.at_;
      cells.skip_padding();
      std::string_view cell;
      if (!cells.read_cell(cell, kinds_[column] == 'l')) return false;
      if (kinds_[column] == '-' || kinds_[column] == 'l') continue;
      if (columns == 0 && heads_summary(cell)) return true;
      double real = 0, imaginary = 0;
      numbers += kinds_[column] == 'c' ? parse_complex(cell, real, imaginary) : is_number(cell);
      if (++columns == numbers) return false;
    }
    return 2 * numbers < columns;
  }

  bool skip_if_no_row(std::string_view header) {
    const char* stop = line_end(at_, end_);
    const std::string_view whole = between(at_, stop), line = trim(whole);
    const char filler[] = {delimiter_, ' ', '\t', '"'};
    const std::size_t first = line.find_first_not_of(filler, 0, sizeof filler);
    if (first != std::string_view::npos && line != header) {
      const std::string_view text = line.substr(first);
      const bool marked = text[0] == '#' || text[0] == '!' || text[0] == '%';
      // "#3" can be a probe's label.
      const bool label =
          kinds_[0] == 'l' && (text[0] != '#' || (text.size() > 1 && is_digit(text[1])));
      const bool comment = marked && !label && first <= (line[0] == '"' ? 1u : 0u);
      if (!comment && !is_text(whole)) return false;
      rows_.remarks.emplace_back(line);
      rows_.remark_lines.push_back(line_);
    }
    at_ = stop;
    return true;
  }

  // Leaves `at_` on the delimiter or line end that follows the cell. Unless it is `needed`, a
  // quotation mark that does not enclose it is taken as part of its text.
  bool read_cell(std::string_view& cell, bool needed = true) {
    const char* start = at_;
    const std::int32_t opened = line_;
    bool quoted = at_ != end_ && *at_ == '"';
    if (quoted) {
      const bool closed = read_quoted();
      if (!closed || (!needed && line_ != opened && !ends_cell(at_))) {
        line_ = opened;
        if (needed) return fail(Fault::kOpenQuote, {});
        at_ = start;
        quoted = false;
      }
    }
    const char* first = at_;
    while (!ends_cell(at_)) ++at_;
    cell = trim(quoted ? std::string_view(unquoted_.append(first, at_)) : between(first, at_));
    return true;
  }

  bool read_quoted() {
    unquoted_.clear();
    for (++at_; at_ != end_; ++at_) {
      if (*at_ == '"' && (++at_ == end_ || *at_ != '"')) return true;
      line_ += *at_ == '\n';
      unquoted_ += *at_;
    }
    return false;
  }

  // The last number that is needed may have a comment after it.
  void drop_comment(std::string_view& cell) {
    const std::size_t found = cell.find_first_of("#!");
    if (column_ + 1 != needed_ || found == std::string_view::npos || found == 0) return;
    if (!is_blank(cell[found - 1])) return;
    cell = trim(cell.substr(0, found));
    at_ = line_end(at_, end_);
  }

  bool read_number(char kind) {
    double value = 0, imaginary = 0;
    std::string_view cell;
    const char* stop = kind == 'c' ? nullptr : parse_leading_number(at_, end_, value);
    if (stop != nullptr && ends_cell(stop)) {
      if (mark_ != '.') cell = between(at_, stop);  // spelled as in C, it can have no comma
      at_ = stop;
    } else {
      if (!read_cell(cell)) return false;
      drop_comment(cell);
      if (kind == 'c' ? !parse_complex(cell, value, imaginary) : !parse_number(cell, true, value)) {
        value = imaginary = std::numeric_limits<double>::quiet_NaN();
        if (cell.empty() ? kind == 'n' : kind != 'x' || !parse_non_finite(cell, value)) {
          return fail(Fault::kNotANumber, cell);
        }
        cell = {};
      }
    }
    // With both marks in one table, one of them groups thousands.
    const char mark = kind == 'c' ? '\0' : mark_of(cell);
    if (mark != 0 && mark != mark_) {
      if (mark_ != 0) return fail(Fault::kMixedMarks, cell);
      mark_ = mark;
    }
    rows_.values.push_back(value);
    if (kind == 'c') rows_.values.push_back(imaginary);
    return true;
  }

  void add_label(std::string_view cell) {
    // Labels nearly always repeat or come round in their first order, which saves the hashing.
    const auto is = [&](std::size_t i) {
      return i < rows_.labels.size() && rows_.labels[i] == cell;
    };
    if (is(label_ + 1)) {
      ++label_;
    } else if (!is(label_)) {
      const auto [entry, added] = indices_.try_emplace(std::string(cell), rows_.labels.size());
      if (added) rows_.labels.emplace_back(cell);
      label_ = entry->second;
    }
    rows_.values.push_back(static_cast<double>(label_));
  }

  // Goes on to the cell of `column_`, and says whether the line has one.
  bool next_cell() {
    if (delimiter_ == ' ') skip_padding();
    if (column_ > 0 && at_line_end()) return false;
    if (column_ > 0 && delimiter_ != ' ') ++at_;
    skip_padding();
    return true;
  }

  bool read_row() {
    std::string_view cell;
    for (column_ = 0; column_ < needed_; ++column_) {
      if (!next_cell()) return fail(Fault::kFewCells, {});
      const char kind = kinds_[column_];
      if (!(kind == 'l' || kind == '-' ? read_cell(cell, kind == 'l') : read_number(kind))) {
        return false;
      }
      if (kind == 'l') add_label(cell);
    }
    return read_rest();
  }

  // A number beyond the header shows that cells have shifted, unless it is part of a remark.
  bool read_rest() {
    bool remark = false;
    for (std::string_view cell; next_cell(); ++column_) {
      read_cell(cell, false);
      if (cell.empty() || remark) continue;
      remark = !is_number(cell);
      if (!remark && column_ >= kinds_.size()) return fail(Fault::kManyCells, cell);
      rows_ending_in_number_ += !remark && column_ + 1 == kinds_.size();
    }
    if (column_ >= kinds_.size()) return true;
    if (at_ == end_ && short_rows_ == 0) return fail(Fault::kFewCells, {});  // cut short
    if (short_rows_++ == 0) {
      first_short_line_ = line_;
      first_short_width_ = column_;
    }
    return true;
  }

  const char* at_;
  const char* end_;
  char delimiter_;
  std::string_view kinds_;
  std::size_t needed_;  // the columns up to the last that is read
  std::size_t short_rows_ = 0, rows_ending_in_number_ = 0, first_short_width_ = 0;
  std::int32_t first_short_line_ = 0;
  char mark_ = 0;
  std::int32_t line_ = 0;
  std::size_t column_ = 0, label_ = 0;
  std::string unquoted_;
  std::unordered_map<std::string, std::size_t> indices_;
  TableRows rows_;
};

}  // namespace

std::string unify_line_ends(std::string_view text) {
  std::string unified;
  unified.reserve(text.size());
  for (std::size_t found; (found = text.find('\r')) != std::string_view::npos;) {
    unified.append(text.substr(0, found));
    text.remove_prefix(found + 1);
    if (text.empty() || text[0] != '\n') unified += '\n';
  }
  unified.append(text);
  return unified;
}

NumberLines scan_numbers(std::string_view text, char comment, bool comma, std::size_t most,
                         bool finite, std::size_t needed) {
  NumberLines found;
  const char *at = text.data(), *end = at + text.size();
  char first_mark = 0;
  const auto ends_number = [&](const char* c) {
    return c == end || is_blank(*c) || *c == '\n' || *c == comment;
  };
  for (; at != end; at += at != end, ++found.end_line) {
    const char* start = at;
    const std::size_t before = found.values.size();
    while (true) {
      while (at != end && is_blank(*at)) ++at;
      if (ends_number(at)) break;
      double value = 0;
      const bool skip = first_mark == '.' && found.values.size() - before >= needed;
      const char* stop = skip ? skip_number(at, end) : parse_leading_number(at, end, value);
      bool good = stop != nullptr && ends_number(stop);
      const bool settled = good && first_mark == '.';  // spelled as in C, it can have no comma
      if (!good) {
        stop = at;
        while (!ends_number(stop)) ++stop;
        good = parse_number(between(at, stop), comma, value);
      }
      const char mark = good && !settled ? mark_of(between(at, stop)) : '\0';
      if (!good && !finite) good = parse_non_finite(between(at, stop), value);
      if (first_mark == 0) first_mark = mark;
      if (!good || (mark != 0 && mark != first_mark) || found.values.size() >= most) {
        found.values.resize(before);
        found.end = static_cast<std::size_t>(start - text.data());
        return found;
      }
      // Callers also scan for a few numbers at the start of a long text.
      if (found.values.size() == 256) reserve_values(found.values, text);
      found.values.push_back(value);
      at = stop;
    }
    if (at != end && *at != '\n') at = line_end(at, end);
    if (found.values.size() > before) {
      found.widths.push_back(static_cast<std::int32_t>(found.values.size() - before));
      found.lines.push_back(found.end_line);
    }
  }
  found.end = text.size();
  return found;
}

TableRows scan_table(std::string_view text, char delimiter, std::string_view kinds,
                     std::string_view header, std::size_t most_values, std::size_t most_labels) {
  if (kinds.empty()) return {};
  return TableScanner(text, delimiter, kinds).scan(trim(header), most_values, most_labels);
}

std::string format_table(const double* values, std::size_t rows, std::string_view kinds,
                         const std::vector<std::string>& labels) {
  std::string text;
  text.reserve(rows * kinds.size() * 24);
  for (std::size_t row = 0; row < rows && !kinds.empty(); ++row) {
    for (const char kind : kinds) {
      const double value = *values++;
      if (kind == 'l') {
        text += labels.at(static_cast<std::size_t>(value));
      } else {
        append_number(text, value, kind == 'w');
      }
      text += ',';
    }
    text.back() = '\n';
  }
  return text;
}

}  // namespace meap::text

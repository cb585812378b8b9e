#pragma once

// Finds a table's separator, header and first row of data, from the start of its text.

#include <harnn/data/text/dates.hpp>
#include <harnn/data/text/header.hpp>
#include <harnn/data/text/numbers.hpp>
#include <harnn/data/text/rows.hpp>
#include <harnn/data/text/table_text.hpp>

namespace harnn::detail {

enum class Content : std::uint8_t { empty, number, stamp, text };

inline Content content_of(std::string_view field) {
  if (is_missing(field)) return Content::empty;
  if (parse_number(field, Decimal::either) || is_grouped(field, ',') || is_grouped(field, '.'))
    return Content::number;
  return parse_stamp(field) ? Content::stamp : Content::text;
}

inline bool is_value(Content content) {
  return content == Content::number || content == Content::stamp;
}
/// A spreadsheet's errors, such as #DIV/0! and #N/A, are not comments.
inline bool is_comment(std::string_view first_field) {
  const bool error =
      first_field.size() <= 8 &&
      (first_field.ends_with('!') || first_field.ends_with('?') || is_missing(first_field));
  return first_field.starts_with('#')
             ? !error
             : first_field.starts_with("//") || first_field.starts_with('%');
}

/// Whether a row only parts others, as "-,-,-" or "=====" does in a serial capture.
template <class Fields>
bool is_divider(const Fields& fields) {
  return std::ranges::all_of(fields, [](std::string_view field) {
    return field.find_first_not_of("-=*_~ ") == std::string_view::npos;
  });
}

struct Layout {
  char separator = ',';
  Decimal decimal = Decimal::point;
  bool has_header = false;
  std::vector<Heading> headings;
  /// What most of each column's first fields are.
  std::vector<Content> contents;
  /// The header's main row, by which a repeat of it is known.
  HeaderRow header;
  std::string_view preamble;
  std::string_view body;
  Index body_line = 1;
};

struct SampledRow {
  HeaderRow fields;
  std::vector<Content> contents;
  Index line;
  std::string_view source;
  bool after_blank;
};

/// The first rows that are not blank.
inline std::vector<SampledRow> sample_rows(std::string_view text, char separator,
                                           Index first_line) {
  constexpr Index most_rows = 400;
  constexpr Index most_fields = 20'000;
  std::vector<SampledRow> sample;
  bool blank = false;
  Index fields = 0;
  for (Rows rows(text, separator, first_line);
       std::ssize(sample) < (fields < most_fields ? most_rows : 40) && rows.next();) {
    const bool after_blank = std::exchange(blank, is_divider(rows.fields()));
    if (blank) continue;
    SampledRow& row = sample.emplace_back(SampledRow{
        {rows.fields().begin(), rows.fields().end()}, {}, rows.line(), rows.source(), after_blank});
    for (const std::string& field : row.fields) row.contents.push_back(content_of(field));
    fields += std::ssize(row.fields);
  }
  return sample;
}

/// The one under which the largest share of the fields are values. The later rows decide, as the
/// earlier ones may be a preamble.
inline char find_separator(std::string_view text) {
  char best = ',';
  double best_share = 0;
  for (const char separator : {'\t', ';', '|', ',', ' '}) {
    if (text.substr(0, 1 << 16).find(separator) == std::string_view::npos) continue;
    const auto sample = sample_rows(text, separator, 1);
    const auto later = std::span(sample).subspan(sample.size() / 2);
    double values = 0;
    double fields = 0;
    Index split_rows = 0;
    for (const SampledRow& row : later) {
      values += static_cast<double>(std::ranges::count_if(row.contents, is_value));
      fields += static_cast<double>(std::ssize(row.contents) -
                                    std::ranges::count(row.contents, Content::empty));
      split_rows += row.fields.size() > 1 ? 1 : 0;
    }
    // A table of words alone still has a separator.
    const double share = (values + 0.01) / std::max(fields, 1.0);
    // Spaces also cut a date from its time, or a number out of a text, so they must win clearly.
    const double margin = separator == ' ' && best_share > 0.1 ? 0.25 : 0;
    if (2 * split_rows < std::ssize(later) || share <= best_share + margin) continue;
    best = separator;
    best_share = share;
  }
  return best;
}

inline char separator_named(std::string_view name) {
  if (is_one_of(name, {"tab", "\\t"})) return '\t';
  if (name == "space") return ' ';
  require(name.size() == 1 && name != "\"" && name != "\n",
          "--separator takes one character, 'tab' or 'space', got '", name, "'");
  return name[0];
}

inline std::vector<Content> column_contents(std::span<const SampledRow> rows) {
  std::vector<std::array<Index, 4>> votes;
  for (const SampledRow& row : rows) {
    if (is_comment(row.fields[0])) continue;
    votes.resize(std::max(votes.size(), row.contents.size()));
    for (std::size_t i = 0; i < row.contents.size(); ++i)
      ++votes[i][static_cast<std::size_t>(row.contents[i])];
  }
  std::vector<Content> contents;
  for (auto& counts : votes) {
    counts[0] = 0;
    // Numbers among words are more likely a damaged channel, which must not be dropped as text.
    counts[static_cast<std::size_t>(Content::number)] *= 10;
    contents.push_back(static_cast<Content>(std::ranges::max_element(counts) - counts.begin()));
  }
  return contents;
}

/// Whether a row has values, and not mostly words, where the columns hold values.
inline bool is_data(const SampledRow& row, const std::vector<Content>& columns) {
  Index values = 0;
  Index others = 0;
  for (std::size_t i = 0; i < std::min(columns.size(), row.contents.size()); ++i) {
    if (!is_value(columns[i]) || row.contents[i] == Content::empty) continue;
    ++(row.contents[i] == columns[i] ? values : others);
  }
  return values > others && !is_comment(row.fields[0]);
}

/// The start of the first long run of data rows, and of any data rows between it and a header.
inline Index find_body(std::span<const SampledRow> sample) {
  const auto columns = column_contents(sample.subspan(sample.size() / 2));
  Index first = -1;
  Index longest = 0;
  for (Index row = 0, run = 0; row < std::ssize(sample) && longest < 5; ++row) {
    run = is_data(sample[row], columns) ? run + 1 : 0;
    if (run > longest) std::tie(longest, first) = std::pair(run, row + 1 - run);
  }
  if (first < 0)
    throw NoSignal("found no rows of numbers; if there are some, name their --separator");
  // A remark or a damaged row early in the data must not turn the rows before it into a preamble.
  const auto full = [&](const SampledRow& row) {
    return 2 * filled(row.fields) > std::ssize(columns);
  };
  for (Index row = first - 1; row >= 0; --row) {
    const bool data = is_data(sample[row], columns);
    if (data && full(sample[row]) && (row + 1 == first || columns.size() > 2)) first = row;
    if (!data && full(sample[row]) && std::ranges::none_of(sample[row].contents, is_value) &&
        columns.size() > 1 &&
        std::ranges::count(sample.first(row), sample[row].fields, &SampledRow::fields) == 0) {
      break;
    }
  }
  // A lone number in a title is not a row, nor is the 0, 1, 2 that pandas writes for missing names.
  const auto counts_up = [&](const SampledRow& row) {
    Index next = 0;
    for (const std::string& field : row.fields) next += field == text(next) ? 1 : 0;
    return next > 2 && next + 1 >= std::ssize(row.fields);
  };
  if (first == 0 && sample.size() > 1 &&
      ((filled(sample[0].fields) == 1 && columns.size() > 2) ||
       (counts_up(sample[0]) && !counts_up(sample[1])))) {
    return 1;
  }
  return first;
}

inline HeaderRow header_fields(const SampledRow& row, char separator) {
  HeaderRow fields;
  for (std::string field : row.fields) {
    if (fields.empty() && is_comment(field)) {
      field.erase(0, field.find_first_not_of("#%/ "));
      if (field.empty() && separator == ' ') continue;
    }
    std::ranges::replace_if(field, is_space, ' ');
    // Between spaces, "Time (s)" is one name.
    if (separator == ' ' && !fields.empty() && (field.starts_with('(') || field.starts_with('[')) &&
        !is_unit(fields[0])) {
      fields.back() += ' ' + field;
    } else {
      fields.push_back(std::move(field));
    }
  }
  return fields;
}

/// Sets the headings from the rows above the body, and returns the first of those rows that it
/// used.
inline Index find_header(std::span<const SampledRow> above, bool use_all, Layout& layout) {
  constexpr Index most_rows = 4;
  const Index width = std::ssize(layout.contents);
  Index top = use_all ? 0 : std::max<Index>(std::ssize(above) - most_rows, 0);
  std::vector<HeaderRow> rows;
  for (const SampledRow& row : above.subspan(top))
    rows.push_back(header_fields(row, layout.separator));

  // The names are in the nearest wide row, unless a wider or more varied one stands directly on it.
  Index main = std::ssize(rows) - 1;
  while (main >= 0 && !use_all &&
         (2 * filled(rows[main]) < width + (width <= 2 ? 1 : 0) || rows[main][0].ends_with(':'))) {
    if (std::ranges::none_of(rows[main], is_unit) && filled(rows[main]) > 1)
      return std::ssize(above);
    --main;
  }
  if (main < 0) return std::ssize(above);
  for (Index row = main - 1; row >= 0 && (use_all || !above[top + row + 1].after_blank); --row) {
    const bool fits = std::ssize(rows[row]) <= std::max(width, std::ssize(rows[main])) &&
                      std::ranges::none_of(above[top + row].contents, is_value);
    if (fits && distinct_names(rows[row]) > distinct_names(rows[main])) main = row;
  }
  // What follows the names without being units or names, such as a rule of dashes, adds nothing.
  for (Index row = main + 1; row < std::ssize(rows); ++row) {
    if (filled(rows[row]) == 1 && width > 1 && !is_unit(rows[row][0])) rows[row].clear();
    std::ranges::replace_if(
        rows[row],
        [](const std::string& field) { return field.find_first_not_of("-=") == std::string::npos; },
        "");
  }
  // Fractions are no names. Such a row was commented out.
  const auto fraction = [](const std::string& field) {
    return content_of(field) == Content::number && field.find_first_of(".,") != std::string::npos;
  };
  if (!use_all && 2 * std::ranges::count_if(rows[main], fraction) > filled(rows[main])) {
    return find_header(above.first(top + main), use_all, layout);
  }
  // R writes no name over its row numbers.
  if (std::ssize(rows[main]) == width - 1 && layout.body.substr(0, 3).starts_with("\"1\""))
    rows[main].insert(rows[main].begin(), "");
  layout.has_header = true;
  layout.header = above[top + main].fields;
  layout.contents.resize(std::max(width, std::ssize(rows[main])), Content::empty);
  Index first = 0;
  layout.headings = compose_headings(rows, main, std::ssize(layout.contents), use_all, first);
  return top + first;
}

inline Decimal find_decimal(std::span<const SampledRow> rows, const Layout& layout,
                            const std::string& given, std::vector<std::string>& notes) {
  if (!given.empty()) {
    require(given == "." || given == ",", "--decimal takes '.' or ',', got '", given, "'");
    return given == "," ? Decimal::comma : Decimal::point;
  }
  DecimalEvidence evidence;
  for (const SampledRow& row : rows) {
    for (std::size_t i = 0; i < std::min(row.fields.size(), layout.contents.size()); ++i) {
      if (layout.contents[i] == Content::number) evidence.add(row.fields[i]);
    }
  }
  const auto decimal = evidence.verdict(layout.separator);
  if (!decimal) {
    fail("from line ", layout.body_line, ", numbers such as '", evidence.doubtful(Decimal::point),
         "' may have a decimal comma or grouped thousands; say which with --decimal , or --decimal "
         ".");
  }
  if (*decimal != Decimal::either && !evidence.doubtful(*decimal).empty()) {
    notes.push_back(text("numbers such as '", evidence.doubtful(*decimal),
                         "' are read as thousands (--decimal)"));
  }
  return *decimal;
}

inline Layout find_layout(std::string_view text, const TextOptions& options, Index first_line,
                          std::vector<std::string>& notes) {
  require(options.skip_lines.value_or(0) >= 0 && options.header_rows.value_or(0) >= 0,
          "--skip-lines and --header-rows cannot be negative");
  const std::string_view whole = text;
  Index line = first_line;
  for (; line < first_line + options.skip_lines.value_or(0) && !text.empty(); ++line)
    take_line(text);
  Layout layout;
  // Excel's own hint.
  const bool hinted = lower(text.substr(0, 4)) == "sep=" && text.size() > 5 && is_space(text[5]);
  if (hinted) {
    take_line(text);
    ++line;
  }
  layout.separator =
      options.separator.empty() ? find_separator(text) : separator_named(options.separator);

  const std::vector<SampledRow> sample = sample_rows(text, layout.separator, line);
  if (sample.empty()) throw NoSignal("the file is empty");
  const bool counted = options.skip_lines && options.header_rows;
  const Index first = counted ? *options.header_rows : find_body(sample);
  if (first >= std::ssize(sample)) throw NoSignal("there are no rows after the header");
  const auto body = std::span(sample).subspan(first);
  const auto columns = column_contents(body);
  std::vector<SampledRow> data;
  std::ranges::copy_if(body, std::back_inserter(data),
                       [&](const SampledRow& row) { return is_data(row, columns); });
  layout.contents = column_contents(data);
  require(!data.empty(), "found no rows of numbers after line ", body[0].line - 1);
  layout.body = {body[0].source.data(), text.data() + text.size()};
  layout.body_line = body[0].line;

  const Index above = std::min<Index>(first, options.header_rows.value_or(first));
  const Index top = first - above +
                    find_header(std::span(sample).subspan(first - above, above),
                                options.header_rows.has_value(), layout);
  layout.preamble = {whole.data(), sample[top].source.data()};
  if (top > 0)
    notes.push_back(detail::text("lines 1 to ", sample[top].line - 1,
                                 " are a preamble (--skip-lines, --header-rows)"));
  layout.headings.resize(layout.contents.size());
  layout.decimal = find_decimal(data, layout, options.decimal, notes);
  return layout;
}

}  // namespace harnn::detail

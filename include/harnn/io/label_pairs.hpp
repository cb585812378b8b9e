#pragma once

#include <harnn/data/text/decode.hpp>
#include <harnn/data/text/rows.hpp>
#include <harnn/data/text/table.hpp>
#include <harnn/io/csv.hpp>
#include <harnn/metrics/confusion.hpp>

namespace harnn {

/// True and predicted classes, row after row.
struct LabelPairs {
  Confusion confusion;
  std::vector<int> truth;
  std::vector<int> prediction;
};

namespace detail {

/// Moves to the header, and returns the columns of the truth and the prediction.
inline std::optional<std::array<Index, 2>> find_pair_columns(Rows& rows) {
  for (int line = 0; line < 100 && rows.next(); ++line) {
    const std::vector<std::string> names(rows.fields().begin(), rows.fields().end());
    const auto truth = find_name(names, "truth");
    const auto prediction = find_name(names, "prediction");
    if (truth && prediction) return std::array{*truth, *prediction};
  }
  return std::nullopt;
}

inline LabelPairs read_pairs(Rows& rows, std::array<Index, 2> columns,
                             const std::string& null_class) {
  CodeReader reader;
  while (rows.next()) {
    if (rows.fields().empty()) continue;
    for (const Index column : columns) {
      reader.add(without_formula_guard(rows.field(column)));
      require(reader.rows().back() >= 0, "line ", rows.line(), ": the ",
              column == columns[0] ? "truth" : "prediction", " is missing");
    }
    limits::classes.check(std::ssize(reader.names()));
  }
  const Codes codes = reader.take();
  require(codes.present(), "there are no rows after the header");
  std::vector<std::string> classes = codes.names;
  std::ranges::sort(classes, natural_less);
  const auto null = find_name(classes, null_class.empty() ? "Null" : null_class);
  require(null || null_class.empty(), "--null-class: there is no class '", null_class, "'");
  std::vector<int> class_of;
  for (const std::string& name : codes.names) class_of.push_back(intern(classes, name));

  LabelPairs pairs{
      .confusion = Confusion(classes, null ? std::optional(static_cast<int>(*null)) : std::nullopt),
      .truth = {},
      .prediction = {}};
  for (std::size_t i = 0; i < codes.rows.size(); i += 2) {
    pairs.confusion.add(pairs.truth.emplace_back(class_of[codes.rows[i]]),
                        pairs.prediction.emplace_back(class_of[codes.rows[i + 1]]));
  }
  return pairs;
}

}  // namespace detail

/// From delimited text with the columns "truth" and "prediction". Link harnn::zlib.
inline LabelPairs read_label_pairs(const Path& path, const std::string& null_class = {}) {
  using namespace detail;
  const Source source = source_on_disk(path);
  return within(text(path), [&] {
    const std::string contents = read_whole_text(source, {});
    for (const char separator : {',', ';', '\t', '|', ' '}) {
      Rows rows(contents, separator);
      if (const auto columns = find_pair_columns(rows))
        return read_pairs(rows, *columns, null_class);
    }
    fail("found no header with the columns 'truth' and 'prediction'");
  });
}

}  // namespace harnn

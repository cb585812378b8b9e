#pragma once

// Recognises and parses a label file in any format.

#include <harnn/data/formats/json_records.hpp>
#include <harnn/data/formats/npy_array.hpp>
#include <harnn/data/labels/edge_impulse_labels.hpp>
#include <harnn/data/labels/label_studio.hpp>

namespace harnn::detail {

/// A list of JSON records, or JSON Lines, as CSV. Records that are cut off are left out.
inline std::string records_as_csv(std::string_view json) {
  std::vector<std::string> records;
  RecordSplitter splitter(!is_json_lines(json) && trim(json).starts_with('['));
  for (const std::string_view piece : {json, std::string_view()})
    splitter.split(piece, [&](const std::string& record) { records.push_back(record); });
  RecordTable table;
  for (const std::string& record : records) table.learn(record);
  std::string csv = table.header();
  for (const std::string& record : records) csv += table.row(record);
  return csv;
}

/// Judged by the start of the file, and by its name where that leaves a doubt.
inline bool holds_labels(const Source& source, const std::string& encoding) {
  try {
    if (is_npy(read_bytes(open_plain(source), 6))) {
      const NpyArray array(source);
      return names_labels(source) && array.names.empty() &&
             (array.shape.size() == 1 || (array.shape.size() == 2 && array.shape[1] == 1));
    }
    TextStream stream(open_plain(source), encoding);
    const std::string opening = stream.next();
    if (is_label_studio(opening) || (stream.is_json() && is_edge_impulse_labels(opening)))
      return true;
    return find_label_table(stream.is_json() ? records_as_csv(opening.substr(0, 1 << 15)) : opening,
                            names_labels(source), 0)
        .has_value();
  } catch (const Error&) {
    // What is wrong with the file is reported when it is tried as a signal.
    return false;
  }
}

inline LabelFile read_labels(const Source& source, const std::string& encoding, bool given) {
  LabelFile file{.name = source.name, .given = given};
  if (is_npy(read_bytes(open_plain(source), 6))) {
    const NpyArray array(source);
    require(array.names.empty() && !array.shape.empty() &&
                (array.shape.size() == 1 || (array.shape.size() == 2 && array.shape[1] == 1)),
            "expected a label for each sample or trial, got an array of shape ",
            join(array.shape, " x "));
    const Index size = array.item_size();
    for (Index i = 0; i < array.shape[0]; ++i)
      file.add({.label = std::string(word_in(array.types[0].spell(array.take(size).data())))});
    return file;
  }
  const std::string contents = read_whole_text(source, encoding, limits::json_document);
  const bool json = starts_like_json(contents);
  if (is_label_studio(contents)) {
    LabelStudioReader(file).read(contents, json);
  } else if (json && is_edge_impulse_labels(contents)) {
    read_edge_impulse_labels(parse_json(contents), file);
  } else {
    const auto table =
        find_label_table(json ? records_as_csv(contents) : contents, given || names_labels(source),
                         limits::label_spans.most + 100);
    if (!table)
      fail("found no labels; expected columns such as start, end and label, or time and label");
    const LabelTableReader reader(*table, file);
  }
  return file;
}

}  // namespace harnn::detail

#pragma once

// The info.labels of an Edge Impulse export: each file's path, category, and label or intervals.

#include <harnn/data/formats/json_fields.hpp>
#include <harnn/data/labels/label_file.hpp>

namespace harnn::detail {

inline bool is_edge_impulse_labels(std::string_view opening) {
  opening = opening.substr(0, 4096);
  return contains(opening, "\"files\"") && contains(opening, "\"path\"") &&
         contains(opening, "\"category\"");
}

inline void read_edge_impulse_labels(const Json& json, LabelFile& file) {
  constexpr double to_the_end = 1e15;
  LabelTimes times{.kind = LabelTimes::Kind::samples};
  file.declares_classes = true;
  for (const Json& sample : json["files"].items()) {
    const std::string& path = sample["path"].string();
    const std::string category = plain_text(sample.find("category"));
    if (category == "testing") file.folds.emplace_back(path, Fold::test);
    const Json* const intervals = find_in(sample, {"label", "labels"});
    if (intervals == nullptr) {
      file.add({.label = plain_text(find_in(sample, {"label", "label"})), .recording = path});
      times.starts.push_back(0);
      times.ends.push_back(to_the_end);
      continue;
    }
    for (const Json& interval : intervals->items()) {
      file.add({.label = interval["label"].string(), .recording = path});
      times.starts.push_back(interval["startIndex"].number<double>());
      times.ends.push_back(interval["endIndex"].number<double>());
    }
  }
  file.times = {std::move(times)};
}

}  // namespace harnn::detail

#pragma once

// Label Studio's exports of time series: JSON, JSON-MIN and CSV. Each task names a file, and has
// regions with a "start", an "end" and "timeserieslabels".

#include <harnn/data/formats/json_fields.hpp>
#include <harnn/data/labels/label_table.hpp>

namespace harnn::detail {

inline bool is_label_studio(std::string_view opening) {
  return contains(opening, "timeserieslabels\"");
}

class LabelStudioReader {
 public:
  explicit LabelStudioReader(LabelFile& file) : file_(file) {
    file.origin = LabelFile::Origin::time_column;
    file.declares_classes = true;
  }

  void read(std::string_view contents, bool json) {
    if (json) {
      const Json tasks = parse_json(contents);
      for (const Json& task : is_list(tasks) ? std::span(tasks.items()) : std::span(&tasks, 1))
        add_task(task);
    }
    for (Rows rows(contents, ','); !json && rows.next();) {
      Json task = Json::of(Json::Kind::array);
      for (const std::string_view field : rows.fields())
        task.push(field.starts_with("[{") ? parse_json(field) : Json(field));
      add_task(task);
    }
    if (!spelled_.empty()) add_times(file_, spelled_);
  }

 private:
  void add_task(const Json& task) {
    const std::size_t first = file_.entries.size();
    recording_.clear();
    visit(task);
    for (LabelEntry& entry : std::span(file_.entries).subspan(first)) entry.recording = recording_;
  }

  void visit(const Json& json) {
    if (is_plain(json)) {
      std::string path = plain_text(&json);
      path.resize(std::min(path.size(), path.find('?', path.rfind('.'))));
      if (recording_.empty() &&
          is_one_of(lower(text(to_path(path).extension())), {".csv", ".tsv", ".txt", ".json"}))
        recording_ = path;
    } else if (is_list(json)) {
      for (const Json& item : json.items()) visit(item);
    } else if (const Json* const labels = json.find("timeserieslabels")) {
      for (const Json& label : labels->items()) {
        file_.add({.label = label.string()});
        spelled_.push_back({plain_text(&json["start"]), plain_text(&json["end"])});
      }
    } else if (plain_text(json.find("was_cancelled")) != "true") {
      for (std::size_t i = 0; i < json.keys().size(); ++i) {
        // Those are a model's guesses, and work that was never submitted.
        if (!is_one_of(json.keys()[i], {"predictions", "prediction", "drafts"}))
          visit(json.values()[i]);
      }
    }
  }

  LabelFile& file_;
  std::string recording_;
  std::vector<std::array<std::string, 2>> spelled_;
};

}  // namespace harnn::detail

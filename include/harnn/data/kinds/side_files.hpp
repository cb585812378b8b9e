#pragma once

// The names of files that apps save beside their samples.

#include <harnn/data/files/source.hpp>
#include <harnn/data/text/names.hpp>

namespace harnn::detail {

/// Whether a file's path says that it describes the data.
inline bool names_metadata(const Source& source) {
  const std::string stem = source.stem();
  // phyphox keeps the device and the start time in a folder "meta".
  return starts_with_any(stem, {"readme", "license", "licence", "notes", "metadata"}) ||
         (stem == "info" && source.extension() != ".labels") ||
         is_one_of(stem, {"studymetadata", "manifest", "requirements", "changelog"}) ||
         ('/' + source.folder()).ends_with("/meta/");
}

/// Why a sensor that phone apps and wristbands log is left out, or null if it is not one of those.
inline const char* side_sensor_reason(std::string_view name) {
  const std::string base = squash(name);
  if (is_one_of(base, {"location", "gps", "locationgps", "locationnetwork", "locationfused",
                       "watchlocation", "battery"}))
    return "position and battery level are not motion";
  const bool side = starts_with_any(base, {"bluetooth"}) ||
                    is_one_of(base, {"network", "wifi", "pedometer", "steps", "stepcounter",
                                     "microphone", "light", "brightness", "proximity", "camera",
                                     "activity", "heartrate", "tags", "ibi"});
  return side ? "not a motion sensor" : nullptr;
}

/// Whether a file is named after a sensor and nothing else, as in a phone app's folder.
inline bool is_named_by_sensor(const Source& source) {
  const std::vector<std::string> parts = words(source.stem());
  return std::ranges::any_of(parts, is_sensor_word) &&
         std::ranges::all_of(parts, [](const std::string& word) {
           return is_sensor_word(word) ||
                  is_one_of(word, {"raw", "data", "uncalibrated", "total", "field"});
         });
}

/// Whether a word in a file's or a folder's name says that it holds labels.
inline bool is_label_word(std::string_view word) {
  return starts_with_any(word, {"label", "annot"}) ||
         is_one_of(word, {"events", "marks", "markers", "gt", "groundtruth", "truth", "intervals",
                          "diary", "elan", "boris", "audacity"});
}

inline bool names_labels(const Source& source) {
  const std::vector<std::string> parts =
      words(text(to_path(source.folder()).parent_path().filename()) + ' ' + source.stem());
  const std::string stem = source.stem();
  // scikit-learn's y, y_train and y_test.
  const bool target = is_one_of(stem, {"y", "y_train", "y_test", "y_val"});
  return target || std::ranges::any_of(parts, [](const std::string& word) {
           return is_label_word(word) && !word.ends_with("ed");
         });
}

}  // namespace harnn::detail

#pragma once

// What the names of folders and files say: label, subject, sensor and published fold.

#include <map>

#include <harnn/data/assemble/path_words.hpp>
#include <harnn/data/kinds/side_files.hpp>
#include <harnn/data/spelling.hpp>
#include <harnn/data/text/header.hpp>

namespace harnn::detail {

struct PathFacts {
  std::string label{};
  std::string subject{};
  std::string sensor{};
  /// The same for the files of one recording.
  std::string recording{};
  Fold fold = Fold::train;
  /// Whether its name gives no sensor. It is then a recording of its own, however alike the names.
  bool lone = false;
};

/// What the reading of a path needs to know about its file.
struct PathEntry {
  /// Relative to what all the paths share.
  std::string path;
  /// In lower case. Empty unless the file has times, as the sensors of one recording must.
  std::set<std::string> channels;
};

/// Reads the paths of a set of files together: what differs between them is what tells them apart.
class PathReader {
 public:
  explicit PathReader(std::vector<PathEntry> entries)
      : entries_(std::move(entries)), facts_(entries_.size()) {
    std::set<std::string> app_folders;
    for (const PathEntry& entry : entries_) {
      std::vector<Tokens>& names = names_.emplace_back();
      for (const std::string_view name : split(entry.path, '/')) {
        Tokens& tokens = names.emplace_back(path_tokens(name));
        while (tokens.size() > 1 && is_file_ending(lower(tokens.back())) &&
               lower(name).find('.' + lower(tokens.back())) != std::string::npos)
          tokens.pop_back();
      }
      if (const Source file{.path = {}, .name = entry.path}; is_named_by_sensor(file))
        app_folders.insert(file.folder());
    }
    const std::set<std::string> sensors = sensor_words();
    for (std::size_t file = 0; file < entries_.size(); ++file) {
      const std::string& path = entries_[file].path;
      // Beside Accelerometer.csv, WristMotion.csv is another sensor.
      const std::string stem = join(names_[file].back(), " ");
      const bool sensor = app_folders.contains(path.substr(0, path.rfind('/') + 1)) &&
                          !entries_[file].channels.empty() && !has_activity_word(stem) &&
                          std::ranges::none_of(stem, is_digit);
      if (sensor) names_[file].back().clear();
      for (Tokens& name : names_[file]) {
        name = take_known_words(name, sensors, facts_[file]);
        if (const auto fold = fold_named(name)) {
          facts_[file].fold = *fold;
          name.clear();
        }
      }
      if (sensor && facts_[file].sensor != lower(stem))
        facts_[file].sensor = joined(facts_[file].sensor, lower(stem));
      facts_[file].lone = facts_[file].sensor.empty();
    }
  }

  /// Without labels.
  const std::vector<PathFacts>& facts() const { return facts_; }

  /// With the labels, and perhaps the subjects, that the rest of the names give.
  std::vector<PathFacts> labelled_facts() const {
    std::vector<Field> labels;
    std::vector<Field> others;
    for (Field& field : varying_fields())
      (std::ranges::any_of(field.label, has_activity_word) ? labels : others)
          .push_back(std::move(field));
    // A name that no two recordings share tells them apart, and no more.
    const auto unique = [&](const Field& field) {
      return is_unique(field.label.empty() ? field.subject : field.label);
    };
    if (labels.size() + others.size() > 1 && (!labels.empty() || !unique(others[0])))
      std::erase_if(others, unique);
    const auto may_label = [](const Field& field) { return !field.label.empty(); };
    if (labels.empty() && std::ranges::count_if(others, may_label) == 1) {
      labels = {*std::ranges::find_if(others, may_label)};
      std::erase_if(others, may_label);
    }
    require(!labels.empty() || std::ranges::none_of(others, may_label),
            "cannot tell which part of a path such as '", entries_[0].path,
            "' is the label; say so with --layout, as in --layout '{subject}/{label}_*.csv'");
    std::vector<PathFacts> facts = facts_;
    for (std::size_t file = 0; file < facts.size() && !labels.empty(); ++file) {
      for (const Field& field : labels) {
        if (facts[file].label != field.label[file])
          facts[file].label = join_tokens({facts[file].label, field.label[file]});
      }
      if (others.size() == 1 && facts[file].subject.empty())
        facts[file].subject = others[0].subject[file];
    }
    return facts;
  }

 private:
  /// One level of folders, or one word of the file names: its value for each file as a label, which
  /// has no counters, and as a subject. `label` is empty if it only counts.
  struct Field {
    std::vector<std::string> label{};
    std::vector<std::string> subject{};
  };

  bool is_unique(const std::vector<std::string>& values) const {
    std::set<std::string> recordings;
    for (std::size_t file = 0; file < facts_.size(); ++file)
      recordings.insert(facts_[file].lone ? entries_[file].path : facts_[file].recording);
    return std::set(values.begin(), values.end()).size() >= recordings.size();
  }

  static bool varies(const std::vector<std::string>& values) {
    return std::ranges::count(values, values[0]) < std::ssize(values);
  }

  /// Where files have wholly different channels, the words that all of one kind have and no other.
  std::set<std::string> sensor_words() const {
    std::map<std::set<std::string>, std::vector<std::size_t>> kinds;
    std::map<std::string, std::vector<std::size_t>> files_with;
    for (std::size_t file = 0; file < names_.size(); ++file) {
      kinds[entries_[file].channels].push_back(file);
      for (const Tokens& name : names_[file]) {
        for (const std::string& word : name) {
          auto& files = files_with[lower(word)];
          if (files.empty() || files.back() != file) files.push_back(file);
        }
      }
    }
    std::set<std::string> all;
    std::set<std::string> found;
    for (const auto& [own, files] : kinds) {
      if (own.empty() || !std::ranges::all_of(
                             own, [&](const std::string& name) { return all.insert(name).second; }))
        return {};
      for (const auto& [word, with] : files_with) {
        if (kinds.size() > 1 && with == files) found.insert(word);
      }
    }
    return found;
  }

  static std::optional<Fold> fold_named(const Tokens& name) {
    std::string word = lower(join_tokens(name));
    // scikit-learn's X_train and X_test.
    if (word.starts_with("x_")) word.erase(0, 2);
    if (is_one_of(word, {"train", "training"})) return Fold::train;
    if (is_one_of(word, {"val", "valid", "validation"})) return Fold::validation;
    return is_one_of(word, {"test", "testing"}) ? std::optional(Fold::test) : std::nullopt;
  }

  /// Moves the words that explain themselves from a name to the file's facts, and returns the
  /// others.
  static Tokens take_known_words(const Tokens& name, const std::set<std::string>& sensors,
                                 PathFacts& facts) {
    Tokens left;
    for (std::size_t i = 0; i < name.size(); ++i) {
      const std::string word = lower(name[i]);
      const std::string stem = word.substr(0, word.find_last_not_of("0123456789") + 1);
      const std::string next = i + 1 < name.size() ? lower(name[i + 1]) : "";
      if (is_sensor_word(word) || sensors.contains(word)) {
        if (facts.sensor != word) facts.sensor = joined(facts.sensor, word);
        continue;
      }
      // A sensor's rate, as in 12.500Hz.
      if (is_digit(word[0]) && (word.ends_with("hz") || (stem.empty() && next.ends_with("hz"))))
        continue;
      facts.recording += name_key(name[i], CaseMatters::of_letters) + '_';
      const bool person = is_one_of(stem, {"subject", "subj", "sub", "user", "participant",
                                           "person", "volunteer", "patient"});
      if ((person || stem == "s" || stem == "p") && stem != word) {
        facts.subject = name[i];
      } else if (person && !next.empty()) {
        facts.subject = name[i] + '_' + name[i + 1];
        facts.recording += name[++i] + '_';
      } else {
        left.push_back(name[i]);
      }
    }
    facts.recording += '/';
    return left;
  }

  /// Each level of folders, and each word of the file names, where it is not the same for all
  /// files.
  std::vector<Field> varying_fields() const {
    std::vector<Tokens> plain_folders;
    std::vector<Tokens> numbered_folders;
    std::vector<Tokens> stems;
    for (const std::vector<Tokens>& names : names_) {
      plain_folders.emplace_back();
      numbered_folders.emplace_back();
      for (const Tokens& name : std::span(names).first(names.size() - 1)) {
        const Tokens undated = without_dates(name);
        if (undated.empty()) continue;
        plain_folders.back().push_back(join_tokens(without_counters(undated)));
        numbered_folders.back().push_back(join_tokens(undated));
      }
      stems.push_back(without_counters(without_dates(names.back())));
    }
    std::vector<Field> fields;
    add_fields(std::move(plain_folders), std::move(numbered_folders), fields);
    add_fields(stems, stems, fields);
    return fields;
  }

  /// Names of unequal length become two words: a leading one if it is never an activity, and the
  /// rest.
  static void even_out(std::vector<Tokens>& plain, std::vector<Tokens>& numbered) {
    if (std::ranges::all_of(plain,
                            [&](const Tokens& name) { return name.size() == plain[0].size(); }))
      return;
    const bool lead = std::ranges::all_of(plain, [](const Tokens& name) {
      return name.size() > 1 && !is_activity_word(lower(name[0]));
    });
    for (std::vector<Tokens>* names : {&plain, &numbered}) {
      for (Tokens& name : *names)
        name = {lead ? name[0] : "", join_tokens({name.begin() + (lead ? 1 : 0), name.end()})};
    }
  }

  void add_fields(std::vector<Tokens> plain, std::vector<Tokens> numbered,
                  std::vector<Field>& fields) const {
    even_out(plain, numbered);
    for (std::size_t place = 0; place < plain[0].size(); ++place) {
      Field field;
      for (std::size_t file = 0; file < plain.size(); ++file) {
        field.label.push_back(plain[file][place]);
        field.subject.push_back(numbered[file][place]);
      }
      if (!varies(field.subject)) continue;
      // Where only numbers differ, as in gesture1/ and gesture2/, they are the classes, unless they
      // count recordings.
      if (!varies(field.label)) {
        const bool counts = has_activity_word(field.label[0]) ||
                            std::ranges::any_of(words(field.subject[0]), is_counter_word) ||
                            (is_unique(field.subject) &&
                             !has_word(field.label[0], {"class", "gesture", "activity", "label"}));
        if (counts && is_unique(field.subject)) continue;
        field.label = counts ? std::vector<std::string>() : field.subject;
      }
      if (field.label.empty() || std::ranges::count(fields, field.label, &Field::label) == 0)
        fields.push_back(std::move(field));
    }
  }

  std::vector<PathEntry> entries_;
  /// For each file, the names of its folders and its own.
  std::vector<std::vector<Tokens>> names_;
  std::vector<PathFacts> facts_;
};

}  // namespace harnn::detail

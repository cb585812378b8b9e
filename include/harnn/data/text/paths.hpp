#pragma once

// What the names of folders and files say: label, subject, sensor and published fold.

#include <map>

#include <harnn/data/dataset.hpp>
#include <harnn/data/text/header.hpp>

namespace harnn::detail {

struct PathFacts {
  std::string label;
  std::string subject;
  std::string sensor;
  /// The same for the files of one recording.
  std::string recording;
  Fold fold = Fold::train;
};

inline PathFacts facts_by_pattern(const std::string& path, const std::string& pattern) {
  Settings fields;
  require(match_pattern(pattern, path, fields), "'", path, "' does not match --layout '", pattern,
          "'");
  for (const auto& [name, value] : fields) {
    require(is_one_of(name, {"label", "subject", "sensor"}),
            "--layout knows {label}, {subject}, {sensor} and *, not {", name, '}');
  }
  PathFacts facts{.label = fields["label"],
                  .subject = fields["subject"],
                  .sensor = fields["sensor"],
                  .recording = path};
  if (!facts.sensor.empty()) facts.recording.erase(path.rfind(facts.sensor), facts.sensor.size());
  return facts;
}

inline bool starts_with_any(std::string_view word, std::initializer_list<std::string_view> stems) {
  return std::ranges::any_of(stems, [&](std::string_view stem) { return word.starts_with(stem); });
}

inline bool is_sensor_word(std::string_view word) {
  return starts_with_any(word, {"accel", "gyro", "magnet", "barom", "linearacc", "totalacc"}) ||
         is_one_of(word, {"acc", "gyr", "mag", "gravity", "linear", "orientation", "compass"});
}

/// Only breaks a tie between two names that could each be the label.
inline bool is_activity_word(std::string_view word) {
  return starts_with_any(word,
                         {"walk", "jog",  "stand", "stair", "upstair", "downstair", "jump", "cycl",
                          "bik",  "fall", "idle",  "sleep", "squat",   "punch",     "wav",  "climb",
                          "swim", "shak", "runn",  "sitt",  "lying",   "laying"}) ||
         is_one_of(word, {"run", "sit", "lie", "rest", "still", "up", "down", "left", "right",
                          "fast", "slow", "forward", "backward"});
}

/// Reads the paths of a set of files together: what differs between them is what tells them apart.
class PathReader {
 public:
  /// `channels[i]` are those of `paths[i]`, which is relative to what the paths share.
  PathReader(const std::vector<std::string>& paths,
             const std::vector<std::vector<std::string>>& channels)
      : paths_(paths), facts_(paths.size()) {
    for (const std::string& path : paths) {
      std::vector<Name>& names = names_.emplace_back();
      for (const std::string_view name : split(path, '/')) names.push_back(tokens(name));
      while (names.back().size() > 1 &&
             is_one_of(lower(names.back().back()), {"csv", "tsv", "txt", "dat", "log", "gz"}))
        names.back().pop_back();
    }
    const std::set<std::string> sensors = sensor_words(channels);
    for (std::size_t file = 0; file < paths.size(); ++file) {
      for (Name& name : names_[file]) {
        name = take_known_words(name, sensors, facts_[file]);
        if (const auto fold = fold_named(name)) {
          facts_[file].fold = *fold;
          name.clear();
        }
      }
    }
  }

  /// With `wants_labels`, what is left of the names gives labels, and perhaps subjects.
  std::vector<PathFacts> facts(bool wants_labels) {
    if (!wants_labels) return facts_;
    std::vector<Field> labels;
    std::vector<Field> others;
    for (Field& field : varying_fields()) {
      const bool known = std::ranges::any_of(field, [](const std::string& value) {
        return std::ranges::any_of(words(value), is_activity_word);
      });
      (known ? labels : others).push_back(std::move(field));
    }
    // A name that no two files share tells recordings apart, and no more.
    if (labels.size() + others.size() > 1 && (!labels.empty() || !is_unique(others[0])))
      std::erase_if(others, is_unique);
    if (labels.empty() && others.size() == 1) std::swap(labels, others);
    require(!labels.empty() || others.empty(), "cannot tell which part of a path such as '",
            paths_[0],
            "' is the label; say so with --layout, as in --layout '{subject}/{label}_*.csv'");
    for (std::size_t file = 0; file < facts_.size(); ++file) {
      for (const Field& field : labels) {
        if (facts_[file].label != field[file])
          facts_[file].label = join_tokens({facts_[file].label, field[file]});
      }
      if (others.size() == 1 && facts_[file].subject.empty())
        facts_[file].subject = others[0][file];
    }
    return facts_;
  }

 private:
  /// A folder's or file's name, cut at its marks.
  using Name = std::vector<std::string>;
  /// A value for each file.
  using Field = std::vector<std::string>;

  static Name tokens(std::string_view name) {
    Name found(1);
    for (const char c : name) {
      if (std::string_view("_-. ()").find(c) == std::string_view::npos) {
        found.back() += c;
      } else if (!found.back().empty()) {
        found.emplace_back();
      }
    }
    if (found.size() > 1 && found.back().empty()) found.pop_back();
    return found;
  }

  static std::string join_tokens(Name name) {
    std::erase(name, "");
    return join(name, "_");
  }

  static bool is_unique(const Field& field) {
    return std::set(field.begin(), field.end()).size() == field.size();
  }

  /// Where files have wholly different channels, the words that all of one kind have and no other.
  std::set<std::string> sensor_words(const std::vector<std::vector<std::string>>& channels) const {
    std::map<std::set<std::string>, std::vector<std::size_t>> kinds;
    for (std::size_t file = 0; file < channels.size(); ++file)
      kinds[{channels[file].begin(), channels[file].end()}].push_back(file);
    std::map<std::string, std::vector<std::size_t>> files_with;
    for (std::size_t file = 0; file < names_.size(); ++file) {
      for (const Name& name : names_[file]) {
        for (const std::string& word : name) {
          auto& files = files_with[lower(word)];
          if (files.empty() || files.back() != file) files.push_back(file);
        }
      }
    }
    std::set<std::string> all;
    std::set<std::string> found;
    for (const auto& [own, files] : kinds) {
      if (!std::ranges::all_of(own,
                               [&](const std::string& name) { return all.insert(name).second; }))
        return {};
      for (const auto& [word, with] : files_with) {
        if (kinds.size() > 1 && with == files) found.insert(word);
      }
    }
    return found;
  }

  static std::optional<Fold> fold_named(const Name& name) {
    const std::string word = lower(join_tokens(name));
    if (is_one_of(word, {"train", "training"})) return Fold::train;
    if (is_one_of(word, {"val", "valid", "validation"})) return Fold::validation;
    return is_one_of(word, {"test", "testing"}) ? std::optional(Fold::test) : std::nullopt;
  }

  /// Moves the words that explain themselves from a name to the file's facts, and returns the
  /// others.
  static Name take_known_words(const Name& name, const std::set<std::string>& sensors,
                               PathFacts& facts) {
    Name left;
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
      facts.recording += word + '_';
      const bool person = is_one_of(stem, {"subject", "subj", "sub", "user", "participant",
                                           "person", "volunteer", "patient"});
      if ((person || stem == "s" || stem == "p") && stem != word) {
        facts.subject = name[i];
      } else if (person && !next.empty()) {
        facts.subject = name[i] + '_' + name[i + 1];
        facts.recording += name[++i];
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
    std::vector<Name> folders;
    std::vector<Name> stems;
    for (const std::vector<Name>& names : names_) {
      Name& own_folders = folders.emplace_back();
      for (const Name& name : std::span(names).first(names.size() - 1)) {
        if (!name.empty()) own_folders.push_back(join_tokens(name));
      }
      // Numbers count takes or give dates.
      Name& stem = stems.emplace_back();
      for (std::string word : names.back()) {
        word.resize(word.find_last_not_of("0123456789") + 1);
        const bool counts = is_one_of(lower(word), {"", "trial", "take", "rep", "session", "rec",
                                                    "recording", "sample", "data", "exp", "t"});
        if (!counts && std::ranges::none_of(word, is_digit)) stem.push_back(word);
      }
    }
    std::vector<Field> fields;
    for (std::vector<Name>* parts : {&folders, &stems}) {
      if (!std::ranges::all_of(*parts,
                               [&](const Name& name) { return name.size() == (*parts)[0].size(); }))
        split_off_rest(*parts);
      for (std::size_t place = 0; place < (*parts)[0].size(); ++place) {
        Field field;
        for (const Name& name : *parts) field.push_back(name[place]);
        if (std::ranges::count(field, field[0]) < std::ssize(field) &&
            std::ranges::count(fields, field) == 0)
          fields.push_back(field);
      }
    }
    return fields;
  }

  /// Names of unequal length become two words: a leading one if it is never an activity, and the
  /// rest.
  static void split_off_rest(std::vector<Name>& names) {
    const bool lead = std::ranges::all_of(names, [](const Name& name) {
      return name.size() > 1 && !is_activity_word(lower(name[0]));
    });
    for (Name& name : names)
      name = {lead ? name[0] : "", join_tokens({name.begin() + (lead ? 1 : 0), name.end()})};
  }

  const std::vector<std::string>& paths_;
  /// For each file, the names of its folders and its own.
  std::vector<std::vector<Name>> names_;
  std::vector<PathFacts> facts_;
};

}  // namespace harnn::detail

#pragma once

// --layout: a pattern that says where labels, subjects and sensors stand in the paths.

#include <harnn/data/assemble/paths.hpp>
#include <harnn/data/notes.hpp>

namespace harnn::detail {

/// `guessed` gives the sensor, if the pattern does not.
inline PathFacts facts_by_pattern(const std::string& path, const std::string& pattern,
                                  const PathFacts& guessed) {
  if (pattern == "none") return {.recording = path, .lone = true};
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
  if (facts.sensor.empty()) {
    facts.sensor = guessed.sensor;
    facts.recording = text(guessed.recording, '\n', facts.label, '\n', facts.subject);
  } else {
    facts.recording.erase(path.rfind(facts.sensor), facts.sensor.size());
  }
  facts.lone = facts.sensor.empty();
  return facts;
}

/// A pattern for paths like this one, with {label} in place of `word`, or of its whole name.
inline std::string pattern_for(const std::string& path, const std::string& word, bool whole_name) {
  std::vector<std::string> parts;
  bool found = false;
  for (const std::string_view name : split(path, '/')) {
    const std::size_t at = name.find(word);
    std::string& part = parts.emplace_back(found || at == std::string_view::npos ? "*" : "");
    if (!part.empty()) continue;
    found = true;
    for (std::size_t i = 0; i < at && !whole_name; ++i) {
      if (path_tokens(name.substr(i, 1)).empty())
        part +=
            text(part.ends_with(name[i]) && i > 0 && name[i - 1] == name[i] ? "" : "*", name[i]);
    }
    const std::string_view after =
        name.substr(std::min(name.size(), whole_name ? name.rfind('.') : at + word.size()));
    part += text("{label}", after.substr(0, 1), after.empty() ? "" : "*");
  }
  return join(parts, "/");
}

/// Stops where nearly every recording would be a class of its own, since the names then hold more
/// than the label. A few files, each named after its class, are fine.
inline void require_shared_classes(const std::vector<std::string>& labels,
                                   const std::string& first_path) {
  const std::set<std::string> distinct(labels.begin(), labels.end());
  const std::vector<std::string> classes(distinct.begin(), distinct.end());
  if (classes.size() < 6 || 5 * classes.size() < 4 * labels.size() || labels[0].empty()) return;
  std::array<std::set<std::string>, 2> ends;
  std::array<std::set<std::string>, 2> rests;
  Index familiar = 0;
  for (const std::string& name : classes) {
    const Tokens tokens = path_tokens(name);
    if (tokens.empty()) continue;
    ends[0].insert(tokens.front());
    rests[0].insert(join_tokens({tokens.begin() + 1, tokens.end()}));
    ends[1].insert(tokens.back());
    rests[1].insert(join_tokens({tokens.begin(), tokens.end() - 1}));
    familiar += has_activity_word(name) || !final_letter(name).empty() ? 1 : 0;
  }
  const auto is_label = [&](std::size_t end) {
    return ends[end].size() > 1 && 2 * ends[end].size() <= classes.size() &&
           5 * rests[end].size() >= 4 * classes.size();
  };
  const bool shorter = is_label(0) || is_label(1);
  if (!shorter &&
      (classes.size() <= 12 || (classes.size() <= 30 && 3 * familiar >= std::ssize(classes))))
    return;
  const Tokens tokens = path_tokens(labels[0]);
  const std::string& word = is_label(1) && !is_label(0) ? tokens.back() : tokens.front();
  const std::set<std::string>& fewer = ends[is_label(0) ? 0 : 1];
  fail("the paths would give ", labels.size(), " recordings ", classes.size(), " classes (",
       some_of(classes),
       "), so the names seem to hold more than the label. Say where it stands with --layout",
       shorter ? text(": --layout '", pattern_for(first_path, word, false), "' gives ",
                      some_of(std::vector(fewer.begin(), fewer.end())))
               : ", as in --layout '{label}_*.csv'",
       ". If each is a class of its own, use --layout '", pattern_for(first_path, word, true), "'");
}

}  // namespace harnn::detail

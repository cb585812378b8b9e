#pragma once

// The words in the names of folders and files: which count or date a recording, and which may
// name an activity.

#include <harnn/data/text/names.hpp>

namespace harnn::detail {

using Tokens = std::vector<std::string>;

/// A name or a path, cut at its marks.
inline Tokens path_tokens(std::string_view name) {
  Tokens found(1);
  for (const char c : name) {
    if (!contains("_-. ()/:#", {&c, 1})) {
      found.back() += c;
    } else if (!found.back().empty()) {
      found.emplace_back();
    }
  }
  if (found.back().empty()) found.pop_back();
  return found;
}

inline std::string join_tokens(Tokens name) {
  std::erase(name, "");
  return join(name, "_");
}

inline bool is_file_ending(std::string_view word) {
  return is_one_of(
      word, {"csv", "tsv", "txt", "dat", "log", "gz", "zip", "json", "jsonl", "ndjson", "npy"});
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

inline bool has_activity_word(std::string_view name) {
  return std::ranges::any_of(words(name), is_activity_word);
}

/// Whether a word, in lower case, only says that a number counts recordings.
inline bool is_counter_word(std::string_view word) {
  return is_one_of(word, {"trial", "take", "rep", "session", "rec", "recording", "sample", "data",
                          "exp", "copy"});
}

/// Without a date and the time after it, as in 2024-05-06_10-03-13, 20240506T1003 or "6 May 2024 at
/// 10.03 AM".
inline Tokens without_dates(Tokens name) {
  const auto numeric = [&](std::size_t i) { return i < name.size() && is_digit(name[i][0]); };
  const auto is_year = [&](std::size_t i) {
    return i < name.size() && starts_with_any(name[i], {"199", "20"}) &&
           name[i].find_first_not_of("0123456789") >= 4 && name[i].size() >= 4;
  };
  const auto in_date = [&](std::size_t i) {
    const std::string word = lower(name[i]);
    const bool month = word.size() >= 3 && contains(
                                               " january february march april may june july august "
                                               "september october november december",
                                               ' ' + word);
    const bool weekday =
        word.size() >= 3 &&
        contains(" monday tuesday wednesday thursday friday saturday sunday", ' ' + word);
    // To march is an activity too.
    return numeric(i) ||
           (month && numeric(i + 1) && (numeric(i - 1) || (word != "march" && !is_year(i + 1)))) ||
           (weekday && i > 0) ||
           (numeric(i - 1) && is_one_of(word, {"at", "am", "pm", "utc", "gmt", "z"}));
  };
  Tokens kept;
  for (std::size_t first = 0, last = 0; first < name.size(); first = last) {
    bool dated = false;
    for (; last < name.size() && in_date(last); ++last)
      dated = dated || is_year(last) || name[last].size() >= 10;
    if (dated && (last - first >= 3 || name[last - 1].size() >= 6)) continue;
    last = std::max(last, first + 1);
    kept.insert(kept.end(), name.begin() + first, name.begin() + last);
  }
  return kept;
}

/// Without numbers, words that announce them, and identifiers of letters and digits.
inline Tokens without_counters(const Tokens& name) {
  constexpr const char* digits = "0123456789";
  Tokens kept;
  for (const std::string& token : name) {
    std::string word = token.substr(0, token.find_last_not_of(digits) + 1);
    const std::size_t lead = std::min(word.find_first_not_of(digits), word.size());
    const std::size_t number = word.find_first_of(digits, lead);
    // As in 01walk, and walk20240506T1003.
    if (word.size() - lead >= 4 && number == std::string::npos && word.size() == token.size())
      word.erase(0, lead);
    if (lead == 0 && number >= 3 && number != std::string::npos &&
        word.find_first_not_of(digits, number) - number >= 8)
      word.resize(number);
    const bool counts =
        is_counter_word(lower(word)) || (lower(word) == "t" && word != token && !kept.empty());
    if (!word.empty() && !counts && std::ranges::none_of(word, is_digit)) kept.push_back(word);
  }
  return kept;
}

}  // namespace harnn::detail

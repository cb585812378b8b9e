#pragma once

// When two spellings are one name. Link harnn::unicode for anything beyond ASCII.

#include <cstdlib>
#include <memory>
#include <unordered_map>

#include <harnn/core/utf8.hpp>
#include <harnn/data/dataset.hpp>
#include <harnn/data/name_matching.hpp>

#ifdef HARNN_WITH_UTF8PROC
#include <utf8proc.h>
#endif

namespace harnn::detail {

/// In Unicode's form NFKC, which joins accents to their letters and makes full-width letters plain,
/// and without outer spaces. `fold_case` also removes letter case and invisible characters.
inline std::string normalised(std::string_view name, bool fold_case = false) {
#ifdef HARNN_WITH_UTF8PROC
  if (std::ranges::any_of(name, [](char c) { return static_cast<unsigned char>(c) >= 0x80; })) {
    const int options = UTF8PROC_STABLE | UTF8PROC_COMPOSE | UTF8PROC_COMPAT |
                        (fold_case ? UTF8PROC_CASEFOLD | UTF8PROC_IGNORE : 0);
    utf8proc_uint8_t* mapped = nullptr;
    const auto size =
        utf8proc_map(reinterpret_cast<const utf8proc_uint8_t*>(name.data()), std::ssize(name),
                     &mapped, static_cast<utf8proc_option_t>(options));
    const std::unique_ptr<void, void (*)(void*)> guard(mapped, std::free);
    if (size >= 0)
      return std::string(
          trim({reinterpret_cast<const char*>(mapped), static_cast<std::size_t>(size)}));
  }
#endif
  return fold_case ? lower(trim(name)) : std::string(trim(name));
}

/// The last word of a name, if it is a single character, as in "A" or "letter_a".
inline std::string_view final_letter(std::string_view name) {
  const std::string_view word = name.substr(name.find_last_of(" _-") + 1);
  return !word.empty() && utf8_length(word) == word.size() ? word : std::string_view();
}

/// When letter case tells names apart. With `of_letters`, "Walk" is "walk" but "A" is not "a".
/// `as_in_version_2` also takes "11" for "1", as `TextOptions::as_in_version_2` needs.
enum class CaseMatters : std::uint8_t { never, of_letters, always, as_in_version_2 };

/// The same for all spellings of one name.
inline std::string name_key(std::string_view name, CaseMatters rule) {
  std::string plain = normalised(name);
  if (rule == CaseMatters::always) return plain;
  std::string folded = normalised(plain, true);
  if (rule == CaseMatters::as_in_version_2) return folded.append(final_letter(plain));
  // Without the line end, "1" and its final letter would spell "11".
  return rule == CaseMatters::never ? folded : text(folded, '\n', final_letter(plain));
}

/// Gives each different name a number, in the order of their first use.
class NameList {
 public:
  explicit NameList(CaseMatters rule = CaseMatters::of_letters) : rule_(rule) {}

  int add(std::string_view name) {
    const auto [entry, fresh] =
        numbers_.try_emplace(name_key(name, rule_), static_cast<int>(names_.size()));
    std::string plain = normalised(name);
    if (fresh) {
      names_.push_back(std::move(plain));
    } else if (plain != names_[entry->second] && notes_.size() < 20) {
      intern(notes_, text("'", plain, "' is taken to be '", names_[entry->second], "'"));
    }
    return entry->second;
  }

  const std::vector<std::string>& names() const { return names_; }
  /// Which spellings were merged although their letter case differs.
  const std::vector<std::string>& notes() const { return notes_; }

 private:
  CaseMatters rule_;
  std::vector<std::string> names_;
  std::vector<std::string> notes_;
  std::unordered_map<std::string, int> numbers_;
};

/// The letters and digits of a name, one character each, without leading zeros.
inline std::vector<std::string> bare_characters(const std::string& name) {
  const std::string folded = normalised(name, true);
  std::vector<std::string> characters;
  for (std::string_view rest = folded; !rest.empty();) {
    const std::string_view first = rest.substr(0, std::max<std::size_t>(utf8_length(rest), 1));
    rest.remove_prefix(first.size());
    const bool in_number = !characters.empty() && is_digit(characters.back()[0]);
    const bool before_digit = !rest.empty() && is_digit(rest[0]);
    if (first == "0" && !in_number && before_digit) continue;
    // A sign or a decimal point changes a number.
    const bool numeric = before_digit && (in_number || (characters.empty() && first == "-"));
    if (first.size() > 1 || is_letter(first[0]) || is_digit(first[0]) || numeric)
      characters.emplace_back(first);
  }
  return characters;
}

/// Whether two names differ only in their marks, or by one letter that is added, changed or
/// swapped. Names such as user1 and user2, or userA and userB, differ on purpose.
inline bool is_typing_slip(std::span<const std::string> a, std::span<const std::string> b) {
  const std::size_t longer = std::max(a.size(), b.size());
  while (!a.empty() && !b.empty() && a.front() == b.front())
    std::tie(a, b) = std::pair(a.subspan(1), b.subspan(1));
  const bool at_end = a.size() == 1 && b.size() == 1;
  while (!a.empty() && !b.empty() && a.back() == b.back())
    std::tie(a, b) = std::pair(a.first(a.size() - 1), b.first(b.size() - 1));
  if (a.empty() && b.empty()) return longer > 0;
  const auto digit = [](const std::string& character) { return is_digit(character[0]); };
  if (longer < 4 || at_end || std::ranges::any_of(a, digit) || std::ranges::any_of(b, digit))
    return false;
  return (a.size() <= 1 && b.size() <= 1) ||
         (a.size() == 2 && b.size() == 2 && a[0] == b[1] && a[1] == b[0]);
}

/// A warning for each pair of names, up to ten, that may be one name mistyped.
inline std::vector<std::string> typing_slips(const std::vector<std::string>& names,
                                             const char* consequence) {
  std::vector<std::vector<std::string>> bare;
  for (const std::string& name : names) bare.push_back(bare_characters(name));
  std::vector<std::string> warnings;
  for (std::size_t i = 0; i < names.size(); ++i) {
    for (std::size_t j = i + 1; j < names.size() && warnings.size() < 10; ++j) {
      if (!is_typing_slip(bare[i], bare[j])) continue;
      const bool letters = !final_letter(names[i]).empty() &&
                           normalised(names[i], true) == normalised(names[j], true);
      if (!letters)
        warnings.push_back(text(warning_prefix, "'", names[i], "' and '", names[j],
                                "' look alike, but are kept apart; ", consequence));
    }
  }
  return warnings;
}

/// Respells the data's classes as they stand in `known`, where they are the same names.
inline void adopt_spellings(std::vector<std::string>& classes,
                            const std::vector<std::string>& known) {
  for (std::string& name : classes) {
    if (std::ranges::count(known, name) > 0) continue;
    const std::string key = name_key(name, CaseMatters::of_letters);
    const auto same = std::ranges::find_if(known, [&](const std::string& other) {
      return name_key(other, CaseMatters::of_letters) == key;
    });
    if (same != known.end() && std::ranges::count(classes, *same) == 0) name = *same;
  }
}

}  // namespace harnn::detail

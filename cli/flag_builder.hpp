#pragma once

// A short way to write the rows of the table of flags.

#include "command.hpp"

/// Where a flag's value goes, as in FIELD(windows.step).
// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a path of members.
#define FIELD(member) [](Arguments& arguments) -> auto& { return arguments.member; }

namespace harnn::cli {

/// Adds flags to one command. Each function returns the new flag, which is valid until the next.
class FlagBuilder {
 public:
  explicit FlagBuilder(Command& command) : command_(command) {}

  /// The heading of the flags that follow.
  void group(std::string heading) { group_ = std::move(heading); }

  Flag& add(Flag flag) {
    flag.group = group_;
    return command_.flags.emplace_back(std::move(flag));
  }

  /// The value is read by the library's own parser, whatever the locale.
  template <class Field>
  Flag& value(const char* name, Field field, const char* help, const char* default_text,
              const char* placeholder = nullptr) {
    using T = decltype(unwrapped(field(std::declval<Arguments&>())));
    Flag& flag = add(typed<T>(name, help, default_text));
    if (placeholder != nullptr) flag.placeholder = placeholder;
    flag.store = [field](Arguments& arguments, const std::string& spelled) {
      field(arguments) = detail::parse_value<T>(spelled);
    };
    return flag;
  }

  /// A number above 0, and up to a million.
  template <class Field>
  Flag& positive(const char* name, Field field, const char* help, const char* default_text) {
    return bounded(value(name, field, help, default_text), std::numeric_limits<double>::min(), 1e6,
                   "above 0 and up to a million");
  }

  template <class Field>
  Flag& toggle(const char* name, Field field, const char* help) {
    return value(name, field, help, "off", "");
  }

  /// One or more words, which are taken as they are.
  template <class Field>
  Flag& list(const char* name, Field field, const char* help, const char* placeholder = "PATH") {
    Flag& flag =
        add({.name = name, .placeholder = placeholder, .help = help, .default_text = "none"});
    flag.several = true;
    flag.store = [field](Arguments& arguments, const std::string& word) {
      field(arguments).push_back(word);
    };
    return flag;
  }

  static Flag& bounded(Flag& flag, double least, double most, const char* range) {
    flag.store = [store = flag.store, least, most, range](Arguments& arguments,
                                                          const std::string& spelled) {
      const auto number = detail::parse<double>(spelled);
      detail::require(number && *number >= least && *number <= most, "expected a number ", range,
                      ", got ", spelled);
      store(arguments, spelled);
    };
    return flag;
  }

  /// Has --help show these flags.
  void common(std::initializer_list<std::string_view> names) const {
    for (Flag& flag : command_.flags)
      flag.common = flag.common || detail::is_one_of(flag.name, names);
  }

  /// A flag with the placeholder and the choices of a value of type T.
  template <class T>
  static Flag typed(const std::string& name, const std::string& help,
                    const std::string& default_text) {
    Flag flag{.name = name, .placeholder = "TEXT", .help = help, .default_text = default_text};
    if constexpr (std::is_arithmetic_v<T>)
      flag.placeholder = std::is_same_v<T, bool> ? "on|off" : "N";
    if constexpr (detail::is_vector<T>) flag.placeholder = "LIST";
    if constexpr (std::is_enum_v<T>) {
      for (const char* choice : names(T{})) flag.choices.emplace_back(choice);
    }
    return flag;
  }

 private:
  template <class T>
  static T unwrapped(const T&);
  template <class T>
  static T unwrapped(const std::optional<T>&);

  Command& command_;
  std::string group_ = "Input and output";
};

/// Stores "128" in the first field, and "2.5s" in the second.
auto samples_or_seconds(auto samples, auto seconds) {
  return [=](Arguments& arguments, const std::string& spelled) {
    if (spelled.ends_with('s')) {
      seconds(arguments) = detail::parse_value<double>(spelled.substr(0, spelled.size() - 1));
    } else {
      samples(arguments) = detail::parse_value<Index>(spelled);
    }
    detail::require(samples(arguments) > 0 || seconds(arguments) > 0, "it must be above 0");
  };
}

// The groups of flags that commands share.

void add_json_flag(FlagBuilder& flags);
void add_device_flags(FlagBuilder& flags);
void add_reading_flags(FlagBuilder& flags);
void add_window_flags(FlagBuilder& flags);
/// --model, and a flag for each option of any model.
void add_model_flags(FlagBuilder& flags, const char* default_model);
/// --recipe, and a flag for each of `TrainOptions`.
void add_recipe_flags(FlagBuilder& flags);

}  // namespace harnn::cli

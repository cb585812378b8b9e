// From the words of a command line to its Arguments. CLI11 and its kin are not used, so that
// `pip install` needs no library that PyPI lacks.

#include <set>

#include <harnn/core/suggestion.hpp>

#include "command.hpp"

namespace harnn::cli {
namespace {

/// "-" is standard input, and "-0.5" a number.
bool looks_like_flag(std::string_view word) {
  return word.size() > 1 && word[0] == '-' && !detail::is_digit(word[1]) && word[1] != '.';
}

class Parser {
 public:
  Parser(const Command& command, std::span<const std::string> words)
      : command_(command), rest_(words) {}

  Arguments parse() {
    for (bool flags_ended = false; !rest_.empty();) {
      const std::string& word = take();
      if (word == "--" && !flags_ended) {
        flags_ended = true;
      } else if (looks_like_flag(word) && !flags_ended) {
        read_flag(word);
      } else {
        read_positional(word);
      }
    }
    for (const Flag& flag : command_.flags) check(flag);
    return std::move(arguments_);
  }

 private:
  template <class... Pieces>
  [[noreturn]] void refuse(const Pieces&... pieces) const {
    throw UsageError(detail::text(pieces..., "\nSee harnn ", command_.name, " --help."));
  }

  const std::string& take() { return std::exchange(rest_, rest_.subspan(1)).front(); }

  void read_flag(const std::string& word) {
    const std::size_t equals = word.find('=');
    const std::string name = word.substr(0, equals);
    const Flag* const flag = command_.find(name);
    if (flag == nullptr) {
      std::vector<std::string> names{"--help", "--help-all"};
      for (const Flag& known : command_.flags) names.push_back(known.name);
      refuse(command_.name, " has no flag ", name, detail::suggestion(name, names));
    }
    const bool is_switch = flag->placeholder.empty();
    if (given_.contains(name) && !flag->several && !is_switch) refuse(name, " is given twice");
    if (equals != std::string::npos) {
      store(*flag, word.substr(equals + 1));
    } else if (is_switch) {
      store(*flag, "true");
    } else {
      if (rest_.empty()) refuse(name, " needs a value");
      store(*flag, take());
    }
    while (flag->several && rest_.size() > missing_positionals() && !looks_like_flag(rest_[0]))
      store(*flag, take());
  }

  void read_positional(const std::string& word) {
    const auto flag = std::ranges::find_if(command_.flags, [&](const Flag& own) {
      return own.positional() && (own.several || !given_.contains(own.name));
    });
    if (flag == command_.flags.end()) refuse("the argument '", word, "' was not expected");
    store(*flag, word);
  }

  /// A list of values leaves this many words, so that `--data a b MODEL` works.
  std::size_t missing_positionals() const {
    return std::ranges::count_if(command_.flags, [&](const Flag& flag) {
      return flag.positional() && flag.required && !given_.contains(flag.name);
    });
  }

  void store(const Flag& flag, const std::string& value) {
    if (!flag.choices.empty() && std::ranges::count(flag.choices, value) == 0)
      refuse(flag.name, ": '", value, "' is not one of ", detail::join(flag.choices),
             detail::suggestion(value, flag.choices));
    try {
      flag.store(arguments_, value);
    } catch (const Error& error) {
      refuse(flag.name, ": ", error.what());
    }
    given_.insert(flag.name);
    if (flag.reads) arguments_.reading_flags[flag.name] = value;
  }

  void check(const Flag& flag) const {
    if (!given_.contains(flag.name)) {
      if (flag.required) refuse(flag.name, " is required");
      return;
    }
    for (const std::string& other : flag.needs) {
      if (!given_.contains(other)) refuse(flag.name, " requires ", other);
    }
    for (const std::string& other : flag.excludes) {
      if (given_.contains(other)) refuse(flag.name, " excludes ", other);
    }
  }

  const Command& command_;
  std::span<const std::string> rest_;
  std::set<std::string> given_;
  Arguments arguments_;
};

}  // namespace

const Command& find_command(const std::string& name) {
  std::vector<std::string> names;
  for (const Command& command : commands()) {
    if (command.name == name) return command;
    names.push_back(command.name);
  }
  throw UsageError(detail::text("there is no subcommand '", name, "'",
                                detail::suggestion(name, names), "; see harnn --help"));
}

Arguments parse_arguments(const Command& command, std::span<const std::string> words) {
  return Parser(command, words).parse();
}

}  // namespace harnn::cli

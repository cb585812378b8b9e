#pragma once

// The table of commands and flags. Parsing, help, shell completion and the manual's flag reference
// are all made from it.

#include <functional>

#include "arguments.hpp"

namespace harnn::cli {

struct Flag {
  /// "--epochs", or for a positional argument a name in capitals.
  std::string name;
  /// Stands for its value in the help: N, TEXT, FILE, DIR or PATH. Empty for a switch.
  std::string placeholder;
  /// Its meaning and unit, in whole sentences.
  std::string help;
  /// What holds without it.
  std::string default_text{};
  std::string group{};
  /// Throws an Error if the value cannot be read.
  std::function<void(Arguments&, const std::string& value)> store{};
  /// If there are any, no other value is accepted.
  std::vector<std::string> choices{};
  /// Whether --help shows it, and not only --help-all.
  bool common = false;
  bool required = false;
  /// Whether it takes one or more values.
  bool several = false;
  /// Whether it says how files are read, and so is saved with a model.
  bool reads = false;
  std::vector<std::string> needs{};
  std::vector<std::string> excludes{};

  bool positional() const { return !name.starts_with('-'); }
};

struct Command {
  std::string name;
  std::string purpose;
  std::string example;
  /// Returns the exit status.
  int (*action)(const Arguments&);
  std::vector<Flag> flags{};

  /// Null if there is none of that name.
  const Flag* find(std::string_view flag) const {
    const auto found = std::ranges::find(flags, flag, &Flag::name);
    return found != flags.end() ? &*found : nullptr;
  }
};

const std::vector<Command>& commands();

/// The command of that name. Any other name is a UsageError.
const Command& find_command(const std::string& name);

/// `words` are those after the command's name.
Arguments parse_arguments(const Command& command, std::span<const std::string> words);

/// What `harnn --help` prints.
std::string overview();
/// What a command's --help prints, or with `all` its --help-all.
std::string help(const Command& command, bool all);
/// The manual's flag reference, in Markdown.
std::string flag_reference();
/// A script for "bash", "zsh" or "fish".
std::string completion_script(std::string_view shell);

}  // namespace harnn::cli

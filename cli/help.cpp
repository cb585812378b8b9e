// The table of commands as text: help for a terminal, and the manual's flag reference.

#include "command.hpp"

namespace harnn::cli {
namespace {

using detail::text;

/// `label`, and then `words` in a column beside it.
std::string two_columns(const std::string& label, std::string_view words, std::size_t indent) {
  constexpr std::size_t width = 100;
  std::string out;
  std::string line = detail::pad_right("  " + label + ' ', indent - 1);
  for (const std::string_view word : detail::split(words, ' ')) {
    if (line.size() + 1 + word.size() > width)
      out += std::exchange(line, std::string(indent - 1, ' ')) + '\n';
    line += text(' ', word);
  }
  return out + line + '\n';
}

std::string synopsis(const Flag& flag) {
  const bool bare = flag.positional() || flag.placeholder.empty();
  return text(flag.name, bare ? "" : ' ' + flag.placeholder, flag.several ? "..." : "");
}

std::string description(const Flag& flag) {
  return text(flag.help, flag.choices.empty() ? "" : " One of: " + detail::join(flag.choices) + '.',
              flag.required ? " Required." : " Default: " + flag.default_text + '.');
}

std::string usage(const Command& command) {
  std::string out = "harnn " + command.name;
  for (const Flag& flag : command.flags) {
    if (flag.required) out += ' ' + synopsis(flag);
    if (flag.positional() && !flag.required) out += " [" + synopsis(flag) + ']';
  }
  return out + (command.flags.size() > 1 ? " [FLAGS]" : "");
}

/// All flags or the common ones, by group, in the table's order.
std::vector<std::vector<const Flag*>> by_group(const Command& command, bool all) {
  std::vector<std::vector<const Flag*>> groups;
  for (const Flag& flag : command.flags) {
    if (!all && !flag.common && !flag.required) continue;
    const auto own =
        std::ranges::find_if(groups, [&](auto& group) { return group[0]->group == flag.group; });
    (own != groups.end() ? *own : groups.emplace_back()).push_back(&flag);
  }
  return groups;
}

std::string markdown_table(const std::vector<const Flag*>& flags) {
  std::string out = "| Flag | Meaning |\n|---|---|\n";
  for (const Flag* flag : flags) {
    out += text("| `", synopsis(*flag), "` | ");
    for (const char c : description(*flag)) out += c == '*' || c == '|' ? text('\\', c) : text(c);
    out += " |\n";
  }
  return out;
}

}  // namespace

std::string overview() {
  std::string out =
      "harnn recognises human activity from wearable sensors.\n\n"
      "Usage: harnn SUBCOMMAND [FLAGS]\n\nSubcommands:\n";
  for (const Command& command : commands()) out += two_columns(command.name, command.purpose, 14);
  return out +
         "\nExample:\n"
         "  harnn inspect recordings/\n"
         "  harnn train --data recordings/ --out run\n"
         "  harnn predict run/model.safetensors new.csv\n\n"
         "Flags:\n"
         "  -h, --help       Show this page. After a subcommand, show its common flags.\n"
         "  --help-all       Show every flag, with its meaning, unit and default.\n"
         "  --help-markdown  Print the manual's flag reference.\n"
         "  --version        Print the version.\n";
}

std::string help(const Command& command, bool all) {
  std::string out = text(command.purpose, "\n\nUsage: ", usage(command), "\n\nExample:\n  ",
                         command.example, '\n');
  std::size_t hidden = command.flags.size();
  for (const auto& group : by_group(command, all)) {
    out += text('\n', group[0]->group, ":\n");
    for (const Flag* flag : group) out += two_columns(synopsis(*flag), description(*flag), 30);
    hidden -= group.size();
  }
  if (hidden > 0)
    out += text("\nharnn ", command.name, " --help-all shows ", hidden, " more flags.\n");
  return out;
}

std::string flag_reference() {
  std::string out =
      "# Flag reference\n\n"
      "`harnn --help-markdown` prints this page. `harnn SUBCOMMAND --help-all` shows the same in a "
      "terminal.\nResults go to standard output, and progress to standard error. The exit status "
      "is "
      "0 when done, 1 for bad input\nand 2 for bad usage.\n";
  // A group that several commands share is spelt out only under the first.
  std::map<std::string, std::string> first_with;
  for (const Command& command : commands()) {
    out += text("\n## ", command.name, "\n\n", command.purpose, "\n\n```\n", usage(command), '\n',
                command.example, "\n```\n");
    for (const auto& group : by_group(command, true)) {
      const std::string table = markdown_table(group);
      const auto [first, fresh] = first_with.try_emplace(table, command.name);
      out += text("\n**", group[0]->group, "**");
      out +=
          fresh ? "\n\n" + table : text(": as for [", first->second, "](#", first->second, ").\n");
    }
  }
  return out;
}

}  // namespace harnn::cli

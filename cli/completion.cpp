// The table of commands as scripts for shells to complete subcommands, flags and their values.

#include "command.hpp"

namespace harnn::cli {
namespace {

using detail::join;
using detail::text;

std::string bash_script() {
  std::vector<std::string> names;
  std::string cases;
  for (const Command& command : commands()) {
    names.push_back(command.name);
    std::string flags = "--help --help-all";
    for (const Flag& flag : command.flags) {
      if (!flag.positional()) flags += ' ' + flag.name;
      if (flag.choices.empty()) continue;
      cases += text("    '", command.name, ' ', flag.positional() ? command.name : flag.name,
                    " '*) words='", join(flag.choices, " "), "' ;;\n");
    }
    cases += text("    '", command.name, " '*' -'*) words='", flags, "' ;;\n");
  }
  // With no words to offer, "-o default" completes file names.
  return text(
      "_harnn() {\n  local current=${COMP_WORDS[COMP_CWORD]} words=\n"
      "  case \"${COMP_WORDS[1]} ${COMP_WORDS[COMP_CWORD-1]} $current\" in\n",
      cases, "  esac\n  if ((COMP_CWORD == 1)); then words='", join(names, " "),
      " --help --version'; fi\n  COMPREPLY=($(compgen -W \"$words\" -- \"$current\"))\n}\n"
      "complete -o default -F _harnn harnn\n");
}

/// The first sentence, in fish's quotes.
std::string fish_description(std::string_view help) {
  std::string out = " -d '";
  for (const char c : help.substr(0, help.find(". ")))
    out += c == '\'' || c == '\\' ? text('\\', c) : text(c);
  return out + "'\n";
}

std::string fish_script() {
  std::string out;
  for (const Command& command : commands()) {
    out += text("complete -c harnn -f -n __fish_use_subcommand -a ", command.name,
                fish_description(command.purpose));
    for (const Flag& flag : command.flags) {
      if (flag.positional() && flag.choices.empty()) continue;
      out += text("complete -c harnn -n '__fish_seen_subcommand_from ", command.name, "'");
      if (!flag.positional())
        out += text(" -l ", flag.name.substr(2), flag.placeholder.empty() ? "" : " -r");
      if (!flag.choices.empty()) out += text(" -f -a '", join(flag.choices, " "), "'");
      out += fish_description(flag.help);
    }
  }
  return out;
}

}  // namespace

std::string completion_script(std::string_view shell) {
  if (shell == "fish") return fish_script();
  const char* const zsh_preamble =
      "(( $+functions[compdef] )) || { autoload -U +X compinit && compinit; }\n"
      "autoload -U +X bashcompinit && bashcompinit\n";
  return (shell == "zsh" ? zsh_preamble : "") + bash_script();
}

}  // namespace harnn::cli

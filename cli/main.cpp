// The harnn tool's entry point, and its exit status.

#include <iostream>

#include "command.hpp"
#include "safe_output.hpp"
#include "team.hpp"

namespace harnn::cli {
namespace {

int print(const std::string& text) {
  std::cout << text;
  return 0;
}

int print_all_help() {
  std::cout << overview();
  for (const Command& command : commands()) std::cout << '\n' << help(command, true);
  return 0;
}

int run(std::span<const std::string> words) {
  if (words.empty()) throw UsageError("a subcommand is required\n\n" + overview());
  const std::string& first = words[0];
  if (detail::is_one_of(first, {"-h", "--help", "help"})) return print(overview());
  if (first == "--help-all") return print_all_help();
  if (first == "--help-markdown") return print(flag_reference());
  if (first == "--version") return print(detail::text(version, '\n'));
  const Command& command = find_command(first);
  for (const std::string& word : words) {
    if (word == "--") break;
    if (detail::is_one_of(word, {"-h", "--help", "--help-all"}))
      return print(help(command, word == "--help-all"));
  }
  return command.action(parse_arguments(command, words.subspan(1)));
}

}  // namespace
}  // namespace harnn::cli

int main(int argc, char** argv) {
  const harnn::cli::SafeOutput output(std::cout);
  const harnn::cli::SafeOutput errors(std::cerr);
  int status = 1;
  try {
    const int result = harnn::cli::run(harnn::detail::platform::start_program(argc, argv));
    harnn::detail::require(static_cast<bool>(std::cout.flush()), "cannot write to standard output");
    status = result;
  } catch (const harnn::cli::UsageError& error) {
    std::cerr << "harnn: " << error.what() << '\n';
    status = 2;
  } catch (const std::bad_alloc&) {
    std::cerr << "harnn: out of memory; try a smaller --batch or --window\n";
  } catch (const std::exception& error) {
    std::cerr << "harnn: " << error.what() << '\n';
  }
  harnn::cli::leave_team(status);
  return status;
}

#pragma once

#include <map>

#include <harnn/export/c/routine.hpp>
#include <harnn/export/c/syntax.hpp>

namespace harnn::detail::c {

/// Collects the routines and constants that generated code refers to, and what they take of flash.
class SourceFile {
 public:
  void use(const Routine& routine) {
    if (std::ranges::count(used_, &routine) > 0) return;
    for (const Routine* const needed : routine.needs) {
      if (needed != nullptr) use(*needed);
    }
    used_.push_back(&routine);
    flash_ += routine.flash;
  }

  /// An identifier that no other in the file has. It ends in a number, as no routine's does.
  std::string fresh_name(const std::string& stem) { return text(stem, '_', ++counts_[stem]); }

  /// The name of a constant array of these values. Equal arrays are stored once.
  template <class T>
  std::string array(const char* type, const std::string& stem, const std::vector<T>& values) {
    const auto [found, added] =
        arrays_.try_emplace(text(type, '=', initialiser(std::span(values))));
    if (added) {
      found->second = fresh_name(stem);
      define(text(sizeof(T) == 1 ? "WORD_ALIGNED " : "", type, ' ', found->second, '[',
                  values.size(), "] = ", found->first.substr(found->first.find('=') + 1)),
             static_cast<Index>(values.size() * sizeof(T)));
    }
    return found->second;
  }

  /// Adds `static const` and the definition.
  void define(const std::string& definition, Index bytes) {
    constants_ += text("\nstatic const ", definition, ";\n");
    flash_ += round_up(bytes, 4);
  }

  /// Counts machine code that is no routine's.
  void add_code(Index bytes) { flash_ += bytes; }

  Index flash() const { return flash_; }

  /// The deepest stack of any call of a routine.
  Index stack() const {
    Index deepest = 0;
    for (const Routine* const routine : used_) deepest = std::max(deepest, stack_of(*routine));
    return deepest;
  }

  std::string routines() const {
    std::string all;
    for (const Routine* const routine : used_) all += routine->source;
    return all;
  }
  const std::string& constants() const { return constants_; }

 private:
  static Index stack_of(const Routine& routine) {
    Index below = 0;
    for (const Routine* const needed : routine.needs) {
      if (needed != nullptr) below = std::max(below, stack_of(*needed));
    }
    return routine.stack + below;
  }

  std::vector<const Routine*> used_;
  std::map<std::string, int> counts_;
  std::map<std::string, std::string> arrays_;
  std::string constants_;
  Index flash_ = 0;
};

}  // namespace harnn::detail::c

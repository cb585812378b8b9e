#pragma once

// Puts the header and the source file of an export together.

#include <harnn/data/kinds/own_files.hpp>
#include <harnn/export/c/filters.hpp>
#include <harnn/export/c/fixed_text.hpp>
#include <harnn/export/c/names.hpp>
#include <harnn/export/c/network.hpp>
#include <harnn/infer/classifier.hpp>

namespace harnn::detail::c {

class FileWriter {
 public:
  FileWriter(const Classifier& classifier, const Trace& trace, const Quantisation& quantisation,
             std::string name)
      : classifier_(classifier),
        info_(classifier.info()),
        name_(std::move(name)),
        multiply_adds_(count_multiply_adds(trace)),
        int8_(!quantisation.layers.empty()),
        network_(write_network(trace, quantisation, file_)),
        filters_(write_filters(info_.format, info_.scaling, file_)) {
    add_function(fixed_text::functions);
    add_function(info_.format.filters.any() ? fixed_text::classify_filtered : fixed_text::classify);
    if (info_.trials) add_function(fixed_text::classify_trial);
    add_names("$_class_names[@_CLASSES]", info_.classes);
    add_names("$_channel_names[@_CHANNELS]", info_.format.channels);
    lay_out_state();
    require(flash() + ram() < 2'000'000'000, "the model is too large for a C export");
  }

  Index flash() const { return file_.flash(); }
  Index ram() const { return state_bytes_ + stack_ + file_.stack(); }
  Index multiply_adds() const { return multiply_adds_; }

  std::string header() const {
    std::string body = text(
        "#ifndef @_MODEL_H\n#define @_MODEL_H\n\n#ifdef __cplusplus\nextern \"C\" {\n#endif\n\n",
        "#define @_WINDOW ", classifier_.window(), " /* samples */\n#define @_STEP ", info_.step,
        "\n#define @_CHANNELS ", info_.format.channels.size(), "\n#define @_CLASSES ",
        info_.classes.size(), "\n#define @_RATE_HZ ",
        literal(static_cast<float>(info_.format.rate.value_or(0))),
        info_.format.rate ? "" : " /* the recordings gave no rate */",
        "\n\n/* Flash and RAM are estimates for a Cortex-M4 at -O2. RAM is one $_state and the "
        "stack. */\n#define @_FLASH_BYTES ",
        flash(), "\n#define @_RAM_BYTES ", ram(), "\n#define @_MULTIPLY_ADDS ", multiply_adds_,
        " /* for one window */\n\n", filters_.type,
        "\n/* All working memory. Its members are private. It is too large for most stacks, so "
        "make it static. */\ntypedef struct {\n",
        indented(state_members_), "} $_state;\n", fixed_text::declarations);
    if (!classifier_.contents().familiarity)
      body +=
          "/* This model holds no description of its training data, so to it no finite window "
          "is unfamiliar. */\n";
    if (info_.trials) body += fixed_text::trial_declaration;
    return text(title(), "\n\n", legend(), "*/\n",
                with_name(body + "\n#ifdef __cplusplus\n}\n#endif\n\n#endif\n", name_));
  }

  std::string source() const {
    return text(title(), " */\n#include \"", name_, ".h\"\n", fixed_text::preamble,
                "\n#define WIDTH ", info_.format.width(), " /* values in a filtered sample */\n",
                names_, file_.routines(), file_.constants(), network_.function,
                with_name(filters_.function + functions_, name_));
  }

 private:
  std::string title() const {
    return text(c_banner, " The model ", comment_text(classifier_.network().name()), " in ",
                int8_ ? "int8" : "float", '.');
  }

  std::string legend() const {
    std::string lines = "   A sample has these channels, in this order and in these units:\n";
    for (std::size_t c = 0; c < info_.format.channels.size(); ++c) {
      const std::string& channel = info_.format.channels[c];
      const auto unit = info_.format.units.find(channel);
      lines +=
          text("     ", c, ": ", comment_text(channel), " (",
               unit != info_.format.units.end() ? comment_text(unit->second) : "as in training",
               info_.format.signs.contains(channel)
                   ? ", with the sign of " + comment_text(info_.format.signs.at(channel))
                   : "",
               ")\n");
    }
    lines += "   The classes are:\n";
    for (std::size_t k = 0; k < info_.classes.size(); ++k)
      lines += text("     ", k, ": ", comment_text(info_.classes[k]), '\n');
    return lines;
  }

  void add_function(const Routine& routine) {
    functions_ += routine.source;
    file_.add_code(routine.flash);
    stack_ += routine.stack;
  }

  void add_names(const char* array, const std::vector<std::string>& names) {
    // C99 promises no longer string literal, so a longer name is an array of characters.
    constexpr std::size_t longest_literal = 4095;
    std::string items;
    for (const std::string& name : names) {
      std::string item = string_literal(name);
      if (name.size() > longest_literal) {
        item = "(const char *)(const unsigned char[]){";
        for (const char c : name) item += text(int{static_cast<unsigned char>(c)}, ", ");
        item += "0}";
      }
      items += text("  ", item, ",\n");
      file_.add_code(4 + round_up(std::ssize(name) + 1, 4));
    }
    names_ += text("\nconst char *const ", with_name(array, name_), " = {\n", items, "};\n");
  }

  void lay_out_state() {
    const auto member = [&](const char* type, const char* name, Index count, Index size,
                            const char* purpose) {
      state_members_ +=
          text(type, ' ', name, count > 0 ? text('[', count, ']') : "", "; /* ", purpose, " */\n");
      state_bytes_ += round_up(std::max<Index>(count, 1) * size, 4);
    };
    const Index channels = std::ssize(info_.format.channels);
    const Index window = classifier_.window() * info_.format.width();
    const bool prepares = info_.trials || info_.format.filters.any();
    member("int", "count", 0, 4, "samples in the window");
    member("float", "unfamiliarity", 0, 4, "of the last window");
    member("float", "held", channels, 4, "each channel's last value");
    member("unsigned char", "fills_left", channels, 1, "how often it may still fill a gap");
    member("$_filters", "filters", 1 + (prepares ? 1 : 0) + (info_.trials ? 1 : 0), filters_.bytes,
           "the first is for $_push");
    member("float", "window", window, 4, "the latest samples, filtered");
    if (prepares)
      member("float", "prepared", window, 4, "a caller's window, filtered or stretched");
    if (info_.trials)
      member("float", "sample", info_.format.width(), 4, "one of a trial, filtered");
    member("float", "work", network_.work, 4, "all activations");
  }

  const Classifier& classifier_;
  const ClassifierInfo& info_;
  std::string name_;
  Index multiply_adds_;
  bool int8_;
  SourceFile file_;
  NetworkCode network_;
  FilterCode filters_;
  std::string functions_;
  std::string names_;
  std::string state_members_;
  Index state_bytes_ = 0;
  Index stack_ = 0;
};

}  // namespace harnn::detail::c

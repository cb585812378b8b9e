#pragma once

// The groups of flags that commands share. Only main.cpp includes this, because CLI11 is slow to
// compile.

#include <CLI/CLI.hpp>

#include "common.hpp"

namespace harnn::cli {

/// Adds flags to one command. Values are read by the library's own parser, whatever the locale.
class Command {
 public:
  Command(CLI::App& app, Arguments& arguments, const char* name, const char* purpose)
      : command_(app.add_subcommand(name, purpose)), arguments_(arguments) {}

  CLI::App* operator->() const { return command_; }

  template <class T>
  CLI::Option* value(const std::string& flag, T& target, const std::string& help) {
    const auto store = [&target](const std::string& spelled) {
      if constexpr (requires { *target; }) {
        target = detail::parse_value<typename T::value_type>(spelled);
      } else {
        target = detail::parse_value<T>(spelled);
      }
    };
    return option(flag, store, help)->type_name(std::is_arithmetic_v<T> ? "N" : "TEXT");
  }

  template <class T>
  CLI::Option* positive(const std::string& flag, T& target, const std::string& help) {
    const auto check = [](const std::string& spelled) {
      const double number = detail::parse<double>(spelled).value_or(0);
      return number > 0 && number <= 1e6
                 ? std::string()
                 : "expected a number above 0 and up to a million, got " + spelled;
    };
    return value(flag, target, help)->type_name("N")->check(check);
  }

  void flag(const std::string& name, bool& target, const std::string& help) const {
    command_->add_flag(name, target, help)->group(group_);
  }

  Command& output() {
    flag("--json", arguments_.json, "Print the result as JSON");
    return *this;
  }

  Command& device() {
    group_ = "Device";
    positive("--threads", arguments_.threads, "Default: every core");
    value("--device", arguments_.device,
          "cpu (the default), cuda, cuda:N for the GPU numbered N, or reference")
        ->check([](const std::string& name) {
          const bool numbered =
              name.starts_with("cuda:") && detail::parse<int>(name.substr(5)).value_or(-1) >= 0;
          return numbered || detail::is_one_of(name, {"cpu", "cuda", "reference"})
                     ? std::string()
                     : "expected cpu, cuda, cuda:N or reference, got " + name;
        });
    value("--autotune", arguments_.autotune,
          "On a GPU: on (the default) times cuDNN's algorithms, and off makes runs repeat exactly");
    value("--precision", arguments_.precision, "Default: fp32")
        ->check(CLI::IsMember({"fp32", "tf32", "bf16"}));
    return *this;
  }

  Command& reading() {
    TextOptions& text = arguments_.read.text;
    group_ = "Reading (each overrides a guess; see harnn inspect)";
    positive("--rate", arguments_.prepare.rate,
             "In Hz: that of files which give none, and for training the one to resample to");
    value("--max-gap", arguments_.prepare.max_gap,
          "Seconds up to which a gap is interpolated (0.5)");
    value("--columns", text.columns,
          "Names of all columns, as in subject,label,time,x,y,z; - leaves one out");
    value("--time-column", text.time_column, "A name, a number from 1, or none");
    value("--label-column", text.label_column, "Likewise");
    value("--subject-column", text.subject_column, "Likewise");
    value("--recording-column", text.recording_column, "Likewise");
    value("--channel-columns", text.channel_columns, "Read just these columns as channels");
    value("--time-unit", text.time_unit, "s, ms, us, ns, min, h, days or samples");
    value("--units", text.units, "The channels' units, as in 'acc*=g,gyro*=deg/s'");
    value("--date-order", text.date_order, "dmy or mdy");
    value("--separator", text.separator, "One character, tab or space");
    value("--decimal", text.decimal, ". or ,");
    value("--encoding", text.encoding, "Such as UTF-8, UTF-16LE or Shift_JIS");
    value("--skip-lines", text.skip_lines, "Lines before the header");
    value("--header-rows", text.header_rows, "0 if there is no header");
    value("--blank-rows", text.blank_rows, "auto, ignore, or split into repetitions");
    flag("--skip-bad-rows", text.skip_bad_rows, "Leave out rows that cannot be read");
    value("--layout", text.layout,
          "Where paths give labels, as in '{subject}/{label}_*.csv', or none");
    value("--labels", text.labels,
          "A file of intervals or marks, or none to ignore those beside the recordings")
        ->type_name("FILE");
    value("--label-time", text.label_time,
          "What its times are: s, ms or samples from the start, or clock for the time column's "
          "values");
    value("--label-offset", text.label_offset, "Seconds to add to its times");
    value("--label-tier", text.label_tier,
          "The ELAN tier or BORIS subject to take the labels from");
    value("--trials", arguments_.windows.trials,
          "on if each recording or repetition is one example, whatever its length; off; or auto");
    value("--task", arguments_.read.task,
          "OPPORTUNITY: gestures or locomotion. UniMiB-SHAR: acc, adl or fall");
    value("--null-class", arguments_.read.null_class, "The class that means no activity");
    return *this;
  }

  Command& signals() {
    group_ = "Signals and windows";
    value("--channels", arguments_.prepare.channels, "Channels to use; * stands for any text");
    positive("--mrmr", arguments_.mrmr, "Use this many channels, chosen on the training windows");
    positive("--median", arguments_.prepare.filters.median, "Samples in a median filter");
    positive("--low-pass", arguments_.prepare.filters.low_pass,
             "Cutoff of a Butterworth filter, in Hz");
    flag("--separate-gravity", arguments_.prepare.separate_gravity,
         "Add each accelerometer channel without gravity");
    length("--window", arguments_.windows.length, arguments_.windows.seconds,
           "Samples, or seconds as in 2.5s");
    length("--step", arguments_.windows.step, arguments_.windows.step_seconds,
           "Likewise (half a window)");
    value("--labelling", arguments_.windows.labelling,
          "By a window's last sample (last) or by majority");
    command_
        ->add_flag_callback(
            "--without-null", [&windows = arguments_.windows] { windows.keep_null = false; },
            "Leave out the windows of the Null class")
        ->group(group_);
    return *this;
  }

  /// --model, and a flag for each option of any model.
  Command& model(const char* help) {
    value("--model", arguments_.model, help)->check(CLI::IsMember(model_names()));
    group_ = "Model (harnn summary shows the defaults)";
    std::map<std::string, std::vector<std::string>> owners;
    for (const std::string& name : model_names()) {
      for (const auto& [option, usual] : model_options(name)) owners[option].push_back(name);
    }
    for (const auto& [option, models] : owners) setting(option, detail::join(models));
    return *this;
  }

  Command& training() {
    command_
        ->add_option("--data", arguments_.data, "Files, folders, a known data set, or 'simulated'")
        ->required();
    value("--out", arguments_.out, "The folder for the results")->required();
    value("--seed", arguments_.seed, "Default: 0");
    flag("--resume", arguments_.resume, "Continue the run in that folder");
    flag("--overwrite", arguments_.overwrite, "Replace the run in that folder");
    command_->get_option("--resume")->excludes("--overwrite");
    output().model("Default: compact");
    group_ = "Training (each model has its own defaults; see docs/training.md)";
    TrainOptions().fields([&]<class T>(const std::string& name, const T& /*usual*/) {
      std::string help;
      if constexpr (std::is_enum_v<T>) help = detail::join(names(T{}));
      if (name != "seed")
        setting(name, help, [](std::string_view spelled) { detail::parse_value<T>(spelled); });
    });
    return signals().reading().device();
  }

  Command& sizes() {
    positive("--window", arguments_.windows.length, "Samples in a window");
    positive("--channels", arguments_.channels, "Channels in a sample");
    positive("--classes", arguments_.classes, "Classes");
    return output().model("A model by name");
  }

 private:
  CLI::Option* option(const std::string& flag, const std::function<void(const std::string&)>& store,
                      const std::string& help) const {
    const auto checked = [flag, store](const std::string& spelled) {
      try {
        store(spelled);
      } catch (const Error& error) {
        throw CLI::ValidationError(flag, error.what());
      }
    };
    return command_->add_option_function<std::string>(flag, checked, help)->group(group_);
  }

  void setting(const std::string& name, const std::string& help,
               void (*check)(std::string_view) = nullptr) {
    std::string flag = "--" + name;
    std::ranges::replace(flag, '_', '-');
    const auto store = [&settings = arguments_.settings, name, check](const std::string& spelled) {
      if (check != nullptr) check(spelled);
      settings[name] = spelled;
    };
    option(flag, store, help)->type_name("VALUE");
  }

  void length(const char* flag, Index& samples, double& seconds, const char* help) const {
    const auto store = [&samples, &seconds](const std::string& spelled) {
      if (spelled.ends_with('s'))
        seconds = detail::parse_value<double>(spelled.substr(0, spelled.size() - 1));
      if (!spelled.ends_with('s')) samples = detail::parse_value<Index>(spelled);
      detail::require(samples > 0 || seconds > 0, "it must be above 0");
    };
    option(flag, store, help)->type_name("N");
  }

  CLI::App* command_;
  Arguments& arguments_;
  std::string group_ = "Options";
};

}  // namespace harnn::cli

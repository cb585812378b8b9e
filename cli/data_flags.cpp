// The flags for reading data, cutting windows and choosing a device.

#include "flag_builder.hpp"

namespace harnn::cli {
namespace {

void store_device(Arguments& arguments, const std::string& name) {
  const bool numbered =
      name.starts_with("cuda:") && detail::parse<int>(name.substr(5)).value_or(-1) >= 0;
  detail::require(numbered || detail::is_one_of(name, {"cpu", "cuda", "reference"}),
                  "expected cpu, cuda, cuda:N or reference, got ", name);
  arguments.device = name;
}

void add_text_flags(FlagBuilder& flags) {
  constexpr const char* detected = "detected";
  const auto add = [&](auto... row) { flags.value(row...).reads = true; };
  add("--columns", FIELD(read.text.columns),
      "Names for all columns, as in subject,label,time,x,y,z. A - leaves a column out.",
      "the header's");
  add("--time-column", FIELD(read.text.time_column),
      "The column with the times: its name, its number from 1, or none.", detected);
  add("--label-column", FIELD(read.text.label_column),
      "The column with the activity: its name, its number from 1, or none.", detected);
  add("--subject-column", FIELD(read.text.subject_column),
      "The column with the person: its name, its number from 1, or none.", detected);
  add("--recording-column", FIELD(read.text.recording_column),
      "The column that tells recordings apart: its name, its number from 1, or none.", detected);
  add("--channel-columns", FIELD(read.text.channel_columns),
      "Read only these columns as sensor channels.", "every column of measurements");
  add("--time-unit", FIELD(read.text.time_unit),
      "The unit of the time column: s, ms, us, ns, min, h, days or samples.", detected);
  add("--units", FIELD(read.text.units),
      "The channels' units, as in 'acc*=g,gyro*=deg/s'. For raw counts, put a factor in front, as "
      "in 0.000244g.",
      "read from the names, or inferred from gravity");
  add("--date-order", FIELD(read.text.date_order),
      "How to read a date such as 01/02/2024: dmy or mdy.", detected);
  add("--separator", FIELD(read.text.separator),
      "What separates the columns: one character, tab or space.", detected);
  add("--decimal", FIELD(read.text.decimal), "The decimal mark: a point or a comma.", detected);
  add("--encoding", FIELD(read.text.encoding),
      "The text encoding, such as UTF-8, UTF-16LE or Shift_JIS.", detected);
  add("--skip-lines", FIELD(read.text.skip_lines), "The number of lines before the header.",
      detected);
  add("--header-rows", FIELD(read.text.header_rows),
      "The number of rows in the header, or 0 if there is none.", detected);
  add("--blank-rows", FIELD(read.text.blank_rows),
      "Whether blank rows split a file into repetitions of a movement.", "auto");
  add("--skip-bad-rows", FIELD(read.text.skip_bad_rows),
      "Leave out and count the rows that cannot be read.", "off", "");
  add("--layout", FIELD(read.text.layout),
      "Where the paths give subjects and labels, as in '{subject}/{label}_*.csv', or none.",
      detected);
  add("--labels", FIELD(read.text.labels),
      "A file of labelled intervals or marks, or none to ignore such files.",
      "those beside the recordings", "FILE");
  add("--label-time", FIELD(read.text.label_time),
      "The unit of a label file's times: s, ms or samples from the start of the recording, or "
      "clock "
      "for values of its time column.",
      detected);
  add("--label-offset", FIELD(read.text.label_offset), "Seconds to add to a label file's times.",
      "0");
  add("--label-tier", FIELD(read.text.label_tier),
      "The ELAN tier or BORIS subject to take the labels from.", "the only one");
  add("--trials", FIELD(windows.trials),
      "Whether each recording or repetition is one example, whatever its length.", "auto");
  add("--task", FIELD(read.task),
      "For OPPORTUNITY: gestures or locomotion. For UniMiB-SHAR: acc, adl or fall.",
      "the first of those");
  add("--null-class", FIELD(read.null_class), "The class that means no activity.",
      "one named Null");
}

}  // namespace

void add_json_flag(FlagBuilder& flags) {
  flags.toggle("--json", FIELD(json), "Print the result as JSON.").common = true;
}

void add_device_flags(FlagBuilder& flags) {
  flags.group("Device");
  flags.positive("--threads", FIELD(threads), "The number of CPU threads.",
                 "the cores that this process may use");
  flags.add({.name = "--device",
             .placeholder = "TEXT",
             .help = "Where to compute: cpu, cuda, cuda:N for the GPU numbered N, or reference.",
             .default_text = "cpu",
             .store = store_device});
  flags.value(
      "--autotune", FIELD(autotune),
      "On a GPU, time cuDNN's algorithms and take the fastest. With off, runs repeat exactly.",
      "on");
  flags
      .value("--precision", FIELD(precision),
             "The precision of large matrix products. tf32 is for a GPU, bf16 for a CPU with "
             "AVX-512 BF16, and int8 for inference on a CPU.",
             "fp32")
      .choices = {"fp32", "tf32", "bf16", "int8"};
}

void add_reading_flags(FlagBuilder& flags) {
  flags.group("Reading files (harnn inspect shows what is detected)");
  flags
      .positive(
          "--rate", FIELD(prepare.rate),
          "The sampling rate in Hz of files that have no times. Training also resamples to it.",
          "that of the data")
      .reads = true;
  flags.value("--max-gap", FIELD(max_gap),
              "The longest gap in a recording that is interpolated, in seconds.",
              "0.5, or with a model what it was trained with");
  add_text_flags(flags);
}

void add_window_flags(FlagBuilder& flags) {
  flags.group("Signals and windows");
  flags.add({.name = "--window",
             .placeholder = "N",
             .help = "The length of a window, in samples, or in seconds as in 2.5s.",
             .default_text = "2.56s, or a published data set's own",
             .store = samples_or_seconds(FIELD(windows.length), FIELD(windows.seconds))});
  flags.add({.name = "--step",
             .placeholder = "N",
             .help = "The distance between windows, in samples, or in seconds as in 1s.",
             .default_text = "half a window",
             .store = samples_or_seconds(FIELD(windows.step), FIELD(windows.step_seconds))});
  flags.value("--channels", FIELD(prepare.channels),
              "The channels to use, as in 'acc_*,gyro_z'. A * stands for any text.", "all");
  flags.positive(
      "--mrmr", FIELD(mrmr),
      "Use only this many channels, chosen on the training windows by minimum redundancy "
      "and maximum relevance.",
      "all");
  flags.positive("--median", FIELD(prepare.filters.median),
                 "Apply a median filter of this many samples.", "no filter");
  flags.positive("--low-pass", FIELD(prepare.filters.low_pass),
                 "Apply a Butterworth low-pass filter with this cutoff, in Hz.", "no filter");
  flags.toggle("--separate-gravity", FIELD(prepare.separate_gravity),
               "Add a copy of each accelerometer channel without gravity.");
  flags.value("--labelling", FIELD(windows.labelling),
              "Whether a window takes the label of its last sample, or of most samples.", "last");
  flags.add({.name = "--without-null",
             .placeholder = "",
             .help = "Leave out the windows of the Null class.",
             .default_text = "off",
             .store = [](Arguments& arguments, const std::string& value) {
               arguments.windows.keep_null = !detail::parse_value<bool>(value);
             }});
}

}  // namespace harnn::cli

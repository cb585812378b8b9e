// The tool's commands, and the flags that are their own.

#include <iostream>

#include "flag_builder.hpp"

namespace harnn::cli {
namespace {

void add_model_file(FlagBuilder& flags) {
  flags.value("MODEL", FIELD(model_file), "A model file from harnn train.", "", "FILE").required =
      true;
}

void add_data(FlagBuilder& flags, const char* name) {
  flags
      .list(name, FIELD(data), "Recordings, folders of them, a published data set, or 'simulated'.")
      .required = true;
}

void add_run_folder(FlagBuilder& flags) {
  add_data(flags, "--data");
  flags.value("--out", FIELD(out), "The folder for the results.", "", "DIR").required = true;
  flags.toggle("--resume", FIELD(resume), "Continue the run in that folder.").excludes = {
      "--overwrite"};
  flags.toggle("--overwrite", FIELD(overwrite), "Replace the run in that folder.");
  add_json_flag(flags);
}

void add_training_groups(FlagBuilder& flags) {
  add_model_flags(flags, "compact");
  add_window_flags(flags);
  add_recipe_flags(flags);
  add_reading_flags(flags);
  add_device_flags(flags);
  flags.common(
      {"--resume", "--overwrite", "--model", "--window", "--channels", "--recipe", "--epochs"});
}

void add_sizes(FlagBuilder& flags, const char* default_model) {
  constexpr const char* needed = "none, but --model needs it";
  flags.positive("--window", FIELD(windows.length), "The samples in a window.", needed);
  flags.positive("--channels", FIELD(channels), "The channels in a sample.", needed);
  flags.positive("--classes", FIELD(classes), "The number of classes.", needed);
  add_json_flag(flags);
  add_model_flags(flags, default_model);
  add_device_flags(flags);
  flags.common({"--model", "--window", "--channels", "--classes"});
}

void inspect_flags(FlagBuilder& flags) {
  add_data(flags, "PATH");
  flags.value("--channels", FIELD(prepare.channels),
              "The channels to show, as in 'acc_*,gyro_z'. A * stands for any text.", "all");
  add_json_flag(flags);
  add_reading_flags(flags);
  flags.common({"--rate", "--columns", "--label-column", "--subject-column", "--units", "--layout",
                "--labels", "--trials"});
}

void train_flags(FlagBuilder& flags) {
  add_run_folder(flags);
  flags
      .value("--from", FIELD(from),
             "Fine-tune this model file on the data, even on one example of each class.",
             "train a new model", "FILE")
      .excludes = {"--model",  "--window",   "--channels",
                   "--median", "--low-pass", "--separate-gravity"};
  flags.group("Test set");
  flags.value(
      "--split", FIELD(split.by),
      "What to hold out for the test. auto takes a published test set, or else the first of "
      "the next three that works. random leaks.",
      "auto");
  FlagBuilder::bounded(
      flags.value(
          "--test-fraction", FIELD(test_fraction),
          "The fraction to hold out. With 0, everything is trained on and there is no score.",
          "0.2"),
      0, 1e6, "from 0 to 1");
  flags.value("--test-subjects", FIELD(split.test_subjects), "Test on exactly these subjects.",
              "the last fifth of them");
  add_training_groups(flags);
  flags.common({"--from", "--test-subjects"});
}

void evaluate_flags(FlagBuilder& flags) {
  add_model_file(flags);
  add_data(flags, "--data");
  flags.toggle("--all", FIELD(all),
               "Score every window, and not only the held-out or published test set.");
  flags.positive("--step", FIELD(windows.step), "The distance between windows, in samples.",
                 "as in training");
  add_json_flag(flags);
  add_reading_flags(flags);
  add_device_flags(flags);
  flags.common({"--all", "--step", "--labels", "--units"});
}

void crossval_flags(FlagBuilder& flags) {
  add_run_folder(flags);
  flags.group("Folds");
  flags.value("--by", FIELD(split.by), "What each fold holds out.", "subject, if there are several")
      .choices = {"subject", "recording"};
  flags.value("--folds", FIELD(folds), "The number of folds.",
              "one for each subject or recording, but 5 for more than 10 recordings");
  flags.positive("--seeds", FIELD(seeds), "Run each fold this many times, and average the scores.",
                 "1");
  flags.list(
      "--grid", FIELD(grid),
      "Settings to try, as in cells=28,64 dropout=0.2,0.4. Each fold chooses among them on its "
      "own training windows.",
      "NAME=LIST");
  flags.toggle("--without-test", FIELD(without_test),
               "Leave out what harnn train would test on, so that settings can be chosen fairly.");
  add_training_groups(flags);
  flags.common({"--folds", "--seeds", "--grid"});
}

void predict_flags(FlagBuilder& flags) {
  add_model_file(flags);
  flags
      .list("FILE", FIELD(data),
            "Recordings or folders of them, or - for a live signal on standard input.")
      .required = true;
  flags
      .toggle("--segments", FIELD(segments),
              "Print the start, end, label and confidence of each bout of an activity.")
      .excludes = {"--probabilities"};
  flags.toggle("--probabilities", FIELD(probabilities),
               "Add a column for each class's probability.");
  flags.toggle("--show-recording", FIELD(show_recording),
               "Add a column that names each row's recording.");
  flags.value("--report", FIELD(report),
              "Also write an HTML page with the signal, its bouts and the time in each activity.",
              "none", "FILE");
  add_json_flag(flags);
  flags.group("Predictions");
  flags.positive("--step", FIELD(windows.step), "The distance between predictions, in samples.",
                 "as in training");
  flags.positive("--smoothing", FIELD(smoothing), "Average the probabilities of this many windows.",
                 "1");
  FlagBuilder::bounded(
      flags.value("--threshold", FIELD(threshold),
                  "Leave the label empty below this confidence, from 0 to 1.", "0"),
      0, 1, "from 0 to 1");
  flags.add({.name = "--shortest-bout",
             .placeholder = "N",
             .help = "The shortest bout to keep, in samples, or in seconds as in 1.5s. Those of "
                     "less than about half that are smoothed away.",
             .default_text = "each class's own in the training labels",
             .store = samples_or_seconds(FIELD(shortest_bout), FIELD(shortest_bout_seconds))});
  flags.toggle("--reject-unfamiliar", FIELD(reject_unfamiliar),
               "Leave the label empty where the input is unlike the training data.");
  add_reading_flags(flags);
  add_device_flags(flags);
  flags.common({"--segments", "--shortest-bout", "--probabilities", "--report", "--step",
                "--smoothing", "--threshold", "--reject-unfamiliar", "--units"});
}

void export_flags(FlagBuilder& flags) {
  add_model_file(flags);
  add_json_flag(flags);
  flags.group("ONNX");
  flags.value("--onnx", FIELD(out), "Write an ONNX graph to this file.", "none", "FILE");
  flags
      .toggle(
          "--fused-lstm", FIELD(fused_lstm),
          "Write LSTMs with peepholes as ONNX's own operator. That is faster in ONNX Runtime, but "
          "wrong in OpenVINO.")
      .needs = {"--onnx"};
  flags.group("C for a microcontroller");
  flags.value("--c", FIELD(c_folder), "Write NAME.h and NAME.c to this folder.", "none", "DIR");
  flags
      .value("--name", FIELD(name), "A C identifier, which starts every name in the files.", "har",
             "NAME")
      .needs = {"--c"};
  flags
      .toggle("--int8", FIELD(int8),
              "Quantise to int8, and score the result beside the float model.")
      .needs = {"--c", "--data"};
  flags
      .list("--data", FIELD(data),
            "Data with every class, best that which the model was trained on. Its training windows "
            "calibrate int8, and its test windows score it.")
      .needs = {"--int8"};
  flags
      .toggle("--arduino", FIELD(arduino),
              "Make the folder an Arduino library, with an example sketch.")
      .needs = {"--c"};
  add_reading_flags(flags);
  flags.common({"--onnx", "--c", "--name", "--int8", "--data", "--arduino"});
}

void score_flags(FlagBuilder& flags) {
  Flag& file = flags.list("FILE", FIELD(data), "A CSV file with the columns truth and prediction.");
  file.required = true;
  file.several = false;
  flags
      .value("--null-class", FIELD(read.null_class), "The class that means no activity.",
             "one named Null")
      .common = true;
  add_json_flag(flags);
}

void summary_flags(FlagBuilder& flags) {
  flags
      .value("MODEL", FIELD(model_file), "A model file from harnn train.",
             "the model that --model names", "FILE")
      .excludes = {"--model"};
  add_sizes(flags, "none");
  flags.common({"MODEL"});
}

void bench_flags(FlagBuilder& flags) {
  flags.positive("--batch", FIELD(batch), "The number of windows in a batch.", "100");
  flags.positive("--seconds", FIELD(seconds), "The least time to spend on each figure, in seconds.",
                 "1");
  add_sizes(flags, "none");
  flags.common({"--batch", "--seconds", "--threads"});
}

void simulate_flags(FlagBuilder& flags) {
  flags.value("FOLDER", FIELD(out), "A new or empty folder for the CSV files.", "", "DIR")
      .required = true;
}

void completion_flags(FlagBuilder& flags) {
  Flag& shell = flags.value("SHELL", FIELD(name), "The shell to write the script for.", "");
  shell.choices = {"bash", "zsh", "fish"};
  shell.required = true;
}

int completion(const Arguments& arguments) {
  std::cout << completion_script(arguments.name);
  return 0;
}

Command with_flags(void (*add)(FlagBuilder&), Command command) {
  FlagBuilder flags(command);
  add(flags);
  return command;
}

}  // namespace

const std::vector<Command>& commands() {
  static const std::vector<Command> all{
      with_flags(inspect_flags,
                 {"inspect", "Show how some data is understood, and what is left out.",
                  "harnn inspect recordings/", inspect}),
      with_flags(train_flags, {"train", "Train a classifier, and score it on held-out data.",
                               "harnn train --data recordings/ --out run", train}),
      with_flags(evaluate_flags,
                 {"evaluate", "Score a trained classifier.",
                  "harnn evaluate run/model.safetensors --data recordings/", evaluate}),
      with_flags(crossval_flags,
                 {"crossval", "Cross-validate: test on every subject or recording in turn.",
                  "harnn crossval --data recordings/ --out folds --folds 5", crossval}),
      with_flags(predict_flags,
                 {"predict", "Label recordings or a live signal, and print CSV.",
                  "harnn predict run/model.safetensors new.csv --segments", predict}),
      with_flags(export_flags,
                 {"export", "Write a classifier as an ONNX graph, or as C for a microcontroller.",
                  "harnn export run/model.safetensors --c firmware --int8 --data recordings/",
                  export_model}),
      with_flags(score_flags, {"score", "Score any program's predictions.",
                               "harnn score run/predictions.csv", score}),
      with_flags(
          summary_flags,
          {"summary", "List the layers of a model file, or of a model by name.",
           "harnn summary --model deepconvlstm --window 24 --channels 113 --classes 18", summary}),
      with_flags(bench_flags,
                 {"bench", "Time a model's network on random inputs.",
                  "harnn bench --model compact --window 128 --channels 6 --classes 6", bench}),
      with_flags(simulate_flags, {"simulate", "Write simulated recordings to try the tool on.",
                                  "harnn simulate recordings/", write_simulated}),
      with_flags(completion_flags,
                 {"completion", "Print a script that completes harnn's flags in a shell.",
                  "eval \"$(harnn completion bash)\"", completion})};
  return all;
}

}  // namespace harnn::cli

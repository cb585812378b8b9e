// The harnn tool's commands, and its exit status.

#include <csignal>

#include "command.hpp"
#include "team.hpp"

namespace harnn::cli {
namespace {

using Action = int (*)(const Arguments&);

std::map<std::string, Action> add_commands(CLI::App& app, Arguments& arguments) {
  std::map<std::string, Action> actions;
  const auto add = [&](const char* name, Action action, const char* purpose) {
    actions[name] = action;
    return Command(app, arguments, name, purpose);
  };

  Command training = add("train", train, "Train a classifier, and score it on held-out data");
  training.value("--split", arguments.split.by,
                 "Test on: auto, subject, recording, time, or random (which leaks)");
  training
      .value("--test-fraction", arguments.test_fraction,
             "Default: 0.2. With 0 everything is trained on, and there is no score")
      ->type_name("N")
      ->check(CLI::Range(0.0, 1e6));
  training
      .value("--from", arguments.from,
             "Fine-tune this model on the data, even on one example of each class")
      ->type_name("MODEL");
  training.value("--test-subjects", arguments.split.test_subjects, "Test on just these");
  training.training();
  for (const char* const kept :
       {"--model", "--window", "--channels", "--median", "--low-pass", "--separate-gravity"})
    training->get_option("--from")->excludes(kept);

  Command evaluation = add("evaluate", evaluate, "Score a trained classifier");
  evaluation->add_option("MODEL", arguments.model_file, "A model file")->required();
  evaluation->add_option("--data", arguments.data, "Files, folders or a known data set")
      ->required();
  evaluation.flag("--all", arguments.all,
                  "Score every window, not just the held-out or published test set");
  evaluation.positive("--step", arguments.windows.step, "Samples between windows (as in training)");
  evaluation.output().reading().device();

  Command prediction =
      add("predict", predict, "Label a recording: time, label and confidence as CSV");
  prediction->add_option("MODEL", arguments.model_file, "A model file")->required();
  prediction
      ->add_option("FILE", arguments.data,
                   "Recordings or folders of them, or - for a live one on standard input")
      ->required();
  prediction.positive("--step", arguments.windows.step,
                      "Samples between predictions (as in training)");
  prediction.positive("--smoothing", arguments.smoothing,
                      "Average the probabilities of this many windows");
  prediction
      .value("--threshold", arguments.threshold, "Leave the label empty below this confidence")
      ->check(CLI::Range(0.0, 1.0));
  prediction.flag("--probabilities", arguments.probabilities, "Add a column for each class");
  prediction.flag("--show-recording", arguments.show_recording,
                  "Add a column that names each row's recording");
  prediction.flag("--reject-unfamiliar", arguments.reject_unfamiliar,
                  "Leave the label empty where the input is unlike the training data");
  prediction.flag("--segments", arguments.segments,
                  "Give start, end, label and confidence for each bout of an activity");
  prediction->get_option("--segments")->excludes("--probabilities");
  prediction
      .value("--report", arguments.report,
             "Write the signal, its bouts and the time in each activity as HTML")
      ->type_name("FILE");
  prediction.output().reading().device();

  Command folds = add("crossval", crossval, "Test on every subject or recording in turn");
  folds.value("--by", arguments.split.by, "Default: subject, if there are several")
      ->check(CLI::IsMember({"subject", "recording"}));
  folds.value("--folds", arguments.folds,
              "Default: one per subject; 5 for more than 10 recordings");
  folds.positive("--seeds", arguments.seeds, "Runs of each fold");
  folds->add_option("--grid", arguments.grid, "Settings to try, as in cells=28,64 dropout=0.2,0.4");
  folds.flag("--without-test", arguments.without_test,
             "Leave out what harnn train would test on, to choose settings fairly");
  folds.training();

  Command inspection =
      add("inspect", inspect, "Show what is understood of some data, and what is left out");
  inspection->add_option("PATH", arguments.data, "Files, folders or a known data set")->required();
  inspection.value("--channels", arguments.prepare.channels,
                   "Channels to use; * stands for any text");
  inspection.output().reading();

  Command scoring = add("score", score, "Score a CSV file with the columns truth and prediction");
  scoring->add_option("FILE", arguments.data)->required()->expected(1);
  scoring.value("--null-class", arguments.read.null_class, "The class that means no activity");
  scoring.output();

  Command overview =
      add("summary", summary, "List the layers of a model file, or of a model by name");
  overview->add_option("MODEL", arguments.model_file, "A model file");
  overview.sizes().device()->get_option("MODEL")->excludes("--model");

  Command timing = add("bench", bench, "Time a model's network on random inputs");
  timing.positive("--batch", arguments.batch, "Default: 100");
  timing.positive("--seconds", arguments.seconds, "The least time to spend on each figure (1)");
  timing.sizes().device();

  Command exporting = add("export", export_model,
                          "Write a classifier as an ONNX graph, or as C for a microcontroller");
  exporting->add_option("MODEL", arguments.model_file, "A model file")->required();
  exporting.value("--onnx", arguments.out, "The ONNX file to write")->type_name("FILE");
  exporting.flag("--fused-lstm", arguments.fused_lstm,
                 "Write LSTMs with peepholes as ONNX's own operator: faster in ONNX Runtime, but "
                 "wrong in OpenVINO");
  exporting.value("--c", arguments.c_folder, "The folder to write NAME.h and NAME.c to")
      ->type_name("DIR");
  exporting.value("--name", arguments.name,
                  "A C identifier, which starts every name in the files (har)");
  exporting.flag("--int8", arguments.int8,
                 "Quantise to int8, and score the result beside the float model");
  exporting->add_option("--data", arguments.data,
                        "The data that the model was trained on: its training windows calibrate "
                        "int8, and its held-out windows score it");
  exporting.flag("--arduino", arguments.arduino,
                 "Make DIR an Arduino library, with an example sketch");
  for (const char* const flag : {"--name", "--int8", "--arduino"})
    exporting->get_option(flag)->needs("--c");
  exporting->get_option("--int8")->needs("--data");
  exporting->get_option("--data")->needs("--int8");
  exporting->get_option("--fused-lstm")->needs("--onnx");
  exporting.output().reading();
  return actions;
}

int run(int argc, char** argv) {
  CLI::App app("harnn recognises human activity from wearable sensors.", "harnn");
  app.set_version_flag("--version", version);
  app.require_subcommand(1);
  Arguments arguments;
  const auto actions = add_commands(app, arguments);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  const int status = actions.at(app.get_subcommands().front()->get_name())(arguments);
  detail::require(static_cast<bool>(std::cout.flush()), "cannot write to standard output");
  return status;
}

}  // namespace
}  // namespace harnn::cli

int main(int argc, char** argv) {
  // A file that outgrows its quota should fail with a message, not kill the process.
  std::signal(SIGXFSZ, SIG_IGN);
  int status = 1;
  try {
    status = harnn::cli::run(argc, argv);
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

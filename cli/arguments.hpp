#pragma once

#include <harnn/core/settings.hpp>
#include <harnn/data/prepare.hpp>
#include <harnn/data/read_options.hpp>
#include <harnn/data/split.hpp>

namespace harnn::cli {

/// Everything that a command line can say. Each command reads its own part.
struct Arguments {
  bool json = false;
  int threads = 0;
  std::string device = "cpu";
  std::string precision = "fp32";
  bool autotune = true;

  std::string model_file;
  std::string model;
  Settings settings;
  std::uint64_t seed = 0;
  Index mrmr = 0;
  /// The model file to fine-tune.
  std::string from;

  std::vector<std::string> data;
  ReadOptions read;
  /// The flags that say how files are read, with their values as they were typed.
  Settings reading_flags;
  std::optional<double> max_gap;
  PrepareOptions prepare;
  WindowOptions windows;
  SplitOptions split;
  std::optional<double> test_fraction;

  std::string out;
  bool resume = false;
  bool overwrite = false;
  bool all = false;

  std::optional<Index> folds;
  Index seeds = 1;
  bool without_test = false;
  std::vector<std::string> grid;

  Index smoothing = 1;
  float threshold = 0;
  bool probabilities = false;
  bool show_recording = false;
  bool reject_unfamiliar = false;
  bool segments = false;
  Index shortest_bout = 0;
  double shortest_bout_seconds = 0;
  std::string report;

  bool fused_lstm = false;
  std::string c_folder;
  std::string name = "har";
  bool int8 = false;
  bool arduino = false;

  Index channels = 0;
  Index classes = 0;
  Index batch = 100;
  double seconds = 1;
};

/// A mistake in the command line itself, as opposed to the files that it names.
class UsageError : public Error {
 public:
  using Error::Error;
};

// Each returns the exit status.
int train(const Arguments& arguments);
int crossval(const Arguments& arguments);
int evaluate(const Arguments& arguments);
int predict(const Arguments& arguments);
int inspect(const Arguments& arguments);
int score(const Arguments& arguments);
int summary(const Arguments& arguments);
int bench(const Arguments& arguments);
int export_model(const Arguments& arguments);
int write_simulated(const Arguments& arguments);

}  // namespace harnn::cli

// Files that released versions wrote must open in every later one. The files under v1/ were trained
// on simulated data by the hidden test below. Never write them again: for a new format, add a
// folder. v1-forms/ has `compact` with its transform, and v2/ and v3/ what those versions add.
// v2-run/ has made-up data and what the tool of version 2 trained on it.

#include <map>

#include <harnn/activity_image.hpp>
#include <harnn/compact.hpp>
#include <harnn/data/fingerprints.hpp>
#include <harnn/data/units.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/io/safetensors.hpp>
#include <harnn/study/finish.hpp>

#include "plain_run.hpp"
#include "support/small_models.hpp"
#include "support/support.hpp"

using namespace harnn;

namespace {

/// For each window, the probabilities and then the label.
std::vector<float> outputs(const Classifier& classifier, const Tensor<float>& windows) {
  std::vector<float> all;
  Predictor predictor(classifier, windows.shape()[0]);
  for (const Prediction& prediction : predictor.predict(windows)) {
    all.insert(all.end(), prediction.probabilities.begin(), prediction.probabilities.end());
    all.push_back(static_cast<float>(prediction.label));
  }
  return all;
}

std::vector<float> unfamiliarity(const Classifier& classifier, const Tensor<float>& windows) {
  std::vector<float> all;
  Predictor predictor(classifier, windows.shape()[0]);
  for (const Prediction& prediction : predictor.predict(windows))
    all.push_back(prediction.unfamiliarity);
  return all;
}

detail::Safetensors expected_in(const Path& folder) {
  return detail::Safetensors::read_from(detail::File::for_reading(folder / "expected.safetensors"));
}

void check_model(const Path& folder, const std::string& name) {
  INFO(name);
  const auto expected = expected_in(folder);
  const Classifier classifier = Classifier::load(folder / "models" / (name + ".safetensors"));
  CHECK(test::relative_error(outputs(classifier, expected.read("windows")),
                             to_vector(expected.read(name).view())) < 1e-5);
  CHECK(classifier.classes().at(5) == "running");
  CHECK(classifier.channels().at(3) == "gyro_x");
  CHECK(classifier.info().format.rate == 50);
}

void check_checkpoint(const Path& folder) {
  const test::Scratch scratch;
  std::filesystem::copy(folder / "checkpoint.safetensors", scratch / "checkpoint");
  const Training resumed = resume(test::plain_network(), test::plain_windows(),
                                  test::plain_options(scratch / "checkpoint"));
  CHECK(test::relative_error(resumed.classifier.network().state().values(),
                             to_vector(expected_in(folder).read("resumed").view())) < 1e-4);
  CHECK(resumed.classifier.info().scaling.bounded() == (folder.filename() != "v1"));
}

}  // namespace

TEST_CASE("version 1 model files and checkpoints open, and give what they gave",
          "[compatibility]") {
  const Path folder = test::fixture("compatibility/v1");
  for (const std::string name :
       {"compact", "deepconvlstm", "baseline-cnn", "single-accelerometer", "res-bidir-lstm",
        "dense-convlstm", "activity-image", "activity-image-plus"}) {
    check_model(folder, name);
  }
  check_model(test::fixture("compatibility/v1-forms"), "compact");
  check_checkpoint(folder);
}

TEST_CASE("a checkpoint of the first release's compact continues with that release's defaults",
          "[compatibility]") {
  // That release stopped in the last of its 120 epochs, and went on to the weights in `resumed`.
  const Path folder = test::fixture("compatibility/v1-compact");
  const test::Scratch scratch;
  std::filesystem::copy(folder / "checkpoint.safetensors", scratch / "checkpoint");
  const Windows windows = test::plain_windows();
  const auto model = [] {
    return compact({.window = 16, .channels = 2, .classes = 2, .widths = {4, 4}});
  };
  TrainOptions options = compact_recipe(windows.size());
  options.refit = 0;
  options.checkpoint = scratch / "checkpoint";
  options.log = nullptr;
  const Training resumed = resume(model(), windows, options);
  CHECK(resumed.history.epochs.size() == 120);
  CHECK(test::relative_error(resumed.classifier.network().state().values(),
                             to_vector(expected_in(folder).read("resumed").view())) < 1e-4);
  options.batch = 7;
  CHECK_ERROR(resume(model(), windows, options), "the checkpoint is of another run");
}

TEST_CASE("version 2 model files open, and give what they gave", "[compatibility]") {
  const Path folder = test::fixture("compatibility/v2");
  for (const std::string name : {"compact", "tinyhar", "inception-time"}) check_model(folder, name);
  const Classifier classifier = Classifier::load(folder / "models/compact.safetensors");
  CHECK(classifier.info().format.units.at("gyro_x") == "rad/s");
  CHECK(test::relative_error(unfamiliarity(classifier, expected_in(folder).read("windows")),
                             to_vector(expected_in(folder).read("unfamiliarity").view())) < 1e-4);
}

TEST_CASE("version 3 model files and checkpoints open, and give what they gave",
          "[compatibility]") {
  const Path folder = test::fixture("compatibility/v3");
  for (const std::string name : {"compact", "tiny"}) check_model(folder, name);
  check_checkpoint(folder);
  const Classifier classifier = Classifier::load(folder / "models/tiny.safetensors");
  CHECK(classifier.info().format.signs.at("acc_x") == "iOS");
  CHECK(classifier.contents().bouts.value_or(detail::BoutFacts()).shortest.at(5) == 100);
  CHECK(classifier.contents().int8_ranges.size() == 18 + 8 + 8);
}

TEST_CASE("the hashes of fingerprints stay as model files hold them", "[compatibility]") {
  Recording recording{.labels = std::vector<int>(40)};
  for (int i = 0; i < 40; ++i) recording.samples.push_back(static_cast<float>(i * i % 41) / 8);
  CHECK(detail::fingerprint_of(detail::find_landmarks(recording), 40).at(0) == 0x14818314D7C2);
}

TEST_CASE("a version 1 file that is saved again gives what it gave", "[compatibility]") {
  const Path folder = test::fixture("compatibility/v1-forms");
  const test::Scratch scratch;
  std::filesystem::copy(folder, scratch.path(), std::filesystem::copy_options::recursive);
  Classifier::load(folder / "models/compact.safetensors")
      .save(scratch / "models/compact.safetensors");
  check_model(scratch.path(), "compact");
}

TEST_CASE("write this version's files to the current folder", "[.][write-fixtures]") {
  Dataset data = test::small_windows().dataset();
  detail::set_inertial_units(data.format, "g", "rad/s");
  data.format.signs["acc_x"] = "iOS";
  const Windows windows(data, {.length = 32, .step = 32});
  std::map<std::string, Tensor<float>> expected{{"windows", Tensor<float>({8, 32, 6})}};
  for (Index i = 0; i < 8; ++i)
    copy(windows[5 * i].samples.reshaped({1, 32, 6}), expected["windows"].view().slice(i, 1));
  // A glitch.
  expected["windows"].values()[7] = 65535;
  REQUIRE(std::filesystem::create_directory("models"));
  for (const std::string& name : model_names()) {
    Plan plan = test::small_plan(name);
    if (name == "compact") plan.settings["orientation"] = "any";
    if (name == "inception-time") plan.settings["filters"] = "2";
    Split parts{.train = windows};
    const Classifier classifier =
        detail::finished(carry_out(plan, parts).classifier, plan, windows, {});
    if (name == "compact")
      expected["unfamiliarity"] =
          Tensor<float>({8}, unfamiliarity(classifier, expected["windows"]));
    classifier.save("models/" + name + ".safetensors");
    expected[name] = Tensor<float>({8, 7}, outputs(classifier, expected["windows"]));
  }
  expected["resumed"] = Tensor<float>(
      fit(test::plain_network(), test::plain_windows(), test::plain_options({})).network().state());
  TrainOptions options = test::plain_options("checkpoint.safetensors");
  options.on_batch = [](const BatchReport& report) { return report.epoch < 2; };
  train(test::plain_network(), test::plain_windows(), options);

  std::vector<detail::NamedTensor> tensors;
  tensors.reserve(expected.size());
  for (const auto& [name, values] : expected) tensors.push_back({name, values});
  detail::write_safetensors("expected.safetensors", detail::Json::object(), tensors);
}

#include <harnn/data/prepare.hpp>
#include <harnn/io/label_pairs.hpp>
#include <harnn/study/cross_validation.hpp>
#include <harnn/study/train_run.hpp>

#include "support/small_models.hpp"
#include "support/support.hpp"

using namespace harnn;

namespace {

bool holds(const Path& file, const std::string& words) {
  return detail::read_file(file).find(words) != std::string::npos;
}

}  // namespace

TEST_CASE("a run's files agree with one another and with the reloaded model", "[runs]") {
  const test::Scratch scratch;
  const Windows windows = test::small_windows();
  Plan plan = test::small_plan("compact");
  plan.mrmr = GENERATE(0, 3);
  const RunResult result =
      train_run(plan, windows, {.by = GENERATE(SplitBy::automatic, SplitBy::time)}, scratch.path());
  const double accuracy = result.test.value_or(Assessment()).scores().accuracy;
  CHECK(detail::parse_json(detail::read_file(scratch / "metrics.json"))["test"]["accuracy"]
            .number<double>() == accuracy);
  CHECK(score(read_label_pairs(scratch / "predictions.csv").confusion).accuracy == accuracy);

  const Classifier loaded = Classifier::load(scratch / "model.safetensors");
  CHECK(std::ssize(loaded.channels()) == (plan.mrmr > 0 ? 3 : 6));
  const TestSet again = held_out(loaded, conform(windows.dataset(), loaded.info().format));
  REQUIRE(again.windows.size() < windows.size() / 3);
  CHECK(evaluate(loaded, again.windows).accuracy == accuracy);
  CHECK(held_out(loaded, conform(simulate({.subjects = 2, .seed = 8}), loaded.info().format))
            .description == "all windows");
}

TEST_CASE("an earlier run is replaced only when asked, and a bad folder is found first", "[runs]") {
  const test::Scratch scratch;
  Plan plan = test::small_plan("compact");
  train_run(plan, test::small_windows(), {}, scratch.path());
  int batches = 0;
  plan.on_batch = [&](const BatchReport& /*report*/) { return ++batches > 0; };
  CHECK_ERROR(train_run(plan, test::small_windows(), {}, scratch.path()), "holds an earlier run");
  CHECK_ERROR(train_run(plan, test::small_windows(), {}, scratch / "metrics.json/run"),
              "cannot use the output folder");
  train_run(plan, test::small_windows(), {}, scratch.path(), IfPresent::resume);
  CHECK(batches == 0);
  train_run(plan, test::small_windows(), {}, scratch.path(), IfPresent::overwrite);
  CHECK(batches > 0);
}

TEST_CASE("names stay text in the report and the CSV, and a leak is owned up to", "[runs]") {
  const test::Scratch scratch;
  Dataset data = simulate({.subjects = 2, .seconds = 2});
  data.classes[0] = "<script>alert(1)</script>";
  data.classes[1] = "=SUM(A1,\"x\")";
  data.name = data.recordings[1].name = data.recordings[1].subject = "@<img src=x>";
  data.notes = {"<b>"};
  train_run(test::small_plan("compact"), Windows(data, {.length = 32}), {.by = SplitBy::random},
            scratch.path());
  for (const char* markup : {"<script", "<img", "<b></li>", "http"})
    CHECK_FALSE(holds(scratch / "report.html", markup));
  CHECK(holds(scratch / "report.html", "&#60;script&#62;"));
  CHECK(holds(scratch / "report.html", "This random split leaks"));
  CHECK(holds(scratch / "predictions.csv", R"*(,"'=SUM(A1,""x"")",)*"));
  CHECK(holds(scratch / "predictions.csv", "\n'@<img"));
  CHECK(detail::csv_field("-1") == "-1");
}

TEST_CASE("cross-validation pools every window, chooses on validation, and continues", "[runs]") {
  const test::Scratch scratch;
  const Windows windows = test::small_windows();
  const CrossValidationOptions options{
      .folds = 2, .seeds = 2, .grid = {{"learning_rate", {"1e-9", "0.02"}}}};
  Plan plan = test::small_plan("compact");
  plan.settings["epochs"] = "6";
  int batches = 0;
  int allowed = 1'000'000;
  plan.on_batch = [&](const BatchReport& /*report*/) { return ++batches < allowed; };
  const detail::Json whole =
      detail::parse_json(cross_validate(plan, windows, options, scratch / "whole").json);
  CHECK(whole["pooled"]["windows"].number<Index>() == windows.size());
  CHECK(whole["folds"].items().at(1)["chosen"].dump() == R"({"learning_rate":0.02})");

  const int all = std::exchange(batches, 0);
  allowed = (all / 2) + 2;
  CHECK_FALSE(cross_validate(plan, windows, options, scratch / "parts").pooled);
  batches = 0;
  allowed = all;
  const detail::Json parts = detail::parse_json(
      cross_validate(plan, windows, options, scratch / "parts", IfPresent::resume).json);
  // Only the one that was stopped is repeated, of 12 trainings.
  CHECK(batches <= (all / 2) + (all / 8));
  CHECK(parts["pooled"].dump() == whole["pooled"].dump());
  plan.settings["epochs"] = "1";
  CHECK_ERROR(cross_validate(plan, windows, options, scratch / "parts", IfPresent::resume),
              "another model, recipe or data set");

  // An overwrite that is stopped must leave no fold of the earlier run for --resume to trip on.
  batches = allowed;
  CHECK_FALSE(
      cross_validate(plan, windows, options, scratch / "parts", IfPresent::overwrite).pooled);
  for (const auto& entry : std::filesystem::recursive_directory_iterator(scratch / "parts/folds"))
    CHECK(entry.is_directory());
  std::string stored = detail::read_file(scratch / "whole/folds/1-2-0.json");
  scratch.write("whole/folds/1-2-0.json", stored.insert(stored.rfind(']'), ",0"));
  plan.settings["epochs"] = "6";
  CHECK_ERROR(cross_validate(plan, windows, options, scratch / "whole", IfPresent::resume),
              "1-2-0.json: its predictions do not fit the fold");
}

TEST_CASE("a class that a fold cannot train on is reported", "[runs]") {
  const test::Scratch scratch;
  const Windows windows =
      test::small_windows().where([](const Window& w) { return w.label != 5 || w.recording == 0; });
  const auto warnings =
      cross_validate(test::small_plan("compact"), windows, {}, scratch.path()).warnings;
  CHECK(warnings.back() ==
        "Fold 1 has no training window of the class running, so it gets all of them wrong.");
}

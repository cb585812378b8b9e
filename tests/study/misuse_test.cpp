// Calls that are wrong get an error, before any training.

#include <harnn/data/prepare.hpp>
#include <harnn/infer/stream.hpp>

#include "support/small_models.hpp"
#include "support/support.hpp"

using namespace harnn;

namespace {

Network<float> linear_for(const Shape& input, Index classes) {
  return {input, Sequential(Flatten(), Dense({.units = classes}))};
}

constexpr auto one_quiet_epoch = [](TrainOptions& options) {
  options.epochs = 1;
  options.log = nullptr;
};

}  // namespace

TEST_CASE("fit follows the model's recipe, as the tool does", "[misuse]") {
  const Windows windows = test::small_windows();
  const auto state = [](const Classifier& classifier) {
    return to_vector(classifier.network().state());
  };
  for (const std::string& name : test::trainable_models()) {
    INFO(name);
    Plan plan = test::small_plan(name);
    plan.settings.erase("epochs");
    plan.settings.erase("batch");
    plan.seed = 7;
    const Model model =
        make_model(plan, {.format = windows.dataset().format, .window = 32, .classes = 6});
    CHECK(to_settings(recipe_of(model, windows)) == to_settings(make_recipe(plan, windows.size())));
  }

  const auto model = [&] {
    const Task task{.format = windows.dataset().format, .window = 32, .classes = 6};
    return make_model({.settings = {{"widths", "8,8"}}, .seed = 7}, task);
  };
  Plan plan{.settings = {{"widths", "8,8"}}, .seed = 7, .log = nullptr};
  Split parts{.train = windows};
  CHECK(state(fit(model(), windows)) == state(train_plan(plan, parts).classifier));
  plan.settings["epochs"] = "1";
  CHECK(state(fit(model(), windows, one_quiet_epoch)) == state(train_plan(plan, parts).classifier));
  // Options that are given whole are not mixed with the recipe.
  CHECK(state(fit(model(), windows, {.epochs = 1, .log = nullptr})) !=
        state(train_plan(plan, parts).classifier));
}

TEST_CASE("fit refuses parts that do not fit one another", "[misuse]") {
  const Windows windows = test::small_windows();
  const Model whole =
      make_model({}, {.format = windows.dataset().format, .window = 32, .classes = 6});
  REQUIRE(whole.transform);
  CHECK_ERROR(fit(Model(linear_for({32, 6}, 6), whole.transform), windows),
              "fit: the transform gives the shape");

  const auto validating_on = [&](const std::function<void(SignalFormat&)>& change) {
    Dataset other = windows.dataset();
    change(other.format);
    train(linear_for({32, 6}, 6), windows, one_quiet_epoch, Windows(other, {.length = 32}));
  };
  CHECK_ERROR(validating_on(
                  [](SignalFormat& format) { std::swap(format.channels[0], format.channels[1]); }),
              "the validation windows have the channels");
  CHECK_ERROR(validating_on([](SignalFormat& format) { format.rate = 100; }), "another rate");
}

TEST_CASE("windows move only to a data set that holds them", "[misuse]") {
  const Windows windows = test::small_windows();
  const auto other = std::make_shared<Dataset>(windows.dataset());
  other->recordings.back().samples.back() = test::nan;
  CHECK_ERROR(windows.over(other), other->recordings.back().name);
  other->recordings.back().samples.pop_back();
  CHECK_ERROR(windows.over(other), other->recordings.back().name);
  other->recordings.pop_back();
  CHECK_ERROR(windows.over(other), "recordings of other lengths");
}

TEST_CASE("a model that could not be loaded is neither trained nor saved", "[misuse]") {
  Dataset data = test::small_windows().dataset();
  while (data.classes.size() < 1001) data.classes.push_back(std::to_string(data.classes.size()));
  CHECK_ERROR(fit(linear_for({32, 6}, 1001), Windows(data, {.length = 32}), one_quiet_epoch),
              "classes");
  const test::Scratch scratch;
  CHECK_ERROR(
      Classifier(linear_for({32, 6}, 1001), {.format = data.format, .classes = data.classes})
          .save(scratch / "model"),
      "classes");
  CHECK_FALSE(std::filesystem::exists(scratch / "model"));
}

TEST_CASE("every numeric option takes an extreme value, or says what is wrong", "[misuse]") {
  const Windows windows(simulate({.subjects = 2, .seconds = 1}), {.length = 32, .step = 32});
  const auto is_number = [](const std::string& value) {
    return !value.empty() && detail::is_digit(value[0]);
  };
  for (const std::string& model : test::trainable_models()) {
    Settings options = model_options(model);
    if (model == "compact") options.merge(to_settings(TrainOptions()));
    for (const auto& [name, usual] : options) {
      if (!is_number(usual)) continue;
      for (const std::string value : {"0", "-1", "9223372036854775807", "1e308", "nan"}) {
        Plan plan = test::small_plan(model);
        plan.settings["epochs"] = "1";
        plan.settings[name] = value;
        Split parts{.train = windows};
        const std::string message = test::error_of([&] { train_plan(plan, parts); });
        INFO(model << ' ' << name << '=' << value << ": " << message);
        const bool refused = message != "(nothing was thrown)";
        CHECK((refused || value != "nan"));
        const auto says = [&](const std::string& words) {
          return message.find(words) != std::string::npos;
        };
        CHECK((!refused || says(name) || says(", got ") || says("NaN")));
      }
    }
  }
}

TEST_CASE("a step of any size is safe", "[misuse]") {
  constexpr Index largest = std::numeric_limits<Index>::max();
  const Dataset data = test::small_windows().dataset();
  CHECK(Windows(data, {.length = 32, .step = largest}).size() ==
        Windows(data, {.length = 32, .step = 1'000'000}).size());
  CHECK_ERROR(Windows(data, {.length = largest}), "window");
  const Classifier classifier(linear_for({32, 6}, 6),
                              {.format = data.format, .classes = data.classes});
  CHECK_ERROR(Stream(classifier, {.step = largest}), "step");
  CHECK_ERROR(Stream(classifier, {.smoothing = largest}), "smoothing");
}

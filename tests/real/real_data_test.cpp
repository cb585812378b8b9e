// Tests on the real data sets under HARNN_DATA_DIR. Without it they are reported as skipped.

#include <harnn/data/read.hpp>
#include <harnn/data/uci_har.hpp>
#include <harnn/infer/evaluate.hpp>

#include "support/small_models.hpp"
#include "support/streams.hpp"

using namespace harnn;

namespace {

Path real(const std::string& name) {
  const char* const root = std::getenv("HARNN_DATA_DIR");
  return Path(root != nullptr ? root : "") / name;
}

std::array<Index, 5> sizes(const Dataset& data) {
  return {std::ssize(data.recordings), data.rows_read, data.format.width(),
          std::ssize(data.classes), std::ssize(subjects(data))};
}

}  // namespace

TEST_CASE("UCI HAR has its published split, and the default model scores on it as the README says",
          "[.][real]") {
  const Split data = load_uci_har(real("UCI HAR Dataset"));
  REQUIRE(data.train.size() == 7352);
  REQUIRE(data.test.size() == 2947);
  REQUIRE(data.train.subjects().size() == 21);
  CHECK(data.test.subjects().size() == 9);
  Split parts = data;
  const Training training = train_plan({.log = nullptr}, parts);
  CHECK(training.history.validation == "subjects 27, 28, 29, 30");
  const Scores scores = evaluate(training.classifier, data.test);
  CHECK(scores.accuracy >= 0.985);
  CHECK(!scores.leaks);
}

TEST_CASE("the other data sets have their published sizes", "[.][real]") {
  using Sizes = std::array<Index, 5>;
  CHECK(sizes(read_dataset(real("HAPT Data Set"))) == Sizes{61, 1'122'772, 6, 13, 30});
  CHECK(sizes(read_dataset(real("USC-HAD"))) == Sizes{840, 2'811'490, 6, 12, 14});
  CHECK(sizes(read_dataset(real("samples/unimib-shar-2016"))) ==
        Sizes{30, Index{1699} * 51, 3, 8, 30});
  CHECK(sizes(read_dataset(real("samples/uea"))) == Sizes{80, 8000, 6, 4, 0});
  CHECK(sizes(read_dataset(real("samples/opportunity"))) == Sizes{1, 901, 113, 18, 1});
}

TEST_CASE("devices' exports give their rows, rates and channels", "[.][real]") {
  for (const auto& [name, rows, rate, channels] :
       std::vector<std::tuple<std::string, Index, double, Index>>{
           {"phyphox.csv", 1500, 100.7, 3},
           {"physics-toolbox.csv", 1000, 53, 9},
           {"metawear-accelerometer.csv", 206, 12.5, 3},
           {"metawear-gyroscope.csv", 414, 25, 3},
           {"xsens-dot.csv", 600, 60, 6},
           {"actigraph-raw.csv.gz", 3000, 100, 3},
           {"arduino-flex.csv", 1190, 0, 6},
           {"arduino-punch.csv", 1190, 0, 6},
           {"edge-impulse.csv", 150, 100, 6},
           {"shimmer.csv", 1295, 51.2, 9},
           {"wisdm-watch.txt", 1800, 20, 3}}) {
    INFO(name);
    const Dataset data = prepare(read_dataset(real("samples/exports/" + name)));
    CHECK(data.rows_read == rows);
    CHECK(data.format.width() == channels);
    CHECK(data.format.rate.value_or(0) == Approx(rate).epsilon(0.01));
  }
  const Dataset both = read_dataset({real("samples/exports/metawear-accelerometer.csv"),
                                     real("samples/exports/metawear-gyroscope.csv")});
  CHECK(sizes(both) == std::array<Index, 5>{1, 620, 6, 0, 0});
}

TEST_CASE("every model streams a HAPT recording as it labels its windows", "[.][real]") {
  Dataset data = read_dataset(real("HAPT Data Set"));
  data.recordings.resize(2);
  Split parts{.train = Windows(data, {.length = 64, .step = 128})};
  Recording& recording = data.recordings[0];
  recording = {.samples = {recording.samples.begin() + 44'400, recording.samples.begin() + 46'200},
               .labels = std::vector<int>(300)};
  data.recordings.resize(1);
  for (const std::string& name : model_names()) {
    const Classifier classifier =
        train_plan({.model = name, .settings = {{"epochs", "2"}, {"batch", "16"}}, .log = nullptr},
                   parts)
            .classifier;
    for (const Index step : {1, 13}) {
      INFO(name << ", step " << step);
      CHECK(test::stream_error(classifier, data, step) <= 1e-5);
    }
  }
}

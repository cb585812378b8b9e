#include <numeric>
#include <set>

#include <harnn/data/mrmr.hpp>
#include <harnn/data/prepare.hpp>
#include <harnn/data/simulated.hpp>
#include <harnn/data/split.hpp>

#include "support/support.hpp"

using namespace harnn;

namespace {

/// One channel whose every sample is different, so a value shows where it came from.
Dataset random_dataset(std::uint64_t seed) {
  Random random(seed);
  Dataset data{.format = {.channels = {"x"}}, .classes = {"a", "b", "c"}};
  float next = 0;
  for (Index r = 0, count = 5 + random.below(5); r < count; ++r) {
    Recording recording{.name = detail::text('r', r), .subject = detail::text(r % 4)};
    for (Index i = 0, length = 300 + random.below(300); i < length; ++i) {
      if (i > 0 && random.below(150) == 0) recording.breaks.push_back(i);
      recording.labels.push_back(static_cast<int>(i / 70 % 4) - 1);
      recording.samples.push_back(next++);
    }
    data.recordings.push_back(recording);
  }
  return data;
}

std::set<float> samples_of(const Windows& windows) {
  std::set<float> all;
  for (Index i = 0; i < windows.size(); ++i)
    std::ranges::copy(windows[i].samples.values(), std::inserter(all, all.end()));
  return all;
}

bool share_samples(const Windows& a, const Windows& b) {
  const std::set<float> first = samples_of(a);
  return std::ranges::any_of(samples_of(b), [&](float value) { return first.contains(value); });
}

Dataset labelled(const std::vector<int>& labels) {
  return {.format = {.channels = {"x"}, .rate = 10},
          .classes = {"Null", "a", "b"},
          .null_class = 0,
          .recordings = {{.samples = std::vector<float>(labels.size()), .labels = labels}}};
}

}  // namespace

TEST_CASE("windows are all those that fit, and none crosses a break", "[data]") {
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    Random random(seed, 1);
    const Index length = 1 + random.below(40);
    const Index step = 1 + random.below(50);
    const Windows windows(random_dataset(seed), {.length = length, .step = step});
    std::vector<float> expected;
    for (const Recording& recording : windows.dataset().recordings) {
      for (const auto& [first, last] : recording.stretches()) {
        for (Index end = first + length - 1; end < last; end += step) {
          if (recording.labels[end] != unlabelled) expected.push_back(recording.samples[end]);
        }
      }
    }
    std::vector<float> actual;
    for (Index i = 0; i < windows.size(); ++i) actual.push_back(windows[i].samples.values().back());
    CHECK(actual == expected);
  }
}

TEST_CASE("overlap costs no memory", "[data]") {
  const Dataset data = simulate({.subjects = 3});
  const Windows dense(data, {.length = 64, .step = 1});
  CHECK(dense.runs().size() == Windows(data, {.length = 64, .step = 64}).runs().size());
  CHECK(dense[1].samples.data() == dense.dataset().recordings[0].samples.data() + 6);
}

TEST_CASE("windows are sized and labelled as asked", "[data]") {
  const Dataset data = labelled({1, 1, 1, 2, 2, 2, 1, 1, 0, 0, 0, 0});
  const auto labels = [&](const WindowOptions& options) {
    const Windows windows(data, options);
    std::vector<int> all;
    for (Index i = 0; i < windows.size(); ++i) all.push_back(windows[i].label);
    return all;
  };
  CHECK(labels({.length = 4, .step = 4}) == std::vector{2, 1, 0});
  CHECK(labels({.seconds = 0.4, .step_seconds = 0.4, .labelling = Labelling::majority}) ==
        std::vector{1, 1, 0});
  CHECK(labels({.length = 9, .labelling = Labelling::majority}) == std::vector{1});
  CHECK(labels({.length = 4, .step = 4, .keep_null = false}) == std::vector{2, 1});
  CHECK(Windows(data).length() == 12);
  CHECK_ERROR(Windows(data, {.length = 13}), "the longest unbroken stretch has 12");
  CHECK_ERROR(Windows(labelled({0, 3})), "the label 3 is out of range for 3 classes");
  CHECK_ERROR(Windows(random_dataset(0), {.seconds = 1}), "needs the sampling rate");
}

TEST_CASE("no split but the random one shares a sample", "[data]") {
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    const Windows windows(random_dataset(seed), {.length = 12, .step = 3});
    for (const SplitBy by : {SplitBy::automatic, SplitBy::subject, SplitBy::recording,
                             SplitBy::time, SplitBy::random}) {
      const Split parts = split(windows, {.by = by});
      REQUIRE(!parts.test.empty());
      CHECK(parts.train.size() > parts.test.size());
      CHECK(share_samples(parts.train, parts.test) == (by == SplitBy::random));
      CHECK(parts.leaks == (by == SplitBy::random));
      if (by <= SplitBy::subject) {
        CHECK(parts.test.subjects() == std::vector<std::string>{"3"});
        CHECK(parts.train.subjects().size() == 3);
      }
    }
  }
}

TEST_CASE("folds test every window once", "[data]") {
  const Windows windows(random_dataset(1), {.length = 12});
  for (const auto& [by, folds, expected] :
       {std::tuple{SplitBy::subject, 0, 4}, {SplitBy::subject, 2, 2}, {SplitBy::recording, 3, 3}}) {
    const std::vector<Split> splits = grouped_folds(windows, by, folds);
    CHECK(std::ssize(splits) == expected);
    Index tested = 0;
    for (const Split& fold : splits) {
      tested += fold.test.size();
      REQUIRE(fold.train.size() + fold.test.size() == windows.size());
      CHECK(!share_samples(fold.train, fold.test));
    }
    CHECK(tested == windows.size());
  }
  CHECK_ERROR(grouped_folds(windows, SplitBy::subject, 5), "from 2 to 4");
  CHECK_ERROR(grouped_folds(Windows(simulate({.subjects = 1})), SplitBy::subject),
              "at least 2 subjects, and the data has 1");
  CHECK_ERROR(split(windows, {.test_subjects = {"9"}}), "there is no subject '9'");
}

TEST_CASE("a file per activity is split so that both sides have every class", "[data]") {
  for (const int takes : {1, 5}) {
    Dataset data{.format = {.channels = {"x"}}, .classes = {"a", "b"}};
    for (int r = 0; r < 2 * takes; ++r)
      data.recordings.push_back(
          {.samples = std::vector<float>(100), .labels = std::vector(100, r / takes)});
    const Holdout parts = hold_out(Windows(data, {.length = 10}), 0.2);
    CHECK(parts.by == (takes == 1 ? SplitBy::time : SplitBy::recording));
    CHECK(std::ranges::min(parts.kept.class_counts()) > 0);
    CHECK(std::ranges::min(parts.held.class_counts()) > 0);
  }
}

TEST_CASE("preparing bridges short gaps and cuts at long ones", "[data]") {
  Recording recording;
  for (int i = 0; i < 100; ++i) {
    if (i == 10 || (i >= 40 && i < 60)) continue;
    recording.times.push_back(5 + (i / 10.0));
    recording.samples.insert(recording.samples.end(),
                             {static_cast<float>(i), i == 20 || i >= 90 ? test::nan : 1});
    recording.labels.push_back(i / 50);
  }
  Dataset raw{.format = {.channels = {"ramp", "one"}, .rate = 10},
              .classes = {"a", "b"},
              .recordings = {recording}};
  const Recording even = prepare(raw).recordings[0];
  CHECK(even.breaks == std::vector<Index>{40});
  REQUIRE(even.length() == 70);
  for (Index i = 0; i < 70; ++i) {
    CHECK(even.samples[2 * i] == Approx((even.times[i] - 5) * 10).margin(1e-4));
    CHECK(even.samples[(2 * i) + 1] == 1);
    CHECK(even.labels[i] == (i < 40 ? 0 : 1));
  }
  CHECK(prepare(raw, {.channels = {"RAMP"}, .max_gap = 5}).recordings[0].length() == 100);
  CHECK_ERROR(prepare(raw, {.channels = {"acc"}}),
              "the channel 'acc' is missing; the data has: ramp, one");
  CHECK_ERROR(Windows{raw}, "harnn::prepare fills gaps");
  CHECK_ERROR(prepare(raw, {.rate = 1e9}), "resampled samples per sample read");
  for (std::size_t i = 1; i < recording.samples.size(); i += 2)
    raw.recordings[0].samples[i] = test::nan;
  CHECK_ERROR(prepare(raw), "the channel 'one' has no values");
}

TEST_CASE("channels are chosen by name, pattern or mRMR", "[data]") {
  const Dataset data = simulate({.subjects = 2, .seconds = 2});
  const Dataset chosen = prepare(data, {.channels = {"gyro_z", "acc*"}, .separate_gravity = true});
  CHECK(chosen.format.filtered_channels() == std::vector<std::string>{"gyro_z", "acc_x", "acc_y",
                                                                      "acc_z", "body acc_x",
                                                                      "body acc_y", "body acc_z"});
  CHECK(chosen.recordings[0].samples[7] == data.recordings[0].samples[11]);
  CHECK(select_channels(chosen, {"acc_y"}).recordings[0].samples[3] ==
        chosen.recordings[0].samples[12]);

  // Two bits of the label, one of them twice, and noise.
  Dataset bits{.format = {.channels = {"noise", "high", "high again", "low"}},
               .classes = {"0", "1", "2", "3"},
               .recordings = {{}}};
  Random random(0);
  for (int i = 0; i < 4000; ++i) {
    const double high = (i / 2 % 2) + (0.1 * random.normal());
    for (const double value : {random.normal(), high, high, (i % 2) + (0.3 * random.normal())})
      bits.recordings[0].samples.push_back(static_cast<float>(value));
    bits.recordings[0].labels.push_back(i % 4);
  }
  CHECK(mrmr_channels(Windows(bits, {.length = 1}), 2) == std::vector<std::string>{"high", "low"});
}

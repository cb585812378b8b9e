// Labels that are kept apart from the signal.

#include "support/recordings.hpp"

using namespace harnn;
using namespace harnn::test::recordings;
using Names = std::vector<std::string>;

namespace {

/// 20 s at 25 Hz, from 10:00:00 UTC on 6 May 2024.
constexpr double ten_o_clock = 1'714'989'600;
constexpr const char* sit_then_walk = "sit 200, - 50, walk 250";

std::string runs_with(const std::string& labels, double start = 0, const TextOptions& options = {},
                      const std::string& name = "rec_labels.csv") {
  return label_runs(read_files({{"rec.csv", timed_rows(500, start)}, {name, labels}}, options));
}

}  // namespace

TEST_CASE("intervals in any unit and from any tool give the same labels", "[labels]") {
  const std::vector<std::pair<std::string, std::string>> exports{
      {"seconds", "start_s,end_s,label\n0,8,sit\n10,20,walk\n"},
      {"no unit", "label;start;end\nsit;0;8,0\nwalk;10;20\n"},
      {"milliseconds", "start,end,activity\n0,8000,sit\n10000,20000,walk\n"},
      {"durations", "onset,duration,trial_type\n0,8,sit\n10,10,walk\n"},
      {"samples from 0", "start_sample,end_sample,label\n0,199,sit\n250,499,walk\n"},
      {"samples from 1", "start,end,label\n1,200,sit\n251,500,walk\n"},
      {"samples as Python slices", "start,end,label\n0,200,sit\n250,500,walk\n"},
      {"minutes and seconds", "start,end,label\n0:00,0:08,sit\n0:10,0:20,walk\n"},
      {"times of day", "from,to,activity\n10:00:00,10:00:08,sit\n10:00:10,10:00:20,walk\n"},
      {"dates",
       "start,end,label\n2024-05-06T12:00:00+02:00,2024-05-06T12:00:08+02:00,sit\n2024-05-06T10:00:"
       "10Z,2024-05-06T10:00:20Z,walk\n"},
      {"dates, day first",
       "date,start,end,label\n06/05/2024,10:00:00,10:00:08,sit\n06/05/"
       "2024,10:00:10,10:00:20,walk\n"},
      {"epoch milliseconds",
       "start,end,label\n1714989600000,1714989608000,sit\n1714989610000,1714989620000,walk\n"},
      {"marks",
       "time,seconds_elapsed,text\n1714989600000000000,0,sit\n1714989608000000000,8,"
       "stop\n1714989610000000000,10,walk\n"},
      {"paired marks", "time,event\n0,sit start\n8,sit end\n10,start_walk\n20,stop_walk\n"},
      {"JSON",
       R"([{"start": 0, "end": 8, "label": "sit"}, {"start": 10, "end": 20, "label": "walk"}])"},
      {"Audacity", "0.000000\t8.000000\tsit\n\\\t100.0\t200.0\n10.000000\t20.000000\twalk\n"},
      {"ELAN",
       "moves\t\t00:00:00.000\t0.0\t00:00:08.000\t8.0\t00:00:08.000\t8.0\tsit\nmoves\t\t00:00:10."
       "000\t10.0\t00:00:20.000\t20.0\t00:00:10.000\t10.0\twalk\n"},
      {"ELAN in milliseconds",
       "moves\tann\t0\t8000\t8000\tsit\nmoves\tann\t10000\t20000\t10000\twalk\n"},
      {"ELAN with a header",
       "Begin Time - ss.msec\tEnd Time - ss.msec\tDuration - "
       "ss.msec\tmoves\n0.0\t8.0\t8.0\tsit\n10.0\t20.0\t10.0\twalk\n"},
      {"BORIS, aggregated",
       "Observation id,Observation date,Total length,FPS,Subject,Behavior,Behavior type,Start "
       "(s),Stop (s),Duration (s)\n"
       "day,2024-06-01 09:00:00,20.0,25,ann,sit,STATE,0.000,8.000,8.000\nday,2024-06-01 "
       "09:00:00,20.0,25,ann,cough,POINT,9.000,9.000,NA\n"
       "day,2024-06-01 09:00:00,20.0,25,ann,walk,STATE,10.000,20.000,10.000\n"},
      {"BORIS, tabular",
       "Observation id,day\n\nTime offset (s),0.0\n\nTime,Media file path,Total "
       "length,FPS,Subject,Behavior,Behavioral category,Comment,Status\n"
       "0.000,a.mp4,20.0,25,,sit,,,START\n8.000,a.mp4,20.0,25,,sit,,,STOP\n10.000,a.mp4,20.0,25,,"
       "walk,,,START\n20.000,a.mp4,20.0,25,,walk,,,STOP\n"},
      {"Label Studio",
       R"([{"annotations": [{"was_cancelled": false, "result": [{"value": {"start": 1714989600, "end": 1714989608, "timeserieslabels": ["sit"]}},
       {"value": {"start": 1714989610, "end": 1714989620, "timeserieslabels": ["walk"]}}]}],
       "predictions": [{"result": [{"value": {"start": 1714989600, "end": 1714989620, "timeserieslabels": ["guess"]}}]}],
       "data": {"csv": "/data/upload/1/0a1b2c3d-rec.csv"}}])"},
      {"Label Studio's CSV",
       "csv,id,label\n/data/upload/1/0a1b2c3d-rec.csv,1,"
       R"("[{""start"": ""2024-05-06 10:00:00"", ""end"": ""2024-05-06 10:00:08"", ""timeserieslabels"": [""sit""]}, {""start"": ""2024-05-06 10:00:10"", ""end"": ""2024-05-06 10:00:20"", ""timeserieslabels"": [""walk""]}]")"},
  };
  for (const auto& [tool, labels] : exports) {
    INFO(tool);
    CHECK(runs_with(labels, ten_o_clock) == sit_then_walk);
    CHECK(runs_with(labels, ten_o_clock, {.labels = "other.txt"}, "other.txt") == sit_then_walk);
  }
  // Its contents show what it is, whatever its name.
  CHECK(runs_with("0.000000\t8.000000\tsit\n10.000000\t20.000000\twalk\n", 0, {}, "rec.txt") ==
        sit_then_walk);
  CHECK(runs_with("0.0\t0.0\tsit\n10.0\t10.0\twalk\n", 0, {}, "rec.txt") == "sit 250, walk 250");
}

TEST_CASE("doubt about labels is an error or a warning", "[labels]") {
  CHECK_ERROR(
      runs_with("start,end,label\n2024-05-06 12:00:00,2024-05-06 12:00:08,sit\n", ten_o_clock),
      "with --label-offset");
  CHECK(runs_with("start,end,label\n2024-05-06 12:00:00,2024-05-06 12:00:08,sit\n", ten_o_clock,
                  {.label_offset = -7200}) == "sit 200, - 300");
  CHECK(runs_with("start,end,label\n0,8,sit\n", 0, {.label_time = "samples"}) == "sit 9, - 491");
  CHECK(runs_with("start,end,label\n0,8,sit\n10,30,walk\n") == sit_then_walk);
  CHECK_ERROR(runs_with("start,end,label\n8,2,sit\n"), "before its start");
  CHECK_ERROR(runs_with("start,end,label\n0,8,sit\n9,10,sit\nsoon,20,walk\n"),
              "'soon' is not a time");
  const Dataset overlap = read_files(
      {{"rec.csv", timed_rows(500)}, {"labels.csv", "start,end,label\n0,10,sit\n8,20,walk\n"}});
  CHECK(label_runs(overlap) == sit_then_walk);
  CHECK(noted(overlap, "50 sample(s) have two different labels"));
  const std::string tiers =
      "legs\t\t0.0\t8.0\tsit\nlegs\t\t10.0\t20.0\twalk\narms\t\t0.0\t20.0\twave\n";
  CHECK_ERROR(runs_with(tiers), "choose one with --label-tier");
  CHECK(runs_with(tiers, 0, {.label_tier = "legs"}) == sit_then_walk);
  CHECK(runs_with(tiers, 0, {.labels = "none"}) == "- 500");
}

TEST_CASE("a label file finds its recordings", "[labels]") {
  const std::string sit = "start,end,label\n0,2,sit\n";
  const std::string walk = "start,end,label\n0,2,walk\n";
  const auto runs = [](Files files, const Names& signals = {"day1.csv", "day2.csv"}) {
    for (const std::string& name : signals) files[name] = timed_rows(50);
    return label_runs(read_files(files));
  };
  CHECK(runs({{"day1_labels.csv", sit}, {"day2.annotations.txt", walk}}) == "sit 50, walk 50");
  CHECK(runs({{"day2_labels.csv", walk}, {"day3_labels.csv", sit}}) == "- 50, walk 50");
  CHECK(runs({{"labels/day1.csv", sit}, {"labels/day2.csv", walk}},
             {"data/day1.csv", "data/day2.csv"}) == "sit 50, walk 50");
  CHECK(runs({{"a/Annotation.csv", sit}, {"b/Annotation.csv", walk}},
             {"a/Accelerometer.csv", "a/Gyroscope.csv", "b/Accelerometer.csv",
              "b/Gyroscope.csv"}) == "sit 50, walk 50");
  CHECK(runs({{"all.csv", "file,start,end,label\nday2.csv,0,2,walk\nday1.csv,1,2,sit\n"}}) ==
        "- 25, sit 25, walk 50");
  CHECK(runs({{"index.csv", "file,label,subject\nday2.csv,walk,ann\nday1.csv,sit,bo\n"}}) ==
        "sit 50, walk 50");
  CHECK(runs({{"labels.csv", "subject,start,end,label\n2,0,2,walk\n1,0,2,sit\n"}},
             {"subject1.csv", "subject2.csv"}) == "sit 50, walk 50");
  CHECK_ERROR(runs({{"labels.csv", sit}}), "it could be for any of 2 recordings");
  // Marks in clock time place themselves, and the last does not reach into a later recording.
  CHECK(
      label_runs(read_files(
          {{"a.csv", timed_rows(50, ten_o_clock)},
           {"b.csv", timed_rows(50, ten_o_clock + 600)},
           {"c.csv", timed_rows(50, ten_o_clock + 900)},
           {"diary.csv", "time,activity\n2024-05-06 10:00:00,sit\n2024-05-06 10:10:01,walk\n"}})) ==
      "sit 50, sit 25, walk 25, - 50");
  // A preamble gives the start of a recording that has no time column.
  CHECK(
      label_runs(read_files(
          {{"a.csv", "Logger at 25 Hz\nStart Time 10:00:00\nStart Date 5/6/2024\nx,y,z\n" +
                         lines(100, [](int i) { return xyz(i); })},
           {"diary.csv", "start,end,activity\n2024-05-06 10:00:01,2024-05-06 10:00:03,sit\n"}})) ==
      "- 25, sit 50, - 25");
}

TEST_CASE("random intervals label just their samples", "[labels]") {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    INFO("seed " << seed);
    Random random(seed);
    const double start = seed % 2 == 0 ? 0 : ten_o_clock;
    const auto spell = [&](Index sample, bool end) {
      if (seed % 4 < 2) return detail::fixed(start + (0.04 * static_cast<double>(sample)), 2);
      return seed % 8 < 4 ? text(40 * sample) : text(sample - (end ? 1 : 0));
    };
    std::string file = seed % 8 >= 6 ? "first_sample,last_sample,label\n" : "start,end,label\n";
    Names expected(500);
    for (Index first = 2 + random.below(20), last = 0; (last = first + 2 + random.below(60)) < 500;
         first = last + random.below(20)) {
      const std::string label = text("class", random.below(4));
      std::fill(expected.begin() + first, expected.begin() + last, label);
      file += text(spell(first, false), ',', spell(last, true), ',', label, '\n');
    }
    const Dataset data =
        read_files({{"rec.csv", timed_rows(500, start)}, {"rec_labels.csv", file}});
    Names actual;
    for (const int label : data.recordings[0].labels)
      actual.push_back(label == unlabelled ? "" : data.classes[label]);
    CHECK(actual == expected);
  }
}

TEST_CASE("one-hot columns are labels, and measurements are not", "[labels]") {
  const auto read_columns = [](const std::string& names, const auto& values,
                               const TextOptions& options = {}) {
    return read_files(
        {{"a.csv", "x,y,z," + names + '\n' +
                       lines(200, [&](int i) { return text(xyz(i), ',', values(i)); })}},
        options);
  };
  for (const char* names :
       {"label_walk,label_run", "walk,run", "walk_label,run_label", "is_walk,is_run"}) {
    INFO(names);
    const Dataset data = read_columns(names, [](int i) { return i < 120 ? "1,0" : "0,1"; });
    CHECK(label_runs(data) == "walk 120, run 80");
    CHECK(data.format.channels.size() == 3);
  }
  CHECK(label_runs(read_columns("walk,sit", [](int i) {
          return i < 120 ? "True,False" : "False,True";
        })) == "walk 120, sit 80");
  CHECK(read_columns("left,right", [](int i) {
          return text(i / 7 % 2, ',', i / 11 % 2);
        }).format.channels.size() == 5);

  const auto speed = [](int i) { return 1 + (0.25 * std::floor(i / 25.0)); };
  const Dataset regression = read_columns("target", speed);
  CHECK(regression.classes.empty());
  CHECK(noted(regression, "'target' looks like a measurement, and harnn only classifies"));
  CHECK(read_columns("target", speed, {.label_column = "target"}).classes.size() == 8);
  CHECK(noted(read_columns("target", [](int i) { return wave(i, 5); }), "harnn only classifies"));
}

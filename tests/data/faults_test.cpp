// Copies, glitches, packets and other faults of real recordings.

#include <sstream>

#include <harnn/data/live_text.hpp>
#include <harnn/data/prepare.hpp>
#include <harnn/data/split.hpp>

#include "support/recordings.hpp"

using namespace harnn;
using namespace harnn::test::recordings;

namespace {

/// Three channels of noise, rounded to `step`, at 50 Hz.
Recording noisy_recording(const std::string& name, Index length, std::uint64_t seed,
                          float step = 0.001F) {
  Recording recording{.name = name,
                      .samples = to_vector(test::noise({length, 3}, seed).view()),
                      .labels = std::vector<int>(length)};
  for (float& value : recording.samples) value = std::round(value / step) * step;
  return recording;
}

Dataset prepared(std::vector<Recording> recordings, const PrepareOptions& options = {}) {
  return prepare({.format = {.channels = {"x", "y", "z"}, .rate = 50},
                  .classes = {"a"},
                  .recordings = std::move(recordings)},
                 options);
}

/// `extra` gives the fields after the label.
std::string labelled_rows(const std::string& names,
                          const std::function<std::string(int row, int label)>& extra) {
  return text("time,x,y,z,label,", names, '\n', lines(300, [&](int i) {
                return text(0.02 * i, ',', xyz(i), ',',
                            std::array{"sit", "walk", "run"}.at(i / 100), ',', extra(i, i / 100));
              }));
}

Files phone_folder(const std::string& name, const std::string& platform, double sign,
                   int rows = 60) {
  const auto sensor = [&](double factor) {
    return "time,seconds_elapsed,z,y,x\n" + lines(rows, [&](int i) {
             return text(1'714'989'600'000'000'000 + (20'000'000LL * i), ',', 0.02 * i, ',',
                         factor * (2 + std::sin(i)), ',', wave(i, 1), ',', wave(i, 2));
           });
  };
  return {{name + "/Accelerometer.csv", sensor(sign)},
          {name + "/Gyroscope.csv", sensor(1)},
          {name + "/Metadata.csv", "version,platform,standardisation\n3," + platform + '\n'}};
}

}  // namespace

TEST_CASE("a copy is found whatever its times, its length and its columns' order", "[faults]") {
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    const Index length = seed % 2 == 0 ? 3000 : 60;
    const Recording first = noisy_recording("first", length, seed);
    const Recording other = noisy_recording("other", length, seed + 100);
    CHECK(!noted(prepared({first, other}), "copies"));

    Recording copy = first;
    copy.name = "copy";
    copy.samples.erase(copy.samples.begin(), copy.samples.begin() + (length / 3 * 3));
    copy.labels.resize(length * 2 / 3);
    for (Index i = 0; i < copy.length(); ++i) {
      std::swap(copy.samples[3 * i], copy.samples[(3 * i) + 2]);
      copy.times.push_back(1e9 + (0.02 * static_cast<double>(i)) + (i % 2 == 0 ? 0.003 : 0));
    }
    CHECK(noted(prepared({first, other, copy}, {.rate = 20}),
                "warning: 1 recording(s) are copies of others, in whole or in part: 'copy' repeats "
                "'first'"));
  }
}

TEST_CASE("coarse sensors at rest, and a counter, make no copies", "[faults]") {
  std::vector<Recording> still;
  std::vector<Recording> counting;
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    still.push_back(noisy_recording(text(seed), 5000, seed, 2));
    Recording& own = counting.emplace_back(noisy_recording(text(seed), 1000, seed));
    for (Index i = 0; i < own.length(); ++i) own.samples[3 * i] = static_cast<float>(i);
  }
  CHECK(!noted(prepared(still), "copies"));
  CHECK(!noted(prepared(counting), "copies"));
  for (const float step : {0.5F, 0.001F}) {
    Recording held = noisy_recording("held", 3000, 1, step);
    for (std::size_t at = 3; at < held.samples.size(); at += at % 3 == 2 ? 4 : 1)
      held.samples[at] = held.samples[at - 3];
    Recording shorter = held;
    shorter.samples.resize(std::size_t{3} * 2000);
    shorter.labels.resize(2000);
    CHECK(noted(prepared({held, shorter}), "copies"));
    CHECK(!noted(prepared({held, noisy_recording("other", 100'000, 2, step)}), "copies"));
  }
  still.push_back(still[3]);
  CHECK(noted(prepared(still), "'3' repeats '3'"));
}

TEST_CASE("a glitch is placed, and a rare impact is none", "[faults]") {
  Recording recording = noisy_recording("day", 20'000, 1);
  for (Index i = 0; i < 30; ++i)
    recording.samples[3 * (5000 + i)] = 200 * std::exp(-0.2F * static_cast<float>(i));
  CHECK(!noted(prepared({recording}), "glitch"));
  for (Index i = 0; i < 20'000; ++i) recording.samples[(3 * i) + 2] = i % 500 == 0 ? 1 : 0;
  CHECK(!noted(prepared({recording}), "glitch"));
  recording.samples[(3 * 500) + 1] = 65535;
  CHECK(noted(prepared({recording}),
              "warning: 1 value(s) lie far beyond all others, and seem to be glitches: 65535 in "
              "'y' at 10.00 s of 'day'"));
}

TEST_CASE("a copy of the label is no channel, unless a model needs it", "[faults]") {
  const std::string table = labelled_rows("pressure,moving,dead", [](int, int label) {
    return text(1.5 * label, ',', label > 0 ? 1 : 0, ",0");
  });
  const Dataset data = read_files({{"a.csv", table}});
  CHECK(detail::join(data.format.channels) == "x, y, z, dead");
  CHECK(
      noted(data, "left out 'pressure', 'moving': one value in each class is a copy of the label"));
  const Dataset needed =
      read_files({{"a.csv", table}}, {.keep_channels = {"x", "y", "z", "pressure"}});
  CHECK(detail::join(needed.format.channels) == "x, y, z, pressure, dead");
  CHECK(noted(needed, "warning: 'pressure' has one value in each class"));
  CHECK(noted(
      read_files(
          {{"a.csv", labelled_rows("late", [](int row, int) { return text((row - 1) / 100); })}}),
      "warning: 'late' has nearly always one value"));

  Files named;
  for (const int code : {3, 7})
    named[code == 3 ? "sit.csv" : "walk.csv"] =
        "time,x,y,z,k\n" +
        lines(50, [&](int i) { return text(0.02 * i, ',', xyz(i + code), ',', code); });
  CHECK(read_files(named).format.channels.size() == 3);
}

TEST_CASE("predictions are no labels and no signal, unless they are asked for", "[faults]") {
  const std::string signal = labelled_rows("w", [](int row, int) { return wave(row, 4); });
  const auto rows = [](const std::string& before, const std::string& after) {
    return lines(40, [&](int i) { return text(before, 0.1 * i, after); });
  };
  for (const auto& [name, contents] :
       Files{{"day_predictions.csv", "time,label,confidence\n" + rows("", ",run,0.912345")},
             {"day_labels.csv",
              "start,end,label,confidence\n0,5,run,0.9\nnote: a, b\nwarning: c\n5,6,,0.4\n"},
             {"out.csv", "time,label,confidence,recording,run,sit\n" +
                             rows("", ",run,0.75,day.csv,0.75,0.25")},
             {"saved.csv",
              "\xEF\xBB\xBF\"time\";\"label\";\"confidence\"\r\n1;run;0,9\r\n2;run;1\r\n"},
             {"edited.csv",
              "Time,Label,Confidence,Remark,Checked\ns,,,,\n1,run,0.9,odd,2\n2,run,1,,3\n"},
             {"day.jsonl", rows("{\"time\":", R"(,"label":"run","confidence":0.9})")},
             {"predictions.csv", "recording,subject,time,truth,prediction,confidence\n" +
                                     rows("day.csv,,", ",sit,run,0.9")},
             {"1-1-0.json",
              R"({"identity":"a","history":{},"predictions":[0,1,0,1,0,1,0,1,0,1,0,1]})"}}) {
    INFO(name);
    const Dataset data = read_files({{"day.csv", signal}, {name, contents}});
    CHECK(label_runs(data) == "sit 100, walk 100, run 100");
    CHECK(noted(data, "left out " + name));
  }
  const Files files{{"day.csv", signal},
                    {"guess.csv", "start,end,label,confidence\n0,6,run,0.9\n"}};
  CHECK(label_runs(read_files(files, {.labels = "guess.csv"})) == "run 300");
  CHECK(label_runs(read_files(
            {{"day.csv", signal},
             {"day_labels.csv", "start,end,label,confidence\n0,6,run,high\n"}})) == "run 300");
  CHECK(read_files({{"day.csv", signal},
                    {"killed/checkpoint.safetensors", ""},
                    {"killed/log.txt", timed_rows(50)}})
            .recordings.size() == 1);
}

TEST_CASE("a mark in one label does not become the separator", "[faults]") {
  for (const char separator : {',', ';', '\t', ' '}) {
    for (const char mark : {',', ';', '|'}) {
      if (mark == separator) continue;
      INFO(separator << mark);
      std::string labels = "start#end#label\n0#1#sit@eat\n1#2#walk\n2#3#run\n3#4#sit\n";
      std::ranges::replace(labels, '#', separator);
      std::ranges::replace(labels, '@', mark);
      CHECK(label_runs(read_files({{"day.csv", timed_rows(100)}, {"day_labels.csv", labels}})) ==
            text("sit", mark, "eat 25, walk 25, run 25, sit 25"));
    }
  }
  CHECK(noted(read_files({{"day.csv", timed_rows(100)},
                          {"day_labels.txt", "first I sat, then\nI walked a while\n"}}),
              "warning: left out day_labels.txt"));
}

TEST_CASE("Edge Impulse's placeholders are no classes", "[faults]") {
  Files files{{"training/wave.1.csv", timed_rows(30)},
              {"training/idle.1.csv", timed_rows(30)},
              {"testing/testing.1.csv", timed_rows(30)},
              {"testing/unknown.1.csv", timed_rows(30)}};
  const auto read = [&] {
    std::vector<std::string> entries;
    for (const auto& [path, contents] : files) {
      const auto parts = detail::split(path, '/');
      entries.push_back(text(R"({"path":")", path, R"(","category":")", parts[0],
                             R"(","label":{"label":")", detail::split(parts[1], '.')[0], "\"}}"));
    }
    Files all = files;
    all["info.labels"] = text("{\"files\":[", detail::join(entries), "]}");
    return read_files(all);
  };
  CHECK(detail::join(read().classes) == "idle, wave");
  CHECK(noted(read(), "warning: 'unknown' only holds the place of a label"));
  CHECK(!has_published_split(read()));
  files["training/unknown.2.csv"] = timed_rows(30);
  CHECK(detail::join(read().classes) == "idle, unknown, wave");
  CHECK(has_published_split(read()));
}

TEST_CASE("samples that were stamped on arrival get their rate and their places", "[faults]") {
  for (const double interval : {0.04, 0.075, 0.1, 0.4, 1.0}) {
    for (const double unit : {1.0, 1e6}) {
      INFO(interval << " s between packets, in units of 1/" << unit);
      Random random(1);
      double last_packet = -1;
      double stamp = 0;
      const std::string csv =
          "t,x,y,z\n" + lines(20'000, [&](int i) {
            const double packet = std::floor((0.02 * i / interval) + 1e-6);
            stamp = std::exchange(last_packet, packet) == packet
                        ? stamp + 0.0003
                        : (packet * interval) + random.uniform(0, 0.004);
            return text(detail::fixed(stamp * unit, 5), ',', i, ".5,", wave(i, 1), ',', wave(i, 2));
          });
      const test::Scratch scratch;
      const Path file = scratch.write("a.csv", csv);
      const Dataset data =
          prepare(read_dataset(file, {.text = {.keep_channels = {"x"}}}), {.rate = 50});
      CHECK(read_dataset(file).format.rate.value_or(0) == Approx(50).epsilon(0.002));
      const std::vector<float>& samples = data.recordings[0].samples;
      float worst = 0;
      for (std::size_t i = 10; 3 * (i + 10) < samples.size(); ++i)
        worst = std::max(worst, std::abs(samples[3 * i] - static_cast<float>(i) - 0.5F));
      CHECK(worst < 1.5);

      std::vector<float> pieces;
      detail::read_in_pieces(
          {file}, {.text = {.ignore_labels = true}}, {.format = data.format, .whole_up_to = 0},
          [&](const detail::RecordingPiece& piece) {
            std::ranges::copy(piece.recording.samples, std::back_inserter(pieces));
          });
      CHECK(test::relative_error(pieces, samples) < 1e-6);
      std::istringstream pipe(csv);
      worst = 0;
      read_live_text(pipe, data.format, {.time_unit = unit > 1 ? "us" : "s"}, 50,
                     [&](double time, std::span<const float> sample, bool /*fresh*/) {
                       worst = std::max(worst,
                                        std::abs(sample[0] - static_cast<float>(50 * time) - 0.5F));
                     });
      CHECK(worst < 2.5);
    }
  }
}

TEST_CASE("repetitions with pauses keep their rate, and lost samples are told", "[faults]") {
  const auto read = [](const auto& time_of) {
    return read_files({{"a.csv", "time,x,y,z\n" + lines(2000, [&](int i) {
                                   return text(time_of(i), ',', xyz(i));
                                 })}});
  };
  const Dataset pauses = read([](int i) { return (0.01 * i) + (1.5 * std::floor(i / 40.0)); });
  CHECK(pauses.format.rate == 100);
  CHECK(!noted(pauses, "warning"));
  const Dataset taking_turns =
      read_files({{"a.csv", "time,ax,ay,az,gx,gy,gz\n" + lines(400, [](int i) {
                              return text(0.02 * i, ',', xyz(i), ",,,\n", (0.02 * i) + 0.001,
                                          ",,,,", xyz(i + 1));
                            })}});
  CHECK(taking_turns.recordings[0].times[1] == Approx(0.001));
  CHECK(noted(read([](int i) { return (0.01 * i) + (0.1 * std::floor(i / 10.0)); }),
              "warning: the usual step between the times shows 100 Hz, but there are 50"));
}

TEST_CASE("Sensor Logger's signs are brought to those of most recordings, and of a model",
          "[faults]") {
  const auto first_values = [](const Dataset& data) {
    std::vector<float> values;
    for (const Recording& recording : data.recordings)
      values.insert(values.end(), {recording.samples[0], recording.samples[3]});
    return detail::join(values, " ");
  };
  Files files = phone_folder("walk_1", "android,false", 1);
  files.merge(phone_folder("walk_2", "ios,true", 1));
  files.merge(phone_folder("walk_3", "ios,false", -1));
  const Dataset mixed = read_files(files);
  CHECK(first_values(mixed) == "2 2 2 2 2 2");
  CHECK(mixed.format.signs == Settings{{"accelerometer x", "Android"},
                                       {"accelerometer y", "Android"},
                                       {"accelerometer z", "Android"}});

  SignalFormat of_ios = read_files(phone_folder("walk", "ios,false", -1)).format;
  CHECK(first_values(conform(mixed, of_ios)) == "-2 2 -2 2 -2 2");
  const test::Scratch scratch;
  for (const auto& [path, contents] : phone_folder("new", "android,false", 1))
    scratch.write(path, contents);
  for (const Index whole_up_to : {0, 1 << 20}) {
    float first = 0;
    detail::read_in_pieces(
        {scratch / "new/Accelerometer.csv", scratch / "new/Gyroscope.csv"},
        {.text = {.ignore_labels = true}}, {.format = of_ios, .whole_up_to = whole_up_to},
        [&](const detail::RecordingPiece& piece) { first = piece.recording.samples[0]; });
    CHECK(first == -2);
  }
  // A model that knows no signs gets what the files hold.
  of_ios.signs.clear();
  CHECK(first_values(conform(mixed, of_ios)) == "2 2 2 2 -2 2");
}

TEST_CASE("counts are converted by their factor", "[faults]") {
  const SignalFormat in_g{.channels = {"acc_x", "acc_y", "acc_z"},
                          .units = {{"acc_x", "g"}, {"acc_y", "g"}, {"acc_z", "g"}}};
  const auto counts = lines(64, [](int i) { return text("32,", i % 7, ",-64"); });
  const Dataset e4 =
      read_files({{"ACC.csv", "1500000000,1500000000,1500000000\n32,32,32\n" + counts}});
  CHECK(conform(e4, in_g).recordings[0].samples[0] == 0.5);
  CHECK(conform(e4, {.channels = in_g.channels}).recordings[0].samples[0] == 32);
  const auto with_unit = [&](const std::string& unit) {
    return conform(
               read_files({{"a.csv", "acc_x,acc_y,acc_z\n" + counts}}, {.units = "acc*=" + unit}),
               in_g)
        .recordings[0]
        .samples[0];
  };
  CHECK(with_unit("0.000244g") == Approx(32 * 0.000244));
  CHECK(with_unit("1/16 mg") == Approx(0.002));
  CHECK(with_unit("-2.5e-1m/s^2") == Approx(-8 / 9.80665));
  for (const char* const wrong : {"0g", "1/0g", "2", "1.2.3g"})
    CHECK_ERROR(with_unit(wrong), "or a multiple of one");
}

TEST_CASE("a limit is named, and is not taken for another kind of file", "[faults]") {
  std::string deep = R"({"x":1,"y":)";
  for (int level = 0; level < 70; ++level) deep += R"({"a":)";
  deep += '1' + std::string(71, '}');
  CHECK_ERROR(
      read_files({{"a.jsonl", lines(5, [&](int) { return deep; })}, {"b.csv", timed_rows(30)}}),
      "limit of 64 levels");
  CHECK_ERROR(read_files({{"a.csv", "t,x\n" + std::string(17 << 20, '1') + '\n'}}),
              "line 2: past the limit");
}

TEST_CASE("a split has every class on both sides where the subjects allow it", "[faults]") {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    Random random(seed);
    Dataset data{.format = {.channels = {"x"}}, .classes = {"a", "b", "c", "d", "e"}};
    // Two of the first subjects have every class, and the others have some.
    const Index people = 6 + random.below(15);
    for (Index subject = 0; subject < people; ++subject) {
      for (int label = 0; label < 5; ++label) {
        if (subject == 1 || subject == 3 || label == 0 || random.below(2 + subject) == 0)
          data.recordings.push_back({.subject = text(subject),
                                     .samples = std::vector<float>(4),
                                     .labels = std::vector<int>(4, label)});
      }
    }
    const Split parts = split(Windows(data, {.length = 4, .trials = Trials::off}));
    INFO(seed << ": " << parts.description);
    CHECK(std::ranges::min(parts.train.class_counts()) > 0);
    CHECK(std::ranges::min(parts.test.class_counts()) > 0);
    CHECK(std::ssize(parts.test.subjects()) <= (people + 2) / 5 + 2);
    CHECK(std::ssize(
              split(Windows(data, {.length = 4, .trials = Trials::off}), {.test_fraction = 0.75})
                  .test.subjects()) >= (3 * people / 4) - 1);
  }
}

// The formats of devices and apps, in small files made here.

#include <sstream>

#include <harnn/data/live_text.hpp>
#include <harnn/data/text/decode.hpp>

#include "support/recordings.hpp"

using namespace harnn;
using namespace harnn::test::recordings;
using Names = std::vector<std::string>;

namespace {

Dataset read_one(const std::string& name, const std::string& contents,
                 const TextOptions& options = {}) {
  const test::Scratch scratch;
  return read_dataset(scratch.write(name, contents), {.text = options});
}

std::string json_list(int count, const auto& item) {
  Names items;
  for (int i = 0; i < count; ++i) items.push_back(item(i));
  return '[' + detail::join(items) + ']';
}

std::vector<float> waves(int rows) {
  return read_one("a.csv", timed_rows(rows)).recordings[0].samples;
}

}  // namespace

TEST_CASE("Edge Impulse's JSON and export folder", "[formats]") {
  const std::string sample =
      R"({"protected": {"ver": "v1"}, "payload": {"interval_ms": 16, "sensors": [{"name": "accX"}, {"name": "accY"}, {"name": "accZ"}], "values": )" +
      json_list(30, [](int i) { return '[' + xyz(i) + ']'; }) + "}}";
  const Dataset alone = read_one("wave.a1b2.json", sample);
  CHECK(alone.format == SignalFormat{.channels = {"accX", "accY", "accZ"}, .rate = 62.5});
  CHECK(alone.recordings[0].samples == waves(30));
  CHECK(label_runs(alone) == "wave 30");
  const Dataset folder = read_files(
      {{"a.1.json", sample},
       {"b.1.json", sample},
       {"c.1.json", sample},
       {"info.labels",
        R"({"version": 1, "files": [{"path": "a.1.json", "category": "training", "label": {"type": "label", "label": "Up"}},
       {"path": "b.1.json", "category": "testing", "label": {"type": "label", "label": "up"}},
       {"path": "c.1.json", "category": "training", "label": {"type": "multi-label", "labels": [
         {"label": "up", "startIndex": 0, "endIndex": 9}, {"label": "idle", "startIndex": 10, "endIndex": 29}]}}]})"}});
  CHECK(label_runs(folder) == "Up 30, up 30, up 10, idle 20");
  CHECK(folder.recordings[1].fold == Fold::test);
}

TEST_CASE("micro:bit's JSON", "[formats]") {
  const auto action = [](int k) {
    return text(R"({"ID": 1, "name": ")", k == 0 ? "shake" : "still", R"(", "recordings": )",
                json_list(2,
                          [](int r) {
                            const auto axis = [&](int c) {
                              return json_list(20 + r, [&](int i) { return wave(i, c); });
                            };
                            return text(R"({"ID": 0, "data": {"x": )", axis(0), R"(, "y": )",
                                        axis(1), R"(, "z": )", axis(2), "}}");
                          }),
                '}');
  };
  const Dataset data = read_one("samples.json", json_list(2, action));
  CHECK(label_runs(data) == "shake 20, shake 21, still 20, still 21");
  CHECK(data.trials);
  CHECK(data.recordings[3].samples == waves(21));
}

TEST_CASE("JSON records in any arrangement", "[formats]") {
  const auto record = [](int i) {
    return text(R"({"t": )", 40 * i, R"(, "note": "a \"}, b", "acc": {"x": )", wave(i, 0),
                R"(, "y": ")", wave(i, 1), R"(", "z": )", wave(i, 2), R"(}, "label": "sit"})");
  };
  const auto listed = [](int i) {
    return text(R"({"label": "sit", "time": )", 0.04 * i, R"(, "acc": [)", xyz(i), "]}");
  };
  const auto column = [](int c) { return json_list(40, [&](int i) { return wave(i, c); }); };
  for (const std::string& contents :
       {lines(40, record), json_list(40, record), lines(40, listed),
        lines(40, record) + R"({"t": 1600, "ac)",
        text(R"({"device": "watch", "samples": )", json_list(40, listed), '}'),
        text(R"({"activity": "sit", "rate_hz": 25, "acc_x": )", column(0), R"(, "acc_y": )",
             column(1), R"(, "acc_z": )", column(2), '}')}) {
    INFO(contents.substr(0, 100));
    const Dataset data = read_one("a.json", contents);
    CHECK(data.format == SignalFormat{.channels = {"acc_x", "acc_y", "acc_z"}, .rate = 25});
    CHECK(data.recordings[0].samples == waves(40));
    CHECK(label_runs(data) == "sit 40");
  }
  CHECK_ERROR(read_one("a.jsonl", lines(20, record) + "{broken\n" + lines(20, record)), "line 21");
  const Dataset sensors =
      read_one("a.json", json_list(81, [](int i) {
                 if (i == 80) return std::string(R"({"sensor": "Metadata", "version": "3"})");
                 return text(R"({"sensor": ")", i < 40 ? "Accelerometer" : "Gyroscope",
                             R"(", "time": ")", 40 * (i % 40), R"(", "x": )", wave(i, 0), '}');
               }));
  CHECK(sensors.format == SignalFormat{.channels = {"Accelerometer x", "Gyroscope x"}, .rate = 25});

  std::istringstream in(lines(40, record));
  std::vector<float> live;
  read_live_text(in, {.channels = {"acc_x", "acc_y", "acc_z"}, .rate = 25}, {}, 10,
                 [&](double /*time*/, std::span<const float> sample, bool /*fresh*/) {
                   live.insert(live.end(), sample.begin(), sample.end());
                 });
  CHECK(live == waves(40));
}

TEST_CASE("random .npy arrays give their values in any order and type", "[formats]") {
  for (std::uint64_t seed = 0; seed < 24; ++seed) {
    INFO("seed " << seed);
    Random random(seed);
    const Index rows = 30 + random.below(50);
    const Index width = 2 + random.below(5);
    const bool transposed = seed % 2 == 1;
    const bool fortran = seed % 4 >= 2;
    std::vector<float> expected(rows * width);
    std::vector<double> stored(expected.size());
    for (Index i = 0; i < rows * width; ++i) {
      expected[i] = static_cast<float>(seed % 3 == 0 ? std::round(random.uniform(-900, 900))
                                                     : random.uniform(-9, 9));
      stored[transposed != fortran ? (i % width * rows) + (i / width) : i] = expected[i];
    }
    const std::array bytes{raw_bytes(std::vector<std::int16_t>(stored.begin(), stored.end())),
                           raw_bytes(std::vector<float>(stored.begin(), stored.end())),
                           raw_bytes(stored)};
    const std::string file = npy(std::array{"'<i2'", "'<f4'", "'<f8'"}.at(seed % 3),
                                 transposed ? text(width, ", ", rows) : text(rows, ", ", width),
                                 bytes.at(seed % 3), fortran);
    CHECK(read_one("a.npy", file).recordings[0].samples == expected);
    CHECK_ERROR(read_one("a.npy", file.substr(0, file.size() - 1 - random.below(100))),
                "truncated");
  }
  const std::string samples = raw_bytes(waves(60));
  const Dataset trials =
      read_files({{"X.npy", npy("'<f4'", "3, 20, 3", samples)},
                  {"y.npy", npy("'|S4'", "3,", std::string("walksit\0walk", 12))}});
  CHECK(label_runs(trials) == "walk 20, sit 20, walk 20");
  CHECK(trials.trials);
  CHECK(read_one("a.npy", npy("[('x', '<f4'), ('y', '<f4'), ('z', '<f4')]", "60,", samples))
            .format.channels == Names{"x", "y", "z"});
  CHECK_ERROR(read_one("a.npy", npy("'|O'", "3,", "")), "pickled");
  CHECK_ERROR(read_one("a.npy", npy("'<f4'", "3, 4000000000", "")), "bytes in a .npy array");
}

TEST_CASE("Empatica E4 and GENEActiv", "[formats]") {
  const std::string acc =
      "1714989600.000000, 1714989600.000000, 1714989600.000000\n32.000000, 32.000000, 32.000000\n" +
      lines(64, [](int i) { return xyz(i); });
  const Dataset e4 = read_files(
      {{"ACC.csv", acc},
       {"EDA.csv", "1714989600.000000\n4.000000\n" + lines(8, [](int i) { return wave(i, 0); })},
       {"IBI.csv", "1714989600.000000, IBI\n1.2,0.8\n2.0,0.8\n"},
       {"tags.csv", "1714989601.5\n"},
       {"info.txt", "About"}});
  CHECK(e4.format ==
        SignalFormat{
            .channels = {"acc_x", "acc_y", "acc_z", "eda"},
            .rate = 32,
            .units = {{"acc_x", "0.015625g"}, {"acc_y", "0.015625g"}, {"acc_z", "0.015625g"}}});
  CHECK(read_one("ACC.csv", acc).recordings[0].samples == waves(64));

  const Dataset wrist = read_one(
      "a.csv", text("Device Type,GENEActiv\nStudy Code,", std::string(4, '\0'),
                    "\nMeasurement Frequency,50 Hz\n", std::string(97, '\n'), lines(40, [](int i) {
                      return text("2024-05-06 10:00:00:", text(1000 + (20 * i)).substr(1), ',',
                                  xyz(i), ",0,0,24.0");
                    })));
  CHECK(wrist.format == SignalFormat{.channels = {"x", "y", "z"}, .rate = 50});
  CHECK(wrist.recordings[0].samples == waves(40));
}

TEST_CASE("serial captures", "[formats]") {
  for (const char* divider : {"-,-,-\n", "=====\n", "Next gesture\n"}) {
    INFO(divider);
    const Dataset data = read_one(
        "a.txt", "Capture began on Mon May  6 10:00:00 2024\n$ monitor port 115200\n\n" +
                     lines(75, [&](int i) { return (i % 25 == 0 ? divider : "") + xyz(i); }));
    CHECK(data.format.channels.size() == 3);
    CHECK(label_runs(data) == "- 25, - 25, - 25");
  }
  CHECK(read_one("a.txt", "41,0.5\n" + lines(30, [](int i) { return xyz(i); }))
            .recordings[0]
            .samples == waves(30));
  const auto stamp = [](int i) { return text("10:00:0", detail::fixed(0.04 * i, 3), " -> "); };
  const auto plotted = [](int i) {
    return text("x:", wave(i, 0), ", y: ", wave(i, 1), " z:", wave(i, 2));
  };
  for (const std::string& contents : {stamp(0) + "IMU ready\n" + stamp(0) + "x,y,z\n" +
                                          lines(40, [&](int i) { return stamp(i) + xyz(i); }),
                                      lines(40, [&](int i) { return stamp(i) + plotted(i); }),
                                      "IMU ready\n" + lines(40, plotted)}) {
    INFO(contents.substr(0, 100));
    const Dataset data = read_one("a.txt", contents, {.rate = 25});
    CHECK(data.format == SignalFormat{.channels = {"x", "y", "z"}, .rate = 25});
    CHECK(data.recordings[0].samples == waves(40));
  }
}

TEST_CASE("two records on a line, and fillers", "[formats]") {
  std::string contents;
  for (int i = 0; i < 60; ++i)
    contents += text("4,Walking,", 50'000'000LL * (i + 1000), ',', xyz(i),
                     i % 20 == 0 ? ";" : ";\n", i == 30 ? "4,Walking,0,0,0,0.0;\n" : "");
  const Dataset data = read_one("raw.txt", contents);
  CHECK(data.rows_read == 61);
  CHECK(data.format.rate == 20);
  CHECK(data.recordings[0].samples == waves(60));
}

TEST_CASE("a format that is not read is named, with a way to convert it", "[formats]") {
  CHECK_ERROR(read_one("a.cwa", "MD\xFC\x03"),
              "Axivity .cwa file, which harnn does not read; export it as CSV");
  CHECK_ERROR(read_one("a.bin", "Device Identity\r\n"), "GENEActiv");
  CHECK_ERROR(read_one("a.gt3x", "PK\x03\x04"), "ActiGraph");
  CHECK_ERROR(read_one("a.dat", "PAR1"), "Parquet");
  CHECK_ERROR(read_files({{"a.xlsx", "PK\x03\x04"}}), "save each sheet as CSV");
}

TEST_CASE("columns are judged by their values as well as their names", "[formats]") {
  const Dataset twins =
      read_one("a.csv",
               "Timestamp,Timestamp,Accel X,Accel X,Accel Y,Accel Y,Accel Z,Accel "
               "Z\nRAW,CAL,RAW,CAL,RAW,CAL,RAW,CAL\n"
               "no units,mSecs,no units,m/(sec^2),no units,m/(sec^2),no units,m/(sec^2)\n" +
                   lines(60, [](int i) {
                     return text(640 * i, ',', 19.53125 * i, ",7,", wave(i, 0), ",8,", wave(i, 1),
                                 ",9,", wave(i, 2));
                   }));
  CHECK(twins.format.rate == 51.2);
  CHECK(twins.recordings[0].samples == waves(60));
  const std::string mixed =
      "time,Sample,lat,alt,Latitude,batteryLevel\n" + lines(60, [](int i) {
        return text(0.04 * i, ',', wave(i, 0), ',', wave(i, 1), ",520.5,48.1,0.8");
      });
  CHECK(read_one("a.csv", mixed).format.channels == Names{"Sample", "lat"});
  CHECK(read_one("a.csv", mixed, {.keep_channels = {"Latitude"}}).format.channels ==
        Names{"Sample", "lat", "Latitude"});
  // A row twice, every row twice, and a time twice.
  for (const auto& [every, other] : {std::pair(30, 0), std::pair(1, 0), std::pair(30, 7)}) {
    const auto row = [](int i, int value) {
      return text(detail::fixed(0.00251055 * i, 8), ',', xyz(value));
    };
    CHECK(read_one("a.csv", "Time (s),x,y,z\n" +
                                lines(600,
                                      [&](int i) {
                                        return row(i, i) +
                                               (i % every == 0 ? '\n' + row(i, i + other) : "");
                                      }))
              .format.rate == 398.32);
  }
}

#ifdef HARNN_WITH_UCHARDET
TEST_CASE("legacy encodings are told apart", "[formats]") {
  const auto classes = [](const Names& labels, const TextOptions& options = {}) {
    return read_one("a.csv",
                    "x,y,z,label\n" +
                        lines(60, [&](int i) { return text(xyz(i), ',', labels[i / 20]); }),
                    options)
        .classes;
  };
  const std::vector<std::pair<std::string, Names>> samples{
      {"Windows-1251", {"\xF5\xEE\xE4\xFC\xE1\xE0", "\xE1\xE5\xE3", "\xF1\xF2\xEE\xFF\xF2\xFC"}},
      {"GBK", {"\xD7\xDF\xC2\xB7", "\xC5\xDC\xB2\xBD", "\xC9\xCF\xC2\xA5"}},
      {"CP932", {"\x95\xE0\x82\xAD", "\x91\x96\x82\xE9", "\x8D\xC0\x82\xE9"}},
      {"CP949", {"\xB0\xC8\xB1\xE2", "\xB6\xD9\xB1\xE2", "\xBC\xAD\xB1\xE2"}},
      {"Windows-1252",
       {"caf\xE9",
        "gr\xFC\xDF"
        "en",
        "a\xF1o"}}};
  for (const auto& [encoding, labels] : samples) {
    INFO(encoding);
    CHECK(classes(labels) == classes(labels, {.encoding = encoding}));
  }
}
#endif

TEST_CASE("damaged files of every format are read or refused", "[formats]") {
  for (const char* kind : {"csv", "json", "npy", "labels"}) {
    for (const auto& seed :
         std::filesystem::directory_iterator(test::fixture(text("fuzz/seeds/", kind)))) {
      const std::string whole = detail::read_file(seed.path());
      const auto read_as = [&](const std::string& contents) {
        if (kind == std::string("labels"))
          return read_files({{"a.csv", timed_rows(50)}, {"a_labels.txt", contents}});
        return read_one(text("a.", kind), contents);
      };
      INFO(seed.path());
      CHECK(read_as(whole).samples() > 0);
      for (std::uint64_t attempt = 0; attempt < 12; ++attempt) {
        Random random(attempt);
        std::string damaged = whole;
        damaged[random.below(std::ssize(whole))] = whole[random.below(std::ssize(whole))];
        damaged.erase(random.below(std::ssize(whole)), random.below(8));
        // Any exception but an Error fails the test.
        test::error_of([&] { detail::validate(read_as(damaged)); });
      }
    }
  }
}

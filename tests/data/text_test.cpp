#include <regex>
#include <sstream>

#include <harnn/data/live_text.hpp>
#include <harnn/data/read.hpp>
#include <harnn/data/windows.hpp>

#include "support/recordings.hpp"

using namespace harnn;
using namespace harnn::test::recordings;
using detail::text;
using Names = std::vector<std::string>;

namespace {

std::string plain_rows() {
  return lines(60, [](int i) {
    return text(detail::fixed(i * 0.02, 2), ',', xyz(i), i < 30 ? ",caf\xC3\xA9" : ",walk", ",7");
  });
}
std::string plain() { return "time,x,y,z,label,subject\n" + plain_rows(); }

std::string swap(const std::string& contents, const char* pattern, const char* with) {
  return std::regex_replace(contents, std::regex(pattern), with);
}

Dataset read(const std::string& contents, const TextOptions& options = {}) {
  const test::Scratch scratch;
  return read_dataset(scratch.write("walk.csv", contents), {.text = options});
}

std::string utf16(const std::string& latin1, bool big_endian) {
  std::string out;
  for (const char c : latin1) out += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return out;
}

}  // namespace

TEST_CASE("one table reads the same however it was saved", "[text]") {
  const Dataset expected = read(plain());
  REQUIRE(expected.format == SignalFormat{.channels = {"x", "y", "z"}, .rate = 50});
  REQUIRE(expected.classes == Names{"caf\xC3\xA9", "walk"});
  REQUIRE(expected.recordings.at(0).samples.at(4) == 0.9917F);
  REQUIRE(expected.recordings[0].subject == "7");
  REQUIRE(expected.rows_read == 60);

  const std::string latin1 = swap(plain(), "\xC3\xA9", "\xE9");
  const std::string semicolons = swap(plain(), ",", ";");
  const std::string quoted = swap(plain(), "([^,\n]+)", "\"$1\"");
  const std::vector<std::pair<std::string, std::string>> variants{
      {"CRLF", swap(plain(), "\n", "\r\n")},
      {"CR", swap(plain(), "\n", "\r")},
      {"CR CR LF", swap(plain(), "\n", "\r\r\n")},
      {"no last line end", plain().substr(0, plain().size() - 1)},
      {"byte-order mark", "\xEF\xBB\xBF" + plain()},
      {"UTF-16LE", "\xFF\xFE" + utf16(latin1, false)},
      {"UTF-16BE", "\xFE\xFF" + utf16(latin1, true)},
      {"UTF-16 without a mark", utf16(latin1, false)},
      {"Windows-1252", latin1},
      {"gzip", gzip(plain())},
      {"two gzip members", gzip("time,x,y,z,label,subject\n") + gzip(plain_rows())},
      {"tabs", swap(plain(), ",", "\t")},
      {"bars", swap(plain(), ",", "|")},
      {"aligned spaces", swap(swap(plain(), ",", "   "), "\n", " \n  ")},
      {"spaces after commas", swap(plain(), ",", " , ")},
      {"semicolons", semicolons},
      {"decimal commas", swap(semicolons, "\\.", ",")},
      {"quotes", quoted},
      {"quoted decimal commas", swap(quoted, "\\.", ",")},
      {"typeset minus", swap(plain(), "-", "\xE2\x88\x92")},
      {"negatives in brackets", swap(plain(), "-([0-9.]+)", "($1)")},
      {"full-width digits", swap(swap(plain(), "5", "\xEF\xBC\x95"), "\\.", "\xEF\xBC\x8E")},
      {"colour codes", swap(plain(), "walk", "\x1B[1;32mwalk\x1B[0m")},
      {"a row without a time", swap(plain(), "\n0.04", "\nNaN,1,2,3,walk,7\n0.04")},
      {"trailing minus", swap(plain(), "-([0-9.]+)", "$1-")},
      {"semicolons kept in quotes", swap(quoted, "\"\n", ";\"\n")},
      {"a row commented out", swap(plain(), "subject\n", "subject\n#0.5,1.5,2.5,3.5,a,7\n")},
      {"trailing separators", swap(plain(), "\n", ",,\n")},
      {"rows that end in semicolons", swap(plain(), "\n", ";\n")},
      {"blank rows", "\n" + swap(plain(), "\n", "\n\n")},
      {"rows of separators", swap(plain(), "\n0.2", "\n,,,,,\n0.2")},
      {"a preamble", "sep=,\nLogger 3, firmware 2.1\nStarted:,2024-05-06 10:00\n42\n\n" + plain()},
      {"comments", "# a logger\n# " + swap(plain(), "\n0.04", "\n# paused\n0.04")},
      {"a row of units", "time,x,y,z,label,subject\ns,m/s^2,m/s^2,m/s^2,,\n" + plain_rows()},
      {"a footer", plain() + "\nEnd of export\n"},
      {"a repeated header", swap(plain(), "\n0.04", "\ntime,x,y,z,label,subject\n0.04")},
      {"other names and cases", "TimeStamp,x,y,z,ACTIVITY,User_ID\n" + plain_rows()},
      {"codes as decimals", swap(plain(), ",7\n", ",7.0\n")},
      {"a text column",
       "note,time,x,y,z,label,subject\n" + swap(plain_rows(), "(.+)", "\"a, \"\"b\"\"\nc\",$1")},
  };
  for (const auto& [name, contents] : variants) {
    INFO(name);
    const Dataset actual = read(contents);
    CHECK(actual.format.channels == expected.format.channels);
    CHECK(actual.format.rate == expected.format.rate);
    CHECK(actual.format.units.size() == (std::string_view(name) == "a row of units" ? 3 : 0));
    CHECK(actual.classes == expected.classes);
    CHECK(actual.recordings.size() == 1);
    const Recording& a = actual.recordings[0];
    const Recording& b = expected.recordings[0];
    CHECK(a.samples == b.samples);
    CHECK(a.labels == b.labels);
    CHECK(a.times == b.times);
    CHECK(a.subject == b.subject);
    CHECK(a.breaks.empty());
  }
}

TEST_CASE("times are read in any unit or spelling", "[text]") {
  const auto rate = [](const std::string& name, const auto& spell,
                       const TextOptions& options = {}) {
    const Dataset data = read(
        name + ";x;y;z\n" + lines(150, [&](int i) { return text(spell(i), ';', xyz(i, ';')); }),
        options);
    return data.recordings[0].breaks.empty() && prepare(data).samples() == 150 ? data.format.rate
                                                                               : -1;
  };
  const auto second = [](int i) { return detail::fixed(10 + (i * 0.02), 3); };
  CHECK(rate("t", [](int i) { return 20 * i; }) == 50);
  CHECK(rate("timestamp", [](int i) { return 1'700'000'000'000 + (20LL * i); }) == 50);
  CHECK(rate("time", [](int i) { return 1'500'000'000 + (20'000LL * i); }) == 50);
  CHECK(rate("time", [](int i) { return 1'700'000'000'000'000'000 + (20'000'000LL * i); }) == 50);
  CHECK(rate("Time [\xC2\xB5s]", [](int i) { return 500 * i; }) == 2000);
  CHECK(rate("time_ms", [](int i) { return i; }) == 1000);
  CHECK(rate("time", [](int i) { return i; }, {.time_unit = "s"}) == 1);
  CHECK(rate("time", [](int i) { return 1'700'000'000 + (i / 50); }) == 50);
  for (const char* start :
       {"2024-02-29T23:10:", "2024/02/29 23:10:", "29.02.2024 23:10:", "02/29/2024 23:10:",
        "1/2/24 3:10:", "29-Feb-2024 23:10:", "Thu, Feb 29, 2024 23:10:", "2024-02-29T23.10.",
        "20240229T2310", "23:10:", "10:"}) {
    INFO(start);
    CHECK(rate("when", [&](int i) { return start + second(i); }) == 50);
  }
  CHECK(rate("when", [&](int i) { return "2024-02-29 11:10:" + second(i) + " PM +01:00"; }) == 50);
  CHECK(rate("date;time", [&](int i) {
          return i < 50 ? "01/02/2024;23:59:" + detail::fixed(59 + (i * 0.02), 2)
                        : "02/02/2024;00:00:0" + detail::fixed((i - 50) * 0.02, 2);
        }) == 50);
  CHECK(
      detail::parse_stamp("2001-09-09T03:46:40.5+02:00").value_or(detail::Stamp{}).seconds(false) ==
      1e9 + 0.5);
  CHECK_ERROR(rate("time", [](int i) { return i; }),
              "rises by 1, which does not show its unit; give --time-unit");
}

TEST_CASE("times that repeat or go back are put right, and noted", "[text]") {
  const auto with_times = [](const auto& time) {
    return read("time_ms,x,y,z\n" + lines(60, [&](int i) { return text(time(i), ',', xyz(i)); }));
  };
  const Dataset late = with_times([](int i) { return 20 * (i == 5 || i == 6 ? 11 - i : i); });
  CHECK(std::ranges::is_sorted(late.recordings[0].times));
  CHECK(late.recordings[0].samples[15] == std::stof(wave(6, 0)));
  CHECK(noted(late, "out of order"));
  const Dataset restart = with_times([](int i) { return 20 * (i % 40); });
  CHECK(restart.recordings[0].breaks == std::vector<Index>{40});
  CHECK(noted(restart, "goes back"));
  const Dataset pairs = with_times([](int i) { return 40 * (i / 2); });
  CHECK(pairs.format.rate == 50);
  CHECK(noted(pairs, "repeat a time"));
}

TEST_CASE("the quirks of devices' exports", "[text]") {
  SECTION("a rate that only the preamble gives") {
    const Dataset data = read(
        "--- Logger v6.13.3 at 80 Hz ---\nStart Time 18:40:00\nBattery: 4.18\n-----\nAcc X,Acc "
        "Y,Acc Z\n" +
        lines(30, [](int i) { return xyz(i); }));
    CHECK(data.format == SignalFormat{.channels = {"Acc X", "Acc Y", "Acc Z"}, .rate = 80});
  }
  SECTION("counters, status, text and further clocks are not channels") {
    const Dataset data =
        read(",Packet,epoch (ms),elapsed (s),x,y,z,Status,place,spare\n" + lines(30, [](int i) {
               return text(i, ',', 2 * i, ',', 40 * i, ',', 0.04 * i, ',', xyz(i), ",0,home,");
             }));
    CHECK(data.format == SignalFormat{.channels = {"x", "y", "z"}, .rate = 25});
    for (const char* name : {"column 1", "Packet", "elapsed (s)", "Status", "place", "spare"})
      CHECK(noted(data, text("left out '", name)));
  }
  SECTION("a header over two rows") {
    const Dataset data = read("time,wrist,,,ankle,,\n,x,y,z,x,y,z\n" + lines(30, [](int i) {
                                return text(0.5 * i, ',', xyz(i), ',', xyz(-i));
                              }));
    CHECK(data.format == SignalFormat{.channels = {"wrist x", "wrist y", "wrist z", "ankle x",
                                                   "ankle y", "ankle z"},
                                      .rate = 2});
  }
  SECTION("blank rows between repetitions") {
    const std::string contents =
        "aX,aY,aZ\n" + lines(90, [](int i) { return xyz(i) + (i % 30 == 29 ? "\n" : ""); });
    REQUIRE(read(contents).recordings.size() == 3);
    CHECK(!read(contents).format.rate);
    CHECK(Windows(read(contents)).length() == 30);
    CHECK(read(contents, {.blank_rows = BlankRows::ignore}).recordings.size() == 1);
  }
  SECTION("no header") {
    const std::string contents = lines(60, [](int i) {
      return text("33,", i < 30 ? 'A' : 'B', ',', (50'000'000LL * i) + (i < 30 ? 0 : 7e12), ',',
                  xyz(i), ';');
    });
    const Dataset guessed = prepare(read(contents));
    CHECK(guessed.format.rate == 20);
    CHECK(guessed.classes == Names{"A", "B"});
    CHECK(subjects(guessed) == Names{"33"});
    CHECK(guessed.rows_read == 60);
    CHECK(guessed.recordings[0].breaks == std::vector<Index>{30});
    CHECK(read(contents, {.columns = {"-", "label", "time", "x", "-", "z"}}).format.channels ==
          Names{"x", "z"});
    CHECK_ERROR(read(lines(60, [](int i) { return text(xyz(i), ',', i / 30); })),
                "column 4 holds a steady code");
  }
  SECTION("sensors that take turns") {
    const Dataset data = read("time,sensor,x,y,z\n" + lines(120, [](int i) {
                                return text(20 * (i / 2), i % 2 == 0 ? ",acc," : ",gyro,", xyz(i));
                              }));
    CHECK(
        (data.format.channels.at(3) == "gyro x" && data.format.rate == 50 && data.samples() == 60));
  }
}

TEST_CASE("what cannot be read is an error with the line, the cause and the flag", "[text]") {
  const std::string typo = swap(plain(), "\n0.04,[^,]+", "\n0.04,1O.5");
  CHECK_ERROR(read(typo),
              "walk.csv: line 4: '1O.5' in column 'x' is not a number; mend it, check --separator "
              "and --decimal, or use --skip-bad-rows");
  CHECK(read(typo, {.skip_bad_rows = true}).rows_read == 59);
  CHECK_ERROR(read(swap(plain(), "\n0.60,[^\n]+", "\n0.60,1")),
              "line 32: expected 6 fields, got 2");
  CHECK(noted(read(plain() + "1.20,0.5"), "left out the last 1 row(s), from line 62"));
  CHECK(noted(read(swap(plain(), "\n0.60,[^,]+", "\n0.60,inf")), "1 infinite value(s)"));
  CHECK(
      noted(read(swap(plain(), ",[^,]+,(caf|walk)", ",NaN,$1")), "left out 'z': it has no values"));

  const std::string doubtful =
      "x\ty\n" + lines(9, [](int i) { return text("1,", 100 + (i * i), "\t2,", 500 - (i * i)); });
  CHECK_ERROR(read(doubtful), "decimal comma or grouped thousands; say which with --decimal");
  CHECK(read(doubtful, {.decimal = ","}).recordings[0].samples[0] == 1.1F);
  CHECK(read(doubtful, {.decimal = "."}).recordings[0].samples[0] == 1100);
  const std::string two_labels = "x,y,z,activity,gesture\n" + lines(9, [](int i) {
                                   return text(xyz(i), ",walk,", i < 5 ? "wave" : "clap");
                                 });
  CHECK_ERROR(read(two_labels), "choose one with --label-column");
  CHECK(read(two_labels, {.label_column = "Gesture"}).classes == Names{"clap", "wave"});

  CHECK_ERROR(read(swap(plain(), "\n0.00", "\n#DIV/0!")),
              "line 2: '#DIV/0!' in column 'time' is not a time");
  CHECK_ERROR(read(swap(plain(), "(\n0.[0-7][0-9]),", "$1,ca. ")), "in column 'x' is not a number");
  CHECK_ERROR(read(swap(plain(), "walk,7\n0.64", "w\xE4lk,7\n0.64")), "line 33 is not valid UTF-8");
  CHECK_ERROR(read("time (ms),x\n" +
                   lines(9, [](int i) { return text("1700000000.", i, ',', wave(i, 0)); })),
              "look like seconds, against its name");
  CHECK(
      noted(read(swap(plain(), "walk,7\n0.64", "walk.,7\n0.64")), "'walk' and 'walk.' look alike"));
  CHECK(
      read("when\tx\tlabel\n" +
           lines(9, [](int i) { return text("2024-03-05 14:10:00.", i, '\t', wave(i, 0), "\ta"); }))
          .format.rate == 10);
  CHECK_ERROR(read(""), "the file is empty");
  CHECK_ERROR(read("time,x,y,z\n"), "no rows of numbers");
  CHECK_ERROR(read(std::string("\x7F"
                               "ELF\0\0\1\2\3\4\5\6",
                               12)),
              "not a text file");
  CHECK_ERROR(read(gzip(plain()).substr(0, 200)), "gzip data is truncated");
  CHECK_ERROR(read(plain(), {.time_column = "clock"}), "--time-column: there is no column 'clock'");
  CHECK_ERROR(read_dataset(Path("no/such/file.csv")), "cannot read no/such/file.csv");
}

TEST_CASE("input past a limit is refused by the limit's name", "[text]") {
  CHECK_ERROR(read(std::string(17 << 20, '1')), "bytes in a line");
  CHECK_ERROR(read(swap(std::string(10'002, 'x'), "x", "1,")), "10,000 columns");
  CHECK_ERROR(read(gzip(std::string(70 << 20, '\n'))), "decompressed bytes per compressed byte");
  CHECK_ERROR(read("x,label\n" + lines(1100, [](int i) { return text(wave(i, 0), ",c", i); })),
              "1,000 classes");
}

TEST_CASE("paths give labels, subjects and sensors", "[text]") {
  const auto read_folder = [](const Names& paths, const TextOptions& options = {}) {
    const test::Scratch scratch;
    for (const std::string& path : paths) {
      const int period = path.find("yro") == std::string::npos ? 40 : 20;
      scratch.write(path, "time_ms,x,y,z\n" + lines(2000 / period, [&](int i) {
                            return text(period * i, ',', xyz(i));
                          }));
    }
    return read_dataset(scratch.path(), {.text = options});
  };
  const auto facts = [&](const Names& paths, const TextOptions& options = {}) {
    const Dataset data = read_folder(paths, options);
    return text(detail::join(data.classes, " "), " / ", detail::join(subjects(data), " "), " / ",
                data.recordings.size());
  };
  CHECK(facts({"foo/1.csv", "foo/2.csv", "bar/1.csv", "README.txt"}) == "bar foo /  / 3");
  CHECK(facts({"log-foo.csv", "log-bar.csv"}) == "bar foo /  / 2");
  CHECK(facts({"foo1.csv", "foo2.csv", "bar_baz_1.csv"}) == "bar_baz foo /  / 3");
  CHECK(facts({"subject1/foo.csv", "subject1/bar.csv", "subject2/foo.csv"}) ==
        "bar foo / subject1 subject2 / 3");
  CHECK(facts({"foo/user_1_take2.csv", "bar/user_2_take1.csv"}) == "bar foo / user_1 user_2 / 2");
  CHECK(facts({"ann/walk/1.csv", "ann/sit/1.csv", "bo/walk/1.csv"}) == "sit walk / ann bo / 3");
  CHECK(facts({"walk/ann.csv", "sit/ann.csv", "walk/bo.csv"}) == "sit walk / ann bo / 3");
  CHECK(facts({"ann_stairs_up.csv", "ann_sit.csv", "bo_sit.csv"}) == "sit stairs_up / ann bo / 3");
  CHECK_ERROR(facts({"a/foo.csv", "a/bar.csv", "b/foo.csv"}), "say so with --layout");
  CHECK(facts({"a/foo.csv", "a/bar.csv", "b/foo.csv"}, {.layout = "{subject}/{label}.csv"}) ==
        "bar foo / a b / 3");
  CHECK(read_folder({"train/foo/1.csv", "train/bar/1.csv", "test/foo/1.csv"}).recordings[0].fold ==
        Fold::test);

  const Dataset merged = read_folder({"foo_Accelerometer_25.0Hz.csv", "foo_Gyroscope_50.0Hz.csv",
                                      "bar_Accelerometer_25.0Hz.csv", "bar_Gyroscope_50.0Hz.csv"});
  REQUIRE(merged.recordings.size() == 2);
  CHECK(merged.rows_read == 300);
  CHECK(merged.format.rate == 50);
  CHECK(merged.classes == Names{"bar", "foo"});
  CHECK(merged.format.channels.at(3) == "gyroscope x");
  const std::vector<float> even = prepare(merged).recordings[0].samples;
  CHECK(even.at(6) == Approx((std::stof(wave(0, 0)) + std::stof(wave(1, 0))) / 2));
  CHECK(even.at(9) == std::stof(wave(1, 0)));
}

TEST_CASE("channels are matched by name across files", "[text]") {
  const test::Scratch scratch;
  scratch.write("foo.csv", "a,b\n0.5,1.5\n0.5,1.5\n");
  scratch.write("qux.csv", "B,A\n1.5,0.5\n1.5,0.5\n");
  const Dataset data = read_dataset(scratch.path());
  CHECK(data.recordings.at(1).samples == data.recordings[0].samples);
  scratch.write("zap.csv", "a,c\n1.5,0.5\n1.5,0.5\n");
  CHECK_ERROR(read_dataset(scratch.path()),
              "'zap.csv' has the channels a, c, but 'foo.csv' has a, b");
}

TEST_CASE("live text gives the samples that the file would", "[text]") {
  const SignalFormat format{.channels = {"z", "x"}, .rate = 100};
  std::istringstream in("a title\n" + plain());
  std::vector<float> live;
  read_live_text(in, format, {}, 10,
                 [&](double /*time*/, std::span<const float> sample, bool /*fresh*/) {
                   live.insert(live.end(), sample.begin(), sample.end());
                 });
  CHECK(test::relative_error(live, conform(read(plain()), format).recordings[0].samples) < 1e-6);
}

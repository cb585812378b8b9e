// Reading in pieces gives what reading whole does.

#include <harnn/data/prepare.hpp>

#include "support/recordings.hpp"

using namespace harnn;
using namespace harnn::test::recordings;
using Names = std::vector<std::string>;

namespace {

/// Recordings that came in pieces, put together again.
std::vector<Recording> read_by_pieces(const Path& path, const SignalFormat& format, Index& pieces) {
  std::vector<Recording> all;
  detail::read_in_pieces(
      {path}, {.text = {.ignore_labels = true}}, {.format = format, .whole_up_to = 0},
      [&](const detail::RecordingPiece& piece) {
        const Recording& part = piece.recording;
        if (all.empty() || all.back().name != part.name) all.push_back({.name = part.name});
        Recording& whole = all.back();
        if (whole.length() > 0 && !piece.continues) whole.breaks.push_back(whole.length());
        for (const Index row : part.breaks) whole.breaks.push_back(whole.length() + row);
        whole.samples.insert(whole.samples.end(), part.samples.begin(), part.samples.end());
        whole.times.insert(whole.times.end(), part.times.begin(), part.times.end());
        whole.labels.resize(whole.times.size());
        ++pieces;
      });
  return all;
}

/// Returns the number of pieces.
Index check_pieces(const Files& files, const SignalFormat& format) {
  const test::Scratch scratch;
  for (const auto& [name, contents] : files) scratch.write(name, contents);
  const Dataset expected = conform(read_dataset(scratch.path()), format);
  Index pieces = 0;
  const std::vector<Recording> actual = read_by_pieces(scratch.path(), format, pieces);
  REQUIRE(actual.size() == expected.recordings.size());
  for (std::size_t k = 0; k < actual.size(); ++k) {
    const Recording& whole = expected.recordings[k];
    CHECK(actual[k].breaks == whole.breaks);
    CHECK(test::relative_error(actual[k].samples, whole.samples) < 1e-6);
    CHECK(actual[k].times.back() ==
          Approx(expected.time(whole, whole.length() - 1)).margin(1e-6).epsilon(0));
  }
  return pieces;
}

/// About 100 Hz, with jitter, gaps, missing values, late rows, copies and perhaps restarts. A
/// remark makes the rows long, so that few fill a piece.
std::string untidy_rows(std::uint64_t seed, int rows, bool restarts) {
  Random random(seed);
  std::string out = "time_ms,x,y,z,remark\n";
  Index time = 0;
  Index blank_until = 0;
  for (int i = 0; i < rows; ++i) {
    time += 9 + random.below(3) + (random.below(9000) == 0 ? random.below(9000) : 0);
    if (restarts && random.below(15'000) == 0) time = 0;
    if (random.below(8000) == 0) blank_until = i + random.below(seed % 2 == 0 ? 80 : 6000);
    const std::string row = text(time - (random.below(300) == 0 ? 15 : 0), ',', wave(i / 3, 0), ',',
                                 i < blank_until ? "" : wave(i, 1), ',', i % 11,
                                 ",worn on the left wrist all day long\n");
    out += random.below(500) == 0 ? row + row : row;
  }
  return out;
}

}  // namespace

TEST_CASE("an untidy recording reads the same in pieces, at any rate", "[pieces]") {
  for (std::uint64_t seed = 0; const double rate : {100, 30, 150}) {
    INFO("at " << rate << " Hz");
    CHECK(check_pieces({{"a.csv", untidy_rows(seed++, 70'000, true)}},
                       {.channels = {"z", "y"}, .rate = rate}) > 1);
  }
}

TEST_CASE("sensors in files of their own read the same in pieces", "[pieces]") {
  CHECK(check_pieces({{"Accelerometer.csv", untidy_rows(4, 60'000, false)},
                      {"Gyroscope.csv.gz", gzip(untidy_rows(6, 58'000, false))}},
                     {.channels = {"gyroscope y", "accelerometer x"}, .rate = 80}) > 1);
}

TEST_CASE("many recordings in one file read the same in pieces", "[pieces]") {
  const auto rows = [](const auto& subject) {
    return "subject,x,y,remark\n" + lines(50'000, [&](int i) {
             return text(subject(i), ',', wave(i, 0), ',', i % 7,
                         ",worn on the left wrist all day long");
           });
  };
  check_pieces({{"a.csv", rows([](int i) { return i / 9000; })}},
               {.channels = {"x", "y"}, .rate = 50});
  check_pieces({{"a.csv", rows([](int i) { return i / 500 % 3; })}}, {.channels = {"x", "y"}});
}

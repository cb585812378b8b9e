#include <harnn/metrics/assessment.hpp>

#include "support/support.hpp"

using namespace harnn;

namespace {

Confusion matrix(const std::array<Index, 25>& counts) {
  Confusion confusion({"Null", "Stand", "Walk", "Sit", "Lie"}, 0);
  for (int i = 0; i < 25; ++i) confusion.add(i / 5, i % 5, counts[i]);
  return confusion;
}

EventScores events(std::string_view truth, std::string_view prediction) {
  EventScores scores;
  scores.add(std::vector<int>(truth.begin(), truth.end()),
             std::vector<int>(prediction.begin(), prediction.end()), '.');
  return scores;
}

}  // namespace

TEST_CASE("the confusion matrices of Sjöström's Table 5 give their scores", "[metrics]") {
  const auto check = [](const std::array<Index, 25>& counts, double accuracy, double f1) {
    const Scores scores = score(matrix(counts));
    CHECK(scores.accuracy == Approx(accuracy).margin(5e-5));
    CHECK(scores.weighted_f1 == Approx(f1).margin(5e-5));
  };
  // In the first, Sit is never predicted.
  check({233, 1072, 1337, 0,    16, 11, 3326, 436, 0,   16, 63, 548, 2003,
         0,   0,    1,    2468, 53, 0,  0,    81,  302, 54, 0,  80},
        5642.0 / 12100, 0.3587);
  check({800, 841, 734, 251,  32, 105, 3136, 251, 272, 25, 361, 901, 1298,
         53,  1,   25,  1819, 54, 622, 2,    239, 7,   0,  1,   270},
        6126.0 / 12100, 0.4813);
  check({152, 1209, 1125, 147, 25, 12,   3136, 582, 58, 1,   3, 976, 1624,
         11,  0,    38,   13,  10, 2461, 0,    245, 0,  235, 9, 28},
        0.6117, 0.5513);
  check({1139, 760, 616, 123, 20, 269,  2870, 624, 26, 0, 296, 675, 1634,
         9,    0,   42,  95,  4,  2381, 0,    263, 3,  0, 1,   250},
        0.6838, 0.6784);
  check({191, 1125, 1093, 208, 41, 6,    2773, 792, 218, 0,  62,  787, 1668,
         97,  0,    1,    220, 66, 2233, 2,    0,   9,   96, 221, 191},
        0.5831, 0.5332);
  check({219, 1286, 992, 133, 28, 8,    2932, 589, 260, 0,   43, 961, 1540,
         70,  0,    4,   575, 55, 1887, 1,    7,   13,  230, 6,  261},
        0.5652, 0.5243);
}

TEST_CASE("without Null, its windows are left out but predicting it is still an error",
          "[metrics]") {
  const Scores scores = score_without_null(matrix({90, 10, 0, 0, 0, 1, 3, 0, 0, 0, 0, 0, 4}));
  CHECK(scores.accuracy == 7.0 / 8);
  CHECK(scores.per_class[1].precision == 1);
  CHECK(scores.macro_accuracy == (0.75 + 1) / 2);
  CHECK(scores.macro_f1 == Approx(((6.0 / 7) + 1) / 2));
  CHECK_ERROR(Confusion({"a", "b"}).add(0, 2), "the label 2 is out of range for 2 classes");
}

TEST_CASE("event errors are told apart", "[metrics]") {
  const auto counts = [](const EventScores& s) {
    return std::array{s.correct, s.deletions, s.fragmentations, s.merges, s.insertions};
  };
  using Counts = std::array<Index, 5>;
  CHECK(counts(events("..aaa..bb", ".aaa....b")) == Counts{2, 0, 0, 0, 0});
  CHECK(counts(events("..aaa....", ".......bb")) == Counts{0, 1, 0, 0, 1});
  CHECK(counts(events(".aaaaaaa.", ".aa.aabaa")) == Counts{0, 0, 1, 0, 1});
  CHECK(counts(events("aa..aa.aa", ".aaaa..aa")) == Counts{1, 0, 0, 2, 0});
  CHECK(counts(events("aaaa..aa.", "a.aaaaaa.")) == Counts{0, 0, 1, 2, 0});
  CHECK(counts(events("", "")) == Counts{});
}

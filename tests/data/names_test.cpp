// Whatever folds or keys names must keep different names apart.

#include <harnn/io/label_pairs.hpp>
#include <harnn/metrics/scores.hpp>

#include "support/recordings.hpp"

using namespace harnn;
using namespace harnn::test::recordings;

namespace {

/// Every text of up to `length` of these characters.
std::vector<std::string> all_spellings(std::string_view alphabet, int length) {
  std::vector<std::string> all(1);
  for (std::size_t i = 0; i < all.size(); ++i) {
    for (const char c : std::ssize(all[i]) < length ? alphabet : "") all.push_back(all[i] + c);
  }
  all.erase(all.begin());
  return all;
}

template <class Key>
std::size_t count_keys(const std::vector<std::string>& names, const Key& key) {
  std::set<decltype(key(names[0]))> keys;
  for (const std::string& name : names) keys.insert(key(name));
  return keys.size();
}

}  // namespace

TEST_CASE("different names have different keys", "[names]") {
  const std::vector<std::string> names = all_spellings("ab012_-.", 4);
  for (const auto rule :
       {detail::CaseMatters::never, detail::CaseMatters::of_letters, detail::CaseMatters::always}) {
    CHECK(count_keys(names, [&](const std::string& name) {
            return detail::name_key(name, rule);
          }) == names.size());
    detail::NameList list(rule);
    CHECK(count_keys(names, [&](const std::string& name) { return list.add(name); }) ==
          names.size());
    CHECK(list.notes().empty());
  }
  CHECK(count_keys(names, [](const std::string& name) { return detail::normalised(name, true); }) ==
        names.size());
  const std::vector<std::string> codes = all_spellings("a012_", 4);
  CHECK(count_keys(codes, [](const std::string& name) {
          return std::string(detail::word_in(name));
        }) == codes.size());
  std::vector<std::string> sorted = all_spellings("a01 _", 4);
  std::ranges::sort(sorted, detail::natural_less);
  CHECK(std::ranges::adjacent_find(sorted, std::not_fn(detail::natural_less)) == sorted.end());
}

TEST_CASE("a name is never found under, or respelt as, another", "[names]") {
  const std::vector<std::string> names{"1",   "11", "-1",       "1.1",      "1.11", "11.1",
                                       "111", "01", "a",        "aa",       "s1_1", "s11",
                                       "+",   "-",  "x (left)", "x (right)"};
  for (const std::string& name : names) {
    INFO(name);
    std::vector<std::string> others = names;
    std::erase(others, name);
    CHECK(!detail::find_name(others, name));
    std::vector<std::string> respelt{name};
    detail::adopt_spellings(respelt, others);
    CHECK(respelt[0] == name);
  }
  CHECK(detail::find_name(std::vector<std::string>{"Acc-2 X (m/s^2)", "acc1 x"}, "acc_2_x [g]") ==
        0);
}

TEST_CASE("numbered classes, subjects and recordings all stay apart", "[names]") {
  const Dataset data =
      read_files({{"all.csv", "subject,trial,label,x,y,z\n" + lines(34 * 20, [](int i) {
                                return text(i / 20, ',', i / 20, ',', i / 20, ',', xyz(i));
                              })}});
  CHECK(data.classes.size() == 34);
  CHECK(subjects(data).size() == 34);
  CHECK(data.recordings.size() == 34);

  const Dataset parts = read_files({{"all.csv", "session,trial,time,x,y,z\n" + lines(60, [](int i) {
                                                  return text(i < 30 ? "a b,c," : "a,b c,",
                                                              0.04 * (i % 30), ',', xyz(i));
                                                })}});
  CHECK(parts.recordings.size() == 2);

  Files sensors;
  for (const char* name : {"walk_1", "walk_11", "subject_1_1x", "subject_11_x"}) {
    for (const char* sensor : {"_acc.csv", "_gyro.csv"})
      sensors[text(name, sensor)] = timed_rows(30);
  }
  CHECK(read_files(sensors, {.ignore_labels = true}).recordings.size() == 4);
}

TEST_CASE("predictions that are all wrong score 0", "[names]") {
  const test::Scratch scratch;
  const Path file = scratch.write("a.csv", "truth,prediction\n1,11\n11,1\n2,22\naa,a\n");
  CHECK(score(read_label_pairs(file).confusion).accuracy == 0);
}

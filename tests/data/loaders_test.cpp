// Each published format, in small files made here. tests/real has the real ones.

#include <matio.h>

#include <harnn/data/prepare.hpp>
#include <harnn/data/read.hpp>
#include <harnn/data/split.hpp>

#include "support/support.hpp"

using namespace harnn;
using detail::text;
using Names = std::vector<std::string>;

namespace {

/// `cell(row, column)` gives each value.
template <class Cell>
std::string table(int rows, int columns, const Cell& cell, char separator = ' ') {
  std::string out;
  for (int i = 0; i < rows * columns; ++i)
    out +=
        text(cell(i / columns, i % columns), i % columns == columns - 1 ? "\r\n" : text(separator));
  return out;
}

void write_variable(const Path& file, matvar_t* variable) {
  std::filesystem::create_directories(file.parent_path());
  mat_t* const mat = Mat_CreateVer(file.string().c_str(), nullptr, MAT_FT_MAT5);
  Mat_VarWrite(mat, variable,
               variable->class_type == MAT_C_CELL ? MAT_COMPRESSION_NONE : MAT_COMPRESSION_ZLIB);
  Mat_VarFree(variable);
  Mat_Close(mat);
}

template <class Cell>
void write_matrix(const Path& file, const char* name, int rows, int columns, const Cell& cell) {
  std::vector<double> values;
  values.reserve(static_cast<std::size_t>(rows) * columns);
  for (int i = 0; i < rows * columns; ++i) values.push_back(cell(i % rows, i / rows));
  std::array<std::size_t, 2> size{static_cast<std::size_t>(rows),
                                  static_cast<std::size_t>(columns)};
  write_variable(file,
                 Mat_VarCreate(name, MAT_C_DOUBLE, MAT_T_DOUBLE, 2, size.data(), values.data(), 0));
}

void write_texts(const Path& file, const char* name, Names texts) {
  std::array<std::size_t, 2> size{texts.size(), 1};
  matvar_t* const cells = Mat_VarCreate(name, MAT_C_CELL, MAT_T_CELL, 2, size.data(), nullptr, 0);
  for (int i = 0; std::string & each : texts) {
    size = {1, each.size()};
    Mat_VarSetCell(cells, i++,
                   Mat_VarCreate(nullptr, MAT_C_CHAR, MAT_T_UINT8, 2, size.data(), each.data(), 0));
  }
  write_variable(file, cells);
}

int place(int row, int column) { return (1000 * row) + column; }

}  // namespace

TEST_CASE("UCI HAR", "[loaders]") {
  const test::Scratch scratch;
  scratch.write("activity_labels.txt", "1 WALKING\r\n2 LAYING\r\n");
  const auto signal = [](int channel, int rows) {
    return table(rows, 128, [&](int r, int t) { return text(place(r, t), '.', channel, "e+000"); });
  };
  for (const std::string fold : {"train", "test"}) {
    scratch.write(text(fold, "/y_", fold, ".txt"), "2\n1\n");
    scratch.write(text(fold, "/subject_", fold, ".txt"), fold == "train" ? "1\n3\n" : "2\n2\n");
    for (int c = 0; c < 9; ++c) {
      scratch.write(text(fold, "/Inertial Signals/",
                         std::array{"body_acc_", "body_gyro_", "total_acc_"}[c / 3], "xyz"[c % 3],
                         '_', fold, ".txt"),
                    signal(c, 2));
    }
  }
  const Split parts = split(Windows(read_dataset(scratch.path())));
  CHECK(parts.train.subjects() == Names{"1", "3"});
  REQUIRE(parts.test.size() == 2);
  CHECK(parts.test[0].label == 1);
  CHECK(parts.test[1].samples.values()[(5 * 9) + 7] == 1005.7F);

  const std::string file = "test/Inertial Signals/total_acc_z_test.txt";
  const std::string whole = signal(8, 2);
  for (const std::size_t cut :
       {std::size_t{5}, std::size_t{100}, whole.size() - signal(8, 1).size()}) {
    scratch.write(file, whole.substr(0, whole.size() - cut));
    CHECK_ERROR(read_dataset(scratch.path()), "truncated");
  }
  std::filesystem::remove(scratch / file);
  CHECK_ERROR(read_dataset(scratch.path()), "total_acc_z_test.txt: No such file");
  scratch.write("train/y_train.txt", "2\n3\n");
  CHECK_ERROR(read_dataset(scratch.path()),
              "y_train.txt:2: the label 3 is out of range; expected 1 to 2");
}

TEST_CASE("HAPT", "[loaders]") {
  const test::Scratch scratch;
  scratch.write("activity_labels.txt", "1 WALKING   \n2 LAYING\n");
  scratch.write("Test/subject_id_test.txt", "2\n");
  scratch.write("RawData/labels.txt", "1 1 2 2 3\n1 1 1 5 5\n2 2 1 1 5\n");
  for (const char* name : {"exp01_user01", "exp02_user02"}) {
    scratch.write(text("RawData/acc_", name, ".txt"), table(5, 3, place));
    scratch.write(text("RawData/gyro_", name, ".txt"),
                  table(5, 3, [](int r, int c) { return -place(r, c); }));
  }
  const Dataset data = read_dataset(scratch.path());
  CHECK(data.classes == Names{"Null", "WALKING", "LAYING"});
  CHECK(data.recordings.at(0).labels == std::vector{0, 2, 2, 0, 1});
  CHECK(data.recordings[0].samples[10] == -1001);
  CHECK(data.recordings.at(1).fold == Fold::test);
}

TEST_CASE("USC-HAD and Skoda", "[loaders]") {
  const test::Scratch scratch;
  write_matrix(scratch / "usc/Subject3/a11t2.mat", "sensor_readings", 400, 6, place);
  const Dataset usc = read_dataset(scratch / "usc");
  CHECK(usc.recordings.at(0).subject == "3");
  CHECK(usc.classes[usc.recordings[0].labels[0]] == "elevator up");
  CHECK(usc.recordings[0].samples[8] == 1002);
  const std::string whole = detail::read_file(scratch / "usc/Subject3/a11t2.mat");
  scratch.write("usc/Subject3/a11t2.mat", whole.substr(0, whole.size() / 2));
  CHECK_ERROR(read_dataset(scratch / "usc"), "truncated");

  write_matrix(scratch / "right_classall_clean.mat", "right_classall_clean", 3, 71,
               [](int r, int c) { return c > 0 ? place(r, c) : std::array{32, 48, 57}[r]; });
  const Dataset skoda = read_dataset(scratch.path());
  CHECK(skoda.recordings.at(0).labels == std::vector{0, 1, 10});
  CHECK(skoda.format.width() == 30);
  CHECK(skoda.recordings[0].samples[0] == 2);
  CHECK(skoda.recordings[0].samples[59] == 1067);

  write_matrix(scratch / "left_classall_clean.mat", "left_classall_clean", 3, 71, place);
  CHECK_ERROR(read_dataset(scratch.path()), "two arms cannot be read together");
}

TEST_CASE("UniMiB-SHAR, in both releases", "[loaders]") {
  const test::Scratch scratch;
  write_matrix(scratch / "acc_data.mat", "acc_data", 2, 453, place);
  write_matrix(scratch / "acc_labels.mat", "acc_labels", 2, 3,
               [](int r, int c) { return c == 0 ? 2 - r : 9; });
  write_texts(scratch / "acc_names.mat", "acc_names",
              {"Going upstairs", "GoingUpS", "Syncope at length", "Syncope"});
  const Windows later(read_dataset(scratch.path()));
  REQUIRE(later.size() == 2);
  CHECK(later.length() == 151);
  CHECK(later.dataset().classes == Names{"GoingUpS", "Syncope"});
  CHECK(later.subjects() == Names{"9"});
  CHECK(later[1].samples.values()[(3 * 4) + 2] == 1306);

  write_matrix(scratch / "fall_data.mat", "fall_data", 6, 51, place);
  write_matrix(scratch / "fall_labels.mat", "fall_labels", 6, 2,
               [](int r, int /*column*/) { return 1 + (r / 3); });
  write_texts(scratch / "fall_names.mat", "fall_names", {"forward", "back"});
  const Windows earlier(read_dataset(scratch.path(), {.task = "fall"}));
  REQUIRE(earlier.size() == 2);
  CHECK(earlier[1].label == 1);
  CHECK(earlier[1].samples.values()[(3 * 4) + 2] == 5004);
}

TEST_CASE("OPPORTUNITY", "[loaders]") {
  const test::Scratch scratch;
  const auto cell = [](int r, int c) {
    if (c == 243) return text(r < 24 ? 0 : 4);
    if (c == 249) return text(r < 24 ? 0 : 405506);
    return r == 1 && c == 4 ? "NaN" : text(place(r, c + 1));
  };
  for (const char* run : {"S1-ADL4", "S2-Drill", "S2-ADL3", "S3-ADL5", "S4-ADL1"})
    scratch.write(text("dataset/", run, ".dat"), table(48, 250, cell));
  const Dataset data = read_dataset(scratch.path());
  std::vector<float> columns;
  for (const auto& [first, last] :
       {std::pair{2, 46}, {51, 59}, {64, 72}, {77, 85}, {90, 98}, {103, 134}}) {
    for (int column = first; column <= last; ++column)
      columns.push_back(static_cast<float>(column));
  }
  CHECK(std::vector(data.recordings[0].samples.begin(), data.recordings[0].samples.begin() + 113) ==
        columns);
  REQUIRE(data.classes.size() == 18);
  CHECK(data.classes[data.recordings[0].labels[30]] == "Toggle Switch");
  CHECK(select_channels(data, {"HIP *"}).recordings[0].samples[3] == 1005);
  CHECK(select_channels(data, {"RKN_ *"}).recordings[0].samples[0] == 20);
  CHECK(select_channels(data, {"IMU*gyro*"}).format.width() == 15);

  const Split parts =
      split(Windows(read_dataset(scratch.path(), {.task = "locomotion"}), {.keep_null = false}));
  REQUIRE(parts.train.size() == 4);
  CHECK(parts.validation.subjects() == Names{"2"});
  CHECK(parts.test.subjects() == Names{"3"});
  CHECK(parts.test.dataset().classes[parts.test[0].label] == "Sit");
}

TEST_CASE("SHO", "[loaders]") {
  const test::Scratch scratch;
  scratch.write("Participant_2.csv",
                "Left_pocket,,\ntime_stamp,Ax,Ay\n" +
                    table(
                        3, 70,
                        [](int r, int c) {
                          if (c == 69)
                            return text(std::array{"walking", "upstairs", "upsatirs"}[r]);
                          return c % 14 == 13 ? std::string() : text(place(r, c));
                        },
                        ','));
  const Dataset data = read_dataset(scratch.path());
  CHECK(data.classes == Names{"walking", "upstairs"});
  CHECK(data.format.width() == 60);
  CHECK(subjects(data) == Names{"2"});
  CHECK(select_channels(data, {"wrist gyro_x", "belt mag_z"}).recordings[0].samples ==
        std::vector<float>{35, 68, 1035, 1068, 2035, 2068});
}

TEST_CASE("UEA .ts files", "[loaders]") {
  const test::Scratch scratch;
  const std::string head = "# about\n@problemName Toy\n@classLabel true up down\n@data\n";
  scratch.write("Toy_TRAIN.ts", head + "1,2,3:4,?,6:down\r\n7,8,9,10:1,1,1,1:up\n");
  scratch.write("Toy_TEST.ts", head + "1,1,1:2,2,2:up\n");
  const Split parts = split(Windows(prepare(read_dataset(scratch.path()))));
  REQUIRE(parts.test.size() == 1);
  CHECK(parts.train[0].label == 1);
  CHECK(to_vector(parts.train[0].samples) == std::vector<float>{1, 4, 2, 5, 3, 6});
  CHECK_ERROR(read_dataset(scratch.write("bad.ts", head + "1,2:3:up\n")),
              "bad.ts: line 5: expected 2 values in each channel, got 1");
  CHECK_ERROR(read_dataset(scratch.write("bad.ts", head + "1,2:3,")), "truncated");
}

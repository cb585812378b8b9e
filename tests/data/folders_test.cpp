// Folders as apps and people save them.

#include <zip.h>

#include "support/recordings.hpp"

using namespace harnn;
using namespace harnn::test::recordings;
using Names = std::vector<std::string>;

namespace {

std::string app_sensor(int rows = 40) {
  return "time,seconds_elapsed,z,y,x\n" + lines(rows, [](int i) {
           return text(1'714'989'600'000'000'000 + (50'000'000LL * i), ',', 0.05 * i, ',', xyz(i));
         });
}

Files app_folder(const std::string& folder) {
  return {{folder + "/Accelerometer.csv", app_sensor()},
          {folder + "/Gyroscope.csv", app_sensor()},
          {folder + "/Annotation.csv", ""},
          {folder + "/Metadata.csv", "version,device name,platform\n3,Phone,ios\n"}};
}

Files app_folders(const Names& folders) {
  Files files;
  for (const std::string& folder : folders) files.merge(app_folder(folder));
  return files;
}

std::string zipped(const Files& files) {
  const test::Scratch scratch;
  zip_t* const archive = zip_open((scratch / "a.zip").string().c_str(), ZIP_CREATE, nullptr);
  for (const auto& [name, contents] : files)
    zip_file_add(archive, name.c_str(),
                 zip_source_buffer(archive, contents.data(), contents.size(), 0), 0);
  zip_close(archive);
  return detail::read_file(scratch / "a.zip");
}

Names classes_of_paths(const Names& paths, const TextOptions& options = {}) {
  Files files;
  for (const std::string& path : paths) files[path] = timed_rows(30);
  return read_files(files, options).classes;
}

}  // namespace

TEST_CASE("side files are left out with a note", "[folders]") {
  Files files = app_folders({"walk", "jump"});
  files["walk/Location.csv"] = "time,latitude,longitude,speed\n" +
                               lines(12, [](int i) { return text(i, ",48.1,11.5,", wave(i, 0)); });
  files["walk/Magnetometer.csv"] = "time,seconds_elapsed,z,y,x\n";
  files["walk/meta/time.csv"] = "event,experiment time\nSTART,0\nPAUSE,2\n";
  files["protocol.txt"] = "Walk for 2 minutes.\nThen jump 10 times.\n";
  files["people.csv"] = "name,age,height\nann,31,1.7\nbo,45,1.8\ncy,28,1.6\n";
  files["settings.json"] = R"({"gain": 2, "name": "phone"})";
  files["photo.jpg"] = "\xFF\xD8";
  files["sheet.xlsx"] = "PK";
  const Dataset data = read_files(files);
  CHECK(label_runs(data) == "jump 40, walk 40");
  CHECK(data.format.channels.size() == 6);
  for (const char* name :
       {"Location.csv", "Magnetometer.csv", "time.csv", "protocol.txt", "people.csv",
        "settings.json", "photo.jpg", "Annotation.csv", "Metadata.csv", "save each sheet as CSV"}) {
    INFO(name);
    CHECK(noted(data, name));
  }
  // A damaged recording is no side file.
  files["jump/Gyroscope.csv"] = app_sensor() + "1,2,x,4,5\n" + app_sensor().substr(27);
  CHECK_ERROR(read_files(files), "Gyroscope.csv: line 42");
  CHECK_ERROR(read_files({{"a.csv", "time,x\n"}, {"b.csv", ""}}), "holds no file of samples");
}

TEST_CASE("recordings with different sensors keep the shared ones", "[folders]") {
  Files files = app_folders({"walk", "jump"});
  files["jump/TotalAcceleration.csv"] = app_sensor();
  files["jump/WristMotion.csv"] = app_sensor();
  const Dataset two = read_files(files);
  CHECK(two.format.channels.size() == 6);
  CHECK(label_runs(two) == "jump 40, walk 40");
  CHECK(noted(two, "left out totalacceleration z"));
  files.erase("walk/Gyroscope.csv");
  CHECK(read_files(files).format.channels ==
        Names{"accelerometer z", "accelerometer y", "accelerometer x"});
  const Dataset columns = read_files(
      {{"walk.csv", timed_rows(30)}, {"sit.csv", "time,mx,x,y,z\n" + lines(30, [](int i) {
                                                   return text(0.04 * i, ",0.5,", xyz(i));
                                                 })}});
  CHECK(columns.format.channels == Names{"x", "y", "z"});
  CHECK(columns.recordings[0].samples == columns.recordings[1].samples);
}

TEST_CASE("counters and dates are no part of a label", "[folders]") {
  const Names two{"bar", "foo"};
  CHECK(read_files(app_folders({"foo_01-2024-05-06_10-01-11", "foo_02-2024-05-06_10-02-12",
                                "bar_01-2024-05-07_09-00-00"}))
            .classes == two);
  CHECK(read_files(app_folders({"foo/2024-05-06_10-01-11", "foo/2024-05-06_10-02-12",
                                "bar/2024-05-07_09-00-00"}))
            .classes == two);
  CHECK(read_files(app_folders({"foo1", "foo2", "bar1"}), {.layout = "{label}/*"})
            .format.channels.size() == 6);
  CHECK(classes_of_paths({"foo 6 May 2024 at 10.03 AM.csv", "foo 7 Jun 2024 at 9.15 PM.csv",
                          "bar 7 Jun 2024 at 9.20 PM.csv"}) == two);
  CHECK(classes_of_paths({"foo20240506T100000.csv", "foo20240506T110000.csv", "01_bar (2).csv"}) ==
        two);
  CHECK(classes_of_paths({"march_01_2024-05-06.csv", "foo_02_2024-05-06.csv"}) ==
        Names{"foo", "march"});
  CHECK(classes_of_paths({"0/1.csv", "0/2.csv", "7/1.csv", "7/2.csv"}) == Names{"0", "7"});
  CHECK(classes_of_paths({"gesture1/1.csv", "gesture2/1.csv"}) == Names{"gesture1", "gesture2"});
  CHECK(classes_of_paths({"A_1.csv", "a_2.csv", "T_1.csv"}) == Names{"A", "T", "a"});
  CHECK(classes_of_paths({"session1/1.csv", "session1/2.csv", "session2/1.csv"}).empty());
}

TEST_CASE("a class for nearly every recording is an error with the layout that mends it",
          "[folders]") {
  const Names paths{"walk_park.csv", "walk_old_town.csv", "walk_hall.csv",
                    "sit_desk.csv",  "sit_red_sofa.csv",  "sit_bus.csv"};
  CHECK_ERROR(classes_of_paths(paths), "--layout '{label}_*' gives sit, walk");
  CHECK(classes_of_paths(paths, {.layout = "{label}_*"}) == Names{"sit", "walk"});
  CHECK(classes_of_paths(paths, {.layout = "{label}.*"}).size() == 6);
  CHECK(classes_of_paths({"walk.csv", "sit.csv", "run.csv", "jump.csv", "lie.csv", "stairs_up.csv",
                          "stairs_down.csv"})
            .size() == 7);
}

TEST_CASE("zip archives are read in place", "[folders]") {
  const Dataset plain =
      read_files(app_folders({"walk-2024-05-06_10-00-00", "jump-2024-05-06_11-00-00"}));
  const Files one{{"Accelerometer.csv", app_sensor()},
                  {"Gyroscope.csv", app_sensor()},
                  {"Metadata.csv", "platform\nios\n"},
                  {"__MACOSX/._Gyroscope.csv", "x"}};
  Files archives{{"walk-2024-05-06_10-00-00.zip", zipped(one)},
                 {"jump-2024-05-06_11-00-00.zip", zipped(one)}};
  for (const Dataset& data : {read_files(archives), read_files({{"all.zip", zipped(archives)}})}) {
    CHECK(label_runs(data) == label_runs(plain));
    CHECK(data.format == plain.format);
    CHECK(data.recordings[1].samples == plain.recordings[1].samples);
  }
  Files with_backup = app_folders({"walk", "jump"});
  with_backup["backup.zip"] = zipped(with_backup);
  CHECK(read_files(with_backup).recordings.size() == 2);

  CHECK_ERROR(read_files({{"a.zip", zipped({{"b.zip", zipped(archives)}})}}),
              "zip archives inside one another");
  CHECK_ERROR(read_files({{"a.zip", zipped({{"a.csv", std::string(65 << 20, '\n')}})}}),
              "decompressed bytes per compressed byte");
  CHECK_ERROR(read_files({{"a.zip", zipped(one).substr(0, 300)}}),
              "a.zip: the zip archive is damaged");
  CHECK_ERROR(read_files({{"a.zip", zipped({{"train/Inertial Signals/a.txt", "1 2"}})}}),
              "part of a published data set");
}

TEST_CASE("spellings of one name are one name", "[folders]") {
  const auto read_words = [](const char* column, const Names& names) {
    return read_files(
        {{"a.csv", text("x,y,z,", column, '\n') + lines(10 * std::ssize(names), [&](int i) {
                     return text(xyz(i), ",\"", names[i / 10], '"');
                   })}});
  };
  // Composed and decomposed, full-width, and with an ideographic space.
  CHECK(label_runs(read_words("label", {"caf\xC3\xA9", "cafe\xCC\x81", "\xEF\xBD\x87o",
                                        "go\xE3\x80\x80"})) == "caf\xC3\xA9 20, go 20");
  const Dataset cased = read_words("label", {"Walk", "walk", "A", "a"});
  CHECK(label_runs(cased) == "Walk 20, A 10, a 10");
  CHECK(noted(cased, "'walk' is taken to be 'Walk'"));
  CHECK_FALSE(noted(cased, "look alike"));
  CHECK(subjects(read_words("subject", {"\xC3\x89va", "e\xCC\x81va"})).size() == 1);
  CHECK(classes_of_paths({"caf\xC3\xA9/1.csv", "cafe\xCC\x81/2.csv", "tea/1.csv"}).size() == 2);
  for (const Names& slip :
       {Names{"Johanna", "Johana"}, Names{"Michael", "Micheal"}, Names{"s01", "s1"}})
    CHECK(noted(read_words("subject", slip), "that person leaks"));
  CHECK_FALSE(
      noted(read_words("subject", {"user1", "user2", "user12", "userA", "userB"}), "look alike"));
}

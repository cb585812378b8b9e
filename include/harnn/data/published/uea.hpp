#pragma once

// The .ts format of the UEA and UCR time series archives: a case per line, its channels parted by
// colons, and its class last.

#include <limits>

#include <harnn/data/files/source.hpp>
#include <harnn/data/notes.hpp>
#include <harnn/data/published/number_table.hpp>

namespace harnn {
namespace detail {

/// Adds the cases of one file's text to a data set.
class TsReader {
 public:
  TsReader(Dataset& data, std::string name, Fold fold)
      : data_(data), name_(std::move(name)), fold_(fold) {}

  void read(std::string_view text) {
    if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
    const std::size_t before = data_.recordings.size();
    bool in_data = false;
    for (Index number = 1; !text.empty(); ++number) {
      const std::string_view line = trim(take_line(text));
      if (line.empty() || line[0] == '#' || line[0] == '%') continue;
      within(detail::text("line ", number), [&] {
        limits::line.check(std::ssize(line));
        if (in_data) {
          add_case(line, number);
        } else {
          in_data = read_tag(line);
        }
      });
    }
    require(data_.recordings.size() > before, "there are no cases after a line '@data'");
  }

 private:
  /// True at the last.
  bool read_tag(std::string_view line) {
    require(line[0] == '@', "expected a tag such as @data, got ", excerpt(line));
    const std::string tag = lower(take_word(line));
    const std::string value = lower(take_word(line));
    require(tag != "@timestamps" || value != "true",
            "series with time stamps are not supported; save them as CSV");
    require(tag != "@targetlabel" || value != "true",
            "this is a regression problem, with no classes");
    if (tag == "@serieslength") length_ = parse_value<Index>(value);
    if (tag == "@equallength") equal_lengths_ = value != "false";
    if (tag == "@classlabel") {
      labelled_ = value == "true";
      for (auto word = take_word(line); !word.empty(); word = take_word(line))
        limits::classes.check(intern(data_.classes, word));
    }
    return tag == "@data";
  }

  void add_case(std::string_view line, Index number) {
    limits::columns.check(std::ranges::count(line, ':'));
    std::vector<std::string_view> parts = split(line, ':');
    int label = unlabelled;
    if (labelled_) {
      auto found = std::ranges::find(data_.classes, trim(parts.back()));
      // The header declares the classes, so "A" and "a" may be two.
      if (found == data_.classes.end())
        found = std::ranges::find(data_.classes, lower(trim(parts.back())), lower);
      require(found != data_.classes.end() && parts.size() > 1, "the class ", excerpt(parts.back()),
              " is not listed after @classLabel; the line may be truncated");
      label = static_cast<int>(found - data_.classes.begin());
      parts.pop_back();
    }
    std::vector<std::string>& channels = data_.format.channels;
    while (data_.recordings.empty() && channels.size() < parts.size())
      channels.push_back(text("dim_", channels.size()));
    require(parts.size() == channels.size(), "expected ", channels.size(), " channels, got ",
            parts.size());

    const Index length = std::ranges::count(parts[0], ',') + 1;
    for (const std::string_view part : parts) {
      const Index own = std::ranges::count(part, ',') + 1;
      require(own == length && (length_ == 0 || !equal_lengths_ || own == length_), "expected ",
              length_ > 0 && equal_lengths_ ? length_ : length, " values in each channel, got ",
              own);
    }
    Recording recording{.name = text(name_, ':', number),
                        .samples = std::vector<float>(length * parts.size()),
                        .labels = std::vector<int>(length, label),
                        .fold = fold_};
    for (std::size_t channel = 0; channel < parts.size(); ++channel) {
      for (std::size_t at = channel; const std::string_view field : split(parts[channel], ',')) {
        const auto value = trim(field) == "?" ? std::numeric_limits<double>::quiet_NaN()
                                              : parse<double>(trim(field));
        if (!value) fail(excerpt(field), " is not a number");
        recording.samples[std::exchange(at, at + parts.size())] = static_cast<float>(*value);
      }
    }
    // Short cases are often padded with NaN to the length of the longest.
    const auto last = std::ranges::find_if(recording.samples.rbegin(), recording.samples.rend(),
                                           [](float x) { return !std::isnan(x); });
    const Index kept = divide_up(recording.samples.rend() - last, std::ssize(parts));
    require(kept > 0, "the case has no values");
    recording.samples.resize(kept * parts.size());
    recording.labels.resize(kept);
    data_.window = data_.recordings.empty() || data_.window == kept ? kept : 0;
    data_.recordings.push_back(std::move(recording));
  }

  Dataset& data_;
  std::string name_;
  Fold fold_;
  Index length_ = 0;
  bool equal_lengths_ = true;
  bool labelled_ = false;
};

/// The name of the set that Name_TRAIN.ts or Name_TEST.ts belongs to. Empty for any other file.
inline std::string ts_pair_name(const Source& file) {
  const std::string stem = text(file.stem());
  for (const std::string_view ending : {"train", "test"}) {
    if (stem.ends_with(ending))
      return file.folder() + stem.substr(0, stem.size() - ending.size()) + '.';
  }
  return "";
}

inline Dataset read_ts_sources(std::vector<Source> files) {
  require(!files.empty(), "no .ts files were given");
  // Several pairs in a folder are versions of one set, such as one padded to equal lengths. Merged,
  // their cases would count twice.
  std::string chosen;
  for (const Source& file : files) {
    const std::string name = ts_pair_name(file);
    const auto complete = [&](const std::string& pair) {
      return std::ranges::count(files, pair, ts_pair_name) > 1;
    };
    if (!name.empty() && complete(name) && (chosen.empty() || name.size() < chosen.size()))
      chosen = name;
  }
  std::vector<std::string> others;
  std::erase_if(files, [&](const Source& file) {
    if (chosen.empty() || ts_pair_name(file) == chosen) return false;
    others.push_back(file.name);
    return true;
  });
  const std::string first = text(to_path(files[0].name).stem());
  Dataset data{.name = first.substr(0, first.rfind('_')), .precut = true, .trials = true};
  if (!others.empty())
    data.notes.push_back(
        text("left out ", some_of(others),
             ": only one pair of .ts files is read; to take another, give its two files"));
  for (const Source& file : files) {
    const bool test = files.size() > 1 && file.stem().ends_with("test");
    within(file.path, [&] {
      TsReader(data, text(to_path(file.name).filename()), test ? Fold::test : Fold::train)
          .read(read_bytes(file.open(), file.size));
    });
  }
  return data;
}

}  // namespace detail

/// Each case is a recording, and one trial. Among several files, one named like Name_TEST.ts is the
/// published test set. Of several such pairs, that with the shortest name is read.
inline Dataset read_ts(const std::vector<Path>& files) {
  std::vector<detail::Source> sources;
  for (const Path& file : files) sources.push_back(detail::source_on_disk(file));
  return detail::read_ts_sources(std::move(sources));
}

}  // namespace harnn

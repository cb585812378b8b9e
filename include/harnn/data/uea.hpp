#pragma once

// The .ts format of the UEA and UCR time series archives: a case per line, its channels parted by
// colons, and its class last.

#include <limits>

#include <harnn/data/dataset.hpp>
#include <harnn/data/number_table.hpp>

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
      const auto found = std::ranges::find(data_.classes, lower(trim(parts.back())), lower);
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
      require(own == length && (length_ == 0 || own == length_), "expected ",
              length_ > 0 ? length_ : length, " values in each channel, got ", own);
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
    data_.window = data_.recordings.empty() ? length : std::min(data_.window, length);
    data_.recordings.push_back(std::move(recording));
  }

  Dataset& data_;
  std::string name_;
  Fold fold_;
  Index length_ = 0;
  bool labelled_ = false;
};

}  // namespace detail

/// Each case is a recording, and the window is as long as the shortest. Among several files, those
/// named like Name_TEST.ts are the published test set.
inline Dataset read_ts(const std::vector<Path>& files) {
  detail::require(!files.empty(), "no .ts files were given");
  const std::string first = files[0].stem();
  Dataset data{.name = first.substr(0, first.rfind('_')), .precut = true};
  for (const Path& file : files) {
    const bool test = files.size() > 1 && detail::lower(file.stem().native()).ends_with("test");
    const std::string contents = detail::read_file(file);
    detail::within(file.native(), [&] {
      detail::TsReader(data, file.filename(), test ? Fold::test : Fold::train).read(contents);
    });
  }
  return data;
}

}  // namespace harnn

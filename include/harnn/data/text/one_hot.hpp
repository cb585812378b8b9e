#pragma once

// Labels that are written as a 0/1 column for each class.

#include <harnn/core/limits.hpp>
#include <harnn/data/text/names.hpp>
#include <harnn/data/text/table.hpp>

namespace harnn::detail {

/// A column's name without a word such as "label" before or after the class.
inline std::string class_in_heading(const std::string& heading) {
  const std::string name = lower(heading);
  constexpr const char* marks = " _-:.=";
  for (const std::string_view word : {"label", "activity", "class", "gesture", "action", "target",
                                      "category", "is_", "act_", "y_"}) {
    std::string rest;
    if (name.starts_with(word)) rest = heading.substr(word.size());
    if (name.ends_with(word)) rest = heading.substr(0, heading.size() - word.size());
    rest.erase(0, rest.find_first_not_of(marks));
    rest.resize(rest.find_last_not_of(marks) + 1);
    if (!rest.empty()) return rest;
  }
  return heading;
}

/// Sets the table's labels if some of these channels are one-hot, and returns those channels.
inline std::vector<Index> take_one_hot(Table& table, std::vector<Index> channels,
                                       std::vector<std::string>& notes) {
  const Index width = std::ssize(table.channels);
  const auto value = [&](Index row, Index channel) {
    return table.values[(row * width) + channel];
  };
  std::erase_if(channels, [&](Index channel) {
    for (Index row = 0; row < table.rows; ++row) {
      if (value(row, channel) != 0 && value(row, channel) != 1 && !std::isnan(value(row, channel)))
        return true;
    }
    return false;
  });
  const auto is_plain = [&](Index channel) {
    return class_in_heading(table.channels[channel]) == table.channels[channel];
  };
  const bool named = std::ssize(channels) - std::ranges::count_if(channels, is_plain) > 1;
  if (named) std::erase_if(channels, is_plain);
  if (channels.size() < 2 || std::ssize(channels) == width) return {};

  Codes labels{.rows = std::vector<int>(table.rows, unlabelled)};
  Index single = 0;
  Index several = 0;
  for (Index row = 0; row < table.rows; ++row) {
    const auto is_on = [&](Index channel) { return value(row, channel) == 1; };
    const auto on = std::ranges::count_if(channels, is_on);
    if (on == 1)
      labels.rows[row] = static_cast<int>(std::ranges::find_if(channels, is_on) - channels.begin());
    single += on == 1 ? 1 : 0;
    several += on > 1 ? 1 : 0;
  }
  // Without telling names they could be buttons or foot switches, which are often both on or off,
  // or take turns quickly.
  Index changes = 0;
  for (Index row = 1; row < table.rows; ++row)
    changes += labels.rows[row] != labels.rows[row - 1] ? 1 : 0;
  if (!named && (several > 0 || 4 * single < 3 * table.rows || 20 * changes > table.rows))
    return {};

  for (const Index channel : channels)
    labels.names.push_back(class_in_heading(table.channels[channel]));
  limits::classes.check(std::ssize(labels.names));
  notes.push_back(
      text("the labels ", join(labels.names), " are from one-hot columns (--label-column none)"));
  if (several > 0)
    notes.push_back(text(warning_prefix, several,
                         " row(s) have several labels at once, and are left unlabelled"));
  table.labels = std::move(labels);
  return channels;
}

}  // namespace harnn::detail

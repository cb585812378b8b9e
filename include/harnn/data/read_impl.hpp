#pragma once

#include <harnn/data/pieces/read_pieces.hpp>
#include <harnn/data/published/recognise.hpp>
#include <harnn/data/read.hpp>
#include <harnn/data/text.hpp>

namespace harnn {
namespace detail {

inline Dataset finish_reading(Dataset data, const ReadOptions& options) {
  require(options.task.empty() || data.name.ends_with(' ' + options.task),
          "--task is for OPPORTUNITY and UniMiB-SHAR, not ", data.name);
  if (data.rows_read == 0) data.rows_read = data.samples();
  if (!data.format.rate) data.format.rate = options.text.rate;
  if (!options.null_class.empty() && !options.text.ignore_labels) {
    const auto found = find_name(data.classes, options.null_class);
    require(found.has_value(), "--null-class: there is no class '", options.null_class,
            "'; the classes are: ", join(data.classes));
    data.null_class = static_cast<int>(found.value_or(0));
  }
  return data;
}

/// Reads a published data set, or else finds the user's own files.
inline std::optional<Dataset> read_known_or_find(const std::vector<Path>& paths,
                                                 const ReadOptions& options, FoundFiles& found,
                                                 Notes& notes) {
  std::optional<Dataset> known = read_known_set(paths, options.task);
  if (!known) {
    found = find_files(paths, notes);
    known = read_known_set(found.sources);
  }
  if (!known) return std::nullopt;
  require(options.text.labels.empty() || options.text.labels == "none",
          "--labels is for your own recordings; ", known->name, " has its own labels");
  for (const auto& [channel, unit] : declared_units(options.text.units, known->format.channels))
    known->format.units[channel] = unit;
  return finish_reading(std::move(*known), options);
}

HARNN_INLINE std::vector<std::string> read_in_pieces(const std::vector<Path>& paths,
                                                     const ReadOptions& options,
                                                     const PieceOptions& pieces,
                                                     const PieceSink& sink) {
  FoundFiles found;
  Notes notes;
  auto known = read_known_or_find(paths, options, found, notes);
  if (!known && !options.text.ignore_labels)
    known = finish_reading(read_found(found, options.text, notes), options);
  if (known) return give_whole(std::move(*known), pieces, sink);
  require(options.task.empty(), "--task is for OPPORTUNITY and UniMiB-SHAR, not ", found.name);
  PieceOptions with_units = pieces;
  with_units.units = options.text.units;
  return read_found_in_pieces(found, options.text, with_units, sink, notes);
}

}  // namespace detail

HARNN_INLINE Dataset read_dataset(const std::vector<Path>& paths, const ReadOptions& options) {
  detail::FoundFiles found;
  detail::Notes notes;
  if (auto known = detail::read_known_or_find(paths, options, found, notes))
    return std::move(*known);
  return detail::finish_reading(detail::read_found(found, options.text, notes), options);
}

}  // namespace harnn

#pragma once

// The reader of users' own recordings: one file, several, or folders and zip archives of them.
// docs/your-data.md gives its rules. Link harnn::zlib, and for all of its abilities harnn::zip,
// harnn::unicode and harnn::uchardet too.

#include <harnn/data/assemble/assembler.hpp>

namespace harnn {
namespace detail {

/// Stages 2 to 5, on the files that stage 1 found.
inline Dataset read_found(const FoundFiles& found, const TextOptions& options, Notes& notes) {
  require(options.rate.value_or(1) > 0, "the rate must be above 0");
  SortedFiles sorted = sort_files(found, options, notes);
  std::vector<LabelFile> labels;
  for (const Source& source : options.ignore_labels ? std::vector<Source>() : sorted.labels)
    labels.push_back(within(source.path, [&] {
      return read_labels(source, options.encoding, !options.labels.empty());
    }));

  ReadProgress progress(options.on_progress);
  for (Source& source : sorted.signals) progress.watch(source);
  std::vector<SignalFile> files;
  for (const Source& source : sorted.signals) files.push_back(parse_file(source, options));
  leave_out_strays(files, notes);
  add_path_facts(files, options.layout);

  const std::size_t count = files.size();
  Dataset data = Assembler(std::move(files), labels, options, notes).take();
  data.name = found.name;
  data.notes = notes.list(count);
  return data;
}

}  // namespace detail

/// The samples as they are in the files, with their own times and gaps; `prepare` evens them out.
/// The data set's notes say what was guessed and what was left out.
inline Dataset read_text(const std::vector<Path>& paths, const TextOptions& options = {}) {
  detail::Notes notes;
  return detail::read_found(detail::find_files(paths, notes), options, notes);
}

}  // namespace harnn

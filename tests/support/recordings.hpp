#pragma once

// Small made-up recordings, for the tests of the readers.

#include <map>
#include <zlib.h>

#include <harnn/data/read.hpp>

#include "support.hpp"

namespace harnn::test::recordings {

using detail::text;

/// `rows` lines, each from its number.
template <class Line>
std::string lines(int rows, const Line& line) {
  std::string out;
  for (int i = 0; i < rows; ++i) out += line(i) + '\n';
  return out;
}

inline std::string wave(int i, int channel) {
  return detail::fixed(std::sin((0.7 * i) + channel), 4);
}
inline std::string xyz(int i, char separator = ',') {
  return text(wave(i, 0), separator, wave(i, 1), separator, wave(i, 2));
}

inline std::string gzip(const std::string& contents) {
  const test::Scratch scratch;
  gzFile file = gzopen((scratch / "file").string().c_str(), "wb");
  gzwrite(file, contents.data(), static_cast<unsigned>(contents.size()));
  gzclose(file);
  return detail::read_file(scratch / "file");
}

inline bool noted(const Dataset& data, const std::string& words) {
  return detail::join(data.notes).find(words) != std::string::npos;
}

/// At 25 Hz, from the time `start`.
inline std::string timed_rows(int rows, double start = 0) {
  return "time,x,y,z\n" + lines(rows, [&](int i) {
           return text(detail::fixed(start + (i * 0.04), 2), ',', xyz(i));
         });
}

/// The contents of each path.
using Files = std::map<std::string, std::string>;

inline Dataset read_files(const Files& files, TextOptions options = {}) {
  const Scratch scratch;
  for (const auto& [path, contents] : files) scratch.write(path, contents);
  if (files.contains(options.labels)) options.labels = text(scratch / options.labels);
  return read_dataset(scratch.path(), {.text = options});
}

/// The labels of all samples in their order, as in "sit 20, - 5, walk 25".
inline std::string label_runs(const Dataset& data) {
  std::vector<std::string> runs;
  for (const Recording& recording : data.recordings) {
    for (Index first = 0, last = 0; first < recording.length(); first = last) {
      const int label = recording.labels[first];
      while (last < recording.length() && recording.labels[last] == label) ++last;
      runs.push_back(text(label == unlabelled ? "-" : data.classes[label], ' ', last - first));
    }
  }
  return detail::join(runs);
}

/// A .npy file of format 1.
inline std::string npy(const std::string& descr, const std::string& shape, std::string_view bytes,
                       bool fortran = false) {
  const std::string header =
      text("{'descr': ", descr, ", 'fortran_order': ", fortran ? "True" : "False", ", 'shape': (",
           shape, "), }\n");
  return text(std::string("\x93NUMPY\x01\x00", 8), static_cast<char>(header.size()), '\0', header,
              bytes);
}

template <class T>
std::string raw_bytes(const std::vector<T>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

}  // namespace harnn::test::recordings

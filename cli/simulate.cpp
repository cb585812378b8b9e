// harnn simulate.

#include <harnn/data/simulated.hpp>

#include "common.hpp"

namespace harnn::cli {
namespace {

std::string as_csv(const Dataset& data, const Recording& recording) {
  std::string csv = "time";
  for (const std::string& channel : data.format.channels) csv += ',' + channel;
  csv += ",activity\n";
  const std::size_t channels = data.format.channels.size();
  for (std::size_t row = 0; row < recording.labels.size(); ++row) {
    csv += detail::fixed(data.time(recording, static_cast<Index>(row)), 2);
    for (const float value : std::span(recording.samples).subspan(row * channels, channels))
      csv += ',' + detail::fixed(value, 4);
    csv += ',' + data.classes[recording.labels[row]] + '\n';
  }
  return csv;
}

}  // namespace

int write_simulated(const Arguments& arguments) {
  const Path folder = detail::to_path(arguments.out);
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  detail::require(!error, "cannot make the folder ", arguments.out, ": ", error.message());
  detail::require(std::filesystem::is_empty(folder), "the folder ", arguments.out,
                  " is not empty, and simulated recordings must not get mixed with real ones");
  const Dataset data = simulate();
  for (const Recording& recording : data.recordings) {
    detail::write_atomically(folder / ("subject" + recording.subject + ".csv"),
                             as_csv(data, recording));
  }
  std::cout << "wrote " << data.recordings.size() << " simulated recordings to " << arguments.out
            << '\n';
  return 0;
}

}  // namespace harnn::cli

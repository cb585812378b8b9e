#pragma once

// Sensor Logger's metadata. Acceleration, gravity, yaw and pitch have opposite signs on iOS and on
// Android, unless the app was set to standardise them, which gives Android's.

#include <harnn/data/text/decode.hpp>
#include <harnn/data/text/names.hpp>
#include <harnn/data/text/rows.hpp>

namespace harnn::detail {

/// Whose signs a recording has, from the values of `platform` and `standardisation`. Empty if they
/// do not say.
inline std::string platform_of_signs(std::string_view platform, std::string_view standardised) {
  if (lower(platform) == "android") return "Android";
  if (lower(platform) != "ios") return "";
  return is_one_of(lower(standardised), {"true", "1"}) ? "Android" : "iOS";
}

inline std::string platform_in_metadata(const Source& metadata) {
  const std::string contents = read_whole_text(metadata, "");
  for (const char separator : {',', ';', '\t'}) {
    Rows rows(contents, separator);
    if (!rows.next()) break;
    const std::vector<std::string> header(rows.fields().begin(), rows.fields().end());
    const auto platform = find_name(header, "platform");
    const auto standardised = find_name(header, "standardisation");
    if (platform && rows.next())
      return platform_of_signs(rows.field(*platform),
                               standardised ? rows.field(*standardised) : "");
  }
  return "";
}

/// Gives each signal the platform of the Metadata.csv beside it, even if that was not among the
/// files that the user named.
inline void find_platforms(const std::vector<Source>& all, std::vector<Source>& signals) {
  std::map<std::string, std::string> of_folder;
  const auto read = [](const Source& metadata) {
    try {
      return metadata.size < (1 << 16) ? platform_in_metadata(metadata) : "";
    } catch (const Error&) {
      // It is another app's.
      return std::string();
    }
  };
  for (const Source& source : all) {
    if (source.file_name() == "metadata.csv") of_folder[source.folder()] = read(source);
  }
  for (Source& signal : signals) {
    const auto [entry, fresh] = of_folder.try_emplace(signal.folder());
    const Path beside = to_path(signal.path).parent_path() / "Metadata.csv";
    if (std::error_code absent;
        fresh && signal.named && std::filesystem::is_regular_file(beside, absent))
      entry->second = read(source_on_disk(beside));
    signal.platform = entry->second;
  }
}

/// Whether the sign of a sensor's channel differs between the platforms.
inline bool has_platform_sign(const std::string& sensor, const std::string& channel) {
  const std::string name = squash(sensor + ' ' + channel);
  return contains(name, "accel") || contains(name, "gravity") ||
         (contains(name, "orientation") && has_word(channel, {"yaw", "pitch"}));
}

}  // namespace harnn::detail

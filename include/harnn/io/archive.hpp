#pragma once

// What model files and checkpoints share: tensors, a versioned description, and a checksum over
// both. docs/model-format.md specifies it.

#include <harnn/io/safetensors.hpp>

namespace harnn::detail {

/// Raise this, and keep reading the older ones, whenever the meaning of a file changes.
inline constexpr int format_version = 2;

/// `kind` is "model" or "checkpoint". `version` is the oldest that can hold the contents, so that
/// an older harnn opens whatever it can read rightly.
inline void write_archive(const Path& path, std::string_view kind, const Json& description,
                          const std::vector<NamedTensor>& tensors, int version = 1) {
  const std::string spelled = description.dump();
  Checksum checksum;
  checksum.add(spelled);
  for (const auto& [name, values] : tensors) checksum.add(name).add(bytes_of(values.values()));
  Json metadata = Json::object();
  metadata.set("format", text("harnn-", kind))
      .set("format_version", text(version))
      .set("checksum", text(checksum.value()))
      .set("description", spelled);
  write_safetensors(path, std::move(metadata), tensors);
}

inline std::uint32_t archive_checksum(const Safetensors& tensors) {
  std::vector<Safetensors::Entry> entries = tensors.entries();
  std::ranges::sort(entries, {},
                    [](const auto& entry) { return std::pair(entry.begin, entry.end); });
  Checksum checksum;
  checksum.add(Settings(tensors.metadata())["description"]);
  for (const auto& entry : entries)
    checksum.add(entry.name).add(tensors.data().substr(entry.begin, entry.end - entry.begin));
  return checksum.value();
}

/// The description's text, once the file is known to be whole and of a kind and version that we
/// read.
inline std::string verify_archive(const Safetensors& tensors, std::string_view kind) {
  Settings metadata = tensors.metadata();
  require(metadata["format"] == text("harnn-", kind), "this is not a harnn ", kind, " file",
          metadata["format"].starts_with("harnn-") ? " but a " + metadata["format"] : "");
  const auto version = parse<int>(metadata["format_version"]);
  require(version >= 1, "the format version '", metadata["format_version"], "' is not valid");
  require(version <= format_version, "the file has format version ", metadata["format_version"],
          ", and harnn ", harnn::version, " reads up to version ", format_version,
          "; use a newer harnn");

  for (const auto& entry : tensors.entries()) {
    require(entry.type == "F32", "the tensor '", entry.name, "' holds ", entry.type,
            "; expected F32");
  }
  require(text(archive_checksum(tensors)) == metadata["checksum"],
          "the checksum does not match: the file was damaged or altered");
  return metadata["description"];
}

/// Returns `use(description, tensors)`. Every error names the file.
template <class Use>
auto read_archive(const Path& path, std::string_view kind, const Use& use) {
  using Deferred = std::enable_if_t<sizeof(Use) != 0>;
  const File file = File::for_reading(path);
  return within(path.native(), [&] {
    const auto tensors = Safetensors::read_from<Deferred>(file);
    return use(parse_json<Deferred>(verify_archive(tensors, kind)), tensors);
  });
}

}  // namespace harnn::detail

#pragma once

// What model files and checkpoints share: tensors, a versioned description, and a checksum over
// both. docs/model-format.md specifies it.

#include <harnn/io/safetensors.hpp>

namespace harnn::detail {

/// Raise this, and keep reading the older ones, whenever the meaning of a file changes.
inline constexpr int format_version = 3;

/// `kind` is "model" or "checkpoint". `version` is the oldest that can hold the contents, so that
/// an older harnn opens whatever it can read rightly.
inline void write_archive(const Path& path, std::string_view kind, const Json& description,
                          std::vector<NamedTensor> tensors, int version = 1) {
  // Python's safetensors writes tensors in the order of their names, and so keeps this order.
  std::ranges::sort(tensors, {}, &NamedTensor::name);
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

/// With the tensors taken in the order of `names`.
inline std::uint32_t archive_checksum(const Safetensors& tensors,
                                      const std::vector<std::string>& names) {
  Checksum checksum;
  checksum.add(Settings(tensors.metadata())["description"]);
  for (const std::string& name : names) {
    const Safetensors::Entry& entry = tensors.entry(name);
    checksum.add(name).add(tensors.data().substr(entry.begin, entry.end - entry.begin));
  }
  return checksum.value();
}

/// With the tensors taken in the file's order.
inline std::uint32_t archive_checksum(const Safetensors& tensors) {
  std::vector<std::string> names;
  for (const Safetensors::Entry* entry : tensors.in_file_order()) names.push_back(entry->name);
  return archive_checksum(tensors, names);
}

/// Gives the order in which harnn 0.1 wrote the tensors of a file with this description.
using FirstOrder = std::vector<std::string> (*)(const Json& description, const Safetensors&);

/// Another program may have saved the file again, with the same tensors in another order. So the
/// orders that harnn writes, and once wrote, count too.
template <class Deferred>
bool checksum_matches(const Safetensors& tensors, FirstOrder first_order) {
  Settings metadata = tensors.metadata();
  const auto stated = parse<std::uint32_t>(metadata["checksum"]);
  if (archive_checksum(tensors) == stated) return true;
  std::vector<std::string> names;
  for (const auto& entry : tensors.entries()) names.push_back(entry.name);
  std::ranges::sort(names);
  if (archive_checksum(tensors, names) == stated) return true;
  try {
    const auto first = first_order(parse_json<Deferred>(metadata["description"]), tensors);
    return first.size() == names.size() && archive_checksum(tensors, first) == stated;
  } catch (const Error&) {
    return false;
  }
}

inline std::vector<std::string> first_checkpoint_order(const Json& /*description*/,
                                                       const Safetensors& /*tensors*/) {
  return {"state", "best", "optimiser"};
}

/// The description's text, once the file is known to be whole and of a kind and version that we
/// read.
template <class Deferred>
std::string verify_archive(const Safetensors& tensors, std::string_view kind,
                           FirstOrder first_order) {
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
  require(checksum_matches<Deferred>(tensors, first_order),
          "the checksum does not match: the file was damaged or altered");
  return metadata["description"];
}

/// Returns `use(description, tensors)`. Every error names the file.
template <class Use>
auto read_archive(const Path& path, std::string_view kind, const Use& use,
                  FirstOrder first_order = first_checkpoint_order) {
  using Deferred = std::enable_if_t<sizeof(Use) != 0>;
  const File file = File::for_reading(path);
  return within(text(path), [&] {
    const auto tensors = Safetensors::read_from<Deferred>(file);
    return use(parse_json<Deferred>(verify_archive<Deferred>(tensors, kind, first_order)), tensors);
  });
}

}  // namespace harnn::detail

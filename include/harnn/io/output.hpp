#pragma once

// The guard of every path that a command writes, so that nothing of the user's is overwritten.

#include <harnn/core/limits.hpp>
#include <harnn/core/settings.hpp>
#include <harnn/data/kinds/own_files.hpp>

namespace harnn::detail {

inline bool is_same_file(const Path& a, const Path& b) {
  std::error_code absent;
  return std::filesystem::equivalent(a, b, absent);
}

/// Removes the files in a folder whose names `ours` accepts, and leaves whatever else is there.
inline void remove_files(const Path& folder, const auto& ours) {
  std::error_code ignored;
  std::vector<Path> found;
  for (const auto& entry :
       std::filesystem::directory_iterator(folder.empty() ? "." : folder, ignored)) {
    if (ours(text(entry.path().filename()))) found.push_back(entry.path());
  }
  for (const Path& file : found) std::filesystem::remove(file);
}

/// The name that `write_atomically` was writing when it was killed and left this file. Empty for
/// any other file.
inline std::string_view target_of_partial(std::string_view name) {
  const std::size_t at = name.rfind(partial_mark);
  const bool partial =
      at != std::string_view::npos &&
      name.find_first_not_of("0123456789-", at + partial_mark.size()) == std::string_view::npos;
  return name.substr(0, partial ? at : 0);
}

/// Throws unless a file of that kind may be written at `path`: it is none of the `inputs`, and if
/// it exists, it is empty or harnn wrote it as the same kind.
inline void guard_output(const Path& path, OwnFile kind, std::span<const Path> inputs = {}) {
  const std::string refusal = text("will not write ", format_value(kind), " to ", path, ": ");
  for (const Path& input : inputs)
    require(!is_same_file(path, input), refusal, "it is an input of this command");
  std::error_code error;
  if (!std::filesystem::exists(path, error)) return;
  require(std::filesystem::is_regular_file(path, error), refusal,
          "it is a folder, a device or a pipe");
  const File file = File::for_reading(path);
  std::string start(std::min<std::size_t>(file.size(), limits::header.most + 8), '\0');
  start.resize(file.read(start.data(), start.size()));
  const std::optional<OwnFile> found = own_file(start);
  require(start.empty() || found == kind, refusal,
          found ? "it holds " + format_value(*found) : "it exists, and harnn did not write it",
          "; choose another name, or remove the file");
}

/// The same for a file that is about to be written. It also clears what a killed write of it left.
inline void claim_output(const Path& path, OwnFile kind, std::span<const Path> inputs = {}) {
  guard_output(path, kind, inputs);
  remove_files(path.parent_path(), [&](const std::string& name) {
    return !path.filename().empty() && target_of_partial(name) == text(path.filename());
  });
}

/// Keeps other runs out of a folder while it lives.
class FolderLock {
 public:
  explicit FolderLock(const Path& folder)
      : path_(folder / lock_name), file_(platform::lock_file(path_.c_str())) {
    const int reason = errno;
    require(file_ >= 0 || reason != EBUSY, "another run is writing to ", folder,
            "; wait for it, or use another --out");
    require(file_ >= 0, "cannot use the output folder ", folder, ": ", std::strerror(reason));
  }
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock() { platform::unlock_file(file_, path_.c_str()); }

 private:
  Path path_;
  int file_;
};

}  // namespace harnn::detail

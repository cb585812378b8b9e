#pragma once

// The files in a zip archive, read in place. Link harnn::zip.

#include <harnn/data/files/gzip.hpp>

#ifdef HARNN_WITH_LIBZIP
#include <zip.h>
#endif

namespace harnn::detail {

#ifdef HARNN_WITH_LIBZIP

class ZipArchive {
 public:
  /// The archive is the file at `path`, or else `bytes`.
  ZipArchive(const std::string& path, const std::shared_ptr<const std::string>& bytes)
      : bytes_(bytes) {
    zip_error_t error;
    zip_error_init(&error);
    zip_source_t* const source =
        bytes ? zip_source_buffer_create(bytes->data(), bytes->size(), 0, &error)
              : zip_source_file_create(path.c_str(), 0, 0, &error);
    if (source != nullptr) archive_.reset(zip_open_from_source(source, ZIP_RDONLY, &error));
    const std::string reason = archive_ ? "" : zip_error_strerror(&error);
    zip_error_fini(&error);
    if (archive_) return;
    zip_source_free(source);
    fail("the zip archive is damaged or cut short: ", reason);
  }

  zip_t* get() const { return archive_.get(); }

 private:
  std::shared_ptr<const std::string> bytes_;
  std::unique_ptr<zip_t, void (*)(zip_t*)> archive_{nullptr, zip_discard};
};

inline ByteReader read_member(const std::shared_ptr<const ZipArchive>& archive, Index index,
                              Index size) {
  zip_file_t* const opened = zip_fopen_index(archive->get(), index, 0);
  if (opened == nullptr)
    fail("cannot read it from its zip archive: ", zip_strerror(archive->get()));
  const std::shared_ptr<zip_file_t> file(opened, [archive](zip_file_t* own) { zip_fclose(own); });
  return [file, left = size](char* to, std::size_t count) mutable {
    std::size_t done = 0;
    while (done < count) {
      const zip_int64_t got = zip_fread(file.get(), to + done, count - done);
      if (got < 0) fail("its zip archive is damaged: ", zip_file_strerror(file.get()));
      if (got == 0) break;
      // The limit on expansion was checked against the stated size.
      left -= got;
      require(left >= 0, "its zip archive is damaged: it is longer than the archive states");
      done += got;
    }
    return done;
  };
}

/// An archive on disk is open only while it is read, since a folder may hold thousands.
inline std::vector<Source> zip_members(const Source& zip, bool on_disk) {
  std::shared_ptr<const std::string> bytes;
  if (!on_disk) bytes = std::make_shared<const std::string>(read_bytes(zip.open(), zip.size));
  const auto open_archive = [path = zip.path, bytes] {
    return std::make_shared<const ZipArchive>(path, bytes);
  };
  const auto archive = open_archive();
  const Index count = zip_get_num_entries(archive->get(), 0);
  limits::zip_members.check(count);
  // Reading a large archive's index again for each member would take longer than the members do.
  const auto kept = count > 100 ? archive : nullptr;
  std::vector<Source> members;
  Index expanded = 0;
  for (Index index = 0; index < count; ++index) {
    zip_stat_t facts;
    require(zip_stat_index(archive->get(), index, 0, &facts) == 0, "the zip archive is damaged");
    std::string name = facts.name;
    std::ranges::replace(name, '\\', '/');
    if (name.empty() || name.ends_with('/')) continue;
    require(facts.encryption_method == ZIP_EM_NONE,
            "the zip archive needs a password; unpack it first");
    const auto size = static_cast<Index>(std::min<zip_uint64_t>(facts.size, PTRDIFF_MAX / 4));
    expanded += size;
    check_expansion(expanded, zip.size);
    members.push_back(
        {.path = zip.path + '/' + name,
         .name = zip.name + '/' + name,
         .size = size,
         .open = [=] { return read_member(kept ? kept : open_archive(), index, size); },
         .crc = facts.crc});
  }
  std::ranges::sort(members, natural_less, &Source::name);
  return members;
}

inline constexpr bool reads_zip = true;

#else

inline std::vector<Source> zip_members(const Source& /*zip*/, bool /*on_disk*/) {
  fail(
      "this is a zip archive, and harnn was built without libzip; unpack it, or install libzip "
      "(libzip-dev on Debian) and build harnn again with harnn::zip");
}

inline constexpr bool reads_zip = false;

#endif

}  // namespace harnn::detail

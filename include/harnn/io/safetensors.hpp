#pragma once

// The safetensors container: the length of a JSON header in 8 bytes, the header, then raw tensors.

#include <bit>
#include <string>
#include <tuple>
#include <vector>

#include <harnn/core/checksum.hpp>
#include <harnn/core/file.hpp>
#include <harnn/core/json_parser.hpp>
#include <harnn/core/limits.hpp>
#include <harnn/core/tensor.hpp>

namespace harnn::detail {

static_assert(std::endian::native == std::endian::little, "safetensors files are little-endian");

/// In host memory.
struct NamedTensor {
  std::string name;
  ConstView<float> values;
};

/// `metadata` is an object of strings.
[[gnu::cold]] inline void write_safetensors(const Path& path, Json metadata,
                                            const std::vector<NamedTensor>& tensors) {
  Json header = Json::object();
  header.set("__metadata__", std::move(metadata));
  std::vector<std::string_view> pieces(2);
  std::size_t offset = 0;
  for (const auto& [name, values] : tensors) {
    pieces.push_back(bytes_of(values.values()));
    const std::array offsets{offset, offset + pieces.back().size()};
    Json entry = Json::object();
    entry.set("dtype", "F32")
        .set("shape", Json::array(values.shape()))
        .set("data_offsets", Json::array(offsets));
    header.set(name, std::move(entry));
    offset = offsets[1];
  }
  std::string spelled = header.dump();
  spelled.resize(round_up(std::ssize(spelled), 8), ' ');
  limits::header.check(std::ssize(spelled));
  const std::uint64_t length = spelled.size();
  pieces[0] = bytes_of(std::span(&length, 1));
  pieces[1] = spelled;
  write_atomically(path, pieces);
}

/// A safetensors file in memory, its bounds checked. Errors do not name the file; callers do.
class Safetensors {
 public:
  struct Entry {
    std::string name;
    std::string type;
    Shape shape;
    std::size_t begin;
    std::size_t end;
  };

  template <class Deferred = void>
  static Safetensors read_from(const File& file) {
    std::uint64_t length = 0;
    require(file.read(reinterpret_cast<char*>(&length), sizeof length) == sizeof length,
            "the file is too short for a safetensors header");
    std::string spelled(1, ' ');
    require(file.read(spelled.data(), 1) == 1 && spelled[0] == '{' && length > 1,
            "this is not a safetensors file");
    limits::header.check(static_cast<Index>(std::min<std::uint64_t>(length, 1U << 30U)));
    spelled.resize(length);
    require(file.read(spelled.data() + 1, length - 1) == length - 1,
            "the file is truncated inside its header");
    return {parse_json<Deferred>(spelled), file, sizeof length + spelled.size()};
  }

  const Settings& metadata() const { return metadata_; }
  const std::vector<Entry>& entries() const { return entries_; }
  std::vector<const Entry*> in_file_order() const {
    std::vector<const Entry*> sorted;
    for (const Entry& each : entries_) sorted.push_back(&each);
    std::ranges::sort(sorted, {}, [](const Entry* own) { return std::tie(own->begin, own->end); });
    return sorted;
  }
  /// All that follows the header.
  std::string_view data() const { return data_; }

  const Entry& entry(std::string_view name) const {
    const auto found = std::ranges::find(entries_, name, &Entry::name);
    require(found != entries_.end(), "the tensor '", name, "' is missing");
    return *found;
  }

  void require_shape(std::string_view name, const Shape& shape) const {
    require(entry(name).shape == shape, "the tensor '", name, "' has the shape ", entry(name).shape,
            "; expected ", shape);
  }

  /// As float, from any floating-point type.
  Tensor<float> read(std::string_view name) const {
    const Entry& found = entry(name);
    require(is_one_of(found.type, {"F32", "F64", "F16", "BF16"}), "the tensor '", name, "' holds ",
            found.type, "; expected floating point");
    Tensor<float> tensor(found.shape);
    const char* const from = data_.data() + found.begin;
    const auto convert = [&]<class Stored>(Stored stored, auto to_float) {
      for (std::size_t i = 0; float& value : tensor.values()) {
        std::memcpy(&stored, from + (i++ * sizeof stored), sizeof stored);
        value = static_cast<float>(to_float(stored));
      }
    };
    if (found.type == "F32") convert(0.0F, std::identity{});
    if (found.type == "F64") convert(0.0, std::identity{});
    if (found.type == "F16") convert(std::uint16_t{}, from_half);
    if (found.type == "BF16") {
      convert(std::uint16_t{},
              [](std::uint32_t bits) { return std::bit_cast<float>(bits << 16U); });
    }
    return tensor;
  }

  void read(std::string_view name, View<float> to) const {
    require_shape(name, to.shape());
    copy(read(name).view(), to);
  }

 private:
  static float from_half(std::uint32_t bits) {
    // Once the bits are shifted into a float's fields, only the exponent's bias needs correcting.
    // That holds for denormals too.
    const float size = (bits & 0x7C00U) == 0x7C00U
                           ? std::bit_cast<float>(0x7F800000U | (bits << 13U & 0x7FFFFFU))
                           : std::bit_cast<float>((bits & 0x7FFFU) << 13U) * 0x1p112F;
    return (bits & 0x8000U) != 0 ? -size : size;
  }

  /// Types are named by their bits, as in "F32" and "I64". The rest have one byte.
  static std::size_t bytes_in(std::string_view type) {
    for (const std::size_t bytes : {8, 4, 2}) {
      if (type.ends_with(text(8 * bytes))) return bytes;
    }
    return 1;
  }

  /// `file` has been read up to `start`.
  Safetensors(const Json& header, const File& file, std::size_t start) {
    limits::tensors.check(std::ssize(header.keys()));
    std::size_t size = 0;
    for (std::size_t i = 0; i < header.keys().size(); ++i) {
      const std::string& name = header.keys()[i];
      const Json& value = header.values()[i];
      if (name == "__metadata__") {
        metadata_ = value.settings();
        continue;
      }
      within("tensor '" + name + "'", [&] {
        const auto sizes = value["shape"].list<Index>();
        const auto offsets = value["data_offsets"].list<std::size_t>();
        const Shape shape = sizes.empty() ? Shape{1} : Shape(sizes);
        const std::string& type = value["dtype"].string();
        limits::tensor.check(shape.elements());
        require(offsets.size() == 2 && offsets[0] <= offsets[1] &&
                    offsets[1] - offsets[0] == shape.elements() * bytes_in(type),
                "its offsets do not fit its shape ", shape);
        entries_.push_back(
            {.name = name, .type = type, .shape = shape, .begin = offsets[0], .end = offsets[1]});
        size += offsets[1] - offsets[0];
        require(size < PTRDIFF_MAX, "the file is too large for this program's address space");
      });
    }
    const auto require_size = [size](std::size_t actual) {
      require(actual == size, "the file is ", actual < size ? "truncated" : "too long",
              ": its tensors need ", size, " bytes, and it has ", actual);
    };
    // A large file is refused unread. A pipe has no size.
    if (file.size() >= start) require_size(file.size() - start);
    data_ = read_rest(file);
    require_size(data_.size());
    require_contiguous();
  }

  /// The format forbids overlaps and holes, so that a file cannot be read in two ways.
  void require_contiguous() const {
    std::size_t end = 0;
    for (const Entry* each : in_file_order()) {
      require(each->begin == end, "the tensor '", each->name,
              each->begin < end ? "' overlaps another" : "' leaves a hole before it");
      end = each->end;
    }
  }

  Settings metadata_;
  std::vector<Entry> entries_;
  std::string data_;
};

}  // namespace harnn::detail

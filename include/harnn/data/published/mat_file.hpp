#pragma once

// Variables of MATLAB files, by matio. Link harnn::matio.

#include <memory>
#include <vector>

#include <harnn/core/file.hpp>
#include <harnn/core/limits.hpp>
#include <harnn/core/optional_libraries.hpp>

#ifdef HARNN_HAS_MATIO
#include <matio.h>
#endif

namespace harnn::detail {

/// Column-major, as MATLAB keeps it.
struct MatMatrix {
  Index rows = 0;
  Index columns = 0;
  std::vector<float> values;

  float operator()(Index row, Index column) const { return values[(column * rows) + row]; }
};

#ifdef HARNN_HAS_MATIO
class MatFile {
 public:
  explicit MatFile(const Path& path) : path_(path), file_(nullptr, Mat_Close) {
    require_whole();
    // matio reports some damage only to its log. The message is const from version 1.5.27 on.
    static const int redirected = Mat_LogInitFunc("harnn", [](int level, auto* message) {
      if (level <= MATIO_LOG_LEVEL_CRITICAL) complaint() = message;
    });
    static_cast<void>(redirected);
    complaint().clear();
    file_.reset(Mat_Open(text(path).c_str(), MAT_ACC_RDONLY));
    require(file_ != nullptr, path, " is not a MATLAB file");
  }

  /// `columns` of 0 takes any number.
  MatMatrix matrix(const std::string& name, Index columns = 0) const {
    const Variable variable = info(name);
    MatMatrix result{.rows = static_cast<Index>(variable->dims[0]),
                     .columns = static_cast<Index>(variable->dims[1]),
                     .values = {}};
    require(columns == 0 || result.columns == columns, path_, ": '", name, "' has ", result.columns,
            " columns; expected ", columns);
    require(variable->class_type >= MAT_C_DOUBLE && variable->class_type <= MAT_C_UINT64 &&
                variable->isComplex == 0,
            path_, ": '", name, "' is not a matrix of real numbers");
    within(text(path_), [&] { limits::tensor.check(result.rows * result.columns); });
    read(*variable, name);
    const auto take = [&]<class T>(matio_classes stored, T /*type*/) {
      const auto* const first = static_cast<const T*>(variable->data);
      if (variable->class_type == stored)
        result.values.assign(first, first + (result.rows * result.columns));
    };
    take(MAT_C_DOUBLE, double{});
    take(MAT_C_SINGLE, float{});
    take(MAT_C_INT8, std::int8_t{});
    take(MAT_C_UINT8, std::uint8_t{});
    take(MAT_C_INT16, std::int16_t{});
    take(MAT_C_UINT16, std::uint16_t{});
    take(MAT_C_INT32, std::int32_t{});
    take(MAT_C_UINT32, std::uint32_t{});
    take(MAT_C_INT64, std::int64_t{});
    take(MAT_C_UINT64, std::uint64_t{});
    return result;
  }

  /// The ASCII texts of a cell array, in MATLAB's order.
  std::vector<std::string> texts(const std::string& name) const {
    const Variable variable(Mat_VarRead(file_.get(), name.c_str()), Mat_VarFree);
    require(variable && variable->class_type == MAT_C_CELL && variable->rank == 2, path_,
            " has no cell array '", name, "'");
    std::vector<std::string> result;
    for (std::size_t i = 0; i < variable->dims[0] * variable->dims[1]; ++i) {
      const matvar_t* const cell = Mat_VarGetCell(variable.get(), static_cast<int>(i));
      require(cell != nullptr && cell->class_type == MAT_C_CHAR && cell->data != nullptr, path_,
              ": cell ", i + 1, " of '", name, "' is not text");
      std::erase(result.emplace_back(static_cast<const char*>(cell->data), cell->nbytes), '\0');
    }
    return result;
  }

 private:
  using Variable = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;

  static std::string& complaint() {
    thread_local std::string last;
    return last;
  }

  /// matio reads a cut-off variable without a word. After 128 bytes of header, a version 5 file is
  /// a chain of elements, each a type and a length, which must end with the file.
  void require_whole() const {
    constexpr std::size_t header = 128;
    const std::string bytes = read_file(path_);
    if (bytes.size() < header || bytes.compare(header - 4, 4, "\0\1IM", 4) != 0) return;
    std::size_t end = header;
    for (std::array<std::uint32_t, 2> tag{}; end + sizeof tag <= bytes.size();
         end += sizeof tag + tag[1]) {
      std::memcpy(tag.data(), bytes.data() + end, sizeof tag);
    }
    require(end <= bytes.size(), path_, " is truncated: it needs ", end, " bytes, and has ",
            bytes.size());
  }

  Variable info(const std::string& name) const {
    Variable variable(Mat_VarReadInfo(file_.get(), name.c_str()), Mat_VarFree);
    require(variable && variable->rank == 2, path_, " has no matrix '", name, "', or is truncated");
    return variable;
  }

  void read(matvar_t& variable, const std::string& name) const {
    require(Mat_VarReadDataAll(file_.get(), &variable) == 0 && variable.data != nullptr &&
                complaint().empty(),
            path_, ": '", name, "' is empty or damaged ", complaint());
  }

  Path path_;
  std::unique_ptr<mat_t, int (*)(mat_t*)> file_;
};
#else
struct MatFile {
  explicit MatFile(const Path& path) {
    missing_library(text("reading ", path), "matio", "libmatio-dev");
  }
  static MatMatrix matrix(const std::string& /*name*/, Index /*columns*/ = 0) { return {}; }
  static std::vector<std::string> texts(const std::string& /*name*/) { return {}; }
};
#endif

}  // namespace harnn::detail

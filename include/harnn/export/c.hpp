#pragma once

// Export to two files of C99, for a microcontroller.

#include <harnn/data/windows.hpp>
#include <harnn/infer/classifier.hpp>
// So that a program which exports can load every model.
#include <harnn/infer/form_transform.hpp>
#include <harnn/infer/image_transform.hpp>
#include <harnn/infer/motion_transform.hpp>
#include <harnn/metrics/scores.hpp>

namespace harnn {

struct CExportOptions {
  /// A C identifier. It names the files, and starts every name in them.
  std::string name = "har";
  /// Quantises convolutions and dense layers.
  bool int8 = false;
  /// Training windows, which int8 needs to set the range of each activation.
  Windows calibration{};
  /// If given, the float and the int8 model are both scored on these labelled windows.
  Windows test{};
  /// Lays the folder out as an Arduino library, with an example sketch.
  bool arduino = false;
};

struct CExport {
  /// In bytes, as estimated for a Cortex-M4. RAM includes the stack.
  Index flash = 0;
  Index ram = 0;
  /// For one window.
  Index multiply_adds = 0;
  /// How many layers compute in int8.
  Index int8_layers = 0;
  std::vector<Path> files{};
  /// On the test windows, if there were any.
  std::optional<Scores> float_scores{};
  std::optional<Scores> int8_scores{};
  /// What makes the int8 model, or its scores, doubtful.
  std::vector<std::string> warnings{};
};

/// Writes NAME.h and NAME.c, with everything from raw samples to probabilities. It replaces an
/// earlier export, but no other file. A layer that does not compute through `harnn::ops` alone is
/// refused by name.
HARNN_INLINE CExport export_c(const Classifier& classifier, const Path& folder,
                              const CExportOptions& options = {});

namespace detail {

/// What `Trained::int8_ranges` should be once the classifier has been trained on these windows.
/// Empty if it cannot be exported.
HARNN_INLINE std::vector<float> measure_int8_ranges(const Classifier& classifier,
                                                    const Windows& windows);

}  // namespace detail

}  // namespace harnn

#ifndef HARNN_PRECOMPILED
#include <harnn/export/c_impl.hpp>
#endif

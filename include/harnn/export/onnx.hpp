#pragma once

// Export to ONNX. It needs protozero and Eigen, or FFTW in place of Eigen: link harnn::onnx.

#include <harnn/core/json.hpp>
#include <harnn/core/optional_libraries.hpp>
#include <harnn/export/trace_classifier.hpp>
// So that a program which exports can load every model.
#include <harnn/infer/form_transform.hpp>
#include <harnn/infer/image_transform.hpp>
#include <harnn/infer/motion_transform.hpp>

#ifdef HARNN_HAS_ONNX
#include <harnn/export/onnx_operations.hpp>
#endif

namespace harnn {

struct OnnxOptions {
  /// Writes an LSTM with peepholes as ONNX's own operator, and not as a loop. ONNX Runtime runs
  /// that faster, but OpenVINO ignores its peepholes and gives wrong results.
  bool fused_lstm = false;
};

/// Writes a graph from "windows" [batch, time, channels], unscaled, to "probabilities" [batch,
/// classes] and, if the classifier can tell it, "unfamiliarity" [batch]. The metadata holds the
/// classes, channels, units, rate, window, step and filters as JSON. As for a `Predictor`, the
/// caller runs the filters, if there are any.
///
/// A layer that does not compute through `harnn::ops` alone is refused by name.
inline void export_onnx([[maybe_unused]] const Classifier& classifier,
                        [[maybe_unused]] const Path& path,
                        [[maybe_unused]] const OnnxOptions& options = {}) {
  using namespace detail;
#ifndef HARNN_HAS_ONNX
  missing_library("ONNX export", "protozero", "libprotozero-dev");
#else
  const ClassifierInfo& info = classifier.info();
  const Network<float>& network = classifier.network();
  const Trace trace = trace_classifier(classifier);

  onnx::GraphWriter graph;
  graph.input("windows", trace.values[0].shape.drop_front());
  onnx::TraceWriter writer(graph, trace, "windows", options.fused_lstm);
  graph.output(graph.apply("Identity", {writer.name(trace.outputs[0])}, {}, "probabilities"),
               network.output_shape());
  if (trace.outputs.size() > 1)
    graph.output(graph.apply("Identity", {writer.name(trace.outputs[1])}, {}, "unfamiliarity"), {});

  write_atomically(
      path, graph.finish(network.name(),
                         {{"classes", Json::array(info.classes).dump()},
                          {"channels", Json::array(info.format.filtered_channels()).dump()},
                          {"units", Json::from(info.format.units).dump()},
                          {"rate_hz", Json(info.format.rate).dump()},
                          {"window", text(classifier.window())},
                          {"step", text(info.step)},
                          {"trials", text(info.trials.has_value())},
                          {"filters", Json::from(to_settings(info.format.filters)).dump()}}));
#endif
}

}  // namespace harnn

#pragma once

#include <memory>
#include <span>
#include <vector>

#include <harnn/core/config.hpp>
#include <harnn/core/optional_libraries.hpp>

#if defined(HARNN_HAS_SVM) && __has_include(<libsvm/svm.h>)
#include <libsvm/svm.h>
#elif defined(HARNN_HAS_SVM)
#include <svm.h>
#endif

namespace harnn::detail {

/// weight . x + bias is positive for the first class.
struct LinearSvm {
  std::vector<double> weight;
  double bias = 0;
};

#ifdef HARNN_HAS_SVM
inline void require_libsvm() {}

/// By LIBSVM, on two classes' rows of `width` features. A class with no rows never wins.
inline LinearSvm train_linear_svm(std::span<const float> first, std::span<const float> second,
                                  Index width, double cost) {
  LinearSvm result{.weight = std::vector<double>(width), .bias = first.empty() ? -1.0 : 1.0};
  if (first.empty() || second.empty()) return result;

  std::vector<svm_node> nodes;
  std::vector<double> targets;
  for (const bool positive : {true, false}) {
    for (Index k = 0; const float value : positive ? first : second) {
      nodes.push_back({.index = static_cast<int>(k % width) + 1, .value = value});
      if (++k % width != 0) continue;
      nodes.push_back({.index = -1, .value = 0});
      targets.push_back(positive ? 1 : -1);
    }
  }
  std::vector<svm_node*> rows;
  for (std::size_t at = 0; at < nodes.size(); at += width + 1) rows.push_back(&nodes[at]);
  const svm_problem problem{
      .l = static_cast<int>(rows.size()), .y = targets.data(), .x = rows.data()};
  svm_parameter parameters{};
  parameters.svm_type = C_SVC;
  parameters.kernel_type = LINEAR;
  parameters.cache_size = 100;
  parameters.eps = 1e-3;
  parameters.C = cost;
  parameters.shrinking = 1;
  if (const char* problem_found = svm_check_parameter(&problem, &parameters))
    fail("LIBSVM: ", problem_found);

  svm_set_print_string_function([](const char* /*progress*/) {});
  const auto destroy = [](svm_model* model) { svm_free_and_destroy_model(&model); };
  const std::unique_ptr<svm_model, decltype(destroy)> model(svm_train(&problem, &parameters));
  // LIBSVM's score is positive for the label that it met first, which is +1.
  result.bias = -model->rho[0];
  for (int i = 0; i < model->l; ++i) {
    for (Index k = 0; k < width; ++k)
      result.weight[k] += model->sv_coef[0][i] * model->SV[i][k].value;
  }
  return result;
}
#else
[[noreturn]] inline void require_libsvm() {
  missing_library("training activity-image-plus", "LIBSVM", "libsvm-dev");
}

inline LinearSvm train_linear_svm(std::span<const float> /*first*/,
                                  std::span<const float> /*second*/, Index /*width*/,
                                  double /*cost*/) {
  require_libsvm();
}
#endif

}  // namespace harnn::detail

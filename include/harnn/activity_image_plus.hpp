#pragma once

// Training DCNN+ (Jiang and Yin, 2015): pairwise SVMs on 561 statistics settle the DCNN's close
// calls. Link harnn::svm. Only training needs LIBSVM; <harnn/activity_image.hpp> is enough to
// predict.

#include <harnn/activity_image.hpp>
#include <harnn/train/linear_svm.hpp>

namespace harnn {

struct SvmOptions {
  /// The ratio of probabilities below which an SVM decides. 0 takes the paper's Equation 4.
  double threshold = 0;
  /// The SVMs' C, on z-scored features.
  double cost = 0.03;
  /// LIBSVM's time grows with the square of this, so larger classes are thinned evenly.
  Index windows_per_class = 2000;
  /// If above 0, the SVMs also learn from a copy of each window that is rotated at random, with
  /// this standard deviation in degrees about each axis.
  double svm_rotation = 8;

  void fields(auto&& visit) {
    visit("threshold", threshold);
    visit("cost", cost);
    visit("windows_per_class", windows_per_class);
    visit("svm_rotation", svm_rotation);
  }
};

namespace detail {

/// Throws, saying what is needed, unless the features apply to such windows.
inline SvmTieBreakerOptions tie_breaker_options(const SignalFormat& format, Index window,
                                                Index classes, const SvmOptions& options) {
  require_libsvm();
  const auto names = format.filtered_channels();
  const auto sources = find_inertial_channels(names);
  require(!sources.empty(),
          "activity-image-plus: the 561 features need a three-axis accelerometer and a three-axis "
          "gyroscope, "
          "named like acc_x, acc_y, acc_z, gyro_x, gyro_y, gyro_z; the channels are: ",
          join(names));
  require(format.rate || sources.size() == 9,
          "activity-image-plus: the 561 features need the sampling rate, to filter gravity; give "
          "it with --rate");
  require(window >= 16,
          "activity-image-plus: the 561 features need windows of at least 16 samples, got ",
          window);
  require(options.threshold >= 0 && options.cost > 0 && options.windows_per_class > 0 &&
              options.svm_rotation >= 0,
          "activity-image-plus: cost and windows_per_class must be above 0, and threshold and "
          "svm_rotation at least 0");
  return {.window = {window, format.width()},
          .sources = sources,
          .rate = format.rate.value_or(0),
          .classes = classes,
          .threshold = options.threshold};
}

/// Equation 4: the mean over the windows of 1 / the variance of the class probabilities.
inline double equation_4(const Classifier& classifier, const Windows& windows) {
  const auto classes = static_cast<double>(classifier.classes().size());
  double sum = 0;
  Predictor(classifier, 100)
      .predict_each(
          windows.size(), [&](Index i) { return windows[i].samples; },
          [&](Index /*i*/, const Prediction& prediction) {
            double squares = 0;
            for (const double p : prediction.probabilities)
              squares += (p - (1 / classes)) * (p - (1 / classes));
            sum += (classes - 1) / std::max(squares, 1e-12);
          });
  return ratio(sum, windows.size());
}

/// For each class, the features of some of its windows and of their rotated copies, row after row.
inline std::vector<std::vector<float>> features_by_class(const Windows& windows,
                                                         const InertialFeatures& features,
                                                         const SvmOptions& options) {
  const Index most = options.windows_per_class;
  const Scaling unused;
  Augmenter turn({.rotation = options.svm_rotation}, windows.dataset().format, unused,
                 windows.length());
  Random random(0, 0, Purpose::augmentation);
  const std::vector<Index> counts = windows.class_counts();
  std::vector<Index> seen(counts.size());
  std::vector<std::vector<float>> rows(counts.size());
  std::vector<double> row(InertialFeatures::count);
  std::vector<double> scratch(features.scratch_size());
  for (Index i = 0; i < windows.size(); ++i) {
    const Window window = windows[i];
    if (window.label == unlabelled) continue;
    const Index count = counts[window.label];
    if (count > most && seen[window.label]++ * most % count >= most) continue;
    const auto add = [&](const float* samples) {
      features.compute(samples, row.data(), scratch.data());
      rows[window.label].insert(rows[window.label].end(), row.begin(), row.end());
    };
    add(window.samples.data());
    if (options.svm_rotation > 0) add(turn(window.samples.data(), random));
  }
  return rows;
}

/// Compresses each feature that is never negative, with its 5th percentile as the floor. Returns
/// the floors.
inline std::vector<float> compress_features(std::vector<std::vector<float>>& rows) {
  constexpr std::size_t width = InertialFeatures::count;
  std::vector<float> floors(width);
  for (std::size_t k = 0; k < width; ++k) {
    std::vector<double> column;
    for (const auto& own : rows) {
      for (std::size_t at = k; at < own.size(); at += width) column.push_back(own[at]);
    }
    if (std::ranges::min(column) >= 0)
      floors[k] = static_cast<float>(statistics::quantile(column, 0.05));
  }
  for (auto& own : rows) {
    for (std::size_t at = 0; at < own.size(); ++at)
      own[at] = static_cast<float>(compress_feature(own[at], floors[at % width]));
  }
  return floors;
}

}  // namespace detail

/// The classifier with SVMs trained on `windows`, its training windows. One file holds it all.
inline Classifier add_svms(const Classifier& classifier, const Windows& windows,
                           const SvmOptions& options = {}) {
  using namespace detail;
  constexpr Index width = InertialFeatures::count;
  const Index classes = std::ssize(classifier.classes());
  require(!windows.empty() && windows.dataset().classes == classifier.classes(),
          "add_svms: expected labelled windows with the classifier's classes");
  SvmTieBreakerOptions tie_breaker =
      tie_breaker_options(classifier.info().format, classifier.window(), classes, options);
  require(windows[0].samples.shape() == tie_breaker.window, "add_svms: expected windows of shape ",
          tie_breaker.window);
  if (tie_breaker.threshold == 0) tie_breaker.threshold = equation_4(classifier, windows);

  auto rows = features_by_class(
      windows, {tie_breaker.window, tie_breaker.sources, tie_breaker.rate}, options);
  require(std::ranges::any_of(rows, [](const auto& own) { return !own.empty(); }),
          "add_svms: no window has a label");
  const std::vector<float> floors = compress_features(rows);
  ScalingFit fit(width);
  for (const auto& own : rows) fit.add({own.data(), {std::ssize(own) / width, width}});
  const Scaling scaling = fit.result();
  for (auto& own : rows) scaling.apply(own.data(), own.data(), std::ssize(own) / width);

  Tensor<float> weight({SvmTieBreaker::pair_index(0, classes), width});
  Tensor<float> bias({weight.shape()[0]});
  for (Index b = 1; b < classes; ++b) {
    for (Index a = 0; a < b; ++a) {
      const LinearSvm svm = train_linear_svm(rows[a], rows[b], width, options.cost);
      const Index pair = SvmTieBreaker::pair_index(a, b);
      bias.values()[pair] = static_cast<float>(svm.bias);
      for (Index k = 0; k < width; ++k) {
        weight.values()[(pair * width) + k] = static_cast<float>(svm.weight[k] * scaling.scale[k]);
      }
    }
  }
  Trained trained = classifier.contents();
  trained.tie_breaker = std::make_shared<const SvmTieBreaker>(
      StageRecord{.type = SvmTieBreaker::type,
                  .settings = to_settings(tie_breaker),
                  .tensors = {{"floor", Tensor<float>({width}, floors)},
                              {"centre", Tensor<float>({width}, scaling.offset)},
                              {"weight", weight},
                              {"bias", bias}}});
  return Classifier(std::move(trained));
}

}  // namespace harnn

#pragma once

#include <numbers>

#include <harnn/infer/stages.hpp>
#include <harnn/nn/ops/products.hpp>
#include <harnn/nn/ops/shapes.hpp>
#include <harnn/signal/inertial.hpp>
#include <harnn/signal/signal_image.hpp>
#include <harnn/signal/spectrum.hpp>

namespace harnn::detail {

struct ImageOptions {
  Shape window{};
  /// The channels that become signals.
  std::vector<Index> sources{};
  /// If above 0, the last three sources are an accelerometer at this rate, and gravity is taken
  /// from it.
  double gravity_rate = 0;
  /// Off leaves the signal image, which the paper compares with.
  bool spectrum = true;

  void fields(auto&& visit) {
    visit("window", window);
    visit("sources", sources);
    visit("gravity_rate", gravity_rate);
    visit("spectrum", spectrum);
  }
};

/// A window's activity image: its signals, interpolated to 68 samples and stacked in the order of
/// Algorithm 1, under the magnitude of the 2-D DFT with the zero frequency in the middle.
class ImageTransform final : public Transform {
 public:
  static constexpr const char* type = "activity_image";
  static constexpr Index columns = 68;
  /// Nine signals give this many rows. Fewer repeat their order to reach it.
  static constexpr Index fewest_rows = 36;

  explicit ImageTransform(const ImageOptions& options)
      : options_(options),
        signals_(options.window, options.sources,
                 options.gravity_rate > 0 ? std::optional(options.gravity_rate) : std::nullopt),
        rows_(rows_for(signals_.count())),
        magnitudes_({std::ssize(rows_), columns}) {}
  explicit ImageTransform(const StageRecord& record)
      : ImageTransform(from_settings<ImageOptions>(record.settings)) {}

  const ImageOptions& options() const { return options_; }
  /// The signal in each row of the image.
  const std::vector<Index>& rows() const { return rows_; }

  StageRecord record() const override { return {.type = type, .settings = to_settings(options_)}; }
  Shape window_shape() const override { return options_.window; }
  Shape output_shape() const override { return {std::ssize(rows_), columns}; }
  Index scratch_size() const override {
    return (std::ssize(rows_) * columns) +
           std::max(signals_.count() * signals_.length(), magnitudes_.scratch_size());
  }

  void apply(const float* window, float* output, double* scratch) const override {
    const Index rows = std::ssize(rows_);
    const Index length = signals_.length();
    double* const image = scratch;
    double* const rest = scratch + (rows * columns);
    signals_.extract(window, rest);
    for (Index column = 0; column < columns; ++column) {
      const double place = static_cast<double>(column * (length - 1)) / (columns - 1);
      const Index before = std::min(static_cast<Index>(place), length - 2);
      const double share = place - static_cast<double>(before);
      for (Index row = 0; row < rows; ++row) {
        const double* const at = rest + (rows_[row] * length) + before;
        image[(row * columns) + column] = at[0] + (share * (at[1] - at[0]));
      }
    }
    if (options_.spectrum) magnitudes_(image, rest);
    const Extent shift = options_.spectrum ? Extent{rows / 2, columns / 2} : Extent{0, 0};
    for (Index row = 0; row < rows; ++row) {
      float* const out = output + ((row + shift.height) % rows * columns);
      for (Index column = 0; column < columns; ++column) {
        out[(column + shift.width) % columns] = static_cast<float>(image[(row * columns) + column]);
      }
    }
  }

  /// In matrix products, which every runtime has.
  Activation<float> forward(Context<float>& c, const Activation<float>& windows) const override {
    const auto stacked = [&](bool without_gravity) {
      const Activation<float> signals = ops::matmul(
          c, windows,
          ops::constant(c, {signals_.length(), columns}, signal_matrix(without_gravity)),
          {.left = true});
      return ops::matmul(
          c, ops::constant(c, {std::ssize(rows_), windows.columns()}, row_matrix(without_gravity)),
          signals);
    };
    Activation<float> image = stacked(false);
    if (options_.gravity_rate > 0) image = ops::add(c, image, stacked(true));
    if (!options_.spectrum) return image;
    const auto dft = [&](Index size, bool sine) {
      return ops::constant(c, {size, size}, dft_matrix(size, sine));
    };
    const std::array across{ops::matmul(c, image, dft(columns, false), {.right = true}),
                            ops::matmul(c, image, dft(columns, true), {.right = true})};
    const std::array down{dft(std::ssize(rows_), false), dft(std::ssize(rows_), true)};
    const auto product = [&](int a, int b) { return ops::matmul(c, down.at(a), across.at(b)); };
    const Activation<float> real = ops::subtract(c, product(0, 0), product(1, 1));
    const Activation<float> imaginary = ops::add(c, product(0, 1), product(1, 0));
    return ops::map(
        c, Function::sqrt,
        ops::add(c, ops::multiply(c, real, real), ops::multiply(c, imaginary, imaginary)));
  }

 private:
  /// [window, 68]: takes a channel to its interpolated signal. Removing gravity and interpolating
  /// are both linear, so its rows are the responses to impulses.
  std::vector<float> signal_matrix(bool without_gravity) const {
    const Index length = signals_.length();
    const ImageTransform probe(
        ImageOptions{.window = {length, 3},
                     .sources = {0, 1, 2},
                     .gravity_rate = without_gravity ? options_.gravity_rate : 0,
                     .spectrum = false});
    const Index row = std::ranges::find(probe.rows_, without_gravity ? 3 : 0) - probe.rows_.begin();
    std::vector<float> image(probe.output_shape().elements());
    std::vector<double> scratch(probe.scratch_size());
    std::vector<float> matrix;
    for (Index t = 0; t < length; ++t) {
      std::vector<float> impulse(3 * length);
      impulse[3 * t] = 1;
      probe.apply(impulse.data(), image.data(), scratch.data());
      std::copy_n(image.begin() + (row * columns), columns, std::back_inserter(matrix));
    }
    return matrix;
  }

  /// [rows, channels]: a 1 for each row's channel, among the rows with gravity or those without.
  std::vector<float> row_matrix(bool without_gravity) const {
    const Index sources = std::ssize(options_.sources);
    std::vector<float> matrix(rows_.size() * options_.window[1]);
    for (Index row = 0; row < std::ssize(rows_); ++row) {
      if ((rows_[row] >= sources) == without_gravity)
        matrix[(row * options_.window[1]) +
               options_.sources[rows_[row] - (without_gravity ? 3 : 0)]] = 1;
    }
    return matrix;
  }

  /// [output, input]: the cosines or sines of a DFT whose zero frequency is in the middle.
  static std::vector<float> dft_matrix(Index size, bool sine) {
    std::vector<float> matrix;
    for (Index i = 0; i < size * size; ++i) {
      const Index frequency = (i / size) - (size / 2);
      const double angle = 2 * std::numbers::pi *
                           static_cast<double>(frequency * (i % size) % size) /
                           static_cast<double>(size);
      matrix.push_back(static_cast<float>(sine ? std::sin(angle) : std::cos(angle)));
    }
    return matrix;
  }

  static std::vector<Index> rows_for(Index signals) {
    std::vector<Index> order = signal_order(signals);
    // To the DFT the last row is next to the first, so a repeat of the first adds no neighbours.
    if (order.size() > 1 && order.back() == order.front()) order.pop_back();
    for (std::size_t i = 0; std::ssize(order) < fewest_rows; ++i) order.push_back(Index{order[i]});
    return order;
  }

  ImageOptions options_;
  Signals signals_;
  std::vector<Index> rows_;
  Magnitudes magnitudes_;
};

inline const bool image_transform_registered = register_stage<Transform, ImageTransform>();

}  // namespace harnn::detail

#pragma once

// The arguments of the back ends' operations. A few are also options that users set.

#include <array>
#include <cstdint>

#include <harnn/core/random.hpp>
#include <harnn/core/tensor.hpp>

namespace harnn {

/// `log_relu` is log(max(x, 0) + 1e-6). A softmax over it divides rectified scores by their sum.
enum class Nonlinearity : std::uint8_t { none, relu, sigmoid, tanh, log_relu };
constexpr auto names(Nonlinearity /*unused*/) {
  return std::array{"none", "relu", "sigmoid", "tanh", "log_relu"};
}

enum class Pooling : std::uint8_t { mean, max };
constexpr auto names(Pooling /*unused*/) { return std::array{"mean", "max"}; }

/// Functions of one element. `gelu` is x times the normal distribution function of x, and
/// `gelu_slope` its derivative.
enum class Function : std::uint8_t { identity, sqrt, log, exp, abs, gelu, gelu_slope };

/// Functions of two elements. `greater` gives 1 or 0.
enum class Binary : std::uint8_t { add, subtract, multiply, divide, maximum, minimum, greater };

enum class Reduction : std::uint8_t { sum, mean, max };

/// Which operands of a matrix product are transposed.
struct Transposed {
  bool left = false;
  bool right = false;

  bool operator==(const Transposed&) const = default;
};

/// Cross-entropy over a softmax of all classes, or over one sigmoid per class.
enum class LossKind : std::uint8_t { softmax, sigmoid };
constexpr auto names(LossKind /*unused*/) { return std::array{"softmax", "sigmoid"}; }

enum class Method : std::uint8_t { sgd, rmsprop, adam, adamw, adadelta };
constexpr auto names(Method /*unused*/) {
  return std::array{"sgd", "rmsprop", "adam", "adamw", "adadelta"};
}

namespace detail {

inline constexpr double log_relu_floor = 1e-6;
/// Outputs of `log_relu` above this, which is just over log(floor), came from a positive input.
inline constexpr double log_relu_active = -13.8155;

/// The most tensors that one operation merges.
inline constexpr int max_terms = 8;

/// How a kernel moves over maps of shape [batch, height, width, channels].
struct KernelGeometry {
  Extent kernel{};
  Extent stride{};
  Extent dilation{};
  /// Zeros before the first row and column. The output's shape implies those after the last.
  Extent padding{.height = 0, .width = 0};

  bool operator==(const KernelGeometry&) const = default;
};

/// For each axis of a result, how far an operand moves along it, in elements. It is 0 where the
/// operand is broadcast.
using Strides = std::array<Index, Shape::max_rank>;

/// The parameters of a dense or convolution layer, or their gradients.
template <class T>
struct Affine {
  View<T> weight;
  View<T> bias;
};

/// The recurrent parameters of an LSTM, or their gradients. Gates are in the order i, f, g, o.
template <class T>
struct Recurrent {
  View<T> weight;    ///< [cells, 4 * cells]
  View<T> peephole;  ///< [3, cells] for i, f and o, or empty
};

template <class T>
struct LstmState {
  View<T> gates;   ///< [batch, time, 4 * cells]
  View<T> cells;   ///< [batch, time, cells]; may be empty if no backward pass follows
  View<T> hidden;  ///< [batch, time, cells]
  bool reverse = false;
  /// [2, batch, cells]: the hidden state and the cells to start from, which are replaced by those
  /// at the end. Empty for zeros. It is for inference, so `cells` must then be empty.
  View<T> carried;
};

/// Per-channel statistics, each [channels].
template <class T>
struct Moments {
  View<T> mean;
  View<T> variance;  ///< divided by the count, not the count less one
};

template <class T>
struct Term {
  ConstView<T> values;
  T scale = 1;
};

/// Which elements dropout keeps. One Philox call yields eight 16-bit draws, and they go to elements
/// 16 apart, so that vector code uses them without shuffling.
struct DropoutMask {
  static constexpr Index lanes = 16;
  static constexpr Index group = 8 * lanes;

  double rate = 0;
  std::uint64_t seed = 0;
  std::uint32_t step = 0;
  std::uint32_t layer = 0;
  /// The offset of this tensor's first element within the whole batch. The mask is indexed from
  /// there.
  Index first = 0;

  constexpr std::uint32_t threshold() const { return static_cast<std::uint32_t>(rate * 65536); }

  constexpr Philox::Words counter(Index element) const {
    return {static_cast<std::uint32_t>((element / group * lanes) + (element % lanes)), step, layer,
            static_cast<std::uint32_t>(Purpose::dropout)};
  }

  static constexpr std::uint32_t bits(const Philox::Words& words, Index draw) {
    return draw % 2 == 0 ? words[draw / 2] & 0xFFFFU : words[draw / 2] >> 16U;
  }

  constexpr bool keeps(Index element) const {
    return bits(Philox::generate(counter(element), seed), element % group / lanes) >= threshold();
  }
};

/// One optimiser step. The equations are in train/optimiser.hpp.
struct UpdateRule {
  Method method = Method::sgd;
  double rate = 0;
  double momentum = 0;
  double decay = 0;
  double epsilon = 0;
  double first_correction = 1;   ///< Adam's 1 - momentum^step
  double second_correction = 1;  ///< Adam's 1 - decay^step
  double shrink = 1;             ///< multiplies the weights first
  double max_norm = 0;           ///< 0 for no clipping
};

/// The same rule in float, for the kernels. Terms such as 1 - decay are computed in double first.
struct FloatRule {
  explicit FloatRule(const UpdateRule& rule)
      : method(rule.method),
        rate(static_cast<float>(rule.rate / rule.first_correction)),
        momentum(static_cast<float>(rule.momentum)),
        fresh_momentum(static_cast<float>(1 - rule.momentum)),
        decay(static_cast<float>(rule.decay)),
        fresh(static_cast<float>(1 - rule.decay)),
        epsilon(static_cast<float>(rule.epsilon)),
        unbias(static_cast<float>(1 / rule.second_correction)),
        shrink(static_cast<float>(rule.shrink)),
        max_norm(static_cast<float>(rule.max_norm)) {}

  Method method;
  float rate;
  float momentum;
  float fresh_momentum;
  float decay;
  float fresh;
  float epsilon;
  float unbias;
  float shrink;
  float max_norm;
};

template <class T>
struct UpdateState {
  View<T> weights;
  ConstView<T> gradients;
  View<T> first;              ///< velocity, or Adadelta's mean squared step; empty for RMSProp
  View<T> second;             ///< mean squared gradient; empty for SGD
  ConstView<T> squared_norm;  ///< [1], of all gradients; read only when clipping
};

}  // namespace detail
}  // namespace harnn

#pragma once

// One operation of an inference pass, as a trace records it.

#include <span>
#include <string>

#include <harnn/backend/operations.hpp>
#include <harnn/nn/arena.hpp>

namespace harnn {

/// How a kernel moves over maps [batch, height, width, channels], or over a sequence
/// [batch, time, channels], whose width counts as 1.
struct ConvGeometry {
  Extent kernel{};
  Extent stride{};
  Extent dilation{};
  /// The padding before the first row and column, and that after the last.
  Extent before{.height = 0, .width = 0};
  Extent after{.height = 0, .width = 0};

  bool operator==(const ConvGeometry&) const = default;
};

namespace detail {

/// Each is the function of that name in nn/ops/, whose tensor arguments are its inputs, in order.
enum class Op : std::uint8_t {
  reshape,
  transpose,
  broadcast,
  slice,
  pad,
  concatenate,
  activate,
  map,
  binary,
  add_all,
  mix,
  reduce,
  softmax,
  normalise,
  matmul,
  dense,
  convolve,
  pool,
  lstm,
  gru,
};

/// Each operation sets the members that are its own arguments.
struct Operation {
  Op op = Op::reshape;
  Nonlinearity nonlinearity = Nonlinearity::none;
  Function function = Function::identity;
  Binary binary = Binary::add;
  Reduction reduction = Reduction::sum;
  Pooling pooling = Pooling::mean;
  ConvGeometry geometry{};
  Transposed transposed{};
  /// From 0, the batch.
  int axis = 0;
  std::array<int, Shape::max_rank> axes{};
  /// Where a slice starts, or how much padding comes first. The output's shape gives the rest.
  Index first = 0;
  double scale = 1;
  /// What `map` adds, the value that `pad` writes, or the epsilon of `normalise`.
  double constant = 0;
  bool reverse = false;

  bool operator==(const Operation&) const = default;
};

/// Receives each operation and layer of a pass that is being traced.
template <class T>
class Recorder {
 public:
  virtual ~Recorder() = default;

  /// Operations between these two are parts of the first, and are not recorded. An absent input is
  /// an empty view.
  virtual void begin(const Operation& operation, std::span<const ConstView<T>> inputs) = 0;
  virtual void end(const Activation<T>& output) = 0;

  virtual void enter(const std::string& layer, const Activation<T>& input) = 0;
  virtual void leave(const Activation<T>& output) = 0;
};

}  // namespace detail
}  // namespace harnn

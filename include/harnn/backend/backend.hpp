#pragma once

#include <limits>
#include <memory>
#include <span>

#include <harnn/backend/portable/elementwise.hpp>
#include <harnn/backend/portable/grouped_convolution.hpp>
#include <harnn/backend/portable/matmul.hpp>
#include <harnn/backend/portable/reduce.hpp>

namespace harnn::detail {

/// Everything that layers, losses and optimisers compute. One instance serves one caller at a time.
///
/// Views are in the device's memory, and callers have checked their shapes. Outputs are
/// overwritten, never added to. An empty `dx` means that the input gradient is not wanted.
/// Operations that work element by element may write over an input. Nothing returns a value, so a
/// device need not wait.
///
/// An operation with a body here has a portable form, which serves any device until that has a
/// kernel of its own. On an accelerator it copies the tensors to the host and back.
template <class T>
class Backend : public portable::Threads {
 public:
  using In = const ConstView<T>&;
  using Out = const View<T>&;

  /// A promise that no weight will change or move, so that packed copies can be kept.
  virtual void freeze_weights() {}

  /// Whether a training pass follows. Only then may the choice of algorithm, and so the rounding,
  /// depend on the batch size.
  virtual void set_training(bool /*training*/) {}

  /// Whether inference is faster if each host thread takes slices of the batch through the whole
  /// network. Each then gets a back end from `open_for_one_thread`, which shares the frozen
  /// weights.
  virtual bool infers_in_slices() const { return false; }
  virtual std::unique_ptr<Backend> open_for_one_thread() const { return nullptr; }

  /// Training may cut a batch into slices to save memory, as long as they can have this many
  /// samples.
  virtual Index smallest_slice() const { return std::numeric_limits<Index>::max(); }

  /// How many threads may prepare its inputs.
  virtual int host_threads() const { return 1; }

  /// Runs `work`, whose operations an accelerator may hold back and launch together. Where it has
  /// seen the same ones before, it replays them as one graph.
  template <class Work>
  void as_one_graph(const Work& work) {
    begin_graph();
    try {
      work();
    } catch (...) {
      end_graph();
      throw;
    }
    end_graph();
  }

  /// Whether operations return before they have run, so that reading a result means waiting.
  virtual bool is_asynchronous() const { return false; }
  /// Starts to fetch x [1] into slot 0 or 1, which `finish_read` waits for and returns.
  virtual void start_read(In x, int slot) { harnn::copy(x, View<T>(&read_.at(slot), {1})); }
  virtual T finish_read(int slot) { return read_.at(slot); }

  /// Whether this back end is faster with `begin_pair` and `end_pair`. Those calls enclose two
  /// independent calls of `lstm`, or of `lstm_backward`, on one shape, which may then run together
  /// at the end.
  virtual bool pairs_lstms() const { return false; }
  virtual void begin_pair() {}
  virtual void end_pair() {}

  /// `from` may also be in host memory.
  virtual void upload(In from, Out to) { harnn::copy(from, to); }
  virtual void zero(Out x) { x.memory().zero(x.data(), x.size() * sizeof(T)); }

  /// Copies `count` columns of every row, from `from_column` on, to `to_column` on.
  virtual void copy_columns(In from, Index from_column, Out to, Index to_column, Index count) = 0;

  /// y = the sum of scale * values over the terms.
  virtual void combine(std::span<const Term<T>> terms, Out y) = 0;

  /// y[row, :] = the sum over k of weights[row, k] * xs[k][row, :].
  virtual void mix(In weights, std::span<const ConstView<T>> xs, Out y) = 0;
  virtual void mix_backward(In weights, std::span<const ConstView<T>> xs, In dy, Out dweights,
                            std::span<const View<T>> dxs) = 0;

  virtual void activate(Nonlinearity f, In x, Out y) = 0;
  virtual void activate_backward(Nonlinearity f, In y, In dy, Out dx) = 0;

  /// y = x / (1 - rate) where the mask keeps, else 0. It is its own backward pass.
  virtual void dropout(const DropoutMask& mask, In x, Out y) = 0;

  /// Over the last axis.
  virtual void softmax(In x, Out y) = 0;
  virtual void softmax_backward(In y, In dy, Out dx) = 0;

  /// y [..., units] = f(x [..., features] * weight [features, units] + bias).
  virtual void dense(In x, const Affine<const T>& parameters, Nonlinearity f, Out y) = 0;
  /// `dz` is the gradient before the nonlinearity.
  virtual void dense_backward(In x, In weight, In dz, Out dx, const Affine<T>& gradients) = 0;

  /// x [batch, height, width, channels], weight [kernel height, kernel width, channels, filters].
  virtual void convolve(const KernelGeometry& geometry, In x, const Affine<const T>& parameters,
                        Nonlinearity f, Out y) = 0;
  /// `y` is read only if there is a nonlinearity.
  virtual void convolve_backward(const KernelGeometry& geometry, In x, In weight, Nonlinearity f,
                                 In y, In dy, Out dx, const Affine<T>& gradients) = 0;

  /// Uses only the kernel and the stride of the geometry. Of equal maxima, the first gets the
  /// gradient.
  virtual void pool(Pooling kind, const KernelGeometry& geometry, In x, Out y) = 0;
  /// `x` is read only for `Pooling::max`.
  virtual void pool_backward(Pooling kind, const KernelGeometry& geometry, In x, In dy, Out dx) = 0;

  /// The recurrence. `gates` enters as the input projection and leaves activated.
  virtual void lstm(const Recurrent<const T>& parameters, const LstmState<T>& state) = 0;
  /// Replaces `gates` by the gradient of the input projection.
  virtual void lstm_backward(const Recurrent<const T>& parameters, const LstmState<T>& state,
                             In dhidden, const Recurrent<T>& gradients) = 0;

  /// Of each column of x.
  virtual void moments(In x, const Moments<T>& result) = 0;
  /// y = weight * (x - mean) / sqrt(variance + epsilon) + bias, by column.
  virtual void normalise(In x, const Moments<const T>& statistics, T epsilon,
                         const Affine<const T>& parameters, Out y) = 0;
  /// For statistics that are x's own. `dx` may be `dy`.
  virtual void normalise_backward(In x, const Moments<const T>& statistics, T epsilon, In weight,
                                  In dy, Out dx, const Affine<T>& gradients) = 0;

  /// y = f(x) * scale + shift.
  virtual void map(Function f, T scale, T shift, In x, Out y) {
    portable::map(*this, f, scale, shift, x, y);
  }

  /// y = f(a, b), each read by its strides.
  virtual void binary(Binary f, In a, const Strides& a_strides, In b, const Strides& b_strides,
                      Out y) {
    portable::binary(*this, f, a, a_strides, b, b_strides, y);
  }

  /// y = x read by these strides, which transposes or broadcasts it.
  virtual void rearrange(In x, const Strides& strides, Out y) {
    portable::rearrange(*this, x, strides, y);
  }

  /// Over the middle axis of x [outer, count, inner].
  virtual void reduce(Reduction kind, In x, Out y) { portable::reduce(*this, kind, x, y); }

  /// A product for each matrix in the last two axes. Either operand may be a single matrix.
  virtual void matmul(In a, In b, Transposed transposed, Out y) {
    portable::matmul(*this, a, b, transposed, y);
  }

  /// `convolve` without a nonlinearity, for a weight that has only one group's channels.
  virtual void convolve_groups(const KernelGeometry& geometry, In x,
                               const Affine<const T>& parameters, Out y) {
    portable::GroupedConvolution<T>(geometry, x.shape(), parameters.weight.shape(), y.shape())
        .forward(*this, x, parameters, y);
  }
  virtual void convolve_groups_backward(const KernelGeometry& geometry, In x, In weight, In dz,
                                        Out dx, Out dweight) {
    portable::GroupedConvolution<T>(geometry, x.shape(), weight.shape(), dz.shape())
        .backward(*this, x, weight, dz, dx, dweight);
  }

  /// loss [1] = the sum over [batch, classes] of weights times the cross-entropy term of that
  /// element.
  virtual void cross_entropy(LossKind kind, In logits, In targets, In weights, Out dlogits,
                             Out loss) = 0;

  /// result [1] = the sum of x^2.
  virtual void squared_norm(In x, Out result) = 0;
  virtual void update(const UpdateRule& rule, const UpdateState<T>& state) = 0;

 protected:
  /// These may nest.
  virtual void begin_graph() {}
  virtual void end_graph() {}

 private:
  std::array<T, 2> read_{};
};

}  // namespace harnn::detail

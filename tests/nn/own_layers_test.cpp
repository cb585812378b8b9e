// Layers as users write them: right ones go everywhere, and wrong ones get an error by name.

#include <harnn/export/onnx.hpp>
#include <harnn/infer/predictor.hpp>
#include <harnn/nn/gradient_check.hpp>
#include <harnn/nn/registry.hpp>

#include "support/scripted.hpp"
#include "support/support.hpp"

using namespace harnn;
using test::Scripted;

namespace {

/// y = -3 * gain * child(x), with a gain of its own.
template <class T = float>
class Amplified final : public Layer<T> {
 public:
  static constexpr const char* type = "amplified";

  explicit Amplified(AnyLayer<T> child) : child_(std::move(child)) {}
  LayerSpec spec() const override { return {type, {}, {child_->spec()}}; }
  Shape build(const Shape& input, Builder& builder) override {
    const Shape output = builder.build(*child_, input);
    gain_ = builder.declare("gain", {1}, Role::vector, Initialiser::constant(0.5));
    return output;
  }
  Activation<T> forward(Context<T>& c, Activation<T> x) const override {
    const Activation<T> y = ops::scale(c, c.forward(*child_, std::move(x)), -3);
    c.save(y);
    return ops::multiply(c, y, c.weight(gain_));
  }
  Activation<T> backward(Context<T>& c, Activation<T> dy) const override {
    ops::assign(c, ops::sum_to(c, ops::multiply(c, c.restore(), dy), {1}), c.gradient(gain_));
    return c.backward(*child_, ops::scale(c, ops::multiply(c, dy, c.weight(gain_)), -3));
  }

 private:
  AnyLayer<T> child_;
  Parameter gain_;
};

/// Has a child, but no constructor that takes it.
class Forgetful final : public Layer<float> {
 public:
  static constexpr const char* type = "forgetful";

  Sequential<float> children;

  LayerSpec spec() const override { return {type, {}, {children.spec()}}; }
  Shape build(const Shape& input, Builder& builder) override {
    return builder.build(children, input);
  }
  Activation<float> forward(Context<float>& c, Activation<float> x) const override {
    return c.forward(children, x);
  }
  Activation<float> backward(Context<float>& c, Activation<float> dy) const override {
    return c.backward(children, dy);
  }
};

Classifier classifier_around(AnyLayer<float> layer) {
  Sequential<float> layers;
  layers.add(std::move(layer)).add(Flatten()).add(Dense({.units = 2}));
  return {Network({4, 2}, std::move(layers)),
          {.format = {.channels = {"x", "y"}}, .classes = {"a", "b"}}};
}

std::vector<float> logits_of(const Classifier& classifier) {
  Workspace workspace(classifier.network().device());
  return to_vector(classifier.network().infer(test::noise({3, 4, 2}), workspace));
}

}  // namespace

TEST_CASE("a container has its own parameters, and is loaded with its children", "[own_layers]") {
  CHECK(check_gradients(Amplified<double>(Amplified<double>(Dense<double>({.units = 3}))), {4, 2})
            .passed);
  const Classifier saved =
      classifier_around(Sequential(Amplified<>(Dense({.units = 3})), Amplified<>(Tanh())));
  std::vector<std::string> parameters;
  for (const ParameterInfo& info : saved.network().parameters()) parameters.push_back(info.name);
  CHECK(detail::join(parameters) ==
        "dense_1.weight, dense_1.bias, amplified_1.gain, amplified_2.gain, dense_2.weight, "
        "dense_2.bias");
  const test::Scratch scratch;
  saved.save(scratch / "model");
  register_layer<Amplified<>>();
  CHECK(logits_of(Classifier::load(scratch / "model")) == logits_of(saved));

  Forgetful forgetful;
  forgetful.children.add(Tanh());
  classifier_around(std::move(forgetful)).save(scratch / "model");
  register_layer<Forgetful>();
  CHECK_ERROR(Classifier::load(scratch / "model"), "forgetful: the file gives it children");
}

TEST_CASE("what a container does around its children is in the trace", "[own_layers]") {
  const detail::Trace trace =
      detail::trace_classifier(classifier_around(Amplified<>(Dense({.units = 3}))));
  std::vector<std::pair<std::string, detail::Op>> steps;
  for (const detail::TraceNode& node : trace.nodes) {
    if (node.layer == "dense_1" || node.layer == "amplified_1")
      steps.emplace_back(node.layer, node.operation.op);
    if (node.layer == "amplified_1" && node.operation.op == detail::Op::map)
      CHECK(node.operation.scale == -3);
  }
  CHECK(steps == decltype(steps){{"dense_1", detail::Op::dense},
                                 {"amplified_1", detail::Op::map},
                                 {"amplified_1", detail::Op::binary}});
}

TEST_CASE("a layer that computes outside the operations is not exported", "[own_layers]") {
  const std::vector<Scripted::Pass> passes{
      [](auto& /*context*/, const auto& x) {
        for (float& value : x.values()) value *= -3;
        return x;
      },
      [](auto& context, const auto& x) {
        auto y = context.allocate(x.shape());
        std::ranges::reverse_copy(x.values(), y.values().begin());
        return y;
      },
      [](auto& context, const auto& x) {
        const auto y = ops::scale(context, x, 2);
        y.values()[0] += 1;
        return ops::scale(context, y, 2);
      },
      [](auto& context, const auto& x) { return ops::scale(context, x, x.values()[0]); }};
  const test::Scratch scratch;
  for (const Scripted::Pass& pass : passes) {
    CHECK_ERROR(export_onnx(classifier_around(Scripted(pass)), scratch / "model.onnx"),
                "scripted_1");
    CHECK_FALSE(std::filesystem::exists(scratch / "model.onnx"));
  }
  export_onnx(classifier_around(Scripted(Scripted::unchanged)), scratch / "model.onnx");
  CHECK(std::filesystem::exists(scratch / "model.onnx"));
}

TEST_CASE("a layer is held to the shapes that it promised", "[own_layers]") {
  const Scripted::Pass shorter = [](auto& context, const auto& x) {
    return ops::slice(context, x, 1, 0, 3);
  };
  CHECK_ERROR(logits_of(classifier_around(Scripted(shorter))),
              "scripted_1: its output has the shape [3, 3, 2], but `build` promised [3, 4, 2]");
  CHECK_ERROR(logits_of(classifier_around(
                  Scripted([](auto&, const auto&) { return Activation<float>(); }))),
              "scripted_1: its output has the shape");

  Network network({4, 2}, Sequential(Dense({.units = 2}), Scripted(Scripted::unchanged, shorter)));
  Workspace workspace(network.device());
  network.forward(test::noise({3, 4, 2}), workspace);
  CHECK_ERROR(network.backward(test::noise({3, 4, 2}), workspace),
              "scripted_1: its input gradient has the shape [3, 3, 2]");
}

TEST_CASE("an operation checks its operands", "[own_layers]") {
  using X = const Activation<float>&;
  using C = Context<float>&;
  for (const auto& [pass, words] : std::vector<std::pair<Scripted::Pass, std::string>>{
           {[](C c, X x) { return ops::add(c, x, ops::full(c, {3}, 1)); }, "[3, 4, 2]"},
           {[](C c, X x) { return ops::slice(c, x, 1, 2, 3); }, "slice"},
           {[](C c, X x) { return ops::pad(c, x, 1, -1, 0); }, "pad"},
           {[](C c, X x) { return ops::reduce(c, Reduction::sum, x, 3); }, "axis"},
           {[](C c, X x) { return ops::transpose(c, x, {0, 1, 1}); }, "transpose"},
           {[](C c, X x) { return ops::broadcast(c, x, {3, 4, 4}); }, "[3, 4, 4]"},
           {[](C c, X x) { return ops::concatenate(c, {x, ops::full(c, {3, 2, 2}, 0)}); },
            "concatenate"},
           {[](C c, X x) { return ops::matmul(c, x, x); }, "matmul"}}) {
    CHECK_ERROR(logits_of(classifier_around(Scripted(pass))), "scripted_1: ");
    CHECK_ERROR(logits_of(classifier_around(Scripted(pass))), words);
  }
}

TEST_CASE("operations that move elements give the values of NumPy", "[own_layers]") {
  const auto result =
      [](const std::function<Activation<float>(Context<float>&, const Activation<float>&)>& pass) {
        std::vector<float> values;
        Network network({2, 3}, Scripted([&](auto& c, const auto& x) {
                          values = to_vector<float>(pass(c, x));
                          return x;
                        }));
        Workspace workspace(network.device());
        network.infer(Tensor<float>({1, 2, 3}, {1, 2, 3, 4, 5, 6}), workspace);
        return values;
      };
  using V = std::vector<float>;
  CHECK(result([](auto& c, auto& x) { return ops::transpose(c, x, {0, 2, 1}); }) ==
        V{1, 4, 2, 5, 3, 6});
  CHECK(result([](auto& c, auto& x) { return ops::slice(c, x, -1, 1, 2); }) == V{2, 3, 5, 6});
  CHECK(result([](auto& c, auto& x) { return ops::pad(c, x, 2, 1, 0, 9); }) ==
        V{9, 1, 2, 3, 9, 4, 5, 6});
  CHECK(result([](auto& c, auto& x) { return ops::reduce(c, Reduction::max, x, 1); }) ==
        V{4, 5, 6});
  CHECK(result([](auto& c, auto& x) { return ops::sum_to(c, x, {2, 1}); }) == V{6, 15});
  CHECK(result([](auto& c, auto& x) { return ops::matmul(c, x, x, {.right = true}); }) ==
        V{14, 32, 32, 77});
  CHECK(result([](auto& c, auto& x) {
          return ops::subtract(c, ops::reduce(c, Reduction::mean, x, 2), x);
        }) == V{1, 0, -1, 1, 0, -1});
}

#pragma once

// The optional stages of a classifier on either side of its network. They are reached through these
// interfaces so that a program compiles only those whose headers it includes.

#include <map>
#include <memory>
#include <span>
#include <string>

#include <harnn/core/settings.hpp>
#include <harnn/nn/layer.hpp>
#include <harnn/signal/scaling.hpp>

namespace harnn::detail {

/// A stage as a model file holds it.
struct StageRecord {
  std::string type;
  Settings settings{};
  std::map<std::string, Tensor<float>, std::less<>> tensors{};
};

/// Stages are const and keep no scratch, so threads can share them.
class Stage {
 public:
  virtual ~Stage() = default;
  virtual StageRecord record() const = 0;
  /// [time, channels].
  virtual Shape window_shape() const = 0;
  virtual Index scratch_size() const = 0;
};

/// Turns a scaled window into the network's input.
class Transform : public Stage {
 public:
  virtual Shape output_shape() const = 0;
  virtual void apply(const float* window, float* output, double* scratch) const = 0;
  /// The same for a batch, in operations that a trace can record.
  virtual Activation<float> forward(Context<float>& context,
                                    const Activation<float>& windows) const = 0;
  /// A transform of the same shapes that knows the training data's channel names and scaling, or
  /// null if those do not matter to it.
  virtual std::shared_ptr<const Transform> fitted(std::span<const std::string> /*channels*/,
                                                  const Scaling& /*scaling*/) const {
    return nullptr;
  }
};

/// Chooses the label in place of the largest probability. It sees the window before scaling.
class TieBreaker : public Stage {
 public:
  virtual Index classes() const = 0;
  virtual int decide(const float* window, std::span<const float> probabilities,
                     double* scratch) const = 0;
};

template <class Kind>
using StageMaker = std::shared_ptr<const Kind> (*)(const StageRecord&);

/// Filled at start-up by the headers of the stages.
template <class Kind>
std::map<std::string, StageMaker<Kind>, std::less<>>& stage_makers() {
  static std::map<std::string, StageMaker<Kind>, std::less<>> makers;
  return makers;
}

template <class Kind, class Concrete>
bool register_stage() noexcept {
  stage_makers<Kind>()[Concrete::type] =
      [](const StageRecord& record) -> std::shared_ptr<const Kind> {
    return std::make_shared<const Concrete>(record);
  };
  return true;
}

template <class Kind>
std::shared_ptr<const Kind> make_stage(const StageRecord& record) {
  const auto maker = stage_makers<Kind>().find(record.type);
  require(maker != stage_makers<Kind>().end(), "the model needs the stage '", record.type,
          "'; include <harnn/activity_image.hpp> in the program that loads it");
  return within(record.type, [&] { return maker->second(record); });
}

}  // namespace harnn::detail

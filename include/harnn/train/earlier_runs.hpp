#pragma once

// The first release had other recipes and another `compact`. Its checkpoints continue as they
// began.

#include <harnn/infer/model.hpp>
#include <harnn/train/checkpoint.hpp>

namespace harnn::detail {

/// A checkpoint does not record them.
inline std::optional<Index> first_release_epochs(const std::string& model, Index windows) {
  if (model == "activity-image") return 80;
  if (model != "compact") return std::nullopt;
  const Index batch = std::clamp<Index>(windows / 8, 8, 64);
  return std::clamp<Index>(600 * batch / std::max<Index>(windows, 1), 16, 150);
}

/// If the checkpoint is the first release's, whatever the caller has left at today's default goes
/// back to that release's. The usual comparison with the checkpoint still follows.
template <class Deferred>
void adopt_earlier_defaults(Model& model, TrainOptions& options, Index windows) {
  const Recipe recipe = model.network.recipe();
  const std::optional<Index> epochs = first_release_epochs(model.network.name(), windows);
  if (recipe == nullptr || !epochs || options.checkpoint.empty()) return;
  Settings run = read_archive(
      options.checkpoint, "checkpoint",
      [](const Json& json, const Safetensors& /*tensors*/) { return json["run"].settings(); });
  if (run.contains("mixup")) return;
  const Settings today = to_settings(recipe(windows));
  Settings earlier = run;
  earlier.merge(Settings{{"epochs", text(*epochs)}, {"refit", "0.4"}});
  earlier.merge(to_settings(TrainOptions{}));
  Settings chosen = to_settings(options);
  for (auto& [name, value] : chosen) {
    if (name != "seed" && value == today.at(name)) value = earlier[name];
  }
  options = from_settings(chosen, options);
  if (!model.earlier_designs) return;
  for (Model& design : model.earlier_designs()) {
    if (identify_network(design.network) == run["network"]) model = std::move(design);
  }
}

}  // namespace harnn::detail

#pragma once

// Checkpoints of earlier releases continue as they began. The first release had other recipes and
// another `compact`.

#include <harnn/infer/model.hpp>
#include <harnn/train/checkpoint.hpp>

namespace harnn::detail {

template <class Deferred>
Settings run_of_checkpoint(const Path& checkpoint) {
  return read_archive(
      checkpoint, "checkpoint",
      [](const Json& json, const Safetensors& /*tensors*/) { return json["run"].settings(); });
}

/// Whether a run began before format version 3. It then held out the last subjects whatever their
/// classes, fitted its scaling on the glitches too, and had no bound.
template <class Deferred = void>
bool began_earlier(const Path& checkpoint) {
  return !checkpoint.empty() && !run_of_checkpoint<Deferred>(checkpoint).contains("bounded");
}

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
  Settings run = run_of_checkpoint<Deferred>(options.checkpoint);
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

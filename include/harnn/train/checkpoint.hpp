#pragma once

// All that a run needs to go on as if it had never stopped. Shuffling and dropout are functions of
// the seed and the step, so no generator has a state to keep.

#include <harnn/data/windows.hpp>
#include <harnn/infer/model.hpp>
#include <harnn/io/network_file.hpp>
#include <harnn/io/scores_json.hpp>
#include <harnn/train/options.hpp>

namespace harnn::detail {

struct RunState {
  History history;
  /// The flat buffer at the best epoch, on the host.
  Tensor<float> best;
  /// Of the epoch under way.
  Index windows_done = 0;
  double loss_sum = 0;
};

/// Where a refit keeps its own checkpoint.
inline Path refit_checkpoint(Path checkpoint) {
  if (!checkpoint.empty()) checkpoint.replace_extension(text(".refit", checkpoint.extension()));
  return checkpoint;
}

/// Changes with any window's samples or label.
inline std::uint32_t fingerprint(const Windows& windows) {
  Checksum checksum;
  for (const Windows::Run& run : windows.runs()) {
    const Recording& recording = windows.dataset().recordings[run.recording];
    const Index length = ((run.count - 1) * windows.step()) + windows.length();
    checksum.add(text(run.count, ' ', length, ' ', format_value(windows.labelling())))
        .add(bytes_of(std::span(recording.samples)
                          .subspan(run.start * windows.channels(), length * windows.channels())))
        .add(bytes_of(std::span(recording.labels).subspan(run.start, length)));
  }
  return checksum.value();
}

inline std::string identify_network(const Network<float>& network) {
  return text(network.name(), ' ', Checksum().add(describe(network).dump()).value());
}

/// What must be the same for a checkpoint to continue a run.
[[gnu::cold]] inline Settings identify_run(const Model& model, const Scaling& scaling,
                                           const Windows& train, const Windows& validation,
                                           const TrainOptions& options) {
  Settings identity = to_settings(options);
  // More epochs, patience or refitting extend a run.
  identity.erase("epochs");
  identity.erase("patience");
  identity.erase("refit");
  // These act only after a network has been trained.
  identity.erase("logit_adjustment");
  identity.erase("ensemble");
  // Checkpoints of version 1 lack it.
  if (options.orientation == Orientation::fixed) identity.erase("orientation");
  // It marks the runs that follow the rules of format version 3.
  if (scaling.bounded()) identity["bounded"] = "true";
  identity["network"] = identify_network(model.network);
  const StageRecord transform = model.transform ? model.transform->record() : StageRecord{"none"};
  identity["transform"] = transform.type;
  for (const auto& [name, value] : transform.settings) identity["transform's " + name] = value;
  identity["data"] =
      text(train.size(), " windows ", fingerprint(train), ' ', fingerprint(validation));
  return identity;
}

[[gnu::cold]] inline void write_checkpoint(const Path& path, const Settings& identity,
                                           const RunState& run, const Network<float>& network,
                                           Optimiser<float>& optimiser) {
  Json json = Json::object();
  json.set("run", Json::from(identity))
      .set("history", to_json(run.history))
      .set("steps", optimiser.steps())
      .set("windows_done", run.windows_done)
      .set("loss_sum", run.loss_sum);
  const Tensor<float> state(network.state());
  const Tensor<float> memory(optimiser.memory(network));
  write_archive(path, "checkpoint", json,
                {{"state", state}, {"best", run.best}, {"optimiser", memory}},
                identity.contains("bounded") ? 3 : 1);
}

inline RunState restore_run(const Json& json, const Safetensors& tensors, const Settings& identity,
                            Network<float>& network, Optimiser<float>& optimiser) {
  // Only what the checkpoint names is compared, so that options added later do not lock it out.
  for (const auto& [name, value] : json["run"].settings()) {
    const auto now = identity.find(name);
    if (now == identity.end() || now->second == value) continue;
    fail("the checkpoint is of another run: its ", name, " is '", value, "', and this run's is '",
         now->second, "'",
         name == "data" && json["run"].find("bounded") == nullptr
             ? ". An earlier release wrote it, which may have misread the files"
             : "");
  }
  require(!identity.contains("orientation") || json["run"].find("orientation") != nullptr,
          "the checkpoint is of another run: its orientation is 'fixed', and this run's is 'any'");
  RunState run{.history = history_from(json["history"]),
               .best = Tensor<float>(network.state().shape()),
               .windows_done = json["windows_done"].number<Index>(),
               .loss_sum = json["loss_sum"].number<double>()};
  const auto steps = json["steps"].number<Index>();
  require(run.windows_done >= 0 && steps >= 0 && steps < Index{1} << (sizeof(Index) == 8 ? 48 : 30),
          "the checkpoint's counts are out of range");
  optimiser.set_steps(steps);
  tensors.read("state", network.state());
  tensors.read("best", run.best);
  tensors.read("optimiser", optimiser.memory(network));
  return run;
}

}  // namespace harnn::detail

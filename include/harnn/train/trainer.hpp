#pragma once

#include <deque>
#include <numeric>

#include <harnn/infer/predictor.hpp>
#include <harnn/metrics/scores.hpp>
#include <harnn/train/batch_gradient.hpp>
#include <harnn/train/batch_loader.hpp>
#include <harnn/train/checkpoint.hpp>
#include <harnn/train/progress.hpp>

namespace harnn::detail {

inline void check_options(TrainOptions& options) {
  // NaN would pass most of the range checks.
  options.fields([]<class T>(const char* name, const T& value) {
    if constexpr (std::is_floating_point_v<T>)
      require(!std::isnan(value), name, " must be a number, got NaN");
  });
  require_positive("epochs", options.epochs);
  require_positive("batch", options.batch);
  require(options.ensemble >= 1 && options.ensemble <= 32, "an ensemble has 1 to 32 networks, got ",
          options.ensemble);
  require(options.logit_adjustment >= 0 && options.logit_adjustment <= 2,
          "logit_adjustment must be from 0 to 2, got ", options.logit_adjustment);
  require(options.patience >= 0, "patience cannot be negative, got ", options.patience);
  require(options.refit >= 0 && options.refit <= 1,
          "refit is a share of the epochs, from 0 to 1; got ", options.refit);
}

inline LossOptions loss_for(const Windows& windows, const TrainOptions& options) {
  LossOptions loss = options.loss;
  if (!options.balance_classes) return loss;
  require(loss.class_weights.empty(), "give either class_weights or balance_classes, not both");
  for (const Index count : windows.class_counts()) {
    loss.class_weights.push_back(count > 0 ? ratio(static_cast<double>(windows.size()), count) : 1);
  }
  return loss;
}

/// One run of training: epochs of shuffled batches, each followed by validation and a checkpoint.
class Trainer {
 public:
  Trainer(Model& model, const Scaling& scaling, const Windows& train, const Windows& validation,
          const TrainOptions& options)
      : network_(model.network),
        train_(train),
        validation_(validation),
        options_(options),
        workspace_(network_.device()),
        loader_(model, scaling, train, options, workspace_.backend().host_threads()),
        gradient_(network_, workspace_, loss_for(train, options), options.team),
        optimiser_(options.optimiser),
        progress_(options.log, options.epochs),
        run_{.history = {}, .best = Tensor<float>(network_.state())} {
    if (!options.checkpoint.empty())
      identity_ = identify_run(model, scaling, train, validation, options);
  }

  /// Apart from `run`, so that only a program that can resume compiles the reading of files.
  template <class Deferred = void>
  void resume() {
    require(!options_.checkpoint.empty(), "resume needs the path of a checkpoint");
    run_ = read_archive(options_.checkpoint, "checkpoint",
                        [&](const Json& json, const Safetensors& tensors) {
                          return restore_run(json, tensors, identity_, network_, optimiser_);
                        });
    require(run_.windows_done <= train_.size(), options_.checkpoint,
            ": the checkpoint's counts are out of range");
    require(std::ssize(run_.history.epochs) <= options_.epochs, options_.checkpoint,
            ": the checkpoint is of a longer run, which has done ", run_.history.epochs.size(),
            " epochs; this one has ", options_.epochs);
    progress_.say(text("resuming after epoch ", run_.history.epochs.size()));
  }

  /// Leaves the best weights in the network.
  History run() {
    History& history = run_.history;
    while (history.ending == Ending::completed && std::ssize(history.epochs) < options_.epochs) {
      history.ending = out_of_patience() ? Ending::patience : run_epoch();
    }
    if (history.ending == Ending::diverged) {
      const std::string cause =
          text("the loss turned NaN or infinite in epoch ", history.epochs.size() + 1);
      require(history.best_epoch > 0, cause,
              ", before any weights were worth keeping; try a lower learning rate");
      progress_.say(cause + ", so training stopped; try a lower learning rate or clip_norm");
    }
    if (history.ending == Ending::patience)
      progress_.say(text("no better epoch in the last ", options_.patience));
    if (history.best_epoch > 0) {
      copy(run_.best.view(), network_.state());
      progress_.say(text("kept the weights of epoch ", history.best_epoch));
    }
    return history;
  }

  /// [windows, classes], on the host.
  Tensor<float> validation_logits() {
    Tensor<float> logits(network_.output_shape().prepend(validation_.size()));
    const Share own = even_share(validation_.size(), options_.team.rank(), options_.team.size());
    for (Index first = own.first; first < own.first + own.size; first += loader_.capacity()) {
      const Index size = std::min(loader_.capacity(), own.first + own.size - first);
      const ConstView<float> inputs = loader_.plain(validation_, {.first = first, .size = size});
      copy(network_.infer(inputs, workspace_), logits.view().slice(first, size));
    }
    options_.team.sum(logits.values());
    return logits;
  }

 private:
  bool out_of_patience() const {
    const Index stale = std::ssize(run_.history.epochs) - run_.history.best_epoch;
    return options_.patience > 0 && stale >= options_.patience;
  }

  Ending run_epoch() {
    const Stopwatch clock;
    Epoch epoch{.number = std::ssize(run_.history.epochs) + 1};
    std::vector<Index> order(train_.size());
    std::iota(order.begin(), order.end(), 0);
    Random(options_.seed, epoch.number, Purpose::shuffle).shuffle(order);

    if (const Ending ending = run_batches(order, epoch.number); ending != Ending::completed)
      return ending;
    epoch.loss = ratio(std::exchange(run_.loss_sum, 0), std::exchange(run_.windows_done, 0));
    Tensor<float> weights(network_.state());
    const bool finite =
        std::ranges::all_of(weights.values(), [](float x) { return std::isfinite(x); });
    if (options_.team.any(!finite) || !validate(epoch)) return Ending::diverged;
    epoch.seconds = clock.seconds();

    const bool best = improves(epoch);
    if (best) {
      run_.history.best_epoch = epoch.number;
      run_.best = std::move(weights);
    }
    run_.history.epochs.push_back(epoch);
    save();
    progress_.epoch(epoch, best && options_.keep != Keep::last);
    const bool stop = options_.team.any(options_.on_epoch && !options_.on_epoch(epoch));
    return stop ? Ending::stopped : Ending::completed;
  }

  /// The rest of the epoch's batches. On an accelerator each loss is read one step late, so that
  /// the host waits only while the next step is already queued.
  Ending run_batches(std::span<const Index> order, Index epoch) {
    // MPI processes wait for each other's gradients anyway, and must all stop at the same step.
    const bool late = workspace_.backend().is_asynchronous() && options_.team.size() == 1;
    std::deque<BatchGradient::LossTicket> awaited;
    Index queued = run_.windows_done;
    bool stop = false;
    while (!awaited.empty() || (queued < train_.size() && !stop)) {
      if (queued < train_.size() && !stop) {
        load(order, queued);
        step();
        queued += awaited.emplace_back(gradient_.start_loss()).batch;
        if (late && awaited.size() == 1) continue;
      }
      const Index size = awaited.front().batch;
      const double loss = gradient_.finish_loss(awaited.front());
      awaited.pop_front();
      if (!std::isfinite(loss)) return Ending::diverged;
      run_.windows_done += size;
      run_.loss_sum += loss * static_cast<double>(size);
      const BatchReport report{.epoch = epoch,
                               .windows_done = run_.windows_done,
                               .windows = train_.size(),
                               .loss = ratio(run_.loss_sum, run_.windows_done)};
      progress_.batch(report, size);
      stop = stop || options_.team.any(options_.on_batch && !options_.on_batch(report));
    }
    if (stop) save();
    return stop ? Ending::stopped : Ending::completed;
  }

  /// The batch of `order` from `first` on, for the optimiser's next step.
  void load(std::span<const Index> order, Index first) {
    const auto batch = order.subspan(first, std::min(options_.batch, std::ssize(order) - first));
    const ConstView<float> inputs = loader_.augmented(batch, gradient_.share(std::ssize(batch)),
                                                      optimiser_.steps() * options_.batch);
    batch_ = reserve(on_device_, inputs.shape(), network_.device());
    workspace_.backend().upload(inputs, batch_);
  }

  void step() {
    const Index number = optimiser_.steps();
    const double rate =
        options_.schedule.factor(number, divide_up(train_.size(), options_.batch), options_.epochs);
    workspace_.backend().as_one_graph([&] {
      gradient_(batch_, loader_.targets(), options_.seed, number);
      optimiser_.step(network_, workspace_, rate);
    });
  }

  /// False if the network's output is not finite.
  bool validate(Epoch& epoch) {
    if (validation_.empty()) return true;
    Tensor<float> logits = validation_logits();
    Confusion confusion(train_.dataset().classes);
    for (Index i = 0; i < validation_.size(); ++i) {
      const std::span<float> row = logits.view().slice(i, 1).values();
      if (!to_probabilities(row, 1)) return false;
      const int label = validation_[i].label;
      confusion.add(label, most_likely(row));
      epoch.validation_loss -=
          ratio(std::log(std::max<double>(row[label], 1e-30)), validation_.size());
    }
    const Scores scores = score(confusion);
    epoch.validated = true;
    epoch.validation_accuracy = scores.accuracy;
    epoch.validation_f1 = scores.weighted_f1;
    return true;
  }

  bool improves(const Epoch& epoch) const {
    if (run_.history.best_epoch == 0 || !epoch.validated || options_.keep == Keep::last)
      return true;
    const Epoch& best = run_.history.epochs[run_.history.best_epoch - 1];
    if (options_.keep == Keep::best_f1 && epoch.validation_f1 != best.validation_f1) {
      return epoch.validation_f1 > best.validation_f1;
    }
    return epoch.validation_loss < best.validation_loss;
  }

  void save() {
    if (options_.checkpoint.empty() || !options_.team.leads()) return;
    write_checkpoint(options_.checkpoint, identity_, run_, network_, optimiser_);
    // A refit that started from other weights must not be continued.
    std::filesystem::remove(refit_checkpoint(options_.checkpoint));
  }

  Network<float>& network_;
  const Windows& train_;
  const Windows& validation_;
  const TrainOptions& options_;
  Workspace<float> workspace_;
  BatchLoader loader_;
  Tensor<float> on_device_;
  View<float> batch_;
  BatchGradient gradient_;
  Optimiser<float> optimiser_;
  Progress progress_;
  Settings identity_;
  RunState run_;
};

}  // namespace harnn::detail

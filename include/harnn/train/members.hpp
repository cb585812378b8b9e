#pragma once

// Trains each network of a run, and then refits each.

#include <harnn/data/holdout.hpp>
#include <harnn/train/ensemble.hpp>
#include <harnn/train/trainer.hpp>

namespace harnn::detail {

/// Rank 0 decides, because a shared file system may still show other processes a file that it has
/// removed.
inline bool has_checkpoint(const TrainOptions& options) {
  return options.team.any(options.team.leads() && std::filesystem::exists(options.checkpoint));
}

/// Trains on, with all of `windows`, with a checkpoint of its own.
inline void refit(Model& model, const Scaling& scaling, const Windows& windows,
                  TrainOptions options, void (*resume)(Trainer&), History& history) {
  options.epochs =
      std::max<Index>(1, std::llround(options.refit * static_cast<double>(history.epochs.size())));
  options.keep = Keep::last;
  options.checkpoint = refit_checkpoint(options.checkpoint);
  Progress(options.log, 0).say(text("refitting on all ", windows.size(), " windows"));
  const Windows none;
  Trainer trainer(model, scaling, windows, none, options);
  if (resume != nullptr && has_checkpoint(options)) resume(trainer);
  History more = trainer.run();
  history.refit = std::move(more.epochs);
  if (more.ending != Ending::completed) history.ending = more.ending;
}

/// The networks of one run: one, or an ensemble's.
class Members {
 public:
  Members(Model model, const TrainOptions& options, void (*resume)(Trainer&))
      : members_(make_members(std::move(model), options.ensemble)),
        histories_(members_.size()),
        options_(options),
        resume_(resume) {
    check_storable(model_so_far());
    // What another run left of its later members must not be continued.
    for (Index k = 1; resume == nullptr && options.team.leads() && k < options.ensemble; ++k) {
      if (!options.checkpoint.empty())
        std::filesystem::remove(member_options(options, k).checkpoint);
    }
  }

  /// Returns the mean of their logits on the held-out windows, if the options ask to calibrate.
  Tensor<float> train(const Scaling& scaling, const Holdout& parts) {
    Tensor<float> logits;
    each([&](Model& member, const TrainOptions& own, History& history) {
      Trainer trainer(member, scaling, parts.kept, parts.held, own);
      if (resume_ != nullptr && (&member == members_.data() || has_checkpoint(own)))
        resume_(trainer);
      history = trainer.run();
      if (!own.calibrate || parts.held.empty()) return;
      const Tensor<float> more = trainer.validation_logits();
      if (logits.size() == 0) logits = Tensor<float>(more.shape());
      for (Index i = 0; i < more.size(); ++i)
        logits.values()[i] += more.values()[i] / static_cast<float>(members_.size());
    });
    return logits;
  }

  void refit(const Scaling& scaling, const Windows& windows) {
    each([&](Model& member, const TrainOptions& own, History& history) {
      if (history.ending != Ending::diverged)
        detail::refit(member, scaling, windows, own, resume_, history);
    });
  }

  /// The first member's, with the ending of any that was stopped or diverged.
  History history() const {
    History first = histories_[0];
    for (const Ending worse : {Ending::diverged, Ending::stopped}) {
      if (std::ranges::count(histories_, worse, &History::ending) > 0) first.ending = worse;
    }
    return first;
  }

  /// It lasts until the next call.
  Model& model_so_far() {
    return members_.size() == 1 ? members_[0] : joined_.emplace(join_members(members_));
  }

 private:
  void each(const std::function<void(Model&, const TrainOptions&, History&)>& work) {
    for (Index k = 0; k < std::ssize(members_) && history().ending != Ending::stopped; ++k) {
      if (members_.size() > 1)
        Progress(options_.log, 0).say(text("network ", k + 1, " of ", members_.size()));
      work(members_[k], member_options(options_, k), histories_[k]);
    }
  }

  std::vector<Model> members_;
  std::vector<History> histories_;
  const TrainOptions& options_;
  void (*resume_)(Trainer&);
  std::optional<Model> joined_;
};

}  // namespace harnn::detail

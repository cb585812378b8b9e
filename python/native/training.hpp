#pragma once

// Training for Python: without the GIL, with progress, and stopped by Ctrl-C.

#include <sstream>

#include <harnn/core/stopwatch.hpp>
#include <harnn/metrics/scores.hpp>
#include <harnn/study/plan.hpp>

#include "arrays.hpp"

namespace harnn::python {

/// Takes the GIL ten times a second, to let Python handle signals and show progress. An exception
/// from either ends the training.
class Supervisor {
 public:
  /// `progress(log, fraction)` gets the lines logged since its last call, and how much of the epoch
  /// is done.
  explicit Supervisor(nb::handle progress) : progress_(progress) {}

  /// `like`, if given, has the layers to train.
  Training train(Plan plan, const Windows& windows, const Classifier* like) {
    plan.log = &log_;
    plan.on_batch = [this](const BatchReport& report) {
      if (clock_.seconds() >= next_) check_in(detail::ratio(report.windows_done, report.windows));
      return true;
    };
    Split split{.train = windows};
    Training training =
        like != nullptr ? detail::train_like(*like, plan, windows) : train_plan(plan, split);
    check_in(1);
    return training;
  }

 private:
  void check_in(double fraction) {
    const nb::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    progress_(to_str(detail::printable(log_.str())), fraction);
    log_.str({});
    next_ = clock_.seconds() + 0.1;
  }

  nb::handle progress_;
  std::ostringstream log_;
  detail::Stopwatch clock_;
  double next_ = 0;
};

}  // namespace harnn::python

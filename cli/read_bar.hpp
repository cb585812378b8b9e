#pragma once

#include <iostream>
#include <memory>
#include <utility>

#include <harnn/core/stopwatch.hpp>

namespace harnn::cli {

/// A progress bar on standard error, for reads that take more than a moment. It erases itself at
/// the end, and when its last copy goes.
class ReadBar {
 public:
  /// `share` of the bytes has been read.
  void operator()(double share) const {
    constexpr int width = 20;
    if (share >= 1) state_->erase();
    if (share >= 1 || share <= 0 || state_->clock.seconds() < state_->next) return;
    state_->next = state_->clock.seconds() + 0.1;
    state_->shown = true;
    const std::string bar(static_cast<std::size_t>(width * share), '#');
    std::cerr << detail::text(detail::erase_line, "reading [", detail::pad_right(bar, width), "] ",
                              static_cast<int>(100 * share), "%  ",
                              detail::duration(state_->clock.seconds() * (1 - share) / share),
                              " left")
              << std::flush;
  }

 private:
  struct State {
    detail::Stopwatch clock;
    /// When the bar is next drawn.
    double next = 0.5;
    bool shown = false;

    void erase() {
      if (std::exchange(shown, false)) std::cerr << detail::erase_line << std::flush;
    }
    ~State() { erase(); }
  };

  std::shared_ptr<State> state_ = std::make_shared<State>();
};

}  // namespace harnn::cli

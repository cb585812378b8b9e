#pragma once

#include <cmath>

#include <harnn/core/stopwatch.hpp>
#include <harnn/train/options.hpp>

namespace harnn::detail {

/// On a terminal, a bar that redraws itself. Anywhere else, plain lines.
class Progress {
 public:
  Progress(std::ostream* out, Index epochs, bool terminal)
      : out_(out), epochs_(epochs), terminal_(terminal) {}
  Progress(std::ostream* out, Index epochs)
      : Progress(out, epochs, out == &std::cerr && platform::is_terminal(platform::Output::error)) {
  }

  void say(const std::string& line) const {
    if (out_ != nullptr) *out_ << text(terminal_ ? erase_line : "", line, '\n') << std::flush;
  }

  /// `size` windows have just been trained on.
  void batch(const BatchReport& report, Index size) {
    constexpr Index width = 20;
    windows_seen_ += size;
    windows_left_ = ((epochs_ - report.epoch + 1) * report.windows) - report.windows_done;
    if (out_ == nullptr || clock_.seconds() < shown_ + (terminal_ ? 0.1 : 30)) return;
    shown_ = clock_.seconds();
    const std::string bar(width * report.windows_done / report.windows, '#');
    const std::string line = text(title(report.epoch), " [", pad_right(bar, width), "]  loss ",
                                  fixed(report.loss, 4), pace());
    *out_ << (terminal_ ? erase_line + line : line + '\n') << std::flush;
  }

  [[gnu::cold]] void epoch(const Epoch& epoch, bool best) {
    std::string line = text(title(epoch.number), "  loss ", fixed(epoch.loss, 4));
    if (epoch.validated) {
      line += text("  validation loss ", fixed(epoch.validation_loss, 4), " accuracy ",
                   fixed(epoch.validation_accuracy, 4), " F1 ", fixed(epoch.validation_f1, 4),
                   best ? " *" : "  ");
    }
    shown_ = clock_.seconds();
    say(line + pace());
  }

 private:
  std::string title(Index epoch) const {
    return text("epoch ", pad_left(text(epoch), text(epochs_).size()), '/', epochs_);
  }

  std::string pace() const {
    const double rate = static_cast<double>(std::max<Index>(windows_seen_, 1)) / clock_.seconds();
    return text("  ", std::lround(rate), " windows/s  ",
                duration(static_cast<double>(windows_left_) / rate), " left");
  }

  std::ostream* out_;
  Index epochs_;
  bool terminal_;
  Stopwatch clock_;
  double shown_ = 0;
  Index windows_seen_ = 0;
  Index windows_left_ = 0;
};

}  // namespace harnn::detail

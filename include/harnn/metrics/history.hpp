#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include <harnn/core/config.hpp>

namespace harnn {

struct Epoch {
  /// From 1.
  Index number = 0;
  /// The mean over the epoch's batches, with dropout on and without L2.
  double loss = 0;
  /// Whether the three scores below were measured.
  bool validated = false;
  /// Plain softmax cross-entropy, whatever the training loss.
  double validation_loss = 0;
  double validation_accuracy = 0;
  double validation_f1 = 0;
  double seconds = 0;

  void fields(auto&& visit) {
    visit("number", number);
    visit("loss", loss);
    visit("validated", validated);
    visit("validation_loss", validation_loss);
    visit("validation_accuracy", validation_accuracy);
    visit("validation_f1", validation_f1);
    visit("seconds", seconds);
  }
};

/// Why training ended: all epochs ran, patience ran out, a callback said so, or the loss turned
/// NaN.
enum class Ending : std::uint8_t { completed, patience, stopped, diverged };
constexpr auto names(Ending /*unused*/) {
  return std::array{"completed", "patience", "stopped", "diverged"};
}

struct History {
  std::vector<Epoch> epochs;
  /// The number of the epoch whose weights were kept; 0 before the first has ended.
  Index best_epoch = 0;
  Ending ending = Ending::completed;
  /// Which windows validated, in words. Empty if none did.
  std::string validation;
  /// The epochs that followed on all windows, if `TrainOptions::refit` asked for any.
  std::vector<Epoch> refit{};
};

}  // namespace harnn

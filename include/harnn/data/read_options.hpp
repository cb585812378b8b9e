#pragma once

#include <string>

#include <harnn/data/text/options.hpp>

namespace harnn {

struct ReadOptions {
  TextOptions text{};
  /// OPPORTUNITY's "gestures" or "locomotion"; UniMiB-SHAR's "acc", "adl" or "fall".
  std::string task{};
  /// The class that stands for no activity, if it is not named Null.
  std::string null_class{};
};

}  // namespace harnn

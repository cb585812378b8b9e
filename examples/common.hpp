#pragma once

// The command line that the example trainers share.

#include <iostream>

#include <harnn/core/settings.hpp>
#include <harnn/train/options.hpp>

/// Calls `train(folder, options)` with the UCI HAR folder and the recipe, at the epochs given if
/// any.
template <class Train>
int run_example(int argc, char** argv, harnn::TrainOptions recipe, const Train& train) {
  if (argc < 2 || argc > 3) {
    std::cerr << "usage: " << argv[0] << " 'UCI HAR Dataset' [EPOCHS]\n";
    return 2;
  }
  try {
    if (argc == 3) recipe = harnn::from_settings({{"epochs", argv[2]}}, recipe);
    train(argv[1], recipe);
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}

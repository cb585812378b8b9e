#pragma once

// The command line and the ending that the example trainers share.

#include <iostream>

#include <harnn/core/settings.hpp>
#include <harnn/data/split.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/train/fit.hpp>

/// Trains `assemble(window, channels, classes)`, prints its test scores, and saves it.
template <class Assemble>
void fit_score_and_save(const harnn::Split& data, const Assemble& assemble,
                        const harnn::TrainOptions& options, const char* file) {
  const auto classes = std::ssize(data.train.dataset().classes);
  const auto classifier = harnn::fit(assemble(data.train.length(), data.train.channels(), classes),
                                     data.train, options);
  std::cout << harnn::evaluate(classifier, data.test);
  classifier.save(file);
}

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

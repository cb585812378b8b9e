// Labels a live signal: numbers on standard input, one sample's channels after another's.
//
//     example_live MODEL < samples
//
// Without a model, it trains one on simulated recordings and labels another simulated person.

#include <iostream>

#include <harnn/data/simulated.hpp>
#include <harnn/infer/stream.hpp>
#include <harnn/tiny.hpp>

using namespace harnn;

namespace {

Classifier train_on_simulated_data() {
  std::cerr << "no model was given, so this trains and runs on simulated recordings\n";
  const Windows windows(simulate(), {.length = 128});
  return fit(tiny({.window = 128, .channels = 6, .classes = 6}), windows);
}

}  // namespace

int main(int argc, char** argv) try {
  const Classifier classifier = argc > 1 ? Classifier::load(argv[1]) : train_on_simulated_data();
  Stream stream(classifier, {.smoothing = 3, .threshold = 0.6F});
  const auto show = [&](const Prediction& prediction) {
    if (prediction.label == Stream::unsure) return;
    std::cout << classifier.classes()[prediction.label] << ' ' << prediction.confidence << '\n'
              << std::flush;
  };

  if (argc < 2) {
    stream.push(simulate({.subjects = 1, .seed = 1}).recordings[0].samples, show);
    return 0;
  }
  std::vector<float> sample(classifier.channels().size());
  while (true) {
    for (float& value : sample) {
      if (!(std::cin >> value)) return 0;
    }
    stream.push(sample, show);
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

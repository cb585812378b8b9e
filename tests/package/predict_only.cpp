// A program that only predicts, whose size and includes scripts/checks/package measures.

#include <iostream>

#include <harnn/infer/stream.hpp>

int main(int argc, char** argv) try {
  if (argc != 2) {
    std::cerr << "usage: " << argv[0] << " MODEL < samples\n";
    return 2;
  }
  const auto classifier = harnn::Classifier::load(argv[1]);
  harnn::Stream stream(classifier, {.smoothing = 3, .threshold = 0.6F});
  std::vector<float> sample(classifier.channels().size());
  while (true) {
    for (float& value : sample) {
      if (!(std::cin >> value)) return 0;
    }
    const auto prediction = stream.push(sample);
    if (!prediction || prediction->label == harnn::Stream::unsure) continue;
    std::cout << classifier.classes()[prediction->label] << ' ' << prediction->confidence << '\n'
              << std::flush;
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

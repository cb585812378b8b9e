// Four threads on one classifier of each kind. A program of its own, without Catch2, so
// that it can be built under ThreadSanitizer.

#include <thread>

#include <harnn/activity_image.hpp>
#include <harnn/data/simulated.hpp>

namespace {

std::vector<float> label_everything(const harnn::Classifier& classifier,
                                    const std::vector<float>& samples) {
  std::vector<float> confidences;
  harnn::Stream(classifier, {.step = 7}).push(samples, [&](const harnn::Prediction& p) {
    confidences.push_back(p.confidence);
  });
  confidences.push_back(harnn::Predictor(classifier)
                            .predict(std::span(samples).first(6 * classifier.window()))
                            .confidence);
  return confidences;
}

}  // namespace

int main() try {
  const std::vector<float> samples =
      harnn::simulate({.subjects = 1, .seconds = 0.2}).recordings[0].samples;
  int models = 0;
  for (const auto& entry :
       std::filesystem::directory_iterator(HARNN_TESTS_DIR "/compatibility/v1/models")) {
    const auto classifier = harnn::Classifier::load(entry.path());
    std::array<std::vector<float>, 4> results;
    {
      std::vector<std::jthread> threads;
      threads.reserve(results.size());
      for (auto& result : results)
        threads.emplace_back([&] { result = label_everything(classifier, samples); });
    }
    harnn::detail::require(std::ranges::count(results, label_everything(classifier, samples)) == 4,
                           entry.path(), ": the threads disagree");
    // A batch is large enough for the pool's workers to take part.
    const harnn::Windows windows(harnn::simulate({.subjects = 1, .seconds = 2}),
                                 {.length = classifier.window(), .step = 40});
    harnn::classify(classifier, windows);
    ++models;
  }
  std::cout << models << " classifiers served 4 threads each\n";
  return models > 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

// With only the headers and nlohmann-json: trains on two threads, saves over an existing file whose
// name is not ASCII, and loads it again.

#include <fstream>
#include <iostream>

#include <harnn/compact.hpp>
#include <harnn/data/simulated.hpp>

int main() try {
  const harnn::Path file = u8"mod\u00E8le \u6A21\u578B.safetensors";
  std::ofstream(file) << "an earlier file";
  const harnn::Windows windows(harnn::simulate({.subjects = 3}), {.length = 64});
  const auto trained = harnn::fit(harnn::compact({.window = 64, .channels = 6, .classes = 6},
                                                 harnn::cpu_device({.threads = 2})),
                                  windows, [](auto& options) { options.epochs = 5; });
  trained.save(file);
  const auto loaded = harnn::Classifier::load(file);

  const auto window = windows[0].samples.values();
  const double accuracy = harnn::evaluate(loaded, windows).accuracy;
  std::cout << "the loaded model's accuracy on simulated data is " << accuracy << '\n';
  const bool same = harnn::Predictor(trained).predict(window).confidence ==
                    harnn::Predictor(loaded).predict(window).confidence;
  return same && accuracy > 0.8 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

// DCNN+: the activity image's DCNN, then pairwise SVMs for its close calls.
//
//     example_activity_image_plus ['UCI HAR Dataset' [EPOCHS]]

#include <iostream>

#include <harnn/activity_image_plus.hpp>
#include <harnn/data/simulated.hpp>
#include <harnn/data/uci_har.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/train/fit.hpp>

using namespace harnn;

namespace {

Model assemble(const Windows& windows) {
  const Dataset& data = windows.dataset();
  return activity_image({.window = windows.length(),
                         .channels = windows.channels(),
                         .classes = std::ssize(data.classes),
                         .format = data.format});
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 2) std::cerr << "no folder was given, so this trains on simulated recordings\n";
  const Split data = split(Windows(argc > 1 ? read_uci_har(argv[1]) : simulate()));
  TrainOptions options = activity_image_recipe();
  if (argc > 2) options = from_settings({{"epochs", argv[2]}}, options);

  const Classifier dcnn = fit(assemble(data.train), data.train, options);
  const Classifier classifier = add_svms(dcnn, data.train);
  std::cout << evaluate(classifier, data.test);
  classifier.save("activity_image_plus.safetensors");
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

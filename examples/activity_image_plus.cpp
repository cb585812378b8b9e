// DCNN+ on UCI HAR: the activity image's DCNN, then pairwise SVMs for its close calls.

#include <harnn/activity_image_plus.hpp>
#include <harnn/data/uci_har.hpp>

#include "common.hpp"

using namespace harnn;

namespace {

Model assemble(const Windows& windows) {
  const Dataset& data = windows.dataset();
  return activity_image({.window = windows.length(),
                         .channels = windows.channels(),
                         .classes = std::ssize(data.classes),
                         .format = data.format});
}

void train_and_score(const char* folder, const TrainOptions& options) {
  const Split data = load_uci_har(folder);
  const Classifier dcnn = fit(assemble(data.train), data.train, options);
  const Classifier classifier = add_svms(dcnn, data.train);
  std::cout << evaluate(classifier, data.test);
  classifier.save("activity_image_plus.safetensors");
}

}  // namespace

int main(int argc, char** argv) {
  return run_example(argc, argv, activity_image_recipe(), train_and_score);
}

// The activity image and its DCNN on UCI HAR, assembled layer by layer.

#include <harnn/activity_image.hpp>
#include <harnn/data/uci_har.hpp>

#include "common.hpp"

using namespace harnn;

namespace {

Model assemble(const Windows& windows) {
  const Dataset& data = windows.dataset();
  const Index classes = std::ssize(data.classes);
  // The transform is saved with the classifier, which so takes plain windows.
  const auto transform = activity_image_transform({.window = windows.length(),
                                                   .channels = windows.channels(),
                                                   .classes = classes,
                                                   .format = data.format});
  const Shape image = transform->output_shape();
  Sequential layers(Reshape({.shape = {image[0], image[1], 1}}),
                    Conv2D({.filters = 5, .kernel = {5, 5}, .activation = Nonlinearity::sigmoid}),
                    Pool({.kernel = {4, 4}}),
                    Conv2D({.filters = 10, .kernel = {5, 5}, .activation = Nonlinearity::sigmoid}),
                    Pool({.kernel = {2, 2}}), Flatten(), Dense({.units = classes}));
  return {Network(image, std::move(layers), {.name = "activity-image"}), transform};
}

void train_and_score(const char* folder, const TrainOptions& options) {
  const Split data = load_uci_har(folder);
  const Classifier classifier = fit(assemble(data.train), data.train, options);
  std::cout << evaluate(classifier, data.test);
  classifier.save("activity_image.safetensors");
}

}  // namespace

int main(int argc, char** argv) {
  return run_example(argc, argv, activity_image_recipe(), train_and_score);
}

// The activity image and its DCNN, assembled layer by layer.
//
//     example_activity_image ['UCI HAR Dataset' [EPOCHS]]

#include <iostream>

#include <harnn/activity_image.hpp>
#include <harnn/data/simulated.hpp>
#include <harnn/data/uci_har.hpp>
#include <harnn/infer/evaluate.hpp>
#include <harnn/train/fit.hpp>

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

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 2) std::cerr << "no folder was given, so this trains on simulated recordings\n";
  const Split data = split(Windows(argc > 1 ? read_uci_har(argv[1]) : simulate()));
  TrainOptions options = activity_image_recipe();
  if (argc > 2) options = from_settings({{"epochs", argv[2]}}, options);

  const Classifier classifier = fit(assemble(data.train), data.train, options);
  std::cout << evaluate(classifier, data.test);
  classifier.save("activity_image.safetensors");
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

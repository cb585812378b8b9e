#include <harnn/data/simulated.hpp>
#include <harnn/deepconvlstm.hpp>

#include "stream.hpp"

int main() {
  const harnn::Windows windows(harnn::simulate({.subjects = 2, .seconds = 2}), {.length = 16});
  auto network = harnn::deepconvlstm(
      {.window = 16, .channels = 6, .classes = 6, .convolutions = 1, .filters = 4, .cells = 8});
  harnn::fit(std::move(network), windows, {.epochs = 1}).save("model.safetensors");
  const int labels = count_labels("model.safetensors", windows.dataset().recordings[0].samples);
  std::cout << "streamed " << labels << " labels\n";
  return labels == windows.size() / 2 ? 0 : 1;
}

// Runs the program that follows if there is a GPU, and otherwise exits with CTest's status for a
// skip.

#include <iostream>
#include <unistd.h>

#include <harnn/backend/cuda.hpp>

int main(int /*argc*/, char** argv) {
  try {
    std::cout << "on " << harnn::cuda_device().name() << '\n' << std::flush;
  } catch (const std::exception& error) {
    std::cout << "skipped: " << error.what() << '\n';
    return 77;
  }
  return execv(argv[1], argv + 1);
}

#if __has_include(<catch2/catch_all.hpp>)
#include <catch2/catch_session.hpp>
#else
#define CATCH_CONFIG_RUNNER
#define CATCH_CONFIG_DISABLE_MATCHERS
#define CATCH_CONFIG_FAST_COMPILE
#include <catch2/catch.hpp>
#endif

#include <cstdlib>
#include <iostream>
#include <string_view>

int main(int argc, char** argv) {
  // CTest reports this status as a skip.
  constexpr int skipped = 77;
  if (argc > 1 && std::string_view(argv[1]) == "[real]" &&
      std::getenv("HARNN_DATA_DIR") == nullptr) {
    std::cout << "skipped: HARNN_DATA_DIR is not set\n";
    return skipped;
  }
  return Catch::Session().run(argc, argv);
}

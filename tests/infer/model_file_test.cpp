#include <csignal>
#include <deque>
#ifndef _WIN32
#include <sys/resource.h>
#include <sys/wait.h>
#endif

#include <harnn/activity_image.hpp>
#include <harnn/io/archive.hpp>

#include "support/small_models.hpp"
#include "support/support.hpp"

using namespace harnn;
using detail::Json;

namespace {

std::vector<float> outputs(const Classifier& classifier, const Windows& windows) {
  Predictor predictor(classifier);
  std::vector<float> all;
  for (Index i = 0; i < windows.size(); i += 5) {
    const Prediction prediction = predictor.predict(windows[i].samples.values());
    all.insert(all.end(), prediction.probabilities.begin(), prediction.probabilities.end());
    all.push_back(static_cast<float>(prediction.label));
  }
  return all;
}

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  const auto at = text.find(from);
  REQUIRE(at != std::string::npos);
  return text.replace(at, from.size(), to);
}

/// A copy of a model file with its description edited, and a checksum to match.
Path edited(const test::Scratch& scratch, const Path& file, const std::string& from,
            const std::string& to) {
  const auto stored = detail::Safetensors::read_from(detail::File::for_reading(file));
  std::deque<Tensor<float>> values;
  std::vector<detail::NamedTensor> tensors;
  for (const auto& entry : stored.entries())
    tensors.push_back({entry.name, values.emplace_back(stored.read(entry.name))});
  detail::write_archive(scratch / "edited", "model",
                        detail::parse_json(replaced(stored.metadata().at("description"), from, to)),
                        tensors);
  return scratch / "edited";
}

}  // namespace

TEST_CASE("every model trains to the same file twice, and loads to the same outputs", "[files]") {
  const test::Scratch scratch;
  const Windows windows = test::small_windows();
  for (const std::string& name : test::trainable_models()) {
    INFO(name);
    const Classifier trained = test::small_classifier(name, windows);
    trained.save(scratch / "first");
    test::small_classifier(name, windows).save(scratch / "second");
    const bool same = detail::read_file(scratch / "first") == detail::read_file(scratch / "second");
    CHECK(same);

    const Classifier loaded = Classifier::load(scratch / "first");
    CHECK(outputs(loaded, windows) == outputs(trained, windows));
    CHECK(loaded.classes() == windows.dataset().classes);
    CHECK(loaded.info().format == windows.dataset().format);
  }
}

TEST_CASE("a network of random layers loads to the same outputs", "[files]") {
  const test::Scratch scratch;
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    Random random(seed);
    const auto size = [&] { return 1 + random.below(9); };
    Sequential<> layers;
    for (Index depth = random.below(6); depth > 0; --depth) {
      switch (random.below(6)) {
        case 0: layers.add(Dense({.units = size(), .activation = Nonlinearity::tanh})); break;
        case 1:
          layers.add(Conv1D(
              {.filters = size(), .kernel = 3, .stride = 1 + random.below(2), .padding = 1}));
          break;
        case 2:
          layers.add(LSTM({.cells = size(), .peepholes = true, .reverse = size() > 4}));
          break;
        case 3: layers.add(BiLSTM<>({.cells = size()})); break;
        case 4: layers.add(Residual(BatchNorm({.epsilon = random.uniform(1e-6, 1)}))); break;
        default: layers.add(Dropout({random.uniform()})); break;
      }
    }
    layers.add(GlobalPool({size() > 4 ? Pooling::max : Pooling::mean})).add(Dense({.units = 2}));
    const Shape window{size(), 2};
    const Classifier made(Network<>(window, std::move(layers), {.seed = seed}),
                          {.format = {.channels = {"x", "y"}, .rate = random.uniform(1, 200)},
                           .classes = {"a", "b"},
                           .scaling = {to_vector(test::noise({2}, seed).view()), {0.1F, 3}},
                           .temperature = random.uniform(0.1, 3)});
    made.save(scratch / "model");
    const Classifier loaded = Classifier::load(scratch / "model");
    const Tensor<float> x = test::noise(window, seed);
    INFO("seed " << seed);
    CHECK(Predictor(loaded).predict(x.values()).confidence ==
          Predictor(made).predict(x.values()).confidence);
    CHECK(loaded.network().root().spec() == made.network().root().spec());
    CHECK(loaded.info().format == made.info().format);
  }
}

#ifndef _WIN32
TEST_CASE("a kill in the middle of a save leaves the earlier file whole", "[files]") {
  const test::Scratch scratch;
  const Path file = scratch / "model";
  test::small_classifier("activity-image").save(file);
  const std::string before = detail::read_file(file);
  const Classifier other = test::small_classifier("compact");
  const pid_t child = ::fork();
  if (child == 0) {
    // The kernel kills a process whose file outgrows this limit.
    const rlimit none{0, 0};
    const rlimit little{1000, 1000};
    ::setrlimit(RLIMIT_CORE, &none);
    ::setrlimit(RLIMIT_FSIZE, &little);
    std::signal(SIGXFSZ, SIG_DFL);
    other.save(file);
    std::_Exit(0);
  }
  int status = 0;
  ::waitpid(child, &status, 0);
  CHECK(WIFSIGNALED(status));
  CHECK(WTERMSIG(status) == SIGXFSZ);
  CHECK(detail::read_file(file) == before);
}
#endif

TEST_CASE("names of any kind survive a model file", "[files]") {
  const test::Scratch scratch;
  const std::vector<std::string> classes{"a \"b\" \\ \n", "l\xC3\xA4uft \xF0\x9F\x8F\x83", "007"};
  Classifier(Network({4, 1}, Sequential(Flatten(), Dense({.units = 3}))),
             {.format = {.channels = {"\xB5T"}},
              .classes = classes,
              .null_class = 2,
              .provenance = {{"a", "1e5"}, {"b", "01"}, {"c", "0.1"}}})
      .save(scratch / "model");
  const Classifier loaded = Classifier::load(scratch / "model");
  CHECK(loaded.classes() == classes);
  CHECK(loaded.channels()[0] == "\xC2\xB5T");
  CHECK(loaded.info().null_class == 2);
  CHECK(loaded.info().provenance == Settings{{"a", "1e5"}, {"b", "01"}, {"c", "0.1"}});
}

TEST_CASE("a damaged model file is refused with the cause", "[files]") {
  const test::Scratch scratch;
  const Path file = scratch / "model";
  test::small_classifier("compact").save(file);
  const std::string good = detail::read_file(file);
  const auto load = [&](const std::string& bytes) {
    Classifier::load(scratch.write("bad", bytes));
  };

  CHECK_ERROR(Classifier::load(scratch / "absent"), "absent: No such file");
  CHECK_ERROR(Classifier::load(scratch.path()), "Is a directory");
  CHECK_ERROR(load(""), "too short");
  CHECK_ERROR(load("time,x,y,z\n1,2,3,4\n"), "not a safetensors file");
  CHECK_ERROR(load(good.substr(0, 100)), "truncated inside its header");
  CHECK_ERROR(load(good.substr(0, good.size() - 1)), "bad: the file is truncated");
  CHECK_ERROR(load(good + "x"), "too long");
  CHECK_ERROR(load(replaced(good, "walking", "wolking")), "checksum does not match");
  CHECK_ERROR(load(replaced(good, R"("format_version":"3")", R"("format_version":"7")")),
              "format version 7");
  CHECK_ERROR(load(std::string(7, '\xFF') + good.substr(7)), "bytes in a safetensors header");
  CHECK_ERROR(detail::parse_json(std::string(100, '[')), "64 levels of JSON");

  CHECK_ERROR(Classifier::load(edited(scratch, file, R"("filters":8)", R"("filters":100000)")),
              "has the shape");
  CHECK_ERROR(Classifier::load(edited(scratch, file, R"("input":[32,)", R"("input":[2000000000,)")),
              "activations for one window");
  CHECK_ERROR(Classifier::load(edited(scratch, file, "32x6", "33x6")),
              "the transform gives the shape [33, 32], but the network takes [32, 32]");
  CHECK_ERROR(Classifier::load(edited(scratch, file, "32x6", "6")),
              "motion: expected a window of [time, channels]");
  CHECK_ERROR(Classifier::load(edited(scratch, file, "0,1,2,3,4,5", "0,1,2,3,4,6")),
              "the sensors and zeros do not fit 6 channels");
  CHECK_ERROR(Classifier::load(edited(scratch, file, R"("relu")", R"("swish")")),
              "'swish' is unknown");
  CHECK_ERROR(Classifier::load(edited(scratch, file, R"("standing",)", "")), "5 classes");

  // Whichever bit is flipped, the file is refused or means the same.
  const auto expected = to_vector(Classifier::load(file).network().state());
  Random random(0);
  for (int trial = 0; trial < 200; ++trial) {
    std::string bytes = good;
    const Index at = random.below(std::ssize(bytes));
    bytes[at] = static_cast<char>(bytes[at] ^ (1 << random.below(8)));
    bool same = true;
    test::error_of([&] {
      same = to_vector(Classifier::load(scratch.write("bad", bytes)).network().state()) == expected;
    });
    CHECK(same);
  }
}

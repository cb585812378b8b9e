// A program of its own, because it replaces glibc's allocator entry points to count every call,
// from any library, and pthread's to count locks.

#include <atomic>
#include <dlfcn.h>
#include <pthread.h>
#include <sys/mman.h>

#include <harnn/data/prepare.hpp>
#include <harnn/infer/stream.hpp>

#include "support/small_models.hpp"
#include "support/support.hpp"

namespace {

std::atomic<long> calls = 0;

template <class Work>
long calls_during(const Work& work) {
  const long before = calls;
  work();
  return calls - before;
}

}  // namespace

// NOLINTBEGIN: glibc chose these names.
extern "C" {
void* __libc_malloc(std::size_t);
void* __libc_calloc(std::size_t, std::size_t);
void* __libc_realloc(void*, std::size_t);
void* __libc_memalign(std::size_t, std::size_t);

void* malloc(std::size_t size) { return ++calls, __libc_malloc(size); }
void* calloc(std::size_t count, std::size_t size) { return ++calls, __libc_calloc(count, size); }
void* realloc(void* block, std::size_t size) { return ++calls, __libc_realloc(block, size); }
void* memalign(std::size_t alignment, std::size_t size) {
  return ++calls, __libc_memalign(alignment, size);
}
void* aligned_alloc(std::size_t alignment, std::size_t size) { return memalign(alignment, size); }
int posix_memalign(void** block, std::size_t alignment, std::size_t size) {
  return (*block = memalign(alignment, size)) == nullptr ? ENOMEM : 0;
}
void* mmap(void* at, std::size_t size, int protection, int flags, int file, off_t offset) {
  static const auto next = reinterpret_cast<decltype(&mmap)>(dlsym(RTLD_NEXT, "mmap"));
  return ++calls, next(at, size, protection, flags, file, offset);
}
int pthread_mutex_lock(pthread_mutex_t* mutex) {
  static const auto next =
      reinterpret_cast<int (*)(pthread_mutex_t*)>(dlsym(RTLD_NEXT, "pthread_mutex_lock"));
  return ++calls, next(mutex);
}
}
// NOLINTEND

using namespace harnn;

TEST_CASE("the counter counts", "[allocation]") {
  CHECK(calls_during([] { test::noise({4}); }) > 0);
  CHECK(calls_during([] { const Tensor<float> large({1 << 20}); }) > 0);
  pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  CHECK(calls_during([&] { pthread_mutex_lock(&mutex); }) > 0);
  pthread_mutex_unlock(&mutex);
}

TEST_CASE("predicting and streaming neither allocate nor lock", "[allocation]") {
  const Dataset raw = simulate({.subjects = 4, .seconds = 2});
  const Windows windows(prepare(raw, {.filters = {.median = 3, .low_pass = 15}}), {.length = 32});
  const Tensor<float> batch = test::noise({40, 32, 6});
  for (const std::string& name : model_names()) {
    INFO(name);
    const Classifier classifier = test::small_classifier(name, windows);
    Predictor predictor(classifier, 40);
    const long predicting = calls_during([&] {
      for (Index i = 0; i < 20; ++i) predictor.predict(windows[i].samples.values());
      predictor.predict(batch);
    });
    CHECK(predicting == 0);
    for (const Index step : {1, 9, 50}) {
      Stream stream(classifier, {.step = step, .smoothing = 3});
      const long streaming = calls_during([&] {
        for (int pass = 0; pass < 2; ++pass) {
          stream.push(std::span(raw.recordings[0].samples).first(600),
                      [](const Prediction& /*prediction*/) {});
          stream.reset();
        }
      });
      CHECK(streaming == 0);
    }
  }
}

TEST_CASE("a warm training step allocates nothing", "[allocation]") {
  for (const std::string& name : model_names()) {
    INFO(name);
    Network<float> network =
        make_model(test::small_plan(name),
                   {.format = {.channels = {"a", "b", "c"}}, .window = 32, .classes = 2})
            .network;
    Workspace workspace(network.device());
    CrossEntropy loss;
    Optimiser optimiser(make_recipe(test::small_plan(name), 100).optimiser);
    const Tensor<float> x = test::noise(network.input_shape().prepend(40));
    const std::vector<int> labels(40);
    const auto step = [&] {
      network.backward(loss(network.forward(x, workspace), labels, workspace), workspace);
      optimiser.step(network, workspace);
    };
    step();
    CHECK(calls_during(step) == 0);
  }
}

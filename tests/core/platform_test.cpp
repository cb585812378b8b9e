// What differs between systems: files, numbers, encodings, quotas and threads.

#include <harnn/backend/cpu/threads.hpp>
#include <harnn/core/platform/cgroup.hpp>
#include <harnn/core/stopwatch.hpp>
#include <harnn/data/text/utf8_converter.hpp>

#include "support/support.hpp"

using namespace harnn;

TEST_CASE("a file with a name beyond ASCII is replaced, byte for byte", "[platform]") {
  const test::Scratch scratch;
  const std::string name = "mod\xC3\xA8le \xE6\xA8\xA1\xE5\x9E\x8B.bin";
  const Path path = scratch.path() / detail::to_path(name);
  const std::string bytes("a\r\nb\n\x1A\0c", 8);
  detail::write_atomically(path, "an earlier, longer file");
  detail::write_atomically(path, bytes);
  CHECK(detail::read_file(path) == bytes);
  std::vector<std::string> found;
  for (const auto& entry : std::filesystem::directory_iterator(scratch.path()))
    found.push_back(detail::text(entry.path().filename()));
  CHECK(found == std::vector{name});
  CHECK(detail::text(Path("a") / "b") == "a/b");
}

#if defined(__x86_64__) && defined(__linux__)
TEST_CASE("the processor's extensions are those that the compiler's library finds", "[platform]") {
  const detail::platform::CpuFeatures found = detail::platform::cpu_features();
  CHECK(found.avx2 == (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")));
  CHECK(found.avx512 == (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                         __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")));
  CHECK(found.avx512_vnni == (found.avx512 && __builtin_cpu_supports("avx512vnni")));
  CHECK(found.avx512_bf16 == (found.avx512 && __builtin_cpu_supports("avx512bf16")));
}
#endif

TEST_CASE("every standard library reads the same numbers", "[platform]") {
  CHECK(detail::parse<double>("-1.25e2") == -125);
  CHECK(detail::parse<float>("0.1") == 0.1F);
  CHECK(detail::parse<double>(".5") == 0.5);
  CHECK(detail::parse<double>("0.00000") == 0);
  CHECK(std::isnan(detail::parse<double>("nan").value_or(0)));
  for (const char* spelled :
       {"", " 1", "1 ", "1,5", "0x10", "1e", "1e999", "1e-999", "+-1", "++1"}) {
    INFO(spelled);
    CHECK_FALSE(detail::parse<double>(spelled).has_value());
  }
}

TEST_CASE("sizes that overflow are refused", "[platform]") {
  constexpr Index huge = Index{1} << (4 * sizeof(Index));
  CHECK_ERROR(Shape({huge, huge}), "too many elements");
  CHECK_THROWS_AS(detail::allocate<double>(SIZE_MAX / 4), std::bad_alloc);
  CHECK(detail::even_share(2'000'000'000, 3, 4).first == 1'500'000'000);
}

TEST_CASE("Windows' own encodings are read without iconv", "[platform]") {
  const auto convert = [](const char* encoding, std::string_view bytes) {
    const detail::PlainConverter converter(encoding);
    std::string out;
    std::string waiting;
    // One byte at a time, so that every character is cut.
    for (const char byte : bytes) converter.convert(waiting += byte, false, out, 1);
    converter.convert(waiting, true, out, 1);
    return out;
  };
  using namespace std::string_view_literals;
  const std::string expected = "a\xC3\xA9\xE2\x82\xAC";
  const std::string runner = "\xF0\x9F\x8F\x83";
  CHECK(convert("Windows-1252", "a\xE9\x80\x9F") == expected + "\xC5\xB8");
  CHECK(convert("UTF-16LE", "a\0\xE9\0\xAC\x20\x3C\xD8\xC3\xDF"sv) == expected + runner);
  CHECK(convert("UTF-16BE", "\0a\0\xE9\x20\xAC\xD8\x3C\xDF\xC3"sv) == expected + runner);
  CHECK(convert("UTF-8", expected + runner) == expected + runner);
  CHECK_ERROR(convert("UTF-16LE", "\n\0\x3C\xD8"sv), "line 2 is not valid UTF-16LE");
  CHECK_ERROR(convert("GBK", "a"), "needs iconv");
}

TEST_CASE("a container's quota limits the threads", "[platform]") {
  const test::Scratch root;
  const auto cores = [&] { return detail::platform::cgroup_cores(detail::text(root.path())); };
  CHECK(cores() == std::numeric_limits<int>::max());
  root.write("proc/self/cgroup", "0::/pod/job\n");
  root.write("sys/fs/cgroup/pod/job/cpu.max", "max 100000\n");
  CHECK(cores() == std::numeric_limits<int>::max());
  root.write("sys/fs/cgroup/pod/cpu.max", "250000 100000\n");
  CHECK(cores() == 3);
  // Inside a container of version 1, the group's own folder is mounted as the root.
  root.write("proc/self/cgroup", "5:memory:/docker/a\n4:cpu,cpuacct:/docker/a\n");
  root.write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "50000\n");
  root.write("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
  CHECK(cores() == 1);
}

TEST_CASE("a parallel loop takes each item once, and cuts sums alike every time", "[platform]") {
  using namespace detail::cpu;
  Random random(1);
  for (int round = 0; round < 200; ++round) {
    const auto threads = static_cast<int>(1 + random.below(5));
    const Index items = random.below(300);
    const Index grain = 1 + random.below(9);
    std::vector<int> visits(items);
    std::vector<Index> firsts(threads, -1);
    parallel(threads, items, grain, [&](const Part& part) {
      for (Index i = part.first; i < part.last; ++i) visits[i] += part.index < threads ? 1 : 9;
    });
    parallel_sums(threads, items, grain,
                  [&](const Part& part) { firsts[part.index] = part.first; });
    REQUIRE(std::ranges::count(visits, 1) == items);
    for (int k = 0; k < threads; ++k)
      REQUIRE(firsts[k] == detail::divide_up(items, grain) * k / threads * grain);
  }
}

TEST_CASE("a second thread takes part", "[platform]") {
  using namespace detail::cpu;
  std::atomic<bool> helped = false;
  // The pool may be resting its workers, so this tries until one comes.
  for (const detail::Stopwatch clock; !helped && clock.seconds() < 60;) {
    parallel(2, 2, 1, [&](const Part& part) {
      if (part.index == 1) helped = true;
      for (const detail::Stopwatch wait; !helped && wait.seconds() < 0.05;)
        detail::platform::pause();
    });
  }
  CHECK(helped);
}

TEST_CASE("workers rest while they stall the caller, and then return", "[platform]") {
  detail::cpu::Throttle throttle;
  throttle.record(3, 1e-4, 4e-3, 10);
  CHECK(throttle.workers(3, 10.001) == 3);
  // A wait that is short beside the work itself is no stall.
  throttle.record(3, 0.05, 4e-3, 10.002);
  CHECK(throttle.workers(3, 10.003) == 3);
  throttle.record(3, 1e-4, 4e-3, 10.01);
  CHECK(throttle.workers(3, 10.02) == 2);
  CHECK(throttle.workers(3, 12) == 3);
}

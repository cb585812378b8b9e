#include <clocale>
#include <numeric>

#include <harnn/backend/operations.hpp>
#include <harnn/core/checksum.hpp>
#include <harnn/core/settings.hpp>

#include "support/support.hpp"

using namespace harnn;

TEST_CASE("shapes refuse what cannot be one", "[core]") {
  CHECK(Shape{2, 3, 4}.elements() == 24);
  CHECK(Shape{2, 3}.prepend(5).drop_front().with_back(7) == Shape{2, 7});
  CHECK_ERROR(Shape({2, -1}), "negative size -1");
  CHECK_ERROR(Shape({Index{1} << 24, Index{1} << 24, Index{1} << 24}), "too many elements");
  CHECK_ERROR(Shape({1, 1, 1, 1, 1, 1}), "at most 5 axes");
  CHECK_ERROR(Shape({2, 3})[2], "[2, 3] has no axis 2");
}

TEST_CASE("tensors own their elements, and views check their bounds", "[core]") {
  Tensor<float> tensor({3, 2}, {1, 2, 3, 4, 5, 6});
  const Tensor<float> copied = tensor;
  tensor.values()[2] = 9;
  CHECK(copied.values()[2] == 3);
  CHECK(to_vector(tensor.view().slice(1, 2)) == std::vector<float>{9, 4, 5, 6});
  CHECK(Tensor<double>({2}).values()[1] == 0);
  CHECK_ERROR(tensor.view().slice(2, 2), "cannot take 2 items from 2");
  CHECK_ERROR(tensor.view().reshaped({4}), "cannot reshape [3, 2] to [4]");
  CHECK_ERROR(Tensor<float>({2, 2}, {1, 2, 3}), "needs 4 values, got 3");
  CHECK_ERROR(copy(copied.view(), tensor.view().slice(0, 1)), "differ");
}

TEST_CASE("Philox gives its authors' known answers", "[core]") {
  using detail::Philox;
  CHECK(Philox::generate({0, 0, 0, 0}, 0) ==
        Philox::Words{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8});
  CHECK(Philox::generate({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, 0x299f31d0a4093822) ==
        Philox::Words{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1});
}

TEST_CASE("random numbers have their distributions", "[core]") {
  Random random(1);
  std::vector<double> draws(20000);
  for (double& draw : draws) draw = random.normal();
  CHECK(std::accumulate(draws.begin(), draws.end(), 0.0) / 20000 == Approx(0).margin(0.03));
  CHECK(std::inner_product(draws.begin(), draws.end(), draws.begin(), 0.0) / 20000 ==
        Approx(1).margin(0.03));
  CHECK(Random(1, 0).uniform() != Random(1, 1).uniform());

  const detail::DropoutMask mask{.rate = 0.3, .seed = 4};
  int kept = 0;
  for (Index i = 0; i < 20000; ++i) kept += mask.keeps(i) ? 1 : 0;
  CHECK(kept == Approx(14000).margin(200));
}

namespace {

struct Example {
  Index count = 1;
  double rate = 0.1;
  Extent kernel{};
  Pooling kind = Pooling::mean;

  void fields(auto&& visit) {
    visit("count", count);
    visit("rate", rate);
    visit("kernel", kernel);
    visit("kind", kind);
  }
};

}  // namespace

TEST_CASE("options pass through text exactly, or are refused by name", "[core]") {
  const auto back = from_settings<Example>(
      to_settings(Example{.count = 7, .rate = 1.0 / 3, .kernel = {5, 2}, .kind = Pooling::max}));
  CHECK(back.count == 7);
  CHECK(back.rate == 1.0 / 3);
  CHECK(back.kernel == Extent{5, 2});
  CHECK(back.kind == Pooling::max);
  CHECK_ERROR(from_settings<Example>({{"count", "1.5"}}), "count: '1.5' is not a whole number");
  CHECK_ERROR(from_settings<Example>({{"rate", "nan"}}), "rate: 'nan' is not a number");
  CHECK_ERROR(from_settings<Example>({{"kind", "min"}}), "not one of mean, max");
  CHECK_ERROR(from_settings<Example>({{"size", "1"}}), "no option 'size'");
}

TEST_CASE("text helpers", "[core]") {
  CHECK(detail::grouped(3965522) == "3,965,522");
  CHECK(detail::natural_less("s2", "s10"));
  CHECK(detail::words("FreeAcc_X (m/s^2)") ==
        std::vector<std::string>{"free", "acc", "x", "m", "s", "2"});
  CHECK(detail::Checksum().add("1234").add("56789").value() == 0xCBF43926);
}

TEST_CASE("a failed write names the file and leaves nothing behind", "[core]") {
  const test::Scratch scratch;
  CHECK_ERROR(detail::write_atomically(scratch / "absent/file", "x"), "absent/file: No such file");
  std::filesystem::create_directories(scratch / "folder/inside");
  CHECK_ERROR(detail::write_atomically(scratch / "folder", "x"), "cannot write");
  CHECK(std::distance(std::filesystem::directory_iterator(scratch.path()), {}) == 1);
}

// A batch in pieces must give what it gives whole. tests/cli/test_mpi.py does the same over MPI.

#include <harnn/nn/layers.hpp>
#include <harnn/study/cross_validation.hpp>
#include <harnn/train/batch_gradient.hpp>

#include "support/small_models.hpp"
#include "support/support.hpp"
#include "support/thread_team.hpp"

using namespace harnn;

namespace {

using Values = std::vector<float>;

/// The gradients, the running statistics and the loss.
Values gradient_of(bool normalised, Index batch, const ProcessGroup& team, Index slice_bytes) {
  Sequential<> layers(Dropout({0.2}), Conv1D({.filters = 7, .kernel = 3}));
  if (normalised) layers.add(BatchNorm());
  layers.add(Tanh()).add(Dropout({0.3})).add(LSTM({.cells = 5})).add(LastStep());
  if (normalised) layers.add(BatchNorm());
  layers.add(Dropout()).add(Dense({.units = 3}));
  Network<> network({11, 3}, std::move(layers), {}, cpu_device({.threads = 1}));
  Workspace<> workspace(network.device());
  detail::BatchGradient gradient(network, workspace, {.class_weights = {1, 5, 2}}, team,
                                 slice_bytes);
  std::vector<int> labels(batch);
  for (Index i = 0; i < batch; ++i) labels[i] = static_cast<int>(3 * i / batch);
  const Tensor<float> inputs = test::noise({batch, 11, 3});
  const detail::Share own = gradient.share(batch);
  gradient(inputs.view().slice(own.first, own.size), {labels}, 4, 9);

  Values all = to_vector(network.gradients());
  const auto statistics = network.state().values().subspan(network.parameter_count());
  all.insert(all.end(), statistics.begin(), statistics.end());
  all.push_back(static_cast<float>(gradient.loss()));
  return all;
}

Plan plan_on(const ProcessGroup& team) {
  Plan plan = test::small_plan("compact");
  plan.device = cpu_device({.threads = 1});
  plan.team = team;
  return plan;
}

}  // namespace

TEST_CASE("slices and a team's shares add up to the whole batch's gradient", "[team]") {
  const bool normalised = GENERATE(false, true);
  const Index batch = GENERATE(2, 5, 83);
  const int members = GENERATE(1, 2, 3);
  INFO(normalised << ' ' << batch << ' ' << members);
  const Values whole = gradient_of(normalised, batch, {}, 1 << 30);
  const auto pieces = test::on_team<Values>(
      members, [&](const ProcessGroup& team) { return gradient_of(normalised, batch, team, 1); });
  CHECK(test::relative_error(pieces[0], whole) < 1e-5);
  CHECK(pieces.back() == pieces[0]);
  // Other rounding shows that the batch really was cut.
  if (batch == 83 && (!normalised || members > 1)) CHECK(pieces[0] != whole);
}

TEST_CASE("a team trains, validates and refits as one process does", "[team]") {
  const auto trained = [](const ProcessGroup& team) {
    Plan plan = plan_on(team);
    plan.settings.merge(Settings{{"optimiser", "sgd"}});
    Split parts{.train = test::small_windows()};
    const Training training = train_plan(plan, parts);
    Values values = to_vector(training.classifier.network().state());
    values.push_back(static_cast<float>(training.history.epochs.back().validation_loss));
    return values;
  };
  const auto members = test::on_team<Values>(3, trained);
  CHECK(test::relative_error(members[0], trained({})) < 1e-5);
  CHECK(members[2] == members[0]);
}

TEST_CASE("when one member is stopped, all stop", "[team]") {
  const auto endings = test::on_team<Ending>(2, [](const ProcessGroup& team) {
    Plan plan = plan_on(team);
    plan.on_batch = [&](const BatchReport& report) { return team.leads() || report.epoch < 2; };
    Split parts{.train = test::small_windows()};
    return train_plan(plan, parts).history.ending;
  });
  CHECK(endings == std::vector{Ending::stopped, Ending::stopped});
}

TEST_CASE("a team deals a cross-validation out, and gets one process's scores", "[team]") {
  const test::Scratch scratch;
  std::array<int, 2> batches{};
  const auto pooled = [&](const ProcessGroup& team) {
    Plan plan = plan_on(team);
    plan.on_batch = [&](const BatchReport& /*report*/) { return ++batches[team.rank()] > 0; };
    const auto result = cross_validate(plan, test::small_windows(), {.folds = 2, .seeds = 2},
                                       scratch / detail::text(team.size()));
    return detail::parse_json(result.json)["pooled"].dump();
  };
  const std::string alone = pooled({});
  const int all = std::exchange(batches[0], 0);
  CHECK(test::on_team<std::string>(2, pooled) == std::vector{alone, alone});
  CHECK(batches == std::array{all / 2, all / 2});
}

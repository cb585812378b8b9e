#pragma once

// The alignment and the unfamiliarity in operations, which a trace can record. A `Predictor`
// computes the same in plain loops, and their headers have the equations.

#include <harnn/infer/model.hpp>
#include <harnn/nn/ops.hpp>

namespace harnn::detail {

/// [rows, columns], with a 1 in the given column of each row. A row of -1 has none.
inline Activation<float> selection(Context<float>& c, std::span<const Index> column_of,
                                   Index columns) {
  std::vector<float> values(column_of.size() * columns);
  for (std::size_t row = 0; row < column_of.size(); ++row) {
    if (column_of[row] >= 0) values[(row * columns) + column_of[row]] = 1;
  }
  return ops::constant(c, {std::ssize(column_of), columns}, values);
}

inline Activation<float> aligned(Context<float>& c, const Alignment& alignment,
                                 const Activation<float>& windows) {
  using A = Activation<float>;
  const Index width = windows.columns();
  const auto take = [&](const A& from, std::span<const Index> triad) {
    return ops::matmul(c, from, selection(c, triad, from.columns()), {.right = true});
  };
  const auto dot = [&](const A& a, const A& b) {
    return ops::reduce(c, Reduction::sum, ops::multiply(c, a, b), 2);
  };
  const auto unit_mean = [&](const A& v) {
    const A mean = ops::reduce(c, Reduction::mean, v, 1);
    return ops::divide(
        c, mean,
        ops::map(c, Function::sqrt, ops::scale(c, dot(mean, mean), 1, Alignment::epsilon)));
  };
  const auto find_axes = [&](const A& a) {
    const A z = unit_mean(a);
    const A h = ops::subtract(c, a, ops::multiply(c, dot(a, z), z));
    const A s = unit_mean(ops::multiply(c, h, dot(h, h)));
    const A x = unit_mean(ops::multiply(c, h, dot(h, s)));
    constexpr std::array<Index, 3> next{1, 2, 0};
    constexpr std::array<Index, 3> last{2, 0, 1};
    const A y = ops::subtract(c, ops::multiply(c, take(z, next), take(x, last)),
                              ops::multiply(c, take(z, last), take(x, next)));
    return ops::concatenate(c, {x, y, z}, 1);
  };
  std::vector<float> others(width, 1);
  for (const Index channel : alignment.channels) others[channel] = 0;
  A result = ops::multiply(c, windows, ops::constant(c, {width}, others));
  A axes;
  for (std::size_t i = 0; i < alignment.channels.size(); i += 6) {
    const auto own = std::span(alignment.channels).subspan(i, 6);
    if (i == 0 || own[3] != alignment.channels[i - 3]) axes = find_axes(take(windows, own.last(3)));
    const A turned = ops::matmul(c, take(windows, own.first(3)), axes, {.right = true});
    result = ops::add(c, result, ops::matmul(c, turned, selection(c, own.first(3), width)));
  }
  return result;
}

/// [batch], from windows before their scaling and from the network's features.
inline Activation<float> unfamiliarity(Context<float>& c, const Familiarity& known,
                                       const Activation<float>& windows,
                                       const Activation<float>& features) {
  using A = Activation<float>;
  const auto vector = [&](const std::vector<float>& values) {
    return ops::constant(c, {std::ssize(values)}, values);
  };
  const auto square = [&](const A& x) { return ops::multiply(c, x, x); };
  const auto half_log = [&](const A& x) { return ops::map(c, Function::log, x, 0.5); };
  const Index batch = windows.shape()[0];
  const Index sensors = known.statistics.sensors();

  const A mean = ops::reduce(c, Reduction::mean, windows, 1);
  const A variance =
      ops::add(c, ops::reduce(c, Reduction::mean, square(ops::subtract(c, windows, mean)), 1),
               vector(known.statistics.floor));
  const A by_sensor = selection(c, known.statistics.sensor_of, sensors);
  const A levels = half_log(ops::matmul(c, ops::add(c, variance, square(mean)), by_sensor));
  const Index length = windows.shape()[1];
  const Index pairs = std::max<Index>(length - 1, 1);
  const A changes = ops::subtract(c, ops::slice(c, windows, 1, length - pairs, pairs),
                                  ops::slice(c, windows, 1, 0, pairs));
  const A mean_square_step = ops::scale(c, ops::reduce(c, Reduction::sum, square(changes), 1),
                                        1 / static_cast<double>(length));
  const A steps = half_log(
      ops::matmul(c, ops::add(c, mean_square_step, vector(known.statistics.floor)), by_sensor));
  const A spreads = half_log(ops::matmul(c, variance, by_sensor));
  std::vector<float> not_first(sensors, 1);
  not_first[0] = 0;
  const A relative = ops::subtract(
      c, spreads, ops::multiply(c, ops::slice(c, spreads, 2, 0, 1), vector(not_first)));
  const A offsets =
      ops::subtract(c, ops::concatenate(c, {mean, half_log(variance), levels, steps, relative}),
                    vector(known.centre));
  const A signals =
      ops::reduce(c, Reduction::max,
                  ops::divide(c, ops::map(c, Function::abs, offsets), vector(known.reach)), 2);

  const Shape table{std::ssize(known.mean) / features.columns(), features.columns()};
  const A squares = square(ops::subtract(c, features.as({batch, 1, features.columns()}),
                                         ops::constant(c, table, known.mean)));
  const A distances = ops::reduce(
      c, Reduction::mean, ops::multiply(c, squares, ops::constant(c, table, known.precision)), 2);
  const A least = ops::scale(c, ops::reduce(c, Reduction::max, ops::scale(c, distances, -1), 1),
                             -1 / known.threshold);
  return ops::binary(c, Binary::maximum, signals, least).as({batch});
}

}  // namespace harnn::detail

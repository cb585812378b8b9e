#pragma once

// Synchronised batch normalisation, of a batch that is split among MPI processes. Only a few values
// per channel are exchanged, so they are worked out on the host, in double.

#include <cmath>
#include <vector>

#include <harnn/nn/layer.hpp>

namespace harnn::detail {

template <class T>
std::vector<double> to_doubles(const ConstView<T>& values) {
  const std::vector<T> on_host = to_vector(values);
  return {on_host.begin(), on_host.end()};
}

template <class T>
void from_doubles(const std::vector<double>& values, const View<T>& to) {
  const std::vector<T> narrowed(values.begin(), values.end());
  copy(ConstView<T>(narrowed.data(), to.shape()), to);
}

/// Replaces this process's mean and variance by the global ones. `share` is its fraction of the
/// rows.
template <class T>
[[gnu::cold]] void pool_moments(const ProcessGroup& team, double share, const Moments<T>& moments) {
  const std::vector<double> own_mean = to_doubles<T>(moments.mean);
  std::vector<double> mean = own_mean;
  for (double& value : mean) value *= share;
  team.sum(std::span(mean));
  std::vector<double> variance = to_doubles<T>(moments.variance);
  for (std::size_t j = 0; j < mean.size(); ++j)
    variance[j] = share * (variance[j] + ((own_mean[j] - mean[j]) * (own_mean[j] - mean[j])));
  team.sum(std::span(variance));
  from_doubles(mean, moments.mean);
  from_doubles(variance, moments.variance);
}

/// Each process computed dx from its local means, `sums` / `rows`. This writes the term, for each
/// channel, that corrects dx to the global means.
template <class T>
[[gnu::cold]] void missing_mean(const ProcessGroup& team, double share, Index rows,
                                const std::vector<double>& scale, const ConstView<T>& sums,
                                const View<T>& difference) {
  const std::vector<double> own = to_doubles(sums);
  std::vector<double> all = own;
  team.sum(std::span(all));
  for (std::size_t j = 0; j < own.size(); ++j)
    all[j] = scale[j] * (own[j] - (share * all[j])) / static_cast<double>(rows);
  from_doubles(all, difference);
}

}  // namespace harnn::detail

#pragma once

// A process group of MPI ranks. Link harnn::mpi.

#include <algorithm>
#include <cstdint>
#include <mpi.h>

#include <harnn/core/error.hpp>
#include <harnn/core/team.hpp>

namespace harnn {
namespace detail {

class MpiExchange final : public Communicator {
 public:
  explicit MpiExchange(MPI_Comm communicator) : communicator_(communicator) {
    int started = 0;
    MPI_Initialized(&started);
    require(started != 0, "mpi_team: call MPI_Init first");
    MPI_Comm_rank(communicator, &rank_);
    MPI_Comm_size(communicator, &size_);
  }

  int rank() const override { return rank_; }
  int size() const override { return size_; }
  void sum(std::span<float> values) const override { sum(values, MPI_FLOAT); }
  void sum(std::span<double> values) const override { sum(values, MPI_DOUBLE); }

  void broadcast(std::string& bytes, int from) const override {
    std::uint64_t size = bytes.size();
    check(MPI_Bcast(&size, 1, MPI_UINT64_T, from, communicator_));
    bytes.resize(size);
    in_pieces(std::span(bytes), [&](char* data, int count) {
      return MPI_Bcast(data, count, MPI_CHAR, from, communicator_);
    });
  }

 private:
  static void check(int status) {
    require(status == MPI_SUCCESS, "MPI failed with the code ", status);
  }

  /// MPI counts in int.
  template <class T, class Call>
  static void in_pieces(std::span<T> values, const Call& call) {
    constexpr std::size_t most = 1U << 30U;
    for (std::size_t first = 0; first < values.size(); first += most)
      check(call(values.data() + first, static_cast<int>(std::min(most, values.size() - first))));
  }

  template <class T>
  void sum(std::span<T> values, MPI_Datatype type) const {
    in_pieces(values, [&](T* data, int count) {
      return MPI_Allreduce(MPI_IN_PLACE, data, count, type, MPI_SUM, communicator_);
    });
  }

  MPI_Comm communicator_;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace detail

/// The ranks of a communicator, for `TrainOptions::team` or `Plan::team`. The program starts and
/// finalises MPI itself. If a rank catches an exception it should call MPI_Abort, because the
/// others would wait for it for ever.
inline ProcessGroup mpi_team(MPI_Comm communicator = MPI_COMM_WORLD) {
  return ProcessGroup(std::make_shared<const detail::MpiExchange>(communicator));
}

}  // namespace harnn

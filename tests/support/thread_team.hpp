#pragma once

#include <barrier>
#include <functional>
#include <thread>
#include <vector>

#include <harnn/core/team.hpp>

namespace harnn::test {

/// A member of a team of threads, which stands in for MPI.
class ThreadExchange final : public detail::Communicator {
 public:
  struct Table {
    explicit Table(int size) : meeting(size), offers(size) {}
    std::barrier<> meeting;
    std::vector<const void*> offers;
  };

  ThreadExchange(Table& table, int rank) : table_(table), rank_(rank) {}

  int rank() const override { return rank_; }
  int size() const override { return static_cast<int>(table_.offers.size()); }
  void sum(std::span<float> values) const override { add_up(values); }
  void sum(std::span<double> values) const override { add_up(values); }

  void broadcast(std::string& bytes, int from) const override {
    table_.offers[rank_] = &bytes;
    table_.meeting.arrive_and_wait();
    if (rank_ != from) bytes = *static_cast<const std::string*>(table_.offers[from]);
    table_.meeting.arrive_and_wait();
  }

 private:
  template <class T>
  void add_up(std::span<T> values) const {
    table_.offers[rank_] = values.data();
    table_.meeting.arrive_and_wait();
    std::vector<T> sums(values.size());
    for (const void* const offer : table_.offers) {
      for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += static_cast<const T*>(offer)[i];
    }
    table_.meeting.arrive_and_wait();
    std::ranges::copy(sums, values.begin());
  }

  Table& table_;
  int rank_;
};

/// What `work` returns on each member of a team of that size.
template <class Result>
std::vector<Result> on_team(int size, const std::function<Result(const ProcessGroup&)>& work) {
  ThreadExchange::Table table(size);
  std::vector<Result> results(size);
  std::vector<std::thread> members;
  members.reserve(size);
  for (int rank = 0; rank < size; ++rank) {
    members.emplace_back([&, rank] {
      results[rank] = work(ProcessGroup(std::make_shared<const ThreadExchange>(table, rank)));
    });
  }
  for (std::thread& member : members) member.join();
  return results;
}

}  // namespace harnn::test

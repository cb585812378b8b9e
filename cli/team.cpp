#include <algorithm>
#include <cstdlib>
#include <thread>

#include <harnn/backend/cpu/threads.hpp>
#include <harnn/core/error.hpp>

#include "team.hpp"

#ifdef HARNN_WITH_MPI
#include <harnn/train/mpi.hpp>
#endif

namespace harnn::cli {
namespace {

/// Starting MPI takes a while and opens sockets, so it is done only under a launcher.
bool launched() {
  const auto number = [](const char* name) {
    const char* const value = std::getenv(name);
    return value != nullptr ? detail::parse<int>(value).value_or(0) : 0;
  };
  return std::max({number("OMPI_COMM_WORLD_SIZE"), number("PMI_SIZE"),
                   number("SLURM_STEP_NUM_TASKS")}) > 1;
}

int ranks_on_machine = 1;
int local_rank = 0;

#ifdef HARNN_WITH_MPI
Team join() {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_size(machine, &ranks_on_machine);
  MPI_Comm_rank(machine, &local_rank);
  MPI_Comm_free(&machine);
  Team team = mpi_team();
  detail::require(team.size() > 1,
                  "several ranks were launched, but MPI sees only this one; use the launcher of "
                  "the MPI that harnn was built with, or srun --mpi=pmix");
  return team;
}
#else
Team join() {
  detail::fail(
      "several ranks were launched, but this harnn was built without MPI; run "
      "scripts/build -DHARNN_MPI=ON");
}
#endif

}  // namespace

const Team& launched_team() {
  static const Team team = launched() ? join() : Team();
  return team;
}

int threads_per_rank() {
  if (ranks_on_machine == 1) return 0;
  const auto cores = static_cast<int>(std::thread::hardware_concurrency());
  return std::clamp(cores / ranks_on_machine, 1, detail::cpu::default_threads());
}

int rank_on_machine() { return local_rank; }

void leave_team([[maybe_unused]] int status) {
#ifdef HARNN_WITH_MPI
  int joined = 0;
  MPI_Initialized(&joined);
  if (joined == 0) return;
  if (status == 1 || status == 2) MPI_Abort(MPI_COMM_WORLD, status);
  MPI_Finalize();
#endif
}

}  // namespace harnn::cli

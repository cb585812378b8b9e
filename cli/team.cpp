#include <algorithm>
#include <cstdlib>
#include <iostream>

#include <harnn/backend/cpu/threads.hpp>
#include <harnn/core/error.hpp>

#include "team.hpp"

#ifdef HARNN_WITH_MPI
#include <thread>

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
  const auto is_set = [](const char* name) { return std::getenv(name) != nullptr; };
  // Every descendant of a Slurm task inherits its variables, such as a command typed into the shell
  // of `srun --pty`. This process is a task only if srun started it, or started a script for PMIx.
  const bool slurm_task = !is_set("SLURM_PTY_PORT") &&
                          (is_set("PMIX_RANK") || std::cmp_equal(number("SLURM_TASK_PID"),
                                                                 detail::platform::process_id()));
  return std::max({number("OMPI_COMM_WORLD_SIZE"), number("PMI_SIZE"),
                   slurm_task ? number("SLURM_STEP_NUM_TASKS") : 0}) > 1;
}

/// 0 stands for all cores.
int cores_per_rank = 0;
int local_rank = 0;

#ifdef HARNN_WITH_MPI
ProcessGroup join() {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  int ranks_on_machine = 1;
  MPI_Comm_size(machine, &ranks_on_machine);
  MPI_Comm_rank(machine, &local_rank);
  MPI_Comm_free(&machine);
  if (ranks_on_machine > 1)
    cores_per_rank =
        std::max(static_cast<int>(std::thread::hardware_concurrency()) / ranks_on_machine, 1);
  ProcessGroup team = mpi_team();
  detail::require(team.size() > 1,
                  "several ranks were launched, but MPI sees only this one; use the launcher of "
                  "the MPI that harnn was built with, or srun --mpi=pmix");
  return team;
}
#else
ProcessGroup join() {
  detail::fail(
      "several ranks were launched, but this harnn was built without MPI; run "
      "scripts/build -DHARNN_MPI=ON");
}
#endif

}  // namespace

const ProcessGroup& launched_team() {
  static const ProcessGroup team = launched() ? join() : ProcessGroup();
  return team;
}

int threads_per_rank() {
  const int usable = detail::cpu::default_threads();
  if (usable < cores_per_rank && launched_team().leads() &&
      std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr) {
    std::cerr << "note: each process may use " << usable << " of its " << cores_per_rank
              << " cores; if Open MPI has bound it to fewer, give mpirun --bind-to none\n";
  }
  return std::min(cores_per_rank, usable);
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

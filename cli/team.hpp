#pragma once

#include <harnn/core/team.hpp>

namespace harnn::cli {

/// The processes that mpirun or srun started, or else this process alone. The first call joins
/// them.
const ProcessGroup& launched_team();

/// This rank's share of the cores, or 0 for all of them.
int threads_per_rank();

/// Its number among the ranks on this machine. It is 0 until MPI has been started.
int rank_on_machine();

/// Shuts MPI down, if it was started. After a failure, status 1 or 2, it takes the other ranks
/// down, since they would wait for this one.
void leave_team(int status);

}  // namespace harnn::cli

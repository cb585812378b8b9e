#pragma once

#include <harnn/core/team.hpp>

namespace harnn::cli {

/// The ranks that mpirun or srun started, or else this process alone. The first call joins them.
const Team& launched_team();

/// This rank's share of the cores, or 0 for all of them.
int threads_per_rank();

/// Its number among the ranks on this machine. It is 0 until the team has been joined.
int rank_on_machine();

/// Ends a team that was joined. After a failure, status 1 or 2, it takes the other ranks down,
/// since they would wait for this one.
void leave_team(int status);

}  // namespace harnn::cli

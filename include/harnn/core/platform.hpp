#pragma once

// Everything that depends on the operating system or the processor. No other header of the library
// calls the system directly. The definitions are in platform/.

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#if defined(_MSC_VER) && !defined(__clang__)
#error \
    "harnn's kernels need vector extensions that cl.exe lacks. Use clang-cl (-T ClangCL) or MinGW-w64."
#endif

namespace harnn::detail::platform {

// Files. A call that fails returns -1 or false, and sets errno.

/// What `std::filesystem::path::c_str` points to.
#ifdef _WIN32
using PathCharacter = wchar_t;
#else
using PathCharacter = char;
#endif

inline int open_for_reading(const PathCharacter* path);
/// Creates the file, or empties it.
inline int open_for_writing(const PathCharacter* path);
inline bool close_file(int file);
inline std::ptrdiff_t read_some(int file, char* to, std::size_t count);
inline std::ptrdiff_t write_some(int file, const char* from, std::size_t count);
inline bool flush_to_disk(int file);
/// In bytes. It is 0 for a pipe.
inline std::int64_t file_size(int file);
/// Renames `from`, which must be closed. If `to` exists, it is replaced in one step.
inline bool replace_file(const PathCharacter* from, const PathCharacter* to);
/// Creates the file and locks it, until it is unlocked or the process ends in any way. If another
/// process holds the lock, errno is EBUSY.
inline int lock_file(const PathCharacter* path);
/// Also removes the file.
inline void unlock_file(int file, const PathCharacter* path);
/// Whether standard input can be read without waiting longer than this, as far as the system tells.
/// A signal ends the wait.
inline bool await_input(int milliseconds);

// The process.

inline std::uint64_t process_id();
/// A clock that never goes back.
inline double monotonic_seconds();

enum class Output : std::uint8_t { standard = 1, error = 2 };
/// Whether the output goes to a terminal that understands escape sequences.
inline bool is_terminal(Output output);

/// For a program's `main` only, because it changes settings of the process. It makes the standard
/// streams carry UTF-8 unchanged, and makes a full quota an error and not a fatal signal. Returns
/// the arguments in UTF-8, without the program's name.
inline std::vector<std::string> start_program(int argc, char** argv);

// Memory.

inline constexpr std::size_t cache_line = 64;
/// Aligned to a cache line. Returns null if there is no room.
inline void* allocate_aligned(std::size_t bytes);
inline void release_aligned(void* block, std::size_t bytes);

// Threads.

/// The cores that this thread may run on, or fewer if a container's quota allows less.
inline int usable_cores();
/// Runs `Main(argument)` on a thread that nobody joins. Returns false if the system refuses.
template <void (*Main)(void*)>
bool start_thread(void* argument);
/// Sleeps until `word` differs from `value`. Whoever changes the word then calls `wake`.
inline void sleep_while(const std::atomic<std::uint32_t>& word, std::uint32_t value);
inline void wake(std::atomic<std::uint32_t>& word);
/// Has `handler` called in the child of each later fork, where the other threads no longer exist.
inline void call_after_fork(void (*handler)());

}  // namespace harnn::detail::platform

#include <harnn/core/platform/processor.hpp>
#ifdef _WIN32
#include <harnn/core/platform/windows_impl.hpp>
#else
#include <harnn/core/platform/posix_impl.hpp>
#endif

#pragma once

// core/platform.hpp for Linux, macOS and the BSDs.

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#ifdef __linux__
#include <linux/futex.h>
#include <sched.h>
#include <sys/syscall.h>

#include <harnn/core/platform/cgroup.hpp>
#endif

namespace harnn::detail::platform {

// On a 32-bit system, glibc opens a file of more than 2 GB only if it is asked to.
#ifdef O_LARGEFILE
inline constexpr int open_flags = O_CLOEXEC | O_LARGEFILE;
#else
inline constexpr int open_flags = O_CLOEXEC;
#endif

inline int open_for_reading(const char* path) { return ::open(path, O_RDONLY | open_flags); }
inline int open_for_writing(const char* path) {
  return ::open(path, O_WRONLY | O_CREAT | O_TRUNC | open_flags, 0666);
}
inline bool close_file(int file) { return ::close(file) == 0; }
inline std::ptrdiff_t read_some(int file, char* to, std::size_t count) {
  return ::read(file, to, count);
}
inline std::ptrdiff_t write_some(int file, const char* from, std::size_t count) {
  return ::write(file, from, count);
}
inline bool flush_to_disk(int file) { return ::fsync(file) == 0; }

inline std::int64_t file_size(int file) {
#ifdef __GLIBC__
  struct stat64 status{};
  return ::fstat64(file, &status) == 0 ? status.st_size : -1;
#else
  struct stat status{};
  return ::fstat(file, &status) == 0 ? status.st_size : -1;
#endif
}

inline bool replace_file(const char* from, const char* to) { return std::rename(from, to) == 0; }

inline int lock_file(const char* path) {
  const int file = ::open(path, O_RDWR | O_CREAT | open_flags, 0666);
  if (file < 0) return -1;
  // A file system without locks gives another error, and is used without one.
  const bool held = ::flock(file, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  // The last holder may have removed the file since it was opened.
  struct stat status{};
  if (!held && (::fstat(file, &status) != 0 || status.st_nlink > 0)) return file;
  ::close(file);
  errno = EBUSY;
  return -1;
}

inline void unlock_file(int file, const char* path) {
  ::unlink(path);
  ::close(file);
}

inline bool await_input(int milliseconds) {
  pollfd input{.fd = STDIN_FILENO, .events = POLLIN, .revents = 0};
  const int ready = ::poll(&input, 1, milliseconds);
  return ready > 0 || (ready < 0 && errno != EINTR);
}

inline std::uint64_t process_id() { return ::getpid(); }

inline double monotonic_seconds() {
  timespec time{};
  ::clock_gettime(CLOCK_MONOTONIC, &time);
  return static_cast<double>(time.tv_sec) + (static_cast<double>(time.tv_nsec) * 1e-9);
}

inline bool is_terminal(Output output) { return ::isatty(static_cast<int>(output)) == 1; }

inline std::vector<std::string> start_program(int argc, char** argv) {
  std::signal(SIGXFSZ, SIG_IGN);
  return {argv + (argc > 0 ? 1 : 0), argv + argc};
}

/// Larger blocks bypass malloc, which would keep them from the system once they are freed.
inline constexpr std::size_t mapped_from = 1 << 20;

inline void* allocate_aligned(std::size_t bytes) {
  void* block = nullptr;
  if (bytes < mapped_from)
    return ::posix_memalign(&block, cache_line, bytes > 0 ? bytes : 1) == 0 ? block : nullptr;
  block = ::mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (block == MAP_FAILED) return nullptr;
#ifdef MADV_HUGEPAGE
  // Huge pages avoid most page faults and TLB misses.
  ::madvise(block, bytes, MADV_HUGEPAGE);
#endif
  return block;
}

inline void release_aligned(void* block, std::size_t bytes) {
  if (bytes < mapped_from) {
    std::free(block);
  } else {
    ::munmap(block, bytes);
  }
}

inline int usable_cores() {
  auto cores = static_cast<int>(::sysconf(_SC_NPROCESSORS_ONLN));
#ifdef __linux__
  if (cpu_set_t allowed; ::sched_getaffinity(0, sizeof allowed, &allowed) == 0)
    cores = CPU_COUNT(&allowed);
  static const int quota = cgroup_cores();
  cores = std::min(cores, quota);
#endif
  return cores > 0 ? cores : 1;
}

template <void (*Main)(void*)>
bool start_thread(void* argument) {
  const auto entry = [](void* own) -> void* {
    Main(own);
    return nullptr;
  };
  pthread_t thread{};
  return ::pthread_create(&thread, nullptr, entry, argument) == 0 && ::pthread_detach(thread) == 0;
}

#if defined(__linux__) && defined(SYS_futex)
// The standard library's wait would yield several times first, which hands a busy machine's other
// programs a whole time slice while this thread still counts as runnable.
inline void sleep_while(const std::atomic<std::uint32_t>& word, std::uint32_t value) {
  while (word.load() == value) ::syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, value, nullptr);
}
inline void wake(std::atomic<std::uint32_t>& word) {
  ::syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, 1);
}
#else
inline void sleep_while(const std::atomic<std::uint32_t>& word, std::uint32_t value) {
  word.wait(value);
}
inline void wake(std::atomic<std::uint32_t>& word) { word.notify_all(); }
#endif

inline void call_after_fork(void (*handler)()) { ::pthread_atfork(nullptr, nullptr, handler); }

}  // namespace harnn::detail::platform

#pragma once

// core/platform.hpp for Windows.

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstdio>
#include <fcntl.h>
#include <io.h>
#include <malloc.h>
#include <process.h>
#include <share.h>
#include <sys/stat.h>

// Without these, windows.h would turn min, max, near and far into macros in the user's program.
#pragma push_macro("NOMINMAX")
#pragma push_macro("WIN32_LEAN_AND_MEAN")
#undef NOMINMAX
#undef WIN32_LEAN_AND_MEAN
#define NOMINMAX
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
// This needs windows.h first.
#include <shellapi.h>
#pragma pop_macro("WIN32_LEAN_AND_MEAN")
#pragma pop_macro("NOMINMAX")
#undef near
#undef far
#undef NEAR
#undef FAR
#define NEAR
#define FAR

#if defined(__GNUC__) && !defined(__clang__) && defined(__x86_64__)
// GCC keeps AVX registers on the stack with aligned moves, but aligns Windows' stack to only 16
// bytes (GCC bug 54412). These assembler macros substitute the unaligned moves, which are as fast.
asm(R"(
.ifndef harnn_unaligned_moves
.set harnn_unaligned_moves, 1
.macro vmovaps operands:vararg
  vmovups \operands
.endm
.macro vmovapd operands:vararg
  vmovupd \operands
.endm
.macro vmovdqa operands:vararg
  vmovdqu \operands
.endm
.macro vmovdqa32 operands:vararg
  vmovdqu32 \operands
.endm
.macro vmovdqa64 operands:vararg
  vmovdqu64 \operands
.endm
.endif
)");
#endif

namespace harnn::detail::platform {

inline int open_for_reading(const wchar_t* path) {
  const int file = ::_wopen(path, _O_RDONLY | _O_BINARY | _O_NOINHERIT);
  if (file < 0 && errno == EACCES) {
    // Windows gives the same error for a folder.
    const DWORD attributes = ::GetFileAttributesW(path);
    if (attributes != INVALID_FILE_ATTRIBUTES && (attributes & FILE_ATTRIBUTE_DIRECTORY) != 0)
      errno = EISDIR;
  }
  return file;
}
inline int open_for_writing(const wchar_t* path) {
  return ::_wopen(path, _O_WRONLY | _O_CREAT | _O_TRUNC | _O_BINARY | _O_NOINHERIT,
                  _S_IREAD | _S_IWRITE);
}
inline bool close_file(int file) { return ::_close(file) == 0; }
inline std::ptrdiff_t read_some(int file, char* to, std::size_t count) {
  return ::_read(file, to, static_cast<unsigned>(std::min<std::size_t>(count, 1U << 30U)));
}
inline std::ptrdiff_t write_some(int file, const char* from, std::size_t count) {
  return ::_write(file, from, static_cast<unsigned>(std::min<std::size_t>(count, 1U << 30U)));
}
inline bool flush_to_disk(int file) { return ::_commit(file) == 0; }

inline std::int64_t file_size(int file) {
  struct _stat64 status{};
  if (::_fstat64(file, &status) != 0) return -1;
  return (status.st_mode & _S_IFREG) != 0 ? status.st_size : 0;
}

inline bool replace_file(const wchar_t* from, const wchar_t* to) {
  // A virus scanner or an indexer often holds a new file open for a moment.
  for (int attempt = 0; attempt < 20; ++attempt) {
    if (::MoveFileExW(from, to, MOVEFILE_REPLACE_EXISTING | MOVEFILE_WRITE_THROUGH) != 0)
      return true;
    const DWORD error = ::GetLastError();
    errno = error == ERROR_ACCESS_DENIED || error == ERROR_SHARING_VIOLATION ? EACCES : EIO;
    if (errno != EACCES) break;
    ::Sleep(50);
  }
  return false;
}

inline int lock_file(const wchar_t* path) {
  const int file = ::_wsopen(path, _O_RDWR | _O_CREAT | _O_TEMPORARY | _O_NOINHERIT, _SH_DENYRW,
                             _S_IREAD | _S_IWRITE);
  if (file < 0 && ::GetLastError() == ERROR_SHARING_VIOLATION) errno = EBUSY;
  return file;
}

/// A temporary file goes when it is closed.
inline void unlock_file(int file, const wchar_t* /*path*/) { ::_close(file); }

/// Ctrl-C ends a read of the console, and ends the program that writes to a pipe.
inline bool await_input(int /*milliseconds*/) { return true; }

inline std::uint64_t process_id() { return ::GetCurrentProcessId(); }

inline double monotonic_seconds() {
  LARGE_INTEGER ticks{};
  LARGE_INTEGER frequency{};
  ::QueryPerformanceCounter(&ticks);
  ::QueryPerformanceFrequency(&frequency);
  return static_cast<double>(ticks.QuadPart) / static_cast<double>(frequency.QuadPart);
}

inline HANDLE handle_of(Output output) {
  return ::GetStdHandle(output == Output::error ? STD_ERROR_HANDLE : STD_OUTPUT_HANDLE);
}

inline bool is_terminal(Output output) {
  DWORD mode = 0;
  return ::GetConsoleMode(handle_of(output), &mode) != 0 &&
         (mode & ENABLE_VIRTUAL_TERMINAL_PROCESSING) != 0;
}

/// `main`'s own arguments are in a legacy code page, so the command line is read again.
inline std::vector<std::string> start_program(int /*argc*/, char** /*argv*/) {
  // The console outlives the program, so its code page is put back.
  static const UINT code_page = ::GetConsoleOutputCP();
  ::SetConsoleOutputCP(CP_UTF8);
  std::atexit([] { ::SetConsoleOutputCP(code_page); });
  for (const Output output : {Output::standard, Output::error}) {
    if (DWORD mode = 0; ::GetConsoleMode(handle_of(output), &mode) != 0)
      ::SetConsoleMode(handle_of(output), mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING);
  }
  for (const int file : {0, 1, 2}) ::_setmode(file, _O_BINARY);

  int count = 0;
  wchar_t** const wide = ::CommandLineToArgvW(::GetCommandLineW(), &count);
  std::vector<std::string> arguments;
  for (int i = 1; i < count; ++i) {
    const int size = ::WideCharToMultiByte(CP_UTF8, 0, wide[i], -1, nullptr, 0, nullptr, nullptr);
    std::string& argument = arguments.emplace_back(size, '\0');
    ::WideCharToMultiByte(CP_UTF8, 0, wide[i], -1, argument.data(), size, nullptr, nullptr);
    argument.pop_back();
  }
  ::LocalFree(wide);
  return arguments;
}

inline void* allocate_aligned(std::size_t bytes) {
  return ::_aligned_malloc(bytes > 0 ? bytes : 1, cache_line);
}
inline void release_aligned(void* block, std::size_t /*bytes*/) { ::_aligned_free(block); }

inline int usable_cores() {
  DWORD_PTR allowed = 0;
  DWORD_PTR all = 0;
  ::GetProcessAffinityMask(::GetCurrentProcess(), &allowed, &all);
  // The mask is empty for a process that spans several groups of 64 cores.
  if (allowed != 0) return std::popcount(allowed);
  SYSTEM_INFO system{};
  ::GetSystemInfo(&system);
  return static_cast<int>(system.dwNumberOfProcessors);
}

template <void (*Main)(void*)>
bool start_thread(void* argument) {
  return ::_beginthread(Main, 0, argument) != static_cast<std::uintptr_t>(-1);
}

// WaitOnAddress would need a library that compilers do not link by default.
inline SRWLOCK sleepers_lock = SRWLOCK_INIT;
inline CONDITION_VARIABLE sleepers = CONDITION_VARIABLE_INIT;

inline void sleep_while(const std::atomic<std::uint32_t>& word, std::uint32_t value) {
  ::AcquireSRWLockExclusive(&sleepers_lock);
  while (word.load() == value) ::SleepConditionVariableSRW(&sleepers, &sleepers_lock, INFINITE, 0);
  ::ReleaseSRWLockExclusive(&sleepers_lock);
}

inline void wake(std::atomic<std::uint32_t>& /*word*/) {
  // Taking the lock waits for a thread that has seen the old value, but is not yet asleep.
  ::AcquireSRWLockExclusive(&sleepers_lock);
  ::ReleaseSRWLockExclusive(&sleepers_lock);
  ::WakeAllConditionVariable(&sleepers);
}

inline void call_after_fork(void (* /*handler*/)()) {}

}  // namespace harnn::detail::platform

#include "reckon/server/fatal_signal.h"

#include <execinfo.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <charconv>
#include <chrono>
#include <csignal>
#include <cstring>
#include <memory>
#include <string_view>

#include "absl/debugging/symbolize.h"

namespace reckon::server {
namespace {

constexpr std::array kFatalSignals = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGSYS};
constexpr size_t kSignalStackBytes = 128 << 10;
constexpr size_t kMaxStackFrames = 48;
constexpr size_t kMaxSymbolBytes = 256;
// A handler that hangs in a damaged process is ended by SIGALRM.
constexpr unsigned kHandlerLimitS = 10;

std::array<struct sigaction, NSIG> previous_actions;

// A line of the log that is built without allocating or locking, as a signal handler must.
class FatalLine {
 public:
  FatalLine& Text(std::string_view text) {
    size_ += text.copy(bytes_.data() + size_, bytes_.size() - size_);
    return *this;
  }

  FatalLine& Number(uint64_t value, int width = 1, int base = 10) {
    std::array<char, 20> digits;
    const char* end = std::to_chars(digits.begin(), digits.end(), value, base).ptr;
    for (auto count = end - digits.data(); count < width; ++count) Text("0");
    return Text({digits.data(), end});
  }

  void Time() {
    namespace chrono = std::chrono;
    const auto now = chrono::floor<chrono::milliseconds>(chrono::system_clock::now());
    const chrono::sys_days day = chrono::floor<chrono::days>(now);
    const chrono::year_month_day date(day);
    const chrono::hh_mm_ss time(now - day);
    Number(int{date.year()}).Text("-").Number(unsigned{date.month()}, 2).Text("-");
    Number(unsigned{date.day()}, 2).Text("T").Number(time.hours().count(), 2).Text(":");
    Number(time.minutes().count(), 2).Text(":").Number(time.seconds().count(), 2).Text(".");
    Number(time.subseconds().count(), 3).Text("Z");
  }

  void Frame(void* address) {
    Text("0x").Number(reinterpret_cast<uintptr_t>(address), 1, 16);
    std::array<char, kMaxSymbolBytes> name;
    // A return address may lie just past the function that made the call.
    if (!absl::Symbolize(static_cast<char*>(address) - 1, name.data(), name.size())) return;
    Text(" ");
    for (const char c : std::string_view(name.data()))
      Text(c < ' ' || c > '~' || c == '"' || c == '\\' ? "?" : std::string_view(&c, 1));
  }

  bool Write() const { return write(STDERR_FILENO, bytes_.data(), size_) > 0; }

 private:
  std::array<char, (kMaxStackFrames + 1) * (kMaxSymbolBytes + 32)> bytes_;
  size_t size_ = 0;
};

void OnFatalSignal(int number, siginfo_t* info, void* /*context*/) {
  // The first thread to crash ends the process.
  static std::atomic_flag is_dying;
  while (is_dying.test_and_set()) pause();
  alarm(kHandlerLimitS);
  FatalLine line;
  line.Text(R"({"time":")").Time();
  line.Text(R"(","level":"error","event":"fatal_signal","signal":"SIG)").Text(sigabbrev_np(number));
  line.Text(R"(","stack":")");
  std::array<void*, kMaxStackFrames> frames;
  const int count = backtrace(frames.data(), frames.size());
  // The first is this handler's.
  for (int i = 1; i < count; ++i) line.Text(i > 1 ? "\\n" : "").Frame(frames[i]);
  line.Text("\"}\n").Write();

  for (const int each : kFatalSignals) sigaction(each, &previous_actions[each], nullptr);
  alarm(0);
  // A fault happens again on return, so a core dump or a sanitizer sees the real one.
  if (info->si_code <= 0 || number == SIGTRAP || number == SIGSYS) raise(number);
}

class SignalStack {
 public:
  SignalStack() {
    stack_t stack;
    // A sanitizer brings its own.
    if (sigaltstack(nullptr, &stack) != 0 || (stack.ss_flags & SS_DISABLE) == 0) return;
    bytes_ = std::make_unique_for_overwrite<char[]>(kSignalStackBytes);
    stack = {.ss_sp = bytes_.get(), .ss_size = kSignalStackBytes};
    sigaltstack(&stack, nullptr);
  }

  ~SignalStack() {
    const stack_t none{.ss_flags = SS_DISABLE};
    if (bytes_) sigaltstack(&none, nullptr);
  }

 private:
  std::unique_ptr<char[]> bytes_;
};

}  // namespace

void LogFatalSignals() {
  // The first call loads the unwinder, which allocates.
  void* frame = nullptr;
  backtrace(&frame, 1);
  absl::InitializeSymbolizer(program_invocation_name);
  ReserveSignalStack();
  struct sigaction action {};
  action.sa_sigaction = OnFatalSignal;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  for (const int number : kFatalSignals) sigaction(number, &action, &previous_actions[number]);
}

void ReserveSignalStack() { thread_local const SignalStack stack; }

}  // namespace reckon::server

#include "reckon/client/command/interrupts.h"

#include <atomic>
#include <csignal>
#include <thread>

namespace reckon::command {
namespace {

constexpr std::chrono::milliseconds kGraceTick(100);
constexpr int kGraceTicks = 30;

std::atomic<bool> interrupted = false;
std::atomic<int> ticks_waited = 0;

std::stop_source& Abandonment() {
  static std::stop_source source;
  return source;
}

// A signal handler may take no lock, so a thread does the stopping.
void CountGrace(std::stop_source abandonment) {
  while (!interrupted || ++ticks_waited <= kGraceTicks) std::this_thread::sleep_for(kGraceTick);
  abandonment.request_stop();
}

}  // namespace

void CatchInterrupts() {
  struct sigaction action {};
  action.sa_handler = [](int) { interrupted = true; };
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  // Under nohup it stays ignored. A terminal that closes may send it twice.
  action.sa_flags = SA_RESTART;
  if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN) sigaction(SIGHUP, &action, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  std::thread(CountGrace, Abandonment()).detach();
}

bool Interrupted() { return interrupted; }

void AwaitInterrupt() {
  while (!interrupted) std::this_thread::sleep_for(kGraceTick);
}

std::stop_token ServerAbandoned() { return Abandonment().get_token(); }

void RenewGrace() { ticks_waited = 0; }

}  // namespace reckon::command

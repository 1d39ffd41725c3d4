#include "reckon/server/fatal_signal.h"

#include <gtest/gtest.h>
#include <sys/resource.h>

#include "reckon/server/worker_pool.h"

namespace reckon::server {
namespace {

[[gnu::noinline]] int RecurseDeeply(int depth) {
  volatile char padding[1024] = {};
  return depth == 0 ? 0 : RecurseDeeply(depth - 1) + padding[depth % 1024];
}

void OverflowAWorker() {
  const rlimit no_core{};
  setrlimit(RLIMIT_CORE, &no_core);
  LogFatalSignals();
  WorkerPool(1).Post(WorkerPool::Length::kShort, [] { _exit(RecurseDeeply(1 << 20)); });
}

TEST(FatalSignal, WorkerLogsTheOverflowOfItsStack) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_DEATH(OverflowAWorker(), "fatal_signal.*SIGSEGV.*RecurseDeeply");
}

}  // namespace
}  // namespace reckon::server

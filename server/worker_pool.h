#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "reckon/server/clock.h"

namespace reckon::server {

// Threads that share their time between tenants. A tenant's tasks run in the order posted; sessions
// and batches post one at a time and then go to the back, which is fair within a tenant.
//
// A frame cannot be interrupted, and a huge one takes a second. So a tenant that has nothing
// running does not wait for a worker: it takes a spare thread, and the kernel shares out the cores.
// Thread-safe.
class WorkerPool {
 public:
  // Nobody waits for a kDeferred task yet, so the tenant's others pass it while a short one waits.
  enum class Length { kShort, kLong, kDeferred };

  explicit WorkerPool(int workers, int spare_threads = 0);

  // Runs what is queued, and what that posts, before it returns.
  ~WorkerPool();

  void Post(Length length, std::function<void()> task, const std::string& tenant = "");

  // A long task calls these now and then, to run its tenant's short tasks that are waiting at that
  // moment.
  bool HasShortTasks() const { return short_tasks_ > 0; }
  void RunShortTasks(const std::string& tenant = "");
  int size() const { return size_; }

 private:
  struct Task {
    Length length;
    std::function<void()> run;
  };

  struct Queue {
    std::deque<Task>::iterator Next();

    std::deque<Task> tasks;
    int running = 0;
    // The time that its tasks have taken, counted from that of the others when it last joined them.
    Clock::duration used{};
  };

  void Work();
  // The queue whose task should start now, or null.
  Queue* Next();
  // Removes a task from its queue, and runs it with the lock released.
  void Run(Queue& queue, const std::deque<Task>::iterator& queued,
           std::unique_lock<std::mutex>& lock);

  const int size_;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::map<std::string, Queue> queues_;
  int running_ = 0;
  // The `used` of the last queue to be served.
  Clock::duration pace_{};
  std::atomic<int> short_tasks_ = 0;
  bool stopping_ = false;
  std::vector<std::jthread> threads_;
};

}  // namespace reckon::server

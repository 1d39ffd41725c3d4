#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace reckon::server {

// A fixed set of threads that run tasks in the order posted. Sessions and batches post one task at
// a time and then go to the back, which makes the sharing fair. Thread-safe.
class WorkerPool {
 public:
  enum class Length { kShort, kLong };

  explicit WorkerPool(int threads);

  // Runs what is queued, and what that posts, before it returns.
  ~WorkerPool();

  void Post(Length length, std::function<void()> task);

  // A long task calls these now and then, to run the short tasks that are waiting at that moment.
  bool HasShortTasks() const { return short_tasks_ > 0; }
  void RunShortTasks();
  int size() const { return size_; }

 private:
  struct Task {
    Length length;
    std::function<void()> run;
  };

  void Work();
  // Removes a task from the queue, and runs it with the lock released.
  void Run(const std::deque<Task>::iterator& queued, std::unique_lock<std::mutex>& lock);

  const int size_;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<Task> tasks_;
  std::atomic<int> short_tasks_ = 0;
  bool stopping_ = false;
  std::vector<std::jthread> threads_;
};

}  // namespace reckon::server

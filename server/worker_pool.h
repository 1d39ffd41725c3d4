#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace reckon::server {

// A fixed set of threads that run tasks in the order posted. Sessions and batches post one short
// task at a time and then go to the back, which makes the sharing fair. Thread-safe.
class WorkerPool {
 public:
  explicit WorkerPool(int threads);

  // Runs what is queued, and what that posts, before it returns.
  ~WorkerPool();

  void Post(std::function<void()> task);
  int size() const { return size_; }

 private:
  void Work();

  const int size_;
  std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<std::function<void()>> tasks_;
  bool stopping_ = false;
  std::vector<std::jthread> threads_;
};

}  // namespace reckon::server

#include "reckon/server/worker_pool.h"

#include <algorithm>

namespace reckon::server {

WorkerPool::WorkerPool(int threads) : size_(threads) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this] { Work(); });
}

WorkerPool::~WorkerPool() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_all();
  threads_.clear();
}

void WorkerPool::Post(Length length, std::function<void()> task) {
  {
    const std::lock_guard lock(mutex_);
    tasks_.push_back({length, std::move(task)});
    if (length == Length::kShort) ++short_tasks_;
  }
  wake_.notify_one();
}

void WorkerPool::Run(const std::deque<Task>::iterator& queued, std::unique_lock<std::mutex>& lock) {
  std::function<void()> task = std::move(queued->run);
  if (queued->length == Length::kShort) --short_tasks_;
  tasks_.erase(queued);
  lock.unlock();
  task();
  task = nullptr;
  lock.lock();
}

void WorkerPool::RunShortTasks() {
  std::unique_lock lock(mutex_);
  for (int left = short_tasks_; left > 0 && short_tasks_ > 0; --left) {
    Run(std::ranges::find(tasks_, Length::kShort, &Task::length), lock);
  }
}

void WorkerPool::Work() {
  std::unique_lock lock(mutex_);
  while (true) {
    wake_.wait(lock, [this] { return stopping_ || !tasks_.empty(); });
    if (tasks_.empty()) return;
    Run(tasks_.begin(), lock);
  }
}

}  // namespace reckon::server

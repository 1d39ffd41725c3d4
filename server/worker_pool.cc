#include "reckon/server/worker_pool.h"

#include <algorithm>

#include "reckon/server/fatal_signal.h"

namespace reckon::server {

WorkerPool::WorkerPool(int workers, int spare_threads) : size_(workers) {
  for (int i = 0; i < workers + spare_threads; ++i) threads_.emplace_back([this] { Work(); });
}

WorkerPool::~WorkerPool() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_all();
  threads_.clear();
}

void WorkerPool::Post(Length length, std::function<void()> task, const std::string& tenant) {
  {
    const std::lock_guard lock(mutex_);
    Queue& queue = queues_[tenant];
    // Time that a tenant left unused is not saved up.
    if (queue.tasks.empty() && queue.running == 0) queue.used = std::max(queue.used, pace_);
    queue.tasks.push_back({length, std::move(task)});
    if (length == Length::kShort) ++short_tasks_;
  }
  wake_.notify_one();
}

std::deque<WorkerPool::Task>::iterator WorkerPool::Queue::Next() {
  const auto awaited = std::ranges::find_if(
      tasks, [](const Task& task) { return task.length != Length::kDeferred; });
  const bool is_urgent =
      std::ranges::find(awaited, tasks.end(), Length::kShort, &Task::length) != tasks.end();
  return is_urgent ? awaited : tasks.begin();
}

WorkerPool::Queue* WorkerPool::Next() {
  Queue* next = nullptr;
  for (auto& [tenant, queue] : queues_) {
    if (queue.tasks.empty() || (queue.running > 0 && running_ >= size_)) continue;
    if (next == nullptr ||
        std::pair(queue.running, queue.used) < std::pair(next->running, next->used))
      next = &queue;
  }
  return next;
}

void WorkerPool::Run(Queue& queue, const std::deque<Task>::iterator& queued,
                     std::unique_lock<std::mutex>& lock) {
  std::function<void()> task = std::move(queued->run);
  if (queued->length == Length::kShort) --short_tasks_;
  queue.tasks.erase(queued);
  lock.unlock();
  task();
  task = nullptr;
  lock.lock();
}

void WorkerPool::RunShortTasks(const std::string& tenant) {
  std::unique_lock lock(mutex_);
  Queue& queue = queues_[tenant];
  for (auto left = std::ranges::count(queue.tasks, Length::kShort, &Task::length); left > 0;
       --left) {
    const auto task = std::ranges::find(queue.tasks, Length::kShort, &Task::length);
    if (task == queue.tasks.end()) return;
    Run(queue, task, lock);
  }
}

void WorkerPool::Work() {
  ReserveSignalStack();
  std::unique_lock lock(mutex_);
  while (true) {
    wake_.wait(lock, [this] { return Next() != nullptr || stopping_; });
    // Whatever is still queued then waits for a thread that is running, and will find it.
    Queue* queue = Next();
    if (queue == nullptr) return;
    pace_ = queue->used;
    ++running_;
    ++queue->running;
    const Clock::time_point start = Clock::now();
    Run(*queue, queue->Next(), lock);
    queue->used += Clock::now() - start;
    --queue->running;
    --running_;
    // The end of one task can let two start.
    if (queues_.size() > 1) wake_.notify_one();
  }
}

}  // namespace reckon::server

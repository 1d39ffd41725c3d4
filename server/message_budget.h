#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

namespace reckon::server {

// Counts the bytes of all messages that wait for a worker. Thread-safe.
class MessageBudget {
 public:
  // Gives its bytes back when the last copy goes.
  using Share = std::shared_ptr<void>;

  explicit MessageBudget(int64_t bytes) : limit_(bytes) {}

  bool exhausted() const { return used_ >= limit_; }

  // For a message that has already arrived, so it cannot fail. The budget must outlive the share.
  Share Take(size_t bytes) {
    used_ += static_cast<int64_t>(bytes);
    return {nullptr, [this, bytes](void*) { used_ -= static_cast<int64_t>(bytes); }};
  }

 private:
  const int64_t limit_;
  std::atomic<int64_t> used_ = 0;
};

}  // namespace reckon::server

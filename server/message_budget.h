#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>

#include "reckon/server/tenants.h"

namespace reckon::server {

// Counts the bytes of all messages that wait for a worker. One tenant may fill the whole budget,
// but each has a small share that stays open to it all the same. Thread-safe.
class MessageBudget {
 public:
  // Gives its bytes back when the last copy goes.
  using Share = std::shared_ptr<void>;

  // `changed` is told each change of the total.
  MessageBudget(int64_t bytes, std::function<void(int64_t)> changed)
      : limit_(bytes), changed_(std::move(changed)) {}

  bool IsExhaustedFor(const Tenant& tenant) const {
    const std::lock_guard lock(mutex_);
    const auto own = by_tenant_.find(tenant.name);
    return used_ >= limit_ && own != by_tenant_.end() && own->second >= limit_ / 4 / tenant.peers;
  }

  // For a message that has already arrived, so it cannot fail. The budget must outlive the share.
  Share Take(const Tenant& tenant, size_t bytes) {
    const auto size = static_cast<int64_t>(bytes);
    Add(tenant.name, size);
    return {nullptr, [this, name = tenant.name, size](void*) { Add(name, -size); }};
  }

 private:
  void Add(const std::string& tenant, int64_t bytes) {
    changed_(bytes);
    const std::lock_guard lock(mutex_);
    used_ += bytes;
    if ((by_tenant_[tenant] += bytes) == 0) by_tenant_.erase(tenant);
  }

  const int64_t limit_;
  const std::function<void(int64_t)> changed_;
  mutable std::mutex mutex_;
  int64_t used_ = 0;
  std::map<std::string, int64_t> by_tenant_;
};

}  // namespace reckon::server

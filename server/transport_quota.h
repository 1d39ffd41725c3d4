#pragma once

#include <grpcpp/resource_quota.h>

#include <cstdint>
#include <mutex>

namespace reckon::server {

// Bounds the bytes in gRPC's own buffers. It takes in a message whole before it checks any limit,
// and only this quota stops it, by cancelling a call.
//
// Messages that have been accepted stay in those buffers, and sessions have more on the way, so the
// quota grows by what they are allowed. Thread-safe.
class TransportQuota {
 public:
  explicit TransportQuota(int64_t spare_bytes) { Allow(spare_bytes); }

  // Negative to take an allowance back.
  void Allow(int64_t bytes) {
    const std::lock_guard lock(mutex_);
    bytes_ += bytes;
    quota_.Resize(bytes_);
  }

  const grpc::ResourceQuota& quota() const { return quota_; }

 private:
  std::mutex mutex_;
  int64_t bytes_ = 0;
  grpc::ResourceQuota quota_;
};

}  // namespace reckon::server

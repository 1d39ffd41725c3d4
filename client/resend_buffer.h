#pragma once

#include <deque>
#include <memory>

#include "reckon/v1/odometry.pb.h"

namespace reckon::client {

// The requests of a session that no checkpoint includes yet. Their sequence numbers start at 1.
class ResendBuffer {
 public:
  using Request = std::shared_ptr<v1::TrackRequest>;

  explicit ResendBuffer(size_t max_bytes) : max_bytes_(max_bytes) {}

  // The oldest go while the others have more than the most bytes.
  void Add(Request request, size_t bytes) {
    while (!kept_.empty() && bytes_ > max_bytes_) ReleaseOldest();
    kept_.push_back({std::move(request), bytes});
    bytes_ += bytes;
  }

  void ReleaseThrough(uint64_t sequence) {
    while (!kept_.empty() && first_ <= sequence) ReleaseOldest();
  }

  bool HoldsAllAfter(uint64_t sequence) const { return sequence + 1 >= first_; }
  // 0 before the first.
  uint64_t last_sequence() const { return first_ + kept_.size() - 1; }
  const Request& at(uint64_t sequence) const { return kept_[sequence - first_].request; }

 private:
  struct Kept {
    Request request;
    size_t bytes;
  };

  void ReleaseOldest() {
    bytes_ -= kept_.front().bytes;
    kept_.pop_front();
    ++first_;
  }

  const size_t max_bytes_;
  std::deque<Kept> kept_;
  uint64_t first_ = 1;
  size_t bytes_ = 0;
};

}  // namespace reckon::client

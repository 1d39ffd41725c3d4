#pragma once

#include <deque>

#include "reckon/state/v1/checkpoint.pb.h"

namespace reckon::server {

// The replies that a client has not confirmed, within a bound, to repeat them when it resumes.
class ReplyLog {
 public:
  void Add(const v1::TrackResponse& reply) {
    bytes_ += replies_.emplace_back(reply).ByteSizeLong();
    while (replies_.size() > kMaxReplies || bytes_ > kMaxBytes) {
      dropped_sequence_ = replies_.front().sequence();
      Confirm(dropped_sequence_);
    }
  }

  void Confirm(uint64_t sequence) {
    for (; !replies_.empty() && replies_.front().sequence() <= sequence; replies_.pop_front())
      bytes_ -= replies_.front().ByteSizeLong();
  }

  // Whether it still has every reply after that one.
  bool Covers(uint64_t sequence) const { return sequence >= dropped_sequence_; }
  const std::deque<v1::TrackResponse>& replies() const { return replies_; }

  void Save(state::v1::Checkpoint& checkpoint) const {
    checkpoint.mutable_replies()->Add(replies_.begin(), replies_.end());
    checkpoint.set_dropped_sequence(dropped_sequence_);
  }

  void Restore(const state::v1::Checkpoint& checkpoint) {
    dropped_sequence_ = checkpoint.dropped_sequence();
    for (const v1::TrackResponse& reply : checkpoint.replies()) Add(reply);
  }

 private:
  static constexpr size_t kMaxReplies = 1024;
  static constexpr size_t kMaxBytes = 8 << 20;

  std::deque<v1::TrackResponse> replies_;
  size_t bytes_ = 0;
  uint64_t dropped_sequence_ = 0;
};

}  // namespace reckon::server

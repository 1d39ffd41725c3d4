#include "reckon/server/watch/audience.h"

#include <algorithm>

#include "reckon/server/store/store.h"
#include "reckon/server/wire/parse_message.h"

namespace reckon::server {
namespace {

constexpr double kAskAfterS = 1;
// A store that has restarted lacks a session until its holder has written it again.
constexpr double kMaxMissingS = 6;

}  // namespace

void Audience::Add(std::shared_ptr<Watcher> watcher, Interest interest) {
  const std::lock_guard lock(mutex_);
  seats_.push_back({std::move(watcher), interest});
}

void Audience::Remove(const Watcher& watcher) {
  const std::lock_guard lock(mutex_);
  std::erase_if(seats_, [&](const Seat& seat) { return seat.watcher.get() == &watcher; });
}

Interest Audience::interest() const {
  const std::lock_guard lock(mutex_);
  Interest most = Interest::kNone;
  for (const Seat& seat : seats_) most = std::max(most, seat.interest);
  return most;
}

std::vector<Audience::Seat> Audience::Seats() const {
  const std::lock_guard lock(mutex_);
  return seats_;
}

uint64_t Audience::sequence() const {
  const std::lock_guard lock(mutex_);
  return sequence_;
}

void Audience::Show(v1::WatchResponse update) {
  {
    const std::lock_guard lock(mutex_);
    if (update.sequence() <= sequence_) return;
    sequence_ = update.sequence();
    found_ = heard_ = Clock::now();
  }
  const grpc::ByteBuffer illustrated = SerializeMessage(update);
  update.clear_thumbnail();
  update.mutable_estimate()->clear_landmarks();
  const grpc::ByteBuffer plain = SerializeMessage(update);
  for (const Seat& seat : Seats())
    seat.watcher->Offer(seat.interest == Interest::kThumbnails ? illustrated : plain);
}

bool Audience::ShouldAsk() {
  const std::lock_guard lock(mutex_);
  return !seats_.empty() && SecondsSince(heard_) >= kAskAfterS && !std::exchange(is_asking_, true);
}

void Audience::Tell(const absl::StatusOr<v1::Session>& session) {
  std::unique_lock lock(mutex_);
  is_asking_ = false;
  heard_ = Clock::now();
  if (!absl::IsNotFound(session.status())) found_ = heard_;
  const bool is_gone = SecondsSince(found_) > kMaxMissingS;
  lock.unlock();
  v1::WatchResponse response;
  if (session.ok()) *response.mutable_session() = *session;
  const grpc::ByteBuffer bytes = SerializeMessage(response);
  for (const Seat& seat : Seats()) {
    if (session.ok()) {
      seat.watcher->Offer(bytes);
    } else if (session.status() == WasDeleted()) {
      seat.watcher->End(absl::OkStatus(), "closed");
    } else if (is_gone) {
      seat.watcher->End(session.status(), "expired");
    }
  }
}

}  // namespace reckon::server

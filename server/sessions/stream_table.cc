#include "reckon/server/sessions/stream_table.h"

#include <algorithm>
#include <map>

#include "absl/strings/str_cat.h"

namespace reckon::server {
namespace {

constexpr double kQuietS = 1;

absl::Status Stopping() {
  return absl::UnavailableError("the server is stopping; resume on another");
}

}  // namespace

StreamTable::Entry* StreamTable::FindOneToDisplace(const std::string& tenant) {
  std::map<std::string, int> counts;
  for (const Entry& entry : entries_) counts[entry.tenant] += entry.state != State::kTurnedAway;
  Entry* found = nullptr;
  int most = counts[tenant] + 1;
  for (Entry& entry : entries_) {
    if (entry.state != State::kUnopened || counts[entry.tenant] <= most) continue;
    most = counts[entry.tenant];
    found = &entry;
  }
  return found;
}

absl::Status StreamTable::Add(Stream stream, const std::string& tenant, bool admitted) {
  std::unique_lock lock(mutex_);
  Entry& entry = entries_.emplace_back(Entry{std::move(stream), tenant, State::kTurnedAway});
  if (draining_) return Stopping();
  if (!admitted) return absl::OkStatus();
  const auto turned_away = std::ranges::count(entries_, State::kTurnedAway, &Entry::state);
  if (std::ssize(entries_) - turned_away < max_streams_) {
    entry.state = State::kUnopened;
    return absl::OkStatus();
  }
  metrics_.CountRefusal(noun_ + "_limit");
  const absl::Status full = absl::ResourceExhaustedError(
      absl::StrCat("the server is at its limit of ", max_streams_, " ", noun_, "s"));
  Entry* displaced = FindOneToDisplace(tenant);
  if (displaced == nullptr) return full;
  std::swap(displaced->state, entry.state);
  const Stream leaving = displaced->stream;
  lock.unlock();
  leaving->End(full, "refused");
  return absl::OkStatus();
}

void StreamTable::Remove(const StreamControl& stream) {
  const std::lock_guard lock(mutex_);
  entries_.remove_if([&stream](const Entry& entry) { return entry.stream.get() == &stream; });
}

void StreamTable::MarkOpened(const StreamControl& stream) {
  const std::lock_guard lock(mutex_);
  for (Entry& entry : entries_) {
    if (entry.stream.get() == &stream && entry.state == State::kUnopened)
      entry.state = State::kOpened;
  }
}

std::list<StreamTable::Entry> StreamTable::Entries() const {
  const std::lock_guard lock(mutex_);
  return entries_;
}

bool StreamTable::empty() const {
  const std::lock_guard lock(mutex_);
  return entries_.empty();
}

void StreamTable::Tend(double timeout_s) {
  for (const Entry& entry : Entries()) {
    const double idle_s = entry.stream->IdleSeconds();
    if (idle_s >= timeout_s) {
      entry.stream->End(
          absl::DeadlineExceededError(absl::StrCat("the stream was idle for ", timeout_s, " s")),
          "idle");
    } else if (idle_s >= kQuietS) {
      entry.stream->Maintain();
    }
  }
}

void StreamTable::CheckTokens() {
  for (const Entry& entry : Entries()) entry.stream->CheckToken();
}

void StreamTable::Drain() {
  {
    const std::lock_guard lock(mutex_);
    draining_ = true;
  }
  for (const Entry& entry : Entries()) entry.stream->End(Stopping(), "drained");
}

}  // namespace reckon::server

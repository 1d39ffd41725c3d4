#include <list>
#include <map>

#include "reckon/server/clock.h"
#include "reckon/server/store/store.h"

namespace reckon::server {
namespace {

class MemoryStore final : public Store {
 public:
  MemoryStore(double ttl_s, size_t max_bytes) : ttl_s_(ttl_s), max_bytes_(max_bytes) {}

  absl::Status Put(const SessionKey& key, const std::string& owner,
                   StoredSession session) override {
    if (Find(key) == WasDeleted()) return WasDeleted();
    const auto found = live_.find(key);
    const bool is_known = found != live_.end();
    if (is_known && found->second.owner != owner) return TakenOver();
    if (session.builds_on > (is_known ? found->second.session.revision : 0)) return WasLost();
    if (is_known) session.parts.merge(Remove(found).parts);
    bytes_ += session.bytes();
    live_[key] = {owner, std::move(session), Clock::now(), by_age_.insert(by_age_.end(), key)};
    Evict();
    return absl::OkStatus();
  }

  absl::Status Touch(const SessionKey& key, const std::string& owner,
                     const Audit& /*audit*/) override {
    // One that gave way is not asked for again: it would only push out another.
    if (const absl::Status status = Find(key); !status.ok())
      return status == WasDeleted() ? status : absl::OkStatus();
    Entry& entry = live_[key];
    if (entry.owner != owner) return TakenOver();
    entry.written = Clock::now();
    by_age_.splice(by_age_.end(), by_age_, entry.age);
    return absl::OkStatus();
  }

  absl::StatusOr<Claimed> Claim(const SessionKey& key, const std::string& token,
                                bool can_wait) override {
    // Its stream writes it again as it ends.
    if (const auto mark = marks_.find(key);
        can_wait && !live_.contains(key) && mark != marks_.end() && mark->second.was_attached)
      return Claimed{.is_early = true};
    if (absl::Status status = Find(key); !live_.contains(key)) return status;
    Entry& entry = live_[key];
    entry.owner = token;
    return Claimed{token, entry.session.Joined(), entry.is_closed};
  }

  absl::StatusOr<std::string> Read(const SessionKey& key) override {
    if (absl::Status status = Find(key); !status.ok()) return status;
    return live_[key].session.Joined();
  }

  absl::StatusOr<std::string> Summary(const SessionKey& key) override {
    if (absl::Status status = Find(key); !status.ok()) return status;
    return live_[key].session.summary;
  }

  absl::StatusOr<std::vector<std::string>> List(const SessionKey& after, size_t count) override {
    Expire();
    std::vector<std::string> summaries;
    for (auto entry = live_.upper_bound(after);
         entry != live_.end() && entry->first.tenant == after.tenant && summaries.size() < count;
         ++entry) {
      if (!entry->second.is_closed) summaries.push_back(entry->second.session.summary);
    }
    return summaries;
  }

  absl::Status Delete(const SessionKey& key, const std::string& owner) override {
    const absl::Status status = Find(key);
    if (!live_.contains(key)) return status;
    if (!owner.empty() && live_[key].owner != owner) return TakenOver();
    Retire(key, {WasDeleted()});
    return status;
  }

  absl::Status Close(const SessionKey& key, const std::string& owner, StoredSession last) override {
    if (Find(key) == WasDeleted()) return WasDeleted();
    if (const auto found = live_.find(key); found != live_.end()) {
      if (found->second.owner != owner) return TakenOver();
      Remove(found);
    }
    bytes_ += last.bytes();
    live_[key] = {owner, std::move(last), Clock::now(), by_age_.insert(by_age_.end(), key), true};
    Evict();
    return absl::OkStatus();
  }

 private:
  static constexpr size_t kMaxMarks = 1000;

  struct Entry {
    std::string owner;
    StoredSession session;
    Clock::time_point written;
    std::list<SessionKey>::iterator age;
    bool is_closed = false;
  };

  // Why a session is gone.
  struct Mark {
    absl::Status reason;
    bool was_attached = false;
  };

  StoredSession Remove(std::map<SessionKey, Entry>::iterator entry) {
    bytes_ -= entry->second.session.bytes();
    by_age_.erase(entry->second.age);
    return std::move(live_.extract(entry).mapped().session);
  }

  void Retire(const SessionKey& key, const Mark& mark) {
    if (marks_.insert_or_assign(key, mark).second) marks_by_age_.push_back(key);
    Remove(live_.find(key));
    if (marks_by_age_.size() <= kMaxMarks) return;
    marks_.erase(marks_by_age_.front());
    marks_by_age_.pop_front();
  }

  void Expire() {
    while (!by_age_.empty() && SecondsSince(live_[by_age_.front()].written) > ttl_s_)
      Retire(by_age_.front(), {live_[by_age_.front()].is_closed ? WasDeleted() : HasExpired()});
  }

  void Evict() {
    if (bytes_ <= max_bytes_) return;
    using enum Holding::State;
    std::vector<Holding> holdings;
    for (const SessionKey& key : by_age_) {
      const Entry& entry = live_[key];
      const Holding::State state = entry.session.is_detached ? kDetached : kAttached;
      holdings.push_back({key, entry.is_closed ? kClosed : state, entry.session.bytes()});
    }
    for (const size_t index : eviction().Choose(holdings, bytes_ - max_bytes_)) {
      const Holding& holding = holdings[index];
      Retire(holding.key,
             {holding.state == kClosed ? WasDeleted() : WasEvicted(), holding.state == kAttached});
      eviction().report(holding);
    }
  }

  absl::Status Find(const SessionKey& key) {
    Expire();
    if (live_.contains(key)) return live_[key].is_closed ? WasDeleted() : absl::OkStatus();
    return marks_.contains(key) ? marks_[key].reason : NeverStored();
  }

  const double ttl_s_;
  const size_t max_bytes_;
  size_t bytes_ = 0;
  std::map<SessionKey, Entry> live_;
  std::list<SessionKey> by_age_;
  // Of the latest sessions to go.
  std::map<SessionKey, Mark> marks_;
  std::list<SessionKey> marks_by_age_;
};

}  // namespace

std::unique_ptr<Store> MakeMemoryStore(double ttl_s, size_t max_bytes) {
  return std::make_unique<MemoryStore>(ttl_s, max_bytes);
}

}  // namespace reckon::server

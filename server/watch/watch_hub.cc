#include "reckon/server/watch/watch_hub.h"

#include <sys/resource.h>
#include <unistd.h>

#include "reckon/images/thumbnail.h"

namespace reckon::server {
namespace {

constexpr std::chrono::milliseconds kPollPeriod(50);
constexpr int kPollsPerInterest = 5;
constexpr double kThumbnailPeriodS = 0.2;
constexpr int kThumbnailSide = 480;
// Not the lowest, so that watchers of a full replica still see something.
constexpr int kWatchNiceness = 10;

void YieldToSessions() { setpriority(PRIO_PROCESS, gettid(), kWatchNiceness); }

v1::WatchResponse Illustrated(WatchHub::Update update) {
  v1::WatchResponse response = std::move(update.response);
  if (!update.illustration) return response;
  response.mutable_estimate()->mutable_landmarks()->Swap(&update.illustration->landmarks);
  if (const GrayImage& image = update.illustration->image; !image.empty()) {
    v1::Thumbnail& thumbnail = *response.mutable_thumbnail();
    thumbnail.set_jpeg(ThumbnailOf(image, kThumbnailSide));
    thumbnail.set_width(image.width());
    thumbnail.set_height(image.height());
  }
  return response;
}

}  // namespace

WatchHub::WatchHub(std::optional<WatchRelay> relay, const SessionTable& sessions,
                   SessionPersister& persister)
    : relay_(std::move(relay)),
      sessions_(sessions),
      persister_(persister),
      poller_([this](const std::stop_token& stop) { Poll(stop); }) {
  delivery_.Post(WorkerPool::Length::kLong, YieldToSessions);
}

void WatchHub::Subscribe(const SessionKey& key, std::shared_ptr<Watcher> watcher,
                         Interest interest) {
  const std::lock_guard lock(mutex_);
  channels_[key].audience->Add(std::move(watcher), interest);
}

void WatchHub::Unsubscribe(const SessionKey& key, const Watcher& watcher) {
  const std::lock_guard lock(mutex_);
  if (const auto found = channels_.find(key); found != channels_.end())
    found->second.audience->Remove(watcher);
}

Interest WatchHub::InterestIn(const SessionKey& key) const {
  const std::lock_guard lock(mutex_);
  const auto found = channels_.find(key);
  if (found == channels_.end()) return Interest::kNone;
  const Channel& channel = found->second;
  const Interest interest = std::max(channel.elsewhere, channel.audience->interest());
  return SecondsSince(channel.illustrated) < kThumbnailPeriodS
             ? std::min(interest, Interest::kEstimates)
             : interest;
}

void WatchHub::Post(const SessionKey& key, Update update) {
  const std::lock_guard lock(mutex_);
  const auto found = channels_.find(key);
  if (found == channels_.end()) return;
  Channel& channel = found->second;
  if (update.illustration) {
    channel.illustrated = Clock::now();
    // So that no more than one image of a session waits.
    for (Update& older : channel.posted) older.illustration.reset();
  }
  if (channel.posted.size() == WatchRelay::kKeptUpdates) channel.posted.pop_front();
  channel.posted.push_back(std::move(update));
  if (!std::exchange(channel.is_delivering, true))
    delivery_.Post(
        WorkerPool::Length::kLong, [this, key] { Deliver(key); }, key.tenant);
}

// A channel stays while it is delivering.
void WatchHub::Deliver(const SessionKey& key) {
  std::unique_lock lock(mutex_);
  Channel& channel = channels_.at(key);
  std::deque<Update> updates = std::exchange(channel.posted, {});
  const bool publishes = channel.elsewhere != Interest::kNone;
  lock.unlock();
  WatchRelay::Updates serialized;
  for (Update& update : updates) {
    v1::WatchResponse response = Illustrated(std::move(update));
    if (publishes) serialized.emplace_back(response.sequence(), response.SerializeAsString());
    channel.audience->Show(std::move(response));
  }
  lock.lock();
  for (auto& update : serialized) {
    if (channel.unpublished.size() == WatchRelay::kKeptUpdates)
      channel.unpublished.erase(channel.unpublished.begin());
    channel.unpublished.push_back(std::move(update));
  }
  channel.is_delivering = !channel.posted.empty();
  if (channel.is_delivering)
    delivery_.Post(
        WorkerPool::Length::kLong, [this, key] { Deliver(key); }, key.tenant);
}

void WatchHub::Poll(const std::stop_token& stop) {
  YieldToSessions();
  for (int64_t poll = 0; !stop.stop_requested(); ++poll) {
    if (relay_ && poll % kPollsPerInterest == 0) FindInterestElsewhere(*relay_);
    Tend();
    std::mutex unshared;
    std::unique_lock lock(unshared);
    std::condition_variable_any().wait_for(lock, stop, kPollPeriod, [] { return false; });
  }
}

// While Redis is away, nobody elsewhere can be reached.
void WatchHub::FindInterestElsewhere(WatchRelay& relay) {
  const std::vector<SessionKey> keys = sessions_.Keys();
  std::vector<Interest> interests;
  if (!keys.empty()) interests = relay.InterestIn(keys).value_or(interests);
  const std::lock_guard lock(mutex_);
  for (auto& [key, channel] : channels_) channel.elsewhere = Interest::kNone;
  for (size_t i = 0; i < interests.size(); ++i) {
    if (interests[i] != Interest::kNone) channels_[keys[i]].elsewhere = interests[i];
  }
}

void WatchHub::Tend() {
  std::vector<std::tuple<SessionKey, std::shared_ptr<Audience>, WatchRelay::Updates>> work;
  {
    const std::lock_guard lock(mutex_);
    for (auto& [key, channel] : channels_)
      work.emplace_back(key, channel.audience, std::exchange(channel.unpublished, {}));
    std::erase_if(channels_, [](const auto& entry) {
      const Channel& channel = entry.second;
      return !channel.is_delivering &&
             std::max(channel.elsewhere, channel.audience->interest()) == Interest::kNone;
    });
  }
  for (const auto& [key, audience, unpublished] : work) {
    if (relay_ && !unpublished.empty()) relay_->Publish(key, unpublished).IgnoreError();
    const Interest interest = audience->interest();
    if (relay_ && interest != Interest::kNone && !sessions_.Find(key)) {
      const auto fetched = relay_->Fetch(key, interest, audience->sequence());
      for (const std::string& bytes : fetched.value_or(std::vector<std::string>())) {
        if (v1::WatchResponse update; update.ParseFromString(bytes))
          audience->Show(std::move(update));
      }
    }
    if (audience->ShouldAsk()) persister_.Get(key, std::bind_front(&Audience::Tell, audience));
  }
}

}  // namespace reckon::server

#include "reckon/server/store/watch_relay.h"

#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"

namespace reckon::server {
namespace {

// These use no command that checkpoints do not, so an ACL needs no more. A feed is a sorted set,
// scored by sequence.
constexpr std::string_view kFetchUpdates = R"(
redis.call('SET', KEYS[2], '', 'PX', 3000)
local newer = {}
while true do
  local rank = -1 - #newer
  local entry = redis.call('ZRANGE', KEYS[1], rank, rank, 'WITHSCORES')
  if not entry[1] or tonumber(entry[2]) <= tonumber(ARGV[1]) then return newer end
  table.insert(newer, 1, entry[1])
end
)";

constexpr std::string_view kFindInterest = R"(
local found = {}
for i, key in ipairs(KEYS) do found[i] = tostring(redis.call('EXISTS', key)) end
return found
)";

constexpr std::string_view kPublishUpdates = R"(
for i = 2, #ARGV, 2 do redis.call('ZADD', KEYS[1], ARGV[i], ARGV[i + 1]) end
local stale = redis.call('ZRANGE', KEYS[1], -1 - ARGV[1], -1 - ARGV[1], 'WITHSCORES')
if stale[1] then redis.call('ZREMRANGEBYSCORE', KEYS[1], 0, stale[2]) end
redis.call('PEXPIRE', KEYS[1], 3000)
return {}
)";

std::string FeedKey(const SessionKey& key) { return RedisPrefix(key) + "feed:" + key.id; }

std::string InterestKey(const SessionKey& key, Interest interest) {
  return RedisPrefix(key) + (interest == Interest::kThumbnails ? "thumbnails:" : "watched:") +
         key.id;
}

}  // namespace

absl::StatusOr<std::vector<std::string>> WatchRelay::Run(
    std::string_view script, const std::vector<std::string>& keys,
    const std::vector<std::string>& arguments) {
  const std::string key_count = absl::StrCat(keys.size());
  std::vector<std::string_view> words = {"EVAL", script, key_count};
  words.insert(words.end(), keys.begin(), keys.end());
  words.insert(words.end(), arguments.begin(), arguments.end());
  return redis_.Call(words);
}

absl::StatusOr<std::vector<std::string>> WatchRelay::Fetch(const SessionKey& key, Interest interest,
                                                           uint64_t sequence) {
  return Run(kFetchUpdates, {FeedKey(key), InterestKey(key, interest)}, {absl::StrCat(sequence)});
}

absl::StatusOr<std::vector<Interest>> WatchRelay::InterestIn(const std::vector<SessionKey>& keys) {
  std::vector<std::string> marks;
  for (const SessionKey& key : keys) {
    marks.push_back(InterestKey(key, Interest::kEstimates));
    marks.push_back(InterestKey(key, Interest::kThumbnails));
  }
  RECKON_ASSIGN_OR_RETURN(const std::vector<std::string> found, Run(kFindInterest, marks, {}));
  std::vector<Interest> interests(keys.size(), Interest::kNone);
  for (size_t i = 0; i < std::min(found.size(), marks.size()); ++i) {
    if (found[i] == "1")
      interests[i / 2] = i % 2 == 0 ? Interest::kEstimates : Interest::kThumbnails;
  }
  return interests;
}

absl::Status WatchRelay::Publish(const SessionKey& key, const Updates& updates) {
  std::vector<std::string> arguments = {absl::StrCat(kKeptUpdates)};
  for (const auto& [sequence, bytes] : updates)
    arguments.insert(arguments.end(), {absl::StrCat(sequence), bytes});
  return Run(kPublishUpdates, {FeedKey(key)}, arguments).status();
}

}  // namespace reckon::server

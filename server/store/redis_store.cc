#include <algorithm>
#include <deque>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "reckon/core/base/field_error.h"
#include "reckon/server/store/redis_connection.h"
#include "reckon/server/store/store.h"

namespace reckon::server {
namespace {

// Each script runs atomically, and answers with a word and perhaps a value in pieces. KEYS are the
// session's owner, its data, the tenant's index and a closed session's last replies. ARGV are the
// id, the caller's token, and the first two keys' lives in milliseconds; then a StoredSession. The
// owner outlives the data, to fence late writers and to tell an expired session from an unknown
// one.
constexpr std::string_view kPreamble = R"(
local owner = redis.call('GET', KEYS[1])
if owner == 'deleted' then return {'deleted'} end
)";

// A write that removes nothing. A demoted primary refuses it, where it would answer a read with
// what it no longer knows.
constexpr std::string_view kMustBePrimary = "redis.call('ZREMRANGEBYSCORE', KEYS[3], 0, 0)\n";

constexpr std::string_view kLastReplies = R"(
local last = redis.call('GET', KEYS[4])
if last then return {'closed', last} end
)";

constexpr std::string_view kDropLastReplies = "redis.call('DEL', KEYS[4])\n";

constexpr std::string_view kKeepLastReplies =
    "redis.call('SET', KEYS[4], ARGV[6], 'PX', ARGV[4])\n";

constexpr std::string_view kMustExist = R"(
if not owner then return {'unknown'} end
if redis.call('EXISTS', KEYS[2]) == 0 then return {'expired'} end
)";

constexpr std::string_view kMustOwn = R"(
if owner and owner ~= ARGV[2] then return {'taken'} end
)";

// A Redis at its memory limit refuses a script whose first write could add data, and no later
// write. So only a new checkpoint starts with one, and the other scripts work all the same.
constexpr std::string_view kWrite = R"(
local held = redis.call('HGET', KEYS[2], 'revision') or 0
if tonumber(held) < tonumber(ARGV[7]) then return {'lost'} end
redis.call('HSET', KEYS[2], 'summary', ARGV[5], 'checkpoint', ARGV[6], 'revision', ARGV[8])
for i = 9, #ARGV, 2 do redis.call('HSET', KEYS[2], 'part' .. ARGV[i], ARGV[i + 1]) end
)";

constexpr std::string_view kRenew = R"(
if redis.call('PEXPIRE', KEYS[2], ARGV[4]) == 0 then return {'lost'} end
redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
local now = redis.call('TIME')[1] * 1000
redis.call('ZREMRANGEBYSCORE', KEYS[3], 0, now)
redis.call('ZADD', KEYS[3], now + 1000 + ARGV[4], ARGV[1])
redis.call('PEXPIRE', KEYS[3], ARGV[3])
)";

constexpr std::string_view kCheckpoint = R"(
local reply = {'ok'}
local piece = redis.call('HGET', KEYS[2], 'checkpoint')
while piece do
  reply[#reply + 1] = piece
  piece = redis.call('HGET', KEYS[2], 'part' .. (#reply - 2))
end
return reply
)";

constexpr std::string_view kSummary = "return {'ok', redis.call('HGET', KEYS[2], 'summary')}";

constexpr std::string_view kDone = "return {'ok'}";

constexpr std::string_view kDelete = R"(
if ARGV[2] ~= '' and owner and owner ~= ARGV[2] then return {'taken'} end
redis.call('DEL', KEYS[2])
redis.call('ZREM', KEYS[3], ARGV[1])
redis.call('SET', KEYS[1], 'deleted', 'PX', ARGV[3])
)";

class RedisStore final : public Store {
 public:
  RedisStore(RedisConnection redis, double ttl_s)
      : redis_(std::move(redis)),
        data_ms_(absl::StrCat(static_cast<int64_t>(1000 * ttl_s))),
        owner_ms_(absl::StrCat(static_cast<int64_t>(1000 * (ttl_s + 3600)))) {}

  absl::Status Put(const SessionKey& key, const std::string& owner,
                   StoredSession session) override {
    return Run({kPreamble, kMustOwn, kWrite, kRenew, kDone}, key, owner, session).status();
  }

  absl::Status Touch(const SessionKey& key, const std::string& owner) override {
    return Run({kPreamble, kMustOwn, kRenew, kDone}, key, owner).status();
  }

  absl::StatusOr<Claimed> Claim(const SessionKey& key, const std::string& token) override {
    RECKON_ASSIGN_OR_RETURN(const Reply reply, Run({kMustBePrimary, kLastReplies, kPreamble,
                                                    kMustExist, kRenew, kCheckpoint},
                                                   key, token));
    return Claimed{token, Value(reply), reply[0] == "closed"};
  }

  absl::StatusOr<std::string> Read(const SessionKey& key) override {
    RECKON_ASSIGN_OR_RETURN(const Reply reply, Run({kPreamble, kMustExist, kCheckpoint}, key, ""));
    return Value(reply);
  }

  absl::StatusOr<std::string> Summary(const SessionKey& key) override {
    RECKON_ASSIGN_OR_RETURN(const Reply reply, Run({kPreamble, kMustExist, kSummary}, key, ""));
    return Value(reply);
  }

  absl::StatusOr<std::vector<std::string>> List(const SessionKey& after, size_t count) override {
    RECKON_ASSIGN_OR_RETURN(std::vector<std::string> ids,
                            redis_.Call({"ZRANGE", Prefix(after) + "index", "0", "-1"}));
    std::ranges::sort(ids);
    std::vector<std::string> summaries;
    for (auto id = std::ranges::upper_bound(ids, after.id);
         id != ids.end() && summaries.size() < count; ++id) {
      absl::StatusOr<std::string> summary = Summary({after.tenant, *id});
      if (absl::IsUnavailable(summary.status())) return summary.status();
      if (summary.ok()) summaries.push_back(*std::move(summary));
    }
    return summaries;
  }

  absl::Status Delete(const SessionKey& key, const std::string& owner) override {
    return Run({kDropLastReplies, kPreamble, kMustExist, kDelete, kDone}, key, owner).status();
  }

  absl::Status Close(const SessionKey& key, const std::string& owner, StoredSession last) override {
    return Run({kPreamble, kDelete, kKeepLastReplies, kDone}, key, owner, last).status();
  }

  // Tries each command on its own, since a script's error does not say which was denied.
  absl::Status Check() override {
    // Not hexadecimal, so no tenant's. The two lie in different slots of a cluster.
    constexpr std::string_view kKey = "reckon:check:a";
    constexpr std::string_view kOther = "reckon:check:b";
    const std::vector<std::vector<std::string_view>> commands = {
        {"EVAL", "return {}", "2", kKey, kOther},
        {"SET", kKey, "", "PX", "1000"},
        {"GET", kKey},
        {"EXISTS", kKey},
        {"TIME"},
        // On a string these fail for its type, but only after the ACL has let them through.
        {"HSET", kKey, "", ""},
        {"HGET", kKey, ""},
        {"ZADD", kKey, "0", ""},
        {"ZRANGE", kKey, "0", "0"},
        {"ZREM", kKey, ""},
        {"ZREMRANGEBYSCORE", kKey, "0", "0"},
        {"PEXPIRE", kKey, "1"},
        {"DEL", kKey}};
    std::string denied;
    for (const std::vector<std::string_view>& command : commands) {
      const absl::Status status = redis_.Call(command).status();
      const std::string code = RedisErrorCode(status);
      if (code.empty() && !status.ok()) return status;
      if (code == "CROSSSLOT" || code == "CLUSTERDOWN" || code == "MOVED")
        return absl::FailedPreconditionError("it is a Redis Cluster, and a single Redis is needed");
      if (code == "NOPERM" || code == "ERR") denied.append(" ").append(command[0]);
    }
    if (denied.empty()) return absl::OkStatus();
    return absl::FailedPreconditionError("Redis or its ACL denies, on the keys reckon:*," + denied);
  }

 private:
  using Reply = std::vector<std::string>;

  static std::string Value(const Reply& reply) {
    return absl::StrJoin(reply.begin() + 1, reply.end(), "");
  }

  // In hexadecimal, no tenant's name can reach into another's keys.
  static std::string Prefix(const SessionKey& key) {
    return "reckon:" + absl::BytesToHexString(key.tenant) + ":";
  }

  absl::StatusOr<Reply> Run(std::initializer_list<std::string_view> parts, const SessionKey& key,
                            const std::string& owner, const StoredSession& session = {}) {
    std::string script;
    for (const std::string_view part : parts) script.append(part);
    const std::string prefix = Prefix(key);
    // Owns the arguments that are made here.
    std::deque<std::string> texts;
    const auto text = [&texts](const auto&... pieces) -> std::string_view {
      return texts.emplace_back(absl::StrCat(pieces...));
    };
    std::vector<std::string_view> command = {"EVAL", script, "4"};
    command.insert(command.end(), {text(prefix, "owner:", key.id), text(prefix, "data:", key.id),
                                   text(prefix, "index"), text(prefix, "closed:", key.id), key.id,
                                   owner, owner_ms_, data_ms_});
    command.insert(command.end(), {session.summary, session.checkpoint, text(session.builds_on),
                                   text(session.revision)});
    for (const auto& [number, part] : session.parts)
      command.insert(command.end(), {text(number), part});
    RECKON_ASSIGN_OR_RETURN(std::vector<std::string> reply, redis_.Call(command));
    if (reply.empty()) return NeverStored();
    if (reply[0] == "ok" || reply[0] == "closed") return reply;
    if (reply[0] == "taken") return TakenOver();
    if (reply[0] == "lost") return WasLost();
    if (reply[0] == "deleted") return WasDeleted();
    return reply[0] == "expired" ? HasExpired() : NeverStored();
  }

  RedisConnection redis_;
  const std::string data_ms_;
  const std::string owner_ms_;
};

}  // namespace

std::unique_ptr<Store> MakeRedisStore(RedisConnection redis, double ttl_s) {
  return std::make_unique<RedisStore>(std::move(redis), ttl_s);
}

}  // namespace reckon::server

#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <deque>

#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "reckon/core/base/field_error.h"
#include "reckon/server/store/redis_connection.h"
#include "reckon/server/store/redis_scripts.h"
#include "reckon/server/store/store.h"

namespace reckon::server {
namespace {

using namespace redis_scripts;  // NOLINT(google-build-using-namespace)

// What Redis needs beside a checkpoint's own bytes, roughly: to keep it, and to take it in.
constexpr size_t kKeysBytes = 512;
constexpr size_t kCommandBytes = 32 << 10;
// Its allocator rounds sizes up, and another replica may take the room that was made.
constexpr int kMaxEvictionRounds = 3;

// The words of a command. Checkpoints are large, so they are not copied.
class Arguments {
 public:
  Arguments& Borrow(std::string_view word) {
    words_.push_back(word);
    return *this;
  }

  template <typename... Pieces>
  Arguments& Write(const Pieces&... pieces) {
    return Borrow(written_.emplace_back(absl::StrCat(pieces...)));
  }

  const std::vector<std::string_view>& words() const { return words_; }

 private:
  std::deque<std::string> written_;
  std::vector<std::string_view> words_;
};

// The only digest that a script can compute.
std::string Sha1(const std::string& bytes) {
  std::array<unsigned char, SHA_DIGEST_LENGTH> digest;
  SHA1(reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size(), digest.data());
  return absl::BytesToHexString({reinterpret_cast<const char*>(digest.data()), digest.size()});
}

std::string FieldsOf(const Audit& audit) {
  std::string fields = audit.checkpoint ? "checkpoint" : "";
  for (const uint32_t number : audit.parts) absl::StrAppend(&fields, " part", number);
  return fields;
}

// From the lines NAME:VALUE of INFO. Empty if it is not there.
std::string InfoField(const std::string& info, const std::string& name) {
  for (absl::string_view line : absl::StrSplit(info, "\r\n")) {
    if (absl::ConsumePrefix(&line, name + ":")) return std::string(line);
  }
  return "";
}

size_t ParseSize(const std::string& text) {
  size_t size = 0;
  return absl::SimpleAtoi(text, &size) ? size : 0;
}

class RedisStore final : public Store {
 public:
  RedisStore(RedisConnection redis, double ttl_s)
      : redis_(std::move(redis)),
        data_ms_(absl::StrCat(static_cast<int64_t>(1000 * ttl_s))),
        owner_ms_(absl::StrCat(static_cast<int64_t>(1000 * (ttl_s + 3600)))) {}

  absl::Status Put(const SessionKey& key, const std::string& owner,
                   StoredSession session) override {
    Arguments arguments;
    arguments.Write(FieldsOf(session.audit)).Write(session.sequence);
    arguments.Write(session.builds_on).Write(session.revision).Borrow(session.summary);
    arguments.Borrow(session.checkpoint).Write(Sha1(session.checkpoint));
    arguments.Write(session.is_detached ? absl::StrCat(session.bytes()) : "");
    for (const auto& [number, part] : session.parts)
      arguments.Write("part", number).Borrow(part).Write(Sha1(part));
    const auto write = [&] {
      return Run({kMustNotBeDeleted, kMustOwn, kWrite, kRenew, kMustBeIntact, kDone}, key, owner,
                 arguments)
          .status();
    };
    absl::Status status = write();
    for (int round = 0;
         round < kMaxEvictionRounds && RedisErrorCode(status) == "OOM" && MakeRoom(session.bytes());
         ++round)
      status = write();
    return status;
  }

  absl::Status Touch(const SessionKey& key, const std::string& owner, const Audit& audit) override {
    return Run({kMustNotBeDeleted, kMustOwn, kMustBeCurrent, kRenew, kMustBeIntact, kDone}, key,
               owner, Arguments().Write(FieldsOf(audit)).Write(audit.sequence))
        .status();
  }

  absl::StatusOr<Claimed> Claim(const SessionKey& key, const std::string& token,
                                bool can_wait) override {
    RECKON_ASSIGN_OR_RETURN(
        const Reply reply,
        Run({kMustBePrimary, kAnswerAnyLastReplies, kMustNotBeDeleted, kMustNotBeEvicted,
             kMustNotBeEarly, kMustExist, kTakeOver, kRenew, kAnswerCheckpoint},
            key, token, Arguments().Write(can_wait ? 1 : 0)));
    return Claimed{reply[1], Value(reply), reply[0] == "closed", reply[0] == "early"};
  }

  absl::StatusOr<std::string> Read(const SessionKey& key) override {
    RECKON_ASSIGN_OR_RETURN(
        const Reply reply,
        Run({kMustNotBeDeleted, kMustNotBeEvicted, kMustExist, kAnswerCheckpoint}, key, ""));
    return Value(reply);
  }

  absl::StatusOr<std::string> Summary(const SessionKey& key) override {
    RECKON_ASSIGN_OR_RETURN(
        const Reply reply,
        Run({kMustNotBeDeleted, kMustNotBeEvicted, kMustExist, kAnswerSummary}, key, ""));
    return Value(reply);
  }

  absl::StatusOr<std::vector<std::string>> List(const SessionKey& after, size_t count) override {
    RECKON_ASSIGN_OR_RETURN(std::vector<std::string> ids,
                            redis_.Call({"ZRANGE", RedisPrefix(after) + "index", "0", "-1"}));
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
    return Run({kDropLastReplies, kMustNotBeDeleted, kMustExist, kMustOwn, kDelete, kDone}, key,
               owner)
        .status();
  }

  absl::Status Close(const SessionKey& key, const std::string& owner, StoredSession last) override {
    return Run({kMustNotBeDeleted, kMustOwn, kDelete, kKeepLastReplies, kDone}, key, owner,
               Arguments().Borrow(last.checkpoint))
        .status();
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

  std::string OwnEvictionPolicy() override {
    const std::string policy = InfoField(MemoryInfo(), "maxmemory_policy");
    return policy == "noeviction" ? "" : policy;
  }

 private:
  // A word; with a value, then the owner's token and the value in pieces.
  using Reply = std::vector<std::string>;

  static std::string Value(const Reply& reply) {
    return absl::StrJoin(reply.begin() + 2, reply.end(), "");
  }

  // Empty if the ACL denies it.
  std::string MemoryInfo() {
    return absl::StrJoin(redis_.Call({"INFO", "memory"}).value_or(Reply()), "");
  }

  // The detached and closed sessions of all replicas, oldest first.
  std::vector<Holding> Evictable() {
    const Reply reply = Run({kAnswerEvictable}, {}, "").value_or(Reply());
    std::vector<Holding> holdings;
    for (size_t i = 1; i + 1 < reply.size(); i += 2) {
      // reckon:TENANT:KIND:ID
      const std::vector<std::string> words = absl::StrSplit(reply[i], absl::MaxSplits(':', 3));
      if (words.size() != 4) continue;
      holdings.push_back(
          {{absl::HexStringToBytes(words[1]), words[3]},
           words[2] == "closed" ? Holding::State::kClosed : Holding::State::kDetached,
           ParseSize(reply[i + 1]) + kKeysBytes});
    }
    return holdings;
  }

  // Evicts nothing if that would not do, as when Redis is full of something else.
  bool MakeRoom(size_t bytes) {
    const std::string info = MemoryInfo();
    const size_t used = ParseSize(InfoField(info, "used_memory"));
    const size_t excess = used - std::min(used, ParseSize(InfoField(info, "maxmemory")));
    const std::vector<Holding> holdings = Evictable();
    size_t evictable = 0;
    for (const Holding& holding : holdings) evictable += holding.bytes;
    if (evictable < excess + bytes) return false;
    for (const size_t index : eviction().Choose(holdings, excess + bytes + kCommandBytes)) {
      const Holding& holding = holdings[index];
      const bool is_closed = holding.state == Holding::State::kClosed;
      // Another replica may have resumed or evicted it since.
      if (Run({kEvict, kDone}, holding.key, "", Arguments().Write(is_closed ? 1 : 0)).ok())
        eviction().report(holding);
    }
    return true;
  }

  absl::StatusOr<Reply> Run(std::initializer_list<std::string_view> pieces, const SessionKey& key,
                            const std::string& owner, const Arguments& own = {}) {
    std::string script(kNames);
    for (const std::string_view piece : pieces) script.append(piece);
    const std::string prefix = RedisPrefix(key);
    Arguments command;
    command.Borrow("EVAL").Borrow(script).Borrow("7");
    command.Write(prefix, "owner:", key.id).Write(prefix, "data:", key.id);
    command.Write(prefix, "index").Write(prefix, "closed:", key.id);
    command.Write(prefix, "evicted:", key.id);
    command.Borrow("reckon:evictable:expiries").Borrow("reckon:evictable:sizes");
    // A token that no claim has given out is of the first generation.
    const bool is_first = !owner.empty() && owner.find(':') == std::string::npos;
    command.Borrow(key.id).Write(is_first ? "0:" : "", owner).Borrow(owner_ms_).Borrow(data_ms_);
    for (const std::string_view word : own.words()) command.Borrow(word);
    RECKON_ASSIGN_OR_RETURN(Reply reply, redis_.Call(command.words()));
    if (reply.empty()) return NeverStored();
    if (reply[0] == "ok" || reply[0] == "closed" || reply[0] == "early") return reply;
    if (reply[0] == "taken") return TakenOver();
    if (reply[0] == "lost") return WasLost();
    if (reply[0] == "damaged") return WasDamaged();
    if (reply[0] == "evicted") return WasEvicted();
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

#include <mutex>

#include "reckon/core/base/field_error.h"
#include "reckon/server/store/blob_store.h"
#include "reckon/server/store/redis_connection.h"

namespace reckon::server {
namespace {

// A group is a hash.
class RedisBlobs final : public BlobStore {
 public:
  explicit RedisBlobs(RedisConnection redis) : redis_(std::move(redis)) {}

  absl::Status Put(const std::string& group, const std::string& name,
                   std::string_view bytes) override {
    return Call({"HSET", KeyOf(group), name, bytes}).status();
  }

  // The comparison also holds for a command that was repeated over a new connection.
  absl::Status Create(const std::string& group, const std::string& name,
                      std::string_view bytes) override {
    RECKON_RETURN_IF_ERROR(Call({"HSETNX", KeyOf(group), name, bytes}).status());
    RECKON_ASSIGN_OR_RETURN(const std::string held, Get(group, name));
    return held == bytes ? absl::OkStatus() : absl::AlreadyExistsError("");
  }

  absl::StatusOr<std::string> Get(const std::string& group, const std::string& name) override {
    RECKON_ASSIGN_OR_RETURN(std::vector<std::string> reply, Call({"HGET", KeyOf(group), name}));
    if (reply.empty()) return absl::NotFoundError(name);
    return std::move(reply[0]);
  }

  absl::StatusOr<std::map<std::string, std::string>> GetAll(const std::string& group) override {
    RECKON_ASSIGN_OR_RETURN(std::vector<std::string> reply, Call({"HGETALL", KeyOf(group)}));
    std::map<std::string, std::string> all;
    for (size_t i = 0; i + 1 < reply.size(); i += 2) all[reply[i]] = std::move(reply[i + 1]);
    return all;
  }

  absl::Status Remove(const std::string& group, const std::string& name) override {
    return Call({"HDEL", KeyOf(group), name}).status();
  }

  absl::Status RemoveGroup(const std::string& group) override {
    return Call({"DEL", KeyOf(group)}).status();
  }

 private:
  // No session's key has a slash there.
  static std::string KeyOf(const std::string& group) { return "reckon:maps/" + group; }

  absl::StatusOr<std::vector<std::string>> Call(const std::vector<std::string_view>& words) {
    const std::lock_guard lock(mutex_);
    return redis_.Call(words);
  }

  std::mutex mutex_;
  RedisConnection redis_;
};

}  // namespace

std::unique_ptr<BlobStore> MakeRedisBlobStore(RedisConnection redis) {
  return std::make_unique<RedisBlobs>(std::move(redis));
}

}  // namespace reckon::server

#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace reckon::server {

// Named bytes in named groups, which last until they are removed and may be shared by replicas.
// Each write is seen whole or not at all. A name is a file's name, and a group a relative path;
// neither comes from a client unchecked. Calls block, and give kUnavailable if the store fails.
// Thread-safe.
class BlobStore {
 public:
  virtual ~BlobStore() = default;

  virtual absl::Status Put(const std::string& group, const std::string& name,
                           std::string_view bytes) = 0;
  // kAlreadyExists, leaving it as it is, if there is one.
  virtual absl::Status Create(const std::string& group, const std::string& name,
                              std::string_view bytes) = 0;
  // kNotFound if there is none.
  virtual absl::StatusOr<std::string> Get(const std::string& group, const std::string& name) = 0;
  // For groups that are small.
  virtual absl::StatusOr<std::map<std::string, std::string>> GetAll(const std::string& group) = 0;
  // Neither minds if there is nothing to remove.
  virtual absl::Status Remove(const std::string& group, const std::string& name) = 0;
  virtual absl::Status RemoveGroup(const std::string& group) = 0;
};

// The folder is made at the first write. Its file system needs hard links.
std::unique_ptr<BlobStore> MakeFolderBlobStore(std::filesystem::path folder);

class RedisConnection;
std::unique_ptr<BlobStore> MakeRedisBlobStore(RedisConnection redis);

}  // namespace reckon::server

#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>

#include "reckon/server/clock.h"
#include "reckon/server/maps/map_store.h"

namespace reckon {
struct Survey;
}  // namespace reckon

namespace reckon::server {

// The places that one mapping session has in the store, as data under the session's id. Each has
// its number, so a replica that takes the session over writes the same ones again. Thread-safe.
class SpilledPlaces {
 public:
  using Batch = std::map<uint64_t, std::string>;

  explicit SpilledPlaces(std::string session_id) : id_(std::move(session_id)) {}

  // False while a batch is on its way, and for a moment after one has failed.
  bool is_ready() const;
  // Call it before a batch is handed to Store.
  void Expect();
  // Those below this number are in the store, as far as this replica has put them there.
  uint64_t stored() const;
  // Of the last batch.
  absl::Status status() const;

  // These block.
  void Store(MapStore store, const Batch& batch);
  void Renew(MapStore store) const;
  // Adds those that the survey lacks, and returns how many of them the store does too.
  static absl::StatusOr<uint64_t> Fetch(const MapStore& store, const std::string& session_id,
                                        Survey& survey);

 private:
  absl::Status Put(MapStore& store, const Batch& batch);

  const std::string id_;
  mutable std::mutex mutex_;
  bool is_busy_ = false;
  uint64_t stored_ = 0;
  absl::Status status_;
  Clock::time_point tried_;
  // Of the store's thread: the places that the lease covers.
  uint64_t reserved_ = 0;
};

}  // namespace reckon::server

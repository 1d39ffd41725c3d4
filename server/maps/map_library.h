#pragma once

#include <atomic>
#include <list>
#include <stop_token>

#include "reckon/server/maps/map_cache.h"
#include "reckon/server/maps/spilled_places.h"
#include "reckon/server/options.h"
#include "reckon/server/worker_pool.h"

namespace reckon::server {

// A map, and its name with the version.
struct NamedMap {
  v1::MapName name;
  std::shared_ptr<const Map> map;
};

// A replica's way to the maps of all tenants. No call waits: the store is used from threads of its
// own, on which the callbacks run too. Thread-safe.
class MapLibrary {
 public:
  using Acquired = std::function<void(absl::StatusOr<NamedMap>)>;

  MapLibrary(std::unique_ptr<BlobStore> blobs, const ServerOptions& options, ReserveMemory reserve);

  // While the result is held, the map stays in the store even if it is deleted.
  void Acquire(const Tenant& tenant, const v1::MapName& name, Acquired done);
  // For a session that has it already: also one that is deleted by now.
  void Reacquire(const Tenant& tenant, const v1::MapName& name, Acquired done);

  // For a few calls to the store, and for a pass over a whole file.
  void Ask(const std::string& tenant, std::function<void(MapStore)> task);
  void AskAtLength(const std::string& tenant, std::function<void(MapStore)> task);

  // One at a time, on a thread that gets only the CPU that nothing else wants. The token is stopped
  // soon after `is_cancelled` holds, which is asked until `job` has returned; `done` follows.
  void Build(const std::string& tenant, std::function<bool()> is_cancelled,
             std::function<absl::Status(MapStore, std::stop_token)> job,
             std::function<void(absl::Status)> done);
  MapCache& cache() { return cache_; }

  // Its places stay in the store while the result is held, and for as long as a checkpoint after.
  std::shared_ptr<SpilledPlaces> StartSpill(const std::string& tenant,
                                            const std::string& session_id);

  // Renews leases, sweeps, and drops idle maps. Call it about every second, from one thread.
  void Tend();
  // Stops every job, also those to come.
  void Stop();

 private:
  struct Job {
    std::function<bool()> is_cancelled;
    std::stop_source stop;
  };

  MapStore StoreOf(const std::string& tenant) { return {*blobs_, tenant, terms_}; }
  void Fetch(const Tenant& tenant, const MapStore::Entry& entry, Acquired done);
  void RenewLeases();

  const std::unique_ptr<BlobStore> blobs_;
  const double renewal_s_;
  const MapStore::Terms terms_;
  MapCache cache_;
  Clock::time_point renewed_ = Clock::now();
  std::atomic<bool> is_renewing_ = false;

  std::mutex mutex_;
  // With their tenants.
  std::vector<std::pair<std::string, std::weak_ptr<SpilledPlaces>>> spills_;
  std::list<Job> jobs_;
  bool is_stopped_ = false;

  // Each may post to those above it.
  WorkerPool building_{1};
  WorkerPool reading_{1};
  WorkerPool asking_{1};
};

}  // namespace reckon::server

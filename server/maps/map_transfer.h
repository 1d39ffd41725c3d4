#pragma once

#include "reckon/core/maps/map.h"
#include "reckon/server/maps/map_store.h"

// Map files on their way into a store and out of it. These block.
namespace reckon::server {

// kDataLoss if the store has damaged it.
absl::StatusOr<MapContent> ReadStoredMap(const MapStore& store, const MapStore::Entry& entry);

// As the next version of a name. The data `spared` does not count against the quota.
absl::StatusOr<v1::MapInfo> StoreMap(MapStore& store, const std::string& name,
                                     const MapContent& content, const std::string& spared);

absl::Status ExportPiece(const MapStore& store, const v1::ExportMapRequest& request,
                         v1::ExportMapResponse& response);

// The last piece has the whole file checked, which takes a while.
bool IsLastPiece(const v1::ImportMapRequest& request);
absl::Status ImportPiece(MapStore& store, const v1::ImportMapRequest& request,
                         v1::ImportMapResponse& response);

}  // namespace reckon::server

#include "reckon/server/maps/map_transfer.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/map_pieces.h"
#include "reckon/server/token.h"
#include "reckon/server/wire/map_file.h"

namespace reckon::server {
namespace {

absl::Status ReadPieces(const MapStore& store, const std::string& id, uint64_t size_bytes,
                        MapFileReader& reader, MapContent& content) {
  for (uint64_t number = 0; number < CountMapPieces(size_bytes); ++number) {
    RECKON_ASSIGN_OR_RETURN(const std::string piece, store.Get(id, number));
    RECKON_RETURN_IF_ERROR(reader.Read(piece));
  }
  return reader.Finish(content);
}

absl::StatusOr<v1::MapInfo> CommitFile(MapStore& store, const std::string& id,
                                       const MapStore::Lease& file, size_t places, bool metric) {
  v1::MapInfo info;
  info.set_name(file.name());
  info.set_size_bytes(file.bytes());
  info.set_places(static_cast<uint32_t>(places));
  info.set_metric(metric);
  return store.Commit(id, info);
}

absl::Status PutFile(MapStore& store, const std::string& id, const MapStore::Lease& file,
                     const MapContent& content) {
  std::string pending;
  uint64_t number = 0;
  const auto put = [&]() -> absl::Status {
    RECKON_RETURN_IF_ERROR(store.Hold(id, file));
    RECKON_RETURN_IF_ERROR(
        store.Put(id, number++, std::string_view(pending).substr(0, kMapPieceBytes)));
    pending.erase(0, kMapPieceBytes);
    return absl::OkStatus();
  };
  RECKON_RETURN_IF_ERROR(WriteMapFile(content, [&](std::string_view bytes) {
    return (pending += bytes).size() >= kMapPieceBytes ? put() : absl::OkStatus();
  }));
  return pending.empty() ? absl::OkStatus() : put();
}

absl::Status CheckPiece(const v1::ImportMapRequest& request) {
  RECKON_RETURN_IF_ERROR(CheckMapName(request.name()));
  if (request.size_bytes() == 0) return FieldError("size_bytes", "the map file is empty");
  if (request.piece() >= CountMapPieces(request.size_bytes()))
    return FieldError("piece", "lies beyond size_bytes");
  const uint64_t size =
      std::min(kMapPieceBytes, request.size_bytes() - request.piece() * kMapPieceBytes);
  if (request.data().size() != size)
    return FieldError("data",
                      absl::StrCat("needs ", size, " bytes, but has ", request.data().size()));
  const std::string& id = request.upload_id();
  if (id.empty() ? request.piece() > 0
                 : id.size() != NewToken().size() || !std::ranges::all_of(id, absl::ascii_isxdigit))
    return FieldError("upload_id", "must be the one in the reply to piece 0");
  // So that the rest of a wrong file is never sent.
  return request.piece() == 0 ? MapFileReader([](const MapPlace&) {}).Read(request.data())
                              : absl::OkStatus();
}

// For an upload whose lease is gone: its last piece may be a repeat.
absl::Status AnswerIfCommitted(const MapStore& store, const v1::ImportMapRequest& request,
                               v1::ImportMapResponse& response) {
  RECKON_ASSIGN_OR_RETURN(const std::vector<MapStore::Entry> entries, store.List());
  const auto entry = std::ranges::find(entries, request.upload_id(), &MapStore::Entry::data_id);
  if (entry == entries.end() || !IsLastPiece(request)) {
    return FieldError("upload_id",
                      "there is no such upload of this name and size; it may have expired",
                      absl::StatusCode::kNotFound);
  }
  *response.mutable_map() = entry->info();
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<MapContent> ReadStoredMap(const MapStore& store, const MapStore::Entry& entry) {
  MapContent content;
  MapFileReader reader([&content](MapPlace place) { content.places.push_back(std::move(place)); });
  const absl::Status status =
      ReadPieces(store, entry.data_id(), entry.info().size_bytes(), reader, content);
  if (absl::IsInvalidArgument(status)) return absl::DataLossError(status.message());
  RECKON_RETURN_IF_ERROR(status);
  return content;
}

absl::StatusOr<v1::MapInfo> StoreMap(MapStore& store, const std::string& name,
                                     const MapContent& content, const std::string& spared) {
  MapStore::Lease file;
  file.set_name(name);
  RECKON_RETURN_IF_ERROR(WriteMapFile(content, [&file](std::string_view bytes) {
    file.set_bytes(file.bytes() + bytes.size());
    return absl::OkStatus();
  }));
  const std::string id = NewToken();
  RECKON_RETURN_IF_ERROR(store.Reserve(id, file, spared));
  if (const absl::Status status = PutFile(store, id, file, content); !status.ok()) {
    store.Discard(id).IgnoreError();
    return status;
  }
  return CommitFile(store, id, file, content.places.size(), content.metric);
}

absl::Status ExportPiece(const MapStore& store, const v1::ExportMapRequest& request,
                         v1::ExportMapResponse& response) {
  const absl::StatusOr<MapStore::Entry> entry = store.Find(request.map());
  if (!entry.ok()) return WithinMapField(entry.status());
  if (request.piece() >= CountMapPieces(entry->info().size_bytes()))
    return FieldError("piece", "lies beyond the end of the file");
  *response.mutable_map() = entry->info();
  RECKON_ASSIGN_OR_RETURN(*response.mutable_data(), store.Get(entry->data_id(), request.piece()));
  return absl::OkStatus();
}

bool IsLastPiece(const v1::ImportMapRequest& request) {
  return request.piece() + uint64_t{1} == CountMapPieces(request.size_bytes());
}

absl::Status ImportPiece(MapStore& store, const v1::ImportMapRequest& request,
                         v1::ImportMapResponse& response) {
  RECKON_RETURN_IF_ERROR(CheckPiece(request));
  MapStore::Lease file;
  file.set_name(request.name());
  file.set_bytes(request.size_bytes());
  response.set_upload_id(request.upload_id().empty() ? NewToken() : request.upload_id());
  const std::string& id = response.upload_id();
  if (request.upload_id().empty()) {
    RECKON_RETURN_IF_ERROR(store.Reserve(id, file));
  } else {
    const absl::StatusOr<MapStore::Lease> held = store.LeaseOf(id);
    if (absl::IsUnavailable(held.status())) return held.status();
    if (!held.ok() || held->name() != file.name() || held->bytes() != file.bytes())
      return AnswerIfCommitted(store, request, response);
    RECKON_RETURN_IF_ERROR(store.Hold(id, file));
  }
  RECKON_RETURN_IF_ERROR(store.PutOnce(id, request.piece(), request.data()));
  if (!IsLastPiece(request)) return absl::OkStatus();

  MapContent content;
  MapFileReader reader([](const MapPlace&) {});
  if (absl::Status status = ReadPieces(store, id, file.bytes(), reader, content); !status.ok()) {
    if (!absl::IsUnavailable(status)) store.Discard(id).IgnoreError();
    return status;
  }
  RECKON_ASSIGN_OR_RETURN(*response.mutable_map(),
                          CommitFile(store, id, file, reader.places(), content.metric));
  return absl::OkStatus();
}

}  // namespace reckon::server

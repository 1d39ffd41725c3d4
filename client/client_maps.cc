// The part of Client that is about saved maps.
#include <istream>
#include <ostream>

#include "reckon/client/channel.h"
#include "reckon/proto/map_pieces.h"

namespace reckon::client {

absl::StatusOr<std::vector<v1::MapInfo>> Client::ListMaps() const {
  std::vector<v1::MapInfo> maps;
  v1::ListMapsRequest request;
  do {
    const auto page = channel_->Ask(&v1::Odometry::Stub::ListMaps, request);
    if (!page.ok()) return page.status();
    maps.insert(maps.end(), page->maps().begin(), page->maps().end());
    request.set_page_token(page->next_page_token());
  } while (!request.page_token().empty());
  return maps;
}

absl::StatusOr<v1::MapInfo> Client::ExportMap(const std::string& name, uint32_t version,
                                              std::ostream& file) const {
  v1::ExportMapRequest request;
  request.mutable_map()->set_name(name);
  request.mutable_map()->set_version(version);
  while (true) {
    const auto piece = channel_->Ask(&v1::Odometry::Stub::ExportMap, request);
    if (!piece.ok()) return piece.status();
    if (!(file << piece->data()).flush()) return absl::DataLossError("the file cannot be written");
    request.mutable_map()->set_version(piece->map().version());
    request.set_piece(request.piece() + 1);
    if (request.piece() >= CountMapPieces(piece->map().size_bytes())) return piece->map();
  }
}

absl::StatusOr<v1::MapInfo> Client::ImportMap(const std::string& name, std::istream& file,
                                              uint64_t size_bytes) const {
  v1::ImportMapRequest request;
  request.set_name(name);
  request.set_size_bytes(size_bytes);
  for (uint64_t left = size_bytes;; request.set_piece(request.piece() + 1)) {
    std::string& data = *request.mutable_data();
    data.resize(std::min(left, kMapPieceBytes));
    if (!file.read(data.data(), std::ssize(data)))
      return absl::DataLossError("the file cannot be read to its end");
    left -= data.size();
    // The last piece has the whole file checked.
    const auto reply = left > 0 ? channel_->Ask(&v1::Odometry::Stub::ImportMap, request)
                                : channel_->AskAtLength(&v1::Odometry::Stub::ImportMap, request, 0);
    if (!reply.ok()) return reply.status();
    if (left == 0) return reply->map();
    request.set_upload_id(reply->upload_id());
  }
}

absl::StatusOr<std::vector<uint32_t>> Client::DeleteMap(const std::string& name,
                                                        uint32_t version) const {
  v1::DeleteMapRequest request;
  request.mutable_map()->set_name(name);
  request.mutable_map()->set_version(version);
  const auto reply = channel_->Ask(&v1::Odometry::Stub::DeleteMap, request);
  if (!reply.ok()) return reply.status();
  return std::vector(reply->versions().begin(), reply->versions().end());
}

absl::StatusOr<v1::LocaliseImagesResponse> Client::LocaliseImages(
    const v1::LocaliseImagesRequest& request, double timeout_s) const {
  return channel_->AskAtLength(&v1::Odometry::Stub::LocaliseImages, request, timeout_s);
}

}  // namespace reckon::client

#include "reckon/server/wire/image_query.h"

#include "absl/strings/str_replace.h"
#include "reckon/core/base/field_error.h"
#include "reckon/proto/camera_conversion.h"
#include "reckon/server/wire/decode_image.h"
#include "reckon/server/wire/wire.h"

namespace reckon::server {

absl::StatusOr<ImageQuery> ReadImageQuery(const v1::ImageQuery& message, const Limits& limits) {
  const absl::StatusOr<Camera> camera = ReadCamera(message.camera());
  if (!camera.ok()) return WithinField("camera", camera.status());
  RECKON_RETURN_IF_ERROR(
      WithinField("camera", CheckImageSize(camera->width(), camera->height(), limits)));
  // A rig calls it "cameras[0]".
  if (const absl::Status usable = Rig{{*camera}}.Check(); !usable.ok())
    return absl::InvalidArgumentError(
        absl::StrReplaceAll(usable.message(), {{"cameras[0]", "camera"}}));
  ImageQuery query{*camera};
  if (message.has_guess())
    RECKON_RETURN_IF_ERROR(AssignField("guess", ReadMapGuess(message.guess()), query.guess));
  RECKON_ASSIGN_OR_RETURN(query.image, DecodeLoneImage(message.image(), message.camera(), limits));
  return query;
}

}  // namespace reckon::server

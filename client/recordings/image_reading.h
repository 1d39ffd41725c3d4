#pragma once

namespace reckon::files {

// In what form an image is wanted.
struct ImageReading {
  // Raw pixels in place of JPEG or PNG, which are otherwise passed on as they are.
  bool decode = false;
  // With `decode`: RGB8 in place of grey, where the source has colour.
  bool colour = false;
  // Raw pixels are turned by the file's EXIF orientation.
  bool upright = true;
};

}  // namespace reckon::files
